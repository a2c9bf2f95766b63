"""What the intervals of the count methods, and of GS LRT, share."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from seqval.boundaries.counts import Pmf
from seqval.estimators.likelihood import Estimate
from seqval.methods.counting.decision import state_of
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.count_interval import Stage, count_interval
from seqval.sequential.count_models import CountModel


def stages_of(model: CountModel, history: Sequence[LookResult]) -> list[Stage]:
    """The earlier looks, with the extents and critical counts that they recorded."""
    earlier = [state_of(look) for look in history]
    extents = model.extents(earlier).tolist()
    return [
        Stage(extent, look.critical, look.below.critical if look.below else None)
        for extent, look in zip(extents, earlier, strict=False)
    ]


def with_limits(plan: Plan, exact: Estimate, observed: int, whole: Callable[[float], Pmf]) -> Estimate:
    """The `exact` estimate, with mid-p limits if the plan asks. `whole` is the count's distribution at any ratio."""
    if plan.counts.limits == "exact" or exact.estimate is None:
        return exact
    near = exact.estimate if 0 < exact.estimate < math.inf else exact.lower or exact.upper
    found = count_interval(observed, 1.0, [], lambda ratio: [whole(ratio)], tail=0.025, near=near, mid_p=True)
    return Estimate(exact.estimate, found.lower, found.upper)
