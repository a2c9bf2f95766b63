"""The risk difference with weights from the flexible propensity model."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from seqval.arrays import Flags, Floats, Ints
from seqval.boundaries.strata import Arranged
from seqval.boundaries.stream import Stream
from seqval.data.cells import Cells
from seqval.estimators import iptw
from seqval.estimators.linear_sums import FromSums
from seqval.estimators.propensity import model
from seqval.estimators.propensity.score import ExposureScore
from seqval.methods.cohort.weighting.estimator import Weighting, units
from seqval.plan import Plan
from seqval.plan.iptw import Iptw

_AT_A_TIME = 5_000_000  # people resampled

#: Rows, and the model that was fitted to them.
Fits = list[tuple[Ints, model.Propensity]]


class FlexibleWeighting(Weighting):
    """People who have nobody like them in the other arm are left out, and the variance takes the weights as known."""

    @classmethod
    def of(cls, cells: Cells, settings: Iptw) -> FlexibleWeighting:
        none = np.zeros(len(cells), dtype=np.int64)
        unpermuted: dict[str, Any] = {
            "exposed": cells.n * cells.exposed,
            "group": none,
            "stream": none,
            "binned": none > 0,
        }
        return cls(Arranged(**vars(cells) | unpermuted), np.ones((len(cells), 1)), settings)

    @cached_property
    def _everyone(self) -> Fits:
        return self._fits(np.full(len(self.rows), True))

    @cached_property
    def _unrestricted(self) -> Floats:
        return self._chances(self._everyone)

    @cached_property
    def fits(self) -> Fits:
        """The models of those whom restriction keeps: one, or with `site_interactions` one for each site."""
        return self._everyone if self.within_limits.all() else self._fits(self.within_limits)

    @cached_property
    def propensity(self) -> Floats:
        return np.where(self.within_limits, self._chances(self.fits), self._unrestricted)

    @cached_property
    def included(self) -> Flags:
        return self.within_limits & (self.propensity > 0) & (self.propensity < 1)

    @property
    def stream(self) -> int:
        """A number for these people's random streams. It is a hash of their counts, and so needs no label."""
        rows = self.rows
        counts = [
            int(people @ which) for people in (rows.n, rows.exposed) for which in (rows.event, ~rows.event)
        ]
        return int.from_bytes(hashlib.sha256(repr(counts).encode()).digest()[:6], "big")

    @cached_property
    def score(self) -> ExposureScore:
        """The estimate under the null, times `size`: what each person's change of arm would add to it."""
        rows, outcome = self.rows, self.rows.event.astype(float) - self.events / max(self.size, 1)
        if self.settings.estimator != "glm":
            outcome = outcome * np.add(*iptw.weights(self.propensity, self.settings.trim))
        return ExposureScore.joined(
            [
                ExposureScore.of(rows.take(own), rows.exposed[own], fitted, outcome[own])
                for own, fitted in self.fits
            ]
        )

    @property
    def arm_variances(self) -> list[float]:
        """The variance of each arm's weighted risk under the null, the exposed first. Both arms' events inform each."""
        rows, chances = self.rows, (self.propensity, 1 - self.propensity)
        people, squares = rows.n * self.included, (rows.event - self.events / self.size) ** 2
        weights = iptw.weights(self.propensity, self.settings.trim)
        return [
            float(people @ (squares * p * w**2) / (people @ (p * w)) ** 2)
            for p, w in zip(chances, weights, strict=True)
        ]

    def resamples(self, seed: tuple[int, ...], count: int) -> Iterator[Weighting]:
        rows, stream = self.rows, Stream(*seed)
        # This order, and so who is drawn, depends on no label.
        order = np.lexsort((rows.n, rows.exposed, rows.event, self.propensity.round(6)))
        sites = [order[rows.site[order] == site] for site in dict.fromkeys(rows.site[order].tolist())]
        for _ in range(count):
            n = np.zeros(len(rows), dtype=np.int64)
            for own in sites:
                ends = np.cumsum(rows.n[own])
                for done in range(0, ends[-1], _AT_A_TIME):
                    people = stream.uniform(min(_AT_A_TIME, ends[-1] - done)) * ends[-1]
                    n[own] += np.bincount(np.searchsorted(ends, people), minlength=len(own))
            sample = replace(rows, n=n, exposed=n * (rows.exposed > 0)).take(n > 0)
            yield FlexibleWeighting(sample, self.design[n > 0], self.settings)

    def _estimator(self, known: Floats | None) -> FromSums:
        rows, name, design = self.rows, self.settings.estimator, self.design
        if name == "glm":
            return super()._estimator(self.propensity)
        return iptw.WeightedDifference(
            self.propensity,
            rows.event,
            rows.n,
            variance="sandwich" if name == "wls" else "known",
            design=design,
            exposed=rows.exposed,
            included=self.included,
            trim=self.settings.trim,
        )

    def _fits(self, kept: Flags) -> Fits:
        rows = self.rows
        groups = rows.site * self.settings.site_interactions
        parts = [np.flatnonzero(kept & (groups == group)) for group in np.unique(groups)]
        return [(own, model.fit(rows.take(own), rows.exposed[own])) for own in parts]

    def _chances(self, fits: Fits) -> Floats:
        chance = np.zeros(len(self.rows))
        for own, fitted in fits:
            chance[own] = fitted.chance
        return chance


def has_hybrid_limits(plan: Plan) -> bool:
    """Whether the plan's intervals are Newcombe's, and not Wald's. The other two estimators name their own variance."""
    return plan.by_propensity and plan.iptw.estimator in ("by-site", "pooled")


def weighting(plan: Plan, cells: Cells) -> Weighting:
    """The plan's estimator on all of `cells`."""
    return (FlexibleWeighting if plan.by_propensity else Weighting).of(cells, plan.iptw)


def weightings_under(plan: Plan, cells: Cells) -> list[Weighting]:
    """The plan's estimator on each of the `units`."""
    return [weighting(plan, unit) for unit in units(cells, plan.iptw)]
