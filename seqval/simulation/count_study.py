"""Simulated studies of the methods on counts: poisson, binomial and conditional-poisson."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seqval import limits
from seqval.arrays import Floats
from seqval.data.table import Table
from seqval.errors import DataError, PlanError
from seqval.formatting import compact, listed, significant
from seqval.methods import registry
from seqval.methods.counting import schedule
from seqval.methods.counting.base import CountMethod
from seqval.methods.counting.periods import Periods
from seqval.plan import Plan
from seqval.simulation.assumptions import Assumptions
from seqval.simulation.cohort_study import Ending
from seqval.simulation.cohorts import check_relative_risk
from seqval.simulation.population import Accrual, Population

_MOST_EVENTS = 1e9  # expected in one period


class CountStudy:
    """A replicate for the runner. It returns `summaries.ENDING`; without `looks.days`, its time is the size."""

    def __init__(self, plan: Plan, accrual: Accrual, relative_risk: float) -> None:
        check_relative_risk(relative_risk)
        self._plan, self._accrual, self._relative_risk = plan, accrual, relative_risk
        self._unit = _method(plan).unit(plan)
        sizes = arrivals(plan, accrual.periods)
        self._sizes = np.diff(np.rint(sizes) if plan.method == "binomial" else sizes, prepend=0)
        if plan.method == "conditional-poisson" and self._unit == "events" and not plan.looks.days:
            # Periods go on until the events reach max_n.
            self._sizes = np.full(limits.MAX_LOOKS, self._sizes[0])
        if self._sizes.max() * (accrual.rate or 1) * relative_risk > _MOST_EVENTS:
            raise PlanError(
                f"A period would hold over {_MOST_EVENTS:,.0f} events. Check max_n and counts.rate."
            )

    def __call__(self, rng: np.random.Generator) -> Ending:
        plan = self._plan
        look = _method(plan).run(plan, self.draw(rng))[-1]
        size = look.details["size"]
        return (
            float(look.signal),
            look.look,
            plan.looks.days[look.look - 1] if plan.looks.days else size,
            size,
        )

    def draw(self, rng: np.random.Generator) -> Periods:
        """The data of every period."""
        plan, accrual, ratio, sizes = self._plan, self._accrual, self._relative_risk, self._sizes
        period = schedule.calendar(plan) if plan.looks.days else np.arange(1.0, len(sizes) + 1)
        if plan.method == "binomial":
            z = accrual.ratio or plan.counts.ratio or 1.0
            cases = rng.binomial(sizes.astype(np.int64), ratio / (ratio + z)).astype(float)
            return Periods(period=period, cases=cases, controls=sizes - cases, ratio=np.full(len(sizes), z))
        rate = accrual.rate or 1.0 if self._unit in ("people", "person-time") else 1.0
        past = accrual.historical_events
        seen = _at_least_one(rng, past) if past else 0
        if plan.method == "conditional-poisson":
            assert past
            events = rng.poisson(ratio * rate * sizes).astype(float)
            return Periods(
                period=period,
                events=events,
                person_time=sizes,
                historical_events=seen,
                historical_time=past / rate,
            )
        # With a historical sample, the rate that the analysis takes as known is off by this factor.
        error = seen / past if past else 1.0
        expected = sizes if self._unit == "expected" else rate * error * sizes
        events = rng.poisson(ratio * expected / error).astype(float)
        return Periods(period=period, events=events, expected=expected, people=sizes, person_time=sizes)


def arrivals(plan: Plan, periods: int | None) -> Floats:
    """The cumulative size at the end of each period: as the plan expects it, or else growing evenly."""
    looks, end = plan.looks, schedule.max_size(plan)
    if looks.days and looks.sizes:
        return np.array(looks.sizes)
    if looks.days:
        days = np.maximum(np.array(looks.days) - looks.outcome_window, 0)
        return end * days / days[-1] if days[-1] else np.full(len(days), end)
    if periods:
        return end * np.arange(1, periods + 1) / periods
    if schedule.by_size(plan):
        return schedule.planned_sizes(plan)
    raise PlanError(
        "In this plan every period is a look, so the number of periods matters. State it in the population file, "
        "as periods under [counts], or give --pilot."
    )


def assumed(plan: Plan, population: Population) -> Assumptions:
    """Counts that accrue as the population's `[counts]` table says."""
    accrual, method = population.counts, _method(plan)
    unit = method.unit(plan)
    if unit in ("people", "person-time") and not accrual.rate:
        raise PlanError(
            f"The plan counts {unit}, so the population file needs rate under [counts]: the events that the null "
            "expects for each. Give it with --population, or give --pilot."
        )
    if plan.method == "conditional-poisson" and not accrual.historical_events:
        raise PlanError(
            "conditional-poisson needs historical_events under [counts] in the population file. Give it with "
            "--population, or give --pilot."
        )
    if plan.method == "binomial" and plan.columns.ratio and not (accrual.ratio or plan.counts.ratio):
        raise PlanError(
            "The plan reads z from the data. State it in the population file, as ratio under [counts]."
        )
    periods = len(arrivals(plan, accrual.periods))
    as_planned = plan.looks.sizes or plan.counts.every if not accrual.periods or plan.looks.days else False
    facts = [("Data arrive", "As the plan's sizes say" if as_planned else f"Evenly, in {periods:,} periods")]
    if plan.method == "binomial":
        facts.append(("Ratio z", significant(accrual.ratio or plan.counts.ratio or 1.0, 4)))
    elif accrual.historical_events:
        mean = compact(accrual.historical_events)
        facts.append(
            ("Historical events", f"Drawn afresh for each study: Poisson with mean {mean}, and at least 1")
        )
    else:
        facts.append(("Expected counts", "Known without error"))
    if unit in ("people", "person-time"):
        facts.append(("Rate under the null", significant(accrual.rate, 4)))
    elif plan.method == "conditional-poisson":
        facts.append(("Person-time", f"Such that the null expects max_n events in {periods:,} periods"))
    return Assumptions(
        study=lambda plan, relative_risk: CountStudy(plan, accrual, relative_risk),
        settings={"counts": accrual.model_dump(mode="json")},
        facts=tuple(facts),
        size_unit=method.unit_words(plan),
        whole=unit in ("events", "people"),
    )


def from_pilot(plan: Plan, tables: Sequence[Table]) -> Assumptions:
    """Counts that accrue at a pilot's pace, with its rate or ratio and the size of its historical data."""
    method = _method(plan)
    data = method.prepare(plan, tables)
    seen = Periods.from_tables(data.tables)
    size = pace = float(method.sizes(plan, seen).sum())
    found: dict[str, float | None] = {"historical_events": seen.historical_events or None}
    if plan.method == "conditional-poisson":
        found["rate"] = rate = seen.historical_events / seen.historical_time
        pace = float(seen.person_time.sum()) * (rate if method.unit(plan) == "events" else 1)
    if not pace or (plan.method == "poisson" and not seen.expected.any()):
        raise DataError("The pilot data hold nothing to go by. Give more data, or use --population.")
    if plan.method == "binomial":
        found["ratio"] = size / float(method.sizes(plan, seen) @ (1 / (1 + seen.ratio))) - 1
    elif plan.method == "poisson":
        found["rate"] = float(seen.expected.sum()) / size
    periods = math.ceil(schedule.max_size(plan) / pace * len(np.unique(seen.period)) - 1e-9)
    population = Population.from_dict({"counts": found | {"periods": min(periods, limits.MAX_LOOKS)}})
    assumptions = assumed(plan, population)
    source = ("Pilot data", listed(table.name for table in tables))
    return replace(assumptions, facts=(source, *assumptions.facts), warnings=data.notes)


def _method(plan: Plan) -> CountMethod:
    method = registry.get(plan.method)
    assert isinstance(method, CountMethod)
    return method


def _at_least_one(rng: np.random.Generator, mean: float) -> int:
    """A Poisson count, given that it is not 0: a study with no historical event would not be made."""
    while not (count := int(rng.poisson(mean))):
        pass
    return count
