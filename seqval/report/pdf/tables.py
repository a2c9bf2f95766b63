"""Tables as strips: headings that repeat, rows that wrap, and lettered footnotes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, groupby

from seqval.content import Column, Facts, Grid, Row
from seqval.errors import ReportError
from seqval.report.pdf import fonts, prose, style
from seqval.report.pdf.columns import INDENT, PADDING, TablePart, fit, holds_figures
from seqval.report.pdf.pen import Pen
from seqval.report.pdf.strips import Strip, headed, spaced
from seqval.report.pdf.style import WIDTH, Colour, TextStyle

_MARKS = "ᵃᵇᶜᵈᵉᶠᵍʰʲᵏᵐⁿ"
_LINES = 8  # of a tall row that stay on one page


@dataclass(frozen=True)
class _Cell:
    lines: Sequence[str]
    x: float
    type_: TextStyle
    align: str = "left"


def grid(block: Grid, label: str) -> list[Strip]:
    """The table under the caption `label`, with its footnotes after its last part."""
    rows = [row if isinstance(row, Row) else Row(row) for row in block.rows]
    columns, lettered = _columns(block, rows)
    parts = fit(columns, rows, block.key_columns)
    strips: list[Strip] = []
    for number, part in enumerate(parts, 1):
        title = f"{label} (part {number} of {len(parts)})".strip() if len(parts) > 1 else label
        shown = [columns[index] for index in part.columns]
        header = _header(shown, part)
        body = _body(rows, shown, part)
        notes = prose.footnotes([*lettered, *block.notes] if number == len(parts) else ())
        again = [*prose.caption(title and f"{title}, continued"), *header]
        strips += spaced(headed([*prose.caption(title), *header], body, [_edge(), *notes], again), 12)
    return strips


def facts(block: Facts, label: str) -> list[Strip]:
    """Labels on the left and their values on the right."""
    name, value = TextStyle(8.5, colour=style.MUTED), TextStyle(8.5)
    split = min(max([100.0, *(fonts.width(key, name) + 18 for key, _ in block.rows)]), 0.36 * WIDTH)
    body = [
        strip
        for key, fact in block.rows
        for strip in _line(
            [
                _Cell(fonts.wrap(key, name, split - 18), 3, name),
                _Cell(fonts.wrap(fact, value, WIDTH - split - 3), split, value),
            ]
        )
    ]
    again = [*prose.caption(label and f"{label}, continued"), _edge()]
    return headed([*prose.caption(label), _edge()], body, [_edge(), *prose.footnotes(block.notes)], again)


def _columns(block: Grid, rows: Sequence[Row]) -> tuple[list[Column], list[str]]:
    """The columns with their alignment and footnote marks, and those footnotes."""
    full = [row.cells for row in rows if row.style != "heading"]
    if not block.columns or any(len(cells) != len(block.columns) for cells in full):
        raise ReportError(
            f"The table {block.title!r} has {len(block.columns)} columns, but rows of "
            f"{sorted({len(cells) for cells in full})} cells. Give each row one cell for each column."
        )
    columns: list[Column] = []
    marks: dict[str, str] = {}
    for index, column in enumerate(block.columns):
        if isinstance(column, str):
            figures = index > 0 and holds_figures([cells[index] for cells in full])
            column = Column(column, "right" if figures else "left")
        if column.note:
            repeats, letter = divmod(len(marks), len(_MARKS))
            mark = marks.setdefault(column.note, _MARKS[letter] * (repeats + 1))
            column = replace(column, title=f"{column.title}\u00a0{mark}")
        columns.append(column)
    return columns, [f"{mark} {note}" for note, mark in marks.items()]


def _cell(text: str, type_: TextStyle, start: float, width: float, align: str) -> _Cell:
    padding = PADDING * type_.size
    x = {"left": start + padding, "centre": start + width / 2, "right": start + width - padding}[align]
    return _Cell(fonts.wrap(text, type_, width - 2 * padding), x, type_, align)


def _edge() -> Strip:
    return Strip(0.4, lambda pen: pen.rule(0, WIDTH, 0, style.NAVY, 0.8))


def _header(columns: Sequence[Column], part: TablePart) -> list[Strip]:
    type_ = TextStyle(part.size, True, style.NAVY)
    starts = [0.0, *accumulate(part.widths)]
    strips = [_edge()]
    groups, spans = [], []
    for group, members in groupby(range(len(columns)), key=lambda index: columns[index].group):
        span = list(members)
        if group:
            start, end = starts[span[0]], starts[span[-1] + 1]
            groups.append(_cell(group, type_, start, end - start, "centre"))
            spans.append((start + 3, end - 3))
    titles = [
        _cell(column.title, type_, start, width, column.align)
        for column, start, width in zip(columns, starts, part.widths, strict=False)
    ]
    for cells, rules in ((groups, spans), (titles, [(0.0, WIDTH)])):
        if cells:
            depth = max(len(cell.lines) for cell in cells)
            lowered = [replace(c, lines=[""] * (depth - len(c.lines)) + list(c.lines)) for c in cells]
            strips += _line(lowered, rules=rules, colour=style.RULE)
    return strips


def _body(rows: Sequence[Row], columns: Sequence[Column], part: TablePart) -> list[Strip]:
    """The rows. Where a page begins under a heading row, that heading is repeated."""
    body: list[Strip] = []
    heading: list[Strip] = []
    for row in rows:
        if row.style == "heading":
            heading = _row(Row([f"{' '.join(row.cells).strip()}, continued"], "heading"), columns, part)
            body += _row(row, columns, part)
        else:
            body += [replace(strip, header=heading) for strip in _row(row, columns, part)]
    return body


def _row(row: Row, columns: Sequence[Column], part: TablePart) -> list[Strip]:
    type_ = TextStyle(part.size, row.style in ("heading", "strong", "alert"))
    if row.style == "heading":
        cell = _cell(" ".join(row.cells).strip(), type_, 0, WIDTH, "left")
        return [replace(strip, keep=True) for strip in _line([cell], fill=style.SHADE)]
    cells, start = [], 0.0
    for index, column, width in zip(part.columns, columns, part.widths, strict=True):
        indent = INDENT * part.size if index == 0 and row.style == "indent" else 0.0
        cells.append(_cell(row.cells[index], type_, start + indent, width - indent, column.align))
        start += width
    return _line(cells, fill=style.tint(style.TONES["alert"], 0.11) if row.style == "alert" else None)


def _line(
    cells: Sequence[_Cell],
    *,
    fill: Colour | None = None,
    rules: Sequence[tuple[float, float]] = ((0.0, WIDTH),),
    colour: Colour = style.HAIRLINE,
) -> list[Strip]:
    """A row: one strip, or several if it is so tall that it may have to run over a page."""
    type_ = cells[0].type_
    padding = 0.24 * type_.size
    depth = max(len(cell.lines) for cell in cells)
    step = depth if depth <= 3 * _LINES else _LINES

    def draw(pen: Pen, first: int, height: float) -> None:
        if fill:
            pen.box(0, 0, WIDTH, height, fill)
        for cell in cells:
            pen.text(
                cell.lines[first : first + step], cell.x, 0 if first else padding, cell.type_, cell.align
            )
        if first + step >= depth:
            for start, end in rules:
                pen.rule(start, end, height - 0.2, colour, 0.4)

    strips = []
    for first in range(0, depth, step):
        above, below = 0 if first else padding, padding if first + step >= depth else 0
        height = min(step, depth - first) * type_.leading + (above + below)
        strips.append(Strip(height, partial(draw, first=first, height=height)))
    return strips
