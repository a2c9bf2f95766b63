"""The test of a normal statistic against a Lan-DeMets error-spending boundary (Cook et al., 2011, I.B.3.a).

It may have two sides, or boundaries that the plan fixes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from scipy.special import ndtr, ndtri

from seqval.boundaries.normal import LEAST_GROWTH, Path, path_through, spending_boundary
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.budget import NONE_LISTED, budget_of
from seqval.sequential.decision import Decision
from seqval.sequential.schedule import Position, size_at

_NO_GROWTH = "The data have changed since the last test, but the number of people has not grown."


class _Side(NamedTuple):
    """One side's test. Its alpha is cumulative, and `reason` says why it cannot signal."""

    boundary: float
    spent: float
    signal: bool
    p_value: float
    reason: str


def normal_test(
    plan: Plan, position: Position, z: float, history: Sequence[LookResult], variances: Sequence[float] = ()
) -> Decision:
    """Test `z`. Earlier looks enter by their recorded sizes, boundaries and alpha.

    `variances` are those of the score at each earlier test and now. Where they grow faster than the information, they
    take its place in the correlation between the looks, and it only sets the alpha to spend.
    """
    tested = [past for past in history if past.boundary is not None]
    sizes = [*(size_at(plan, past) for past in tested), position.size]
    shares = [position.share(size) for size in sizes] if position.schedule.max_size else sizes
    *times, now = correlation_times(shares, variances) if variances else shares
    path = path_through([stage_of(time, past) for time, past in zip(times, tested, strict=True)])
    information, before = shares[-1], shares[-2] if tested else 0.0
    warnings = []
    if information - before < LEAST_GROWTH * information:
        if not position.final:
            return replace(postponed(position, _NO_GROWTH), statistic=z)
        path = Path()  # With no earlier test in the calculation, the boundary is Bonferroni's.
        warnings.append(
            f"{_NO_GROWTH} The alpha spent at this final look is an upper bound."
            if rules.is_fixed(plan)
            else f"{_NO_GROWTH} This final look spends what is left of alpha with a boundary that holds whatever the "
            "correlation between the looks, and is conservative."
        )

    def side(*, below: bool) -> _Side:
        earlier = position.spent_below if below else position.spent_above
        if rules.is_fixed(plan):
            boundary, reason = fixed_boundary(plan, position, below=below), NONE_LISTED
            spent = min(earlier + path.crossing(now, boundary, below=below), 1.0)
            reason = reason if math.isinf(boundary) else ""
        elif (budget := budget_of(plan, position, below=below)).used_up:
            boundary, spent, reason = -math.inf if below else math.inf, budget.spent, budget.why_none
        else:
            boundary = spending_boundary(path, now, *budget.logs(before), below=below)
            spent, reason = budget.limit, ""
        signal = z <= boundary if below else z >= boundary
        p_value = min(earlier + path.crossing(now, z, below=below), spent if signal else 1.0)
        return _Side(boundary, spent, signal, p_value, reason)

    upper, both = side(below=False), rules.two_sided(plan)
    decision = Decision(
        statistic=z,
        boundary=upper.boundary,
        alpha_spent=upper.spent,
        p_value=upper.p_value,
        signal=upper.signal,
        reason=upper.reason,
        warnings=tuple(warnings),
        own_p_value=float(ndtr(-abs(z) if both else -z)) if plan.boundary.p_threshold else None,
    )
    if both:
        lower = side(below=True)
        decision = replace(
            decision,
            alpha_spent=min(upper.spent + lower.spent, 1.0),
            p_value=rules.two_sided_p(plan, upper.p_value, lower.p_value),
            signal=upper.signal or lower.signal,
            side="upper" if upper.signal else "lower" if lower.signal else None,
            reason=upper.reason if lower.reason else "",
            lower_boundary=lower.boundary,
            lower_alpha_spent=lower.spent,
        )
    return decision if decision.signal or position.final else replace(decision, p_value=None)


def stage_of(time: float, look: LookResult) -> tuple[float, ...]:
    """A recorded test at this `time`, with its boundary, and its lower one if it had two."""
    return time, look.boundary or 0.0, *([] if look.lower_boundary is None else [look.lower_boundary])


def fixed_boundary(plan: Plan, position: Position, *, below: bool = False) -> float:
    """The z of the plan's threshold or p-value threshold; infinite where it gives none."""
    rule, sign = rules.rule_of(plan), -1 if below else 1
    if rule.kind == "p_threshold":
        return -sign * float(ndtri(rule.p_threshold))
    side = rule.lower if below else rule.upper
    assert side
    return rules.threshold(side, position.step) or sign * math.inf


def correlation_times(shares: Sequence[float], variances: Sequence[float]) -> list[float]:
    """The first share, and after it whichever of the two grows more from test to test."""
    times = [shares[0]]
    for steps in zip(pairwise(shares), pairwise(variances), strict=True):
        times.append(times[-1] * max(after / before for before, after in steps))
    return times


def postponed(position: Position, why: str) -> Decision:
    """The decision of a look that has new data, but cannot test them."""
    carried = "" if position.final else " The alpha that it could have spent passes to the next look."
    return Decision(
        alpha_spent=position.alpha_spent,
        p_value=1.0 if position.final else None,
        reason=f"{why} No test is made and no alpha is spent.{carried}",
    )
