"""Operating characteristics of replicates, each with its Monte Carlo standard error.

The errors of means and proportions are those of Morris, White and Crowther (2019, Statistics in Medicine 38).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.stats import binom

from seqval.plan import Plan
from seqval.results import LookResult

#: A replicate of a sequential study: whether it signalled, and the look, time and size at its end.
ENDING = ("signal", "look", "time", "size")
Ending = tuple[float, float, float, float]


@dataclass(frozen=True)
class MonteCarloEstimate:
    """A simulated value and its Monte Carlo standard error. Either is None if too few replicates give it."""

    value: float | None
    error: float | None


def proportion(hits: ArrayLike) -> MonteCarloEstimate:
    """The share of true values."""
    values = np.asarray(hits, dtype=bool)
    if not values.size:
        return MonteCarloEstimate(None, None)
    share = float(values.mean())
    return MonteCarloEstimate(share, float(np.sqrt(share * (1 - share) / values.size)))


def mean(sample: ArrayLike) -> MonteCarloEstimate:
    """The mean."""
    values = np.asarray(sample, dtype=float)
    if values.size < 2:
        return MonteCarloEstimate(float(values[0]) if values.size else None, None)
    return MonteCarloEstimate(float(values.mean()), float(values.std(ddof=1) / np.sqrt(values.size)))


def quantile(sample: ArrayLike, level: float = 0.5) -> MonteCarloEstimate:
    """A quantile, with the exact bootstrap error of its order statistic (Maritz and Jarrett, 1978).

    That error assumes no density, which matters because estimates from a few cases take few values.
    """
    values = np.sort(np.asarray(sample, dtype=float))
    if values.size < 2:
        return MonteCarloEstimate(float(values[0]) if values.size else None, None)
    # A resample's k-th value is at most our i-th if k or more of its draws are.
    rank = max(1, int(np.ceil(level * values.size)))
    chance = np.diff(binom.sf(rank - 1, values.size, np.arange(values.size + 1) / values.size))
    error = np.sqrt(chance @ (values - chance @ values) ** 2)
    return MonteCarloEstimate(float(np.quantile(values, level)), float(error))


def robust_spread(sample: ArrayLike) -> MonteCarloEstimate:
    """The interquartile range over 1.35. Its error takes the quartiles' correlation as 1/3, its limit."""
    low, high = quantile(sample, 0.25), quantile(sample, 0.75)
    if low.value is None or high.value is None or low.error is None or high.error is None:
        return MonteCarloEstimate(None, None)
    variance = low.error**2 + high.error**2 - 2 * low.error * high.error / 3
    return MonteCarloEstimate((high.value - low.value) / 1.35, float(np.sqrt(variance)) / 1.35)


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    """How a log relative risk and its 95% interval behave.

    `coverage` is among the replicates that have limits, even unbounded ones. The rest is among those in which
    all is `finite`: `bias` and `width` are medians, and `spread` is the interquartile range over 1.35.
    """

    finite: MonteCarloEstimate
    coverage: MonteCarloEstimate
    bias: MonteCarloEstimate
    spread: MonteCarloEstimate
    width: MonteCarloEstimate


def accuracy(fits: NDArray[np.float64], relative_risk: float) -> Accuracy:
    """Summarise replicates whose columns are the log of the estimate and of its lower and upper limits."""
    finite = np.isfinite(fits).all(axis=1)
    estimate, lower, upper = (fits[finite] - np.log(relative_risk)).T
    limits = fits[~np.isnan(fits).any(axis=1), 1:] - np.log(relative_risk)
    return Accuracy(
        finite=proportion(finite),
        coverage=proportion((limits[:, 0] <= 0) & (limits[:, 1] >= 0)),
        bias=quantile(estimate),
        spread=robust_spread(estimate),
        width=quantile(upper - lower),
    )


@dataclass(frozen=True, kw_only=True)
class Characteristics:
    """How a sequential study behaves. `power` is the type I error where there is no effect.

    `time_to_signal` is the mean among studies that signal; `time_to_end` and `size_at_end` are means of all.
    `by_look` is the chance of a signal at or before each look.
    """

    replicates: int
    power: MonteCarloEstimate
    time_to_signal: MonteCarloEstimate
    time_to_end: MonteCarloEstimate
    size_at_end: MonteCarloEstimate
    by_look: tuple[MonteCarloEstimate, ...]


def characteristics(endings: NDArray[np.float64], looks: int = 0) -> Characteristics:
    """Summarise replicates whose columns are `ENDING`. `by_look` covers at least `looks` looks."""
    signal, look, time, size = endings[:, 0] > 0, endings[:, 1], endings[:, 2], endings[:, 3]
    last = max(looks, int(look.max()))
    return Characteristics(
        replicates=len(endings),
        power=proportion(signal),
        time_to_signal=mean(time[signal]),
        time_to_end=mean(time),
        size_at_end=mean(size),
        by_look=tuple(proportion(signal & (look <= number)) for number in range(1, last + 1)),
    )


def ending_of(plan: Plan, last: LookResult, size: float) -> Ending:
    """How a study ended whose `last` look had `size`. Its time is a study day, or without days that size."""
    return float(last.signal), last.look, plan.looks.days[last.look - 1] if plan.looks.days else size, size
