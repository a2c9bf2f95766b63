"""Text for the terminal: tables, and the progress and warnings that go to standard error."""

from __future__ import annotations

import re
import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from seqval.content import Grid

# What a terminal would obey and not show: control codes but for tab and newline, and marks that reorder text. Last
# come the bytes of a name that is not UTF-8.
_UNSAFE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def harmless(text: str) -> str:
    """`text` with each unsafe character as its code, in a form that JSON reads back."""
    return _UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


class _Escaping:
    """A text stream that writes only what is `harmless`."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        self.stream.write(harmless(text))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # through which typer would write round this stream
            raise AttributeError(name)
        return getattr(self.stream, name)


@contextmanager
def safe_terminal() -> Iterator[None]:
    """Keep the control characters of labels, titles and names out of all that is printed meanwhile."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with redirect_stdout(_Escaping(sys.stdout)), redirect_stderr(_Escaping(sys.stderr)):
        yield


def say_over(line: str, *, last: bool) -> None:
    """Write `line` over the terminal's present line."""
    (sys.stderr.stream if isinstance(sys.stderr, _Escaping) else sys.stderr).write("\r")
    print(line, end="\n" if last else "", file=sys.stderr, flush=True)


def say(message: str) -> None:
    """Tell the user something that is not the command's result."""
    print(message, file=sys.stderr, flush=True)


def as_text(grid: Grid) -> str:
    """A table in aligned columns, with its title and notes."""
    from seqval.content import Column, Row

    columns = [column if isinstance(column, Column) else Column(column) for column in grid.columns]
    rows = [[column.title for column in columns]]
    rows += [list(row.cells if isinstance(row, Row) else row) for row in grid.rows]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    pads = [str.ljust if column.align == "left" else str.rjust for column in columns]
    lines = [
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True))
        for row in rows
    ]
    rule = "  ".join("-" * width for width in widths)
    return "\n".join(
        [grid.title, lines[0], rule, *lines[1:], *(textwrap.fill(note, 100) for note in grid.notes)]
    )
