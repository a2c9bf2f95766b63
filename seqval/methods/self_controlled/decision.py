"""The test of a self-controlled study's look.

Under the null each case falls in the risk window with a probability of its own, expit(offset), so the count
in that window is a sum of binomials. Its exact distribution is carried from look to look.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import expit, ndtr, ndtri

from seqval.boundaries import counts, shapes
from seqval.estimators.likelihood import binomial_llr, stratified_binomial_llr
from seqval.methods import boundary_settings, ending
from seqval.methods.self_controlled import schedule
from seqval.plan import Plan
from seqval.results import LookResult

#: Cases by their offset.
Strata = Mapping[float, int]


@dataclass(frozen=True)
class Decision:
    """A look's test, on the scale of the log-likelihood ratio. `details` are what later looks need of it."""

    statistic: float | None
    boundary: float | None
    alpha_spent: float
    p_value: float | None
    signal: bool = False
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)


def exact_test(
    plan: Plan, by_look: Sequence[Strata], in_risk: int, history: Sequence[LookResult]
) -> Decision:
    """Test `in_risk` cases in the risk window. `by_look` holds the cases that each look so far adds."""
    increments, rebuilt = _increments(by_look, history)
    sizes = np.array([n for part in increments for n in part.values()], dtype=int)
    offsets = np.array([offset for part in increments for offset in part])
    cases, look = int(sizes.sum()), len(history) + 1
    statistic = partial(stratified_binomial_llr, events=sizes, ratios=np.exp(-offsets))
    earlier = [counts.Spent(past.details["critical"], past.alpha_spent) for past in history]
    null = counts.null_at([_pmf(part) for part in increments], earlier)

    final = schedule.is_final(plan, look, cases)
    fraction = 1.0 if final else cases / (schedule.max_n(plan) or cases)
    settings, tested, target = plan.boundary, bool(increments[-1]), plan.alpha
    least = settings.min_events or 1
    if not tested:
        critical = None
    elif final or settings.spending:
        target = boundary_settings.alpha_allowed(plan, fraction, final=final)
        critical = null.affordable(target, least)
    else:
        chance = float(sizes @ expit(offsets)) / cases
        now = counts.ProjectedLook(
            np.ones(1), statistic, float(shapes.unifying(fraction, settings.omega, "squared"))
        )
        critical = counts.solve_unifying(
            null, [now, *_future(plan, look, cases, chance)], target, least
        ).critical
    outcome = null.test(in_risk, critical, target)

    warnings = []
    if not tested:
        new = "new " if history else ""
        warnings.append(f"There is no {new}case in either window, so no test is made and no alpha is spent.")
    elif critical is None:
        warnings.append("The cases are too few for any result to signal at this look.")
    if cases and final and not outcome.signal and outcome.p_value <= plan.alpha:
        why = f"boundary.min_events asks for a count of {least:,}" if tested else "this look makes no test"
        warnings.append(ending.held_back(why))
    if rebuilt:
        warnings.append(
            "These data drop cases that earlier looks tested, or change their baseline. Those looks' critical "
            "counts and alpha stand. The null distribution is rebuilt from these data, so alpha is no longer exact."
        )
    first = 1 if rebuilt else look
    stored = [[list(row) for row in sorted(part.items())] for part in increments[first - 1 :]]
    return Decision(
        statistic=float(statistic(in_risk)) if cases else None,
        boundary=None if not tested else math.inf if critical is None else float(statistic(critical)),
        alpha_spent=outcome.alpha_spent,
        p_value=outcome.p_value if cases and (outcome.signal or final) else None,
        signal=outcome.signal,
        warnings=tuple(warnings),
        details={"critical": critical, "tested": {"from_look": first, "offsets_and_cases": stored}},
    )


def likelihood_ratio_test(plan: Plan, root: float) -> Decision:
    """The one-time test of SCRI-r, from `Fit.corrected_root`, which is about standard normal under the null."""
    if math.isnan(root):
        return Decision(
            None, None, 0.0, None, warnings=("There is no case in either window, so no test is made.",)
        )
    z = -float(ndtri(plan.alpha))
    return Decision(max(root, 0.0) ** 2 / 2, z**2 / 2, plan.alpha, float(ndtr(-root)), root >= z)


def tested_by(history: Sequence[LookResult]) -> list[Strata]:
    """The cases that each of these looks added to the null distribution."""
    increments: list[Strata] = []
    for look in history:
        stored = look.details["tested"]
        increments[stored["from_look"] - 1 :] = [dict(part) for part in stored["offsets_and_cases"]]
    return increments


def _increments(by_look: Sequence[Strata], history: Sequence[LookResult]) -> tuple[list[Strata], bool]:
    """Each look's increment, and whether the earlier ones had to be rebuilt.

    Earlier looks keep the cases that they tested, and this look takes the rest, late arrivals included. That
    is exact. It cannot be done if a tested case is gone or has another offset.
    """
    earlier, left, exact = tested_by(history), Counter[float](), {}
    for sign, parts in ((1, by_look), (-1, earlier)):
        for offset, n in (row for part in parts for row in part.items()):
            left[round(offset, 9)] += sign * n
            exact[round(offset, 9)] = offset
    if any(n < 0 for n in left.values()):
        return list(by_look), True
    return [*earlier, {exact[key]: n for key, n in sorted(left.items()) if n}], False


def _pmf(strata: Strata) -> counts.Pmf:
    return counts.sum_pmf(
        counts.binomial_pmf(n, float(expit(offset))) for offset, n in sorted(strata.items())
    )


def _future(plan: Plan, look: int, cases: int, chance: float) -> list[counts.ProjectedLook]:
    """Later looks, whose cases are projected to have the mean null probability so far."""
    sizes = sorted({cases, *schedule.projected(plan, look, cases)})
    return [
        counts.ProjectedLook(
            counts.binomial_pmf(size - before, chance),
            partial(binomial_llr, events=size, ratio=1 / chance - 1),
            float(shapes.unifying(size / sizes[-1], plan.boundary.omega, "squared")),
        )
        for before, size in pairwise(sizes)
    ]
