"""What one site contributes to a GS IPTW look. It is computed from that site's people alone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seqval.arrays import Floats, Ints
from seqval.boundaries.case_draws import drawn_sums
from seqval.boundaries.draws import permuted
from seqval.boundaries.projection import project
from seqval.boundaries.strata import arrange
from seqval.boundaries.stream import Stream
from seqval.data.cells import Cells
from seqval.estimators import iptw
from seqval.methods.cohort.permuted import PERMUTING, PROJECTING, Permutable
from seqval.methods.cohort.weighting.estimator import Weighting, propensity_design
from seqval.methods.cohort.weighting.flexible import FlexibleWeighting
from seqval.methods.cohort.weighting.streams import shifts, stream_of
from seqval.plan import Plan
from seqval.sequential.permutation_test import Draws


@dataclass(frozen=True)
class SitePart:
    """A site's size, events and results at each look, past, present and projected. Looks count from 0.

    `null` is permutations by looks by (estimate, variance). `stream` names the site's random streams.
    """

    stream: int
    sizes: Ints
    events: Ints
    observed: Callable[[int], Floats]
    null: Floats
    binned: int


def permutable(plan: Plan, cells: Cells, look: int, growth: Floats) -> Permutable:
    """One site's people, with its own projection of the later looks."""
    stream = stream_of(cells)
    complete = project(cells, plan, look, growth, (plan.seed, PROJECTING, stream))
    return Permutable(arrange(complete, plan.boundary, across_sites=False), (plan.seed, PERMUTING, stream))


def part_of(plan: Plan, cells: Cells, look: int, growth: Floats, since: int = 0) -> SitePart:
    """One site's part of `look`. Looks before `since` are not permuted."""
    unit = permutable(plan, cells, look, growth)
    rows = unit.rows
    design = propensity_design(rows, plan.iptw)
    stops = np.searchsorted(rows.block, np.arange(look + len(growth)), side="right")
    fits = [Weighting(rows.take(slice(stop)), design[:stop], plan.iptw) for stop in stops]
    marginal = plan.boundary.null == "marginal"
    estimators = {
        k: fit.marginal() if marginal else fit.estimator
        for k, fit in enumerate(fits)
        if k >= since and fit.events
    }
    null = np.zeros((plan.boundary.permutations, len(fits), 2))
    for k, values in zip(
        estimators, permuted(rows.groups(unit.seed), list(estimators.values()), len(null)), strict=True
    ):
        null[:, k] = values[:, :2]
    return SitePart(
        stream=unit.seed[-1],
        sizes=np.array([fit.size for fit in fits]),
        events=np.array([fit.events for fit in fits]),
        observed=lambda k: fits[k].observed,
        null=null,
        binned=int(rows.n @ (rows.binned & (rows.block < look))),
    )


def drawn_part(plan: Plan, fit: Weighting, look: int) -> SitePart:
    """One site's part of `look` when exposure is drawn from the propensity scores. Its estimate is that of the null."""
    assert isinstance(fit, FlexibleWeighting)
    score, people = fit.score, fit.rows.n * fit.included
    sizes = np.bincount(fit.rows.block, people, look).cumsum().astype(np.int64)
    total, variance = drawn_sums(
        score, look, plan.boundary.permutations, Stream(plan.seed, PERMUTING, fit.stream)
    )
    size = np.maximum(sizes, 1.0)
    observed = np.array([score.total / size[-1], score.robust_variance / size[-1] ** 2])
    null = np.stack([total / size, variance / size**2], axis=-1)
    return SitePart(fit.stream, sizes, score.events(look), lambda _: observed, null, 0)


def combined(plan: Plan, parts: Sequence[SitePart], look: int, growth: Floats) -> Draws:
    """The stratified statistic, observed and permuted, from the sites' parts."""
    looks = look + len(growth)
    if not parts:
        return Draws(
            lambda k: 0.0,
            np.zeros((plan.boundary.permutations, looks)),
            growth,
            np.zeros(looks, dtype=np.int64),
            0,
        )
    weights = plan.iptw.site_weights
    sizes = np.array([part.sizes for part in parts])
    events = np.sum([part.events for part in parts], axis=0)
    turns = shifts([part.stream for part in parts])
    null = np.empty((plan.boundary.permutations, looks))
    for k in range(looks):
        values = np.array(
            [np.roll(part.null[:, k], turn, axis=0) for part, turn in zip(parts, turns, strict=True)]
        )
        null[:, k] = iptw.standardised(iptw.combine(values, sizes[:, k, None], weights))

    def observed(k: int) -> float:
        return float(
            iptw.standardised(iptw.combine(np.array([s.observed(k) for s in parts]), sizes[:, k], weights))
        )

    return Draws(observed, null, growth, events, sum(part.binned for part in parts))


def takes_shares(plan: Plan) -> bool:
    """Whether a permutation's propensities are shares exposed, as in the papers."""
    return plan.boundary.null == "marginal" and plan.iptw.estimator != "glm"


def takes_site_share(plan: Plan) -> bool:
    """Whether that is one share for each site."""
    return takes_shares(plan) and plan.iptw.permuted_propensity == "site"
