"""A count that grows by independent steps and stops on reaching critical counts that are fixed in advance.

The distribution of the count among paths that have not stopped is convolved with each step's. Tails below
1e-20 are dropped, which keeps a step's cost near the square root of the count.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from seqval.arrays import Floats, Ints

#: A distribution on whole numbers: its first value, and the probabilities from there on.
Span = tuple[int, Floats]

_NEGLIGIBLE = 1e-20
_BLOCK = 128  # steps whose probabilities are computed in one array


def reach(variance: float) -> float:
    """The distance from its mean that a Poisson or binomial count passes with negligible probability."""
    return 9.5 * variance**0.5 + 13


def poisson_steps(means: Floats) -> Iterator[Span]:
    """The distributions of Poisson counts with these means."""
    for first in range(0, len(means), _BLOCK):
        mean = means[first : first + _BLOCK]
        width = reach(mean.max())
        lows = np.maximum(mean - width, 0).astype(np.int64)
        counts = lows[:, None] + np.arange(int(min(mean.max(), width) + width) + 2)
        mass = np.exp(xlogy(counts, mean[:, None]) - mean[:, None] - gammaln(counts + 1))
        mass /= mass.sum(axis=1, keepdims=True)
        ends = mass.shape[1] - (mass[:, ::-1] > _NEGLIGIBLE).argmax(axis=1)
        for low, row, end in zip(lows.tolist(), mass, ends.tolist(), strict=True):
            yield low, row[:end]


def binomial_steps(sizes: Ints, probability: float) -> Iterator[Span]:
    """The distributions of binomial counts out of these sizes."""
    known: dict[int, Span] = {}
    for size in sizes.tolist():
        if size not in known:
            mean, width = size * probability, reach(size * probability * (1 - probability))
            counts = np.arange(max(int(mean - width), 0), min(int(mean + width) + 1, size) + 1)
            log_mass = xlogy(counts, probability) + xlog1py(size - counts, -probability)
            log_mass -= gammaln(counts + 1) + gammaln(size - counts + 1)
            mass = np.exp(log_mass - log_mass.max())
            known[size] = int(counts[0]), mass / mass.sum()
        yield known[size]


def summed(steps: Iterable[Span]) -> Span:
    """The distribution of the sum of these steps."""
    low, mass = 0, np.ones(1)
    for shift, step in steps:
        low, mass = _trimmed(low + shift, np.convolve(mass, step))
    return low, mass


def stopped(steps: Iterable[Span], critical: Ints) -> Iterator[Span]:
    """After each step, the part of the count's distribution that stops there, by reaching its critical count."""
    return (above for above, _ in _stopped(steps, critical.tolist(), [-1] * len(critical)))


def stopping_by_side(steps: Iterable[Span], critical: Ints, lower: Ints) -> tuple[Floats, Floats]:
    """The probabilities of stopping at each step with at least `critical`, and with at most `lower` (-1: never)."""
    parts = [(mass.sum(), below) for (_, mass), below in _stopped(steps, critical.tolist(), lower.tolist())]
    above, below = np.array(parts).reshape(-1, 2).T
    return above, below


def _stopped(steps: Iterable[Span], critical: list[int], lower: list[int]) -> Iterator[tuple[Span, float]]:
    low, mass = 0, np.ones(1)
    for number, ((shift, step), count, floor) in enumerate(zip(steps, critical, lower, strict=True)):
        if not len(mass):
            yield (count, mass), 0.0
            continue
        low, mass = low + shift, np.convolve(mass, step)
        cut = max(count - low, 0)
        above, mass, below = (low + cut, mass[cut:]), mass[:cut], 0.0
        if floor >= low:
            low, mass, below = floor + 1, mass[floor + 1 - low :], float(mass[: floor + 1 - low].sum())
        yield above, below
        if len(step) > 40 or number % 16 == 15:
            low, mass = _trimmed(low, mass)


def _trimmed(low: int, mass: Floats) -> Span:
    kept = np.flatnonzero(mass > _NEGLIGIBLE)
    first, end = (int(kept[0]), int(kept[-1]) + 1) if len(kept) else (0, 0)
    return low + first, mass[first:end]


def stopping_probabilities(steps: Iterable[Span], critical: Ints) -> Floats:
    """The probability of stopping at each step."""
    return stopping_by_side(steps, critical, np.full(len(critical), -1))[0]


def probability_of_stopping(steps: Iterable[Span], critical: Ints) -> float:
    """The probability of stopping at all."""
    return min(
        float(np.concatenate([np.zeros(1), *(mass for _, mass in stopped(steps, critical))]).sum()), 1.0
    )
