"""What one site contributes to a GS IPTW look. It is computed from that site's people alone."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seqval.arrays import Floats, Ints
from seqval.boundaries.draws import permuted
from seqval.boundaries.projection import project
from seqval.boundaries.strata import arrange, merged
from seqval.data.cells import Cells, total
from seqval.estimators import iptw
from seqval.methods.permuted import PERMUTING, PROJECTING, Draws, Permutable
from seqval.methods.weighting import Weighting, propensity_design
from seqval.plan import Plan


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


def stream_of(cells: Cells) -> int:
    """A number for a site's random streams that needs neither its label nor any other site.

    It is a hash of the site's margins at its first look, which later looks leave as they are.
    """
    first = int(cells.block.min())
    rows = merged(cells.take(cells.block == first))
    margins = np.column_stack([total(rows.group, v) for v in (rows.n, rows.exposed, rows.n * rows.event)])
    return int.from_bytes(
        hashlib.sha256(repr((first, sorted(margins.tolist()))).encode()).digest()[:6], "big"
    )


def shifts(streams: Sequence[int]) -> list[int]:
    """How far to rotate each site's draws. Sites that happen to share a stream must not share their draws."""
    return [streams[:place].count(stream) for place, stream in enumerate(streams)]


def permutable(plan: Plan, cells: Cells, look: int, growth: Floats) -> Permutable:
    """One site's people, with its own projection of the later looks."""
    stream = stream_of(cells)
    complete = project(cells, plan, look, growth, (plan.seed, PROJECTING, stream))
    return Permutable(arrange(complete, plan.boundary, across_sites=False), (plan.seed, PERMUTING, stream))


def share_of(plan: Plan, cells: Cells, look: int, growth: Floats, since: int = 0) -> SitePart:
    """One site's share of `look`. Looks before `since` are not permuted."""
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


def combined(plan: Plan, shares: Sequence[SitePart], look: int, growth: Floats) -> Draws:
    """The stratified statistic, observed and permuted, from the sites' shares."""
    looks = look + len(growth)
    if not shares:
        return Draws(
            lambda k: 0.0,
            np.zeros((plan.boundary.permutations, looks)),
            growth,
            np.zeros(looks, dtype=np.int64),
            0,
        )
    weights = plan.iptw.site_weights
    sizes = np.array([share.sizes for share in shares])
    events = np.sum([share.events for share in shares], axis=0)
    turns = shifts([share.stream for share in shares])
    null = np.empty((plan.boundary.permutations, looks))
    for k in range(looks):
        values = np.array(
            [np.roll(share.null[:, k], turn, axis=0) for share, turn in zip(shares, turns, strict=True)]
        )
        null[:, k] = iptw.standardised(iptw.combine(values, sizes[:, k, None], weights))

    def observed(k: int) -> float:
        return float(
            iptw.standardised(iptw.combine(np.array([s.observed(k) for s in shares]), sizes[:, k], weights))
        )

    return Draws(observed, null, growth, events, sum(share.binned for share in shares))
