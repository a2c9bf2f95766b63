"""A simulation's replicates, which skip work where they can, against `seqval.monitor` on the same drawn data."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seqval import monitor
from seqval.methods import registry
from seqval.methods.monitoring import load
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.simulation.runner import Runner
from seqval.validation.checks._simulated import (
    COHORT,
    CURVES,
    LATE,
    SEASON,
    WINDOWS,
    Settings,
    assumed,
    plan_of,
)
from seqval.validation.model import EXACT, ITERATED_FIT, ROUNDING, Comparison, Context

_DAYS = [30, 60, 90, 120]


def _replicates(plan: Plan, population: Settings, risk: float, count: int) -> tuple[Any, Any, list[Any]]:
    """The study, its outcomes, and each replicate's stream anew."""
    study = assumed(plan, population).study(plan, risk)
    with Runner() as runner:
        outcomes = runner.run(study, count, seed=3, settings={})
    return study, outcomes, [np.random.default_rng(child) for child in np.random.SeedSequence(3).spawn(count)]


def _ending(plan: Plan, look: LookResult, size: Any) -> list[Any]:
    return [look.signal, look.look, plan.looks.days[look.look - 1] if plan.looks.days else size, size]


def on_people(context: Context) -> Iterator[Comparison]:
    """The first study goes through `monitor`. The rest go through the method's test alone, which is quicker."""
    few = {"permutations": 39}
    for method, risk, count, tables in (
        ("gs-gee", 1.3, 16, {"boundary": few}),
        ("gs-gee", 1.6, 6, {"boundary": few | {"shape": "obrien-fleming"}}),
        ("gs-iptw", 1.3, 12, {"boundary": few | {"spending": "pocock"}}),
        ("gs-ld", 1.4, 30, {}),
        ("gs-ld", 1.4, 6, {"model": {"statistic": "iptw"}}),
        ("cssp", 1.4, 60, {}),
        ("gs-lrt", 1.6, 6, {}),
    ):
        plan = plan_of(method, {"count": "n"}, looks={"days": _DAYS, "max_n": 600}, alpha=0.2, **tables)
        study, outcomes, streams = _replicates(plan, COHORT, risk, count)
        analysis: Any = registry.get(method)
        expected: list[Any] = []
        for rng in streams:
            cells = study.cohort.draw(rng)
            own = plan.model_copy(update={"seed": int(rng.integers(2**63))})
            looks = [] if expected else list(monitor(own, _people(cells)).looks)
            while not (looks and (looks[-1].signal or looks[-1].final)):
                looks.append(analysis.decide(own, cells, looks))
            expected.append(_ending(plan, looks[-1], cells.n[cells.block < len(looks)].sum()))
        yield Comparison(f"{method} at a relative risk of {risk}: endings", expected, outcomes, EXACT)


def _people(cells: Any) -> pd.DataFrame:
    columns = {"day": np.array(_DAYS)[cells.block], "site": np.array(cells.sites)[cells.site], "n": cells.n}
    return pd.DataFrame(
        columns | {"sex": cells.factors[:, 0], "exposed": cells.exposed, "event": cells.event}
    )


def on_late_people(context: Context) -> Iterator[Comparison]:
    """With late claims, each look reads an extract of its own, as a table."""
    for method, version, stay in (("cssp", 1, {"scale": 40}), ("gs-gee", 2, None), ("gs-lrt", 2, None)):
        columns = {"count": "n", "follow_up": "follow_up" if stay else None}
        looks = {"days": _DAYS[1:], "lag": 4, "max_n": 600}
        tables = {"boundary": {"permutations": 39}} if method == "gs-gee" else {}
        plan = plan_of(method, columns, looks=looks, alpha=0.2, format=version, **tables)
        study, outcomes, streams = _replicates(
            plan, COHORT | {"claim_delay": LATE, "follow_up": stay}, 1.5, 3
        )
        expected = []
        for rng in streams:
            own = plan.model_copy(update={"seed": int(rng.integers(2**63))})
            frames = [
                _people(cells).assign(day=cells.entry, follow_up=cells.time)
                for cells in study.cohort.extracts(rng)
            ]
            look = _on_extracts(own, [[frame] for frame in frames])
            expected.append(_ending(plan, look, frames[look.look - 1]["n"].sum()))
        yield Comparison(f"{method} with late claims: endings", expected, outcomes, EXACT)


def _on_extracts(plan: Plan, extracts: Sequence[Sequence[pd.DataFrame]]) -> LookResult:
    """The last look of a study that is given new files at each look, as `seqval look` is."""
    method, looks = registry.get(plan.method), list[LookResult]()
    for frames in extracts:
        inputs = method.inputs(plan, method.prepare(plan, load(plan, frames)), looks)
        looks.append(method.analyse(plan, inputs, looks))
        if looks[-1].signal or looks[-1].final:
            break
    return looks[-1]


def on_counts(context: Context) -> Iterator[Comparison]:
    """Looks on days, at steps in size, and at each period until the events reach the end."""
    cases: tuple[tuple[str, Settings, Settings], ...] = (
        ("poisson", {"looks": {"days": _DAYS, "max_n": 8}}, {}),
        ("binomial", {"looks": {"max_n": 30}, "counts": {"every": 10, "ratio": 2}}, {}),
        (
            "conditional-poisson",
            {"looks": {"max_n": 12}, "counts": {"size_unit": "events"}},
            {"periods": 3, "historical_events": 20},
        ),
    )
    for method, tables, counts in cases:
        plan = plan_of(method, alpha=0.2, **tables)
        study, outcomes, streams = _replicates(plan, {"counts": counts}, 1.6, 5)
        expected = []
        for rng in streams:
            drawn = study.draw(rng)
            frame = pd.DataFrame({name: getattr(drawn, name)[:20] for name in plan.columns.names()})
            past = pd.DataFrame({"events": [drawn.historical_events], "person_time": [drawn.historical_time]})
            look = monitor(plan, [frame, past] if counts else frame).looks[-1]
            sizes = frame.filter(["expected"] if method == "poisson" else ["cases", "controls", "events"])
            expected.append(_ending(plan, look, sizes[: look.look].to_numpy().sum()))
        yield Comparison(f"{method}: endings", expected, outcomes, ROUNDING)


def on_cases(context: Context) -> Iterator[Comparison]:
    """The ending, and each analysis's estimate and limits from all the cases."""
    sampled = {"scri": CURVES | {"baseline_events": 80}}
    for name, looks, population, count in (
        ("u", {"sizes": [8, 16, 24]}, {}, 5),
        ("g", {"max_n": 20}, {"scri": CURVES, "counts": {"periods": 3}}, 3),
        ("f", {"sizes": [12, 24]}, sampled, 2),
        ("r", {}, sampled, 3),
    ):
        plan = _scri_plan(name, looks or {"max_n": 24}, sequential=bool(looks))
        study, outcomes, streams = _replicates(plan, population, 1.8, count)
        expected = []
        for rng in streams:
            tables = study.draw(rng).tables
            cases = tables["cases"].eval("onset = age + day")[["look", "age", "onset"]]
            baselines = [
                tables[key].drop(columns=["site", "month"]) for key in ("sample", "rates") if key in tables
            ]
            look = monitor(plan, [cases, *baselines]).looks[-1]
            whole = monitor(_scri_plan(name, {}, sequential=False), [cases, *baselines]).looks[-1]
            expected.append([*_ending(plan, look, (cases["look"] <= look.look).sum()), *_logs(whole)])
        place = 4 + 3 * assumed(plan, population).analyses.index(
            _title(name, assumed(plan, population).analyses)
        )
        ours = outcomes[:, [0, 1, 2, 3, place, place + 1, place + 2]]
        yield Comparison(f"SCRI-{name}: endings, estimates and limits", expected, ours, ITERATED_FIT)


def on_late_counts(context: Context) -> Iterator[Comparison]:
    """Each look reads its own extract by day. The first plan scales its expected counts, with or without a delay."""
    looks, dated = (
        {"days": _DAYS[1:], "lag": 2, "outcome_window": 3, "max_n": 24},
        {"look": None, "entry": "period"},
    )
    reported = {"reported": [[7, 0.3], [21, 0.7]]}
    for method, counts, delay in (
        ("poisson", reported, LATE),
        ("poisson", reported, 0),
        ("binomial", {}, LATE),
    ):
        plan = plan_of(method, dated, looks=looks, counts=counts, alpha=0.2)
        study, outcomes, streams = _replicates(plan, {"claim_delay": delay}, 1.4, 3)
        expected = []
        for rng in streams:
            extracts = [
                [pd.DataFrame({name: getattr(rows, name) for name in plan.columns.names()})]
                for rows in study.extracts(rng)
            ]
            look = _on_extracts(plan, extracts)
            expected.append(_ending(plan, look, look.details["size"]))
        yield Comparison(f"{method}, with a delay of {delay} days: endings", expected, outcomes, ROUNDING)


def on_dated_cases(context: Context) -> Iterator[Comparison]:
    """The method dates each case itself, and finds late ones among the periods of earlier looks."""
    columns, looks = (
        {"look": None, "entry": "entry", "end": "end"},
        {"days": _DAYS[1:], "lag": 2, "max_n": 30},
    )
    for name, by, curves, count in (
        ("u", "age", {}, 4),
        ("g", "season", {}, 2),
        ("f", "season", {"scri": CURVES | {"baseline_events": 200}}, 1),
    ):
        scri = WINDOWS | {"analysis": name, "baseline": {"by": [by]}}
        plan = plan_of("scri", columns, looks=looks | {"start": "2021-11-20"}, scri=scri, alpha=0.2)
        population = {**curves, "season": SEASON, "claim_delay": LATE}
        study, outcomes, streams = _replicates(plan, population, 1.8, count)
        once = plan_of("scri", columns, looks={"start": "2021-11-20"}, scri=scri)
        expected = []
        for rng in streams:
            tables = study.draw(rng).tables
            cases = (
                tables["cases"]
                .eval("onset = age + day")
                .eval("end = age + 120")[["look", "entry", "age", "onset", "end"]]
            )
            baselines = [
                tables[key].drop(columns=["site", "age"]) for key in ("sample", "rates") if key in tables
            ]
            look = _on_extracts(plan, [[cases[cases["look"] <= k], *baselines] for k in (1, 2, 3)])
            whole = _on_extracts(once, [[cases, *baselines]])
            held = (look.events_exposed or 0) + (look.events_comparator or 0)
            expected.append([*_ending(plan, look, held), *_logs(whole)])
        titles = assumed(plan, population).analyses
        place = 4 + 3 * titles.index(_title(name, titles))
        ours = outcomes[:, [0, 1, 2, 3, place, place + 1, place + 2]]
        yield Comparison(
            f"SCRI-{name} on a calendar: endings, estimates and limits", expected, ours, ITERATED_FIT
        )


def _scri_plan(analysis: str, looks: Settings, *, sequential: bool) -> Plan:
    columns = {} if sequential else {"look": None}
    return plan_of("scri", columns, looks=looks, scri=WINDOWS | {"analysis": analysis}, alpha=0.2)


def _title(name: str, titles: Sequence[str]) -> str:
    return next(title for title in titles if title.startswith(f"SCRI-{name}"))


def _logs(look: LookResult) -> Any:
    with np.errstate(divide="ignore"):
        return np.log(np.array([look.estimate, look.ci_lower, look.ci_upper], dtype=float))
