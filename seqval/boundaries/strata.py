"""Arranging people for permutation: who may trade exposure with whom, under each null."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqval.arrays import Flags, Floats, Ints
from seqval.boundaries.draws import Groups
from seqval.data.cells import Cells, Profiles, distinct, starts, total
from seqval.estimators import glm
from seqval.plan.core import Boundary

_MIN_MIXED = 0.5  # "auto" keeps exact strata if they let this share of the smaller arm be permuted
_PER_BIN = 10
_FEW_BINS, _LEAST_PER_BIN = 5, 4  # a small look gets smaller bins, rather than hardly any


@dataclass(frozen=True, kw_only=True)
class Arranged(Profiles):
    """Profiles in order of entry look, with the number `exposed` in each.

    Exposure is permuted within each run of `group`. `binned` marks rows grouped by propensity score.
    """

    exposed: Ints
    group: Ints
    stream: Ints
    binned: Flags

    def groups(self, seed: tuple[int, ...]) -> Groups:
        """What the draws need."""
        return Groups(
            self.n, self.exposed, self.group, self.stream, seed, by_person=self.follow_up is not None
        )

    def group_share(self) -> Floats:
        """The share exposed in each row's group."""
        index = np.cumsum(starts([self.group])) - 1
        share: Floats = (np.bincount(index, self.exposed) / np.bincount(index, self.n))[index]
        return share


def merged(cells: Cells) -> Arranged:
    """Merge the arms of each profile, and group by look, site and stratum.

    The order of rows decides who gets which random number. It follows from each level's size and number exposed
    up to the row's look, and from the label only where those tie. So labels, the order of the data and later
    looks' data do not change a look's draws.
    """
    cells = cells.take(cells.n > 0)
    exposed = cells.n * cells.exposed
    stratum = [
        cells.block,
        *(_rank(codes, cells.block, cells.n, exposed) for codes in (cells.site, *cells.factors.T)),
    ]
    first, index = distinct([*stratum, *cells.within_stratum()])
    block, site = cells.block[first], cells.site[first]
    run = np.cumsum(starts([block, site]))
    arrays = cells.take(first).arrays()
    arrays.update(n=total(index, cells.n), exposed=total(index, exposed))
    return Arranged(
        **arrays,
        sites=cells.sites,
        levels=cells.levels,
        continuous=cells.continuous,
        interactions=cells.interactions,
        group=np.cumsum(starts([column[first] for column in stratum])) - 1,
        stream=np.column_stack([block, run - run[np.searchsorted(block, block)]]),
        binned=np.zeros(len(first), dtype=bool),
    )


def arrange(cells: Cells, boundary: Boundary, *, across_sites: bool) -> Arranged:
    """The groups of the plan's null. `across_sites` lets the marginal null mix sites, as GS GEE's does."""
    rows = merged(cells)
    if boundary.null == "marginal":
        stream = rows.stream * np.array([1, 0 if across_sites else 1], dtype=np.int64)
        return replace(rows, group=np.cumsum(starts(list(stream.T))) - 1, stream=stream)
    unit = np.cumsum(starts(list(rows.stream.T))) - 1
    binned = _needs_bins(rows, unit, boundary.strata)
    if not binned.any():
        return rows
    label = rows.group.copy()
    for u in np.flatnonzero(binned):
        here = unit == u
        label[here] = _bins(rows, here, boundary.bins)
    order = np.lexsort((label, unit))
    rows = replace(rows, binned=binned[unit]).take(order)
    return replace(rows, group=np.cumsum(starts([unit[order], label[order]])) - 1)


def _rank(codes: Ints, block: Ints, n: Ints, exposed: Ints) -> Ints:
    """Each row's level as its rank, among the levels, by the counts up to the row's look."""
    levels, looks = int(codes.max(initial=0)) + 1, int(block.max(initial=0)) + 1
    if levels == 1:
        return codes
    place = block * levels + codes
    so_far = [
        np.bincount(place, v, looks * levels).reshape(looks, levels).cumsum(axis=0) for v in (exposed, n)
    ]
    ranks: NDArray[Any] = np.lexsort(so_far, axis=1).argsort(axis=1)
    return ranks[block, codes]


def _needs_bins(rows: Arranged, unit: Ints, strata: str) -> Flags:
    """For each look at each site, whether bins of the propensity score replace the strata."""
    exposed, comparators = total(rows.group, rows.exposed), total(rows.group, rows.n - rows.exposed)
    home = unit[starts([rows.group])]
    mixed = (exposed > 0) & (comparators > 0)
    arms = np.array([total(home, arm) for arm in (exposed, comparators)])
    both_arms: Flags = arms.min(axis=0, initial=1) > 0
    if strata == "exact":
        return np.zeros_like(both_arms)
    if strata == "propensity" or rows.covariates.shape[1]:
        return both_arms
    free = np.where(arms[0] <= arms[1], total(home, exposed * mixed), total(home, comparators * mixed))
    return both_arms & (free < _MIN_MIXED * arms.min(axis=0))


def _bins(rows: Arranged, here: Flags, bins: int) -> Ints:
    """Bins of equal size for one look at one site, from the site's propensity model up to that look."""
    first = int(here.argmax())
    known = (rows.site == rows.site[first]) & (rows.block <= rows.block[first])
    site = rows.take(known)
    score = glm.fit(site.design(site=False, look=True), site.exposed, site.n, "binomial").mean[here[known]]
    _, index = np.unique(score.round(9), return_inverse=True)
    people = np.bincount(index, rows.n[here])
    count = int(
        np.clip(max(people.sum() // _PER_BIN, min(people.sum() // _LEAST_PER_BIN, _FEW_BINS)), 1, bins)
    )
    label = ((np.cumsum(people) - people / 2) * count // people.sum()).astype(np.int64)[index]
    # People who could only have been in one arm stay in it.
    return np.where(score == 0, -1, np.where(score == 1, count, label))
