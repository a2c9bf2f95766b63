"""With follow-up: a case's chance of exposure among like people who are at the same time on their drug."""

import math
from dataclasses import replace

import numpy as np

from seqval.arrays import Floats, Ints
from seqval.data.cells import Cells, total
from seqval.estimators.propensity import model

_EVENTS_FOR_A_BAND = 10  # the bands are the root of the events over this
_MOST_BANDS = 5


def chances(cells: Cells) -> tuple[Floats, list[model.Propensity]]:
    """Each case's chance, and NaN for the others; and the model of each band of time on the drug."""
    days, exposed = cells.time, cells.n * cells.exposed
    chance, models = np.full(len(cells), np.nan), []
    times, index = np.unique(days[cells.event], return_inverse=True)
    events = total(index, cells.n[cells.event])
    hazard = events / _at_risk(days, times, cells.n.astype(float))
    for band in _bands(events):
        at_risk = np.flatnonzero(days >= times[band[0]])
        rows = cells.take(at_risk)
        rows = replace(rows, event=rows.event & (rows.time <= times[band[-1]]))
        # A person counts for the share of the band's cumulative hazard through which they are at risk.
        passed = np.cumsum(hazard[band]) / hazard[band].sum()
        fitted = model.fit(
            rows, exposed[at_risk], passed[np.searchsorted(times[band], rows.time, "right") - 1]
        )
        chance[at_risk[rows.event]] = on_their_day(rows, fitted.chance)
        models.append(replace(fitted, logit=None))
    return chance, models


def on_their_day(cells: Cells, chance: Floats) -> Floats:
    """The cases' `chance`, with its odds multiplied so that it fits all who are at risk at the case's own time.

    The factor is Mantel and Haenszel's ratio of the observed odds of exposure to the modelled ones.
    """
    own, times = chance[cells.event], cells.time[cells.event]
    ones = own * _at_risk(cells.time, times, cells.n * cells.exposed * (1 - chance))
    zeros = (1 - own) * _at_risk(cells.time, times, cells.n * ~cells.exposed * chance)
    return np.divide(ones, ones + zeros, out=cells.exposed[cells.event].astype(float), where=ones + zeros > 0)


def _at_risk(days: Floats, times: Floats, values: Floats) -> Floats:
    """The sum of `values` over the rows whose `days` reach each of `times`."""
    ends, place = np.unique(times, return_inverse=True)
    leaving = np.bincount(np.searchsorted(ends, days, "right"), values, len(ends) + 1).astype(float)
    return np.cumsum(leaving[::-1])[::-1][1:][place]


def _bands(events: Ints) -> list[Ints]:
    """Runs of the times of events that hold about equally many. A time goes with the middle of its events."""
    count = min(math.ceil(math.sqrt(events.sum() / _EVENTS_FOR_A_BAND)), _MOST_BANDS)
    band = (2 * np.cumsum(events) - events) * count // (2 * events.sum())
    return [np.flatnonzero(band == number) for number in np.unique(band)]
