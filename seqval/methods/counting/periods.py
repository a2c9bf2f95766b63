"""Counts by period and stratum: reading them, and their form as arrays."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from seqval import limits
from seqval.arrays import Floats
from seqval.data import copies
from seqval.data.accounts import Account
from seqval.data.codings import GROUP
from seqval.data.running_totals import as_new
from seqval.data.table import Table, natural_key
from seqval.errors import ArgumentError, DataError
from seqval.formatting import plural
from seqval.plan import Plan

#: Reads a method's numbers from a table, by the name that they take in `Periods`.
Reader = Callable[[Table], Mapping[str, NDArray[Any]]]

_COUNTS, _AMOUNTS = ("events", "cases", "controls"), ("expected", "people", "person_time")


def _empty() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, kw_only=True)
class Periods:
    """What is new in each row, in order of `period`. An array that the method does not read is empty."""

    period: Floats
    events: Floats = field(default_factory=_empty)
    expected: Floats = field(default_factory=_empty)
    people: Floats = field(default_factory=_empty)
    person_time: Floats = field(default_factory=_empty)
    cases: Floats = field(default_factory=_empty)
    controls: Floats = field(default_factory=_empty)
    ratio: Floats = field(default_factory=_empty)
    historical_events: int = 0
    historical_time: float = 0.0

    @classmethod
    def of(cls, *, historical_events: int = 0, historical_time: float = 0.0, **arrays: ArrayLike) -> Periods:
        """From sequences of one length. `period` is 1, 2, 3... unless it is given."""
        values = {name: np.asarray(array, dtype=float) for name, array in arrays.items()}
        if len(lengths := {len(array) for array in values.values()}) != 1:
            raise ArgumentError(f"The arrays have the lengths {sorted(lengths)}, but must have one length.")
        values.setdefault("period", np.arange(1.0, lengths.pop() + 1))
        order = np.argsort(values["period"], kind="stable")
        values = {name: array[order] for name, array in values.items()}
        return cls(**values, historical_events=historical_events, historical_time=historical_time)

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> Periods:
        """From the tables "periods" and, if there is one, "historical"."""
        frame, past = tables["periods"], tables.get("historical")
        return cls(
            **{name: frame[name].to_numpy(dtype=float) for name in frame if name != "stratum"},
            historical_events=0 if past is None else int(past["events"].sum()),
            historical_time=0.0 if past is None else float(past["exposure"].sum()),
        )

    def through(self, period: float) -> Periods:
        """The rows up to and including `period`."""
        end = int(np.searchsorted(self.period, period, side="right"))
        arrays = {f.name: getattr(self, f.name) for f in fields(self)}
        cut: dict[str, Any] = {k: v[:end] for k, v in arrays.items() if isinstance(v, np.ndarray)}
        return replace(self, **cut)


@dataclass(frozen=True)
class CountTables:
    """All the data, as the tables of `Periods.from_tables`, and notes on what happened while they were read."""

    tables: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...] = ()
    account: Account | None = None


def split(plan: Plan, tables: Sequence[Table], *, historical: bool) -> tuple[list[Table], list[Table]]:
    """The surveillance tables, and the historical ones: those without the column that dates a row."""
    dating = _dating(plan)
    if not historical:
        return [table for table in tables if len(table)], []
    current, past = ([table for table in tables if table.has(dating) == dated] for dated in (True, False))
    if not current:
        raise DataError(
            f"No data file has the column {dating!r}. Give the surveillance data, which must have it."
        )
    if not past:
        raise DataError(
            f"The historical data are missing. Give them as a further file, without the column {dating!r}: that "
            "is how it is told from the surveillance data."
        )
    if not any(map(len, past)):
        raise DataError(
            f"{past[0].name}: columns.keep leaves no row of the historical data. Add those that it keeps."
        )
    return [table for table in current if len(table)], [table for table in past if len(table)]


def rows_of(
    plan: Plan, table: Table, numbers: Sequence[str | None], read: Reader, *, dated: bool
) -> tuple[Table, pd.DataFrame]:
    """The table without the rows that the plan drops, and each row's period, stratum and `numbers`."""
    dating = _dating(plan)
    needed = [name for name in (*numbers, dating if dated else None) if name]
    table = table.complete(needed, categorical=plan.columns.categorical())
    values = {"period": _period(plan, table)} if dated else {}
    return table, pd.DataFrame(
        values | {"stratum": _strata(table, plan.columns.categorical())} | dict(read(table))
    )


def whole(table: Table, column: str | None) -> NDArray[np.int64]:
    """A column of counts; without a column, each row counts once."""
    if column is None:
        return np.ones(len(table), dtype=np.int64)
    return table.numbers(column, minimum=0, maximum=limits.MAX_PEOPLE, integer=True)


def amount(table: Table, column: str) -> Floats:
    """A column of person-time or of expected counts."""
    return table.numbers(column, minimum=0, maximum=1e15)


def summed(frames: Sequence[pd.DataFrame], keys: Sequence[str]) -> pd.DataFrame:
    """One row for each distinct value of `keys`. No digit depends on the order of the rows."""
    frame = pd.concat(frames, ignore_index=True)
    frame["stratum"] = pd.Categorical(frame["stratum"], sorted(set(frame["stratum"]), key=natural_key))
    frame = frame.sort_values(list(frame.columns)).groupby(list(keys), observed=True).sum().reset_index()
    return frame.astype({"stratum": str})


def gathered(
    plan: Plan,
    tables: Sequence[Table],
    current: Sequence[tuple[Table, pd.DataFrame]],
    past: Sequence[tuple[Table, pd.DataFrame]] = (),
    historical: pd.DataFrame | None = None,
) -> CountTables:
    """All the `tables` as one, from the `rows_of` the `current` and `past` ones. `historical` is the sum of the latter.

    A row whose ratio is 0 has no comparators, and is left out.
    """
    warnings = [*_copies(plan, current), *_copies(plan, past)]
    rows = pd.concat([frame for _, frame in current], ignore_index=True)
    frame = summed([rows], [name for name in ("period", "stratum", "ratio") if name in rows])
    series = ["stratum", "ratio"] if frame.duplicated(["period", "stratum"]).any() else ["stratum"]
    frame, doubts = as_new(plan, frame, "period", series, _among(_COUNTS, frame), _among(_AMOUNTS, frame))
    alone = rows.get("ratio", 1) == np.zeros(len(rows))
    account = Account.of(tables, [table for table in tables if past and not table.has(_dating(plan))])
    account = account.adding("no-comparators", alone.sum(), alone.sum()).waiting(rows["period"][~alone])
    if alone.any():
        doubts.append(
            f"Rows with no comparators ({alone.sum():,}) are left out, with their "
            f"{plural(frame['cases'][frame['ratio'] == 0].sum(), 'case')}: where the ratio is 0, every event is a case."
        )
        frame = _with_comparators(plan, frame)
    return CountTables(
        ({} if historical is None else {"historical": historical}) | {"periods": frame},
        (*(note for table in tables for note in table.notes), *warnings, *doubts),
        account,
    )


def _with_comparators(plan: Plan, frame: pd.DataFrame) -> pd.DataFrame:
    """Without the rows whose ratio is 0. A period that has no other keeps a row of zeros, so that its look is due."""
    kept = frame[frame["ratio"] > 0]
    empty = frame[~frame["period"].isin(kept["period"])].drop_duplicates("period")
    return summed(
        [kept, empty.assign(cases=0, ratio=plan.counts.ratio or 1.0)], ["period", "stratum", "ratio"]
    )


def _copies(plan: Plan, parts: Sequence[tuple[Table, pd.DataFrame]]) -> list[str]:
    """Refuse files with the same counts, beyond chance, and warn of those that may be."""
    if len(parts) < 2:
        return []
    columns, frames = plan.columns, [frame for _, frame in parts]
    if columns.site:
        strata = [_strata(table, columns.confounders) for table, _ in parts]
        sites = [_strata(table, [columns.site]) for table, _ in parts]
        frames = [one.assign(stratum=a, site=b) for one, a, b in zip(frames, strata, sites, strict=True)]
    time = "period" if "period" in frames[0] else None
    if columns.events and not (columns.count or columns.expected or columns.person_time):
        layout = copies.Layout(["people"], time, "events")
    else:
        layout = copies.Layout(_among(_COUNTS, frames[0]), time, amounts=_among(_AMOUNTS, frames[0]))
    identified = bool(columns.id and time) and columns.repeats != "all"
    names = [table.name for table, _ in parts]
    return copies.check(names, frames, layout, site="site" if columns.site else None, identified=identified)


def _among(names: Sequence[str], frame: pd.DataFrame) -> list[str]:
    return [name for name in names if name in frame]


def _dating(plan: Plan) -> str:
    return plan.columns.entry or plan.columns.look or ""


def levels_of(plan: Plan, frame: pd.DataFrame) -> pd.DataFrame:
    """The levels in the strata of a table of periods, as `Method.levels` gives them."""
    names = plan.columns.categorical()
    pattern = re.compile(", ".join(f"{re.escape(name)} = (.*)" for name in names), re.DOTALL)
    found = []
    for stratum, rows in frame["stratum"].value_counts(sort=False).items():
        if match := pattern.fullmatch(stratum):
            levels = dict(zip(names, match.groups(), strict=True))
            site = levels.pop(plan.columns.site or "", "")
            found += [(site, *level, rows * GROUP) for level in (("", ""), *levels.items())]
    return pd.DataFrame(found, columns=["site", "variable", "level", "n"])


def _period(plan: Plan, table: Table) -> Floats:
    if plan.columns.look:
        most = len(plan.looks.days) or None
        return table.numbers(plan.columns.look, minimum=1, maximum=most, integer=True).astype(float)
    column = str(plan.columns.entry)
    days = table.days(column, start=plan.looks.start)
    early = days < (1 if table.is_date(column) else 0)
    table.refuse(early, column, "is before the start of the study", "Leave these rows out, or start earlier.")
    return days


def _strata(table: Table, columns: Sequence[str]) -> NDArray[np.object_]:
    """Each row's stratum in words, such as "site = A, sex = F"; empty without `columns`."""
    index, names = np.zeros(len(table), dtype=np.int64), [""]
    for column in columns:
        codes, levels = table.labels(column)
        pairs, index = np.unique(index * len(levels) + codes, return_inverse=True)
        names = [f"{names[pair // len(levels)]}, {column} = {levels[pair % len(levels)]}" for pair in pairs]
    return np.array([name.removeprefix(", ") for name in names], dtype=object)[index]
