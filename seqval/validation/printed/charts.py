"""Reading charts and panels of charts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from seqval.validation.printed import prose
from seqval.validation.printed.axes import LegendEntry, Marker, TickedAxis, legend, level_axis, markers
from seqval.validation.printed.cursor import NEAR, WIDTH, Cursor, text_of
from seqval.validation.printed.drawing import Lettering, Point, Shape
from seqval.validation.printed.records import (
    Illegible,
    Plotted,
    PrintedChart,
    PrintedGuide,
    PrintedPlot,
    PrintedPoint,
    PrintedSeries,
)


@dataclass
class _DrawnSeries:
    """The shapes of one series: those within the plot's outline, and its markers."""

    shapes: list[Shape]
    markers: list[Marker]
    label: str = ""

    def __post_init__(self) -> None:
        filled = [shape for shape in self.shapes if shape.fill]
        self.lines = [shape for shape in self.shapes if not shape.fill and shape.weight > 1]
        self.whiskers = [shape for shape in self.shapes if not shape.fill and shape.weight < 1][::3]
        self.bars = [] if self.lines or self.markers else filled
        self.ribbons = [] if self.bars else filled
        self.stepped = bool(self.lines) and all(_is_step(line.points) for line in self.lines)

    @property
    def kind(self) -> str:
        if self.lines:
            return "step" if self.stepped else "line"
        return "bars" if self.bars else "points"

    def looks_like(self, entry: LegendEntry) -> bool:
        if self.bars or entry.fill:
            return bool(self.bars) and all(bar.fill == entry.fill for bar in self.bars)
        inked: list[Shape | Marker] = [*self.lines, *self.whiskers, *self.markers]
        return (
            all(one.colour == entry.colour for one in inked)
            and all(line.dash == entry.dash for line in self.lines)
            and all(one.side or one.name == (entry.marker or "circle") for one in self.markers)
        )

    def points(self, x: TickedAxis, y: TickedAxis) -> tuple[PrintedPoint, ...]:
        if self.bars:
            return tuple(_bar(bar, x, y) for bar in self.bars)
        found = [(one.x, y.read(one.y, one.side)) for one in self.markers]
        marked = list(found)
        for line in self.lines:
            for across, up in line.points[:: 2 if self.stepped else 1]:
                value = y.read(up)
                if not any(abs(across - at) < NEAR and _same(value, other) for at, other in marked):
                    found.append((across, value))
        limits = [(one.left, one.points[0][1], one.points[1][1]) for one in self.whiskers]
        for ribbon in self.ribbons:
            edges = zip(ribbon.points[: len(ribbon.points) // 2], reversed(ribbon.points), strict=False)
            limits += [(across, low, high) for (across, low), (_, high) in edges]
        points = []
        for across, value in found:
            mine = next((limit for limit in limits if abs(limit[0] - across) < 0.02), None)
            if mine:
                limits.remove(mine)
            points.append(PrintedPoint(x.read(across), value, *map(y.read, mine[1:] if mine else ())))
        points += [
            PrintedPoint(x.read(across), None, y.read(low), y.read(high)) for across, low, high in limits
        ]
        return tuple(sorted(points, key=lambda point: point.x.value))


def _same(one: Plotted, other: Plotted) -> bool:
    """Whether two readings are of one position. An axis with a single tick gives no numbers to compare."""
    return one.beyond == other.beyond and not abs(one.value - other.value) > 2 * one.resolution


def _is_step(points: Sequence[Point]) -> bool:
    moves = list(pairwise(points))
    level, upright = all(a[1] == b[1] for a, b in moves[::2]), all(a[0] == b[0] for a, b in moves[1::2])
    return len(moves) % 2 == 0 and level and upright


def _bar(bar: Shape, x: TickedAxis, y: TickedAxis) -> PrintedPoint:
    def between(start: Plotted, end: Plotted) -> Plotted:
        return Plotted(end.value - start.value, start.resolution + end.resolution)

    head, foot = y.read(bar.points[0][1]), y.read(bar.points[2][1])
    width = between(x.read(bar.left), x.read(bar.right))
    return PrintedPoint(x.read((bar.left + bar.right) / 2), between(foot, head), foot, head, width)


def chart(cursor: Cursor, label: str, entries: Sequence[LegendEntry]) -> PrintedChart:
    """The chart or panels under the caption `label` and the legend `entries`."""
    plots, bottom = [], 0.0
    while True:
        plot, line, end = _plot(cursor, entries)
        plots.append(plot)
        bottom = max(bottom, end) if line.left > WIDTH / 2 else end
        if line.right - line.left > WIDTH / 2:
            break
        start = cursor.at
        if cursor.page_turned and prose.paragraph(cursor, "caption") == (label and f"{label}, continued"):
            if legend(cursor) != list(entries):
                raise Illegible(f"The legend of {label!r} changes on page {cursor.page}.")
        else:
            cursor.at = start
        if cursor.role() not in ("panel title", "label", "band", "hairline"):
            break
    caption = prose.caption(label, prose.notes(cursor, bottom))
    return PrintedChart(tuple(entry.label for entry in entries), tuple(plots), **caption)


def _plot(cursor: Cursor, entries: Sequence[LegendEntry]) -> tuple[PrintedPlot, Shape, float]:
    title, names, bands = text_of(cursor.text("panel title")), cursor.texts("label"), cursor.shapes("band")
    ticks = []
    while tick := cursor.shape("hairline"):
        ticks.append((tick, _beside(cursor, tick)))
    rules = []
    while rule := cursor.shape("x rule", "y rule"):
        tag = cursor.next_text("note")
        level = rule.top == rule.bottom
        rules.append(
            (rule, text_of(cursor.text()) if level and tag and _ends_at(tag, rule.right - 2) else "")
        )
    drawn: list[_DrawnSeries] = []
    top = min((tick.top for tick, _ in ticks), default=0.0)
    while area := cursor.shape("plot area"):
        top = area.top + 1
        drawn.insert(0, _DrawnSeries(cursor.shapes("series"), markers(cursor.shapes("symbol"))))
    tags = cursor.texts("note")
    x, line, bottom = level_axis(cursor)

    def upright_axis(right: bool) -> TickedAxis:
        name = " ".join(text_of(one) for one in names if (one.left > line.left) == right)
        mine = [(tick.top, text) for tick, text in ticks if (tick.left > line.left + 1) == right]
        return TickedAxis(name, mine, (line.top, top))

    y, other = upright_axis(False), upright_axis(True)
    y_right = other if other.printed.ticks or other.printed.label else None
    drawn = [one for one in drawn if one.shapes or one.markers]
    unused = list(entries)
    for one in sorted(drawn, key=lambda one: not one.lines):
        if entry := next(filter(one.looks_like, unused), None):
            one.label = entry.label
            unused.remove(entry)
    series = [
        PrintedSeries(one.label, one.kind, one.points(x, y), one.points(x, y_right) if y_right else ())
        for one in drawn
    ]
    guides = [
        PrintedGuide("y", y.read(rule.top), text)
        if rule.top == rule.bottom
        else PrintedGuide("x", x.read(rule.left))
        for rule, text in rules
    ]
    guides += [PrintedGuide("x", x.read(band.left), end=x.read(band.right)) for band in bands]
    _tag(guides, [*(rule for rule, _ in rules), *bands], tags)
    ruled, banded = tuple(guides[: len(rules)]), tuple(guides[len(rules) :])
    axes = x.printed, y.printed, y_right.printed if y_right else None
    return PrintedPlot(title, *axes, tuple(series), ruled, banded), line, bottom


def _ends_at(text: Lettering, x: float) -> bool:
    return abs(text.right - x) < NEAR


def _beside(cursor: Cursor, tick: Shape) -> str:
    """The label of a tick of a y axis, which stands 4 points outside the plot."""
    label = cursor.next_text("note")
    mine = label and (_ends_at(label, tick.left - 4) or abs(label.left - tick.left - 4) < NEAR)
    return text_of(cursor.text()) if mine else ""


def _tag(guides: list[PrintedGuide], shapes: Sequence[Shape], tags: Sequence[Lettering]) -> None:
    """Give each label above the plot to the nearest upright rule or band that has none."""
    for tag in tags:
        free = [
            (abs(shape.left + shape.right - tag.left - tag.right), index)
            for index, (guide, shape) in enumerate(zip(guides, shapes, strict=True))
            if guide.axis == "x" and not guide.label
        ]
        if not free:
            raise Illegible(f"On page {tag.page}, {text_of(tag)!r} labels nothing.")
        _, index = min(free, key=lambda pair: round(pair[0]))
        guides[index] = replace(guides[index], label=text_of(tag))
