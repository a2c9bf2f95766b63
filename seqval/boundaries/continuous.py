"""A Poisson process that is watched without pause (Kulldorff et al., 2011, Sequential Analysis 30: 58-78).

Time is the expected count under the null. The likelihood ratio of a count k is above the boundary during one
window of time, so there is a signal exactly when, for some k, the k-th event comes before that window closes.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc

from seqval.arrays import Floats, Ints
from seqval.boundaries import walk
from seqval.boundaries.counts import Null, poisson_pmf
from seqval.boundaries.search import first_passing
from seqval.boundaries.shapes import unifying
from seqval.estimators.likelihood import poisson_llr

#: Stands for time zero, as a share of the planned size.
EARLIEST = 1e-60


def edge(holds: Callable[[Floats], np.ndarray], inside: Floats, outside: Floats) -> Floats:
    """The time nearest `outside` at which `holds` is still true, by bisection of the logarithm."""
    reaches, end = holds(outside), outside
    for _ in range(60):
        middle = np.sqrt(inside * outside)
        held = holds(middle)
        inside, outside = np.where(held, middle, inside), np.where(held, outside, middle)
    return np.where(reaches, end, inside)


@dataclass(frozen=True)
class Watch(ABC):
    """A rule that gives each count a window of time in which it signals, between `start` and `size`."""

    size: float
    start: float

    @abstractmethod
    def windows(self, relative_risk: float) -> tuple[Ints, Floats]:
        """The counts that can signal and are within reach at this relative risk, and when each one's window closes."""

    @abstractmethod
    def _openings(self, least: int, relative_risk: float) -> tuple[Ints, Floats]:
        """When the windows open, from the least count that can signal up to one that is out of reach by then."""

    def probability(self, relative_risk: float, by: float) -> float:
        """The probability of a signal no later than the time `by`."""
        if by <= 0 or by < self.start:
            return 0.0
        counts, closes = self.windows(relative_risk)
        if not len(counts):
            return 0.0
        if by <= closes[0]:  # the critical count has only fallen so far
            counts, opens = self._openings(int(counts[0]), relative_risk)
            counts = counts[opens <= by]
            return float(gammainc(counts[0], relative_risk * by)) if len(counts) else 0.0
        steps = np.diff(np.minimum(closes, by), prepend=0.0)
        return walk.probability_of_stopping(walk.poisson_steps(relative_risk * steps), counts)

    def time_saved(self, relative_risk: float) -> float:
        """The expected time from the signal to `size`: the integral over time of `probability`.

        Within a step, that integral is the expected overshoot of the critical count, over the event rate.
        """
        counts, closes = self.windows(relative_risk)
        if not len(counts):
            return 0.0
        falling, opens = self._openings(int(counts[0]), relative_risk)

        def integral(time: Floats) -> Floats:
            mean = relative_risk * time
            return time * gammainc(falling, mean) - falling / relative_risk * gammainc(falling + 1, mean)

        saved = float((integral(np.append(closes[0], opens[:-1])) - integral(opens)).sum())
        steps = walk.poisson_steps(relative_risk * np.diff(closes, prepend=0.0))
        for number, (low, mass) in enumerate(walk.stopped(steps, counts)):
            saved += mass.sum() * (self.size - closes[number])
            if number:
                saved += mass @ (low - counts[number] + np.arange(len(mass))) / relative_risk
        return float(saved)


@dataclass(frozen=True)
class PoissonWatch(Watch):
    """The rule "signal once LLR >= value x shape, with at least `min_events`", from `start` to `size`."""

    min_events: int
    omega: float
    value: float

    def windows(self, relative_risk: float) -> tuple[Ints, Floats]:
        end, mean = np.array([self.size]), relative_risk * self.size
        most = max(self.min_events, int(mean + walk.reach(mean)))
        last = max(self.min_events, int(self.size + walk.reach(self.size) / 2))
        while last < most and not self._signals(np.array([last]), end)[0]:
            last = min(last + 1 + last // 4, most)
        counts = np.arange(self.min_events, last + 1)
        counts = counts[
            : 1 + np.count_nonzero(~self._signals(counts, end))
        ]  # up to the first that lasts to the end
        counts = counts[self._signals(counts, self._peak(counts))]
        closes = edge(
            lambda time: self._signals(counts, time), self._peak(counts), np.full(len(counts), self.size)
        )
        return counts, closes

    def _openings(self, least: int, relative_risk: float) -> tuple[Ints, Floats]:
        def opening(counts: Ints) -> Floats:
            earliest = np.full(len(counts), max(self.start, EARLIEST * self.size))
            return edge(lambda time: self._signals(counts, time), self._peak(counts), earliest)

        mean = relative_risk * opening(np.array([least]))[0]
        flat = self.omega >= 0.5  # then every window opens at the start
        counts = np.arange(least, 1 + (least if flat else max(least, int(mean + walk.reach(mean)))))
        return counts, opening(counts)

    def _signals(self, counts: Ints, time: Floats) -> np.ndarray:
        shape = 1.0 if self.omega == 0.5 else unifying(time / self.size, self.omega, "squared")
        return np.asarray(poisson_llr(counts, time) >= self.value * shape)

    def _peak(self, counts: Ints) -> Floats:
        """When each count stands highest against the boundary: at x k, where g (x - 1 - ln x) = 1 - x."""
        g = 1 - 2 * self.omega
        share = brentq(lambda x: g * (x - 1 - np.log(x)) + x - 1, EARLIEST, 1 - 1e-4) if g > 0.01 else 0.0
        return np.clip(share * counts, max(self.start, EARLIEST * self.size), self.size)


@dataclass(frozen=True, eq=False)
class SpendingWatch(Watch):
    """Error spending without pause: from `start`, each of `counts` signals until the matching one of `closes`."""

    counts: Ints
    closes: Floats

    @classmethod
    def solve(
        cls, size: float, start: float, min_events: int, allowed: Callable[[float], float]
    ) -> "SpendingWatch":
        """Keep each critical count until the type I error has caught up with what is `allowed` by that time.

        The first is the least that can be afforded at `start`, which is above 0.
        """
        null = Null.start().add(poisson_pmf(start))
        count = null.affordable(allowed(start), min_events) or max(null.most + 1, min_events)
        null, time, gap = null.stop(count), start, start
        closes: list[float] = []
        while not closes or time < size:
            close = _caught_up(null, count + len(closes), time, gap, size, allowed)
            null = null.add(poisson_pmf(close - time)).stop(count + len(closes))
            time, gap = close, close - time or gap
            closes.append(close)
        return cls(size, start, count + np.arange(len(closes)), np.array(closes))

    def windows(self, relative_risk: float) -> tuple[Ints, Floats]:
        return self.counts, self.closes

    def _openings(self, least: int, relative_risk: float) -> tuple[Ints, Floats]:
        return self.counts[:1], np.array([self.start])


def _caught_up(
    null: Null, count: int, now: float, gap: float, size: float, allowed: Callable[[float], float]
) -> float:
    """The time, up to `size`, at which signals at `count` have used all that is allowed. `gap` is a first guess."""
    short = count - null.least - np.arange(len(null.mass))

    def room(log_time: float) -> float:
        time = max(math.exp(log_time), now)
        error = null.spent + float(null.mass @ gammainc(short, time - now))
        return math.log(allowed(time) / max(error, 1e-300))

    early, late = now, min(now + gap / 2, size)
    while room(math.log(late)) >= 0:
        if late == size:
            return size
        early, late = late, min(now + 2 * (late - now), size)
    while early == now:  # all alpha is used at this moment, so the search must start after it
        middle = (now + late) / 2
        if middle <= now * (1 + 1e-9):
            return now
        early, late = (middle, late) if room(math.log(middle)) >= 0 else (now, middle)
    return math.exp(-first_passing(lambda x: -room(-x), -math.log(late), -math.log(early), 1e-13))
