"""Finding the `max_n` at which a plan has a target power."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy.special import ndtri

from seqval import limits
from seqval.errors import ArgumentError
from seqval.plan import Plan
from seqval.sequential.schedule import max_size
from seqval.simulation.summaries import MonteCarloEstimate

_CLOSE = 1.03  # the search ends when the sizes on either side of the target are within this ratio
_MOST_GROWTH = 4.0  # in one step
_MOST_STEPS = 8  # before the target is bracketed


@dataclass(frozen=True, kw_only=True)
class SizeSearch:
    """The least size tried that reached `power`, and its Monte Carlo error. `tried` is in order of size."""

    power: float
    relative_risk: float
    max_n: float
    error: float
    tried: tuple[tuple[float, MonteCarloEstimate], ...]


def resized(plan: Plan, max_n: float) -> Plan:
    """The plan with another `max_n`. Its days stay; its other sizes keep their share of the end."""
    settings, before = plan.to_dict(), max_size(plan) or max_n
    settings["looks"] |= {"max_n": max_n, "sizes": [size / before * max_n for size in plan.looks.sizes]}
    for key in ("every", "start"):
        if settings["counts"][key]:
            settings["counts"][key] = settings["counts"][key] / before * max_n
    return Plan.from_dict(settings, source=f"The plan with max_n = {max_n:g}")


def find_size(
    power_at: Callable[[float], MonteCarloEstimate],
    *,
    start: float,
    power: float,
    relative_risk: float,
    alpha: float,
    replicates: int,
    whole: bool,
) -> SizeSearch:
    """Bracket the target, then bisect over sizes of three significant digits.

    The first steps, and the error, take the normal quantile of the power to rise as the square root of size.
    """
    if not alpha < power <= 0.999:
        raise ArgumentError(f"power is {power:g}, but must be above alpha ({alpha:g}) and at most 0.999.")
    tried: dict[float, MonteCarloEstimate] = {}

    def rounded(size: float) -> float:
        size = float(f"{min(size, limits.MAX_PEOPLE):.3g}")
        return max(round(size), 1) if whole else size

    def drift(share: float) -> float:
        return float(ndtri(min(max(share, alpha * 1.01), 1 - 0.5 / replicates)) - ndtri(alpha))

    low, high, size = 0.0, math.inf, rounded(start)
    while size not in tried and high > _CLOSE * low:
        tried[size] = power_at(size)
        found = tried[size].value or 0.0
        low, high = (low, size) if found >= power else (size, high)
        if low and high < math.inf:
            size = rounded(math.sqrt(low * high))
            continue
        if len(tried) == _MOST_STEPS:
            break
        growth = min(max((drift(power) / max(drift(found), 1e-3)) ** 2, 1 / _MOST_GROWTH), _MOST_GROWTH)
        size = rounded(
            max(size * growth * 1.1, size + whole) if low else min(size * min(growth, 1) / 1.1, size - whole)
        )
    if high == math.inf or not (low or high == 1):
        edge = low or high
        raise ArgumentError(
            f"No max_n was found with a power of {power:g} at a relative risk of {relative_risk:g}: at "
            f"{edge:,.10g} the power is still {tried[edge].value:.3f}. Choose another power or relative risk, or "
            "start the search elsewhere with --max-n."
        )
    density = math.exp(-(float(ndtri(power)) ** 2) / 2) / math.sqrt(2 * math.pi)
    error = (
        2
        * high
        * math.sqrt(power * (1 - power) / replicates)
        / (density * float(ndtri(power) - ndtri(alpha)))
    )
    return SizeSearch(
        power=power, relative_risk=relative_risk, max_n=high, error=error, tried=tuple(sorted(tried.items()))
    )
