"""How the hazard of a simulated event changes during follow-up: with time on the drug, and with the season."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seqval.arrays import Floats
from seqval.errors import PlanError
from seqval.simulation.population import Season
from seqval.simulation.seasons import outcome_wave

_MOST_DAYS = 5_500  # the table of a seasonal hazard then takes 240 MB


@dataclass(frozen=True)
class Hazard:
    """The hazard of a person whose score is 0, in a study that ends on `last_day`.

    Day t on the drug adds t ** `shape` - (t - 1) ** `shape`, times the season's ratio on that calendar day. The day
    of entry is day 1 on the drug.
    """

    shape: float
    season: Season | None
    last_day: int

    def __post_init__(self) -> None:
        if self.season and self.last_day > _MOST_DAYS:
            raise PlanError(
                f"The study lasts {self.last_day:,} days, but with [season] and [follow_up] the limit is "
                f"{_MOST_DAYS:,}. Shorten it, or take either table out of the population."
            )

    def cumulative(self, entry: Floats, days: Floats) -> Floats:
        """The sum over the first `days` on the drug, of people who enter on the study day `entry`."""
        if self.season is None:
            return days**self.shape
        return _table(self)[entry.astype(np.int64) - 1, days.astype(np.int64) - 1]

    def onset(self, entry: Floats, days: Floats, threshold: Floats) -> Floats:
        """The first day on the drug on which `cumulative` reaches `threshold`; above `days` if it is later."""
        if self.season is None:
            with np.errstate(over="ignore"):
                return np.maximum(np.ceil(threshold ** (1 / self.shape)), 1)
        cases = np.flatnonzero(self.cumulative(entry, days) >= threshold)
        entered, wanted, before, by = entry[cases], threshold[cases], np.zeros(len(cases)), days[cases]
        for _ in range(self.last_day.bit_length()):
            middle = np.ceil((before + by) / 2)
            reached = self.cumulative(entered, middle) >= wanted
            before, by = np.where(reached, before, middle), np.where(reached, middle, by)
        onset = np.full(len(entry), np.inf)
        onset[cases] = by
        return onset


@lru_cache(maxsize=1)  # apart from the hazard, which is sent to a worker with every batch
def _table(hazard: Hazard) -> Floats:
    """The cumulative hazard: days of entry by days on the drug."""
    assert hazard.season is not None
    ratios = np.exp(outcome_wave(hazard.season, np.arange(1, 2 * hazard.last_day)))
    table = sliding_window_view(ratios, hazard.last_day) * np.diff(
        np.arange(hazard.last_day + 1.0) ** hazard.shape
    )
    return np.cumsum(table, axis=1, out=table)
