"""What the first lines of a text file show: its delimiter, its header and the width of its rows."""

import csv
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

from seqval import limits
from seqval.data.export import unprotected
from seqval.data.reading.header import ROWS_SEARCHED, find_header
from seqval.data.reading.records import check_lines, split
from seqval.data.values.column import clean
from seqval.data.values.numbers import marks_shown
from seqval.errors import DataError
from seqval.plan.reading import Reading

_DELIMITERS = ",;\t| "
_SEARCHED = 1 << 20  # characters, past which no more lines are searched for the header


@dataclass(frozen=True)
class FileLayout:
    """What the first lines show. `headers` has an empty name over R's row names."""

    delimiter: str
    headers: list[str]
    skip: int  # lines up to the end of the header
    fields: int  # in every row
    marks: frozenset[str]


def find_layout(stream: IO[str], name: str, settings: Reading, wanted: Sequence[str] | None) -> FileLayout:
    """Try each delimiter, and take the one under which a row has the most wanted names, then the most words."""
    above = (settings.header_row or 1) - 1
    lines = _first_lines(stream, name, above)
    options = []
    for delimiter in settings.delimiter or _DELIMITERS:
        rows, ends = _first_rows(lines, delimiter)
        if found := find_header(rows[:1] if settings.header_row else rows, wanted):
            # Spaces stand in titles and labels too, so they separate only where they reveal the names.
            words = sum(clean(cell)[:1].isalpha() for cell in rows[found.row]) if delimiter != " " else -1
            options.append(((found.names, words), found, delimiter, rows, ends))
    if not options:
        if settings.header_row:
            raise DataError(
                f"{name}: line {above + 1} is empty. Correct header_row under [data] in the plan."
            )
        if any(line.strip('\n\t ,;"') for line in lines):
            raise DataError(f"{name} does not start with a header that names its columns.")
        raise DataError(f"{name} is empty, or has no header in its first {ROWS_SEARCHED} lines.")
    _, found, delimiter, rows, ends = max(options, key=lambda option: option[0])
    headers, end = [unprotected(cell) for cell in rows[found.row]], ends[found.row]
    if len(headers) > limits.MAX_COLUMNS:
        raise DataError(
            f"{name} has more than {limits.MAX_COLUMNS:,} columns, which is seqval's limit. Save only the columns "
            "that the plan names."
        )
    if found.cells == 1 and not found.names and len(wanted or ()) > 1:
        raise DataError(
            f"{name} has no header with the plan's columns ({', '.join(wanted or ())}): line {above + end} "
            f"is the single value {headers[0][:60]!r}. If it is a table, set delimiter or header_row under [data]."
        )
    body = [row for row in rows[found.row + 1 :] if any(map(clean, row))]
    quoted = next((line for line in lines[end:] if line.strip()), "").startswith('"')
    headers, fields = _align(headers, body, may_have_row_names=quoted or delimiter != ",")
    marks = marks_shown([clean(cell) for row in body for cell in row])
    return FileLayout(delimiter, headers, above + end, fields, frozenset(marks))


def _first_lines(stream: IO[str], name: str, above: int) -> list[str]:
    lines: list[str] = []
    size = 0
    for number in range(above + ROWS_SEARCHED):
        check_lines(line := stream.readline(limits.MAX_LINE + 1), name, number + 1)
        if number >= above:
            lines.append(line)
            if (size := size + len(line)) > _SEARCHED:
                break
    return lines


def _first_rows(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    reader, rows, ends = split([line.rstrip(" \n") + "\n" for line in lines], delimiter), [], []
    with suppress(csv.Error):
        for row in reader:
            rows.append(row)
            ends.append(reader.line_num)
    return rows, ends


def _align(headers: list[str], body: list[list[str]], may_have_row_names: bool) -> tuple[list[str], int]:
    """The header and the rows' width, where the two differ by last delimiters or by R's row names."""
    fields = Counter(map(len, body)).most_common(1)[0][0] if body else len(headers)
    usual = [row for row in body if len(row) == fields]
    if fields <= len(headers):
        return (headers, len(headers)) if any(map(clean, headers[fields:])) else (headers[:fields], fields)
    if not any(clean(cell) for row in usual for cell in row[len(headers) :]):
        return headers, fields
    if fields == len(headers) + 1 and may_have_row_names and len({row[0] for row in usual}) == len(usual):
        return ["", *headers], fields
    return headers, len(headers)
