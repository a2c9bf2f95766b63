"""Reading figures with a labelled row for each item: forest plots and dot plots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from seqval.validation.printed import prose
from seqval.validation.printed.axes import LegendEntry, TickedAxis, legend, level_axis, markers
from seqval.validation.printed.cursor import NEAR, WIDTH, Cursor, text_of
from seqval.validation.printed.drawing import Shape
from seqval.validation.printed.records import Illegible, Plotted, PrintedDots, PrintedForest, PrintedInterval


@dataclass(frozen=True)
class _DrawnRow:
    label: str
    dotted: bool  # a dot plot's row has a level line
    references: tuple[float, ...]
    note: str
    shapes: list[Shape]
    text: str


def has_rows(cursor: Cursor) -> bool:
    """Whether the figure that comes next has rows. Their grid lines are upright, and a chart's are level."""
    ahead = 0
    while cursor.role(ahead) not in ("hairline", "axis", ""):
        ahead += 1
    line = cursor.next_shape("hairline", ahead=ahead)
    return line.left == line.right if line else "plot area" not in map(cursor.role, range(ahead))


def rows_figure(cursor: Cursor, label: str, entries: Sequence[LegendEntry]) -> PrintedForest | PrintedDots:
    """The figure under the caption `label` and the legend `entries`, with its runs on later pages."""
    rows: list[tuple[_DrawnRow, TickedAxis]] = []
    tops = set()
    while True:
        headings = {one.right > WIDTH - 1: text_of(one) for one in cursor.texts("label heading")}
        run = []
        while cursor.role() != "axis":
            run.append(_row(cursor))
        axis, _, bottom = level_axis(cursor)
        rows += [(row, axis) for row in run]
        tops.add((headings.get(False, ""), headings.get(True, ""), axis.printed))
        start = cursor.at
        if not label or prose.paragraph(cursor, "caption") != f"{label}, continued":
            cursor.at = start
            break
        if legend(cursor) != list(entries):
            raise Illegible(f"The legend of {label!r} changes on page {cursor.page}.")
    if len(tops) > 1 or len({row.references for row, _ in rows}) > 1:
        raise Illegible(f"The headings, axis or reference lines of {label!r} change along it.")
    ((left, right, printed),) = tops
    references = tuple(map(axis.read, rows[0][0].references)) if rows else ()
    caption = prose.caption(label, prose.notes(cursor, bottom))
    if not entries and not any(row.dotted for row, _ in rows):
        return PrintedForest(
            printed, tuple(_interval(*row) for row in rows), references, left, right, **caption
        )
    if left or right or any(row.text or row.note for row, _ in rows):
        raise Illegible(f"The dot plot {label!r} has text that a dot plot does not have.")
    return PrintedDots(
        printed, tuple(row.label for row, _ in rows), _dots(rows, entries), references, **caption
    )


def _row(cursor: Cursor) -> _DrawnRow:
    label = cursor.text("label", "strong label")
    grid = [cursor.need("hairline")]
    while (line := cursor.next_shape("hairline")) and (line.top, line.bottom) == (
        grid[0].top,
        grid[0].bottom,
    ):
        grid.append(cursor.need("hairline"))
    references = tuple(line.left for line in cursor.shapes("reference"))
    level = cursor.next_shape("hairline")
    dotted = bool(level and level.top == level.bottom and cursor.shape("hairline"))
    note = cursor.text("note") if cursor.shape("box") else None
    shapes = cursor.shapes("symbol")
    text = cursor.next_text("label", "strong label")
    text = cursor.text() if text and abs(text.right - WIDTH) < NEAR else None
    return _DrawnRow(text_of(label), dotted, references, text_of(note), shapes, text_of(text))


def _interval(row: _DrawnRow, axis: TickedAxis) -> PrintedInterval:
    lines = [shape for shape in row.shapes if not shape.fill]
    marks = markers([shape for shape in row.shapes if shape.fill])
    heads = {mark.side: mark.x for mark in marks if mark.name == "arrowhead"}
    estimates = [mark for mark in marks if mark.name != "arrowhead"]
    if len(lines) > 1 or len(estimates) > 1:
        raise Illegible(f"The row {row.label!r} has more than one estimate or interval.")
    lower, upper = None, None
    if lines:
        lower, upper = (
            axis.read(x, next((side for side, at in heads.items() if abs(at - x) < 0.5), 0))
            for x, _ in lines[0].points
        )
    estimate = axis.read(estimates[0].x, estimates[0].side) if estimates else None
    summary = any(mark.name == "diamond" for mark in marks) or any(line.weight > 1 for line in lines)
    return PrintedInterval(row.label, estimate, lower, upper, row.text, row.note, summary)


def _dots(
    rows: Sequence[tuple[_DrawnRow, TickedAxis]], entries: Sequence[LegendEntry]
) -> tuple[tuple[str, tuple[Plotted | None, ...]], ...]:
    """Each series' values. A marker belongs to the legend's entry of its colour."""
    values: dict[object, list[Plotted | None]] = {entry.colour: [None] * len(rows) for entry in entries}
    named: dict[object, LegendEntry] = {entry.colour: entry for entry in entries}
    for index, (row, axis) in enumerate(rows):
        for mark in markers(row.shapes):
            series, entry = values.setdefault(mark.colour, [None] * len(rows)), named.get(mark.colour)
            if series[index] or (entry and not mark.side and mark.name != entry.marker):
                raise Illegible(f"The legend does not tell the markers of the row {row.label!r} apart.")
            series[index] = axis.read(mark.x, mark.side)
    return tuple((named[key].label if key in named else "", tuple(found)) for key, found in values.items())
