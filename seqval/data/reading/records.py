"""Cutting text into blocks of whole records, with each record's line and number of fields.

pandas pads a short row and, when only some columns are read, trims a long one; and it does not say which
line a row came from. So the text is scanned before pandas sees it.
"""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from seqval import limits
from seqval.errors import DataError

FIRST_BLOCK, BLOCK = 1 << 20, 1 << 23  # characters
_BLANK = ' \t"\x1a'  # the last is the end-of-file mark of old Windows programs
_NEWLINE = ord("\n")


@dataclass(frozen=True)
class Block:
    """Records that are not empty, as UTF-8."""

    data: bytes
    lines: NDArray[Any]  # where each starts in the file
    fields: NDArray[Any]


def split(lines: list[str], delimiter: str) -> Any:
    """A `csv.reader` in the dialect that pandas is asked to read."""
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def blocks(stream: IO[str], name: str, delimiter: str, line: int, footer_rows: int) -> Iterator[Block]:
    """The rest of `stream`, which is at `line`, without its last `footer_rows` lines that are not empty."""
    unfinished, held, size = "", "", FIRST_BLOCK
    while text := stream.read(size):
        text, size = held + text + stream.readline(limits.MAX_LINE + 1), BLOCK
        check_lines(text, name, line + unfinished.count("\n"))
        text, held = _hold_back(text if text.endswith("\n") else text + "\n", delimiter, footer_rows)
        text = unfinished + text
        if "\0" in text:
            where = line + text.count("\n", 0, text.index("\0"))
            raise DataError(
                f"{name}, line {where}: the text holds zero bytes, so it is damaged. Get a new copy."
            )
        block, unfinished = _scan_plain(text, delimiter, line), ""
        if block is None:
            block, unfinished = _scan_quoted(text, name, delimiter, line)
        line += text.count("\n") - unfinished.count("\n")
        if len(unfinished) > limits.MAX_LINE:
            raise _open_quote(name, line)
        if len(block.lines):
            yield block
    if unfinished:
        raise _open_quote(name, line)


def check_lines(text: str, name: str, line: int) -> None:
    """Refuse a line past the limit in `text`, which starts at `line`."""
    start = 0
    while len(text) - start > limits.MAX_LINE:
        if (end := text.rfind("\n", start, start + limits.MAX_LINE + 1)) < 0:
            where = line + text.count("\n", 0, start)
            raise DataError(
                f"{name}, line {where}: the line has more than {limits.MAX_LINE:,} characters, which is seqval's "
                "limit. Save the data as CSV, with one row on each line and only the columns that the plan names."
            )
        start = end + 1


def _hold_back(text: str, delimiter: str, rows: int) -> tuple[str, str]:
    cut = len(text)
    while rows and cut:
        start = text.rfind("\n", 0, cut - 1) + 1
        rows -= bool(text[start:cut].strip(_BLANK + delimiter + "\n"))
        cut = start
    return text[:cut], text[cut:]


def _scan_plain(text: str, delimiter: str, line: int) -> Block | None:
    """The fast scan, for text in which no quotes enclose a delimiter or a line break; else None."""
    data, marks = text.encode(), (delimiter + '"\n').encode()
    skeleton = data.translate(None, bytes(set(range(256)) - set(marks))).replace(b'""', b"")
    if b'"' in skeleton or delimiter == " ":
        return None
    fields = _line_lengths(skeleton)
    filled = _line_lengths(data.translate(None, (_BLANK + delimiter).encode())) > 1
    if not filled.all():
        data = np.frombuffer(data, dtype=np.uint8)[np.repeat(filled, _line_lengths(data))].tobytes()
    return Block(data, line + np.flatnonzero(filled), fields[filled])


def _line_lengths(data: bytes) -> NDArray[Any]:
    return np.diff(np.flatnonzero(np.frombuffer(data, dtype=np.uint8) == _NEWLINE), prepend=-1)


def _scan_quoted(text: str, name: str, delimiter: str, line: int) -> tuple[Block, str]:
    """The general scan. Also gives the text of a last record whose quote is still open."""
    lines = [part + "\n" for part in text.split("\n")]  # one more, empty line: only an open quote swallows it
    if delimiter == " ":
        lines = [part.strip(" \n") + "\n" for part in lines]
    reader, ends, counts, blank = split(lines, delimiter), [0], [], []
    try:
        for cells in reader:
            ends.append(reader.line_num)
            counts.append(len(cells))
            blank.append(not "".join(cells).strip(_BLANK))
    except csv.Error:
        raise _open_quote(name, line + ends[-1]) from None
    starts, spans, fields = np.array(ends[:-1]), np.diff(ends), np.array(counts)
    for i in np.flatnonzero(spans[:-1] > 1):
        if _swallows_rows(lines[starts[i] : starts[i] + spans[i]], delimiter, fields[i]):
            raise _open_quote(name, line + starts[i])
    filled = ~np.array(blank)
    filled[-1] = False
    data = "".join(compress(lines, np.repeat(filled, spans).tolist())).encode()
    return Block(data, line + starts[filled], fields[filled]), "".join(lines[starts[-1] : -1])


def _swallows_rows(lines: list[str], delimiter: str, fields: int) -> bool:
    """Whether a record of several lines is really several rows between two stray quotes."""
    return fields > 1 and delimiter != " " and all(part.count(delimiter) >= fields - 1 for part in lines)


def _open_quote(name: str, line: int) -> DataError:
    return DataError(
        f'{name}, line {line}: a quotation mark (") opens a value and is not closed in that row. '
        "Remove or close it; if the file was cut short, get a new copy."
    )
