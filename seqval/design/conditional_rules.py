"""The stopping rules of conditional Poisson designs.

Each family gives the `rule` of a critical value, and can `solve` for the value that holds alpha; it then also says
whether every lower one would hold it.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad

from seqval.arrays import Floats, Ints
from seqval.boundaries.continuous import EARLIEST, edge
from seqval.boundaries.historical import History, carry_forward, no_signal_given_count
from seqval.boundaries.search import ANY_EXCESS, CountLooks, smooth_critical_value
from seqval.boundaries.shapes import unifying
from seqval.design.arguments import MAX_CONDITIONAL_EVENTS
from seqval.design.results import (
    PlannedLook,
)
from seqval.errors import ArgumentError
from seqval.estimators.likelihood import conditional_poisson_llr


@dataclass(frozen=True)
class HistoricalRule:
    """Signal if the count has reached `critical` by the matching one of `times`.

    `marks` are those tests on the design's scale, which ends at `size`. `continuous` says that the count is
    also watched between them, from `start` on.
    """

    history: History
    times: Floats
    critical: Ints
    marks: Floats
    size: float
    in_events: bool
    continuous: bool
    start: float = 0.0

    def probability(self, relative_risk: float, by: float) -> float:
        if self.continuous and not self.in_events:
            if by <= 0 or by < self.start:
                return 0.0
            times, critical = np.minimum(self.times, by), self.critical
        else:
            reached = self.marks <= by * (1 + 1e-12)
            times, critical = self.times[reached], self.critical[reached]
        last = deque(no_signal_given_count(times, critical), maxlen=1)
        return self.history.signalled(relative_risk * times[-1], last[0]) if last else 0.0

    def cumulative(self, relative_risk: float) -> Floats:
        states = zip(self.times, no_signal_given_count(self.times, self.critical), strict=True)
        return np.array(
            [self.history.signalled(relative_risk * time, no_signal) for time, no_signal in states]
        )

    def time_saved(self, relative_risk: float) -> float:
        if self.continuous and not self.in_events:
            return self._person_time_saved(relative_risk)
        saved = float(self.cumulative(relative_risk) @ np.diff(self.marks, append=self.size))
        if self.start and len(
            self.times
        ):  # events past the critical count, before the first test, save nothing
            beyond = 1 - np.cumsum(self.history.distribution(relative_risk * self.start, int(self.size)))
            saved -= float(beyond[self.critical[0] :].sum())
        return saved

    def planned(self, value: float, omega: float, size: float) -> tuple[PlannedLook, ...]:
        boundaries = value * unifying(self.marks / size, omega, "squared")
        rows = zip(self.marks, boundaries, self.critical, self.times, self.cumulative(1.0), strict=True)
        return tuple(
            PlannedLook(
                float(mark),
                float(bound),
                None if self.in_events else int(count),
                float(used),
                person_time_ratio=float(time) if self.in_events else None,
            )
            for mark, bound, count, time, used in rows
        )

    def _person_time_saved(self, relative_risk: float) -> float:
        def signalled(time: float, before: float, no_signal: Floats, count: int) -> float:
            return self.history.signalled(
                relative_risk * time, carry_forward(no_signal, before / time, count)
            )

        saved, before, no_signal = 0.0, 0.0, np.ones(1)
        for time, count in zip(self.times.tolist(), self.critical.tolist(), strict=True):
            saved += quad(
                signalled, max(before, self.start), time, (before, no_signal, count), epsabs=1e-10 * time
            )[0]
            before, no_signal = time, carry_forward(no_signal, before / time, count)
        return saved


def deadlines(history: History, counts: Ints, boundaries: Floats | float) -> Floats:
    """The latest time at which each count reaches its boundary."""
    level = counts / history.events
    return edge(
        lambda time: conditional_poisson_llr(counts, history.events, time) >= boundaries,
        EARLIEST * level,
        level,
    )


@dataclass(frozen=True)
class ByEvents:
    """Looks at these numbers of events."""

    history: History
    counts: Ints
    omega: float
    min_events: int
    start: float

    def rule(self, value: float) -> HistoricalRule:
        size = int(self.counts[-1])
        counts = self.counts[self.counts >= self.min_events]
        times = deadlines(self.history, counts, value * unifying(counts / size, self.omega, "squared"))
        # A later event with no later deadline can add no signal, though it stays a look.
        times = np.maximum.accumulate(times)
        counts, times = counts[times >= self.start], times[times >= self.start]
        return HistoricalRule(
            self.history, times, counts, counts.astype(float), size, True, False, self.start
        )

    def solve(self, alpha: float) -> tuple[float, bool]:
        value = smooth_critical_value(lambda value: self.rule(value).probability(1.0, np.inf), alpha)
        return value or ANY_EXCESS, value is None


@dataclass(frozen=True)
class ByTime:
    """Watching without pause, up to the person-time `size`."""

    history: History
    size: float
    min_events: int
    start: float

    def rule(self, value: float) -> HistoricalRule:
        last = _within_limit(_count_looks(self.history, np.array([self.size]), 0.5, self.min_events), value)[
            0
        ]
        counts = np.arange(self.min_events, last + 1)
        times = np.append(deadlines(self.history, counts[:-1], value), self.size)
        counts, times = counts[times >= self.start], times[times >= self.start]
        return HistoricalRule(self.history, times, counts, times, self.size, False, True, self.start)

    def solve(self, alpha: float) -> tuple[float, bool]:
        value = smooth_critical_value(lambda value: self.rule(value).probability(1.0, self.size), alpha)
        least = float(conditional_poisson_llr(self.min_events, self.history.events, self.size))
        return value or max(least - ANY_EXCESS, ANY_EXCESS), value is None


@dataclass(frozen=True)
class ByTimeGroups:
    """Looks at these person-times."""

    history: History
    times: Floats
    omega: float
    min_events: int

    def rule(self, value: float) -> HistoricalRule:
        return self._at(
            _within_limit(_count_looks(self.history, self.times, self.omega, self.min_events), value)
        )

    def solve(self, alpha: float) -> tuple[float, bool]:
        looks = _count_looks(self.history, self.times, self.omega, self.min_events)
        _within_limit(looks, ANY_EXCESS)
        too_low = looks.largest_too_low(lambda critical: self._at(critical).probability(1.0, np.inf), alpha)
        return (
            (max(looks.least() - ANY_EXCESS, ANY_EXCESS), True)
            if too_low is None
            else (too_low + 1e-6, False)
        )

    def _at(self, critical: Ints) -> HistoricalRule:
        return HistoricalRule(
            self.history, self.times, critical, self.times, float(self.times[-1]), False, False
        )


def _count_looks(history: History, times: Floats, omega: float, min_events: int) -> CountLooks:
    shape = unifying(times / times[-1], omega, "squared")
    return CountLooks(
        lambda counts, at: conditional_poisson_llr(counts, history.events, times[at]) / shape[at],
        np.full(len(times), MAX_CONDITIONAL_EVENTS),
        min_events,
    )


def _within_limit(looks: CountLooks, value: float) -> Ints:
    critical = looks.critical_counts(value)
    if critical.max() > MAX_CONDITIONAL_EVENTS:
        raise too_many_events()
    return critical


def too_many_events() -> ArgumentError:
    """The refusal of a critical count past the limit."""
    return ArgumentError(
        f"This design needs more than {MAX_CONDITIONAL_EVENTS:,} events to signal at some look, which is the "
        "limit. Lower person_time, or delay the first look. With many historical events, a Poisson design is close."
    )
