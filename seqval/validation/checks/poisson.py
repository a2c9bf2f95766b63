"""The Poisson method against an R reference, enumeration and Sequential's Analyze.Poisson."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import poisson

from seqval.boundaries.counts import CountOutcome, Null, poisson_pmf, spend
from seqval.design import poisson_maxsprt
from seqval.estimators.likelihood import poisson_llr
from seqval.methods.base import Inputs
from seqval.methods.counting.periods import Periods
from seqval.methods.poisson import METHOD
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.study.record import Record
from seqval.validation import bridge
from seqval.validation.checks import _counts
from seqval.validation.checks._counts import BOUNDARIES, HOLDS_ALPHA, plan_of
from seqval.validation.model import (
    EXACT,
    ROUNDING,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    R,
    Recomputation,
    Recomputed,
    Requirement,
)

_PEER = "Sequential 4.5.1, Analyze.Poisson"


def reference(plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> dict[str, Any]:
    """The last of `looks`, by reference/poisson.R."""
    arguments = _counts.r_arguments(plan, looks, METHOD.unit(plan))
    past = None if plan.counts.reported else inputs.tables.get("historical")
    return bridge.reference("counts.R", "poisson.R").call(
        "poisson_look", inputs.tables["periods"], past, **arguments
    )


def _recomputed(record: Record) -> Recomputed:
    if record.plan.counts.reported:
        return _counts.recomputed(
            reference, record, not_covered=" The scaled expected counts are taken as recorded."
        )
    return _counts.recomputed(reference, record, covered="the expected count where it comes from rates, ")


def _against_r(context: Context) -> list[Comparison]:
    data = pd.DataFrame(
        {"period": range(1, 7), "expected": [0.8, 2.1, 0, 3.3, 1.7, 4.6], "events": [1, 3, 0, 5, 4, 6]}
    )
    late = data.assign(expected=[0.9, 2.6, 0, 3.3, 1.7, 4.6], events=[2, 3, 0, 5, 4, 6])
    lower = data.assign(expected=[0.5, 1.6, 0, 3.3, 1.7, 4.6], events=[1, 2, 0, 4, 2, 6])
    variants: list[dict[str, Any]] = [
        *({"boundary": boundary} for boundary in BOUNDARIES),
        {"counts": {"maxsprt": "flat", "start": 1}},
        {"counts": {"every": 2, "start": 2.5, "null_ratio": 1.25}},
        {"looks": {"sizes": [2, 5, 6, 10]}},
        {"looks": {"days": [2, 3, 5]}, "columns": {"look": None, "entry": "period"}},
    ]
    studies: list[_counts.Study] = [(plan_of("poisson", 12, **tables), [data]) for tables in variants]
    for boundary, revised in product((BOUNDARIES[0], BOUNDARIES[3]), (late, lower)):
        studies.append((plan_of("poisson", 12, boundary=boundary), [data, data, revised]))
    columns = {"expected": None, "count": "people", "confounders": ["age"]}
    by_rates = plan_of("poisson", 24_000, columns=columns, counts={"size_unit": "people"})
    return _counts.against_reference(
        reference, [*studies, (by_rates, [list(METHOD.example().data.values())])]
    )


def _enumeration(context: Context) -> Iterator[Comparison]:
    expected, top, results = (
        [0.4, 0.9],
        11,
        [],
    )  # A count of `top` always signals, and stands for all above it.
    for tables in ({"boundary": BOUNDARIES[1]}, {"boundary": BOUNDARIES[3]}, {"counts": {"maxsprt": "flat"}}):
        plan = plan_of("poisson", 1.3, **tables)
        chances = [np.append(poisson.pmf(range(top), mean), poisson.sf(top - 1, mean)) for mean in expected]
        outcomes = (
            (chances[0][a] * chances[1][b], METHOD.run(plan, Periods.of(events=[a, b], expected=expected)))
            for a, b in product(range(top + 1), repeat=2)
        )
        results.append(_counts.error_over(outcomes))
    errors, recorded = zip(*results, strict=True)
    yield Comparison("Alpha spent", errors, recorded, ROUNDING)
    yield Comparison("Type I error", 0.05, errors, HOLDS_ALPHA)


def _sequential(context: Context) -> Iterator[Comparison]:
    pairs: list[tuple[Any, LookResult]] = []
    for rows in _counts.peer_runs("analyze_poisson"):
        run = rows.iloc[0]
        if run.spending == "Wald":
            continue
        # Sequential waits for M observed events (POIS-D2), so the delay that this came to is given as a start.
        start = max(run.D, rows["cum_mu0"][rows["cum_events"] >= run.M].iloc[0])
        boundary = {"spending": "power", "rho": run.rho, "min_events": int(run.M)}
        plan = plan_of(
            "poisson",
            run.sample_size,
            run.alpha,
            boundary=boundary,
            counts={"start": start, "null_ratio": run.R0},
        )
        looks = METHOD.run(plan, Periods.of(events=rows["events"], expected=rows["mu0"]))
        pairs += zip(rows.itertuples(), looks, strict=True)
    return _counts.against_peer(pairs)


def _given_targets(context: Context) -> Iterator[Comparison]:
    runs = [rows for rows in _counts.peer_runs("analyze_poisson") if rows["spending"].iloc[0] == "Wald"]
    ours: list[CountOutcome] = []
    for rows in runs:
        looks: list[CountOutcome] = []
        for number, row in enumerate(rows.itertuples(), 1):
            increments = [poisson_pmf(mean) for mean in rows["mu0"][:number]]
            look = spend(increments, looks, observed=row.cum_events, target=row.target_alpha)
            looks.append(look if row.cum_events >= row.M else CountOutcome(None, 0.0, 1.0, False))
        ours += looks
    theirs = pd.concat(runs)
    yield Comparison("Critical counts", theirs["cv"].tolist(), [look.critical for look in ours], EXACT)
    yield Comparison(
        "Alpha spent", theirs["actual_alpha"].tolist(), [look.alpha_spent for look in ours], ROUNDING
    )


def adaptive_error(means: Sequence[float], target: Callable[[int, int], float | None]) -> float:
    """The exact error of spending up to `target(look, observed count)`, or of making no test where that is None.

    As in Sequential, each study treats its own critical counts as fixed, and never lowers one.
    """
    error, studies = 0.0, [(Null.start(), Null.start(), 1)]  # what a study assumes, the truth, its last count
    for look, mean in enumerate(means, 1):
        following = []
        for assumed, truth, floor in studies:
            assumed, truth = assumed.add(poisson_pmf(mean)), truth.add(poisson_pmf(mean))
            counts = truth.least + np.arange(len(truth.mass))
            targets = [target(look, count) for count in counts.tolist()]
            found = {t: 0 if t is None else assumed.affordable(t, floor) or 0 for t in set(targets)}
            criticals = np.array([found[t] for t in targets])
            signal = (criticals > 0) & (counts >= criticals)
            error += float(truth.mass[signal].sum())
            for critical in np.unique(criticals[~signal]).tolist():
                mass = truth.mass * ((criticals == critical) & ~signal)
                if mass.sum() > 1e-9:  # What is dropped could only add to the error.
                    rest = Null(mass, truth.least, truth.most, 0.0)
                    following.append((assumed.stop(critical or None), rest, critical or floor))
        studies = following
    return error


def wald_target(size: float, min_events: int) -> Callable[[int], float]:
    """The alpha, of 0.05, that the flat continuous boundary has used by each event."""
    design = poisson_maxsprt(size, 0.05, min_events)

    def closes(count: int) -> float:
        return brentq(lambda time: poisson_llr(count, time) - design.critical_value, 1e-9, count)

    return cache(lambda count: 0.05 if closes(count + 1) >= size else design.alpha_spent(closes(count)))


def _ours(looks: int, mean: float, **boundary: Any) -> float:
    plan = plan_of("poisson", looks * mean, boundary=boundary)
    return METHOD.run(plan, Periods.of(events=[0] * looks, expected=[mean] * looks))[-1].alpha_spent


def _wald_type(context: Context) -> str:
    used = wald_target(20, 4)
    error = adaptive_error(
        [4.0] * 5, lambda look, count: None if count < 4 else 0.05 if look == 5 else used(count)
    )
    return (
        f"With five looks of 4 expected events and at least 4 events, that rule's exact type I error is {error:.4f} "
        f"at a nominal 0.05. With seqval's Pocock shape it is {_ours(5, 4.0, min_events=4):.4f}."
    )


def _gate(context: Context) -> str:
    error = adaptive_error([1.0] * 20, lambda look, count: None if count < 6 else 0.05 * (look / 20) ** 0.5)
    return (
        "With twenty looks of 1 expected event, at least 6 events and power spending with rho 0.5, that rule's exact "
        f"type I error is {error:.4f}, and seqval's is {_ours(20, 1.0, spending='power', rho=0.5, min_events=6):.4f}."
    )


REQUIREMENTS = (
    Requirement(
        "POIS-1",
        "Compare events with counts expected directly or from historical stratum rates, by the Poisson log "
        "likelihood ratio, against a unifying boundary that is solved again at each look with earlier ones kept.",
        "Zhao et al. (2012), 2.1 to 2.3",
    ),
    Requirement(
        "POIS-2",
        "Hold the type I error of a Poisson count within alpha, with a shape, spending or a flat boundary.",
        "Zhao et al. (2012), 2.2",
    ),
)
CHECKS = (
    Check(
        id="POIS-C1",
        title="Poisson looks of every kind, with revised data",
        requirements=("POIS-1", "POIS-2"),
        evidence=Evidence.R_REFERENCE,
        source="reference/poisson.R",
        run=_against_r,
        needs=R,
        own_definitions=(*_counts.OWN_RULES, "a null ratio, and sizes in other units than people"),
    ),
    Check(
        id="POIS-C2",
        title="Poisson type I error over every outcome",
        requirements=("POIS-2",),
        evidence=Evidence.EXACT,
        source="Every pair of counts of a two-look study, run through the method",
        run=_enumeration,
    ),
    Check(
        id="POIS-C3",
        title="Poisson power-type alpha spending",
        requirements=("POIS-2",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source=_PEER,
        run=_sequential,
    ),
    Check(
        id="POIS-C4",
        title="The recursion, given the targets of Sequential's Wald-type runs",
        requirements=("POIS-2",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source=_PEER,
        run=_given_targets,
    ),
)
DIFFERENCES = (
    KnownDifference(
        id="POIS-D1",
        title="Wald-type Poisson spending",
        source=_PEER,
        theirs="The alpha allowed at a look grows with the observed count, which the null calculation treats as fixed.",
        ours="It is not offered. Every boundary depends on the expected counts alone.",
        measure=_wald_type,
    ),
    KnownDifference(
        id="POIS-D2",
        title="A minimum of Poisson events",
        source=_PEER,
        theirs="A look with too few observed events is left out of the null calculation, and its alpha is used later.",
        ours="The minimum is a floor on the critical count, so the look spends alpha whatever was observed.",
        measure=_gate,
    ),
)
RECOMPUTATIONS = (
    Recomputation(
        method="poisson",
        source="reference/poisson.R",
        run=_recomputed,
    ),
)
