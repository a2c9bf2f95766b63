"""Counts by period and stratum: reading them, and their form as arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from seqval import limits
from seqval.arrays import Floats
from seqval.data.table import Table, natural_key
from seqval.errors import ArgumentError, DataError
from seqval.plan import Plan

#: Reads a method's numbers from a table, by the name that they take in `Periods`.
Reader = Callable[[Table], Mapping[str, NDArray[Any]]]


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


def split(plan: Plan, tables: Sequence[Table], *, historical: bool) -> tuple[list[Table], list[Table]]:
    """The surveillance tables, and the historical ones: those without the column that dates a row."""
    dating = plan.columns.entry or plan.columns.look or ""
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
    dating = plan.columns.entry or plan.columns.look
    needed = [name for name in (*numbers, dating if dated else None) if name]
    table = table.complete(needed, categorical=plan.columns.categorical())
    values = {"period": _period(plan, table)} if dated else {}
    return table, pd.DataFrame(values | {"stratum": _strata(plan, table)} | dict(read(table)))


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


def _period(plan: Plan, table: Table) -> Floats:
    if plan.columns.look:
        most = len(plan.looks.days) or None
        return table.numbers(plan.columns.look, minimum=1, maximum=most, integer=True).astype(float)
    column = str(plan.columns.entry)
    days = table.days(column, start=plan.looks.start)
    early = days < (1 if table.is_date(column) else 0)
    table.refuse(early, column, "is before the start of the study", "Leave these rows out, or start earlier.")
    return days


def _strata(plan: Plan, table: Table) -> NDArray[np.object_]:
    """Each row's stratum in words, such as "site = A, sex = F"; empty where the plan names none."""
    index, names = np.zeros(len(table), dtype=np.int64), [""]
    for column in plan.columns.categorical():
        codes, levels = table.labels(column)
        pairs, index = np.unique(index * len(levels) + codes, return_inverse=True)
        names = [f"{names[pair // len(levels)]}, {column} = {levels[pair % len(levels)]}" for pair in pairs]
    return np.array([name.removeprefix(", ") for name in names], dtype=object)[index]
