"""Designs for events against a historical count that is itself uncertain."""

from typing import get_args

import numpy as np

from seqval.arrays import Floats
from seqval.boundaries.historical import History, Inference
from seqval.design import arguments
from seqval.design.arguments import MAX_CONDITIONAL_EVENTS, Groups, Shape
from seqval.design.boundary import Spending, Thresholds, boundary_of
from seqval.design.conditional_looks import look_by_look
from seqval.design.conditional_rules import ByEvents, ByTime, ByTimeGroups
from seqval.design.parameters import documented
from seqval.design.results import Design, announce, never_signals, remarks, settled
from seqval.errors import ArgumentError


@documented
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
    spending: Spending | None = None,
    rho: float | None = None,
    thresholds: Thresholds | None = None,
    threshold_scale: str | None = None,
    p_threshold: float | None = None,
    mid_p: bool = False,
) -> Design:
    """Design a test of events against a historical count that is itself uncertain.

    This is the exact conditional maximised sequential probability ratio test (CMaxSPRT). Give either `events` or
    `person_time`, to say when surveillance ends. The size of the study is in that unit.

    Parameters
    ----------
    historical_events : int
        The events in the historical data.
    events : int, optional
        The observed events at which surveillance ends.
    person_time : float, optional
        The multiple of the historical person-time at which surveillance ends.
    {alpha}
    {min_events}
    start : float, default 0
        The multiple of the historical person-time before which nothing is tested.
    {groups}
    {shape}
    inference : {"conservative", "exact", "liberal"}, default "conservative"
        Where the historical period is taken to end: just before its next event, uniformly between its last event and
        the next, or at its last event.
    {critical_value}
    {spending}
    {rho}
    {thresholds}
    threshold_scale : {"llr", "ratio", "count"}, default "llr"
        Whether the thresholds are log likelihood ratios; or, with `events`, the greatest ratios of person-time that
        signal; or, with `person_time`, the least counts.
    {mid_p}

    Returns
    -------
    {design}

    Notes
    -----
    With ``c`` historical events, and ``k`` events in ``t`` times the historical person-time, the statistic is the log
    likelihood ratio ``c ln(c (1 + t) / (c + k)) + k ln(k (1 + t) / (t (c + k)))``, or 0 if ``k`` is at most ``c t``.
    The test is that of Li and Kulldorff (2010), whose inference is "liberal".

    Examples
    --------
    The R package Sequential gives the same critical value.

    >>> from seqval import design
    >>> round(design.conditional_maxsprt(20, events=20, inference="liberal").critical_value, 5)
    3.31236
    """
    if inference not in get_args(Inference):
        raise ArgumentError(f'inference is {inference!r}, but must be "conservative", "exact" or "liberal".')
    history = History(arguments.whole("historical_events", historical_events, 1, 10**8), inference)
    min_events = arguments.whole("min_events", min_events, 1, MAX_CONDITIONAL_EVENTS)
    size, start, marks = _schedule(history, events, person_time, start, groups)
    in_events = events is not None
    boundary = boundary_of(
        alpha,
        None if marks is None else len(marks),
        ("llr", "ratio" if in_events else "count"),
        {
            "thresholds": thresholds,
            "threshold_scale": threshold_scale,
            "p_threshold": p_threshold,
            "mid_p": mid_p,
        },
        shape=shape,
        spending=spending,
        rho=rho,
        critical_value=critical_value,
    )
    alpha, omega, slack = boundary.alpha, boundary.omega, False
    if in_events and start and (groups is not None or boundary.kind != "shape"):
        raise ArgumentError("start cannot delay looks that come at set events: enlarge the first group.")
    if in_events and mid_p:
        raise ArgumentError("mid_p applies only to a count. A look at a set event tests the person-time.")
    if marks is not None and not in_events:
        marks = marks[marks >= start * (1 - 1e-12)]

    if boundary.kind == "shape":
        family = _family(history, marks, in_events, size, shape, min_events, start)
        value, slack = (critical_value, False) if critical_value else family.solve(alpha)
        rule = family.rule(value)
        looks = () if groups is None else rule.planned(value, omega, size)
    elif marks is None:
        raise ArgumentError("spending needs looks to spend at: give groups, or a shape in its place.")
    else:
        rule, looks = look_by_look(history, marks, boundary, min_events, in_events=in_events)
        value = np.inf if looks[-1].boundary is None else looks[-1].boundary
        looks = looks if groups is not None or boundary.by_look else ()
    attained = settled(rule.probability(1.0, size), alpha)
    never = never_signals(
        "no look both has the minimum of events and can reach the boundary after the start."
    )
    return announce(
        Design(
            model="conditional-poisson",
            size=size,
            unit="events" if in_events else "times the historical person-time",
            alpha=alpha,
            critical_value=value,
            attained_alpha=attained,
            settings={
                "historical_events": history.events,
                "inference": inference,
                "min_events": min_events,
                "start": start,
                **boundary.settings,
            },
            looks=looks,
            warnings=remarks(alpha, attained, slack=slack, kind=boundary.kind)
            if len(rule.times)
            else (never,),
            _rule=rule,
        )
    )


def _schedule(
    history: History, events: int | None, person_time: float | None, start: float, groups: Groups | None
) -> tuple[float, float, Floats | None]:
    """The size, the start, and the size at each look; None for continuous time."""
    if (events is None) == (person_time is None):
        raise ArgumentError("Give either events or person_time, to say when surveillance ends.")
    if events is not None:
        events = arguments.whole("events", events, 1, MAX_CONDITIONAL_EVENTS)
        start = arguments.number("start", start, 0, events / history.events)
        return events, start, arguments.event_sizes(events, groups).astype(float)
    size = arguments.number("person_time", person_time, 1e-8, 1000)
    start = arguments.number("start", start, 0, size)
    return (
        size,
        start,
        None if groups is None else arguments.look_sizes(groups, "person_time", size, integer=False),
    )


def _family(
    history: History,
    marks: Floats | None,
    in_events: bool,
    size: float,
    shape: Shape,
    min_events: int,
    start: float,
) -> ByEvents | ByTime | ByTimeGroups:
    omega = arguments.omega(shape)
    if marks is None:
        if omega != 0.5:
            raise ArgumentError(
                f"shape is {shape!r}, but a continuous design that ends at a person_time must be flat. "
                "Give groups, or end at a number of events."
            )
        return ByTime(history, size, min_events, start)
    if in_events:
        return ByEvents(history, marks.astype(np.int64), omega, min_events, start)
    return ByTimeGroups(history, marks, omega, min_events)
