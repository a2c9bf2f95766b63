"""People who are in the data more than once, by `columns.id`. No identifier leaves this module."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval.arrays import Flags, Floats, Ints
from seqval.data.cells import distinct
from seqval.data.table import Table
from seqval.data.values.column import Texts, as_texts
from seqval.data.values.flags import flag_key
from seqval.errors import DataError
from seqval.formatting import plural
from seqval.plan import Plan

_FEW_AT_TWO_SITES = 0.1  # of the rows; with more, the sites number their people on their own


def without_repeats(plan: Plan, tables: Sequence[Table], timing: Sequence[str]) -> list[Table]:
    """The tables under the plan's rule for repeats. An identifier belongs to its site.

    The columns of `timing` tell which of a person's rows is the first.
    """
    column, rule = str(plan.columns.id), plan.columns.repeats
    tables = [table.complete([column, *timing]) for table in tables]
    identifier = _identifiers(tables, column)
    site = _codes(plan, tables, plan.columns.site)
    first, person = distinct([identifier, site])
    if 0 < (moved := len(first) - identifier.max() - 1) < _FEW_AT_TWO_SITES * len(person):
        tables[0].note(
            f"Some identifiers in {column!r} ({moved:,}) stand at more than one site, and count at each as another "
            "person. If they are the same people, keep each at one site."
        )
    if not (extra := len(person) - len(first)):
        return tables
    if rule == "all":
        tables[0].note(
            f"Rows that repeat a person's {column!r} ({extra:,}) count as further people, as the plan says. The test "
            "takes them to be independent."
        )
        return tables
    if rule == "refuse":
        again = np.ones(len(person), dtype=bool)
        again[first] = False
        raise DataError(
            f"{_where(tables, person == person[again][0])}: column {column!r} has the same person. In all, "
            f"{plural(extra, 'row')} would count a person again. Give each person once, or set repeats under [columns] "
            'to "first" (keep each person\'s first entry) or "all".'
        )
    times = [np.concatenate([_time(plan, table, name) for table in tables]) for name in timing]
    order = np.lexsort([*times[::-1], person])
    kept = order[np.searchsorted(person[order], np.arange(len(first)))][person]
    later = kept != np.arange(len(person))
    tied = later & np.all([time == time[kept] for time in times], axis=0)
    for name in plan.columns.names() if tied.any() else ():
        if name not in (column, *timing):
            codes = _codes(plan, tables, name)
            if (differing := tied & (codes != codes[kept])).any():
                raise DataError(
                    f"{_where(tables, person == person[differing][0])}: one person has rows that enter together but "
                    f"differ in {name!r}, so neither is the first. Keep the row that is right, such as that of the "
                    "newest extract."
                )
    return [
        table.without(mask, "repeat") for table, mask in zip(tables, _by_table(tables, later), strict=True)
    ]


def _identifiers(tables: Sequence[Table], column: str) -> Ints:
    """A number from 0 for each identifier. Where a file holds them as numbers, 007 in another is its 7."""
    columns = [table.values(column) for table in tables]
    parts: list[NDArray[Any]] = [
        np.asarray(one, dtype=float) for one in columns if not isinstance(one, Texts)
    ]
    if len(parts) < len(columns):
        numbered, parts = bool(parts), []
        for data in map(as_texts, columns):
            texts = [text.lstrip("0") for text in data.texts] if numbered else data.texts
            parts.append(np.array(texts, dtype=object)[data.codes])
    return np.asarray(pd.factorize(np.concatenate(parts))[0])


def _codes(plan: Plan, tables: Sequence[Table], column: str | None) -> Ints:
    """A number for each row's value, however its file spells that. A site's own file may lack its column."""
    index: dict[str, int] = {}
    parts = []
    for table in tables:
        if column and table.has(column):
            data = as_texts(table.values(column))
            codes = [
                index.setdefault(flag_key(text, plan.data.case_sensitive), len(index)) for text in data.texts
            ]
            parts.append(np.array(codes, dtype=np.int64)[data.codes])
        else:
            parts.append(np.full(len(table), -1))
    return np.concatenate(parts)


def _time(plan: Plan, table: Table, column: str) -> Floats:
    if not table.is_date(column):
        return table.numbers(column)
    return table.days(column, start=plan.looks.start or datetime.date(1970, 1, 1))


def _by_table(tables: Sequence[Table], mask: Flags) -> list[Flags]:
    return np.split(mask, np.cumsum([len(table) for table in tables])[:-1])


def _where(tables: Sequence[Table], mask: Flags) -> str:
    places = [
        table.where(own) for table, own in zip(tables, _by_table(tables, mask), strict=True) if own.any()
    ]
    return " and ".join(places[:3])
