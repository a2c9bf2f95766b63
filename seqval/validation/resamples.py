"""seqval's people, and its bootstrap resamples of them, under the names that R gives a person's columns."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from seqval.data.cells import Cells
from seqval.data.cohort import to_frame
from seqval.methods.cohort.permuted import RESAMPLING
from seqval.methods.cohort.weighting.estimator import units
from seqval.methods.cohort.weighting.flexible import FlexibleWeighting, weighting
from seqval.methods.cohort.weighting.streams import stream_of
from seqval.plan import Plan


def named(cells: Cells) -> pd.DataFrame:
    """Cells under the names that R gives a person's columns."""
    frame = to_frame(cells).rename(
        columns=lambda name: name.rpartition(":")[2].replace("entry_look", "block")
    )
    return frame.astype({"exposed": int, "event": int})


def resamples(plan: Plan, cells: Cells) -> pd.DataFrame | None:
    """The plan's resamples of a look's `cells`, as reference/cohort_draws.R takes them; None without a bootstrap."""
    if not plan.iptw.bootstrap:
        return None
    return pd.concat([_of_unit(plan, unit) for unit in units(cells, plan.iptw)])


def _of_unit(plan: Plan, cells: Cells) -> pd.DataFrame:
    fit = weighting(plan, cells)
    stream = fit.stream if isinstance(fit, FlexibleWeighting) else stream_of(cells)
    samples = [one.rows for one in fit.resamples((plan.seed, RESAMPLING, stream), plan.iptw.bootstrap)]
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(rows, name) for rows in samples]) for name in cells.arrays()
    }
    exposed = arrays.pop("exposed")
    resample = np.repeat(np.arange(len(samples)), [len(rows) for rows in samples])
    frame = named(replace(cells, **arrays, exposed=exposed > 0)).assign(resample=resample)
    both = pd.concat([frame.assign(exposed=1, n=exposed), frame.assign(exposed=0, n=arrays["n"] - exposed)])
    return both[both["n"] > 0]
