"""The stage-wise estimate and limits of the mean of a normal statistic with independent increments."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate

from scipy.special import ndtri

from seqval.boundaries.normal import LEAST_GROWTH, Path, path_through, spending_boundary
from seqval.sequential.stagewise import Chances, Tail, each_tail, invert

#: A look's information, and its boundary on the scale of z; then its lower boundary, if it has two sides.
NormalStage = tuple[float, ...]

_LOWEST = -6.0  # a study that ends below this z has no chance to speak of to have signalled


def normal_interval(
    z: float, information: float, earlier: Sequence[NormalStage], *, tail: Tail
) -> tuple[float, float, float]:
    """The median-unbiased mean of a statistic that ends at `z`, with its limits.

    >>> [round(mean, 3) for mean in normal_interval(2.5, 1.0, [], tail=0.025)]
    [2.5, 0.54, 4.46]
    """
    stages = [stage for stage in _growing(earlier, information) if any(map(math.isfinite, stage[1:]))]
    if stages and len(stages[0]) > 2:
        return _two_sided(z, information, stages, tail)
    if not stages or z < _LOWEST:
        low, high = each_tail(tail)
        return z, z + float(ndtri(low)), z - float(ndtri(high))
    before = path_through(stages)
    path = before.after(information, z)

    def chances(mean: float) -> Chances:
        # The second term counts only where z lies beyond the range of the recursion.
        above = max(one.signalled(mean / math.sqrt(information)) for one in (path, before))
        return Chances(1 - above, 0.0, above)

    return invert(chances, tail, min(z, stages[-1][1]), 1.0)


def _two_sided(
    z: float, information: float, stages: Sequence[NormalStage], tail: Tail
) -> tuple[float, float, float]:
    """The outcomes above the observed one are those that first reach an upper boundary, or `z` at the last look."""
    paths = list(accumulate(stages, lambda path, stage: path.after(*stage), initial=Path()))
    edges = [*(stage[:2] for stage in stages), (information, z)]

    def chances(mean: float) -> Chances:
        drift = mean / math.sqrt(information)
        above = sum(path.crossing(time, edge, drift) for path, (time, edge) in zip(paths, edges, strict=True))
        return Chances(1 - above, 0.0, above)

    return invert(chances, tail, min(max(z, stages[-1][2]), stages[-1][1]), 1.0)


def stages_spending(spent: Sequence[tuple[float, float]], information: float) -> list[NormalStage]:
    """The normal boundaries that spend what earlier looks did. Each gives its information and cumulative alpha."""
    path, log_before, stages = Path(), -math.inf, list[NormalStage]()
    for time, alpha in _growing(spent, information):
        if alpha > 0 and math.log(alpha) > log_before:
            stages.append((time, spending_boundary(path, time, log_before, math.log(alpha))))
            path, log_before = path.after(*stages[-1]), math.log(alpha)
    return stages


def _growing(looks: Sequence[NormalStage], information: float) -> list[NormalStage]:
    """The looks that had some information, and less than every later one."""
    kept = []
    for time, *values in reversed(looks):
        if 0 < time < information * (1 - LEAST_GROWTH):
            kept.append((information := time, *values))
    return kept[::-1]
