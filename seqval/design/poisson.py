"""Designs for events against a known expected count."""

from functools import cache
from typing import Any, Unpack

import numpy as np

from seqval.arrays import Floats
from seqval.boundaries import walk
from seqval.boundaries.continuous import EARLIEST, PoissonWatch, SpendingWatch
from seqval.boundaries.search import ANY_EXCESS, smooth_critical_value
from seqval.boundaries.shapes import spent
from seqval.design import arguments
from seqval.design.arguments import Groups, Shape
from seqval.design.boundary import CountOptions, Spending, boundary_of
from seqval.design.grouped import GroupedCounts
from seqval.design.parameters import documented
from seqval.design.results import Design, announce, remarks, settled
from seqval.errors import ArgumentError
from seqval.estimators.likelihood import poisson_llr
from seqval.estimators.lower_likelihood import poisson_lower_llr

# A continuous critical count can only rise. Under a steeper function it would start too high to use alpha.
_STEEPEST = 3


@documented
def poisson_maxsprt(
    expected: float,
    alpha: float = 0.05,
    min_events: int = 1,
    start: float = 0.0,
    groups: Groups | None = None,
    *,
    shape: Shape = "pocock",
    spending: Spending | None = None,
    rho: float | None = None,
    critical_value: float | None = None,
    **options: Unpack[CountOptions],
) -> Design:
    """Design a test of events against a known expected count.

    This is the exact Poisson maximised sequential probability ratio test (MaxSPRT). Time is measured in the events
    that are expected under the null hypothesis. A list, a threshold or a lower side needs `groups`.

    Parameters
    ----------
    expected : float
        The events expected under the null hypothesis at which surveillance ends.
    {alpha}
    {min_events}
    start : float, default 0
        The expected events before which nothing is tested.
    {groups}
    {shape}
    {spending}
    {rho}
    {critical_value}

    Returns
    -------
    {design}

    Other Parameters
    ----------------
    {count_options}

    Notes
    -----
    With ``c`` events where ``u`` are expected, the statistic is the log likelihood ratio ``u - c + c ln(c / u)``, or 0
    if ``c`` is at most ``u``. The test is that of Kulldorff et al. (2011), as Zhao et al. (2012) state it. Its
    probabilities come from a recursion, with no simulation.

    Examples
    --------
    Surveillance ends at 20 expected events, and a signal needs 4 events. The R package Sequential gives the same
    critical value, and the same power to detect a doubled risk.

    >>> from seqval import design
    >>> flat = design.poisson_maxsprt(20, min_events=4)
    >>> round(flat.critical_value, 5), round(flat.power(2), 4)
    (3.17637, 0.9408)
    """
    size = arguments.number("expected", expected, 1e-6, arguments.MAX_SIZE)
    min_events = arguments.whole("min_events", min_events, 1, arguments.MAX_SIZE)
    start = arguments.number("start", start, 0, size)
    sizes = None if groups is None else arguments.look_sizes(groups, "expected", size, integer=False)
    boundary = boundary_of(
        alpha,
        None if sizes is None else len(sizes),
        ("llr", "count"),
        options,
        shape=shape,
        spending=spending,
        rho=rho,
        critical_value=critical_value,
        min_events=min_events,
    )
    alpha, omega = boundary.alpha, boundary.omega
    described: dict[str, Any] = {
        "model": "poisson",
        "unit": "expected events",
        "settings": {"min_events": min_events, "start": start, **boundary.settings},
    }
    if sizes is not None:
        model = _grouped(sizes[sizes >= start * (1 - 1e-12)], min_events)
        return announce(model.design(boundary, **described))
    if spending is not None:
        rule = _spending_watch(size, start, min_events, alpha, str(spending), rho)
        return Design(
            size=size,
            alpha=alpha,
            critical_value=float(poisson_llr(rule.counts[-1], size)),
            attained_alpha=settled(rule.probability(1.0, size), alpha),
            _rule=rule,
            **described,
        )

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


def _spending_watch(
    size: float, start: float, min_events: int, alpha: float, spending: str, rho: float | None
) -> SpendingWatch:
    """Watching starts once there is alpha of any account to spend."""
    spent(1.0, alpha, spending, rho)  # checks the function's name and rho
    if spending == "obrien-fleming" or (rho or 1) > _STEEPEST:
        raise ArgumentError(
            f'Continuous watching takes "pocock" spending, or "power" with rho up to {_STEEPEST}. For a steeper '
            "function, give groups."
        )
    earliest = size * max(1e-18 ** (1 / (rho or 1)), EARLIEST)
    return SpendingWatch.solve(
        size, max(start, earliest), min_events, lambda time: float(spent(time / size, alpha, spending, rho))
    )


def _grouped(sizes: Floats, min_events: int) -> GroupedCounts:
    return GroupedCounts(
        sizes=sizes,
        llr=lambda counts, at: poisson_llr(counts, sizes[at]),
        lower_llr=lambda counts, at: poisson_lower_llr(counts, sizes[at]),
        steps=lambda steps, relative_risk: walk.poisson_steps(relative_risk * steps),
        most=np.full(len(sizes), 2**50),
        likely=np.array([int(size + walk.reach(size)) for size in sizes]),
        min_events=min_events,
        above=lambda too_low: too_low + 1e-6,
    )
