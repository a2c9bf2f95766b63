"""Reading what figures share: axes, through their ticks' labels; markers; and legends."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from seqval.validation.printed.cursor import LEADING, NEAR, WHITE, Cursor, text_of
from seqval.validation.printed.drawing import Rgb, Shape
from seqval.validation.printed.records import Illegible, Plotted, PrintedAxis

_ROUNDING = 0.0051  # positions are written to a hundredth of a point


class TickedAxis:
    """Turns a position into a number, by the positions and labels of the ticks alone.

    `ends` are the positions of the axis's low and high ends.
    """

    def __init__(self, label: str, ticks: Sequence[tuple[float, str]], ends: tuple[float, float]) -> None:
        self._ends = ends
        labels = tuple(text for _, text in ticks if text)
        try:
            self._known = [(at, float(text.replace(",", ""))) for at, text in ticks if text]
        except ValueError:
            self._known, scale = [(at, float(k)) for k, (at, _) in enumerate(ticks)], "named"
        else:
            scale = "linear"
            if not self._even() and min(value for _, value in self._known) > 0:
                self._known, scale = [(at, math.log(value)) for at, value in self._known], "log"
            if not self._even():
                raise Illegible(f"The ticks {', '.join(labels)} are on neither a linear nor a log scale.")
        self._value: Callable[[float], float] = math.exp if scale == "log" else float
        self.printed = PrintedAxis(label, labels, scale)

    def _along(self, at: float) -> tuple[float, float]:
        """The number at a position, or its logarithm, and how far the rounding of positions may move it."""
        if len(self._known) < 2:
            exact = [value for tick, value in self._known if abs(tick - at) < NEAR]
            return (exact[0], 0.0) if exact else (math.nan, math.nan)
        (start, first), (end, last) = self._known[0], self._known[-1]
        share, slope = (at - start) / (end - start), (last - first) / (end - start)
        return first + share * (last - first), abs(slope) * _ROUNDING * (1 + abs(share) + abs(1 - share))

    def _even(self) -> bool:
        return all(abs(value - self._along(at)[0]) <= self._along(at)[1] for at, value in self._known)

    def read(self, at: float, beyond: int = 0) -> Plotted:
        """The number at a position. What is drawn past an end is cut off, so it is only known to be beyond."""
        low, high = self._ends
        direction = math.copysign(1, high - low)
        if (at - high) * direction > NEAR:
            beyond = 1
        elif (low - at) * direction > NEAR:
            beyond = -1
        along, error = self._along({-1: low, 0: at, 1: high}[beyond])
        return Plotted(self._value(along), self._value(along + error) - self._value(along), beyond)


def level_axis(cursor: Cursor) -> tuple[TickedAxis, Shape, float]:
    """The x axis that comes next, its line, and the y at which its labels end."""
    line = cursor.need("axis")
    ticks, depth = [], 0
    while (tick := cursor.next_shape("tick")) and tick.left == tick.right:
        cursor.shape("tick")
        label = cursor.next_text("note")
        label = cursor.text() if label and abs(label.y - line.top - 11.5) < NEAR else None
        ticks.append((tick.left, text_of(label)))
        depth = max(depth, len(label.lines) if label else 0)
    bottom = line.top + 5 + 7.5 * LEADING * depth
    name = cursor.next_text("label")
    name = cursor.text() if name and abs(name.y - bottom - name.size) < NEAR else None
    bottom += 1 + (LEADING * name.size * len(name.lines) if name else 0)
    return TickedAxis(text_of(name), ticks, (line.left, line.right)), line, bottom


@dataclass(frozen=True)
class Marker:
    """A marker and its centre. An arrowhead has the `side` of the axis that it points to."""

    name: str
    colour: Rgb | None
    x: float
    y: float
    side: int = 0


def markers(shapes: Sequence[Shape]) -> list[Marker]:
    """The markers that shapes make. A cross or a plus is two strokes."""
    found = []
    remaining = iter(shapes)
    for shape in remaining:
        x, y = (shape.left + shape.right) / 2, (shape.top + shape.bottom) / 2
        tip_x, tip_y = shape.points[0]
        name, side = "circle", 0
        if len(shape.points) == 2:
            name = "plus" if shape.top == shape.bottom else "cross"
            next(remaining, None)
        elif len(shape.points) == 3:
            upright = abs(tip_x - x) < NEAR
            name, side = "arrowhead", 1 if (tip_y < y if upright else tip_x > x) else -1
        elif len(shape.points) == 4:
            name = "diamond" if abs(tip_x - x) < NEAR else "square"
        found.append(Marker(f"open {name}" if shape.fill == WHITE else name, shape.colour, x, y, side))
    return found


@dataclass(frozen=True)
class LegendEntry:
    """A label and the looks of its sample."""

    label: str
    colour: Rgb | None
    fill: Rgb | None
    dash: str | None
    marker: str


def legend(cursor: Cursor) -> list[LegendEntry]:
    """The entries that come next."""
    entries = []
    while sample := cursor.shapes("symbol"):
        first = sample[0]
        wide = first.right - first.left > 10  # a bar or a line, not a marker
        marker = markers(sample[1:] if wide else sample)
        entries.append(
            LegendEntry(
                text_of(cursor.text("label")),
                first.colour,
                first.fill if wide else None,
                first.dash if wide and not first.fill else None,
                marker[0].name if marker else "",
            )
        )
    return entries
