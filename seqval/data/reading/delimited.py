"""CSV and its kin: any usual encoding and delimiter, a title above, empty rows, R's row names."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from seqval import limits
from seqval.data.reading.file import DataFile
from seqval.data.reading.gather import Gatherer
from seqval.data.reading.header import footer_remedy, is_total
from seqval.data.reading.layout import find_layout
from seqval.data.reading.parsing import parse_block
from seqval.data.reading.records import blocks
from seqval.data.source import LAST_ROW, Source, check_size, cut_off, positions
from seqval.data.table import Table
from seqval.data.values.column import Texts
from seqval.data.values.encoding import REMEDY
from seqval.data.values.levels import too_many
from seqval.errors import DataError
from seqval.plan.encoding import marked_encoding
from seqval.plan.reading import Reading

_CONTROL = bytes({*range(32)} - {*b"\t\n\v\f\r\x1a\x1b\x1f"})


def read_delimited(
    file: DataFile, settings: Reading, wanted: Sequence[str] | None, categorical: Sequence[str]
) -> Table:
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
            return _read(file, encoding, guessed, settings, wanted, categorical)
    remedy = "Its first bytes say that it is, so it is damaged: save it again." if marked else REMEDY
    shown = encoding.removesuffix("-sig")
    raise DataError(f"{file.name}{_undecodable_line(file, encoding)}: the text is not {shown}. {remedy}")


def _read(
    file: DataFile,
    encoding: str,
    guessed: str | None,
    settings: Reading,
    wanted: Sequence[str] | None,
    categorical: Sequence[str],
) -> Table:
    with _text(file, encoding) as stream:
        layout = find_layout(stream, file.name, settings, wanted)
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
            frame = parse_block(block, file.name, layout, columns, settings)
            for i, column in columns.items():
                column.add(frame[i], partial(_numbers, layout.headers[i], source, block.lines, settings))
                if column.is_many and i in positions(layout.headers, categorical):
                    raise too_many(file.name, layout.headers[i].strip())
            last = block.data[block.data.rfind(b"\n", 0, -1) + 1 :]
    if not lines:
        raise DataError(f"{file.name} has a header but no rows of data.")
    if is_total(last.decode().replace('"', "").split(layout.delimiter)):
        raise DataError(
            f"{file.name}, line {lines[-1][-1]}: the last row holds totals. "
            f"Remove it, or {footer_remedy(settings.footer_rows + 1)}."
        )
    source = replace(source, notes=cut_off(file.name, int(lines[-1][-1]), LAST_ROW))
    return Table(
        source, {i: column.column() for i, column in columns.items()}, np.concatenate(lines), settings
    )


@contextmanager
def _text(file: DataFile, encoding: str, errors: str = "strict") -> Iterator[IO[str]]:
    with file.open() as stream, io.TextIOWrapper(stream, encoding, errors) as text:
        yield text


def _numbers(
    column: str, source: Source, lines: NDArray[Any], settings: Reading, cells: Texts, mark: str
) -> NDArray[np.float64]:
    part = Source(source.name, [column], row_word=source.row_word)
    table = Table(part, {0: cells}, lines, settings.model_copy(update={"decimal": mark}))
    return table.numbers(column, allow_missing=True)


def _undecodable_line(file: DataFile, encoding: str) -> str:
    with suppress(UnicodeError), _text(file, encoding, errors="replace") as stream:
        lines = enumerate(iter(partial(stream.readline, limits.MAX_LINE + 1), ""), 1)
        return next((f", line {line}" for line, text in lines if "\ufffd" in text), "")
    return ""
