"""CSV and its kin: any usual encoding and delimiter, a title above, empty rows, R's row names."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval.data.reading.file import DataFile
from seqval.data.reading.gather import Gatherer
from seqval.data.reading.header import ROWS_SEARCHED, find_header, footer_remedy, is_total
from seqval.data.reading.records import Block, blocks, split
from seqval.data.source import Source, check_size, name_rows, positions
from seqval.data.table import Table
from seqval.data.values.column import Texts, clean
from seqval.data.values.encoding import REMEDY
from seqval.data.values.numbers import marks_shown
from seqval.errors import DataError
from seqval.plan.encoding import marked_encoding
from seqval.plan.reading import Reading

_DELIMITERS = ",;\t| "
_LONGEST_LINE = 1 << 20
_CONTROL = bytes({*range(32)} - {*b"\t\n\v\f\r\x1a\x1b\x1f"})


@dataclass(frozen=True)
class Layout:
    """What the first lines show. `headers` has an empty name over R's row names."""

    delimiter: str
    headers: list[str]
    skip: int  # lines up to the end of the header
    fields: int  # in every row
    marks: frozenset[str]


def read_delimited(file: DataFile, settings: Reading, wanted: Sequence[str] | None) -> Table:
    """Read text by its byte-order mark, else as UTF-8, else in the plan's code page, else as Western."""
    if marked := marked_encoding(file.head):
        encodings = [marked]
    elif settings.encoding:
        encodings = ["utf-8", settings.encoding][b"\0" in file.head :]
    elif len(file.head.translate(None, _CONTROL)) < 0.98 * len(file.head):
        raise DataError(
            f"{file.name} is not text, nor another format that seqval reads. Save it as CSV, xlsx, Parquet, "
            "sas7bdat, xpt, Stata, rds or RData."
        )
    else:
        encodings = ["utf-8", "cp1252", "latin-1"]
    for encoding in encodings:
        guessed = encoding if not (marked or settings.encoding or encoding == "utf-8") else None
        with suppress(UnicodeError):
            return _read(file, encoding, guessed, settings, wanted)
    remedy = "Its first bytes say that it is, so it is damaged: save it again." if marked else REMEDY
    shown = encoding.removesuffix("-sig")
    raise DataError(f"{file.name}{_undecodable_line(file, encoding)}: the text is not {shown}. {remedy}")


def _read(
    file: DataFile, encoding: str, guessed: str | None, settings: Reading, wanted: Sequence[str] | None
) -> Table:
    with _text(file, encoding) as stream:
        layout = _layout(stream, file.name, settings, wanted)
    source = Source(
        file.name, layout.headers, file.sha256, "line", layout.delimiter == ",", layout.marks, guessed
    )
    columns = {i: Gatherer(settings, source.point_is_usual) for i in positions(layout.headers, wanted)}
    lines, last = [], b""
    with _text(file, encoding) as stream:
        for _ in range(layout.skip):
            stream.readline()
        for block in blocks(stream, file.name, layout.delimiter, layout.skip + 1, settings.footer_rows):
            lines.append(block.lines.astype(np.uint32))
            check_size(file.name, sum(map(len, lines)))
            frame = _parse(block, file.name, layout, [*columns], settings)
            for i, column in columns.items():
                column.add(frame[i], partial(_numbers, layout.headers[i], source, block.lines, settings))
            last = block.data[block.data.rfind(b"\n", 0, -1) + 1 :]
    if not lines:
        raise DataError(f"{file.name} has a header but no rows of data.")
    if is_total(last.decode().replace('"', "").split(layout.delimiter)):
        raise DataError(
            f"{file.name}, line {lines[-1][-1]}: the last row holds totals. "
            f"Remove it, or {footer_remedy(settings.footer_rows + 1)}."
        )
    return Table(
        source, {i: column.column() for i, column in columns.items()}, np.concatenate(lines), settings
    )


@contextmanager
def _text(file: DataFile, encoding: str, errors: str = "strict") -> Iterator[IO[str]]:
    with file.open() as stream, io.TextIOWrapper(stream, encoding, errors) as text:
        yield text


def _layout(stream: IO[str], name: str, settings: Reading, wanted: Sequence[str] | None) -> Layout:
    above = (settings.header_row or 1) - 1
    lines = [stream.readline(_LONGEST_LINE) for _ in range(above + ROWS_SEARCHED)][above:]
    options = []
    for delimiter in settings.delimiter or _DELIMITERS:
        rows, ends = _first_rows(lines, delimiter)
        if found := find_header(rows[:1] if settings.header_row else rows, wanted):
            # Spaces stand in titles and labels too, so they separate only where they reveal the names.
            options.append(
                ((found.names, 0 if delimiter == " " else found.cells), found, delimiter, rows, ends)
            )
    if not options:
        if settings.header_row:
            raise DataError(
                f"{name}: line {above + 1} is empty. Correct header_row under [data] in the plan."
            )
        if any(line.strip('\n\t ,;"') for line in lines):
            raise DataError(f"{name} does not start with a header that names its columns.")
        raise DataError(f"{name} is empty, or has no header in its first {ROWS_SEARCHED} lines.")
    _, found, delimiter, rows, ends = max(options, key=lambda option: option[0])
    headers, end = rows[found.row], ends[found.row]
    if found.cells == 1 and not found.names and len(wanted or ()) > 1:
        raise DataError(
            f"{name} has no header with the plan's columns ({', '.join(wanted or ())}): line {above + end} "
            f"is the single value {headers[0][:60]!r}. If it is a table, set delimiter or header_row under [data]."
        )
    body = [row for row in rows[found.row + 1 :] if any(map(clean, row))]
    quoted = next((line for line in lines[end:] if line.strip()), "").startswith('"')
    headers, fields = _align(headers, body, may_have_row_names=quoted or delimiter != ",")
    marks = marks_shown([clean(cell) for row in body for cell in row])
    return Layout(delimiter, headers, above + end, fields, frozenset(marks))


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


def _parse(block: Block, name: str, layout: Layout, used: list[int], settings: Reading) -> pd.DataFrame:
    """The block's wanted columns, once every row is known to fit the header."""
    if (ragged := block.fields != layout.fields).any():
        raise _ragged(block, ragged, name, layout, settings)
    surplus = range(len(layout.headers), layout.fields)
    frame = pd.read_csv(
        io.BytesIO(block.data),
        sep=layout.delimiter,
        header=None,
        names=range(layout.fields),
        usecols=[*used, *surplus] or [0],
        dtype=object,  # as "category", pandas 3.1 reads the code 04 as the number 4
        na_filter=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
    )
    if len(frame) != len(block.lines):
        raise DataError(f"{name} has quotation marks that leave its rows unclear. Save it again as CSV.")
    for i in surplus:
        if (filled := (frame[i].str.strip() != "").to_numpy()).any():
            raise DataError(
                f"{name}, {name_rows('line', block.lines[filled])}: a value stands past the header's last "
                "column. Name that column, or put quotes round values that hold the delimiter."
            )
    return frame


def _ragged(
    block: Block, ragged: NDArray[np.bool_], name: str, layout: Layout, settings: Reading
) -> DataError:
    first = int(ragged.argmax())
    found, left = block.fields[first], len(ragged) - first
    if found > layout.fields:
        cause = f"A value that holds {layout.delimiter!r}, as a decimal comma may, needs quotes round it."
    elif ragged[first:].all() and left <= 20:
        remedy = footer_remedy(settings.footer_rows + left)
        cause = f"If the file was cut short, get a new copy; if it ends with notes, {remedy}."
    else:
        cause = "Complete the row, or remove it if it is not data."
    return DataError(
        f"{name}, {name_rows('line', block.lines[ragged])}: the row has {found} "
        f"field{'s' if found > 1 else ''}, where {layout.fields} are expected from the header. {cause}"
    )


def _numbers(
    column: str, source: Source, lines: NDArray[Any], settings: Reading, cells: Texts, mark: str
) -> NDArray[np.float64]:
    part = Source(source.name, [column], row_word=source.row_word)
    table = Table(part, {0: cells}, lines, settings.model_copy(update={"decimal": mark}))
    return table.numbers(column, allow_missing=True)


def _undecodable_line(file: DataFile, encoding: str) -> str:
    with suppress(UnicodeError), _text(file, encoding, errors="replace") as stream:
        return next((f", line {line}" for line, text in enumerate(stream, 1) if "\ufffd" in text), "")
    return ""
