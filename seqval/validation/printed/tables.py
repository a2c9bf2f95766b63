"""Reading tables. Rules divide the rows; cells that lie above one another are one column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from seqval.validation.printed import prose
from seqval.validation.printed.cursor import NAVY, SHADE, WIDTH, Cursor, joined, text_of
from seqval.validation.printed.drawing import Lettering, Rgb, Shape
from seqval.validation.printed.records import (
    Illegible,
    PrintedColumn,
    PrintedFacts,
    PrintedRow,
    PrintedTable,
)

_PART = re.compile(r"(.*?) ?\(part (\d+) of (\d+)\)", re.DOTALL)
_MARKED = re.compile(r"(.*?)(?:(?:^|\s)([ᵃᵇᶜᵈᵉᶠᵍʰʲᵏᵐⁿ]+))?", re.DOTALL)
_CONTINUED = ", continued"


@dataclass
class _RuledRow:
    cells: list[Lettering] = field(default_factory=list)
    rules: list[Shape] = field(default_factory=list)
    fill: Rgb | None = None

    @property
    def words(self) -> list[str]:
        return [text_of(cell) for cell in self.cells]


def table(cursor: Cursor, label: str) -> PrintedTable | PrintedFacts:
    """The table under the caption `label`, with all its parts."""
    whole = _one_part(cursor, label)
    if not (isinstance(whole, PrintedTable) and (part := _PART.fullmatch(label)) and part[2] == "1"):
        return whole
    for number in range(2, int(part[3]) + 1):
        label = prose.paragraph(cursor, "caption")
        more = _one_part(cursor, label)
        if label != f"{part[1]} (part {number} of {part[3]})".strip() or not isinstance(more, PrintedTable):
            raise Illegible(f"Part {number} of {part[1]!r} is missing.")
        whole = _beside(whole, more)
    return replace(whole, **prose.caption(part[1], whole.notes))


def _beside(left: PrintedTable, right: PrintedTable) -> PrintedTable:
    """Two parts as one table. The first columns of the second are dropped if they repeat those of the first."""
    shapes = [[row.cells if row.style == "heading" else () for row in part.rows] for part in (left, right)]
    if shapes[0] != shapes[1]:
        raise Illegible(f"The parts of {left.title!r} have different rows.")
    pairs = list(zip(left.rows, right.rows, strict=True))
    keys = 0
    while (
        keys < min(len(left.columns), len(right.columns) - 1)
        and left.columns[keys] == right.columns[keys]
        and all(a.style == "heading" or a.cells[keys] == b.cells[keys] for a, b in pairs)
    ):
        keys += 1
    rows = [a if a.style == "heading" else replace(a, cells=a.cells + b.cells[keys:]) for a, b in pairs]
    return PrintedTable(left.columns + right.columns[keys:], tuple(rows), notes=left.notes + right.notes)


def _one_part(cursor: Cursor, label: str) -> PrintedTable | PrintedFacts:
    cursor.need("table edge")
    header = _header(cursor)
    rows: list[_RuledRow] = []
    row = _RuledRow()
    while True:
        if cursor.page_turned:
            _repeats(cursor, label, header, next((r for r in reversed(rows) if r.fill == SHADE), None))
        if edge := cursor.shape("table edge"):
            break
        if cursor.shape("hairline"):
            rows.append(row)
            row = _RuledRow()
        elif box := cursor.shape("box"):
            row.fill = box.fill
        elif cell := cursor.text():
            row.cells.append(cell)
        else:
            raise cursor.lost()
    if row.cells:
        raise Illegible(f"The last row of {label!r} has no rule under it.")
    caption = prose.caption(label, prose.notes(cursor, edge.bottom + 0.4))
    if header:
        return PrintedTable(*_grid(header, rows), **caption)
    return PrintedFacts(tuple(map(_fact, rows)), **caption)


def _header(cursor: Cursor) -> list[_RuledRow]:
    """The row of group headings, if there is one, and the row of column headings. Facts have neither."""
    rows: list[_RuledRow] = []
    while True:
        row = _RuledRow()
        while (cell := cursor.next_text()) and cell.colour == NAVY:
            row.cells.append(cell)
            cursor.text()
        while rule := cursor.shape("heading rule"):
            row.rules.append(rule)
            if rule.right - rule.left > WIDTH - 1:
                return [*rows, row]
        if row.rules:
            rows.append(row)
        elif rows or row.cells:
            raise cursor.lost()
        else:
            return []


def _repeats(cursor: Cursor, label: str, header: Sequence[_RuledRow], heading: _RuledRow | None) -> None:
    """Take what is repeated at the top of a page, which must say what it said before."""
    again = prose.paragraph(cursor, "caption")
    if not cursor.shape("table edge"):  # headings too tall to repeat
        return
    same_header = [row.words for row in _header(cursor)] == [row.words for row in header]
    if again != (label and label + _CONTINUED) or not same_header:
        raise Illegible(f"The headings of {label!r} change on page {cursor.page}.")
    box, words = cursor.next_shape("box"), text_of(cursor.next_text(ahead=1))
    if heading and box and words == "".join(heading.words) + _CONTINUED:
        cursor.shape("box")
        cursor.text()
        cursor.need("hairline")


def _fact(row: _RuledRow) -> tuple[str, str]:
    label = [line for cell in row.cells if cell.left < 50 for line in cell.lines]
    value = [line for cell in row.cells if cell.left >= 50 for line in cell.lines]
    return joined(label, 8.5), joined(value, 8.5, WIDTH - 3 - value[0].left) if value else ""


def _grid(
    header: Sequence[_RuledRow], rows: Sequence[_RuledRow]
) -> tuple[tuple[PrintedColumn, ...], tuple[PrintedRow, ...]]:
    *groups, titles = header
    cells = [cell for row in (titles, *rows) if row.fill != SHADE for cell in row.cells]
    spans = _spans(cells)

    def texts(row: _RuledRow) -> list[str]:
        placed = [(cell.left, cell) for cell in row.cells]
        found = []
        for start, end in spans:
            mine = [cell for left, cell in placed if start <= left <= end]
            lines = [line for cell in mine for line in cell.lines]
            found.append(joined(lines, mine[0].size, end - start) if mine else "")
        return found

    def style(row: _RuledRow) -> str:
        if row.fill:
            return "alert"
        if row.cells and row.cells[0].bold:
            return "strong"
        indented = row.cells and abs(row.cells[0].left - 1.42 * row.cells[0].size) < 0.02
        return "indent" if indented else "plain"

    over = [pair for row in groups for pair in zip(row.rules, row.words, strict=True)]
    columns = []
    for (start, end), heading in zip(spans, texts(titles), strict=True):
        group = next((name for rule, name in over if rule.left - 3 < (start + end) / 2 < rule.right + 3), "")
        title, mark = _MARKED.fullmatch(heading).groups("")  # type: ignore[union-attr]
        columns.append(PrintedColumn(title, group, mark))
    if {name for _, name in over} - {column.group for column in columns}:
        raise Illegible(f"On page {over[0][0].page}, a group heading stands over no column.")
    return tuple(columns), tuple(
        PrintedRow((" ".join(row.words),), "heading")
        if row.fill == SHADE
        else PrintedRow(tuple(texts(row)), style(row))
        for row in rows
    )


def _spans(cells: Sequence[Lettering]) -> list[tuple[float, float]]:
    """From where to where each column's text runs. The first reaches far enough for its indented cells."""
    spans: list[tuple[float, float]] = []
    for left, right, size in sorted((cell.left, cell.right, cell.size) for cell in cells):
        if spans and left <= max(spans[-1][1], 1.43 * size):
            spans[-1] = spans[-1][0], max(spans[-1][1], right)
        else:
            spans.append((left, right))
    return spans
