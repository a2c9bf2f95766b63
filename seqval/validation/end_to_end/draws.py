"""seqval's random draws for a look of GS GEE, GS IPTW or GS LD: all that R is given of seqval's work."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from seqval.data.cells import Cells
from seqval.methods import registry
from seqval.methods.cohort.base import cells_of
from seqval.methods.cohort.permuted import PermutedMethod
from seqval.methods.cohort.weighting.estimator import units
from seqval.methods.cohort.weighting.streams import stream_of
from seqval.methods.monitoring import load
from seqval.plan import Plan
from seqval.validation.parity import stand_ins
from seqval.validation.resamples import named, resamples


def cells_in(plan: Plan, files: Sequence[Path], look: int) -> Cells:
    """The cells that seqval makes of a look's files."""
    method = registry.get(plan.method)
    return cells_of(method.inputs(plan, method.prepare(plan, load(plan, files)), stand_ins(look - 1)), plan)


def draws_at(folder: Path, files: Sequence[Path], look: int) -> tuple[dict[str, Any], list[int]]:
    """The draws as reference/cohort_looks.R takes them, and the number of each site's random stream."""
    plan = Plan.load(folder / "plan.toml")
    cells = cells_in(plan, files, look)
    draws: dict[str, Any] = {}
    if plan.method != "gs-ld":
        method = cast(PermutedMethod, registry.get(plan.method))
        people, exposures = method.assignments(plan, cells, stand_ins(look - 1))
        draws = {"people": named(people), "exposures": exposures.T.astype(np.int32)}
    if plan.iptw.bootstrap:
        draws["resamples"] = resamples(plan, cells)
    return draws, [stream_of(part) for part in units(cells, plan.iptw)]
