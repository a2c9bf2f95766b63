"""The exact test of a cumulative count, for every method whose statistic rises with one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from seqval.boundaries import shapes
from seqval.boundaries.counts import (
    CountOutcome,
    Null,
    ProjectedLook,
    SolvedScale,
    count_reaching,
    solve_unifying,
)
from seqval.plan import Plan
from seqval.sequential import count_sides, rules, settings
from seqval.sequential.count_models import Change, CountModel, CountState
from seqval.sequential.count_sides import Edge
from seqval.sequential.decision import Decision
from seqval.sequential.schedule import Position, reaches

#: Why a look made no test, and what set the boundary of one that did. "raised flat" is above the flat value.
NoTest = Literal["no data", "nothing new", "delayed", "no size"]
BoundaryRule = Literal["last boundary", "flat", "raised flat", "spending", "shape", "fixed"]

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

    @property
    def can_signal(self) -> bool:
        """Whether any count would have signalled, on either side."""
        return self.critical is not None or self.lower_count is not None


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
    """Test under the plan's own rule, a `flat` critical value, or a `target` for the cumulative alpha."""
    last_test = next((look for look in reversed(earlier) if look.boundary is not None), None)
    change = model.change(last_test)
    on_correction = options.corrected_count if settings.corrects_by_method(plan) else "last boundary"
    if change == "count only" and on_correction != "last boundary":
        change = "none" if on_correction == "no test" else "new data"
    both = rules.two_sided(plan)
    statistic = None if change == "no data" else _statistic(model, model.observed, signed=both)
    if no_test := _why_no_test(plan, position, change, options):
        p_value = None
        if options.p_value == "signal or end" and position.final and statistic is not None:
            null = model.null(earlier)
            p_value = null.test(model.observed, None).p_value
            if both:
                p_value = rules.two_sided_p(plan, p_value, null.test_below(model.observed, None).p_value)
        return CountDecision(
            rule=no_test, statistic=statistic, alpha_spent=position.alpha_spent, p_value=p_value
        )

    null, least = model.null(earlier), settings.min_events(plan)
    if options.needs_excess:
        least = max(least, count_reaching(model.statistic, 0.0, null.most) or null.most + 1)
    rule: BoundaryRule
    lower, below, own = None, None, None
    if change == "count only" and last_test:
        rule, upper = "last boundary", Edge(last_test.critical, position.spent_above, last_test.boundary)
        if last_test.below:
            lower = Edge(last_test.below.critical, position.spent_below, last_test.below.boundary)
    elif flat is not None:
        rule, critical = _flat(plan, model, null, flat, least)
        upper = Edge(critical, plan.alpha, flat)
    elif rules.is_fixed(plan):
        rule = "fixed"
        upper, lower, own = count_sides.fixed_edges(plan, position, model, earlier, null, least)
    elif plan.method == "conditional-poisson" and plan.counts.size_unit == "events":
        rule, upper = "spending", count_sides.self_paced_edge(plan, position, null, least)
    elif target is not None or _spends(plan, position, options):
        rule, upper = "spending", count_sides.spending_edge(plan, position, null, least, target)
        lower = count_sides.spending_edge_below(plan, position, model, null) if both else None
    else:
        scale, shape = _unifying(plan, position, model, null)
        rule, upper, below = (
            "shape",
            Edge(scale.critical, plan.alpha, scale.value * shape),
            scale.below * shape,
        )

    shown = options.boundary_shown == "planned" or rules.is_fixed(plan)
    outcome = null.test(model.observed, upper.count, upper.limit)
    decision = CountDecision(
        rule=rule,
        statistic=statistic,
        boundary=_boundary(model, upper.count, upper.stated if shown else None),
        alpha_spent=outcome.alpha_spent,
        p_value=outcome.p_value,
        signal=outcome.signal,
        reason=upper.reason,
        critical=upper.count,
        alpha_allowed=upper.limit if rule == "spending" else None,
        boundary_below=below,
        own_p_value=own,
    )
    if lower:
        under = null.test_below(model.observed, lower.count, lower.limit)
        decision = _with_lower_side(plan, model, decision, lower, under)
    has_p_value = options.p_value == "every test" or decision.signal or position.final
    return decision if has_p_value else replace(decision, p_value=None)


def _with_lower_side(
    plan: Plan, model: CountModel, upper: CountDecision, edge: Edge, outcome: CountOutcome
) -> CountDecision:
    """The decision of both sides, from the `upper` one's and the `outcome` at the lower `edge`."""
    boundary = -math.inf
    if edge.count is not None:
        boundary, above = (_statistic(model, count, signed=True) for count in (edge.count, edge.count + 1))
        if edge.stated is not None and boundary <= edge.stated < above:
            boundary = edge.stated
    return replace(
        upper,
        alpha_spent=upper.alpha_spent + outcome.alpha_spent,
        p_value=rules.two_sided_p(plan, upper.p_value or 0.0, outcome.p_value),
        signal=upper.signal or outcome.signal,
        side="upper" if upper.signal else "lower" if outcome.signal else None,
        reason=upper.reason if edge.reason else "",
        alpha_allowed=None if upper.alpha_allowed is None else upper.alpha_allowed + edge.limit,
        lower_boundary=boundary,
        lower_alpha_spent=outcome.alpha_spent,
        lower_count=edge.count,
    )


def _statistic(model: CountModel, count: int, *, signed: bool) -> float:
    """The statistic of `count`. If `signed`, that of a deficit is negative."""
    return float(model.statistic(count)) - (float(model.deficit(count)) if signed else 0.0)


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
    if options.spends == "always" or not rules.has_shape(plan):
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
