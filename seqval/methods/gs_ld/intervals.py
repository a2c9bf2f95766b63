"""The sequential interval of GS LD, by the normal recursion on the boundaries that its looks recorded."""

from collections.abc import Sequence

from seqval.methods.cohort.arms import size_of
from seqval.methods.cohort.intervals import with_difference, with_ratio
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.normal_test import correlation_times, stage_of
from seqval.sequential.stagewise import is_due


def with_interval(plan: Plan, look: LookResult, history: Sequence[LookResult]) -> LookResult:
    """`look` with its sequential estimate and limits, if it ends the study."""
    if not is_due(look):
        return look
    tests = [past for past in history if past.boundary is not None]
    looks = [*tests, look]
    sizes = [float(size_of(one)) for one in looks]
    variances = [variance for one in looks if (variance := one.details.get("score_variance"))]
    *times, now = correlation_times(sizes, variances) if len(variances) == len(sizes) else sizes
    earlier = [stage_of(time, past) for time, past in zip(times, tests, strict=True)]
    if plan.weights_people:
        return with_difference(plan, look, now, earlier, wald=not plan.by_propensity)
    return with_ratio(plan, look, now, earlier)
