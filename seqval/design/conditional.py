"""Designs for events against a historical count that is itself uncertain."""

from collections import deque
from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy.integrate import quad

from seqval.boundaries.continuous import EARLIEST, edge
from seqval.boundaries.historical import History, Inference, quiet_given_count, thin
from seqval.boundaries.search import ANY_EXCESS, CountLooks, smooth_critical_value
from seqval.boundaries.shapes import unifying
from seqval.boundaries.walk import Floats, Integers
from seqval.design import arguments
from seqval.design.arguments import MAX_CONDITIONAL_EVENTS, Groups, Shape
from seqval.design.results import (
    Design,
    PlannedLook,
    announce,
    check_boundary,
    never_signals,
    remarks,
    settled,
)
from seqval.errors import ArgumentError
from seqval.estimators.likelihood import conditional_poisson_llr


def conditional_maxsprt(
    historical_events: int,
    *,
    events: int | None = None,
    person_time: float | None = None,
    alpha: float = 0.05,
    min_events: int = 1,
    start: float = 0.0,
    groups: Groups | None = None,
    shape: Shape = "pocock",
    inference: Inference = "conservative",
    critical_value: float | None = None,
) -> Design:
    """The exact conditional MaxSPRT (Li and Kulldorff, 2010), against `historical_events`.

    It ends at `events` observed events, or at `person_time`, a multiple of the historical person-time: give one.
    `groups` lists what each look adds, in that same unit. `start` is always a multiple of the historical
    person-time. `inference` says where the historical period ended: at its last event ("liberal", as in the
    paper), just before the next ("conservative"), or uniformly between ("exact").

    >>> round(conditional_maxsprt(20, events=20, inference="liberal").critical_value, 5)
    3.31236
    """
    if inference not in get_args(Inference):
        raise ArgumentError(f'inference is {inference!r}, but must be "conservative", "exact" or "liberal".')
    history = History(arguments.whole("historical_events", historical_events, 1, 10**8), inference)
    alpha, omega = arguments.level(alpha), arguments.omega(shape)
    min_events = arguments.whole("min_events", min_events, 1, MAX_CONDITIONAL_EVENTS)
    check_boundary(omega, None, None, critical_value)
    if (events is None) == (person_time is None):
        raise ArgumentError("Give either events or person_time, to say when surveillance ends.")
    family: _ByEvents | _ByTime | _ByTimeGroups
    size: float
    if events is not None:
        size = arguments.whole("events", events, 1, MAX_CONDITIONAL_EVENTS)
        start = arguments.number("start", start, 0, size / history.events)
        if groups is not None and start:
            raise ArgumentError("start cannot delay looks that come at set events: enlarge the first group.")
        counts = (
            np.arange(1, size + 1)
            if groups is None
            else arguments.look_sizes(groups, "events", size, integer=True)
        )
        family = _ByEvents(history, counts.astype(np.int64), omega, min_events, start)
    else:
        size = arguments.number("person_time", person_time, 1e-8, 1000)
        start = arguments.number("start", start, 0, size)
        if groups is not None:
            times = arguments.look_sizes(groups, "person_time", size, integer=False)
            family = _ByTimeGroups(history, times[times >= start * (1 - 1e-12)], omega, min_events)
        elif omega != 0.5:
            raise ArgumentError(
                f"shape is {shape!r}, but a continuous design that ends at a person_time must be flat. "
                "Give groups, or end at a number of events."
            )
        else:
            family = _ByTime(history, size, min_events, start)

    value, slack = (critical_value, False) if critical_value else family.solve(alpha)
    rule = family.rule(value)
    attained = settled(rule.probability(1.0, size), alpha)
    never = never_signals(
        "no look both has the minimum of events and can reach the boundary after the start."
    )
    return announce(
        Design(
            model="conditional-poisson",
            size=size,
            unit="events" if events is not None else "times the historical person-time",
            alpha=alpha,
            critical_value=value,
            attained_alpha=attained,
            settings={
                "historical_events": history.events,
                "inference": inference,
                "min_events": min_events,
                "start": start,
                "shape": shape,
            },
            looks=() if groups is None else rule.planned(value, omega, size),
            warnings=remarks(alpha, attained, slack=slack) if len(rule.times) else (never,),
            _rule=rule,
        )
    )


@dataclass(frozen=True)
class _Rule:
    """Signal if the count has reached `critical` by the matching one of `times`.

    `marks` are those tests on the design's scale, which ends at `size`. `continuous` says that the count is also
    watched between them, from `start` on.
    """

    history: History
    times: Floats
    critical: Integers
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
        last = deque(quiet_given_count(times, critical), maxlen=1)
        return self.history.signalled(relative_risk * times[-1], last[0]) if last else 0.0

    def cumulative(self, relative_risk: float) -> Floats:
        states = zip(self.times, quiet_given_count(self.times, self.critical), strict=True)
        return np.array([self.history.signalled(relative_risk * time, quiet) for time, quiet in states])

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
        rows = zip(self.marks, boundaries, self.critical, self.cumulative(1.0), strict=True)
        return tuple(
            PlannedLook(float(mark), float(bound), None if self.in_events else int(count), float(used))
            for mark, bound, count, used in rows
        )

    def _person_time_saved(self, relative_risk: float) -> float:
        def signalled(time: float, before: float, quiet: Floats, count: int) -> float:
            return self.history.signalled(relative_risk * time, thin(quiet, before / time, count))

        saved, before, quiet = 0.0, 0.0, np.ones(1)
        for time, count in zip(self.times.tolist(), self.critical.tolist(), strict=True):
            saved += quad(
                signalled, max(before, self.start), time, (before, quiet, count), epsabs=1e-10 * time
            )[0]
            before, quiet = time, thin(quiet, before / time, count)
        return saved


def _deadlines(history: History, counts: Integers, boundaries: Floats | float) -> Floats:
    """The latest time at which each count reaches its boundary."""
    level = counts / history.events
    return edge(
        lambda time: conditional_poisson_llr(counts, history.events, time) >= boundaries,
        EARLIEST * level,
        level,
    )


@dataclass(frozen=True)
class _ByEvents:
    history: History
    counts: Integers
    omega: float
    min_events: int
    start: float

    def rule(self, value: float) -> _Rule:
        size = int(self.counts[-1])
        counts = self.counts[self.counts >= self.min_events]
        times = _deadlines(self.history, counts, value * unifying(counts / size, self.omega, "squared"))
        # A later event with no later deadline can add no signal, though it stays a look.
        times = np.maximum.accumulate(times)
        counts, times = counts[times >= self.start], times[times >= self.start]
        return _Rule(self.history, times, counts, counts.astype(float), size, True, False, self.start)

    def solve(self, alpha: float) -> tuple[float, bool]:
        value = smooth_critical_value(lambda value: self.rule(value).probability(1.0, np.inf), alpha)
        return value or ANY_EXCESS, value is None


@dataclass(frozen=True)
class _ByTime:
    history: History
    size: float
    min_events: int
    start: float

    def rule(self, value: float) -> _Rule:
        last = _within_limit(_count_looks(self.history, np.array([self.size]), 0.5, self.min_events), value)[
            0
        ]
        counts = np.arange(self.min_events, last + 1)
        times = np.append(_deadlines(self.history, counts[:-1], value), self.size)
        counts, times = counts[times >= self.start], times[times >= self.start]
        return _Rule(self.history, times, counts, times, self.size, False, True, self.start)

    def solve(self, alpha: float) -> tuple[float, bool]:
        value = smooth_critical_value(lambda value: self.rule(value).probability(1.0, self.size), alpha)
        least = float(conditional_poisson_llr(self.min_events, self.history.events, self.size))
        return value or max(least - ANY_EXCESS, ANY_EXCESS), value is None


@dataclass(frozen=True)
class _ByTimeGroups:
    history: History
    times: Floats
    omega: float
    min_events: int

    def rule(self, value: float) -> _Rule:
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

    def _at(self, critical: Integers) -> _Rule:
        return _Rule(self.history, self.times, critical, self.times, float(self.times[-1]), False, False)


def _count_looks(history: History, times: Floats, omega: float, min_events: int) -> CountLooks:
    shape = unifying(times / times[-1], omega, "squared")
    return CountLooks(
        lambda counts, at: conditional_poisson_llr(counts, history.events, times[at]) / shape[at],
        np.full(len(times), MAX_CONDITIONAL_EVENTS),
        min_events,
    )


def _within_limit(looks: CountLooks, value: float) -> Integers:
    critical = looks.critical_counts(value)
    if critical.max() > MAX_CONDITIONAL_EVENTS:
        raise ArgumentError(
            f"This design needs more than {MAX_CONDITIONAL_EVENTS:,} events to signal at some look, which is the "
            "limit. Lower person_time, or delay the first look. With many historical events, a Poisson design is close."
        )
    return critical
