"""Text for the terminal: tables, and the progress and warnings that go to standard error."""

from __future__ import annotations

import sys
import textwrap
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seqval.content import Grid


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
