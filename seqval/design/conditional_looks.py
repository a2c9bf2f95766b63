"""Conditional Poisson designs whose boundaries are set look by look: by error spending, thresholds or a p-value."""

import math
from collections.abc import Callable

import numpy as np

from seqval.arrays import Floats
from seqval.boundaries.counts import Null, count_reaching
from seqval.boundaries.historical import LEAST_SPENT, History, Tested
from seqval.design.arguments import MAX_CONDITIONAL_EVENTS
from seqval.design.boundary import Boundary
from seqval.design.conditional_rules import HistoricalRule, deadlines, too_many_events
from seqval.design.results import PlannedLook
from seqval.estimators.likelihood import conditional_poisson_llr


def look_by_look(
    history: History, marks: Floats, boundary: Boundary, min_events: int, *, in_events: bool
) -> tuple[HistoricalRule, tuple[PlannedLook, ...]]:
    """The rule of looks at these numbers of events, or person-times; and those looks."""
    side, size = boundary.upper, float(marks[-1])
    assert side is not None
    values = (
        side.allowed(marks / size, boundary.alpha) if boundary.kind == "spending" else side.given(len(marks))
    )
    tested, tests, looks = Tested(history), [], []
    for mark, value in zip(marks.tolist(), values.tolist(), strict=True):
        time: float | None = mark
        count: int | None = int(mark)
        if boundary.kind == "thresholds" and math.isnan(value):
            time = None
        elif in_events:
            time = _time(tested, int(mark), boundary, value) if mark >= min_events else None
        else:
            count = _count(tested, mark, boundary, value, min_events)
        if time is None or count is None:
            looks.append(PlannedLook(mark, None, None, tested.signalled()))
            continue
        # A later event with no later deadline can add no signal, though it stays a look.
        tested = tested.after(max(time, tested.time), count)
        tests.append((tested.time, count, mark))
        stated = boundary.kind == "thresholds" and boundary.scale == "llr"
        llr = value if stated else float(conditional_poisson_llr(count, history.events, time))
        critical, ratio = (None, time) if in_events else (count, None)
        looks.append(PlannedLook(mark, llr, critical, tested.signalled(), person_time_ratio=ratio))
    times, counts, at = np.array(tests).reshape(-1, 3).T
    return HistoricalRule(history, times, counts.astype(np.int64), at, size, in_events, False), tuple(looks)


def _time(tested: Tested, count: int, boundary: Boundary, value: float) -> float | None:
    """The latest time at which event number `count` signals. `value` is the look's alpha or threshold."""
    if boundary.kind == "spending":
        return tested.deadline(count, value)
    if boundary.kind == "p_threshold":
        return Tested(tested.history).deadline(count, boundary.p_threshold)
    return (
        value if boundary.scale == "ratio" else float(deadlines(tested.history, np.array([count]), value)[0])
    )


def _count(tested: Tested, time: float, boundary: Boundary, value: float, min_events: int) -> int | None:
    """The least count that signals at `time`."""
    history = tested.history
    found: int | None
    if boundary.kind == "spending":
        if value - tested.signalled() < LEAST_SPENT:
            return None
        found = _searched(tested, time, lambda null: null.affordable(value))
    elif boundary.kind == "p_threshold":
        threshold, mid_p = boundary.p_threshold, boundary.mid_p
        found = _searched(Tested(history), time, lambda null: null.significant(threshold, mid_p=mid_p))
    elif boundary.scale == "count":
        found = int(value)
    else:
        found = count_reaching(
            lambda counts: conditional_poisson_llr(counts, history.events, time),
            value,
            MAX_CONDITIONAL_EVENTS,
        )
    if found is None or found > MAX_CONDITIONAL_EVENTS:
        raise too_many_events()
    return max(found, min_events)


def _searched(tested: Tested, time: float, choose: Callable[[Null], int | None]) -> int | None:
    """The count chosen from a distribution that reaches past it; None if that is beyond the limit."""
    most = max(2 * len(tested.no_signal), 64)
    while True:
        most = min(most, MAX_CONDITIONAL_EVENTS + 1)
        found = choose(tested.null(time, most))
        if found is not None and found < most:
            return found
        if most > MAX_CONDITIONAL_EVENTS:
            return None
        most *= 2
