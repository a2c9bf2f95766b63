"""The stage-wise estimate and limits of the mean of a normal statistic with independent increments."""

from __future__ import annotations

import math
from collections.abc import Sequence

from scipy.special import ndtri

from seqval.boundaries.normal import LEAST_GROWTH, Path, path_through, spending_boundary
from seqval.sequential.stagewise import Chances, invert

#: A look's information, and its boundary on the scale of z.
NormalStage = tuple[float, float]

_LOWEST = -6.0  # a study that ends below this z has no chance to speak of to have signalled


def normal_interval(
    z: float, information: float, earlier: Sequence[NormalStage], *, tail: float
) -> tuple[float, float, float]:
    """The median-unbiased mean of a statistic that ends at `z`, with its limits.

    >>> [round(mean, 3) for mean in normal_interval(2.5, 1.0, [], tail=0.025)]
    [2.5, 0.54, 4.46]
    """
    stages = [stage for stage in _growing(earlier, information) if math.isfinite(stage[1])]
    if not stages or z < _LOWEST:
        return z, z + float(ndtri(tail)), z - float(ndtri(tail))
    before = path_through(stages)
    path = before.after(information, z)

    def chances(mean: float) -> Chances:
        # The second term counts only where z lies beyond the range of the recursion.
        above = max(one.signalled(mean / math.sqrt(information)) for one in (path, before))
        return Chances(1 - above, 0.0, above)

    return invert(chances, tail, min(z, stages[-1][1]), 1.0)


def stages_spending(spent: Sequence[tuple[float, float]], information: float) -> list[NormalStage]:
    """The normal boundaries that spend what earlier looks did. Each gives its information and cumulative alpha."""
    path, log_before, stages = Path(), -math.inf, []
    for time, alpha in _growing(spent, information):
        if alpha > 0 and math.log(alpha) > log_before:
            stages.append((time, spending_boundary(path, time, log_before, math.log(alpha))))
            path, log_before = path.after(*stages[-1]), math.log(alpha)
    return stages


def _growing(looks: Sequence[tuple[float, float]], information: float) -> list[tuple[float, float]]:
    """The looks that had some information, and less than every later one."""
    kept = []
    for time, value in reversed(looks):
        if 0 < time < information * (1 - LEAST_GROWTH):
            kept.append((information := time, value))
    return kept[::-1]
