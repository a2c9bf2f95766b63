"""Filling the looks still to come with people like those seen so far (Cook et al., 2013, VI.A.3 and VI.B.2)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seqval.arrays import Floats
from seqval.boundaries.shapes import Scale
from seqval.boundaries.strata import merged
from seqval.boundaries.stream import Stream
from seqval.data.cells import Cells, distinct
from seqval.plan import Plan


def project(
    cells: Cells, plan: Plan, look: int, growth: Sequence[float] | Floats, seed: tuple[int, ...]
) -> Cells:
    """`cells`, and for each later look a sample of them with replacement. `growth` is each look's size over today's.

    Under the marginal null a sampled person keeps their exposure, as in the papers. Under the conditional null it
    is drawn with the share exposed in their site and stratum, so the result depends on the margins alone.
    """
    rows = merged(cells)
    if not len(growth) or not len(rows):
        return cells
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(look,)))
    share = rows.exposed / rows.n
    if plan.boundary.null == "conditional":
        _, stratum = distinct([rows.site, *rows.factors.T])
        share = (np.bincount(stratum, rows.exposed) / np.bincount(stratum, rows.n))[stratum]
    size = int(rows.n.sum())
    arrivals = np.diff(np.rint(size * np.asarray(growth)).astype(np.int64), prepend=size)
    sources, blocks, counts = [], [], []
    for block, arriving in enumerate(arrivals, look):
        sampled = rng.multinomial(arriving, rows.n / size)
        sources.append(np.flatnonzero(sampled))
        blocks.append(np.full(len(sources[-1]), block))
        counts.append(sampled[sources[-1]])
    source, block_of, n = np.concatenate(sources), np.concatenate(blocks), np.concatenate(counts)
    arrays = {name: value for name, value in rows.take(source).arrays().items() if name in cells.arrays()}
    if rows.follow_up is not None:
        last = np.array(plan.looks.last_entries)
        arrays["entry"] = rng.integers(last[block_of - 1], last[block_of]) + 1.0
    exposed = rng.binomial(n, share[source])
    for arm, count in ((True, exposed), (False, n - exposed)):
        arrays.update(block=block_of, n=count, exposed=np.full(len(n), arm))
        cells = cells.join(replace(cells, **arrays))
    return cells


def continued(now: Floats, growth: Floats, scale: Scale, stream: Stream) -> Floats:
    """Each draw's statistic at the later looks, given its value `now`: draws by looks.

    Every draw gets a future of its own, in which its score gains a normal term whose variance is in proportion to
    the new people. A squared statistic is 0 wherever the score is negative, so such a score is drawn again.
    """
    normal = stream.normal(1 + len(growth), len(now))
    z = now if scale == "z" else np.where(now > 0, np.sqrt(np.abs(now)), -np.abs(normal[0]))
    steps = np.sqrt(np.diff(growth, prepend=1))[:, None] * normal[1:]
    later: Floats = (z + steps.cumsum(axis=0)).T / np.sqrt(growth)
    return later if scale == "z" else np.maximum(later, 0) ** 2
