"""Designs for cases against controls."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import Any, Unpack

import numpy as np

from seqval import limits
from seqval.arrays import Floats, Ints
from seqval.boundaries import walk
from seqval.design import arguments
from seqval.design.arguments import Groups, Shape
from seqval.design.boundary import CountOptions, Spending, boundary_of
from seqval.design.grouped import GroupedCounts, Statistic
from seqval.design.parameters import documented
from seqval.design.results import Design, announce
from seqval.estimators.likelihood import binomial_llr, stratified_binomial_llr
from seqval.estimators.lower_likelihood import binomial_lower_llr, stratified_binomial_lower_llr


@documented
def binomial_maxsprt(
    events: int,
    z: float | Groups = 1.0,
    alpha: float = 0.05,
    min_events: int = 1,
    groups: Groups | None = None,
    *,
    start: int = 0,
    shape: Shape = "pocock",
    spending: Spending | None = None,
    rho: float | None = None,
    critical_value: float | None = None,
    **options: Unpack[CountOptions],
) -> Design:
    """Design a test of cases against controls.

    This is the exact binomial maximised sequential probability ratio test (MaxSPRT). Time is measured in events,
    which are cases and controls together.

    Parameters
    ----------
    events : int
        The cases and controls at which surveillance ends.
    z : float or list of float, default 1
        The control time, or the controls, for each unit of exposed. A list gives the ratio of the events that each look
        adds.
    {alpha}
    {min_events}
    {groups}
    start : int, default 0
        The events before which nothing is tested.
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
    At the relative risk ``RR``, an event is a case with probability ``RR / (RR + z)``. With ``c`` cases among ``n``
    events, the statistic is the log likelihood ratio ``c ln(c (1 + z) / n) + (n - c) ln((n - c) (1 + z) / (n z))``, or
    0 if the cases are no more than expected. The test is that of Kulldorff et al. (2011), as Cook et al. (2011,
    Section I.B.3) state it. A solved critical value is the least multiple of 0.00001 that holds alpha.

    Examples
    --------
    The R package Sequential gives the same critical value, type I error and power.

    >>> from seqval import design
    >>> flat = design.binomial_maxsprt(50)
    >>> flat.critical_value, round(flat.attained_alpha, 4), round(flat.power(4), 4)
    (3.46574, 0.0388, 0.985)

    A two-sided test with four looks signals at these numbers of cases, or beyond them.

    >>> both = design.binomial_maxsprt(40, groups=[10] * 4, spending="power", rho=1, sides=2)
    >>> [(look.lower_count, look.critical_count) for look in both.looks]
    [(0, 10), (4, 16), (8, 22), (13, 27)]
    """
    events = arguments.whole("events", events, 1, arguments.MAX_SIZE)
    min_events = arguments.whole("min_events", min_events, 1, arguments.MAX_SIZE)
    start = arguments.whole("start", start, 0, events)
    every = arguments.event_sizes(events, groups)
    ratios = ratios_of(z, len(every))
    boundary = boundary_of(
        alpha,
        len(every),
        ("llr", "count"),
        options,
        shape=shape,
        spending=spending,
        rho=rho,
        critical_value=critical_value,
        min_events=min_events,
    )
    sizes = every[every >= start]
    model = GroupedCounts(
        sizes=sizes,
        most=sizes,
        likely=sizes,
        min_events=min_events,
        above=lambda too_low: (math.floor(too_low * 1e5 + 1e-6) + 1) / 1e5,
        **(_varying(every, ratios, len(sizes)) if np.ptp(ratios) else _constant(sizes, float(ratios[0]))),
    )
    varies = arguments.is_list(z)
    settings = {
        "z": ratios.tolist() if varies else float(ratios[0]),
        "min_events": min_events,
        "start": start,
    }
    design = model.design(
        boundary,
        listed=groups is not None or varies,
        model="binomial",
        unit="events",
        settings=settings | boundary.settings,
    )
    return announce(design)


def ratios_of(z: float | Groups, looks: int) -> Floats:
    """One z, or one for each of the `looks`."""
    given: Any = [z]
    if arguments.is_list(z):
        given = arguments.one_a_look("z", arguments.positive_list("z", z, limits.MAX_LOOKS), looks)
    return np.array([arguments.number("z", ratio, 1e-4, 1e6) for ratio in given])


def _constant(sizes: Ints, z: float) -> dict[str, Any]:
    return {
        "llr": lambda cases, at: binomial_llr(cases, sizes[at], z),
        "lower_llr": lambda cases, at: binomial_lower_llr(cases, sizes[at], z),
        "steps": lambda steps, risk: walk.binomial_steps(steps.astype(np.int64), risk / (risk + z)),
    }


def _varying(sizes: Ints, ratios: Floats, tested: int) -> dict[str, Any]:
    """Each look's events are a stratum. Only the last looks are `tested`, so a step may hold several strata."""
    added = np.diff(sizes, prepend=0)

    def by_look(llr: Callable[..., Floats]) -> Statistic:
        @cache
        def one(cases: int, at: int) -> float:
            end = len(sizes) - tested + at + 1
            return float(llr(cases, added[:end], ratios[:end]))

        return np.vectorize(one, otypes=[float])

    @cache
    def strata(risk: float) -> list[walk.Span]:
        return [next(walk.binomial_steps(added[[k]], risk / (risk + z))) for k, z in enumerate(ratios)]

    def steps(lengths: Floats, risk: float) -> Iterator[walk.Span]:
        ends, parts = np.searchsorted(sizes, np.cumsum(lengths)) + 1, iter(strata(risk))
        return (walk.summed(islice(parts, number)) for number in np.diff(ends, prepend=0).tolist())

    return {
        "llr": by_look(stratified_binomial_llr),
        "lower_llr": by_look(stratified_binomial_lower_llr),
        "steps": steps,
    }
