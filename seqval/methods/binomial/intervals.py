"""The exact sequential interval of the binomial method."""

from __future__ import annotations

from collections.abc import Sequence

from seqval.boundaries.counts import Pmf
from seqval.methods.counting.decision import state_of
from seqval.methods.counting.intervals import stages_of
from seqval.methods.counting.periods import Periods
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.count_interval import binomial_sum, count_interval
from seqval.sequential.count_models import Binomial
from seqval.sequential.stagewise import is_due, recorded


def with_interval(plan: Plan, look: LookResult, history: Sequence[LookResult], seen: Periods) -> LookResult:
    """`look` with its sequential estimate and limits, if it ends the study."""
    if not is_due(look):
        return look
    model = Binomial(int(seen.cases.sum()), (seen.cases + seen.controls).astype(int), seen.ratio)
    added = model.added_by([state_of(past) for past in history])

    def increments(ratio: float) -> list[Pmf]:
        return [binomial_sum(events, 1 / (1 + z), ratio) for events, z in added]

    stages = stages_of(model, history)
    found = count_interval(
        model.observed, model.extent, stages, increments, tail=rules.tails(plan), near=look.estimate
    )
    return recorded(plan, look, found, null=plan.counts.null_ratio, exact=True)
