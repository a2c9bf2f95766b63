"""Operating characteristics of replicates, each with its Monte Carlo standard error.

The errors of means and proportions are those of Morris, White and Crowther (2019, Statistics in Medicine 38).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.stats import binom

#: A replicate of a sequential study: whether it signalled, and the look, time and size at its end.
ENDING = ("signal", "look", "time", "size")


@dataclass(frozen=True)
class Estimate:
    """A simulated value and its Monte Carlo standard error. Either is None if too few replicates give it."""

    value: float | None
    error: float | None


def proportion(hits: ArrayLike) -> Estimate:
    """The share of true values."""
    values = np.asarray(hits, dtype=bool)
    if not values.size:
        return Estimate(None, None)
    share = float(values.mean())
    return Estimate(share, float(np.sqrt(share * (1 - share) / values.size)))


def mean(sample: ArrayLike) -> Estimate:
    """The mean."""
    values = np.asarray(sample, dtype=float)
    if values.size < 2:
        return Estimate(float(values[0]) if values.size else None, None)
    return Estimate(float(values.mean()), float(values.std(ddof=1) / np.sqrt(values.size)))


def quantile(sample: ArrayLike, level: float = 0.5) -> Estimate:
    """A quantile, with the exact bootstrap error of its order statistic (Maritz and Jarrett, 1978).

    That error assumes no density, which matters because estimates from a few cases take few values.
    """
    values = np.sort(np.asarray(sample, dtype=float))
    if values.size < 2:
        return Estimate(float(values[0]) if values.size else None, None)
    # A resample's k-th value is at most our i-th if k or more of its draws are.
    rank = max(1, int(np.ceil(level * values.size)))
    chance = np.diff(binom.sf(rank - 1, values.size, np.arange(values.size + 1) / values.size))
    error = np.sqrt(chance @ (values - chance @ values) ** 2)
    return Estimate(float(np.quantile(values, level)), float(error))


@dataclass(frozen=True, kw_only=True)
class Characteristics:
    """How a sequential study behaves. `power` is the type I error where there is no effect.

    `time_to_signal` is the mean among studies that signal; `time_to_end` and `size_at_end` are means of all.
    `by_look` is the chance of a signal at or before each look.
    """

    replicates: int
    power: Estimate
    time_to_signal: Estimate
    time_to_end: Estimate
    size_at_end: Estimate
    by_look: tuple[Estimate, ...]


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
