"""The columns of the user's files: what each holds, and which has a given part."""

import datetime
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from seqval import limits
from seqval.arrays import Floats
from seqval.data.reading import read_table
from seqval.data.table import Table, natural_key
from seqval.data.values.column import Texts, Unreadable, as_texts, clean
from seqval.data.values.dates import looks_like_date, parse_dates
from seqval.data.values.numbers import number
from seqval.drafting.names import Names, usual_names
from seqval.errors import DataError
from seqval.plan.reading import Reading

#: A column with more values than this is no arm or outcome, and its values are never written out.
FEW = 12


def read_whole(path: Path, reading: Reading) -> Table:
    """All of a file's columns or, if some cannot be read, those with a usual name."""
    try:
        table = read_table(path, reading)
    except DataError:  # Several sheets, or a column of lists. Names tell the reader what to pass over.
        table = _by_usual_names(path, reading)
        with suppress(DataError):
            table = read_table(path, reading, columns=table.headers)
    named = [name for name in map(clean, table.headers) if name]
    if 2 * sum(looks_like_date(name) or not np.isnan(number(name)) for name in named) >= len(named):
        raise DataError(
            f"{table.name} starts with values, and not with the names of its columns. Add a header."
        )
    return table


def _by_usual_names(path: Path, reading: Reading) -> Table:
    try:
        return read_table(path, reading, columns=usual_names())
    except DataError:
        pass
    try:
        return read_table(path, reading)  # whose message does not list the usual names
    except DataError as error:
        hint = " There is no plan yet, so put [data] in a file of its own, and give it as --reading FILE."
        raise DataError(f"{error}{hint if '[data]' in str(error) else ''}") from None


class Column:
    """One column of one or more tables. What it holds is worked out when it is asked for."""

    def __init__(self, name: str, tables: Sequence[Table], reading: Reading) -> None:
        self.name, self.tables, self._order = name, tables, reading.date_order
        gaps = [table.gaps(name) for table in tables]
        self.missing = sum(int(own.sum()) for own in gaps)
        self._values = [table.values(name)[~own] for table, own in zip(tables, gaps, strict=True)]
        self.present = sum(map(len, self._values))

    @cached_property
    def labels(self) -> list[str]:
        """The distinct values, in natural order; none if there are more than a categorical column may have."""
        if any(
            len(own.texts if isinstance(own, Texts) else pd.unique(own)) > limits.MAX_LEVELS
            for own in self._values
        ):
            return []
        labels = {text for own in self._values for text in as_texts(own).texts}
        return sorted(labels, key=natural_key) if len(labels) <= limits.MAX_LEVELS else []

    @property
    def is_few(self) -> bool:
        """Whether it has a few values, which rows share, and so tell of no one person."""
        return 0 < len(self.labels) <= min(FEW, max(self.present // 2, 2)) and not self.is_date

    @cached_property
    def is_date(self) -> bool:
        """Whether it holds dates."""
        first = [as_texts(own[:1]).texts for own in self._values]
        return any(looks_like_date(*text) for text in first if text) and all(
            table.is_date(self.name) for table, text in zip(self.tables, first, strict=True) if text
        )

    @cached_property
    def numbers(self) -> Floats:
        """Its values, if they are numbers and not dates; else none."""
        with suppress(DataError):
            values = np.concatenate([table.numbers(self.name, allow_missing=True) for table in self.tables])
            return np.empty(0) if self.is_date else values[~np.isnan(values)]
        return np.empty(0)

    @property
    def is_amount(self) -> bool:
        """Whether it holds numbers, none of them negative."""
        return bool(len(self.numbers) and self.numbers.min() >= 0)

    @property
    def is_count(self) -> bool:
        """Whether those are whole."""
        return self.is_amount and not (self.numbers % 1).any()

    @cached_property
    def yes(self) -> list[str] | None:
        """The labels that seqval would read as yes, if it can read the column as yes and no."""
        found: Counter[str] = Counter()
        try:
            for table in self.tables:
                flags = (own := table.without(table.gaps(self.name), "draft")).flags(self.name)
                found.update(own.label_counts(self.name, flags))
        except DataError:
            return None
        return sorted(found)

    def first_year(self) -> tuple[int | None, bool]:
        """The year of the earliest date, if the dates can be read; and whether the order of day and month is known."""
        texts = [text for own in self._values for text in as_texts(own).texts]
        for order in (self._order, "mdy"):
            with suppress(Unreadable):
                first = parse_dates(texts, order, datetime.date(2000, 1, 1)).min()
                return datetime.date.fromordinal(int(first)).year, order == self._order
        return None, True


class Extract:
    """The columns that all the `tables` have and that can be read. Each is given at most one part."""

    def __init__(self, tables: Sequence[Table], reading: Reading) -> None:
        self.tables = tables
        self.free: list[Column] = []
        for name in filter(None, dict.fromkeys(map(clean, tables[0].headers))):
            with suppress(DataError):
                self.free.append(Column(name, tables, reading))

    def matching(self, names: Names, fits: Callable[[Column], object]) -> list[Column]:
        """The columns without a part that have one of the `names` and whose contents fit, the likeliest first."""
        ranked = [(rank, column) for column in self.free if (rank := names.rank(column.name)) is not None]
        return [
            column
            for _, column in sorted(ranked, key=lambda pair: pair[0])
            if column.present and fits(column)
        ]

    def take(self, column: Column) -> Column:
        """Give a column its part."""
        self.free.remove(column)
        return column
