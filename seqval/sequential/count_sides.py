"""The counts at which a look stops under a protocol's own rules: thresholds, a p-value threshold, and a lower side."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seqval.boundaries.counts import Null, count_reaching
from seqval.plan import Plan
from seqval.sequential import rules
from seqval.sequential.budget import NONE_LISTED, budget_of
from seqval.sequential.count_models import CountModel, CountState
from seqval.sequential.schedule import Position


@dataclass(frozen=True)
class Edge:
    """One side's signalling `count`, the cumulative alpha that chose it, and the boundary that the plan states.

    `reason` says why the plan allows no count.
    """

    count: int | None
    limit: float = 1.0
    stated: float | None = None
    reason: str = ""


def spending_edge(plan: Plan, position: Position, null: Null, least: int, target: float | None) -> Edge:
    """The least count, from `least` up, that the upper side's budget affords."""
    budget = budget_of(plan, position, target)
    if budget.overdrawn or budget.withheld:
        return Edge(None, budget.limit, reason=budget.why_none)
    return Edge(null.affordable(budget.limit, least), budget.limit)


def self_paced_edge(plan: Plan, position: Position, null: Null, least: int) -> Edge:
    """The same where the count is itself the study's size: the least that its own budget affords.

    The observed count must not set the budget, or the look would record less alpha than its test takes.
    """

    def limit(count: int) -> float:
        return budget_of(plan, position.schedule.position(count, position.history)).limit

    def affords(count: int) -> bool:
        return 0 < limit(count) * (1 + 1e-12) >= null.spent + null.tail(count)

    count = bisect_left(range(null.most + 1), True, least, key=affords)
    return Edge(count, limit(count)) if count <= null.most else Edge(None, limit(null.most))


def spending_edge_below(plan: Plan, position: Position, model: CountModel, null: Null) -> Edge:
    """The greatest count that the lower side's budget affords."""
    budget = budget_of(plan, position, below=True)
    if budget.overdrawn or budget.withheld:
        return Edge(None, budget.limit, reason=budget.why_none)
    return Edge(_a_deficit(model, null.affordable_below(budget.limit)), budget.limit)


def fixed_edges(
    plan: Plan, position: Position, model: CountModel, earlier: Sequence[CountState], null: Null, least: int
) -> tuple[Edge, Edge | None, float | None]:
    """Each side under thresholds or a p-value threshold; and with the latter, the look's own p-value.

    Whatever the plan states, a count signals a raised risk only above the expected one, and a lower risk only below it.
    """
    rule, most, own = rules.rule_of(plan), model.largest or null.most, None
    assert rule.upper
    if rule.kind == "p_threshold":
        alone = model.null([look._replace(critical=None, alpha_spent=0.0, below=None) for look in earlier])
        upper = Edge(alone.significant(rule.p_threshold, mid_p=rule.mid_p))
        lower = Edge(alone.significant_below(rule.p_threshold, mid_p=rule.mid_p)) if rule.lower else None
        own = _own_p_value(alone, model.observed, mid_p=rule.mid_p, both=bool(rule.lower))
    else:
        high = rules.threshold(rule.upper, position.step)
        low = rules.threshold(rule.lower, position.step) if rule.lower else None
        upper = lower = Edge(None, reason=NONE_LISTED)
        if high is not None:
            by_count = rule.scale == "count"
            upper = (
                Edge(int(high))
                if by_count
                else Edge(count_reaching(model.statistic, high, most), stated=high)
            )
        if low is not None:
            lower = Edge(int(low)) if rule.scale == "count" else Edge(_falling_to(model, low), stated=-low)
        lower = lower if rule.lower else None
    if upper.count is not None:
        count = max(upper.count, least, math.floor(model.expected + 1e-9) + 1)
        upper = replace(upper, count=count if count <= most else None)
    return upper, lower and replace(lower, count=_a_deficit(model, lower.count)), own


def _own_p_value(alone: Null, observed: int, *, mid_p: bool, both: bool) -> float:
    """The one-sided p-value that ignores the other looks; of two sides, the smaller."""
    tails = [(alone.tail(observed), alone.tail(observed + 1))]
    if both:
        tails.append((alone.tail_below(observed), alone.tail_below(observed - 1)))
    return min(max(min((at + beyond) / 2 if mid_p else at for at, beyond in tails), 1e-50), 1.0)


def _falling_to(model: CountModel, value: float) -> int | None:
    """The greatest count whose deficit has a statistic of at least `value`."""
    top = math.floor(model.expected)
    short = count_reaching(lambda short: model.deficit(top - np.asarray(short)), value, top)
    return None if short is None else top - short


def _a_deficit(model: CountModel, count: int | None) -> int | None:
    if count is None:
        return None
    count = min(count, math.ceil(model.expected - 1e-9) - 1)
    return count if count >= 0 else None
