"""Simulated self-controlled risk interval studies."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from seqval.arrays import Floats
from seqval.data.scri_cases import CONTROL, RISK, windows
from seqval.data.table import Table
from seqval.errors import DataError, PlanError
from seqval.formatting import compact, listed
from seqval.methods import registry
from seqval.methods.base import Inputs
from seqval.methods.scri.analyses import NAMES, Analyses, Analysis
from seqval.methods.scri.curves import period
from seqval.methods.scri.decision import JointTest, WindowCounts
from seqval.methods.scri.due import scri_schedule
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.loop import run_looks
from seqval.sequential.schedule import max_size
from seqval.simulation.assumptions import Assumptions, require_days, without_effect
from seqval.simulation.case_calendar import CaseCalendar
from seqval.simulation.cases import CaseSeries
from seqval.simulation.claims import claims_fact
from seqval.simulation.generators.counts import arrivals
from seqval.simulation.population import Ages, Curve, Population
from seqval.simulation.seasons import season_fact
from seqval.simulation.summaries import Ending, ending_of

_MOST_CASES = 1_000_000
_POINTS_SHOWN = 12


class ScriStudy:
    """A replicate for the runner: `summaries.ENDING`, then each analysis's log estimate and limits.

    The estimates use all `max_n` cases, whether or not a look signalled before; with late claims, those that the
    last look would hold. A season or late claims put the cases on a calendar, which then sets the size of each look.
    """

    def __init__(self, plan: Plan, population: Population, relative_risk: float) -> None:
        self._plan, self._curves = plan, _curves(plan, population)
        self._calendar = calendar = CaseCalendar(plan, population) if _dated(population) else None
        self._series = CaseSeries(
            self._curves,
            *windows(plan),
            relative_risk=relative_risk,
            exposed_share=population.exposed_share,
            by_day=calendar.by_day() if calendar else 1.0,
        )
        # A baseline without seasons has one month, numbered 0.
        self._month_share, self._month_ratio = (
            calendar.months() if calendar and _by_month(plan) else np.ones((2, 1))
        )
        self._sizes = _sizes(plan, population.counts.periods)
        self._names = _analyses(plan, population)
        sites = range(1, len(self._series.rate) + 1)
        self._sites = np.array(
            [(str(site) if "site" in plan.scri.baseline.by else "") for site in sites], dtype=object
        )
        self._rates = (
            self._grouped(rate=self._series.rate[..., None] * self._month_ratio).mean().reset_index()
        )

    def __call__(self, rng: np.random.Generator) -> list[float]:
        analyses = Analyses(self._plan, self.draw(rng))
        results = {name: analyses.run(name) for name in self._names}
        limits = [
            [result.headline()[key] for key in ("estimate", "ci_lower", "ci_upper")]
            for result in results.values()
        ]
        with np.errstate(divide="ignore"):
            logs = np.log(np.array(limits, dtype=float))
        return [*self._ending(analyses, results[self._plan.scri.analysis]), *logs.ravel()]

    def draw(self, rng: np.random.Generator) -> Inputs:
        """All the cases that a look holds, each with the first that does, and the baseline."""
        series, count = self._series, int(self._sizes[-1])
        site, start, event = series.cases(rng, count)
        cases = {
            "look": np.searchsorted(self._sizes, np.arange(count) + 1) + 1,
            "site": self._sites[site],
            "status": np.where(series.risk[event], RISK, CONTROL),
            "age": series.ages[start],
            "day": series.days[event],
        }
        same = {"date": np.nan, "first": series.days[0], "last": series.days[-1], "n": 1}
        tables = {"cases": self._on_calendar(rng, pd.DataFrame(cases | same))}
        if len(self._names) > 1:
            tables["rates"] = self._rates
        if events := self._curves.baseline_events:
            by_month = self._month_share * self._month_ratio
            drawn = self._grouped(
                events=rng.multinomial(series.baseline(rng, events), by_month / by_month.sum()),
                person_days=series.person_days[..., None] * self._month_share,
            )
            sample = drawn.sum().reset_index()
            tables["sample"] = sample[sample["person_days"] > 0]
        return Inputs(tables)

    def _on_calendar(self, rng: np.random.Generator, cases: pd.DataFrame) -> pd.DataFrame:
        """A late case joins the look at which its claim is in, which is how the exact test takes it."""
        if (calendar := self._calendar) is None:
            return cases
        day = cases["day"].to_numpy()
        entry = calendar.entries(rng, day)
        cases = cases.assign(entry=entry, look=calendar.first_looks(rng, entry, day))
        if self._plan.looks.start:
            cases["date"] = calendar.dates(entry)
        return cases[cases["look"] <= len(self._sizes)]

    def _grouped(self, **values: np.ndarray) -> pd.api.typing.DataFrameGroupBy:
        """Values by site, day of age and month, in the rows of the plan's baseline."""
        baseline, months = self._plan.scri.baseline, len(self._month_share)
        ages = period(baseline, self._series.ages) * ("age" in baseline.by)
        site, age, month = np.indices((len(self._sites), len(ages), months)).reshape(3, -1)
        keys = {"site": self._sites[site], "age": ages[age], "month": month + _by_month(self._plan)}
        return pd.DataFrame(keys | {name: value.ravel() for name, value in values.items()}).groupby(
            list(keys)
        )

    def _ending(self, analyses: Analyses, main: Analysis) -> Ending:
        """The method would refuse a look without a usable curve; here that is a study without a signal."""
        plan, name, planned = self._plan, self._plan.scri.analysis, len(self._sizes)
        decide = partial(registry.get(plan.method).decide, plan)
        look = analyses.cases["look"].to_numpy()
        sizes, in_risk = (
            np.bincount(of, minlength=planned + 1)[1:].cumsum() for of in (look, look[analyses.in_risk])
        )
        if math.isnan(main.estimate):
            last = LookResult(look=planned)
        elif name == "r":
            last = decide(JointTest(main.cases, analyses.joint().corrected_root()), ())
        else:
            strata = analyses.strata_by_look(name, planned)

            def next_look(history: Sequence[LookResult]) -> LookResult:
                return decide(WindowCounts(strata[: len(history) + 1], int(in_risk[len(history)])), history)

            *_, last = run_looks(next_look, through=planned)
        return ending_of(plan, last, float(sizes[last.look - 1]))


def assumed(plan: Plan, population: Population | None) -> Assumptions:
    """Cases and a baseline drawn from the population's `[scri]` table; without one, the baseline is flat."""
    population = population or Population()
    curves, names = _curves(plan, population), _analyses(plan, population)
    if plan.scri.analysis not in names:
        need = "baseline_events under [scri]" if population.scri else "an [scri] table"
        raise PlanError(
            f"SCRI-{plan.scri.analysis} needs {need} in the population file. Give that, or --pilot."
        )
    facts = [("Baseline rate", "The same at every age")]
    if population.scri:
        facts = [
            ("Exposure by age in days", _points(curves.exposure)),
            ("Baseline rate by age", _points(curves.rate)),
        ]
    if any(curves.site_excess):
        facts.append(("Added to the rate, by site", ", ".join(map(compact, curves.site_excess))))
    if curves.baseline_events:
        facts.append(("Baseline sample", f"{curves.baseline_events:,} events, drawn afresh for each study"))
    elif plan.scri.analysis == "f":
        facts.append(("Baseline table", "The true rates, without error"))
    facts += _timing_facts(plan, population)
    return Assumptions(
        study=lambda plan, relative_risk: ScriStudy(plan, population, relative_risk),
        settings={"population": population.to_dict()},
        facts=tuple(facts),
        size_unit="cases",
        analyses=tuple(NAMES[name] for name in names),
        warnings=without_effect(plan, population, drawn=["[season]"]),
    )


def from_pilot(plan: Plan, tables: Sequence[Table]) -> Assumptions:
    """The pilot's baseline curve, taken as true, and its cases' ages at exposure."""
    _check(plan, Population())
    data = registry.get(plan.method).prepare(plan, tables)
    analyses, settings = Analyses(plan, data), {}
    cases = analyses.cases
    if cases.empty:
        raise DataError("The pilot data hold no case in either window. Give more data, or use --population.")
    if plan.columns.look and (most := max_size(plan)):
        settings["counts"] = {"periods": math.ceil(most / cases["n"].sum() * cases["look"].max())}
    if name := analyses.adjusted():
        age = cases["age"].to_numpy(np.int64)
        first, last = min(0, *map(min, windows(plan))), max(map(max, windows(plan)))
        ages = np.arange(max(age.min() + first - 1, 0), age.max() + last + 2)
        points = pd.DataFrame({"site": cases["site"].mode()[0], "age": ages, "month": 0, "day_of_year": 0})
        rate = np.exp(analyses.curves[name].log_rate(points))
        if not (np.isfinite(rate).all() and rate.any()):
            raise DataError(
                "The pilot's baseline gives no usable curve. Give more data, or use --population."
            )
        # Cases stand for the exposed of their age in inverse proportion to their risk.
        risk = np.interp(
            age[:, None] + np.r_[tuple(slice(a, b + 1) for a, b in windows(plan))], ages, rate
        ).sum(1)
        weight = np.bincount(age - ages[0], cases["n"] / np.where(risk > 0, risk, np.inf), len(ages))
        inside = (ages >= max(age.min(), ages[0] - first)) & (ages <= age.max() + 1)
        settings["scri"] = {
            "exposure": list(zip(ages[inside].tolist(), weight[inside].tolist(), strict=True)),
            "rate": list(zip(ages.tolist(), rate.tolist(), strict=True)),
            "baseline_events": _events_within(plan, analyses, ages),
        }
    assumptions = assumed(plan, Population.from_dict(settings, source="The pilot data"))
    source = ("Pilot data", f"{listed(table.name for table in tables)}; its baseline curve is taken as true")
    return replace(assumptions, facts=(source, *assumptions.facts), warnings=data.notes)


def _events_within(plan: Plan, analyses: Analyses, ages: np.ndarray) -> int | None:
    if not analyses.fitted:
        return None
    rows = analyses.fitted.rows
    return max(int(rows["events"][rows["age"].isin(period(plan.scri.baseline, ages))].sum()), 1)


def _timing_facts(plan: Plan, population: Population) -> Iterator[tuple[str, str]]:
    arrival = "they arrive as the plan's sizes say, or else evenly"
    if _dated(population):
        arrival = "exposed from day 1 on, whatever their age, and held by a look once both windows have ended"
    yield "Cases", f"Observed throughout both windows; {arrival}"
    if population.season:
        yield season_fact(population.season, "Baseline rate", "Number exposed")
        if len(_analyses(plan, population)) > 1:
            known = "By calendar month" if _by_month(plan) else 'None, since scri.baseline.by lacks "season"'
            yield "Season in the baseline data", known
    if population.claim_delay:
        yield claims_fact(
            plan,
            population.claim_delay,
            "A case is unknown until then, and estimates use the last look's cases",
        )


def _dated(population: Population) -> bool:
    return bool(population.season or population.claim_delay)


def _by_month(plan: Plan) -> bool:
    return "season" in plan.scri.baseline.by


def _check(plan: Plan, population: Population) -> None:
    if _dated(population):
        require_days(plan, "[season]" if population.season else "claim_delay")
    if _by_month(plan) and not (population.season and plan.looks.start):
        raise PlanError(
            "To simulate a baseline that varies with season, give [season] in a population file, and looks.start "
            'in the plan. Or take "season" out of scri.baseline.by in a copy of the plan.'
        )


def _curves(plan: Plan, population: Population) -> Ages:
    _check(plan, population)
    before, after = -min(0, *map(min, windows(plan))), max(map(max, windows(plan)))
    flat = Ages(exposure=((before, 1), (before + 1, 1)), rate=((0, 1), (before + 1 + after, 1)))
    return population.scri or flat


def _analyses(plan: Plan, population: Population) -> tuple[str, ...]:
    """Those that the method would report: the true rates serve SCRI-g, or SCRI-f where that has no sample."""
    if not (population.scri or _by_month(plan)):
        return ("u",)
    if population.scri and population.scri.baseline_events:
        return tuple(NAMES)
    return ("u", "g" if plan.scri.analysis == "g" else "f")


def _sizes(plan: Plan, periods: int | None) -> Floats:
    """The cumulative cases at each look."""
    most = max_size(plan)
    if most is None or most > _MOST_CASES:
        raise PlanError(
            f"To be simulated, the plan needs a number of cases, up to {_MOST_CASES:,}: looks.max_n, or --max-n."
        )
    planned = scri_schedule(plan).looks
    if planned == 1:
        return np.array([math.ceil(most)], dtype=float)
    return np.ceil(arrivals(plan, None if planned else periods)[:planned] - 1e-9)


def _points(curve: Curve) -> str:
    if len(curve) > _POINTS_SHOWN:
        return f"{len(curve):,} points, from age {curve[0][0]:,} to {curve[-1][0]:,} days"
    return ", ".join(f"{value:.4g} at {age}" for age, value in curve)
