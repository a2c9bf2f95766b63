"""Estimates and limits that allow for the stopping rule, by ordering a study's outcomes stage-wise.

A study that crosses its upper boundary sooner ranks higher, and one that crosses a lower boundary sooner ranks lower.
Studies that end at the same look rank by their statistic. So only the looks that were made count, and no later one
needs to be known. docs/intervals.md has the formulas.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from scipy.optimize import brentq

from seqval.estimators.likelihood import Estimate
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.details import Details

_FARTHEST = 80.0  # from the start of a search; a root beyond is infinite
_JUST_ABOVE = 1e-9

#: The chance that each limit may be wrong: one for both, or the lower limit's and the upper limit's.
Tail = float | tuple[float, float]


class Chances(NamedTuple):
    """The probabilities of an outcome that ranks below the observed one, level with it, and above it."""

    below: float
    level: float
    above: float


@dataclass(frozen=True, kw_only=True)
class IntervalDetails(Details):
    """The effect under the null hypothesis, and whether the sequential limits are exact."""

    sequential_null: float
    sequential_exact: bool


def invert(
    chances: Callable[[float], Chances], tail: Tail, start: float, step: float
) -> tuple[float, float, float]:
    """The median-unbiased effect, and the limits that each leave out `tail`. With no root, one is infinite.

    `chances` takes an effect, and a larger one must make higher outcomes likelier. The search begins at `start`.
    """
    at, (low, high) = cache(chances), each_tail(tail)
    return (
        root(lambda effect: at(effect).above - at(effect).below, start, step),
        root(lambda effect: at(effect).above + at(effect).level - low, start, step),
        root(lambda effect: high - at(effect).below - at(effect).level, start, step),
    )


def each_tail(tail: Tail) -> tuple[float, float]:
    """The lower limit's chance, and the upper limit's."""
    return tail if isinstance(tail, tuple) else (tail, tail)


def root(rising: Callable[[float], float], start: float, step: float) -> float:
    """Where `rising` passes 0. To come to rest at 0, as a probability does by underflow, is not to pass it."""
    if not (first := rising(start)):
        return start
    near, direction = start, -math.copysign(1, first)
    while abs(near - start) < _FARTHEST:
        far = start + direction * step
        if direction * rising(far) > 0:
            return float(brentq(rising, near, far, xtol=1e-12))
        near, step = far, 2 * step
    return direction * math.inf


def is_due(look: LookResult) -> bool:
    """Whether `look` ends the study, with data that say something of the effect."""
    return (look.signal or look.final) and look.estimate is not None


def recorded(plan: Plan, look: LookResult, found: Estimate, *, null: float, exact: bool) -> LookResult:
    """`look` with what was `found`, and with its limits on the side of `null` that the test puts them.

    An exact limit is there already, unless data were revised or the p-value equals alpha. With no signal and a p-value
    within alpha the study left alpha unspent, and the limit stays where it is. So it does at a signal of a fixed rule
    whose p-value is above alpha.
    """
    estimate, lower, upper = found
    if estimate is None or lower is None or upper is None:
        return look
    above_alpha = look.p_value is not None and look.p_value > plan.alpha
    if look.signal and not (above_alpha and rules.is_fixed(plan)):
        if look.signals_lower:
            upper = min(upper, null - _JUST_ABOVE * (null or 1))
            estimate, lower = min(estimate, upper), min(lower, upper)
        else:
            lower = max(lower, null + _JUST_ABOVE * (null or 1))
    elif above_alpha:
        lower, upper = min(lower, null), max(upper, null) if look.two_sided else upper
    look = IntervalDetails(sequential_null=null, sequential_exact=exact).added_to(look)
    return replace(
        look,
        sequential_estimate=max(estimate, lower),
        sequential_lower=lower,
        sequential_upper=max(upper, lower),
    )
