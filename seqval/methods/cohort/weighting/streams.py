"""Each site's random streams, which need nothing of any other site."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

import numpy as np

from seqval.boundaries.strata import merged
from seqval.data.cells import Cells, total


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
