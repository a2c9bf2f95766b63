"""The exact sequential interval of GS LRT."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from seqval.methods.counting.decision import state_of
from seqval.methods.counting.intervals import stages_of
from seqval.methods.gs_lrt.model import MatchedModel
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.count_interval import count_interval
from seqval.sequential.stagewise import is_due, recorded


def with_interval(
    plan: Plan, look: LookResult, history: Sequence[LookResult], model: MatchedModel
) -> LookResult:
    """`look` with its sequential estimate and limits of the odds ratio, if it ends the study."""
    if not is_due(look):
        return look
    increments = partial(model.increments, [state_of(past) for past in history])
    stages = stages_of(model, history)
    found = count_interval(
        model.observed, model.extent, stages, increments, tail=rules.tails(plan), near=look.estimate
    )
    return recorded(plan, look, found, null=1.0, exact=True)
