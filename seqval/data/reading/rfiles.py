"""The data frames of R's rds and RData files, read without R."""

import io
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval.data.reading import rtimes
from seqval.data.reading.extras import explained, holds_lists, only_part, stated_part, wanted_columns
from seqval.data.reading.file import DataFile
from seqval.data.reading.rstream import INTEGER, LIST, LOGICAL, NA_INTEGER, REAL, STRINGS, RObject, RStream
from seqval.data.reading.times import as_dates, check_format, not_days
from seqval.data.source import Source, check_size, positions
from seqval.data.table import Table
from seqval.data.values.column import Column, Texts, from_series
from seqval.errors import DataError
from seqval.plan.reading import Reading

_IN_A_DAY = {"secs": 86_400, "mins": 1_440, "hours": 24, "days": 1}
# Classes of zoo, tsibble, lubridate, data.table and nanotime, whose numbers are neither days nor plain dates.
_OTHER_UNITS = {
    **dict.fromkeys(("yearmon", "yearmonth"), "months"),
    **dict.fromkeys(("yearqtr", "yearquarter"), "quarters"),
    **dict.fromkeys(("Duration", "Period", "Interval", "ITime"), "seconds"),
    "yearweek": "weeks",
    "nanotime": "nanoseconds",
}


def read_r(
    file: DataFile, settings: Reading, wanted: Sequence[str] | None, categorical: Sequence[str]
) -> Table:
    """Read the data frame of an rds file, or the one in an RData file that has the wanted columns."""
    with file.open() as packed, explained(file.name, "an R file"):
        stream = RStream(io.BufferedReader(packed, 1 << 16))  # type: ignore[type-var]
        reader = _Reader(file.name, [settings.encoding, stream.encoding])
        frames = {name: found for name, found in stream.objects.items() if reader.is_frame(found)}
        if not frames:
            raise DataError(f"{file.name} holds no data frame. Save one with saveRDS(as.data.frame(x), ...).")
        names = {name: reader.words(frame, "names") for name, frame in frames.items()}
        if stream.is_workspace and settings.sheet is not None:
            chosen = stated_part(file.name, "data frame", list(frames), settings.sheet)
        else:
            found = {name: len(positions(headers, wanted or ())) for name, headers in names.items()}
            chosen = only_part(file.name, "data frame", found)
        if len(frames) > 1:
            reader.name += f" ({chosen})"
        headers, rows = names[chosen], _row_count(frames[chosen])
        check_size(reader.name, rows)
        read = partial(reader.column, headers, frames[chosen].values(), rows)
        columns = wanted_columns(headers, wanted, categorical, read)
    source = Source(
        reader.name, headers, file.sha256, guessed_encoding=reader.guessed, notes=tuple(reader.notes)
    )
    return Table(source, columns, np.arange(1, rows + 1), settings)


def _row_count(frame: RObject) -> int:
    """R stores the row names 1 to n as NA and -n."""
    names = frame.attributes.get("row.names") or [*frame.values(), RObject()][0]
    if (names.kind, names.length) == (INTEGER, 2) and names.values()[0] == NA_INTEGER:
        return abs(int(names.values()[1]))
    return names.length


def _floats(vector: RObject) -> NDArray[np.float64]:
    values = vector.values()
    return np.asarray(
        values if vector.kind == REAL else np.where(values == NA_INTEGER, np.nan, values), float
    )


class _Reader:
    """Turns the columns of one file into values, and keeps what it had to assume."""

    def __init__(self, name: str, encodings: Sequence[str | None]) -> None:
        self.name, self._encodings = name, ["utf-8", *filter(None, encodings)]
        self.guessed: str | None = None
        self.notes: list[str] = []

    def is_frame(self, found: RObject) -> bool:
        """Whether an object is a data frame, a tibble, a data.table or an S4 class that extends one."""
        return found.kind == LIST and "data.frame" in self.words(found, "class") + self.words(
            found, ".S3Class"
        )

    def words(self, found: RObject, attribute: str) -> list[str]:
        """An attribute that is text. NA is empty."""
        value = found.attributes.get(attribute, RObject())
        return list(map(self._text, value.values())) if value.kind == STRINGS else []

    def column(self, headers: list[str], vectors: list[RObject], rows: int, i: int, is_level: bool) -> Column:
        """The values of column `i`."""
        header, vector = headers[i], vectors[i]
        classes = self.words(vector, "class")
        if not is_level:
            for display in self.words(vector, "format.stata"):
                check_format(self.name, header, display)
            for other in filter(_OTHER_UNITS.__contains__, classes):
                how = "in R, use as.Date() or as.difftime()"
                raise not_days(self.name, header, f"{_OTHER_UNITS[other]} (class {other})", how)
        if "POSIXlt" in classes and vector.kind == LIST:
            parts = zip(self.words(vector, "names"), vector.values(), strict=True)
            numbers = {name: _floats(part) for name, part in parts if part.kind in (LOGICAL, INTEGER, REAL)}
            return as_dates(rtimes.days_of_parts(numbers, rows), "1970-01-01")
        if vector.kind not in (LOGICAL, INTEGER, REAL, STRINGS) or vector.length != rows:
            raise holds_lists(self.name, header)
        if vector.kind == STRINGS:
            codes, texts = pd.factorize(np.array(vector.values(), dtype=object))
            return Texts.of(codes, map(self._text, texts))
        return self._numbers(header, vector, classes)

    def _numbers(self, header: str, vector: RObject, classes: list[str]) -> Column:
        if "integer64" in classes:  # the bit64 package keeps its integers in the bits of doubles
            bits = vector.values().view(np.int64)
            return from_series(pd.Series(pd.arrays.IntegerArray(bits, bits == np.iinfo(np.int64).min)))
        values = _floats(vector)
        if "factor" in classes:
            levels = self.words(vector, "levels")
            if ((values < 1) | (values > len(levels))).any():
                raise ValueError("a factor lacks levels")
            return Texts.of(np.nan_to_num(values).astype(np.int32) - 1, levels)
        if "Date" in classes:
            return as_dates(values, "1970-01-01")
        if "POSIXct" in classes:
            return as_dates(self._days(header, values, [*self.words(vector, "tzone"), ""][0]), "1970-01-01")
        if "difftime" in classes:
            (unit,) = self.words(vector, "units")
            return values * 7 if unit == "weeks" else values / _IN_A_DAY[unit]
        if vector.kind == LOGICAL:
            return Texts.of(np.where(np.isnan(values), -1, values != 0), ["False", "True"])
        if vector.kind == INTEGER and not np.isnan(values).any():
            return from_series(pd.Series(values.astype(np.int32)))
        return values

    def _days(self, header: str, seconds: NDArray[Any], zone: str) -> NDArray[Any]:
        """A time without a zone is local time, as R shows it: midnight in Berlin is the day before in UTC."""
        if (found := rtimes.offsets_of(zone)) is None:
            raise DataError(
                f"{self.name}: column {header!r} has the time zone {zone!r}, which this computer does not know. "
                "In R, turn the column into dates with as.Date(format(x))."
            )
        offset, is_assumed = found
        days = rtimes.days_of_times(seconds, offset)
        if is_assumed and rtimes.are_midnights_elsewhere(seconds, days):
            self.notes.append(
                f"{self.name}, column {header!r}: the times name no known zone, and look like midnight in another "
                "zone than the one that was assumed. If so, the dates are a day out: where the file was made, turn "
                "the column into dates with as.Date(format(x))."
            )
        return days

    def _text(self, string: str | bytes | None) -> str:
        if not isinstance(string, bytes):
            return string or ""
        for encoding in self._encodings:
            with suppress(UnicodeError, LookupError):
                return string.decode(encoding)
        self.guessed = "cp1252"
        return string.decode(self.guessed, "replace")
