"""How each series of a figure is told from the others, and the legend that says so."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from seqval.content import Series
from seqval.report.pdf import fonts, style
from seqval.report.pdf.pen import Pen
from seqval.report.pdf.strips import Strip
from seqval.report.pdf.style import WIDTH, Colour

_MARKED = 45  # a line with more points has no markers
_SAMPLE = 24.0


@dataclass(frozen=True)
class SeriesStyle:
    """The look of one series. It has bars if it has a `fill`, and a line unless `dash` is None."""

    label: str
    colour: Colour
    dash: Sequence[float] | None = None
    marker: str = ""
    fill: Colour | None = None


def keys_of(series: Sequence[Series]) -> list[SeriesStyle]:
    """A key for each series. Bars differ in lightness, lines in dash and points in marker."""
    seen: Counter[str] = Counter()

    def take(kind: str) -> int:
        seen[kind] += 1
        return seen[kind] - 1

    keys = []
    for index, one in enumerate(series):
        colour = style.SERIES[(index if one.colour is None else one.colour) % len(style.SERIES)]
        if one.kind == "bars":
            fill = style.tint(colour, (0.45, 0.15, 0.9, 0.3)[take("bars") % 4])
            keys.append(SeriesStyle(one.label, colour, fill=fill))
            continue
        dash = None if one.kind == "points" else style.DASHES[take("dash") % len(style.DASHES)]
        marked = one.kind == "points" or (one.kind == "line" and len(one.x) <= _MARKED)
        marker = style.MARKERS[take("marker") % len(style.MARKERS)] if marked else ""
        keys.append(SeriesStyle(one.label, colour, dash, marker))
    return keys


def legend(keys: Sequence[SeriesStyle]) -> list[Strip]:
    """Samples and labels, as many on a line as fit."""
    rows: list[list[tuple[float, SeriesStyle, list[str]]]] = []
    x = WIDTH
    for key in keys:
        if key.label:
            lines = fonts.clipped(key.label, style.LABEL, WIDTH - _SAMPLE - 4, 12)
            width = _SAMPLE + 4 + max(fonts.width(line, style.LABEL) for line in lines)
            if x + width > WIDTH:
                rows.append([])
                x = 0.0
            rows[-1].append((x, key, lines))
            x += width + 16
    return [
        Strip(2 + style.LABEL.leading * max(len(lines) for _, _, lines in row), partial(_draw, row=row))
        for row in rows
    ]


def _draw(pen: Pen, row: Sequence[tuple[float, SeriesStyle, list[str]]]) -> None:
    middle = style.LABEL.leading / 2
    for x, key, lines in row:
        if key.fill:
            pen.box(x + 6, middle - 3.5, _SAMPLE - 8, 7, key.fill, key.colour)
        if key.dash is not None:
            pen.line([(x, middle), (x + _SAMPLE, middle)], key.colour, 1.3, key.dash)
        if key.marker:
            pen.marker(key.marker, x + _SAMPLE / 2, middle, key.colour)
        pen.text(lines, x + _SAMPLE + 4, 0, style.LABEL)
