"""The plan's risk-difference estimator, applied to one site or to the pooled data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seqval import limits
from seqval.arrays import Flags, Floats, Ints
from seqval.boundaries.strata import Arranged, merged
from seqval.data.cells import Cells
from seqval.errors import DataError
from seqval.estimators import glm, iptw
from seqval.estimators.linear_sums import FromSums
from seqval.plan.iptw import Iptw


@dataclass(frozen=True)
class Weighting:
    """One look's people, `rows`, with the model matrix of their propensity model."""

    rows: Arranged
    design: Floats
    settings: Iptw

    @classmethod
    def of(cls, cells: Cells, settings: Iptw) -> Weighting:
        """The estimator on all of `cells`."""
        rows = merged(cells)
        return cls(rows, propensity_design(rows, settings), settings)

    @cached_property
    def _unrestricted(self) -> Floats:
        return glm.fit(self.design, self.rows.exposed, self.rows.n, "binomial").mean

    @cached_property
    def included(self) -> Flags:
        """The rows in the analysis."""
        return self.within_limits

    @cached_property
    def within_limits(self) -> Flags:
        """The rows that restriction on the propensity score keeps."""
        if self.settings.restrict is None:
            return np.ones(len(self.rows), dtype=bool)
        low, high = self.settings.restrict
        score = self._unrestricted.round(
            9
        )  # a score that is exactly on a limit stays, however it was rounded
        return (score >= low) & (score <= high)

    @cached_property
    def propensity(self) -> Floats:
        """Each row's propensity score. After restriction, the model is fitted again to those who stay."""
        score, kept = self._unrestricted.copy(), self.included
        if not kept.all():
            score[kept] = glm.fit(
                self.design[kept], self.rows.exposed[kept], self.rows.n[kept], "binomial"
            ).mean
        return score

    @cached_property
    def size(self) -> int:
        """The people in the analysis: 0 unless they are of both arms."""
        n, exposed = int(self.rows.n @ self.included), int(self.rows.exposed @ self.included)
        return n if 0 < exposed < n else 0

    @property
    def events(self) -> int:
        """The events in the analysis."""
        return int(self.rows.n @ (self.rows.event & self.included)) if self.size else 0

    @cached_property
    def estimator(self) -> FromSums:
        """The estimator as a function of exposure, with the propensities held at their fitted values."""
        return self._estimator(None)

    def marginal(self) -> FromSums:
        """The estimator under the papers' null, where a propensity is a share exposed.

        That is the share at the person's site and entry look (2013, VI.A.3), or its mean over the site's people who
        are in the analysis (2012, IV.B.2, Step 2). The linear model has no propensity, and always takes the first.
        """
        rows, share = self.rows, self.rows.group_share()
        if self.settings.permuted_propensity == "site" and self.settings.estimator != "glm":
            people = rows.n * self.included
            exposed, everyone = np.bincount(rows.site, people * share), np.bincount(rows.site, people)
            share = (exposed / np.maximum(everyone, 1))[rows.site]
        return self._estimator(share)

    def _estimator(self, known: Floats | None) -> FromSums:
        rows, name = self.rows, self.settings.estimator
        if name == "glm":
            return iptw.AdjustedDifference(
                rows.event,
                rows.n,
                design=self.design,
                exposed=rows.exposed,
                included=self.included,
                expected=known,
            )
        return iptw.WeightedDifference(
            self.propensity if known is None else known,
            rows.event,
            rows.n,
            variance="sandwich" if name == "wls" else "estimated" if known is None else "known",
            design=self.design,
            exposed=rows.exposed,
            included=self.included,
            trim=self.settings.trim if known is None else None,
            follow_fit=known is None and bool(rows.binned.any()),
        )

    @cached_property
    def observed(self) -> Floats:
        """The estimate, its variance and the adjusted risks; zeros without events or without both arms."""
        values: Floats = self.estimator(self.rows.exposed)[0] if self.events else np.zeros(4)
        return values

    @property
    def confounded(self) -> bool:
        """Whether there are events, but the linear model's confounders determine exposure."""
        linear = self.estimator if self.events else None
        return isinstance(linear, iptw.AdjustedDifference) and linear.determines(self.rows.exposed)

    def resamples(self, seed: tuple[int, ...], count: int) -> Iterator[Weighting]:
        """The same estimator on `count` bootstrap samples."""
        rng = np.random.default_rng(seed)
        return (self.resampled(rng) for _ in range(count))

    def resampled(self, rng: np.random.Generator) -> Weighting:
        """The same estimator on a bootstrap sample, drawn within each site."""
        rows = self.rows
        counts = np.zeros((len(rows), 2), dtype=np.int64)
        for site in rows.site[np.sort(np.unique(rows.site, return_index=True)[1])]:
            here = rows.site == site
            arms = np.column_stack([rows.exposed[here], rows.n[here] - rows.exposed[here]])
            counts[here] = rng.multinomial(arms.sum(), (arms / arms.sum()).ravel()).reshape(-1, 2)
        drawn = np.flatnonzero(counts.sum(axis=1))
        sample = replace(rows, n=counts.sum(axis=1), exposed=counts[:, 0]).take(drawn)
        return Weighting(sample, self.design[drawn], self.settings)


def propensity_design(rows: Arranged, settings: Iptw) -> Floats:
    """The confounders, the entry look and the site; with `site_interactions`, a whole model for each site."""
    if not settings.site_interactions:
        return rows.design(look=True)
    common, sites = rows.design(site=False, look=True), np.unique(rows.site)
    if common.shape[1] * len(sites) > limits.MAX_TERMS:
        raise DataError(
            f"With site_interactions the model would have {common.shape[1] * len(sites)} terms, and the limit is "
            f'{limits.MAX_TERMS}. Use estimator = "by-site", which fits each site on its own.'
        )
    return np.hstack([common[:, :0], *(common * (rows.site == site)[:, None] for site in sites)])


def units(cells: Cells, settings: Iptw) -> list[Cells]:
    """The people who get an estimate of their own: each site's, or everyone."""
    if not settings.by_site:
        return [cells] if len(cells) else []
    return [cells.take(cells.site == code) for code in np.unique(cells.site)]


def weightings(cells: Cells, settings: Iptw) -> list[Weighting]:
    """The estimator on each of the `units`."""
    return [Weighting.of(unit, settings) for unit in units(cells, settings)]


def risk_difference(cells: Cells, settings: Iptw) -> tuple[Floats, int]:
    """The overall estimate, its variance and the adjusted risks; and the events behind them."""
    return combined(weightings(cells, settings), settings)


def combined(fits: Sequence[Weighting], settings: Iptw) -> tuple[Floats, int]:
    """`risk_difference`, from the units' estimators."""
    return iptw.combine(*values_and_sizes(fits), settings.site_weights), sum(fit.events for fit in fits)


def values_and_sizes(fits: Sequence[Weighting]) -> tuple[Floats, Ints]:
    """Each unit's `observed` values, and the people in its analysis."""
    return np.array([fit.observed for fit in fits]).reshape(-1, 4), np.array([fit.size for fit in fits])
