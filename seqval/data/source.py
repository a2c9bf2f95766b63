"""Where a table came from: its name, its column names, and how its user would find a row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqval import limits
from seqval.data.values.column import clean
from seqval.data.values.levels import listed
from seqval.errors import DataError

LAST_ROW, LAST_XLS_ROW = 1_048_576, 65_536  # of a sheet
_SEPARATORS = re.compile(r"[\s_.\-]+")


def name_key(name: str) -> str:
    """One spelling for follow_up, Follow Up, FOLLOW-UP and R's follow.up."""
    return _SEPARATORS.sub("", clean(name).casefold())


def matching(headers: Sequence[str], column: str) -> list[int]:
    """Positions of the headers that are `column`: exactly or, failing that, but for case and separators."""
    exact = [i for i, header in enumerate(headers) if clean(header) == clean(column)]
    key = name_key(column)
    return exact or [i for i, header in enumerate(headers) if key and name_key(header) == key]


def positions(headers: Sequence[str], columns: Sequence[str] | None) -> list[int]:
    """Positions of the headers that any of `columns` matches; of all named headers, without `columns`."""
    if columns is None:
        return [i for i, header in enumerate(headers) if clean(header)]
    return sorted({i for column in columns for i in matching(headers, column)})


def check_size(name: str, rows: int) -> None:
    """Refuse more rows than seqval's limit."""
    if rows > limits.MAX_ROWS:
        raise DataError(
            f"{name} has more than {limits.MAX_ROWS:,} rows, which is seqval's limit. Give one row for each "
            "group of like people, with their number in a column named as count under [columns]."
        )


def cut_off(name: str, rows: int, last_row: int) -> tuple[str, ...]:
    """A warning if a file ends at `last_row`, past which a spreadsheet drops rows."""
    if rows != last_row:
        return ()
    return (
        f"{name} ends at row {rows:,}, the last that a spreadsheet can hold, so later rows may have been cut off. "
        "Compare the number of rows with the source, or export it straight to CSV.",
    )


def name_rows(word: str, rows: NDArray[Any], most: int = 5) -> str:
    """Such as "line 7", or "lines 7, 9, 12, 13, 20 and 31 more"."""
    shown = ", ".join(map(str, rows[:most].tolist()))
    more = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"{word}{'s' if len(rows) > 1 else ''} {shown}{more}"


@dataclass(frozen=True)
class Source:
    """A file or frame. `headers` names all its columns, also those that were not read."""

    name: str
    headers: Sequence[str]
    sha256: str | None = None
    row_word: str = "row"
    point_is_usual: bool = True  # false where 1.234 may well be a thousand and more
    marks: frozenset[str] = frozenset()  # decimal marks seen in the file's first rows
    guessed_encoding: str | None = None
    notes: tuple[str, ...] = ()  # warnings on the file itself, for the report

    def position(self, column: str) -> int:
        """The one header that is `column`."""
        found = matching(self.headers, column)
        if len(found) > 1:
            raise DataError(
                f"{self.name} has the column {column!r} more than once "
                f"({name_rows('column', np.add(found, 1))}). Rename or remove all but one."
            )
        if found:
            return found[0]
        names = {name_key(header): clean(header) for header in self.headers if clean(header)}
        near = get_close_matches(name_key(column), names, n=1)
        hint = f" Did you mean {names[near[0]]!r}?" if near else ""
        if self.guessed_encoding and not column.isascii():
            hint += " The file is not UTF-8: set encoding under [data] if its names come out wrong."
        raise DataError(
            f"{self.name} has no column {column!r}.{hint} Its columns are "
            f"{listed(list(names.values()), 40) or 'unnamed'}. Correct the plan or the file's header."
        )
