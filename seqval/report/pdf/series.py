"""Drawing a chart's series inside its plot area."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from seqval.content import Series
from seqval.errors import ReportError
from seqval.report.pdf import style
from seqval.report.pdf.legend import SeriesStyle
from seqval.report.pdf.pen import Pen, Point
from seqval.report.pdf.scales import Scale, known


@dataclass(frozen=True)
class PlotArea:
    """A plot area, with its origin at the top left."""

    x: Scale
    y: Scale
    width: float
    height: float

    def at(self, x: float, y: float) -> Point:
        """Where a pair of values lies, which may be outside the area."""
        return self.x.share(x) * self.width, (1 - self.y.share(y)) * self.height

    def inside(self, x: float, y: float) -> Point:
        """The nearest point of the area."""
        return self.x.clamped(x) * self.width, (1 - self.y.clamped(y)) * self.height


def stacked(series: Sequence[Series]) -> list[Series]:
    """The series, checked. Bars get their width, and their foot and top as `lower` and `y`."""
    tops: defaultdict[tuple[bool, float], float] = defaultdict(float)
    places = sorted({x for one in series if one.kind == "bars" for x in one.x if known(x)})
    least = min((after - before for before, after in pairwise(places)), default=1.0)
    settled = []
    for one in series:
        if len(one.y) != len(one.x) or {len(one.lower), len(one.upper)} - {0, len(one.x)}:
            raise ReportError(f"The series {one.label!r} needs as many y values and limits as x values.")
        if one.kind == "bars":
            bars = []
            for x, y in zip(one.x, one.y, strict=True):
                if known(x) and known(y):
                    bars.append((x, tops[one.right, x], tops[one.right, x] + y))
                    tops[one.right, x] += y
            xs, feet, heads = ([bar[part] for bar in bars] for part in range(3))
            one = replace(one, x=xs, y=heads, lower=feet, upper=(), width=one.width or least)
        settled.append(one)
    return settled


def draw_series(pen: Pen, area: PlotArea, one: Series, key: SeriesStyle) -> None:
    """One of the `stacked` series."""
    with pen.within(-1, -1, area.width + 2, area.height + 2):
        if key.fill:
            _bars(pen, area, one, key.fill, key.colour)
        elif len(one.lower) or len(one.upper):
            _limits(pen, area, one, key)
        lonely = _lines(pen, area, one, key) if key.dash is not None else []
    for x, y in zip(one.x, one.y, strict=True):
        if known(x) and known(y) and not key.fill and not area.x.side(x):
            side = area.y.side(y)
            if side and (key.marker or math.isinf(y)):
                pen.marker("open up" if side > 0 else "open down", *area.inside(x, y), key.colour, 2.8)
            elif not side and (key.marker or (x, y) in lonely):
                radius = 2.4 if len(one.x) <= 24 else 1.8
                pen.marker(key.marker or "circle", *area.at(x, y), key.colour, radius)


def _bars(pen: Pen, area: PlotArea, one: Series, fill: style.Colour, edge: style.Colour) -> None:
    half = (one.width or 1.0) / 2
    for x, foot, head in zip(one.x, one.lower, one.y, strict=True):
        if known(x) and known(foot) and known(head) and head != foot:
            (left, top), (right, bottom) = area.inside(x - half, head), area.inside(x + half, foot)
            pen.box(left, top, right - left, bottom - top, fill, edge if right - left > 2.5 else None)


def _limits(pen: Pen, area: PlotArea, one: Series, key: SeriesStyle) -> None:
    lower, upper = (limit if len(limit) else one.y for limit in (one.lower, one.upper))
    spans = [
        (area.at(x, low), area.at(x, high)) if known(x) and known(low) and known(high) else None
        for x, low, high in zip(one.x, lower, upper, strict=True)
    ]
    if one.kind == "curve":
        pen.canvas.saveState()
        pen.canvas.setFillAlpha(0.18)
        for _, run in groupby(spans, key=bool):
            if band := [span for span in run if span]:
                pen.shape([low for low, _ in band] + [high for _, high in reversed(band)], key.colour)
        pen.canvas.restoreState()
        return
    for span in filter(None, spans):
        pen.line(span, key.colour, 0.7)
        for x, y in span:
            pen.rule(x - 2, x + 2, y, key.colour, 0.7)


def _lines(pen: Pen, area: PlotArea, one: Series, key: SeriesStyle) -> list[Point]:
    """Draw each unbroken run of points; return the points that have no neighbour to be joined to."""
    pairs = [
        (x, y) if known(x) and known(y) and math.isfinite(y) else None
        for x, y in zip(one.x, one.y, strict=True)
    ]
    lonely = []
    for _, group in groupby(pairs, key=bool):
        run = [pair for pair in group if pair]
        points = [area.at(*pair) for pair in run]
        if one.kind == "step":
            points[1:] = [point for (_, y), after in pairwise(points) for point in ((after[0], y), after)]
        if len(run) > 1:
            pen.line(points, key.colour, 1.3, key.dash or ())
        else:
            lonely += run
    return lonely
