"""The test of a normal statistic against a Lan-DeMets error-spending boundary (Cook et al., 2011, I.B.3.a)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from seqval.boundaries.normal import LEAST_GROWTH, Path, path_through, spending_boundary
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.budget import NONE_TO_SPEND, budget_of
from seqval.sequential.decision import Decision
from seqval.sequential.schedule import Position, size_at

_NO_GROWTH = "The data have changed since the last test, but the number of people has not grown."


def normal_test(
    plan: Plan, position: Position, z: float, history: Sequence[LookResult], variances: Sequence[float] = ()
) -> Decision:
    """Test `z`. Earlier looks enter by their recorded sizes, boundaries and alpha.

    `variances` are those of the score at each earlier test and now. Where they grow faster than the information, they
    take its place in the correlation between the looks, and it only sets the alpha to spend.
    """
    tested = [past for past in history if past.boundary is not None]
    shares = [position.share(size_at(plan, past)) for past in tested]
    shares.append(information := position.information)
    *times, now = correlation_times(shares, variances) if variances else shares
    path = path_through([(time, past.boundary or 0.0) for time, past in zip(times, tested, strict=True)])
    budget, before = budget_of(plan, position), shares[-2] if tested else 0.0
    warnings = []
    if information - before < LEAST_GROWTH * information:
        if not position.final:
            return replace(postponed(position, _NO_GROWTH), statistic=z)
        path = Path()  # With no earlier test in the calculation, the boundary is Bonferroni's.
        warnings.append(
            f"{_NO_GROWTH} This final look spends what is left of alpha with a boundary that holds whatever the "
            "correlation between the looks, and is conservative."
        )
    if budget.used_up:
        boundary, allowed = math.inf, budget.spent
    else:
        boundary, allowed = spending_boundary(path, now, *budget.logs(before)), budget.limit
    signal, p_value = z >= boundary, None
    if signal or position.final:
        p_value = min(position.alpha_spent + path.crossing(now, z), allowed if signal else 1.0)
    return Decision(
        statistic=z,
        boundary=boundary,
        alpha_spent=allowed,
        p_value=p_value,
        signal=signal,
        reason=NONE_TO_SPEND if budget.used_up else "",
        warnings=tuple(warnings),
    )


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
