"""A cohort like that of a pilot data file."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from seqval.arrays import Ints
from seqval.data.cells import Cells
from seqval.data.cohort import as_analysed
from seqval.errors import ArgumentError, DataError
from seqval.estimators import glm
from seqval.plan import Plan
from seqval.simulation.cohorts import check_relative_risk
from seqval.simulation.entrants import check_one_by_one, entry_periods, schedule


class PilotCohort:
    """People sampled with replacement from a pilot, with their site, confounders, exposure and follow-up.

    Their events are drawn afresh, from a regression of the pilot's events on site and confounders. It leaves
    exposure out, so that the null holds exactly at a relative risk of 1. People enter evenly over the study.
    """

    def __init__(self, plan: Plan, pilot: Cells, relative_risk: float = 1.0) -> None:
        check_relative_risk(relative_risk)
        self.relative_risk = relative_risk
        self._days, self._last_entry, self._size = schedule(plan)
        self._plan, self._window = plan, plan.looks.outcome_window
        self._ends, self._reads_entry = entry_periods(plan)
        if not pilot.event.any() or len(np.unique(pilot.exposed)) < 2:
            raise DataError(
                "The pilot data need at least one event, and people in both arms. Give more data, or state the "
                "population with --population."
            )
        pilot = replace(pilot, block=np.zeros_like(pilot.block))
        if pilot.follow_up is not None:
            check_one_by_one(self._size)
            pilot = replace(pilot, entry=np.ones(len(pilot)))
        self._rows = rows = pilot.collapse()
        null = glm.fit(rows.design(), rows.n * rows.event, rows.n * rows.time, rows.family).mean
        self._risk = null * np.where(rows.exposed, relative_risk, 1)
        if rows.follow_up is None:
            if relative_risk * np.average(null, weights=rows.n * rows.exposed) >= 1:
                raise ArgumentError(
                    f"relative_risk is {relative_risk:g}, which would give the pilot's exposed a risk of 1 or "
                    "more. Lower it."
                )
            self._risk = np.minimum(self._risk, 1)

    def draw(self, rng: np.random.Generator) -> Cells:
        """All who enter by the last look."""
        rows = self._rows
        copies = rng.multinomial(self._size, rows.n / rows.n.sum())
        if rows.follow_up is None:
            source, entry, n = self._by_period(rng, copies)
            events = rng.binomial(n, self._risk[source])
            cells = replace(
                self._entered(np.tile(source, 2), np.tile(entry, 2)),
                event=np.repeat([False, True], len(n)),
                n=np.concatenate([n - events, events]),
            )
            return as_analysed(self._plan, cells)
        source, entry, n = self._one_by_one(rng, copies)
        with np.errstate(divide="ignore"):
            onset = np.maximum(np.ceil(rng.standard_exponential(self._size) / self._risk[source]), 1)
        stay = rows.follow_up[source]
        cells = replace(
            self._entered(source, entry), follow_up=np.minimum(onset, stay), event=onset <= np.ceil(stay), n=n
        )
        return as_analysed(self._plan, cells)

    def _by_period(self, rng: np.random.Generator, copies: Ints) -> tuple[Ints, Ints, Ints]:
        """The `copies` of each of the pilot's rows, spread over the study: their row, day of entry and number."""
        drawn = np.flatnonzero(copies)
        if self._reads_entry and len(drawn) * len(self._ends) > self._size:  # singly is then quicker
            return self._one_by_one(rng, copies)
        days = np.diff(self._ends, prepend=0)
        by_period = rng.multinomial(copies[drawn], days / days.sum())
        place, period = np.nonzero(by_period)
        return drawn[place], self._ends[period], by_period[place, period]

    def _one_by_one(self, rng: np.random.Generator, copies: Ints) -> tuple[Ints, Ints, Ints]:
        entry = rng.integers(1, self._last_entry, self._size, endpoint=True)
        return np.repeat(np.arange(len(copies)), copies), entry, np.ones(self._size, dtype=np.int64)

    def _entered(self, source: Ints, entry: Ints) -> Cells:
        block = np.searchsorted(self._days, entry + self._window)
        return replace(self._rows.take(source), block=block, entry=entry.astype(float))
