"""The sequential boundary from permuted statistics (Cook et al., 2013, VI.A.3 and VI.B.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seqval.arrays import Floats

#: Statistics this close (relatively, above 1) are ties. Rounding moves them by about 1e-12.
TIE = 1e-7


@dataclass(frozen=True)
class PermutationBoundary:
    """A look's boundary, the cumulative alpha that it spends, and how many draws are removed by its end."""

    boundary: float
    alpha_spent: float
    removed: int


def allowance(alpha: float, draws: int) -> int:
    """How many draws may cross. The observed data count as one more draw, and take one of the places."""
    return math.floor(alpha * (draws + 1) + 1e-9) - 1


class Survivors:
    """The permuted statistics `null` (draws by looks), of a study at level `alpha`, less those removed earlier.

    `removed` is the cumulative number at each earlier look; they were its most extreme draws. With the data
    unchanged these are the same draws again. Revised data could lift a large block of tied draws over an old
    boundary, although the alpha that was spent cannot change, which is why the count is kept and not the cut.
    """

    def __init__(self, null: Floats, removed: Sequence[int], alpha: float) -> None:
        self.draws, self.removed = len(null), 0
        self._most = allowance(alpha, self.draws)
        alive = np.ones(len(null), dtype=bool)
        for values, so_far in zip(null.T, removed, strict=False):
            if so_far > self.removed:
                alive &= values < _above(_largest(values[alive], so_far - self.removed))
            self.removed = so_far
        self._ahead = null[alive, len(removed) :]

    def boundary(self, spendable: float, shape: Floats) -> PermutationBoundary | None:
        """This look's boundary; None if the alpha `spendable` so far has no place left for the observed data.

        `shape` holds u for this look and any later ones. The boundary is the lowest a u at which these looks
        keep within it, lifted clear of ties, and above 0.

        Observed data that do not signal leave their place to the next draw in line, so that draw is removed too
        if it is this look's. Otherwise each look would spend up to one draw's share without counting it. One
        place is always kept for the looks to come.
        """
        allowed = allowance(spendable, self.draws)
        if allowed < self.removed:
            return None
        now = self._ahead[:, 0]
        highest = (self._ahead[:, : len(shape)] / shape).max(axis=1)
        boundary, next_in_line = (
            _above(max(_largest(highest, above), 0.0) * shape[0])
            for above in (allowed - self.removed, min(allowed - self.removed + 1, len(highest) - 1))
        )
        crossed, removed = (self.removed + int((now >= cut).sum()) for cut in (boundary, next_in_line))
        return PermutationBoundary(
            boundary, (crossed + 1) / (self.draws + 1), removed if removed <= self._most else crossed
        )

    def fixed(self, boundary: float) -> PermutationBoundary:
        """This look with a given `boundary`. Its alpha is the share of the draws that have crossed so far."""
        crossed = self.removed + int((self._ahead[:, 0] >= boundary).sum())
        tested = crossed > 0 or math.isfinite(boundary)
        return PermutationBoundary(boundary, min((crossed + tested) / (self.draws + 1), 1.0), crossed)

    @property
    def exhausted(self) -> bool:
        """Whether alpha allows no more draws to be removed."""
        return self.removed >= self._most

    def could_signal(self, observed: float, later: int) -> bool:
        """Whether any boundary within alpha could be reached by `observed`, `later` looks after this one."""
        return self.removed + at_least(self._ahead[:, later], observed) <= self._most

    def must_signal(self, observed: float, later: int) -> bool:
        """Whether `observed` reaches any boundary that a final look could have, `later` looks after this one."""
        return not at_least(np.append(self._ahead[:, later], 0.0), observed)

    def p_value(self, observed: float, *, two_sided: bool = False) -> float:
        """The share of draws, the observed one among them, that left earlier or are as extreme now."""
        values, value = (
            (np.abs(self._ahead[:, 0]), abs(observed)) if two_sided else (self._ahead[:, 0], observed)
        )
        return min((1 + self.removed + at_least(values, value)) / (self.draws + 1), 1.0)


def significant(values: Floats, threshold: float) -> float:
    """The least positive statistic whose p-value among one look's permuted `values` is below `threshold`."""
    above = math.ceil(threshold * (len(values) + 1) - 1e-9) - 2
    return math.inf if above < 0 else _above(max(_largest(values, above), 0.0))


def at_least(values: Floats, observed: float) -> int:
    """How many of `values` are at or above `observed`, ties included."""
    return int((values + TIE * np.maximum(1, np.abs(values)) > observed).sum())


def _largest(values: Floats, above: int) -> float:
    """The value that has `above` others above it."""
    return float(np.partition(values, len(values) - 1 - above)[len(values) - 1 - above])


def _above(value: float) -> float:
    """Just clear of every tie with `value`; rounded, so that the order of summation does not show."""
    return float(f"{value + TIE * max(1.0, abs(value)):.10g}")
