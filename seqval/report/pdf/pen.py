"""Drawing on a reportlab canvas, with x from the left margin and y down from a chosen top."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from reportlab.pdfgen.canvas import Canvas

from seqval.report.pdf import fonts, style
from seqval.report.pdf.style import Colour, TextStyle

Point = tuple[float, float]
_ALIGN = {"left": 0.0, "centre": 0.5, "right": 1.0}
_OUTLINES: dict[str, tuple[Point, ...]] = {
    "square": ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
    "diamond": ((0, -1.3), (1.3, 0), (0, 1.3), (-1.3, 0)),
    "up": ((0, -1.2), (1.1, 0.9), (-1.1, 0.9)),
    "down": ((0, 1.2), (1.1, -0.9), (-1.1, -0.9)),
    "left": ((-1.2, 0), (0.9, 1.1), (0.9, -1.1)),
    "right": ((1.2, 0), (-0.9, 1.1), (-0.9, -1.1)),
}
_STROKES = {"cross": ((1, 1), (1, -1)), "plus": ((1.3, 0), (0, 1.3))}


@dataclass(frozen=True)
class Pen:
    """Draws text, lines and shapes. `left` and `top` are its origin, in the canvas's own coordinates."""

    canvas: Canvas
    left: float = style.MARGIN
    top: float = style.PAGE[1]

    def moved(self, x: float, y: float) -> Pen:
        """A pen whose origin is at (x, y) of this one."""
        return replace(self, left=self.left + x, top=self.top - y)

    def text(self, lines: Sequence[str], x: float, y: float, type_: TextStyle, align: str = "left") -> None:
        """Lines from `fonts.wrap`, the first with its top at y. `align` says which part of each is at x."""
        if not any(lines):
            return
        text = self.canvas.beginText()
        text.setFont(fonts.font(type_.bold).fontName, type_.size)
        text.setFillColorRGB(*type_.colour)
        for row, line in enumerate(lines):
            start = x - _ALIGN[align] * fonts.width(line, type_)
            text.setTextOrigin(*self._at(start, y + row * type_.leading + type_.size))
            text.textLine(line)
        self.canvas.drawText(text)

    def line(
        self, points: Sequence[Point], colour: Colour, weight: float = 0.5, dash: Sequence[float] = ()
    ) -> None:
        """A line through `points`."""
        self._stroke(colour, weight, dash)
        self._path(points, stroke=True, fill=False)

    def rule(self, start: float, end: float, y: float, colour: Colour, weight: float = 0.5) -> None:
        """A level line."""
        self.line([(start, y), (end, y)], colour, weight)

    def shape(self, points: Sequence[Point], fill: Colour, edge: Colour | None = None) -> None:
        """A filled polygon."""
        self.canvas.setFillColorRGB(*fill)
        if edge:
            self._stroke(edge, 0.6)
        self._path(points, stroke=bool(edge), fill=True)

    def box(
        self, x: float, y: float, width: float, height: float, fill: Colour, edge: Colour | None = None
    ) -> None:
        """A filled rectangle whose top left corner is (x, y)."""
        self.shape([(x, y), (x + width, y), (x + width, y + height), (x, y + height)], fill, edge)

    def marker(self, name: str, x: float, y: float, colour: Colour, radius: float = 2.4) -> None:
        """One of `style.MARKERS`, or an arrowhead: "up", "down", "left" or "right"."""
        outline = name.removeprefix("open ")
        fill = colour if outline == name else style.WHITE
        if outline == "circle":
            self._stroke(colour, 0.6)
            self.canvas.setFillColorRGB(*fill)
            self.canvas.circle(*self._at(x, y), radius, stroke=1, fill=1)
        elif outline in _STROKES:
            for dx, dy in _STROKES[outline]:
                self.line([(x - radius * dx, y - radius * dy), (x + radius * dx, y + radius * dy)], colour, 1)
        else:
            self.shape([(x + radius * dx, y + radius * dy) for dx, dy in _OUTLINES[outline]], fill, colour)

    def link(self, destination: str, x: float, width: float, height: float) -> None:
        """Make an area at the pen's top a link to a bookmark."""
        area = (*self._at(x, height), *self._at(x + width, 0))
        self.canvas.linkAbsolute("", destination, area, thickness=0)

    @contextmanager
    def within(self, x: float, y: float, width: float, height: float) -> Iterator[None]:
        """Cut off whatever is drawn outside a rectangle."""
        self.canvas.saveState()
        path = self.canvas.beginPath()
        path.rect(*self._at(x, y + height), width, height)
        self.canvas.clipPath(path, stroke=0, fill=0)
        yield
        self.canvas.restoreState()

    def _at(self, x: float, y: float) -> Point:
        return round(self.left + x, 2), round(self.top - y, 2)

    def _stroke(self, colour: Colour, weight: float, dash: Sequence[float] = ()) -> None:
        self.canvas.setStrokeColorRGB(*colour)
        self.canvas.setLineWidth(weight)
        self.canvas.setDash(list(dash))

    def _path(self, points: Sequence[Point], *, stroke: bool, fill: bool) -> None:
        path = self.canvas.beginPath()
        path.moveTo(*self._at(*points[0]))
        for point in points[1:]:
            path.lineTo(*self._at(*point))
        if fill:
            path.close()
        self.canvas.drawPath(path, stroke=stroke, fill=fill)
