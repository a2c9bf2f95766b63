"""Exact boundaries on a cumulative count, look by look.

The null distribution of the count is carried from look to look: add the look's increment, then take away the
studies that signal. A pmf is an array of the probabilities of 0, 1, 2, ... A critical count of None means
that nothing signals. Error spending takes one call a look:

>>> first = spend([binomial_pmf(10, 0.5)], [], observed=6, target=0.01)
>>> first.critical, first.signal
(10, False)
>>> spend([binomial_pmf(10, 0.5)] * 2, [first], observed=16, target=0.02).signal
True

**A lower boundary.** A two-sided test also stops at a count that is at most its `lower` count. Each side has its
own target and its own carry-over, and both counts are chosen before either stops a study:

>>> null = Null.start().add(binomial_pmf(20, 0.5))
>>> null.affordable_below(0.0125), null.affordable(0.0125)
(4, 16)
>>> null.stop(16).stop_below(4).add(binomial_pmf(20, 0.5)).affordable_below(0.0177)
12

**Revised data.** Earlier looks are never tested again: their critical counts and the alpha recorded for them
stand, and only the rest can be spent. The null distribution is rebuilt from the increments given now. An
earlier look takes from it the counts that reach its critical count, highest first, but never more probability
than it recorded. So a revision cannot use up alpha. Where data only arrived late, give earlier looks the
increments that they tested and the present look all the rest: the calculation is then still exact.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln, xlog1py, xlogy

from seqval.errors import ArgumentError
from seqval.estimators.likelihood import log_choose

Pmf = NDArray[np.float64]
Statistic = Callable[[ArrayLike], NDArray[np.float64]]

_NEGLIGIBLE = 1e-50  # probabilities below this are dropped from the ends of a distribution
_RUN = 32
_ROUNDING = 1e-12  # relative; values that differ by less are equal


class EarlierLook(Protocol):
    """What the recursion needs of an earlier look. `CountOutcome` serves."""

    @property
    def critical(self) -> int | None: ...
    @property
    def alpha_spent(self) -> float: ...


class CountOutcome(NamedTuple):
    """A look's test. `alpha_spent` is cumulative.

    `p_value` orders results by stage: the alpha of earlier looks, plus the null probability of passing them
    and reaching at least the observed count. It is at most `alpha_spent` when the look signals.
    """

    critical: int | None
    alpha_spent: float
    p_value: float
    signal: bool


@dataclass(frozen=True, slots=True)
class Null:
    """The null probability of each cumulative count, from `least` up, with no signal so far.

    `most` is the largest count that the increments allow, and `spent` is the alpha of the looks already made.
    That is the upper boundary's alone: a lower boundary's is `spent_below`.
    """

    mass: Pmf
    least: int
    most: int
    spent: float
    spent_below: float = 0.0

    @classmethod
    def start(cls) -> Null:
        """Before any data."""
        return cls(np.ones(1), 0, 0, 0.0)

    def add(self, increment: Pmf) -> Null:
        """After an independent `increment`."""
        mass, least = _trim(increment)
        mass, shift = _trim(np.convolve(self.mass, mass))
        most = self.most + len(increment) - 1
        return Null(mass, self.least + least + shift, most, self.spent, self.spent_below)

    def tail(self, count: int | None) -> float:
        """The probability of no signal so far and at least `count`."""
        return 0.0 if count is None else float(self.mass[max(count - self.least, 0) :].sum())

    def stop(self, critical: int | None, recorded: float | None = None) -> Null:
        """After a test at `critical`. `recorded` is that look's cumulative alpha, which stands."""
        taken = self.tail(critical)
        spent = self.spent + taken if recorded is None else max(recorded, self.spent)
        if critical is None:
            mass = self.mass
        elif self.spent + taken <= spent * (1 + 1e3 * _ROUNDING):
            mass = self.mass[: max(critical - self.least, 0)]
        else:
            mass = np.clip(self._tails() - (spent - self.spent), 0.0, self.mass)
        return Null(mass if mass.size else np.zeros(1), self.least, self.most, spent, self.spent_below)

    def affordable(self, target: float, min_events: int = 1) -> int | None:
        """The least count, from `min_events` up, that keeps cumulative alpha within `target`."""
        left = max(target * (1 + _ROUNDING) - self.spent, 0.0)
        critical = max(self.least + int(np.count_nonzero(self._tails() > left)), min_events)
        return critical if critical <= self.most else None

    def test(self, observed: int, critical: int | None, limit: float = 1.0) -> CountOutcome:
        """The test of `observed` at `critical`. `limit` is the target that chose it, and removes rounding."""
        spent = max(min(self.spent + self.tail(critical), limit), self.spent)
        signal = critical is not None and observed >= critical
        p_value = max(min(self.spent + self.tail(observed), spent if signal else 1.0), _NEGLIGIBLE)
        return CountOutcome(critical, spent, p_value, signal)

    def significant(self, threshold: float, *, mid_p: bool = False) -> int | None:
        """The least count whose one-sided p-value is below `threshold`. A mid-p value has half of the count itself.

        For a look's own p-value, ask a distribution that no earlier look has stopped.
        """
        p_values = self._tails() - self.mass / 2 if mid_p else self._tails()
        critical = self.least + int(np.count_nonzero(p_values >= threshold * (1 - _ROUNDING)))
        return critical if critical <= self.most else None

    # The lower side is the upper side of `most` less the count.

    def tail_below(self, count: int | None) -> float:
        """The probability of no signal so far and at most `count`."""
        return self._mirror().tail(self._opposite(count))

    def stop_below(self, lower: int | None, recorded: float | None = None) -> Null:
        """After a test that stops at `lower` or less. `recorded` is that side's cumulative alpha, which stands."""
        return self._mirror().stop(self._opposite(lower), recorded)._mirror()

    def affordable_below(self, target: float) -> int | None:
        """The greatest count that keeps the lower side's cumulative alpha within `target`."""
        return self._opposite(self._mirror().affordable(target, 0))

    def significant_below(self, threshold: float, *, mid_p: bool = False) -> int | None:
        """The greatest count whose p-value for a deficit is below `threshold`."""
        return self._opposite(self._mirror().significant(threshold, mid_p=mid_p))

    def test_below(self, observed: int, lower: int | None, limit: float = 1.0) -> CountOutcome:
        """`test` on the lower side. Its alpha and its p-value are that side's alone."""
        outcome = self._mirror().test(self.most - observed, self._opposite(lower), limit)
        return outcome._replace(critical=lower)

    def _mirror(self) -> Null:
        least = self.most - (self.least + len(self.mass) - 1)
        return Null(self.mass[::-1], least, self.most, self.spent_below, self.spent)

    def _opposite(self, count: int | None) -> int | None:
        return None if count is None else self.most - count

    def _tails(self) -> Pmf:
        return np.cumsum(self.mass[::-1])[::-1]


def null_at(
    increments: Sequence[Pmf], earlier: Sequence[EarlierLook], below: Sequence[EarlierLook] = ()
) -> Null:
    """The null distribution that the present look tests, from the earlier looks' increments and its own.

    `below` has each earlier look's lower count and that side's cumulative alpha, if there is a lower boundary.
    """
    if len(increments) != len(earlier) + 1:
        raise ArgumentError(
            f"increments has {len(increments)} entries, but must have {len(earlier) + 1}: one a look."
        )
    null = Null.start()
    for number, look in enumerate(earlier):
        null = null.add(increments[number]).stop(look.critical, look.alpha_spent)
        if below:
            null = null.stop_below(below[number].critical, below[number].alpha_spent)
    return null.add(increments[-1])


def spend(
    increments: Sequence[Pmf],
    earlier: Sequence[EarlierLook],
    *,
    observed: int,
    target: float,
    min_events: int = 1,
) -> CountOutcome:
    """Test the cumulative count `observed`, with cumulative alpha up to `target`."""
    null = null_at(increments, earlier)
    return null.test(observed, null.affordable(target, min_events), target)


def crossing(increments: Iterable[Pmf], criticals: Iterable[int | None]) -> NDArray[np.float64]:
    """The probability of a first signal at each look: the error under the null, else the power."""
    return crossings(increments, ((critical, None) for critical in criticals))[0]


def crossings(
    increments: Iterable[Pmf], boundaries: Iterable[tuple[int | None, int | None]]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """`crossing` of the upper and of the lower boundary, from each look's critical and lower counts."""
    null, above, below = Null.start(), [], []
    for increment, (critical, lower) in zip(increments, boundaries, strict=True):
        null = null.add(increment)
        above.append(null.tail(critical))
        null = null.stop(critical)
        below.append(null.tail_below(lower))
        null = null.stop_below(lower)
    return np.array(above), np.array(below)


def count_reaching(statistic: Statistic, boundary: float, most: int) -> int | None:
    """The least count up to `most` at which a rising `statistic` is positive and reaches `boundary`."""
    low, high = 0, most + 1
    while low < high:  # In steps of 64, because a call costs more than its length.
        counts = np.arange(low, high, (high - low) // 64 + 1)
        values = statistic(counts)
        short = int(np.count_nonzero((values < boundary) | (values <= 0)))
        low, high = (
            int(counts[short - 1]) + 1 if short else low,
            int(counts[short]) if short < len(counts) else high,
        )
    return low if low <= most else None


class ProjectedLook(NamedTuple):
    """The present look, or a projected one: its increment, statistic by cumulative count, and shape u.

    The present look's increment is already in the null distribution and is not read. An infinite shape is no
    test.
    """

    increment: Pmf
    statistic: Statistic
    shape: float


class SolvedScale(NamedTuple):
    """The scale a of a boundary a u. Every a above `below`, up to `value`, makes the same tests.

    Those have total error `alpha`, and `critical` is the present look's count. At `below` the error is too
    large.
    """

    value: float
    below: float
    alpha: float
    critical: int | None


def solve_unifying(
    null: Null, looks: Sequence[ProjectedLook], alpha: float, min_events: int = 1
) -> SolvedScale:
    """The least scale that keeps earlier, present and projected looks within `alpha` (Zhao et al., 2012).

    `looks[0]` is the present look. The error is a step function of the scale, so the search is over the
    values that the statistics can take. A wrong projection costs power and never alpha, as each look solves
    again.
    """
    starts, scales = _attainable(null, looks, min_events)
    candidates = np.unique(np.concatenate([*scales, [np.inf]]))
    candidates = candidates[np.append(True, candidates[1:] > candidates[:-1] * (1 + _ROUNDING))]
    steps = [(np.ones(1), 0), *(_trim(look.increment) for look in looks[1:])]

    def error(scale: float) -> float:
        mass, least, total = null.mass, null.least, null.spent
        for (step, shift), start, values in zip(steps, starts, scales, strict=True):
            mass, least = np.convolve(mass, step), least + shift
            reached = int(values.searchsorted(scale))
            if reached < len(values):
                cut = max(start + reached - least, 0)
                mass, total = mass[:cut], total + float(mass[cut:].sum())
            if not mass.size:
                break
            if mass[0] < _NEGLIGIBLE:
                mass, shift = _trim(mass)
                least += shift
        return total

    limit = max(alpha * (1 + _ROUNDING), null.spent)
    index = bisect_left(range(len(candidates)), True, key=lambda i: error(candidates[i]) <= limit)
    value = float(candidates[index])
    boundary = value * looks[0].shape * (1 - _ROUNDING)
    critical = count_reaching(looks[0].statistic, boundary, null.most) if math.isfinite(boundary) else None
    if critical is not None:
        critical = max(critical, min_events) if min_events <= null.most else None
    return SolvedScale(value, float(candidates[index - 1]) if index else 0.0, error(value), critical)


def _attainable(null: Null, looks: Sequence[ProjectedLook], min_events: int) -> tuple[list[int], list[Pmf]]:
    """For each look, the first count that could signal, and statistic over shape from that count up."""
    mean, variance = _moments(null.mass)
    mean, most = mean + null.least, null.most
    starts, scales = [], []
    for number, look in enumerate(looks):
        if number:
            step_mean, step_variance = _moments(look.increment)
            mean, variance, most = mean + step_mean, variance + step_variance, most + len(look.increment) - 1
        first = max(int(mean), min_events)
        counts = np.arange(first, min(most, int(max(mean + 14 * math.sqrt(variance), first)) + 40) + 1)
        values = look.statistic(counts) / look.shape if math.isfinite(look.shape) else np.zeros(0)
        starts.append(first + int(np.count_nonzero(values <= 0)))
        scales.append(values[(values > 0) & np.isfinite(values)])
    return starts, scales


def _moments(mass: Pmf) -> tuple[float, float]:
    counts, total = np.arange(len(mass)), max(float(mass.sum()), _NEGLIGIBLE)
    mean = float(mass @ counts) / total
    return mean, float(mass @ (counts - mean) ** 2) / total


def _trim(mass: Pmf) -> tuple[Pmf, int]:
    """`mass` without its negligible ends, and the index at which it now starts."""
    if mass[0] > _NEGLIGIBLE and mass[-1] > _NEGLIGIBLE:
        return mass, 0
    kept = np.flatnonzero(mass > _NEGLIGIBLE)
    return (mass[kept[0] : kept[-1] + 1], int(kept[0])) if kept.size else (np.zeros(1), 0)


@lru_cache(maxsize=256)
def poisson_pmf(mean: float) -> Pmf:
    """Poisson probabilities, as far as they matter."""
    counts = np.arange(int(mean + 16 * math.sqrt(mean)) + 60 if mean > 0 else 1)
    return _from_logs(xlogy(counts, mean) - gammaln(counts + 1))


@lru_cache(maxsize=256)
def binomial_pmf(events: int, probability: float) -> Pmf:
    """Binomial probabilities of 0 to `events` cases."""
    cases = np.arange(events + 1)
    return _from_logs(
        log_choose(events, cases) + xlogy(cases, probability) + xlog1py(events - cases, -probability)
    )


def bernoulli_pmfs(chances: Sequence[float]) -> list[Pmf]:
    """The distribution of the successes in each run of up to 32 trials with these chances."""
    runs = np.append(chances, np.zeros(-len(chances) % _RUN)).reshape(-1, _RUN)
    mass = np.tile(np.eye(1, _RUN + 1), (len(runs), 1))
    for chance in runs.T[: len(chances), :, None]:
        moved = mass[:, :-1] * chance
        mass *= 1 - chance
        mass[:, 1:] += moved
    return [run[: len(chances) - _RUN * k + 1] for k, run in enumerate(mass)]


def sum_pmf(pmfs: Iterable[Pmf]) -> Pmf:
    """The distribution of a sum of independent counts, such as a look's strata. With none, the sum is 0."""
    total = Null.start()
    for pmf in pmfs:
        total = total.add(pmf)
    return np.pad(total.mass, (total.least, total.most + 1 - total.least - len(total.mass)))


def _from_logs(logs: Pmf) -> Pmf:
    mass = np.exp(logs - logs.max())
    mass /= mass.sum()
    mass.flags.writeable = False  # It is cached.
    return mass
