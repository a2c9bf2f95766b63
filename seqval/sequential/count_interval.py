"""The exact stage-wise estimate and limits of a ratio, from a cumulative count.

Nine cases among ten events, at a study's only look, have Clopper and Pearson's limits:

>>> found = count_interval(9, 10, [], lambda ratio: [binomial_sum([10], [0.5], ratio)], tail=0.025)
>>> round(found.lower, 3), round(found.upper, 1)
(1.247, 394.5)
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seqval.arrays import Floats
from seqval.boundaries import counts
from seqval.boundaries.counts import Pmf
from seqval.boundaries.historical import History, carry_forward
from seqval.estimators.likelihood import Estimate
from seqval.sequential.stagewise import Chances, Tail, invert

_NEGLIGIBLE = 1e-50
_REACH = 4.0  # standard deviations that reweighting may move a distribution: far short of its dropped tails


class Stage(NamedTuple):
    """An earlier look: the `extent` of its data, and the counts at or beyond which it would have stopped the study."""

    extent: float
    upper: int | None
    lower: int | None = None


def count_interval(
    observed: int,
    extent: float,
    earlier: Sequence[Stage],
    increments: Callable[[float], Sequence[Pmf]],
    *,
    tail: Tail,
    near: float | None = None,
    mid_p: bool = False,
) -> Estimate:
    """For a study that ends with the count `observed`, on data of this `extent`. The search starts `near` a ratio.

    `increments` gives, at any ratio, the distributions of the independent counts that each look adds, the last
    included. A ratio R must weigh the count s by R^s, as it does a Poisson, binomial or hypergeometric one. With
    `mid_p`, each limit counts half of the chance of the observed outcome.
    """
    stages, known = _standing(earlier, extent), list[_Outcomes]()

    def chances(log_ratio: float) -> Chances:
        outcomes = next((one for one in known if one.reaches(log_ratio)), None)
        if outcomes is None:
            outcomes = _Outcomes(log_ratio, observed, stages, increments(math.exp(log_ratio)))
            known.append(outcomes)
        below, level, above = found = outcomes.chances(log_ratio)
        return Chances(below + level / 2, 0.0, above + level / 2) if mid_p else found

    return _ratios(chances, observed, tail, near)


def historical_interval(
    observed: int, time: float, earlier: Sequence[Stage], history: History, *, tail: Tail
) -> Estimate:
    """The same for a Poisson count against a `history`. Extents are person-time over the historical.

    Conservative inference overstates the historical rate, which is cautious for the lower limit alone. The upper limit
    then takes the liberal one, so that a single look has the exact limits of two Poisson counts.
    """
    stages = _standing(earlier, time)
    size = max([observed, *(stage.lower or 0 for stage in stages)]) + 1
    every, no_stop, before = np.arange(size), np.ones(size), 0.0
    under = []  # for each time, the chance of stopping there below the observed outcome, given each count
    for stage in stages:
        if stage.extent:
            no_stop, before = carry_forward(no_stop, before / stage.extent, size), stage.extent
            if stage.lower is not None:
                under.append((stage.extent, no_stop * (every <= stage.lower)))
                no_stop = no_stop * (every > stage.lower)
            if stage.upper is not None:
                no_stop = no_stop * (every < stage.upper)
    no_stop = carry_forward(no_stop, before / time, size)
    other = History(history.events, "liberal") if history.inference == "conservative" else history

    def up_to(count: int, past: History, ratio: float) -> float:
        parts = [*under, (time, no_stop * (every <= count))]
        return sum(float(past.distribution(ratio * when, size) @ chance) for when, chance in parts)

    def chances(log_ratio: float) -> Chances:
        below = up_to(observed - 1, history, math.exp(log_ratio))
        above = max(1 - up_to(observed, other, math.exp(log_ratio)), 0.0)
        return Chances(below, 1 - below - above, above)

    return _ratios(chances, observed, tail, (observed + 0.5) / (history.events * time))


def binomial_sum(events: ArrayLike, chances: ArrayLike, ratio: float) -> Pmf:
    """The distribution of the cases among groups of `events`, when `ratio` multiplies the odds of their `chances`."""
    distinct, group = np.unique(np.asarray(chances, dtype=float), return_inverse=True)
    sizes = np.bincount(group, np.asarray(events, dtype=float), len(distinct)).astype(np.int64)
    raised = ratio * distinct / (ratio * distinct + (1 - distinct))
    several = zip(sizes[sizes > 1].tolist(), raised[sizes > 1].tolist(), strict=True)
    singles = counts.bernoulli_pmfs(raised[sizes == 1].tolist()) if (sizes == 1).any() else []
    parts = [*singles, *(counts.binomial_pmf(*one) for one in several)]
    return parts[0] if len(parts) == 1 else counts.sum_pmf(parts)


def _standing(earlier: Sequence[Stage], extent: float) -> list[Stage]:
    """A look that had all the data of the last is no earlier stage: a count corrected since is that look's count."""
    return [stage if stage.extent < extent * (1 - 1e-12) else Stage(extent, None) for stage in earlier]


def _ratios(chances: Callable[[float], Chances], observed: int, tail: Tail, near: float | None) -> Estimate:
    start = math.log(near) if near and math.isfinite(near) else 0.0
    return Estimate(*map(math.exp, invert(chances, tail, start, 1 / math.sqrt(observed + 1))))


class _Outcomes:
    """The chances of each count at the last look, apart by how the study ranks, at one log ratio.

    Studies that stop are carried on to that look. The count is sufficient, so reweighting it serves any ratio nearby.
    """

    def __init__(
        self, log_ratio: float, observed: int, stages: Sequence[Stage], increments: Sequence[Pmf]
    ) -> None:
        mass, least = np.array([[0.0], [1.0], [0.0]]), 0  # below, still running, above
        last = Stage(math.inf, observed + 1, observed - 1)
        for increment, stage in zip(increments, [*stages, last], strict=True):
            step = _kept(increment)
            mass = np.array([_added(row, increment[step]) for row in mass])
            kept = _kept(mass.sum(axis=0))
            mass, least = mass[:, kept], least + step.start + kept.start
            if stage.upper is not None:
                _stop(mass, 2, slice(max(stage.upper - least, 0), None))
            if stage.lower is not None:
                _stop(mass, 0, slice(max(stage.lower + 1 - least, 0)))
        total, every = mass.sum(axis=0), np.arange(mass.shape[1])
        self._log_ratio, self._mass, self._excess = log_ratio, mass, every - total @ every
        self._reach = _REACH / max(math.sqrt(total @ self._excess**2), _REACH)

    def reaches(self, log_ratio: float) -> bool:
        return abs(log_ratio - self._log_ratio) <= self._reach

    def chances(self, log_ratio: float) -> Chances:
        weighted = self._mass @ np.exp((log_ratio - self._log_ratio) * self._excess)
        return Chances(*(weighted / weighted.sum()).tolist())


def _added(mass: Floats, increment: Pmf) -> Floats:
    return np.convolve(mass, increment) if mass.any() else np.zeros(len(mass) + len(increment) - 1)


def _stop(mass: Floats, row: int, where: slice) -> None:
    mass[row, where] += mass[1, where]
    mass[1, where] = 0


def _kept(mass: Floats) -> slice:
    held = np.flatnonzero(mass > _NEGLIGIBLE)
    return slice(int(held[0]), int(held[-1]) + 1)
