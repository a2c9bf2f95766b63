"""Setting a whole PDF against the document that was expected.

The expected document is numbered here and put into the records that `printed` reads. Every piece of text and every
plotted number on either side is then paired by its place, so anything that no expectation accounts for fails. The one
exception is an axis's numbered ticks: the points are read off them, and agree only if they are right.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from itertools import pairwise, zip_longest
from typing import Any

from seqval import content
from seqval.validation import printed
from seqval.validation.end_to_end.formats import absent
from seqval.validation.model import EXACT, Compared, Comparison, Tolerance

DRAWN = Tolerance(
    "as drawn",
    "A point is read off the chart's own axis, to the precision with which the PDF stores its position.",
    absolute=1.0,
)

_MARKS = "ᵃᵇᶜᵈᵉᶠᵍʰʲᵏᵐⁿ"
_NOTHING = "(nothing)"


def compare_pdf(name: str, document: content.Document, pdf: bytes) -> Iterator[Comparison]:
    """The comparisons of a PDF called `name`: its titles and margins, and then each block."""
    page = printed.read(pdf)
    total = len(page.margins)
    margins = tuple(
        printed.PrintedMargins(
            *((document.title, document.kind) if number > 1 else ("", "")),
            document.footer,
            f"Page {number} of {total}",
        )
        for number in range(1, total + 1)
    )
    front = printed.Printout(document.kind, document.title, " ".join(document.subtitle.split()), (), margins)
    yield from _paired(f"{name}, titles and margins", front, replace(page, blocks=()))
    setter = _Typesetter(document, page)
    expected = [record for section in document.sections for record in setter.records(section, ())]
    for wanted, found in zip_longest(expected, page.blocks):
        block = found or wanted
        what = getattr(block, "number", "") or type(block).__name__.removeprefix("Printed").lower()
        yield from _paired(f"{name}, page {block.page}, {what}", wanted, _on_own_axes(found, setter.right))


def _paired(label: str, wanted: Any, found: Any) -> Iterator[Comparison]:
    theirs, ours = dict(printed.leaves(wanted)), dict(printed.leaves(found))
    texts, points = [(_manner(wanted), _manner(found))], []
    for path in theirs | ours:
        expected, observed = theirs.get(path, _NOTHING), ours.get(path, _NOTHING)
        if isinstance(expected, printed.Plotted) and isinstance(observed, printed.Plotted):
            arrow = expected.beyond and expected.beyond == observed.beyond and observed.agrees(expected.value)
            value = math.nan if observed.beyond else observed.value
            points.append((expected.value, expected.value if arrow else value, observed.resolution))
        elif ".ticks[" not in path or path in theirs:
            texts.append((str(expected), str(observed)))
    texts.append(texts.pop(0))  # a wrong text says more than the difference in manner that comes with it
    yield Comparison(label, [a for a, _ in texts], [b for _, b in texts], EXACT, kind=Compared.PAGE_FIGURES)
    if points:
        values, drawn, resolution = zip(*points, strict=True)
        yield Comparison(
            f"{label}, points", values, drawn, DRAWN, scale=resolution, kind=Compared.PAGE_FIGURES
        )


def _manner(record: Any) -> str:
    """What a record says beside its text and points: its kind, section, styles, tones and scales."""
    if isinstance(record, tuple):
        return " ".join(filter(None, map(_manner, record)))
    if not is_dataclass(record) or isinstance(record, printed.Plotted):
        return ""
    words = [type(record).__name__] if isinstance(record, printed.PrintedBlock) else []
    for field in fields(record):
        value = getattr(record, field.name)
        described = not field.metadata.get("printed", True) or isinstance(value, bool)
        words.append(str(value) if described else _manner(value))
    return " ".join(filter(None, words))


def _on_own_axes(block: Any, right: set[tuple[str, str]]) -> Any:
    """A chart with its series in the order of their labels, each read against the axis that it belongs to."""
    if not isinstance(block, printed.PrintedChart):
        return block

    def own(series: printed.PrintedSeries) -> printed.PrintedSeries:
        points = series.on_right if (block.number, series.label) in right else series.points
        return replace(series, points=points, on_right=())

    plots = (
        replace(plot, series=tuple(sorted(map(own, plot.series), key=lambda series: series.label)))
        for plot in block.plots
    )
    return replace(block, plots=tuple(plots))


class _Typesetter:
    """Turns expected blocks into the records that they must be read as."""

    def __init__(self, document: content.Document, page: printed.Printout) -> None:
        self._numbers: Counter[str] = Counter()
        self._under: tuple[str, ...] = ()  # the last heading, and those above it
        self.right: set[tuple[str, str]] = set()  # the figure and label of each series on a right axis
        starts = {
            text.text: str(text.page)
            for text in reversed(page.all(printed.PrintedText))
            if text.style == "heading"
        }
        self._contents = tuple((s.title, starts.get(s.title, _NOTHING)) for s in document.sections if s.title)

    def records(self, block: content.Block, section: tuple[str, ...]) -> Iterator[printed.PrintedBlock]:
        """The records of a block that stands under the headings `section`."""
        if isinstance(block, content.Section):
            if block.title:
                yield printed.PrintedText(block.title, "heading", section=section)
                self._under = section = (*section, block.title)
            for inner in block.blocks:
                yield from self.records(inner, section)
        else:
            yield from (replace(record, section=self._under) for record in self._records(block))

    def _records(self, block: Any) -> Sequence[printed.PrintedBlock]:
        match block:
            case content.Text():
                return [printed.PrintedText(block.text, block.style)]
            case content.Bullets():
                marks = (f"{k}." if block.numbered else "•" for k, _ in enumerate(block.items, 1))
                return [printed.PrintedBullets(tuple(block.items), tuple(marks))]
            case content.Callout():
                return [printed.PrintedCallout(block.title, block.text, block.tone)]
            case content.Highlights():
                return [printed.PrintedHighlight(one.label, one.value, one.note) for one in block.items]
            case content.SignOff():
                lines = [printed.PrintedSignOff(role, ("Name", "Signature", "Date")) for role in block.roles]
                return [printed.PrintedText(block.statement, "body"), *lines] if block.statement else lines
            case content.Contents():
                return [printed.PrintedContents("Contents", self._contents)]
        kind = "Table" if isinstance(block, content.Facts | content.Grid) else "Figure"
        self._numbers[kind] += bool(block.title)
        number = f"{kind} {self._numbers[kind]}" if block.title else ""
        record = self._captioned(block, number)
        return [replace(record, number=number, title=block.title, notes=tuple(record.notes or block.notes))]

    def _captioned(self, block: Any, number: str) -> printed.Captioned:
        match block:
            case content.Facts():
                return printed.PrintedFacts(tuple(block.rows))
            case content.Grid():
                return _table(block)
            case content.Forest():
                return _forest(block)
            case content.DotPlot():
                series = tuple(
                    (name, tuple(_at(v, block.axis) for v in values)) for name, values in block.series
                )
                references = tuple(printed.Plotted(value, 0) for value in block.references)
                return printed.PrintedDots(_axis(block.axis), tuple(block.labels), series, references)
        panels = isinstance(block, content.Panels)
        charts = block.charts if panels else [block]
        self.right |= {(number, one.label) for chart in charts for one in chart.series if one.right}
        legend = dict.fromkeys(one.label for chart in charts for one in chart.series if one.label)
        notes = dict.fromkeys([*block.notes, *(note for chart in charts for note in chart.notes)])
        plots = tuple(_plot(chart, chart.title if panels else "") for chart in charts)
        return printed.PrintedChart(tuple(legend), plots, notes=tuple(notes))


def _table(grid: content.Grid) -> printed.PrintedTable:
    columns = [content.Column(one) if isinstance(one, str) else one for one in grid.columns]
    marks = dict(zip(dict.fromkeys(one.note for one in columns if one.note), _MARKS, strict=False))
    rows = [row if isinstance(row, content.Row) else content.Row(row) for row in grid.rows]
    return printed.PrintedTable(
        tuple(printed.PrintedColumn(one.title, one.group, marks.get(one.note, "")) for one in columns),
        tuple(printed.PrintedRow(tuple(row.cells), row.style) for row in rows),
        notes=(*(f"{mark} {note}" for note, mark in marks.items()), *grid.notes),
    )


def _at(value: Any, axis: content.Axis) -> printed.Plotted | None:
    """An expected position. It may be an arrowhead only if it is unbounded, or past a limit that the axis is given."""
    if absent(value):
        return None
    high = math.inf if axis.maximum is None else axis.maximum
    low = axis.minimum if axis.minimum is not None else -math.inf
    above, below = value > high or value == math.inf, value < low or value == (0 if axis.log else -math.inf)
    return printed.Plotted(value, 0, int(above) - int(below))


def _axis(axis: content.Axis) -> printed.PrintedAxis:
    scale = "named" if axis.ticks else "log" if axis.log else "linear"
    return printed.PrintedAxis(axis.label, tuple(label for _, label in axis.ticks), scale)


def _forest(forest: content.Forest) -> printed.PrintedForest:
    rows = []
    for row in forest.rows:
        estimate, lower, upper = (_at(value, forest.axis) for value in (row.estimate, row.lower, row.upper))
        note = "" if estimate or lower or upper else row.note
        rows.append(printed.PrintedInterval(row.label, estimate, lower, upper, row.text, note, row.summary))
    references = () if forest.reference is None else (printed.Plotted(forest.reference, 0),)
    return printed.PrintedForest(
        _axis(forest.axis), tuple(rows), references, forest.label_heading, forest.text_heading
    )


def _plot(chart: content.Chart, title: str) -> printed.PrintedPlot:
    places = sorted({x for one in chart.series if one.kind == "bars" for x in one.x if x is not None})
    width = min((after - before for before, after in pairwise(places)), default=1.0)
    tops: defaultdict[tuple[bool, float], float] = defaultdict(float)
    series = []
    for one in chart.series:
        axis, points = chart.y_right if one.right and chart.y_right else chart.y, []
        values: Iterator[tuple[Any, ...]] = zip_longest(one.x, one.y, one.lower, one.upper)
        for x, y, lower, upper in values:
            place, bar = printed.Plotted(x, 0), None
            if one.kind == "bars" and y and not absent(y):
                lower, bar = tops[one.right, x], printed.Plotted(one.width or width, 0)
                upper = tops[one.right, x] = lower + y
            if bar or (one.kind != "bars" and not absent(y)):
                points.append(
                    printed.PrintedPoint(place, _at(y, axis), _at(lower, axis), _at(upper, axis), bar)
                )
        if points:
            drawn = [not absent(y) and y != math.inf for y in one.y]
            joined = one.kind == "bars" or any(a and b for a, b in pairwise(drawn))
            kind = one.kind.replace("curve", "line") if joined else "points"
            series.append(printed.PrintedSeries(one.label, kind, tuple(points)))
    return printed.PrintedPlot(
        title,
        _axis(chart.x),
        _axis(chart.y),
        _axis(chart.y_right) if chart.y_right else None,
        tuple(sorted(series, key=lambda one: one.label)),
        tuple(
            printed.PrintedGuide(rule.axis, printed.Plotted(rule.at, 0), rule.label) for rule in chart.rules
        ),
        tuple(
            printed.PrintedGuide(
                "x", printed.Plotted(band.start, 0), band.label, printed.Plotted(band.end, 0)
            )
            for band in chart.bands
        ),
    )
