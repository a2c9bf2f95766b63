"""The exact test of a cumulative count, for every method whose statistic rises with one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seqval.boundaries import shapes
from seqval.boundaries.counts import Null, ProjectedLook, SolvedScale, count_reaching, solve_unifying
from seqval.plan import Plan
from seqval.sequential import settings
from seqval.sequential.budget import NONE_TO_SPEND, budget_of
from seqval.sequential.count_models import Change, CountModel, CountState
from seqval.sequential.decision import Decision
from seqval.sequential.schedule import Position, reaches

#: Why a look made no test, and what set the boundary of one that did. "raised flat" is above the flat value.
NoTest = Literal["no data", "nothing new", "delayed", "no size"]
BoundaryRule = Literal["last boundary", "flat", "raised flat", "spending", "shape"]

#: The warning of a look under the rule "last boundary", and its reason for `held_back`.
COUNT_CORRECTED = "Only the count has changed since the last test: its boundary stands and no alpha is spent."
LAST_BOUNDARY_STANDS = "the boundary of the last test stands"


@dataclass(frozen=True, kw_only=True)
class CountTestOptions:
    """Where the methods differ.

    - `corrected_count`: what a look does when only the tested count has changed since the last test. It compares
      the count with the "last boundary", makes "no test", or makes a "new test" that spends alpha. It
      applies where the plan's setting of that name is "by-method"; otherwise every method keeps the last boundary.
    - `boundary_shown`: the "planned" value of the shape or the flat boundary, where it parts the counts as the test
      does; or always the statistic "at the critical count".
    - `p_value`: given at "every test", or only at a "signal or end".
    - `spends`: whether alpha is spent "as planned", by a spending function only if the plan names one; also "at the
      final look", in place of the shape; or "always".
    - `needs_excess`: a count can signal only where its statistic is above 0.
    - `waits_for_size`: no test is made before `counts.start`, or while the size that the plan counts is 0.
    """

    corrected_count: Literal["last boundary", "no test", "new test"]
    boundary_shown: Literal["planned", "at the critical count"]
    p_value: Literal["every test", "signal or end"]
    spends: Literal["as planned", "at the final look", "always"]
    needs_excess: bool
    waits_for_size: bool


@dataclass(frozen=True, kw_only=True)
class CountDecision(Decision):
    """The statistic is at least the boundary exactly when the count is at least `critical`.

    Under spending, `alpha_allowed` is the cumulative limit. Under a shape, `boundary_below` is the highest boundary
    that would exceed alpha. Each method puts the `rule` into its own words.
    """

    rule: NoTest | BoundaryRule
    critical: int | None = None
    alpha_allowed: float | None = None
    boundary_below: float | None = None


def count_test(
    plan: Plan,
    position: Position,
    model: CountModel,
    earlier: Sequence[CountState],
    options: CountTestOptions,
    *,
    flat: float | None = None,
    target: float | None = None,
) -> CountDecision:
    """Test under the plan's shape or spending, a `flat` critical value, or a `target` for the cumulative alpha."""
    last_test = next((look for look in reversed(earlier) if look.boundary is not None), None)
    change = model.change(last_test)
    on_correction = options.corrected_count if settings.corrects_by_method(plan) else "last boundary"
    if change == "count only" and on_correction != "last boundary":
        change = "none" if on_correction == "no test" else "new data"
    statistic = None if change == "no data" else float(model.statistic(model.observed))
    if no_test := _why_no_test(plan, position, change, options):
        p_value = None
        if options.p_value == "signal or end" and position.final and statistic is not None:
            p_value = model.null(earlier).test(model.observed, None).p_value
        return CountDecision(
            rule=no_test, statistic=statistic, alpha_spent=position.alpha_spent, p_value=p_value
        )

    null, least = model.null(earlier), settings.min_events(plan)
    if options.needs_excess:
        least = max(least, count_reaching(model.statistic, 0.0, null.most) or null.most + 1)
    rule: BoundaryRule
    planned, below, limit, reason = None, None, plan.alpha, ""
    if change == "count only" and last_test:
        rule, critical = "last boundary", last_test.critical
        planned, limit = last_test.boundary, position.alpha_spent
    elif flat is not None:
        planned = flat
        rule, critical = _flat(plan, model, null, flat, least)
    elif target is not None or _spends(plan, position, options):
        budget = budget_of(plan, position, target)
        rule, limit = "spending", budget.limit
        critical, reason = (None, NONE_TO_SPEND) if budget.overdrawn else (null.affordable(limit, least), "")
    else:
        scale, shape = _unifying(plan, position, model, null)
        rule, critical, planned, below = "shape", scale.critical, scale.value * shape, scale.below * shape

    outcome = null.test(model.observed, critical, limit)
    has_p_value = options.p_value == "every test" or outcome.signal or position.final
    return CountDecision(
        rule=rule,
        statistic=statistic,
        boundary=_boundary(model, critical, planned if options.boundary_shown == "planned" else None),
        alpha_spent=outcome.alpha_spent,
        p_value=outcome.p_value if has_p_value else None,
        signal=outcome.signal,
        reason=reason,
        critical=critical,
        alpha_allowed=limit if rule == "spending" else None,
        boundary_below=below,
    )


def held_back(plan: Plan, position: Position, decision: Decision, why: str) -> list[str]:
    """The warning of a final look that has no signal, although its p-value is at most alpha."""
    if not position.final or decision.signal or decision.p_value is None or decision.p_value > plan.alpha:
        return []
    return [
        f"The p-value is within alpha, but there is no signal: {why}. The boundary decides, not the p-value."
    ]


def _why_no_test(plan: Plan, position: Position, change: Change, options: CountTestOptions) -> NoTest | None:
    if change == "no data":
        return "no data"
    if change == "none":
        return "nothing new"
    if position.final or not options.waits_for_size:
        return None
    if not reaches(position.size, plan.counts.start):
        return "delayed"
    # A size in events may be the very count that is tested, which must not decide whether there is a test.
    return "no size" if not position.size and plan.counts.size_unit != "events" else None


def _spends(plan: Plan, position: Position, options: CountTestOptions) -> bool:
    if options.spends == "always" or plan.boundary.spending:
        return True
    return options.spends == "at the final look" and position.final


def _flat(
    plan: Plan, model: CountModel, null: Null, flat: float, least: int
) -> tuple[BoundaryRule, int | None]:
    """The count that reaches the flat value, raised if these data would otherwise exceed alpha."""
    reaching = count_reaching(model.statistic, flat, null.most)
    if reaching is None:
        return "flat", None
    critical = null.affordable(plan.alpha, max(reaching, least))
    return "raised flat" if critical != max(reaching, least) and least <= null.most else "flat", critical


def _unifying(plan: Plan, position: Position, model: CountModel, null: Null) -> tuple[SolvedScale, float]:
    """The scale, solved with the later looks made of data like those so far; and this look's shape."""
    later = list(model.projected(position))
    information = [1.0 if position.final else position.information, *(look.information for look in later)]
    now, *shape = shapes.unifying(np.minimum(information, 1.0), plan.boundary.omega, "squared").tolist()
    looks = [ProjectedLook(np.ones(1), model.statistic, now)]
    looks += [ProjectedLook(look.increment, look.statistic, u) for look, u in zip(later, shape, strict=True)]
    return solve_unifying(null, looks, plan.alpha, settings.min_events(plan)), now


def _boundary(model: CountModel, critical: int | None, planned: float | None) -> float:
    """The `planned` boundary if it parts the counts at `critical`; else the statistic of that count."""
    if critical is None:
        return math.inf
    at = float(model.statistic(critical))
    return planned if planned is not None and float(model.statistic(critical - 1)) < planned <= at else at
