"""Estimates and intervals that allow for the stopping rule."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from seqval.boundaries.historical import History
from seqval.estimators.likelihood import Estimate
from seqval.methods.monitoring import monitor
from seqval.plan import Plan
from seqval.resources import FIXTURES
from seqval.results import LookResult
from seqval.sequential.count_interval import Stage, binomial_sum, count_interval, historical_interval
from seqval.validation import bridge, intervals
from seqval.validation.checks import _interval_outcomes as outcomes
from seqval.validation.checks._counts import plan_of
from seqval.validation.model import (
    EXACT,
    ITERATED_FIT,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    Needs,
    R,
    Requirement,
    Tolerance,
)

MISSES_WITHIN_ALPHA = Tolerance(
    "a limit's misses within alpha",
    "Misses are summed over the outcomes. Those too rare to run count as misses.",
    absolute=1e-5,
    side="at most",
)
RPACT_LIMITS = Tolerance(
    "rpact's limits",
    "In standard errors. rpact integrates on a coarser grid: one of its limits here leaves out 0.0500013 by SciPy's "
    "multivariate normal, which moves it by 1.4e-5. The R reference is held to six digits.",
    absolute=1e-4,
)


def _figures(look: LookResult) -> list[float | None]:
    return [getattr(look, name) for name in intervals.FIELDS]


def _recorded(name: str) -> list[dict[str, Any]]:
    lists = dict.fromkeys(("cv_lower", "cv_upper", "group_sizes", "z"), str)
    rows = pd.read_csv(FIXTURES / "intervals" / f"confidence_interval_{name}.csv", dtype=lists)
    return [{str(key): value for key, value in row.items()} for row in rows.to_dict("records")]


def _items(row: dict[str, Any], name: str) -> list[Any]:
    """A list of a recorded row, with one item for each look."""
    text, looks = row.get(name), row["group_sizes"].count(";") + 1
    items = [float(item) if item else None for item in (text if isinstance(text, str) else "").split(";")]
    items = items * looks if len(items) == 1 else items
    return items if name == "z" else [item if item is None else int(item) for item in items]


def _as_recorded(row: dict[str, Any], look: int, cases: int) -> Estimate:
    """For a study of the row's design that ends at `look` with so many `cases`."""
    sizes, z, upper, lower = (
        _items(row, name)[:look] for name in ("group_sizes", "z", "cv_upper", "cv_lower")
    )
    stages = [Stage(*stage) for stage in zip(accumulate(sizes[:-1]), upper, lower, strict=False)]

    def increments(ratio: float) -> list[Any]:
        return [binomial_sum([n], [1 / (1 + own)], ratio) for n, own in zip(sizes, z, strict=True)]

    return count_interval(cases, sum(sizes), stages, increments, tail=(1 - row["gamma"]) / 2)


def _last(row: dict[str, Any]) -> Estimate:
    return _as_recorded(row, len(_items(row, "z")), row["cum_cases"])


def _against_recorded(context: Context) -> Iterator[Comparison]:
    rows = _recorded("binomial")
    theirs = [[row["check_lower"], row["check_upper"]] for row in rows]
    yield Comparison("Limits", theirs, [list(_last(row)[1:]) for row in rows], ITERATED_FIT)
    table = pd.DataFrame(_recorded("coverage"))
    for sizes, design in table.groupby("group_sizes"):
        row, ratios = {str(key): value for key, value in design.iloc[0].items()}, design["rr"].to_numpy()
        groups = [[group] for group in zip(_items(row, "group_sizes"), _items(row, "z"), strict=True)]
        covered = np.zeros(len(ratios))
        for path, chances in outcomes.endings(
            outcomes.binomial_steps(groups, ratios), _items(row, "cv_upper")
        ):
            _, lower, upper = _as_recorded(row, len(path), sum(path))
            covered += chances * (lower <= ratios) * (ratios <= upper)
        yield Comparison(
            f"Coverage, looks of {sizes}", design["check_coverage_stagewise"], covered, ITERATED_FIT
        )


def _coverage(context: Context) -> Iterator[Comparison]:
    for method, design in outcomes.designs().items():
        every = list(design.outcomes())
        yield Comparison(
            f"{method}: each limit's misses", 0.05, outcomes.misses(every).max(axis=1), MISSES_WITHIN_ALPHA
        )
        yield _agreement(method, [look for look, _ in every])
    every = list(outcomes.conditional_outcomes(3, [0.25] * 3, None))
    most = outcomes.misses(every).max(axis=1)
    yield Comparison("conditional-poisson: each limit's misses", 0.05, most, MISSES_WITHIN_ALPHA)


def _agreement(name: str, looks: Sequence[LookResult]) -> Comparison:
    """With no signal, a p-value within alpha means that alpha was left unspent."""
    due = [look.signal or (look.p_value or 1) < 0.05 for look in looks]
    above = [(look.sequential_lower or 0) > look.details["sequential_null"] for look in looks]
    return Comparison(f"{name}: the lower limit is above the null", due, above, EXACT)


def _one_look(context: Context) -> Iterator[Comparison]:
    def limits(function: str, *arguments: Any) -> Any:
        return bridge.call(f"stats::{function}", *arguments, **{"conf.level": 0.9})["conf.int"]

    past = pd.DataFrame({"events": [7], "person_time": [400.0]})
    theirs, ours = [], []
    for count, total in ((0, 6), (4, 9), (8, 8), (5_300, 10_000)):
        row = {"period": 1, "cases": count, "controls": total - count, "ratio": 2, "events": count}
        rows = pd.DataFrame([row | {"expected": total / 2, "person_time": 100.0}])
        with np.errstate(divide="ignore"):
            theirs.append(2 * (share := limits("binom.test", count, total)) / (1 - share))
        theirs.append(limits("poisson.test", count, total / 2))
        ours += [monitor(plan_of("binomial", total), rows), monitor(plan_of("poisson", total / 2), rows)]
        if count < 100:
            theirs.append(limits("poisson.test", [count, 7], [100, 400]))
            ours.append(monitor(plan_of("conditional-poisson", 100), [rows, past]))
    found = [_figures(result.looks[-1])[1:] for result in ours]
    yield Comparison("Clopper and Pearson's limits, and Garwood's", np.array(theirs), found, ITERATED_FIT)


def _cohort(
    events: Sequence[tuple[int, int]], people: Sequence[int] = (1000, 1500, 800, 1200)
) -> pd.DataFrame:
    """Each look adds so many exposed and comparator `events`, among so many `people` in each arm."""
    rows = [
        (look, exposed, outcome, n)
        for look, (pair, size) in enumerate(zip(events, people, strict=False), 1)
        for exposed, cases in zip((1, 0), pair, strict=True)
        for outcome, n in ((1, cases), (0, size - cases))
        if n
    ]
    return pd.DataFrame(rows, columns=["entry", "exposure", "outcome", "count"])


def _cohort_plan(method: str, **settings: Any) -> Plan:
    columns = {name: name for name in ("entry", "exposure", "outcome", "count")}
    looks = {"days": [1, 2, 3, 4], "max_n": 9000}
    return Plan.from_dict({"method": method, "columns": columns, "looks": looks, **settings})


def _against_r(label: str, plan: Plan, looks: Sequence[LookResult]) -> Comparison:
    theirs = intervals.in_r(plan, [{**look.details, **asdict(look)} for look in looks], {})
    return Comparison(label, list(theirs.values()), _figures(looks[-1]), ITERATED_FIT)


def _against_rpact(context: Context) -> Iterator[Comparison]:
    shares = np.array([2000, 5000, 6600, 9000]) / 9000
    for spending, kind, alpha, statistic, events in (
        ("pocock", "asP", 0.05, "wald", [(20, 15), (45, 22)]),
        ("pocock", "asP", 0.025, "wald", [(20, 15), (30, 30), (14, 18), (25, 22)]),
        ("obrien-fleming", "asOF", 0.05, "wald", [(20, 15), (35, 28), (40, 10)]),
        ("pocock", "asP", 0.05, "iptw", [(20, 15), (35, 28), (30, 12)]),
    ):
        plan = _cohort_plan(
            "gs-ld", alpha=alpha, boundary={"spending": spending}, model={"statistic": statistic}
        )
        looks, scale = monitor(plan, _cohort(events)).looks, math.log if statistic == "wald" else float
        z = [look.statistic or 0.0 for look in looks]
        error = scale(looks[-1].estimate or 0) / z[-1]
        theirs = intervals.code().call(
            "rpact_final", shares, alpha, kind, np.rint(9000 * shares[: len(z)]), z, error
        )
        ours = np.array([scale(value or 0) for value in _figures(looks[-1])])
        yield Comparison(
            f"{statistic}, {spending}, to look {len(z)}", theirs / error, ours / error, RPACT_LIMITS
        )
        yield _against_r(f"{statistic}, {spending}: the R reference", plan, looks)


def _edges(context: Context) -> Iterator[Comparison]:
    """What the studies from file to page do not reach."""
    for method, events in (
        ("gs-ld", [(2, 0), (3, 0), (5, 0), (9, 0)]),
        ("gs-gee", [(5, 0), (7, 0), (5, 0), (9, 0)]),
        ("gs-gee", [(0, 3), (0, 3), (0, 0), (0, 2)]),
        ("gs-iptw", [(0, 3), (0, 0), (1, 3), (0, 2)]),
    ):
        boundary = {"spending": "obrien-fleming"} | ({} if method == "gs-ld" else {"permutations": 999})
        looks = monitor(plan := _cohort_plan(method, boundary=boundary), _cohort(events)).looks
        yield _against_r(f"{method}, events {events}", plan, looks)
    plan = _cohort_plan("gs-ld", model={"statistic": "iptw"})
    looks = monitor(plan, _cohort([(3, 0), (0, 1), (1, 3), (0, 4)])).looks
    yield _against_r("gs-ld with IPTW, on 12 events", plan, looks)
    times, upper, lower = [0.2, 0.5, 0.9], [9, 16], [0, 3]
    for count in (4, 12, 30):
        stages = [Stage(*stage) for stage in zip(times, upper, lower, strict=False)]
        ours = historical_interval(count, times[-1], stages, History(12, "conservative"), tail=0.05)
        found = intervals.code().call(
            "conditional_ratios", count, times, upper, 0.05, 12, "conservative", lower=lower
        )
        yield Comparison(
            f"{count} events against a history, with lower boundaries", found, list(ours), ITERATED_FIT
        )


def _upper_too_low(context: Context) -> str:
    row = _recorded("binomial")[2]
    least = min(one["coverage_sequential"] for one in _recorded("coverage"))
    return (
        f"For 9 cases of 10 at 95%, Sequential's upper limit is {row['rr_upper']:.1f} and seqval's is "
        f"{_last(row).upper:.1f}, as Clopper and Pearson's is. Sequential's 90% interval covers as little "
        f"as {least:.3f}."
    )


def _loose_search(context: Context) -> str:
    rows = _recorded("binomial")
    answered = [row for row in rows if row["status"] != "timeout"]
    gap = max(abs(row["rr_lower"] / (_last(row).lower or math.nan) - 1) for row in answered)
    return (
        f"Sequential's lower limit is up to {gap:.1%} from seqval's. It gave no answer in {len(rows) - len(answered)} "
        f"of {len(rows)} recorded rows."
    )


REQUIREMENTS = (
    Requirement(
        "STOP-1",
        "At a signal and at the planned end, give the median-unbiased estimate and limits at the level 1 - 2 alpha, by "
        "stage-wise ordering.",
        "docs/intervals.md",
    ),
    Requirement(
        "STOP-2",
        "Exact sequential limits cover at least as often as their level says, and the lower limit agrees with the "
        "decision unless alpha was left unspent.",
        "docs/intervals.md",
    ),
)
CHECKS = (
    Check(
        id="STOP-C1",
        title="Binomial limits and their coverage, with upper and lower boundaries",
        requirements=("STOP-1", "STOP-2"),
        evidence=Evidence.EXACT,
        source="the check columns of fixtures/intervals, from a separate SciPy calculation",
        run=_against_recorded,
    ),
    Check(
        id="STOP-C2",
        title="Coverage and agreement with the decision, over every outcome of the six exact methods",
        requirements=("STOP-2",),
        evidence=Evidence.EXACT,
        source="Poisson and binomial probabilities, with the methods' critical counts",
        run=_coverage,
    ),
    Check(
        id="STOP-C3",
        title="One look gives the classical exact limits",
        requirements=("STOP-1",),
        evidence=Evidence.R_PACKAGE,
        source="binom.test and poisson.test of R",
        run=_one_look,
        needs=R,
    ),
    Check(
        id="STOP-C4",
        title="GS LD's sequential estimate and limits",
        requirements=("STOP-1",),
        evidence=Evidence.R_PACKAGE,
        source="getFinalConfidenceInterval of rpact, given seqval's statistics",
        run=_against_rpact,
        needs=Needs(packages=("rpact",)),
    ),
    Check(
        id="STOP-C5",
        title="Sequential limits with every event in one arm, and with lower boundaries",
        requirements=("STOP-1",),
        evidence=Evidence.R_REFERENCE,
        source="reference/intervals.R",
        run=_edges,
        needs=R,
        own_definitions=("the approximation for cohorts", "the upper limit under conservative inference"),
    ),
)
DIFFERENCES = (
    KnownDifference(
        id="STOP-D1",
        title="Sequential's upper confidence limit is too low",
        source="Sequential 4.5.1, ConfidenceInterval.Binomial",
        theirs="It leaves the observed count out of the lower tail.",
        ours="The tail holds the observed count, which coverage needs.",
        measure=_upper_too_low,
    ),
    KnownDifference(
        id="STOP-D2",
        title="Sequential's lower confidence limit is solved loosely",
        source="Sequential 4.5.1, ConfidenceInterval.Binomial",
        theirs="Its search stops early, and does not end with no cases or with a lower-tailed test.",
        ours="Each limit is solved to twelve digits, and is 0 or infinite where there is no root.",
        measure=_loose_search,
    ),
)
