"""The seasons of a simulated population: cosines on the log scale, with a period of one year."""

from __future__ import annotations

import math

import numpy as np

from seqval.arrays import Floats, Ints
from seqval.formatting import compact
from seqval.simulation.population import Season

YEAR = 365.25  # days


def outcome_wave(season: Season, days: Floats | Ints) -> Floats:
    """What the season adds to the log odds, risk or rate of the event on these study days."""
    return _wave(season.outcome_ratio, days - season.peak_day)


def exposure_wave(season: Season, days: Floats | Ints) -> Floats:
    """What it adds to the log odds of exposure, or to the log of the number exposed."""
    return _wave(season.exposure_ratio, days - season.exposure_peak)


def season_fact(season: Season, outcome: str, exposure: str) -> tuple[str, str]:
    """The season in words. `outcome` and `exposure` name what it acts on."""

    def course(subject: str, ratio: float, peak: int) -> str:
        if ratio == 1:
            return f"{subject}: no season"
        return f"{subject}: {compact(ratio)} times as high on day {peak} as half a year later"

    return "Season", (
        f"{course(outcome, season.outcome_ratio, season.peak_day)}. "
        f"{course(exposure, season.exposure_ratio, season.exposure_peak)}"
    )


def _wave(ratio: float, since_peak: Floats | Ints) -> Floats:
    return math.log(ratio) / 2 * np.cos(2 * math.pi / YEAR * since_peak)
