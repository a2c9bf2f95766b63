"""Designs for events against a historical count that is itself uncertain."""

from typing import get_args

import numpy as np

from seqval.boundaries.historical import History, Inference
from seqval.design import arguments
from seqval.design.arguments import MAX_CONDITIONAL_EVENTS, Groups, Shape
from seqval.design.conditional_rules import ByEvents, ByTime, ByTimeGroups
from seqval.design.results import (
    Design,
    announce,
    check_boundary,
    never_signals,
    remarks,
    settled,
)
from seqval.errors import ArgumentError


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

    It ends at `events` observed events, or at `person_time`, a multiple of the historical person-time: give
    one. `groups` lists what each look adds, in that same unit. `start` is always a multiple of the historical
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
    family: ByEvents | ByTime | ByTimeGroups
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
        family = ByEvents(history, counts.astype(np.int64), omega, min_events, start)
    else:
        size = arguments.number("person_time", person_time, 1e-8, 1000)
        start = arguments.number("start", start, 0, size)
        if groups is not None:
            times = arguments.look_sizes(groups, "person_time", size, integer=False)
            family = ByTimeGroups(history, times[times >= start * (1 - 1e-12)], omega, min_events)
        elif omega != 0.5:
            raise ArgumentError(
                f"shape is {shape!r}, but a continuous design that ends at a person_time must be flat. "
                "Give groups, or end at a number of events."
            )
        else:
            family = ByTime(history, size, min_events, start)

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
