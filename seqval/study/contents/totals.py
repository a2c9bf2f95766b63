"""Whether a packet's tables tell of the same people. Each is set against the margins, which the report prints."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from seqval import limits
from seqval.data import margins as one_way
from seqval.data.accounts import HELD, READ, ROWS
from seqval.data.cells import days_until
from seqval.data.cohort import FACTOR, from_frame
from seqval.formatting import compact, listed
from seqval.study.contents.rules import ROUNDING, Heading
from seqval.study.contents.values import Fault, require, shown

Tables = Mapping[str, pd.DataFrame]

_LEAST_CHANCE, _UNDERFLOW = 1e-30, 1e-300
_SUMS = ["n", "events", "time"]
_GROUP = ["variable", "level", "exposed"]


def check(heading: Heading, tables: Tables) -> None:
    """Raise `Fault` unless the tables agree with themselves, with each other and with the packet's size."""
    for name, agrees in _CHECKS.items():
        if name in tables:
            agrees(heading, tables)


def arm_totals(tables: Tables, look: int | None = None) -> pd.DataFrame:
    """The rows of the margins that hold an arm's total: at one look, or at each."""
    margins = tables["margins"]
    return margins[(margins["variable"] == "") & (True if look is None else margins["look"] == look)]


def _margins(heading: Heading, tables: Tables) -> None:
    table, plan = tables["margins"], heading.plan
    n, events, time = (table[name] for name in _SUMS)
    require(tables, "margins", "events", events <= n, "at most the row's people, 'n'")
    named = (table["level"] == "") == (table["variable"] == "")
    require(tables, "margins", "level", named, "a confounder's level, or empty in the row of a total")
    place = table.drop_duplicates(["variable", "level"]).groupby("variable").cumcount()
    few = place.reindex(table.index, fill_value=0) < limits.MAX_LEVELS
    require(tables, "margins", "level", few, f"one of at most {limits.MAX_LEVELS} levels of its confounder")
    arms = table.groupby(["look", "variable", "level"])["n"]
    paired = (arms.transform("size") == 2) & (arms.transform("sum") > 0)
    require(tables, "margins", "level", paired, "a level that has people, and a row for each arm")
    if plan.columns.follow_up:
        days = days_until(np.array(plan.looks.cutoffs, dtype=float)[table["look"] - 1], np.zeros(len(table)))
        possible = ((time > 0) == (n > 0)) & (time <= n * days * (1 + ROUNDING))
        require(tables, "margins", "time", possible, "days that the row's people can have had by its look")
    else:
        require(tables, "margins", "time", time == n, "equal to 'n', since the plan has no follow-up")

    if (size := int(arm_totals(tables, heading.look)["n"].sum())) != heading.size:
        raise Fault(
            f"column 'n' adds up to {size:,} people at look {heading.look}, but the packet's size is {heading.size:,}",
            "margins",
        )
    for name in plan.columns.confounders:
        where = f"the rows of {shown(name)}"
        _agree(
            "margins", where, table[table["variable"] == name], arm_totals(tables), ["look", "exposed"], _SUMS
        )
    # A row that is absent at the next look counts as 0 there.
    later = table[["look", *_GROUP]].assign(look=np.minimum(table["look"] + 1, heading.look))
    later = later.merge(table, how="left", on=["look", *_GROUP])
    for name in _SUMS:
        slack = ROUNDING if name == "time" else 0
        grows = table[name] * (1 - slack) <= later[name].fillna(0).to_numpy()
        require(
            tables, "margins", name, grows, "no more than at the next look, since the margins are cumulative"
        )


def _uptake(heading: Heading, tables: Tables) -> None:
    table = tables["uptake"]
    entered = table.assign(look=np.searchsorted(heading.plan.looks.last_entries, table["day"]) + 1)
    so_far = _cumulative(entered, ["exposed"], ["n"], heading.look)
    _agree("uptake", "the rows", so_far, arm_totals(tables), ["look", "exposed"], ["n"])


def _cells(heading: Heading, tables: Tables) -> None:
    table, looks = tables["cells"], heading.plan.looks
    if "entry" in table:
        block = np.searchsorted(looks.cutoffs, table["entry"] + looks.outcome_window) + 1
        require(tables, "cells", "entry", block == table["entry_look"], "a day of the row's 'entry_look'")
    if "follow_up" in table:
        seen = table["follow_up"].between(
            0, days_until(looks.cutoffs[heading.look - 1], table["entry"]), "right"
        )
        require(tables, "cells", "follow_up", seen, "above 0, and end by the day of the look")
    _known_levels(heading, tables, "cells")
    cells = from_frame(table)
    counted = one_way.margins(cells, looks.cutoffs[: heading.look])
    _agree("cells", "the rows", counted, tables["margins"], ["look", *_GROUP], _SUMS)
    if "moments" in tables:
        sent, keys = tables["moments"], ["variable", "exposed"]
        own = sent[keys].astype({"variable": object}).merge(one_way.moments(cells), how="left", on=keys)
        scale = (own["mean"].abs() + own["sd"]).to_numpy(dtype=float)
        for name in ("mean", "sd"):
            close = np.abs(sent[name].to_numpy() - own[name].to_numpy(dtype=float)) <= ROUNDING * scale
            require(tables, "moments", name, close, "that of the people in the table 'cells'")


def _moments(heading: Heading, tables: Tables) -> None:
    table, now = tables["moments"], arm_totals(tables, heading.look)
    for name in heading.plan.columns.continuous:
        _agree(
            "moments", f"the rows of {shown(name)}", table[table["variable"] == name], now, ["exposed"], ["n"]
        )


def _periods(heading: Heading, tables: Tables) -> None:
    table, margins = tables["periods"], tables["margins"]
    require(tables, "periods", "time", table["time"] > 0, "above 0 in a period with exposure")
    _known_levels(heading, tables, "periods")
    stratum = [*(FACTOR + name for name in heading.plan.columns.confounders), "exposed"]
    so_far = table.sort_values("look").groupby(stratum)[["n", "events"]].cumsum().sort_index()
    within = (so_far["events"] <= so_far["n"]) & (so_far["n"] > 0)
    require(
        tables, "periods", "events", within, "within the people who have entered the row's stratum and arm"
    )
    for name in ("", *heading.plan.columns.confounders):
        levels = table.assign(variable=name, level=table[FACTOR + name] if name else "")
        own, sums = margins[margins["variable"] == name], _cumulative(levels, _GROUP, _SUMS, heading.look)
        _agree("periods", "the rows", sums, own, ["look", *_GROUP], ["n", "time"])
        # With fractions of days, rounding may put an event on either side of an earlier look.
        _agree("periods", "the rows", levels, own[own["look"] == heading.look], _GROUP, ["events"])


def _cases(heading: Heading, tables: Tables) -> None:
    table, now = tables["cases"], arm_totals(tables, heading.look)
    exposed = table["exposed_events"]
    require(tables, "cases", "exposed_events", exposed <= table["events"], "at most the row's 'events'")
    # Far values can leave a few cases next to no chance. The ratio is finite only if the others outnumber the exposed.
    chance = table["propensity"]
    usual = chance >= _LEAST_CHANCE
    finite = table["events"][usual & (chance < 1)].sum() > exposed[chance < 1].sum()
    possible = usual | ((chance >= _UNDERFLOW) & finite) | ((chance == 0) & (exposed == 0))
    require(
        tables, "cases", "propensity", possible, "a chance of exposure that the row's people can have had"
    )
    by_arm = pd.concat(
        [
            table.assign(exposed=True, events=exposed),
            table.assign(exposed=False, events=table["events"] - exposed),
        ]
    )
    if heading.plan.columns.follow_up:  # as in `_periods`
        _agree("cases", "the rows", by_arm, now, ["exposed"], ["events"])
    else:
        so_far = _cumulative(by_arm, ["exposed"], ["events"], heading.look)
        _agree("cases", "the rows", so_far, arm_totals(tables), ["look", "exposed"], ["events"])


def _rows(heading: Heading, tables: Tables) -> None:
    table = tables[ROWS]
    rows, people, read = table["rows"], table["people"], table["fate"] == READ
    if (held := int(people[table["fate"] == HELD].sum())) != heading.size:
        raise Fault(
            f"column 'people' has {held:,} in the look, but the packet's size is {heading.size:,}", ROWS
        )
    wanted = "the sum of the other rows, under the fate 'read'"
    if not read.any():
        raise Fault("no row has the fate 'read'", ROWS)
    require(tables, ROWS, "rows", ~read | (rows == rows[~read].sum()), wanted)
    if (
        heading.plan.columns.count
    ):  # A row that is left out may have a fraction for its count, which is rounded down.
        require(tables, ROWS, "people", ~read | ((people - people[~read].sum()).abs() < rows), wanted)
    else:
        require(tables, ROWS, "people", people == rows, "equal to 'rows', since each row is one person")


_CHECKS = {
    "margins": _margins,
    "uptake": _uptake,
    "moments": _moments,
    "cells": _cells,
    "periods": _periods,
    "cases": _cases,
    ROWS: _rows,
}


def _known_levels(heading: Heading, tables: Tables, name: str) -> None:
    margins = tables["margins"]
    for variable in heading.plan.columns.confounders:
        known = tables[name][FACTOR + variable].isin(margins["level"][margins["variable"] == variable])
        require(tables, name, FACTOR + variable, known, "a level that the table 'margins' has")


def _cumulative(table: pd.DataFrame, keys: Sequence[str], sums: Sequence[str], looks: int) -> pd.DataFrame:
    """What is new at each look, added up through each of the `looks`, for each value of the `keys`."""
    every = (
        table[list(keys)]
        .drop_duplicates()
        .merge(pd.DataFrame({"look": np.arange(1, looks + 1)}), how="cross")
    )
    new = table.groupby([*keys, "look"], as_index=False)[list(sums)].sum()
    every = every.merge(new, how="left", on=[*keys, "look"]).fillna(dict.fromkeys(sums, 0))
    return every.assign(**every.groupby(list(keys))[list(sums)].cumsum())


def _agree(
    name: str, rows: str, table: pd.DataFrame, margins: pd.DataFrame, keys: Sequence[str], sums: Sequence[str]
) -> None:
    """Refuse `rows` of the table `name` whose `sums` differ from those of the `margins`, at any of the `keys`."""
    both = pd.concat([one[[*keys, *sums]] for one in (table, margins)], ignore_index=True)
    group = both.groupby(list(keys), sort=False).ngroup().to_numpy()
    ours = np.arange(len(both)) < len(table)
    for column in sums:
        found, wanted = (np.bincount(group, both[column].to_numpy(float) * side) for side in (ours, ~ours))
        differs = ~np.isclose(found, wanted, rtol=ROUNDING if column == "time" else 0, atol=ROUNDING)
        if differs.any():
            first = int(differs.argmax())
            row = both.iloc[int(np.argmax(group == first))]
            where = listed(f"{key} {shown(row[key])}" for key in keys if row[key] != "")
            raise Fault(
                f"for {where}, {rows} give {column!r} a total of {compact(found[first])}, but in the margins the "
                f"total is {compact(wanted[first])}",
                name,
            )
