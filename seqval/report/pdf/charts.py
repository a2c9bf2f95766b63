"""Charts and panels of charts: axes, shaded bands and reference lines around the series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from seqval.content import Axis, Chart, Panels
from seqval.report.pdf import fonts, prose, style
from seqval.report.pdf.legend import SeriesStyle, keys_of, legend
from seqval.report.pdf.pen import Pen
from seqval.report.pdf.scales import LevelAxis, Scale, known, scale_of
from seqval.report.pdf.series import PlotArea, draw_series, stacked
from seqval.report.pdf.strips import Strip, gap, kept, together
from seqval.report.pdf.style import WIDTH, TextStyle

_GUTTER = 20.0
_PANEL_HEIGHT = 90.0
_PANEL_TITLE = TextStyle(8.5, True, style.NAVY)
_BRIEF = 5  # characters: so short a label, such as a look's number, is left out where it has no room


def chart(block: Chart, label: str) -> list[Strip]:
    """A chart across the page, under the caption `label`."""
    plot = _Plot(block, WIDTH, min(max(block.height, 40), 0.6 * style.HEIGHT), {})
    body = [*legend(plot.keys), gap(3), Strip(plot.height, plot.draw)]
    return together([*prose.caption(label), *body, *prose.footnotes(block.notes)])


def panels(block: Panels, label: str) -> list[Strip]:
    """Small charts two on a line; the caption and the legend repeat on each page."""
    width = (WIDTH - _GUTTER) / 2
    named = {one.label: one for panel in block.charts for one in panel.series if one.label}
    shared = dict(zip(named, keys_of(list(named.values())), strict=True))
    key = legend(list(shared.values()))
    again = [*prose.caption(label and f"{label}, continued"), *key]
    rows = []
    for start in range(0, len(block.charts), 2):
        pair = block.charts[start : start + 2]
        titles = [fonts.clipped(one.title, _PANEL_TITLE, width, 8) for one in pair]
        plots = [_Plot(one, width, min(max(one.height, 40), _PANEL_HEIGHT), shared) for one in pair]
        depth = _PANEL_TITLE.leading * max(map(len, titles))
        draw = partial(_draw_pair, titles=titles, plots=plots, depth=depth)
        rows.append(Strip(depth + max(plot.height for plot in plots), draw, space=7, header=again))
    notes = prose.footnotes(list(dict.fromkeys([*block.notes, *(n for c in block.charts for n in c.notes)])))
    return [*kept([*prose.caption(label), *key]), *rows[:-1], *together([*rows[-1:], *notes])]


def _draw_pair(pen: Pen, titles: Sequence[list[str]], plots: Sequence[_Plot], depth: float) -> None:
    for index, (title, plot) in enumerate(zip(titles, plots, strict=True)):
        left = index * (WIDTH + _GUTTER) / 2
        pen.text(title, left, 0, _PANEL_TITLE)
        plot.draw(pen.moved(left, depth))


class _Plot:
    """A chart measured for a given width. The labels of its y axes stand level, above the axes."""

    def __init__(self, block: Chart, width: float, height: float, shared: Mapping[str, SeriesStyle]) -> None:
        self.block, self.width = block, width
        self.keys = [shared.get(key.label, key) for key in keys_of(block.series)]
        self.series = stacked(block.series)
        y = self._y_scale(block.y, height, right=False)
        self.y_right = self._y_scale(block.y_right, height, right=True) if block.y_right else None
        self.left = _tick_room(y)
        inner = width - self.left - (_tick_room(self.y_right) if self.y_right else 10)
        self.area = PlotArea(self._x_scale(inner), y, inner, height)
        self.x_axis = LevelAxis(block.x, self.area.x, inner)
        axes = [block.y, block.y_right] if block.y_right else [block.y]
        self.y_labels = [fonts.clipped(axis.label, style.LABEL, width / len(axes) - 6, 4) for axis in axes]
        label_lines = max(map(len, self.y_labels)) if any(axis.label for axis in axes) else 0
        self.tags, depth = self._tags()
        self.top = label_lines * style.LABEL.leading + max(depth + 2, 7)
        self.height = self.top + height + self.x_axis.height

    def _x_scale(self, length: float) -> Scale:
        values = [edge for band in self.block.bands for edge in (band.start, band.end)]
        values += [rule.at for rule in self.block.rules if rule.axis == "x"]
        for one in self.series:
            half = (one.width or 0.0) / 2
            values += [x + side for x in one.x if known(x) for side in (-half, half)]
        return scale_of(self.block.x, values, max(4, round(length / 50)))

    def _y_scale(self, axis: Axis, height: float, *, right: bool) -> Scale:
        mine = [one for one in self.series if (one.right and self.block.y_right is not None) == right]
        values = [value for one in mine for value in (*one.y, *one.lower, *one.upper)]
        values += [rule.at for rule in self.block.rules if rule.axis == "y" and not right]
        return scale_of(axis, values, max(3, round(height / 32)), rounded=True)

    def _tags(self) -> tuple[list[tuple[float, float, list[str]]], float]:
        """The labels of bands and upright rules, as (x, height above the plot, lines), and the room they
        take.
        """
        area = self.area
        wanted = [((area.x.clamped(b.start) + area.x.clamped(b.end)) / 2, b.label) for b in self.block.bands]
        upright = [rule for rule in self.block.rules if rule.axis == "x" and not area.x.side(rule.at)]
        wanted += [(area.x.share(rule.at), rule.label) for rule in reversed(upright)]
        tags: list[tuple[float, float, list[str]]] = []
        taken: list[tuple[float, float, float]] = []
        for share, label in wanted:
            lines = fonts.clipped(label, style.NOTE, area.width / 2, 3)
            half = max(fonts.width(line, style.NOTE) for line in lines) / 2
            x = min(max(share * area.width, half - 6), area.width + 6 - half)
            floor = max(
                (top for start, end, top in taken if start < x + half and x - half < end), default=0.0
            )
            if label and floor <= (0 if len(label) <= _BRIEF else 8 * style.NOTE.leading):
                top = floor + len(lines) * style.NOTE.leading
                tags.append((x, top, lines))
                taken.append((x - half - 3, x + half + 3, top))
        return tags[::-1], max((top for _, top, _ in tags), default=0.0)

    def draw(self, pen: Pen) -> None:
        """Draw the chart from the pen's origin."""
        for lines, x, align in zip(self.y_labels, (0, self.width), ("left", "right"), strict=False):
            pen.text(lines, x, 0, style.LABEL, align)
        pen, area = pen.moved(self.left, self.top), self.area
        self._background(pen)
        # Bars at the back, and the first series in front.
        order = sorted(zip(self.series, self.keys, strict=True), key=lambda pair: pair[0].kind == "bars")
        for one, key in reversed(order):
            draw_series(pen, replace(area, y=self.y_right) if one.right and self.y_right else area, one, key)
        for x, top, lines in self.tags:
            pen.text(lines, x, -top - 1, style.NOTE, "centre")
        self.x_axis.draw(pen.moved(0, area.height))

    def _background(self, pen: Pen) -> None:
        area = self.area
        shades: dict[str, style.Colour] = {}
        for band in self.block.bands:
            shade = (style.tint(style.SERIES[1], 0.2), style.tint(style.NAVY, 0.07))[len(shades) % 2]
            start, end = (area.x.clamped(edge) * area.width for edge in (band.start, band.end))
            pen.box(start, 0, end - start, area.height, shades.setdefault(band.label, shade), style.HAIRLINE)
        for scale, x, align in ((area.y, -4.0, "right"), (self.y_right, area.width + 4, "left")):
            for value, label in scale.ticks if scale else ():
                y = (1 - scale.share(value)) * area.height if scale else 0.0
                start, end = (0, area.width) if align == "right" else (area.width, area.width + 2)
                pen.rule(start, end, y, style.HAIRLINE, 0.4)
                lines = _tick_lines(label)
                pen.text(lines, x, y - len(lines) * style.NOTE.leading / 2, style.NOTE, align)
        for rule in self.block.rules:
            if rule.axis == "x" and not area.x.side(rule.at):
                x = area.x.share(rule.at) * area.width
                pen.line([(x, 0), (x, area.height)], style.RULE, 0.6, (1.5, 1.5))
            elif rule.axis == "y" and not area.y.side(rule.at):
                y = (1 - area.y.share(rule.at)) * area.height
                pen.line([(0, y), (area.width, y)], style.MUTED, 0.7, (3, 2))
                lines = fonts.clipped(rule.label, style.NOTE, area.width - 4, 3)
                depth = len(lines) * style.NOTE.leading
                pen.text(lines, area.width - 2, y - depth if y > depth else y + 1, style.NOTE, "right")


def _tick_lines(label: str) -> list[str]:
    return fonts.clipped(label, style.NOTE, 70, 3)


def _tick_room(scale: Scale) -> float:
    widths = [fonts.width(line, style.NOTE) for _, label in scale.ticks for line in _tick_lines(label)]
    return max([14.0, *widths]) + 5
