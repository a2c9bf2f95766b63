"""Designs for cases against controls."""

import math

import numpy as np

from seqval.boundaries import walk
from seqval.design import arguments
from seqval.design.arguments import Groups, Shape
from seqval.design.grouped import GroupedCounts
from seqval.design.results import Design, announce, check_boundary
from seqval.estimators.likelihood import binomial_llr


def binomial_maxsprt(
    events: int,
    z: float = 1.0,
    alpha: float = 0.05,
    min_events: int = 1,
    groups: Groups | None = None,
    *,
    start: int = 0,
    shape: Shape = "pocock",
    spending: str | None = None,
    rho: float | None = None,
    critical_value: float | None = None,
) -> Design:
    """The exact binomial MaxSPRT (Kulldorff et al., 2011), ending at `events` cases and controls in all.

    `z` is the control time, or the controls, for each unit of exposed: an event is a case with probability
    RR / (RR + z). A signal needs `min_events` cases, and nothing is tested before `start` events. There is a
    look at every event, unless `groups` lists the events that each look adds.

    `shape` is "pocock" (flat), "obrien-fleming" or the unifying family's omega; `spending` may take its
    place. Give `critical_value` to evaluate a boundary rather than solve for one. A solved one is the least
    multiple of 0.00001 that holds alpha.

    >>> design = binomial_maxsprt(50)
    >>> design.critical_value, round(design.attained_alpha, 4), round(design.power(4), 4)
    (3.46574, 0.0388, 0.985)
    """
    events = arguments.whole("events", events, 1, arguments.MAX_SIZE)
    z, alpha, omega = arguments.number("z", z, 1e-4, 1e6), arguments.level(alpha), arguments.omega(shape)
    min_events = arguments.whole("min_events", min_events, 1, arguments.MAX_SIZE)
    start = arguments.whole("start", start, 0, events)
    check_boundary(omega, spending, rho, critical_value)
    if groups is None:
        sizes = np.arange(1, events + 1)
    else:
        sizes = arguments.look_sizes(groups, "events", events, integer=True).astype(np.int64)
    sizes = sizes[sizes >= start]
    model = GroupedCounts(
        sizes=sizes,
        llr=lambda cases, size: binomial_llr(cases, size, z),
        steps=lambda steps, risk: walk.binomial_steps(steps.astype(np.int64), risk / (risk + z)),
        most=sizes,
        likely=sizes,
        min_events=min_events,
        above=lambda too_low: (math.floor(too_low * 1e5 + 1e-6) + 1) / 1e5,
    )
    boundary = {"shape": shape} if spending is None else {"spending": spending, "rho": rho}
    settings = {"z": z, "min_events": min_events, "start": start, **boundary}
    design = model.design(
        alpha,
        omega,
        spending,
        rho,
        critical_value,
        listed=groups is not None,
        model="binomial",
        unit="events",
        settings=settings,
    )
    return announce(design)
