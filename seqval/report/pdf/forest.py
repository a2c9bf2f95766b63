"""Figures with a labelled row for each item over one level axis: forest plots and dot plots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from seqval.content import Axis, DotPlot, Forest, Interval
from seqval.errors import ReportError
from seqval.report.pdf import fonts, prose, style
from seqval.report.pdf.legend import SeriesStyle, legend
from seqval.report.pdf.pen import Pen
from seqval.report.pdf.scales import LevelAxis, Scale, known, scale_of
from seqval.report.pdf.strips import Strip, height_of, kept, together
from seqval.report.pdf.style import WIDTH, TextStyle

_STRONG = TextStyle(style.LABEL.size, True)
_HEADING = TextStyle(style.LABEL.size, True, style.NAVY)
_GUTTER = 14.0
_MOST_LINES = 16
_HEADING_ROOM = 60.0  # for a section's heading above the figure
Marks = Callable[[Pen, float], None]  # draws about a given y, from the plot's left edge


@dataclass(frozen=True)
class _RowLayout:
    """Labels to the left of `left`, the plot over `length`, and text to the right of it."""

    scale: Scale
    left: float
    length: float
    references: Sequence[float]

    def x(self, value: float) -> float:
        return self.scale.clamped(value) * self.length

    def row(self, label: str, text: str, type_: TextStyle, marks: Marks | None, lines: int = 1) -> Strip:
        names = fonts.clipped(label, type_, self.left - _GUTTER, _MOST_LINES)
        texts = fonts.clipped(text, type_, max(WIDTH - self.left - self.length - _GUTTER, 20), _MOST_LINES)
        height = 5 + type_.leading * max(len(names), len(texts), lines)

        def draw(pen: Pen) -> None:
            pen.text(names, 0, (height - len(names) * type_.leading) / 2, type_)
            if marks:
                for value, _ in self.scale.ticks:
                    x = self.left + self.x(value)
                    pen.line([(x, 0), (x, height)], style.HAIRLINE, 0.4)
                for value in self.references:
                    x = self.left + self.x(value)
                    pen.line([(x, 0), (x, height)], style.MUTED, 0.7)
                marks(pen.moved(self.left, 0), height / 2)
            pen.text(texts, WIDTH, (height - len(texts) * type_.leading) / 2, type_, "right")

        return Strip(height, draw)

    def point(self, pen: Pen, value: float, y: float, marker: str, colour: style.Colour, size: float) -> None:
        off = {-1: "open left", 1: "open right"}.get(self.scale.side(value))
        pen.marker(off or marker, self.x(value), y, colour, 3.0 if off else size)


def forest(block: Forest, label: str) -> list[Strip]:
    """A line for each interval, a square at each estimate and a diamond at a summary."""
    labels = [block.label_heading, *(row.label for row in block.rows)]
    texts = [block.text_heading, *(row.text for row in block.rows)]
    values = [value for row in block.rows for value in (row.estimate, row.lower, row.upper)]
    frame = _frame(block.axis, labels, texts, values, [] if block.reference is None else [block.reference])
    rows = []
    for row in block.rows:
        drawn = any(map(known, (row.estimate, row.lower, row.upper)))
        note = [] if drawn else fonts.clipped(row.note, style.NOTE, frame.length - 8, _MOST_LINES)
        marks = partial(_interval, frame=frame, row=row, note=note)
        rows.append(frame.row(row.label, row.text, _STRONG if row.summary else style.LABEL, marks, len(note)))
    headed = block.label_heading or block.text_heading
    top = [frame.row(block.label_heading, block.text_heading, _HEADING, None)] if headed else []
    return _pages(label, top, rows, frame, block.axis, block.notes)


def dot_plot(block: DotPlot, label: str) -> list[Strip]:
    """A marker for each series on each label's row."""
    for name, values in block.series:
        if len(values) != len(block.labels):
            raise ReportError(f"The series {name!r} of {block.title!r} needs one value for each label.")
    everything = [value for _, values in block.series for value in values]
    frame = _frame(block.axis, block.labels, [], everything, block.references)
    markers = ("open circle", "square", "open diamond", "cross", "circle", "plus")
    keys = [
        SeriesStyle(name, style.SERIES[index % len(style.SERIES)], marker=markers[index % len(markers)])
        for index, (name, _) in enumerate(block.series)
    ]

    def marks(pen: Pen, y: float, row: int) -> None:
        pen.line([(0, y), (frame.length, y)], style.HAIRLINE, 0.4)
        for key, (_, values) in zip(keys, block.series, strict=True):
            if known(value := values[row]):
                frame.point(pen, value, y, key.marker, key.colour, 3.0 if "open" in key.marker else 2.2)

    rows = [
        frame.row(name, "", style.LABEL, partial(marks, row=row)) for row, name in enumerate(block.labels)
    ]
    return _pages(label, legend(keys), rows, frame, block.axis, block.notes)


def _frame(
    axis: Axis,
    labels: Sequence[str],
    texts: Sequence[str],
    values: Sequence[float | None],
    references: Sequence[float],
) -> _RowLayout:
    left, right = (
        min(max(map(_width, column), default=0.0), share * WIDTH) + _GUTTER
        for column, share in ((labels, 0.3), (texts, 0.24))
    )
    left = max(left, 50.0)
    length = WIDTH - left - right
    scale = scale_of(axis, [*values, *references], max(4, round(length / 55)))
    return _RowLayout(scale, left, length, [value for value in references if not scale.side(value)])


def _width(text: str) -> float:
    return max(fonts.width(text, _STRONG), fonts.width(text, style.LABEL))


def _interval(pen: Pen, y: float, frame: _RowLayout, row: Interval, note: Sequence[str]) -> None:
    if any(note):
        depth = len(note) * style.NOTE.leading
        pen.box(0, y - depth / 2, max(fonts.width(line, style.NOTE) for line in note) + 8, depth, style.WHITE)
        pen.text(note, 4, y - depth / 2, style.NOTE)
    if known(row.lower) and known(row.upper):
        pen.rule(frame.x(row.lower), frame.x(row.upper), y, style.NAVY, 1.5 if row.summary else 1.0)
        for limit in (row.lower, row.upper):
            if side := frame.scale.side(limit):
                pen.marker("right" if side > 0 else "left", frame.x(limit), y, style.NAVY, 2.2)
    if known(row.estimate):
        marker, size = ("diamond", 3.8) if row.summary else ("square", 2.6)
        frame.point(pen, row.estimate, y, marker, style.NAVY, size)


def _pages(
    label: str,
    top: Sequence[Strip],
    rows: Sequence[Strip],
    frame: _RowLayout,
    axis: Axis,
    notes: Sequence[str],
) -> list[Strip]:
    """The rows in runs that fit a page, each with a caption above it and the axis below it."""
    level_axis = LevelAxis(axis, frame.scale, frame.length)
    foot = Strip(level_axis.height, lambda pen: level_axis.draw(pen.moved(frame.left, 0)))
    around = height_of([*prose.caption(label), *top, foot, *prose.footnotes(notes)])
    whole = around + height_of(rows) + _HEADING_ROOM <= style.HEIGHT
    room = style.HEIGHT if whole else 0.6 * style.HEIGHT
    runs: list[list[Strip]] = [[]]
    for row in rows:
        if height_of([*runs[-1], row]) > room:
            runs.append([])
        runs[-1].append(row)
    strips: list[Strip] = []
    for index, run in enumerate(runs):
        title = prose.caption(f"{label}, continued" if index and label else label)
        first, *rest = [*kept([*title, *top, *run]), foot]
        strips += [replace(first, space=12), *rest]
    return [*strips[:-1], *together([strips[-1], *prose.footnotes(notes)])]
