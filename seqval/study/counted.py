"""The counts and dates in a look's inputs, in one form for every method, so that the data can be checked as a whole."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seqval.arrays import Floats
from seqval.data.cohort import Cohort
from seqval.data.scri_cases import CONTROL, RISK
from seqval.data.values.levels import fold
from seqval.methods.base import Inputs
from seqval.methods.counting import due
from seqval.methods.counting.periods import CountTables
from seqval.plan import Plan
from seqval.results import LookResult

EVENTS, PEOPLE = "events", "people"
_SIZES = {"people": PEOPLE, "expected": "expected events", "person_time": "person-time"}


@dataclass(frozen=True)
class Counted:
    """Amounts of one `unit` by `group`, which tells the arms apart, and by `site`. `by` names a confounder, if any."""

    unit: str
    table: pd.DataFrame
    by: str = ""

    @classmethod
    def of(cls, unit: str, amount: Any, group: Any, site: Any = "", by: str = "") -> Counted:
        """From columns, or from one value for all rows."""
        return cls(unit, pd.DataFrame({"amount": amount, "group": group, "site": site}), by)


def counts_through(inputs: Inputs, look: int, result: LookResult | None) -> Iterator[Counted]:
    """What `inputs` hold for the periods of `look`. Without that look's `result`, they are its own inputs."""
    tables = inputs.tables
    if "margins" in tables:
        rows = tables["margins"][tables["margins"]["look"] == look]
        for variable, part in rows.groupby("variable", sort=False, observed=True):
            groups = [
                f"{fold(level)} {arm}" for level, arm in zip(part["level"], part["exposed"], strict=True)
            ]
            yield Counted.of(PEOPLE, part["n"], groups, part["site"], str(variable))
            if not variable:
                yield Counted.of(EVENTS, part["events"], groups, part["site"])
    elif "periods" in tables:
        rows = tables["periods"]
        rows = rows[rows["period"] <= result.details["period"]] if result else rows
        yield from (Counted.of(unit, rows[name], "") for name, unit in _SIZES.items() if name in rows)
        events = rows[[name for name in ("events", "cases", "controls") if name in rows]].melt()
        yield Counted.of(EVENTS, events["value"], events["variable"])
    elif "strata" in tables:
        rows = tables["strata"][tables["strata"]["look"] <= look]
        for unit, prefix in ((PEOPLE, "subj"), ("person-time", "exp"), (EVENTS, "evt")):
            arms = rows[[f"{prefix}_cmp", f"{prefix}_doi"]].melt()
            yield Counted.of(unit, arms["value"], arms["variable"])
    elif "cases" in tables:
        rows = tables["cases"]
        rows = rows[(rows["look"] <= look) & rows["status"].isin([RISK, CONTROL])]
        yield Counted.of(EVENTS, rows["n"], rows["status"], rows["site"])


@dataclass(frozen=True)
class Reach:
    """The `days` that a look's data mention, by site, and the last day of the look `before` and of its own `end`."""

    days: dict[str, Floats]
    before: float
    end: float
    unit: str = "day"


def reach_of(plan: Plan, look: int, inputs: Inputs, prepared: Any) -> Reach | None:
    """How far the data reach, for a look that would take a period without rows as empty. Any other waits for its data.

    `prepared` are all the data, which may go on past the look. Sites' packets have none.
    """
    if isinstance(prepared, CountTables) and plan.looks.days:
        ends = (-1.0, *due.calendar(plan))
        days = {"": np.unique(prepared.tables["periods"]["period"])}
        return Reach(days, ends[look - 1], ends[look], "period" if plan.columns.look else "day")
    if "uptake" not in inputs.tables or not plan.looks.days:
        return None
    if isinstance(prepared, Cohort):
        cells = prepared.cells
        assert cells.entry is not None
        # Follow-up shows how far an extract reaches when nobody enters any more.
        dated = [cells.entry, *([] if cells.follow_up is None else [cells.entry + cells.follow_up - 1])]
        days = {
            site: np.unique(np.concatenate([np.unique(np.ceil(one[cells.site == code])) for one in dated]))
            for code, site in enumerate(cells.sites)
        }
    else:
        uptake = inputs.tables["uptake"]
        days = {str(site): np.unique(rows["day"]) for site, rows in uptake.groupby("site", observed=True)}
    ends = (-1.0, *plan.looks.last_entries)
    return Reach({site: own for site, own in days.items() if len(own)}, ends[look - 1], ends[look])
