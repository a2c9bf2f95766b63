"""seqval's random draws for a look of GS GEE, GS IPTW or GS LD: all that R is given of seqval's work."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from seqval.data.cells import Cells
from seqval.data.cohort import to_frame
from seqval.methods import registry
from seqval.methods.cohort.base import cells_of
from seqval.methods.cohort.permuted import RESAMPLING, PermutedMethod
from seqval.methods.cohort.weighting.estimator import Weighting, units
from seqval.methods.cohort.weighting.streams import stream_of
from seqval.methods.monitoring import load
from seqval.plan import Plan
from seqval.validation.parity import stand_ins


def draws_at(folder: Path, files: Sequence[Path], look: int) -> tuple[dict[str, Any], list[int]]:
    """The draws as reference/cohort_looks.R takes them, and the number of each site's random stream."""
    plan, history = Plan.load(folder / "plan.toml"), stand_ins(look - 1)
    method = registry.get(plan.method)
    cells = cells_of(method.inputs(plan, method.prepare(plan, load(plan, files)), history))
    draws: dict[str, Any] = {}
    if plan.method != "gs-ld":
        people, exposures = cast(PermutedMethod, method).assignments(plan, cells, history)
        draws = {"people": _named(people), "exposures": exposures.T.astype(np.int32)}
    parts = units(cells, plan.iptw)
    if plan.iptw.bootstrap:
        draws["resamples"] = pd.concat([_resamples(plan, part) for part in parts])
    return draws, [stream_of(part) for part in parts]


def _named(cells: Cells) -> pd.DataFrame:
    """Cells under the names that R gives a person's columns."""
    frame = to_frame(cells).rename(
        columns=lambda name: name.rpartition(":")[2].replace("entry_look", "block")
    )
    return frame.astype({"exposed": int, "event": int})


def _resamples(plan: Plan, cells: Cells) -> pd.DataFrame:
    fit = Weighting.of(cells, plan.iptw)
    rng = np.random.default_rng([plan.seed, RESAMPLING, stream_of(cells)])
    samples = [fit.resampled(rng).rows for _ in range(plan.iptw.bootstrap)]
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(rows, name) for rows in samples]) for name in cells.arrays()
    }
    exposed = arrays.pop("exposed")
    resample = np.repeat(np.arange(len(samples)), [len(rows) for rows in samples])
    frame = _named(replace(cells, **arrays, exposed=exposed > 0)).assign(resample=resample)
    return pd.concat([frame.assign(exposed=1, n=exposed), frame.assign(exposed=0, n=arrays["n"] - exposed)])
