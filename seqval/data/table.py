"""The one table that every method reads, whatever file or frame it came from."""

from __future__ import annotations

import copy
import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from seqval import limits
from seqval.data.export import write_csv
from seqval.data.source import Source, check_size, matching, name_rows
from seqval.data.values import levels, missing, stand_ins
from seqval.data.values.column import LARGEST_EXACT, Column, Texts, Unreadable, as_texts, from_series, text_of
from seqval.data.values.dates import SERIAL_FAULT, SERIALS_FROM, looks_like_date, parse_dates
from seqval.data.values.encoding import check_guess
from seqval.data.values.flags import is_yes_or_no, matching_labels, parse_flags
from seqval.data.values.levels import natural_key
from seqval.data.values.numbers import marks_shown, number, parse_numbers
from seqval.errors import DataError
from seqval.plan.reading import Reading

__all__ = ["Table", "natural_key", "write_csv"]


class Table:
    """Columns that are typed on request, with errors that name the file, the rows and the remedy.

    `columns` are by position among the source's headers; `rows` are the rows' numbers as the user sees them.

    >>> table = Table.from_frame(pd.DataFrame({"Site": ["15", "04", "15"], "event": ["Y", "N", "N"]}))
    >>> table.labels("site")[1], table.flags("event").tolist()
    (('04', '15'), [True, False, False])
    """

    def __init__(
        self, source: Source, columns: Mapping[int, Column | pd.Series], rows: NDArray[Any], settings: Reading
    ) -> None:
        check_size(source.name, len(rows))
        if not len(rows):
            raise DataError(f"{source.name} has no rows of data.")
        self.name, self.sha256 = source.name, source.sha256
        self._source, self._columns, self._rows, self._settings = source, dict(columns), rows, settings
        self._notes: dict[str, None] = dict.fromkeys(source.notes)
        self._peers: Sequence[Table] = ()
        self._texts: dict[str, Texts] = {}  # of `_few_texts`, which each peer asks for
        self._count: str | None = None
        self._left_out: dict[tuple[str, ...], tuple[int, int]] = {}
        #: The rows that were read, and the people that they stand for.
        self.read = (len(rows), len(rows))

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, settings: Reading | None = None, *, name: str = "The data"
    ) -> Table:
        """Wrap a frame, which is never changed. Messages name rows by the frame's index; `sha256` is None."""
        if not isinstance(frame, pd.DataFrame):
            raise DataError(f"{name} must be a pandas DataFrame, not {type(frame).__name__}.")
        series = [(text_of(header), frame.iloc[:, i]) for i, header in enumerate(frame.columns)]
        for i, level in enumerate(frame.index.names):
            if level is not None and not matching([header for header, _ in series], text_of(level)):
                series.append((text_of(level), frame.index.get_level_values(i).to_series()))
        source = Source(name, [header for header, _ in series], row_word="index label")
        columns = {i: values for i, (_, values) in enumerate(series)}
        return cls(source, columns, frame.index.to_numpy(), settings or Reading())

    @staticmethod
    def together(tables: Iterable[Table]) -> list[Table]:
        """Join the tables of one look, so that one file's "F" and another's "f" are the same level.

        A file that is given twice is refused, since its rows would count twice.
        """
        joined = list(tables)
        hashes = [table.sha256 for table in joined]
        for table in joined:
            if table.sha256 and hashes.count(table.sha256) > 1:
                twin = next(one for one in joined if one is not table and one.sha256 == table.sha256)
                raise DataError(f"{table.name} holds the same data as {twin.name}. Give each file once.")
            table._peers = joined if len(joined) > 1 else ()
        return joined

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the report on rows dropped and levels merged. Typing a column may add to them."""
        return tuple(self._notes)

    @property
    def left_out(self) -> list[tuple[str, tuple[int, int]]]:
        """Each reason for which rows were left out, here or from a table made of this one, with the rows and people."""
        return [(key[0], amount) for key, amount in self._left_out.items()]

    def note(self, sentence: str) -> None:
        """Add a sentence to the `notes`."""
        self._notes[sentence] = None

    def count_by(self, column: str) -> None:
        """Let each row stand for as many people as `column` says, in `read` and `left_out`."""
        self._count = column
        self.read = self._amount(np.ones(len(self), dtype=bool))

    def without(self, mask: NDArray[np.bool_], reason: str, *cause: str) -> Table:
        """The other rows, of which there may be none. Leaving out for the same `reason` and `cause` counts once."""
        if not mask.any():
            return self
        self._left_out[reason, *cause] = self._amount(mask)
        table = self._copy({i: values[~mask] for i, values in self._columns.items()})
        table._rows = self._rows[~mask]
        return table

    def with_column(self, column: str, values: Column) -> Table:
        """The table with other `values` in a column."""
        return self._copy(self._columns | {self._source.position(column): values})

    def where(self, mask: NDArray[np.bool_]) -> str:
        """Some rows as a message names them: "FILE, lines 4, 9"."""
        return f"{self.name}, {name_rows(self._source.row_word, self._rows[mask])}"

    @property
    def headers(self) -> Sequence[str]:
        """The names of all the source's columns, also of those that were not read."""
        return self._source.headers

    def has(self, column: str) -> bool:
        """Whether the column is there, in any case and with any separators."""
        return any(i in self._columns for i in matching(self._source.headers, column))

    def complete(self, columns: Iterable[str], *, categorical: Iterable[str] = ()) -> Table:
        """Apply the plan's rule for missing values to `columns` and `categorical`. Notes are shared.

        Under "level", only the `categorical` columns may have missing values.
        """
        rule, categorical = self._settings.missing, tuple(categorical)
        data = {column: self._column(column) for column in (*columns, *categorical)}
        dropped, causes = np.zeros(len(self), dtype=bool), []
        for column, values in data.items():
            self._note(column, missing.special_codes(values, self._settings.missing_markers))
            if not (gaps := self.gaps(column)).any():
                continue
            count, written = f"{gaps.sum():,}", missing.written_as(values, gaps)
            if rule == "drop":
                dropped |= gaps
                causes.append(f"{count} in {column!r}{written}")
            elif rule == "level" and column in categorical:
                data[column] = missing.with_missing_level(values, gaps)
                where = f"{count} of {len(self):,} rows{written}"
                self._note(column, [f"missing values ({where}) form the level {levels.MISSING_LEVEL!r}."])
            else:
                self._require(column, may_be_level=column in categorical)
        table = self._copy(self._columns | {self._source.position(name): one for name, one in data.items()})
        if causes:
            if dropped.all():
                raise DataError(f"{self.name}: every row has a missing value ({'; '.join(causes)}).")
            counted = f"{dropped.sum():,} of {len(self):,} rows were left out for missing values"
            self._notes[f"{self.name}: {counted} ({'; '.join(causes)})."] = None
        return table.without(dropped, "missing", *sorted(data))

    def gaps(self, column: str) -> NDArray[np.bool_]:
        """Which rows have no value."""
        return missing.is_missing(self._column(column), self._settings.missing_markers)

    def values(self, column: str) -> Column:
        """A column as it was read."""
        return self._column(column)

    def label_counts(self, column: str, rows: NDArray[np.bool_] | None = None) -> dict[str, int]:
        """How many of all rows, or of some `rows`, hold each value that is not missing."""
        present = ~self.gaps(column)
        data = as_texts(self._column(column)[present if rows is None else present & rows])
        return dict(zip(data.texts, data.counts, strict=True))

    def level_counts(self, column: str) -> dict[str, int]:
        """`label_counts` of a categorical column. One with too many values is refused."""
        data = self._few_texts(column)
        return dict(zip(data.texts, data.counts, strict=True))

    def matches(self, column: str, wanted: Sequence[object], *, yes_no: bool = False) -> NDArray[np.bool_]:
        """Whether each row has one of the `wanted` values, as its label or as the number beneath that.

        With `yes_no`, all the spellings of yes are one value, and so are those of no.
        """
        data, present = self._column(column), ~self.gaps(column)
        found = np.zeros(len(self), dtype=bool)
        for values in (data, *([data.stored] if isinstance(data, Texts) and data.stored is not None else [])):
            texts = as_texts(values[present])
            chosen = matching_labels(texts.texts, wanted, self._settings.case_sensitive, yes_no=yes_no)
            found[present] |= np.array(chosen, dtype=bool)[texts.codes]
        return found

    def numbers(
        self,
        column: str,
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        integer: bool = False,
        allow_missing: bool = False,
    ) -> NDArray[Any]:
        """Finite numbers: int64 if `integer`, else float64; with `allow_missing`, float64 with NaN."""
        if not allow_missing:
            self._require(column)
        data = self._column(column)
        if isinstance(data, Texts) and data.stored is not None and np.isnan([*map(number, data.texts)]).any():
            data = data.stored
        if isinstance(data, Texts):
            stated, usual = self._settings.decimal, self._source.point_is_usual
            values = self._parse(column, lambda texts: parse_numbers(texts, stated, self._marks, usual))
        else:
            values = np.where(self.gaps(column), np.nan, data)
        self.refuse(np.isinf(values), column, "is not a finite number", "Correct it.")
        if minimum is not None:
            self.refuse(values < minimum, column, f"is below {text_of(minimum)}", "Correct it.")
        if maximum is not None:
            self.refuse(values > maximum, column, f"is above {text_of(maximum)}", "Correct it.")
        if integer:
            self.refuse(values > np.floor(values), column, "is not a whole number", "Correct it.")
            self.refuse(np.abs(values) >= LARGEST_EXACT, column, "is too large", "Correct it.")
        return values.astype(np.int64) if integer and not allow_missing else values

    def flags(self, column: str, *, true_value: str | bool | float | None = None) -> NDArray[np.bool_]:
        """0/1, TRUE/FALSE or Y/N; or, of at most two labels, whether a row has `true_value`."""
        self._require(column)
        data = as_texts(self._column(column))
        try:
            found = self._flags(column, data, true_value)
            if data.stored is None or found.any() or len(data.texts) > 1 or is_yes_or_no(data.texts[0]):
                return found
        except DataError:
            if data.stored is None:
                raise
        # The value labels do not settle it, but the numbers beneath them may.
        try:
            stored = self._flags(column, as_texts(data.stored), true_value)
        except DataError:
            return self._flags(column, data, true_value)
        if stored.any():
            self._note(column, [f"the value label {levels.listed(data[stored].texts)} counts as yes."])
        return stored

    def labels(self, column: str, *, identifiers: bool = False) -> tuple[NDArray[np.intp], tuple[str, ...]]:
        """Each row's code, and the levels in natural order.

        Levels that differ only in case or spaces are merged, with a note, and more than `limits.MAX_LEVELS`
        are refused. `identifiers`, as for matched sets, lifts the limit and merges nothing.
        """
        self._require(column)
        data = self._column(column)
        if identifiers and not isinstance(data, Texts):
            remedy = "As numbers, 1.1 and 1.10 are the same ID: put a letter before each."
            self.refuse(data > np.floor(data), column, "has an ID with decimals", remedy)
        if identifiers:
            data = as_texts(data)
            texts = data.texts
        else:
            data = self._few_texts(column)
            texts = self._levels(column, data)
        ordered = sorted(set(texts), key=natural_key)
        index = {level: i for i, level in enumerate(ordered)}
        return np.array([index[text] for text in texts], dtype=np.intp).take(data.codes), tuple(ordered)

    def is_date(self, column: str) -> bool:
        """Whether most of the column's values are dates. Numbers such as 20050906 are."""
        data = self._column(column)[~self.gaps(column)]
        if not isinstance(data, Texts) and not (data >= 19000101).all():
            return False
        data = as_texts(data)
        dated = np.array([looks_like_date(text) for text in data.texts], dtype=bool)
        return bool(2 * np.count_nonzero(dated[data.codes]) > len(data))

    def days(
        self,
        column: str,
        *,
        start: datetime.date | None = None,
        allow_missing: bool = False,
        open_ended: bool = False,
    ) -> NDArray[np.float64]:
        """Study days: numbers as they are, and dates counted so that `start` is day 1.

        Stand-ins such as 9999-12-31 are refused, unless they lie in the future and the column is `open_ended`.
        """
        if not self.is_date(column):
            days = self.numbers(column, allow_missing=allow_missing)
            if start is not None and not (days < SERIALS_FROM).any():
                self.refuse(days >= SERIALS_FROM, column, *SERIAL_FAULT)
            early, late = np.zeros(len(days), dtype=bool), stand_ins.numbers(days)
        elif start is None:
            raise DataError(
                f"{self.name}: column {column!r} holds dates. Give the date of study day 1 under [looks] in "
                "the plan, such as start = 2005-09-06."
            )
        else:
            if not allow_missing:
                self._require(column)
            order, day_0 = self._settings.date_order, start.toordinal() - 1
            days = self._parse(column, lambda texts: parse_dates(texts, order, start) - day_0)
            early, late = stand_ins.dates(days, start)
        self.refuse(early | (late & (not open_ended)), column, stand_ins.PROBLEM, stand_ins.REMEDY)
        return days

    def refuse(self, mask: ArrayLike, column: str, problem: str, remedy: str = "") -> None:
        """Raise `DataError` if `mask` holds for any row; else do nothing.

        It reads: "FILE, lines 4, 9: column 'day' PROBLEM ('-1', '-3'). REMEDY", so `problem` is such as
        "is before day 1".
        """
        mask = np.asarray(mask, dtype=bool)
        if not mask.any():
            return
        first = mask & (np.cumsum(mask, dtype=np.int32) <= 5)
        held = list(filter(None, as_texts(self._column(column)[first]).texts)) if self.has(column) else []
        if matching(held, column):
            remedy = "This row repeats the header, as when files are joined: remove it."
        problem = problem.rstrip(".") + (f" ({levels.listed(held)})" if held else "")
        raise DataError(f"{self.where(mask)}: column {column!r} {problem}. {remedy}".rstrip()) from None

    def _column(self, column: str) -> Column:
        position = self._source.position(column)
        if position not in self._columns:
            raise DataError(f"{self.name}: column {column!r} was not among the columns that were read.")
        if isinstance(data := self._columns[position], pd.Series):
            try:
                data = self._columns[position] = from_series(data, self._settings.decimal)
            except (TypeError, NotImplementedError):
                raise DataError(
                    f"{self.name}: column {column!r} holds lists or other objects. Give one value a cell."
                ) from None
        return data

    def _copy(self, columns: dict[int, Column | pd.Series]) -> Table:
        """A table of other `columns`, which shares this one's notes, peers and account."""
        table = copy.copy(self)
        table._columns, table._texts = columns, {}
        return table

    def _amount(self, mask: NDArray[np.bool_]) -> tuple[int, int]:
        """Some rows, and their people. A row whose count is missing or cannot be a count has none."""
        if self._count is None:
            return int(mask.sum()), int(mask.sum())
        try:
            counts = self.numbers(self._count, allow_missing=True)
        except DataError:  # If the row at fault is kept, it is refused where its count is needed.
            data = as_texts(self._column(self._count))
            counts = np.where(self.gaps(self._count), 0, np.array([*map(number, data.texts)])[data.codes])
        return int(mask.sum()), int(counts[mask & (counts > 0) & (counts <= limits.MAX_PEOPLE)].sum())

    def _require(self, column: str, *, may_be_level: bool = False) -> None:
        if (gaps := self.gaps(column)).any():
            remedy = missing.remedy(self._column(column), gaps, self._settings, may_be_level)
            self.refuse(gaps, column, "has a missing value", remedy)

    def _parse(self, column: str, parse: Callable[[list[str]], NDArray[np.float64]]) -> NDArray[np.float64]:
        """Each row's value, or NaN, from one call of `parse` on the distinct texts that are not missing."""
        data = as_texts(self._column(column))
        present = ~missing.is_marker(data.texts, self._settings.missing_markers)
        values = np.full(len(present), np.nan)
        with self._explaining(column, data, among=present):
            values[present] = parse(list(compress(data.texts, present)))
        return values[data.codes]

    def _flags(self, column: str, data: Texts, true_value: object) -> NDArray[np.bool_]:
        with self._explaining(column, data):
            found = parse_flags(data.texts, data.counts, true_value, self._settings.case_sensitive)
        return np.array(found, dtype=bool)[data.codes]

    def _few_texts(self, column: str) -> Texts:
        """The rows that have a value, as text. An ID column is refused before anything is done with it."""
        if column not in self._texts:
            data = self._column(column)[~self.gaps(column)]
            if isinstance(data, Texts) or data.dtype != np.int8:
                count = len(data.texts if isinstance(data, Texts) else pd.unique(data))
                if count > levels.MOST_SPELLINGS:
                    raise levels.too_many(self.name, column, count)
            self._texts[column] = as_texts(data)
        return self._texts[column]

    def _levels(self, column: str, data: Texts) -> list[str]:
        """The level of each distinct text, spelt alike in all the tables of one look."""
        if self._source.guessed_encoding:
            with self._explaining(column, data):
                self._note(column, check_guess(data.texts, self._source.guessed_encoding))
        everywhere = [peer._few_texts(column) for peer in self._peers if peer.has(column)]
        found, distinct, notes = levels.unify(data, everywhere or [data], self._settings.case_sensitive)
        if distinct > limits.MAX_LEVELS:
            raise levels.too_many(self.name, column, distinct)
        self._note(column, notes)
        return found

    def _marks(self) -> set[str]:
        """The decimal marks that the source's other numbers prove."""
        texts = [data.texts[:1000] for data in self._columns.values() if isinstance(data, Texts)]
        return set(self._source.marks).union(*map(marks_shown, texts))

    def _note(self, column: str, sentences: Iterable[str]) -> None:
        self._notes |= {f"{self.name}, column {column!r}: {sentence}": None for sentence in sentences}

    @contextmanager
    def _explaining(self, column: str, data: Texts, among: Any = ...) -> Iterator[None]:
        """Turn a fault in some of the distinct texts into an error that names their rows."""
        try:
            yield
        except Unreadable as fault:
            if fault.which.any():
                which = np.zeros(len(data.texts), dtype=bool)
                which[among] = fault.which
                self.refuse(which[data.codes], column, fault.problem, fault.remedy)
            raise DataError(f"{self.name}: column {column!r} {fault.problem}. {fault.remedy}") from None
