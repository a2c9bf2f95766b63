"""The approximate sequential interval of GS IPTW."""

from collections.abc import Sequence

from seqval.methods.cohort.intervals import drawn_stages, with_difference
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.stagewise import is_due


def with_interval(plan: Plan, look: LookResult, history: Sequence[LookResult]) -> LookResult:
    """`look` with its sequential estimate and limits, if it ends the study."""
    return with_difference(plan, look, *drawn_stages(look, history)) if is_due(look) else look
