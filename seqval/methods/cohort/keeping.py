"""A cohort's inputs in a form that changes little from look to look, so that a long study's ledger stays small."""

import numpy as np

from seqval.data.cells import days_until
from seqval.data.cohort import from_frame
from seqval.data.margins import margins
from seqval.methods.base import Inputs
from seqval.plan import Plan

_STILL_FOLLOWED = 0.0  # which is nobody's follow-up


def kept(plan: Plan, inputs: Inputs, look: int) -> Inputs:
    """`inputs` without the tables that follow from the cells, and with a mark for follow-up that the look cuts."""
    tables = {name: table for name, table in inputs.tables.items() if name not in inputs.derived}
    if "follow_up" in (cells := tables.get("cells", ())):
        cut = days_until(plan.looks.cutoffs[look - 1], cells["entry"])
        tables["cells"] = cells.assign(
            follow_up=np.where(cells["follow_up"] == cut, _STILL_FOLLOWED, cells["follow_up"])
        )
    return Inputs(tables, inputs.notes)


def restored(plan: Plan, inputs: Inputs, look: int) -> Inputs:
    """The inverse of `kept`."""
    tables, days = dict(inputs.tables), plan.looks.cutoffs[:look]
    if "follow_up" in (cells := tables.get("cells", ())):
        cut = days_until(days[-1], cells["entry"])
        tables["cells"] = cells.assign(
            follow_up=np.where(cells["follow_up"] == _STILL_FOLLOWED, cut, cells["follow_up"])
        )
    if "margins" in tables or "cells" not in tables:
        return Inputs(tables, inputs.notes)
    return Inputs(
        tables | {"margins": margins(from_frame(tables["cells"]), days)}, inputs.notes, ("margins",)
    )
