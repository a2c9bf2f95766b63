"""A cohort like that of a pilot data file."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from seqval.data.cells import Cells
from seqval.errors import ArgumentError, DataError
from seqval.estimators import glm
from seqval.plan import Plan
from seqval.simulation.cohorts import check_relative_risk
from seqval.simulation.entrants import check_one_by_one, schedule


class PilotCohort:
    """People sampled with replacement from a pilot, with their site, confounders, exposure and follow-up.

    Their events are drawn afresh, from a regression of the pilot's events on site and confounders. It leaves
    exposure out, so that the null holds exactly at a relative risk of 1. People enter evenly over the study.
    """

    def __init__(self, plan: Plan, pilot: Cells, relative_risk: float = 1.0) -> None:
        check_relative_risk(relative_risk)
        self.relative_risk = relative_risk
        self._days, self._last_entry, self._size = schedule(plan)
        self._window = plan.looks.outcome_window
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
        drawn = np.flatnonzero(copies)
        if rows.follow_up is None:
            days = np.diff(np.maximum(self._days - self._window, 0), prepend=0)
            by_look = rng.multinomial(copies[drawn], days / days.sum())
            place, block = np.nonzero(by_look)
            source, n = drawn[place], by_look[place, block]
            events = rng.binomial(n, self._risk[source])
            return replace(
                rows.take(np.tile(source, 2)),
                block=np.tile(block, 2),
                event=np.repeat([False, True], len(n)),
                n=np.concatenate([n - events, events]),
            ).collapse()
        source = np.repeat(drawn, copies[drawn])
        entry = rng.integers(1, self._last_entry, self._size, endpoint=True).astype(float)
        with np.errstate(divide="ignore"):
            onset = np.maximum(np.ceil(rng.standard_exponential(self._size) / self._risk[source]), 1)
        stay = rows.follow_up[source]
        return replace(
            rows.take(source),
            block=np.searchsorted(self._days, entry + self._window),
            entry=entry,
            follow_up=np.minimum(onset, stay),
            event=onset <= np.ceil(stay),
            n=np.ones(self._size, dtype=np.int64),
        ).collapse()
