"""The exact sequential interval of the Poisson method."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seqval.boundaries.counts import Pmf, poisson_pmf
from seqval.methods.counting.details import CountDetails
from seqval.methods.counting.intervals import stages_of
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.count_interval import count_interval
from seqval.sequential.count_models import MAX_EVENTS, Poisson
from seqval.sequential.stagewise import is_due, recorded


def with_interval(plan: Plan, look: LookResult, history: Sequence[LookResult]) -> LookResult:
    """`look` with its sequential estimate and limits, if it ends the study."""
    now, null = CountDetails.of(look), plan.counts.null_ratio
    if not is_due(look) or now.count > 2 * MAX_EVENTS:  # The test limits only the expected count.
        return look
    stages = stages_of(Poisson(now.count, now.extent), history)
    expected = np.diff([0, *(stage.extent for stage in stages), now.extent]) / null

    def increments(ratio: float) -> list[Pmf]:
        return [poisson_pmf(ratio * mean) for mean in expected.tolist()]

    near = (now.count + 0.5) / expected.sum()
    found = count_interval(now.count, now.extent, stages, increments, tail=rules.tails(plan), near=near)
    return recorded(plan, look, found, null=null, exact=True)
