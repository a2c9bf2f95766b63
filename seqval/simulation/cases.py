"""Drawing the cases and the baseline sample of a self-controlled risk interval study."""

from __future__ import annotations

import numpy as np

from seqval.arrays import Floats, Ints
from seqval.errors import PlanError
from seqval.simulation.cohorts import check_relative_risk
from seqval.simulation.population import Ages, Curve

_MOST_CHANCES = 20_000_000  # sites by ages of exposure by days of the windows


class CaseSeries:
    """People with one event in a risk or a control window, given as their first and last days.

    `ages` runs over every day of age that matters. `rate` and `person_days` are sites by ages; the latter is
    the baseline sample's, on an arbitrary scale. `days` lists the windows' days, and `risk` marks the risk
    window's. `by_day` multiplies the rate on each of `days`, as a season does.
    """

    def __init__(
        self,
        curves: Ages,
        risk: tuple[int, int],
        control: tuple[int, int],
        *,
        relative_risk: float,
        exposed_share: float,
        by_day: Floats | float = 1.0,
    ) -> None:
        check_relative_risk(relative_risk)
        self.days = np.sort(np.r_[risk[0] : risk[1] + 1, control[0] : control[1] + 1])
        self.risk = (self.days >= risk[0]) & (self.days <= risk[1])
        self.ages = np.arange(curves.rate[0][0], curves.rate[-1][0] + 1)
        first, last = curves.exposure[0][0] + min(self.days[0], 0), curves.exposure[-1][0] + self.days[-1]
        if first < self.ages[0] or last > self.ages[-1]:
            raise PlanError(
                f"The windows reach from age {first} to {last} days, but the population's scri.rate covers "
                f"{self.ages[0]} to {self.ages[-1]}. Extend it, or narrow scri.exposure."
            )
        self.rate = _at(curves.rate, self.ages) + np.array(curves.site_excess)[:, None]
        exposure = _at(curves.exposure, self.ages)
        exposure /= exposure.sum()
        self._starts = np.flatnonzero(exposure)
        if len(self.rate) * len(self._starts) * len(self.days) > _MOST_CHANCES:
            raise PlanError(
                f"Sites, days of age at exposure and days of the windows make more than {_MOST_CHANCES:,} "
                "combinations, which is the limit. Narrow the population's scri.exposure."
            )
        chance = self.rate[:, self._starts[:, None] + self.days] * exposure[self._starts, None]
        self._chance = np.cumsum(chance * by_day * np.where(self.risk, relative_risk, 1))
        if not self._chance[-1]:
            raise PlanError("The population's scri.rate is 0 throughout the windows, so nobody is a case.")

        def within(first: int, last: int) -> Floats:
            """The chance that each age is from `first` to `last` days after the age of exposure."""
            return np.convolve(exposure, np.arange(last + 1) >= first)[: len(self.ages)]

        followed = np.ones(len(self.ages)) if curves.followed is None else within(0, curves.followed)
        self.person_days = np.tile(
            np.maximum(followed - exposed_share * within(*risk), 0), (len(self.rate), 1)
        )

    def cases(self, rng: np.random.Generator, count: int) -> tuple[Ints, Ints, Ints]:
        """Each case's site, its age at exposure as a place in `ages`, and its event as a place in `days`."""
        drawn = np.searchsorted(self._chance, rng.random(count) * self._chance[-1], side="right")
        site, start, event = np.unravel_index(drawn, (len(self.rate), len(self._starts), len(self.days)))
        return site, self._starts[start], event

    def baseline(self, rng: np.random.Generator, events: int) -> Ints:
        """The baseline sample's events: sites by ages."""
        expected = (self.rate * self.person_days).ravel()
        return rng.multinomial(events, expected / expected.sum()).reshape(self.rate.shape)


def _at(curve: Curve, ages: Ints) -> Floats:
    known, values = zip(*curve, strict=True)
    return np.interp(ages, known, values, left=0, right=0)
