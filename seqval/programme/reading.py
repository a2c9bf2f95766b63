"""Reading a programme's data files once, for all its series."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from seqval.data.reading import read_table
from seqval.data.table import Table
from seqval.errors import ArgumentError, DataError
from seqval.formatting import listed
from seqval.methods import monitoring, registry
from seqval.plan import Plan
from seqval.plan.reading import Reading
from seqval.programme.plan import SeriesPlan

Data = monitoring.Source | Sequence[monitoring.Source]


def sources_of(data: Data) -> list[monitoring.Source]:
    """The frames and files, as a list."""
    many = [data] if isinstance(data, pd.DataFrame | str | PathLike) else list(data)
    if not many or not all(isinstance(source, pd.DataFrame | str | PathLike) for source in many):
        raise ArgumentError("The data must be a pandas DataFrame or a file's path, or a list of them.")
    return many


class SharedData:
    """The `data` of some `series`. A file is read once for each `[data]` table under which they read it."""

    def __init__(self, data: Data, series: Iterable[SeriesPlan]) -> None:
        self._sources, self._series = sources_of(data), list(series)
        self._read: dict[tuple[int, Reading, tuple[str, ...]], Table | DataError] = {}
        self._reach: dict[tuple[object, ...], float | None] = {}

    def unused(self, series: Iterable[SeriesPlan]) -> list[str]:
        """The names of the files that none of `series` would read."""
        used = {place for one in series for place in self._places(one)}
        return [str(source) for place, source in enumerate(self._sources) if place not in used]

    def tables(self, series: SeriesPlan) -> list[Table]:
        """What `monitoring.load` would give the series on its own."""
        if not (places := self._places(series)):
            raise DataError(
                f"No data file is named like {listed(map(repr, series.files), 'or')}. Give its files too."
            )
        if any(isinstance(source, pd.DataFrame) for source in self._sources):
            return monitoring.load(series.plan, [self._sources[place] for place in places])
        # A table gathers notes and an account of its rows, so each series needs a copy of its own.
        copies = [deepcopy(self._table(place, series)) for place in places]
        return monitoring.screened(series.plan, Table.together(copies))

    @contextmanager
    def arguments(self, series: SeriesPlan) -> Iterator[dict[str, Any]]:
        """What a series' `Study.look` takes of the data."""
        yield {"data": self.tables(series)}

    def reach(self, series: SeriesPlan) -> float | None:
        """The last day or period of any row in the series' files, whichever series it belongs to."""
        plan = series.plan
        column, places = plan.columns.look or plan.columns.entry, self._places(series)
        if (key := (column, plan.looks.start, plan.data, *places)) not in self._reach:
            try:
                tables = [self._table(place, series) for place in places]
                days = [
                    table.days(
                        column, start=None if plan.columns.look else plan.looks.start, allow_missing=True
                    )
                    for table in tables
                    if column and table.has(column)
                ]
                self._reach[key] = max((float(pd.Series(one).fillna(0).max()) for one in days), default=None)
            except DataError:
                self._reach[key] = None
        return self._reach[key]

    def _places(self, series: SeriesPlan) -> list[int]:
        """Which of the sources a series reads. A frame has no name, and is read by all."""
        return [
            place
            for place, source in enumerate(self._sources)
            if isinstance(source, pd.DataFrame)
            or not series.files
            or any(fnmatchcase(Path(source).name.lower(), pattern.lower()) for pattern in series.files)
        ]

    def _table(self, place: int, series: SeriesPlan) -> Table:
        """A file with the columns of all that read it. One bad column must not stop those that do not need it."""
        source, settings = self._sources[place], series.plan.data
        if isinstance(source, pd.DataFrame):
            return Table.from_frame(source, settings)
        readers = [
            one.plan for one in self._series if one.plan.data == settings and place in self._places(one)
        ]
        for plans in ([series.plan, *readers], [series.plan]):
            wanted = tuple(sorted({column for plan in plans for column in _wanted(plan)}))
            if (key := (place, settings, wanted)) not in self._read:
                measured = {column for plan in plans for column in _wanted(plan) - _categorical(plan)}
                try:
                    self._read[key] = read_table(
                        source, settings, columns=wanted, categorical=set(wanted) - measured
                    )
                except DataError as error:
                    self._read[key] = error
            found = self._read[key]
            if isinstance(found, Table):
                return found
            if not Path(source).is_file():  # A pipe cannot be read again.
                break
        raise DataError(str(found))


def _wanted(plan: Plan) -> set[str]:
    return {*registry.get(plan.method).columns(plan), *(plan.columns.keep or ())}


def _categorical(plan: Plan) -> set[str]:
    return set(plan.columns.categorical()) - set(plan.columns.cut or ())
