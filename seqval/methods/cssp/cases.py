"""The events that CSSP tests, each with the chance that the null gives it of being exposed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seqval.arrays import Flags, Floats, Ints
from seqval.data.cssp_strata import PeriodStrata
from seqval.methods.cohort.propensity.adjustment import Adjustment
from seqval.results import ArmComparison


@dataclass(frozen=True, kw_only=True)
class Cases:
    """A row for each stratum that has `events`, with its exposed `share`.

    A row's key is its period, from 1, and then its labels. `strata` counts those without events too, and `totals`
    are the look's counts.
    """

    keys: Sequence[tuple[int | str, ...]]
    events: Ints
    share: Floats
    informative: Flags
    strata: int
    totals: ArmComparison

    @classmethod
    def of_strata(cls, strata: PeriodStrata) -> Cases:
        """In strata of the confounders."""
        events = strata.events.sum(axis=2)
        at = np.nonzero(events)
        return cls(
            keys=[(int(period) + 1, *strata.labels[k]) for period, k in zip(*at, strict=True)],
            events=events[at],
            share=strata.exposed_share[at],
            informative=strata.informative[at],
            strata=int(np.count_nonzero(strata.time.sum(axis=2))),
            totals=strata.totals(),
        )

    @classmethod
    def of_propensity(cls, found: Adjustment) -> Cases:
        """Each case's stratum is the people with its propensity score.

        A new fit moves the scores, so a key holds the site alone. Its rows are in the order of their events.
        """
        score, labels = found.score, list(found.sites)
        rows = np.flatnonzero(score.case)
        rows = rows[
            np.lexsort((score.chance[rows].round(6), found.day[rows], found.site[rows], score.look[rows]))
        ]
        places = zip(score.look[rows].tolist(), found.site[rows].tolist(), strict=True)
        return cls(
            keys=[(look + 1, labels[site]) for look, site in places],
            events=score.n[rows],
            share=score.chance[rows],
            informative=score.compared[rows],
            strata=len(rows),
            totals=found.counts,
        )
