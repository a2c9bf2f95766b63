"""The sequential boundary from permuted statistics (Cook et al., 2013, VI.A.3 and VI.B.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

#: Statistics this close (relatively, above 1) are ties. Rounding moves them by about 1e-12.
TIE = 1e-7


@dataclass(frozen=True)
class Kept:
    """An earlier look: its boundary (None if it made no test), and how many draws had crossed by then."""

    boundary: float | None
    crossed: int


def allowance(alpha: float, draws: int) -> int:
    """How many draws may cross. The observed data count as one more draw, and take one of the places."""
    return math.floor(alpha * (draws + 1) + 1e-9) - 1


class Survivors:
    """The permuted statistics `null` (draws by looks), once the `earlier` looks' boundaries have been applied.

    With the data unchanged, the draws that cross an earlier boundary are those that crossed it then. Revised data
    can lift a large block of tied draws over an old boundary, although the alpha that was spent cannot change.
    So no more draws are removed at an earlier look than crossed there at the time: the most extreme ones.
    """

    def __init__(self, null: Floats, earlier: Sequence[Kept]) -> None:
        self.draws, self.crossed = len(null), 0
        alive = np.ones(len(null), dtype=bool)
        for values, look in zip(null.T, earlier, strict=False):
            if look.boundary is not None:
                crossing = alive & (values >= look.boundary)
                if crossing.sum() > look.crossed - self.crossed:
                    crossing &= values >= _above(_largest(values[crossing], look.crossed - self.crossed))
                alive &= ~crossing
            self.crossed = look.crossed
        self._ahead = null[alive, len(earlier) :]

    def boundary(self, alpha: float, shape: Floats) -> tuple[float, int]:
        """This look's boundary, and the number of draws that have crossed once it is applied.

        `shape` holds u for this look and any later ones. The boundary is the lowest a u at which these looks
        keep within `alpha`, lifted clear of ties, and above 0. It is infinite if `alpha` allows no draw.
        """
        left = allowance(alpha, self.draws) - self.crossed
        if left < 0:
            return math.inf, self.crossed
        highest = (self._ahead[:, : len(shape)] / shape).max(axis=1)
        boundary = _above(max(_largest(highest, left), 0.0) * shape[0])
        return boundary, self.crossed + int((self._ahead[:, 0] >= boundary).sum())

    def p_value(self, observed: float, *, two_sided: bool = False) -> float:
        """The share of draws, the observed one among them, that crossed earlier or are as extreme now."""
        values, value = (
            (np.abs(self._ahead[:, 0]), abs(observed)) if two_sided else (self._ahead[:, 0], observed)
        )
        return min((1 + self.crossed + at_least(values, value)) / (self.draws + 1), 1.0)


def at_least(values: Floats, observed: float) -> int:
    """How many of `values` are at or above `observed`, ties included."""
    return int((values + TIE * np.maximum(1, np.abs(values)) > observed).sum())


def _largest(values: Floats, above: int) -> float:
    """The value that has `above` others above it."""
    return float(np.partition(values, len(values) - 1 - above)[len(values) - 1 - above])


def _above(value: float) -> float:
    """Just clear of every tie with `value`; rounded, so that the order of summation does not show."""
    return float(f"{value + TIE * max(1.0, abs(value)):.10g}")
