"""When the cases of a simulated self-controlled study are exposed, and which look first holds each."""

from __future__ import annotations

import numpy as np

from seqval.arrays import Floats, Ints
from seqval.data.scri_cases import window_days
from seqval.errors import PlanError
from seqval.plan import Plan
from seqval.simulation.claims import claimed
from seqval.simulation.population import Population, Season
from seqval.simulation.seasons import YEAR, exposure_wave, outcome_wave

_NO_SEASON = Season(peak_day=1)


class CaseCalendar:
    """Exposure runs from day 1 to the last day whose windows end by the last look's cut-off. Age plays no part."""

    def __init__(self, plan: Plan, population: Population) -> None:
        self._looks, self._delay = plan.looks, population.claim_delay
        self._season = population.season or _NO_SEASON
        self._days, _ = window_days(plan)
        self._entries = np.arange(1, plan.looks.cutoffs[-1] - self._days[-1] + 1)
        if not len(self._entries):
            raise PlanError(
                f"The windows end {self._days[-1]} days after exposure, so no case can finish them by the last of "
                "looks.days. Add a later look."
            )
        self._exposed = np.exp(exposure_wave(self._season, self._entries))
        self._rate = np.exp(
            outcome_wave(self._season, np.arange(1 + self._days[0], plan.looks.cutoffs[-1] + 1))
        )

    def by_day(self) -> Floats:
        """The season's ratio on each day of the windows, as a mean over the exposed."""
        return np.array([self._cases(day).sum() for day in self._days]) / self._exposed.sum()

    def entries(self, rng: np.random.Generator, day: Ints) -> Ints:
        """The study day of each case's exposure, given the `day` of its event, which counts from that."""
        entry = np.empty_like(day)
        for one in np.unique(day):
            cases, these = self._cases(one), day == one
            entry[these] = rng.choice(self._entries, these.sum(), p=cases / cases.sum())
        return entry

    def first_looks(self, rng: np.random.Generator, entry: Ints, day: Ints) -> Ints:
        """The first look by which each case's windows have ended and its claim is in; one past the last if none."""
        looks = self._looks
        claims = claimed(rng, np.ones_like(entry), entry + day, looks.days, delay=self._delay)
        missed = sum((1 - known for known in claims), np.zeros_like(entry))
        return np.maximum(np.searchsorted(looks.cutoffs, entry + self._days[-1]), missed) + 1

    def dates(self, study_days: Ints) -> Ints:
        """Study days as days from 1970-01-01. The plan must have `looks.start`."""
        return np.datetime64(self._looks.start, "D").astype(np.int64) + study_days - 1

    def months(self) -> tuple[Floats, Floats]:
        """Each calendar month's share of all days, and the season's mean ratio in it, over a cycle of leap years."""
        days = np.arange(1, round(4 * YEAR) + 1)
        month = self.dates(days).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12
        length = np.bincount(month)
        return length / len(days), np.bincount(month, np.exp(outcome_wave(self._season, days))) / length

    def _cases(self, day: int) -> Floats:
        """By day of exposure, the relative number of cases whose event comes `day` days after it."""
        return self._exposed * self._rate[day - self._days[0] :][: len(self._entries)]
