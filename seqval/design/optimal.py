"""The binomial error spending that minimises the expected time to signal."""

import math
from dataclasses import replace

import numpy as np

from seqval.boundaries.optimal import earliest_signal
from seqval.design import arguments
from seqval.design.arguments import Groups
from seqval.design.binomial import binomial_maxsprt
from seqval.design.parameters import documented
from seqval.design.results import Design, summarise
from seqval.errors import ArgumentError

MAX_COUNTS = 12_000  # of cases, over all looks: the unknowns of the linear programme
MAX_EVENTS = 1_000


@documented
def optimal_binomial(
    events: int,
    relative_risk: float,
    power: float = 0.9,
    *,
    z: float = 1.0,
    alpha: float = 0.05,
    min_events: int = 1,
    groups: Groups | None = None,
) -> Design:
    """Find the binomial error spending that signals soonest.

    Parameters
    ----------
    events : int
        The cases and controls at which surveillance ends, up to 1,000.
    {target}
    {z}
    {alpha}
    {min_events}
    {groups}

    Returns
    -------
    Design
        A design with plain count boundaries, as a study would use. ``settings["spending"]`` is its cumulative alpha
        at each look. `optimum` is the performance of the best test, which is randomised. The design spends the same
        alpha, but its power and its time to signal differ.

    Notes
    -----
    The unknowns are the chances of a signal at each count and look. The type I error, the power and, at a fixed
    power, the expected time to signal are all linear in them, so a linear programme finds the least time. The problem
    is the one that `Optimal.Binomial` poses in the R package Sequential.

    Examples
    --------
    A linear programme that shares no code with seqval finds the same least time, in events.

    >>> from seqval import design
    >>> soonest = design.optimal_binomial(40, 3, 0.8, groups=[10, 10, 10, 10])
    >>> round(soonest.optimum.time_to_signal, 3)
    17.073
    """
    events = arguments.whole("events", events, 1, MAX_EVENTS)
    z, alpha = arguments.number("z", z, 1e-4, 1e6), arguments.level(alpha)
    relative_risk = arguments.number("relative_risk", relative_risk, 1.001, 1000)
    power = arguments.number("power", power, alpha * 1.01, 0.9999)
    min_events = arguments.whole("min_events", min_events, 1, arguments.MAX_SIZE)
    sizes = arguments.event_sizes(events, groups)
    if (counts := int((sizes + 1).sum())) > MAX_COUNTS:
        raise ArgumentError(
            f"These looks have {counts:,} possible counts in all, and the limit of optimal spending is "
            f"{MAX_COUNTS:,}. Give fewer looks."
        )
    try:
        best = earliest_signal(sizes, z, relative_risk, alpha, power, min_events)
    except ArithmeticError as error:
        raise ArgumentError(f"The linear programme found no answer: {error} Give fewer looks.") from None
    if best is None:
        raise ArgumentError(
            f"No test of {events:,} events has a power of {power:g} at a relative risk of {relative_risk:g}. "
            "Plan for more events, or ask for less power."
        )
    spending = [min(_rounded_up(spent), alpha) for spent in np.cumsum(best.null)[:-1].tolist()]
    plain = binomial_maxsprt(events, z, alpha, min_events, groups, spending=[*spending, alpha])
    warnings, reached = plain.warnings, plain.power(relative_risk)
    if plain.can_signal and reached < power - 5e-5:
        warnings += (
            f"With plain count boundaries the power is {reached:.4f}, short of the randomised optimum's {power:g}.",
        )
    optimum = summarise(
        relative_risk, float(best.raised.sum()), float(best.raised @ (events - sizes)), events
    )
    return replace(plain, optimum=optimum, warnings=warnings)


def _rounded_up(spent: float) -> float:
    """To six digits, and past the solver's error, so that the list affords each count at which the optimum signals."""
    if spent < 1e-15:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(spent)) - 5)
    return float(f"{math.ceil(spent * (1 + 1e-7) / unit) * unit:.6g}")
