"""Designs for events against a known expected count."""

from functools import cache
from typing import Any

import numpy as np

from seqval.arrays import Floats
from seqval.boundaries import walk
from seqval.boundaries.continuous import PoissonWatch
from seqval.boundaries.search import ANY_EXCESS, smooth_critical_value
from seqval.design import arguments
from seqval.design.arguments import Groups, Shape
from seqval.design.grouped import GroupedCounts
from seqval.design.results import Design, announce, check_boundary, remarks, settled
from seqval.errors import ArgumentError
from seqval.estimators.likelihood import poisson_llr


def poisson_maxsprt(
    expected: float,
    alpha: float = 0.05,
    min_events: int = 1,
    start: float = 0.0,
    groups: Groups | None = None,
    *,
    shape: Shape = "pocock",
    spending: str | None = None,
    rho: float | None = None,
    critical_value: float | None = None,
) -> Design:
    """The exact Poisson MaxSPRT (Kulldorff et al., 2011), ending at `expected` events under the null.

    Time is the expected count u. With c events the statistic is u - c + c ln(c / u), and it signals on
    reaching the boundary with at least `min_events` events. Nothing is tested before u = `start`. Watching is
    continuous, unless `groups` lists the expected count that each look adds.

    `shape` is "pocock" (flat), "obrien-fleming" or the unifying family's omega. With groups, `spending` may
    take its place. Give `critical_value` to evaluate a boundary rather than solve for one.

    >>> design = poisson_maxsprt(20, min_events=4)
    >>> round(design.critical_value, 5), round(design.power(2), 4)
    (3.17637, 0.9408)
    """
    size = arguments.number("expected", expected, 1e-6, arguments.MAX_SIZE)
    alpha, omega = arguments.level(alpha), arguments.omega(shape)
    min_events = arguments.whole("min_events", min_events, 1, arguments.MAX_SIZE)
    start = arguments.number("start", start, 0, size)
    check_boundary(omega, spending, rho, critical_value)
    boundary = {"shape": shape} if spending is None else {"spending": spending, "rho": rho}
    described: dict[str, Any] = {
        "model": "poisson",
        "unit": "expected events",
        "settings": {"min_events": min_events, "start": start, **boundary},
    }
    if groups is not None:
        sizes = arguments.look_sizes(groups, "expected", size, integer=False)
        model = _grouped(sizes[sizes >= start * (1 - 1e-12)], min_events)
        return announce(model.design(alpha, omega, spending, rho, critical_value, **described))
    if spending is not None:
        raise ArgumentError("spending needs looks to spend at: give groups, or a shape in its place.")

    def watch(value: float) -> PoissonWatch:
        return PoissonWatch(size, start, min_events, omega, value)

    error = cache(lambda value: watch(value).probability(1.0, size))
    solved = critical_value or smooth_critical_value(error, alpha)
    value = solved or max(float(poisson_llr(min_events, size)) - ANY_EXCESS, ANY_EXCESS)
    attained = settled(error(value), alpha)
    return Design(
        size=size,
        alpha=alpha,
        critical_value=value,
        attained_alpha=attained,
        warnings=remarks(alpha, attained, slack=solved is None),
        _rule=watch(value),
        **described,
    )


def _grouped(sizes: Floats, min_events: int) -> GroupedCounts:
    return GroupedCounts(
        sizes=sizes,
        llr=poisson_llr,
        steps=lambda steps, relative_risk: walk.poisson_steps(relative_risk * steps),
        most=np.full(len(sizes), 2**50),
        likely=np.array([int(size + walk.reach(size)) for size in sizes]),
        min_events=min_events,
        above=lambda too_low: too_low + 1e-6,
    )
