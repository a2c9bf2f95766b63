"""The test of a statistic against its permutation distribution (Cook et al., 2013, VI.A.3 and VI.B.2)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seqval.arrays import Floats, Ints
from seqval.boundaries import shapes
from seqval.boundaries.permutation import Survivors, at_least, significant
from seqval.formatting import plural
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.budget import NONE_LISTED, budget_of
from seqval.sequential.decision import Decision
from seqval.sequential.details import Details
from seqval.sequential.normal_test import fixed_boundary
from seqval.sequential.schedule import Position


@dataclass(frozen=True)
class Draws:
    """A statistic at each look, past, present and projected. Looks count from 0 here.

    `null` is permutations by looks. `growth` is each projected look's size over today's. `events` is what the
    minimum-events rule counts. `binned` is the number of people so far who are permuted within bins of
    the propensity score.
    """

    observed: Callable[[int], float]
    null: Floats
    growth: Floats
    events: Ints
    binned: int


@dataclass(frozen=True, kw_only=True)
class PermutationState(Details):
    """`draws_removed` is the number of draws that this look and those before it took out of later comparisons."""

    draws_removed: int
    people_binned: int = 0
    p_value_two_sided: float | None = None


@dataclass(frozen=True, kw_only=True)
class PermutationDecision(Decision):
    """A decision, and what later looks need of it."""

    state: PermutationState


def survivors(plan: Plan, draws: Draws, history: Sequence[LookResult]) -> Survivors:
    """The draws that the looks of `history` have left."""
    return Survivors(draws.null, _removed(history), plan.alpha)


def permutation_test(
    plan: Plan,
    position: Position,
    draws: Draws,
    history: Sequence[LookResult],
    *,
    scale: shapes.Scale,
    min_events: int,
    nothing_new: str = "",
) -> PermutationDecision:
    """Place the boundary among `draws`, and compare the observed statistic with it.

    `nothing_new` is the reason why the data call for no test, if they do not.
    """
    now = position.look - 1
    enough = draws.events[now] >= min_events
    observed = draws.observed(now) if enough else 0.0
    state = PermutationState(draws_removed=max(_removed(history), default=0), people_binned=draws.binned)
    untested = PermutationDecision(
        statistic=observed, alpha_spent=position.alpha_spent, reason=nothing_new, state=state
    )
    if nothing_new:
        return untested
    if not enough:
        reason = (
            f"This look has {plural(draws.events[now], 'event')} to compare, and a test needs {min_events}. "
            "The statistic is set to 0, no test is made and no alpha is spent."
        )
        return replace(untested, p_value=1.0 if position.final else None, reason=reason)

    left = survivors(plan, draws, history)
    if rules.is_fixed(plan):
        return _fixed_test(plan, position, draws.null[:, now], left, untested, scale)
    budget = budget_of(plan, position)
    found = left.boundary(*_alpha_and_shape(plan, position, draws.growth, scale))
    if found is None:
        reason = (
            "The alpha allowed so far has no room for one more permutation's share, so no result could signal "
            "at this look. More permutations would allow a test."
        )
        planned = budget.overdrawn or (budget.listed and budget.used_up)
        return replace(untested, boundary=math.inf, reason=budget.why_none if planned else reason)
    signal, p_value, two_sided = bool(observed >= found.boundary), None, None
    if signal or position.final:
        p_value = left.p_value(observed)
        if not signal and p_value <= budget.limit:
            p_value = 1.0  # only a statistic of 0 or less gets here, and that is no evidence of harm
        if scale == "z":
            two_sided = left.p_value(observed, two_sided=True)
    warnings = []
    if not signal and observed > 0 and at_least(np.array([observed]), found.boundary * (1 - 1e-9)):
        warnings.append(
            "The statistic ties with the boundary. So many permutations share its value that counting it as a "
            "signal would spend more than alpha."
        )
    return PermutationDecision(
        statistic=observed,
        boundary=found.boundary,
        alpha_spent=found.alpha_spent,
        p_value=p_value,
        signal=signal,
        warnings=tuple(warnings),
        state=replace(state, draws_removed=found.removed, p_value_two_sided=two_sided),
    )


def _fixed_test(
    plan: Plan,
    position: Position,
    null: Floats,
    left: Survivors,
    untested: PermutationDecision,
    scale: shapes.Scale,
) -> PermutationDecision:
    """The test at a threshold of z, or at a threshold of the p-value among all of this look's draws, `null`."""
    observed, own = untested.statistic or 0.0, None
    if threshold := plan.boundary.p_threshold:
        boundary, own = significant(null, threshold), (1 + at_least(null, observed)) / (len(null) + 1)
    else:
        boundary = fixed_boundary(plan, position) ** (1 if scale == "z" else 2)
    found, signal = left.fixed(boundary), bool(observed >= boundary)
    spent = max(found.alpha_spent, position.alpha_spent)
    return replace(
        untested,
        boundary=boundary,
        alpha_spent=spent,
        p_value=min(left.p_value(observed), spent if signal else 1.0) if signal or position.final else None,
        signal=signal,
        reason=NONE_LISTED if math.isinf(boundary) else "",
        own_p_value=own,
        state=replace(untested.state, draws_removed=found.removed),
    )


def _removed(history: Sequence[LookResult]) -> list[int]:
    return [PermutationState.of(look).draws_removed for look in history]


def _alpha_and_shape(
    plan: Plan, position: Position, growth: Floats, scale: shapes.Scale
) -> tuple[float, Floats]:
    """The alpha that may be spent, and the shape over the looks that it is spent on."""
    if position.final or plan.boundary.spending:
        return budget_of(plan, position).limit, np.ones(1)
    # Only the ratios of u between looks matter, so sizes may be measured against today's.
    return plan.alpha, shapes.unifying(np.append(1, growth), plan.boundary.omega, scale)
