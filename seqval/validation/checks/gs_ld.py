"""GS LD: the Wald and IPTW statistics against a Lan-DeMets boundary."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seqval import design
from seqval.boundaries.shapes import spent
from seqval.methods.cohort.arms import size_of
from seqval.methods.monitoring import monitor
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.validation import bridge
from seqval.validation.checks import _cases as cases
from seqval.validation.checks._propensity_stored import recomputation
from seqval.validation.checks.normal import QUADRATURE
from seqval.validation.model import (
    EXACT,
    ITERATED_FIT,
    ROUNDING,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    R,
    Recomputed,
    Requirement,
    Tolerance,
)
from seqval.validation.parity import Pairs, compare_fields, counts_of
from seqval.validation.people import PeopleForR, cutoffs
from seqval.validation.stored_look import stored_cells

if TYPE_CHECKING:
    from seqval.study.record import Record

TWO_DECIMALS = Tolerance("two printed decimals", "The paper rounds to two decimals.", absolute=0.005)
_CHRONIC = {"follow_up": "follow_up"}
_IPTW = {"statistic": "iptw"}
_REFERENCE = "reference/gs_ld.R"
_OWN = ("the Wald statistic on the log scale, the final look's spending and the sequential p-value",)


def _code() -> bridge.RFile:
    return bridge.reference("fitting.R", "gs_gee.R", "gs_ld.R")


def _estimates(people: PeopleForR, look: int) -> dict[str, Any]:
    """R's counts, estimates and statistic at a look; the statistic is NaN where there is none."""
    plan, weighted = people.plan, people.plan.model.statistic == "iptw"
    minimum = plan.boundary.min_events or 5
    boundary = plan.boundary.model_copy(update={"min_events": minimum})
    sibling = plan.model_copy(update={"method": "gs-iptw" if weighted else "gs-gee", "boundary": boundary})
    people = replace(people, plan=sibling)
    values = people.estimates(look)
    if weighted:
        return values | {
            "statistic": math.nan if math.isnan(values.get("ci_lower", math.nan)) else people.observed(look)
        }
    covariates = people.covariates.assign(site=people.table["site"])
    if plan.model.adjust_for_look:
        covariates = covariates.assign(block=pd.Categorical(people.table["block"]))
    values |= _code().call("wald_statistic", people.table, covariates, look, cutoffs(plan))
    return values | (
        {} if values["events_exposed"] + values["events_comparator"] >= minimum else {"statistic": math.nan}
    )


def _compare(
    pairs: Pairs,
    people: PeopleForR,
    look: LookResult,
    before: dict[str, Any] | None,
    tests: Sequence[tuple[float, float]],
    recorded: float | None = None,
) -> tuple[dict[str, Any], list[tuple[float, float]]]:
    """One look against R, after `tests` at (information, boundary). Gives R's counts, and the tests so far.

    `recorded` is the alpha that those tests spent, where it need not follow from this plan.
    """
    plan, overall = people.plan, _estimates(people, look.look)
    statistic, counts = overall["statistic"], counts_of(overall)
    compare_fields(
        pairs, look, overall, [_estimates(people.at_site(site.site), look.look) for site in look.sites]
    )
    pairs.add("statistic", ITERATED_FIT, statistic, look.statistic)

    size = counts["n_exposed"] + counts["n_comparator"]
    information = size / plan.looks.max_n if plan.looks.max_n else 1.0
    final = information >= 1 or look.look == len(plan.looks.days)
    grown = not tests or information - tests[-1][0] >= 1e-6 * information
    changed = before is None or not np.allclose(
        list(counts.values()), [before[name] for name in counts], rtol=1e-12, atol=0
    )
    pairs.add("final look", EXACT, final, look.final)
    if math.isnan(statistic) or not changed or not (grown or final):
        pairs.add("boundary", QUADRATURE, math.nan, look.boundary)
        pairs.add("signal", EXACT, False, look.signal)
        return counts, list(tests)
    times, bounds = np.array(tests, dtype=float).reshape(-1, 2).T
    rule = (plan.alpha, plan.boundary.spending or "pocock", plan.boundary.rho)
    decided = _code().call(
        "lan_demets_look", times, bounds, information, statistic, final, *rule, spent=recorded
    )
    signal = statistic >= decided["boundary"]
    pairs.add("boundary", QUADRATURE, decided["boundary"], look.boundary)
    pairs.add("alpha spent", ROUNDING, decided["alpha_spent"], look.alpha_spent)
    pairs.add(
        "sequential p-value",
        QUADRATURE,
        min(decided["p_value"], 1) if signal or final else math.nan,
        look.p_value,
    )
    pairs.add("signal", EXACT, signal, look.signal)
    return counts, [*tests, (information, decided["boundary"])]


def against_r(
    *studies: tuple[Callable[[], pd.DataFrame], dict[str, Any]],
) -> Callable[[Context], Iterator[Comparison]]:
    """R reads each study's data itself, and keeps its own boundaries from look to look."""

    def run(context: Context) -> Iterator[Comparison]:
        pairs = Pairs()
        for data, settings in studies:
            plan, frame = cases.plan_of("gs-ld", **settings), data()
            people, counts = PeopleForR.of_frame(plan, frame), None
            tests: list[tuple[float, float]] = []
            for look in monitor(plan, frame).looks:
                counts, tests = _compare(pairs, people, look, counts, tests)
        return pairs.comparisons()

    return run


def _recompute(record: Record) -> Recomputed:
    plan, (*history, look), cells = record.plan, record.result.looks, stored_cells(record)
    end = plan.looks.max_n or 1
    tests = [(size_of(past) / end, past.boundary) for past in history if past.boundary is not None]
    pairs = Pairs()
    _compare(
        pairs,
        PeopleForR.of_cells(plan, cells),
        look,
        counts_of(asdict(history[-1])) if history else None,
        tests,
        history[-1].alpha_spent if history else None,
    )
    return Recomputed(
        tuple(pairs.comparisons()),
        "Counts, estimates and limits, person by person, overall and by site; the statistic; and, given the earlier "
        "looks' boundaries, this look's boundary, alpha spent, p-value and signal.",
        "The bootstrap limits; R has Wald's." if "wald_interval" in look.details else "",
    )


def _recorded(context: Context) -> Iterator[Comparison]:
    theirs = cases.expected()["plain"]
    for statistic, estimate in (("wald", "odds_ratio"), ("iptw", "iptw_risk_difference")):
        looks = cases.four_looks("gs-ld", model={"statistic": statistic})
        for key, field in ((f"{statistic}_statistic", "statistic"), (estimate, "estimate")):
            ours = [getattr(look, field) for look in looks]
            yield Comparison(
                f"{key.replace('_', ' ')} at four looks", [at[key] for at in theirs], ours, ITERATED_FIT
            )


def _plain_study(days: list[int], max_n: int, people: pd.DataFrame) -> tuple[LookResult, ...]:
    columns = {"entry": "day", "exposure": "exposed", "outcome": "event", "count": "n"}
    plan = Plan.from_dict({"method": "gs-ld", "columns": columns, "looks": {"days": days, "max_n": max_n}})
    return monitor(plan, people).looks


def _table_3a(context: Context) -> Iterator[Comparison]:
    """The paper's looks at 2,500 and 2,917 of 10,000 people. The boundaries do not depend on the outcomes."""
    counts = {"day": [1, 1, 1, 1, 2], "exposed": [0, 0, 1, 1, 0], "event": [0, 1, 0, 1, 0]}
    looks = _plain_study([1, 2, 3], 10_000, pd.DataFrame(counts | {"n": [1220, 30, 1220, 30, 417]}))
    yield Comparison(
        "First two boundaries", [2.10, 2.31], [look.boundary for look in looks[:2]], TWO_DECIMALS
    )


def _separation(context: Context) -> str:
    people = pd.DataFrame({"day": 1, "exposed": [1, 1, 0], "event": [1, 0, 0], "n": [12, 988, 1000]})
    (look,) = _plain_study([1], 2000, people)
    return (
        f"With 12 events against 0 in arms of 1,000, seqval's statistic is {look.statistic:.2f}, against a one-time "
        f"boundary of {look.boundary:.2f}."
    )


def _cut_spending(context: Context) -> str:
    first, second = spent([0.25, 0.2917], 0.05, "pocock")
    boundaries = design.lan_demets([0.25, 0.2917]).boundaries
    return (
        f"Pocock spending gives {first:.4f} and {second:.4f}, with the boundaries {boundaries[0]:.4f} and "
        f"{boundaries[1]:.4f} that Table 3a rounds."
    )


_PAPER = "Cook et al. 2011, I.B.3.a"
REQUIREMENTS = (
    Requirement(
        "LD-1", "The statistic is the adjusted log odds or rate ratio over its model-based error.", _PAPER
    ),
    Requirement(
        "LD-2", "Or it is the IPTW risk difference over its standard error.", "Cook et al. 2012, IV.C.2"
    ),
    Requirement(
        "LD-3",
        "Each look spends what its share of the planned size allows; earlier boundaries stand.",
        _PAPER,
    ),
    Requirement(
        "LD-4",
        "Sparse data have a defined result: too few events, separation, no new people, an over-run or an under-run.",
        f"{_PAPER}, extended",
    ),
)

CHECKS = (
    Check(
        id="LD-C1",
        title="Wald and IPTW statistics equal R's",
        requirements=("LD-1", "LD-2"),
        evidence=Evidence.R_REFERENCE_RECORDED,
        source="glm, and the IPTW formulas as this project wrote them, in R 4.2.2 (fixtures/cases/expected.json)",
        run=_recorded,
    ),
    Check(
        id="LD-C2",
        title="Boundaries equal those of the worked example",
        requirements=("LD-3",),
        evidence=Evidence.PUBLISHED_TABLE,
        source="Cook et al. 2011, Table 3a",
        run=_table_3a,
    ),
    Check(
        id="LD-C3",
        title="Look by look, with each statistic and spending function",
        requirements=("LD-1", "LD-2", "LD-3"),
        evidence=Evidence.R_REFERENCE,
        source=_REFERENCE,
        run=against_r(
            (cases.small, {}),
            (cases.harmful, {"boundary": {"spending": "obrien-fleming"}, "model": {"adjust_for_look": True}}),
            (
                cases.small,
                {"columns": _CHRONIC | {"continuous": ["bmi"]}, "boundary": {"spending": "power", "rho": 2}},
            ),
            (cases.harmful, {"model": _IPTW}),
            (cases.small, {"model": _IPTW, "iptw": {"estimator": "pooled"}}),
        ),
        needs=R,
        own_definitions=_OWN,
    ),
    Check(
        id="LD-C4",
        title="Look by look on sparse and awkward data",
        requirements=("LD-3", "LD-4"),
        evidence=Evidence.R_REFERENCE,
        source=_REFERENCE,
        run=against_r(
            (cases.awkward, {"looks": {"days": [240, 480, 720, 800], "max_n": 700}}),
            (cases.awkward, {"model": _IPTW, "looks": {"max_n": 500}}),
            (
                lambda: cases.small().eval("follow_up = follow_up + 100 * (1 - event)"),
                {"columns": _CHRONIC, "looks": {"days": [360, 720, 750, 900], "max_n": 800}},
            ),
            (
                lambda: cases.small().eval("event = event * exposed"),
                {"boundary": {"spending": "obrien-fleming"}},
            ),
        ),
        needs=R,
        own_definitions=(
            *_OWN,
            "the score statistic under separation, and looks with too few events or no new people",
        ),
    ),
)

DIFFERENCES = (
    KnownDifference(
        id="LD-D1",
        title="The statistic is on the log scale, and is the score statistic under separation",
        source=_PAPER,
        theirs="Prints the ratio itself over its standard error, and is silent on an arm with no events, where "
        "Wald's statistic tends to 0.",
        ours="Uses the log ratio, which is 0 under the null. Under separation it tests the same model's score "
        "statistic, so that the strongest evidence can signal.",
        measure=_separation,
    ),
    KnownDifference(
        id="LD-D2",
        title="The worked example's spending is cut, not rounded",
        source="Cook et al. 2011, Table 3b",
        theirs="Prints 0.017 and 0.020 for the first two looks.",
        ours="Keeps every digit.",
        measure=_cut_spending,
    ),
)

RECOMPUTATIONS = (recomputation("gs-ld", _REFERENCE, _recompute),)
