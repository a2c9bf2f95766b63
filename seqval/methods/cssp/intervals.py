"""The exact sequential interval of CSSP."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

from seqval.boundaries.counts import Pmf
from seqval.methods.cssp.cases import Cases
from seqval.methods.cssp.exact import CsspDetails, first_held
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.count_interval import Stage, binomial_sum, count_interval
from seqval.sequential.decision import RuleDetails
from seqval.sequential.stagewise import is_due, recorded


def with_interval(plan: Plan, look: LookResult, history: Sequence[LookResult], cases: Cases) -> LookResult:
    """`look` with its sequential estimate and limits, if it ends the study."""
    if not is_due(look):
        return look
    earlier = [CsspDetails.of(past) for past in history]
    held, _ = first_held(cases, earlier)
    *extents, extent = accumulate(sum(n for n, _ in rows) for rows in held)
    stages = [
        Stage(so_far, CsspDetails.of(past).critical, RuleDetails.of(past).lower_count)
        for so_far, past in zip(extents, history, strict=True)
    ]

    def increments(ratio: float) -> list[Pmf]:
        return [binomial_sum([n for n, _ in rows], [share for _, share in rows], ratio) for rows in held]

    observed = look.events_exposed or 0
    found = count_interval(observed, extent, stages, increments, tail=rules.tails(plan), near=look.estimate)
    return recorded(plan, look, found, null=1.0, exact=True)
