"""Finding the smallest critical value whose type I error is at most alpha."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from seqval.arrays import Floats, Ints

#: Stands for a critical value of zero: any excess over the expected count reaches it.
ANY_EXCESS = 1e-9


def first_passing(excess: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """A point within `tolerance` above where `excess` turns from positive to not, by a root or by a jump."""
    passing = [high]

    def noted(point: float) -> float:
        value = excess(point)
        if value <= 0:
            passing.append(point)
        return value

    brentq(noted, low, high, xtol=tolerance, maxiter=500)
    return min(passing)


def smooth_critical_value(error: Callable[[float], float], alpha: float) -> float | None:
    """The critical value of a statistic with a continuous range; None if even `ANY_EXCESS` holds alpha.

    Where the error jumps past alpha, the value is rounded up to six decimals, so that it is safe as printed.
    """
    excess = _log_excess(error, alpha)
    bracket = _bracket(excess, alpha)
    if bracket is None:
        return None
    value = first_passing(excess, *bracket, tolerance=1e-10)
    return value if excess(value) > -1e-7 else math.ceil(value * 1e6) / 1e6


@dataclass(frozen=True)
class CountLooks:
    """Looks at a count. `statistic(counts, looks)` is divided by the boundary's shape and rises with the count.

    `most` is the largest count that each look can hold.
    """

    statistic: Callable[[Ints, Ints], Floats]
    most: Ints
    min_events: int

    def critical_counts(self, value: float) -> Ints:
        """At each look, the least count whose statistic reaches `value`; `most + 1` if there is none."""
        looks = np.arange(len(self.most))
        high = self.most + 1
        low = np.minimum(self.min_events, high)
        while (open_ := low < high).any():
            middle = np.minimum((low + high) // 2, self.most)
            reached = self.statistic(middle, looks) >= value
            high = np.where(open_ & reached, middle, high)
            low = np.where(open_ & ~reached, middle + 1, low)
        return high

    def attainable(self, low: float, high: float) -> Floats:
        """The values from `low` up to but not including `high` that the statistic can take, in order."""
        first = self.critical_counts(low)
        number = self.critical_counts(high) - first
        looks = np.repeat(np.arange(len(first)), number)
        offsets = np.arange(number.sum()) - np.repeat(np.cumsum(number) - number, number)
        return np.unique(self.statistic(first[looks] + offsets, looks))

    def least(self) -> float:
        """The least positive value that the statistic can take, or `ANY_EXCESS` if it can take none."""
        counts = self.critical_counts(ANY_EXCESS)
        looks = np.flatnonzero(counts <= self.most)
        return float(self.statistic(counts[looks], looks).min()) if len(looks) else ANY_EXCESS

    def largest_too_low(self, error: Callable[[Ints], float], alpha: float) -> float | None:
        """The largest attainable value that, as the critical value, errs more than alpha; None if none does."""
        return largest_too_low([self], lambda value: error(self.critical_counts(value)), alpha)


def largest_too_low(
    sides: Sequence[CountLooks], error: Callable[[float], float], alpha: float
) -> float | None:
    """The largest value that any of the `sides` can attain and whose `error` is above alpha; None if none is."""
    excess = _log_excess(error, alpha)
    bracket = _bracket(excess, alpha)
    if bracket is None:
        return None
    values = np.unique(np.concatenate([side.attainable(*bracket) for side in sides]))
    low, high = 0, len(values)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if excess(values[middle]) > 0 else (low, middle)
    return float(values[low])


def _log_excess(error: Callable[[float], float], alpha: float) -> Callable[[float], float]:
    """log(error / alpha), remembered. On a likelihood-ratio scale it is nearly a line of slope -1."""
    known: dict[float, float] = {}

    def excess(value: float) -> float:
        if value not in known:
            # An error that equals alpha, as 1/32 can, must not fail by rounding.
            known[value] = math.log(max(error(value) / alpha, 1e-30)) - 1e-13
        return known[value]

    return excess


def _bracket(excess: Callable[[float], float], alpha: float) -> tuple[float, float] | None:
    value, stride = -math.log(alpha), 0.02
    too_low = excess(value) > 0
    while True:
        step = min(1.2 * abs(excess(value)), 2.0) + stride
        moved = value + step if too_low else max(value - step, ANY_EXCESS)
        if (excess(moved) > 0) != too_low:
            return min(value, moved), max(value, moved)
        if moved == ANY_EXCESS:
            return None
        value, stride = moved, 3 * stride
