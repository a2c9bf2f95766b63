"""What was read from the pages of a PDF.

Wrapped lines are joined again with single spaces. Numbers in text stay text, exactly as they are printed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, TypeVar

from seqval.errors import ReportError

_DESCRIBES = {"printed": False}  # marks a field that describes the print, and is not itself text on the page


class Illegible(ReportError):
    """The file is not a seqval PDF, or something on its pages fits no record or contradicts itself."""


@dataclass(frozen=True, kw_only=True)
class PrintedBlock:
    """Anything in the body of a page. `section` holds the headings above it, outermost first."""

    page: int = 0
    section: tuple[str, ...] = field(default=(), metadata=_DESCRIBES)


@dataclass(frozen=True)
class PrintedText(PrintedBlock):
    """A paragraph whose style is "heading", "lead", "body", "note", "code" or "notice"."""

    text: str
    style: str = field(metadata=_DESCRIBES)


@dataclass(frozen=True)
class PrintedBullets(PrintedBlock):
    """A list. `marks` holds each item's bullet or number."""

    items: tuple[str, ...]
    marks: tuple[str, ...]


@dataclass(frozen=True)
class PrintedCallout(PrintedBlock):
    """A box with a decision or a verdict. Its tone is read from its colour."""

    title: str
    text: str
    tone: str = field(metadata=_DESCRIBES)


@dataclass(frozen=True)
class PrintedHighlight(PrintedBlock):
    """One key figure."""

    label: str
    value: str
    note: str


@dataclass(frozen=True)
class PrintedSignOff(PrintedBlock):
    """One role's lines to write on."""

    role: str
    blanks: tuple[str, ...]


@dataclass(frozen=True)
class PrintedContents(PrintedBlock):
    """Sections and their page numbers."""

    title: str
    entries: tuple[tuple[str, str], ...]


@dataclass(frozen=True, kw_only=True)
class Captioned(PrintedBlock):
    """A table or figure. `number` is "Table 3" or "Figure 1", and `title` is the rest of the caption."""

    number: str = ""
    title: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class PrintedFacts(Captioned):
    """Rows of a label and its value."""

    rows: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class PrintedColumn:
    """A column's heading, the heading above it, and the letter of its footnote."""

    title: str
    group: str = ""
    mark: str = ""


@dataclass(frozen=True)
class PrintedRow:
    """A row whose style is "plain", "strong", "alert", "indent" or, with one cell, "heading"."""

    cells: tuple[str, ...]
    style: str = field(default="plain", metadata=_DESCRIBES)


@dataclass(frozen=True)
class PrintedTable(Captioned):
    """A table, joined again across pages and parts."""

    columns: tuple[PrintedColumn, ...]
    rows: tuple[PrintedRow, ...]

    def column(self, title: str, group: str | None = None) -> list[str]:
        """The cells of the one column with this heading, without the heading rows."""
        found = [k for k, c in enumerate(self.columns) if c.title == title and group in (None, c.group)]
        if len(found) != 1:
            raise Illegible(f"The table {self.title!r} has {len(found)} columns headed {title!r}.")
        return [row.cells[found[0]] for row in self.rows if row.style != "heading"]


@dataclass(frozen=True)
class Plotted:
    """A number read off an axis: it lies within `resolution` of `value`.

    If `beyond` is 1 or -1, it is off the axis on that side, and `value` is the axis's end.
    """

    value: float
    resolution: float
    beyond: int = 0

    def agrees(self, number: float | None) -> bool:
        """Whether `number` would be drawn here."""
        if number is None or math.isnan(number):
            return False
        if self.beyond:
            return self.beyond * (number - self.value) >= -self.resolution
        return abs(number - self.value) <= self.resolution


@dataclass(frozen=True)
class PrintedAxis:
    """An axis whose scale is "linear", "log" or "named". Named ticks count as 0, 1, 2 and so on."""

    label: str
    ticks: tuple[str, ...]
    scale: str = field(metadata=_DESCRIBES)


@dataclass(frozen=True)
class PrintedPoint:
    """A point with its limits. Of a bar, `y` is the height, `lower` the foot and `upper` the top."""

    x: Plotted
    y: Plotted | None
    lower: Plotted | None = None
    upper: Plotted | None = None
    width: Plotted | None = None


@dataclass(frozen=True)
class PrintedSeries:
    """A "line", "step", "points" or "bars", named by the legend's entry that looks like it.

    The drawing does not show which y axis a series uses, so `on_right` reads it against the right one too.
    Missing values and bars of no height are not drawn, so they are not here.
    """

    label: str = field(metadata=_DESCRIBES)
    kind: str = field(metadata=_DESCRIBES)
    points: tuple[PrintedPoint, ...]
    on_right: tuple[PrintedPoint, ...] = ()


@dataclass(frozen=True)
class PrintedGuide:
    """A reference line at `at` on the axis "x" or "y", or a band from `at` to `end`."""

    axis: str = field(metadata=_DESCRIBES)
    at: Plotted
    label: str = ""
    end: Plotted | None = None


@dataclass(frozen=True)
class PrintedPlot:
    """One pair of axes. Only a panel has a title of its own."""

    title: str
    x: PrintedAxis
    y: PrintedAxis
    y_right: PrintedAxis | None
    series: tuple[PrintedSeries, ...]
    rules: tuple[PrintedGuide, ...]
    bands: tuple[PrintedGuide, ...]


@dataclass(frozen=True)
class PrintedChart(Captioned):
    """A chart with one plot, or panels with several."""

    legend: tuple[str, ...]
    plots: tuple[PrintedPlot, ...]


@dataclass(frozen=True)
class PrintedInterval:
    """A row of a forest plot."""

    label: str
    estimate: Plotted | None
    lower: Plotted | None
    upper: Plotted | None
    text: str
    note: str
    summary: bool


@dataclass(frozen=True)
class PrintedForest(Captioned):
    """Estimates with their intervals."""

    axis: PrintedAxis
    rows: tuple[PrintedInterval, ...]
    references: tuple[Plotted, ...]
    label_heading: str
    text_heading: str


@dataclass(frozen=True)
class PrintedDots(Captioned):
    """A dot plot. Each series is its legend's label and a value for each of `labels`."""

    axis: PrintedAxis
    labels: tuple[str, ...]
    series: tuple[tuple[str, tuple[Plotted | None, ...]], ...]
    references: tuple[Plotted, ...]


@dataclass(frozen=True)
class PrintedMargins:
    """A page's running header (the first page has none), its footer, and "Page 2 of 9"."""

    title: str
    kind: str
    footer: str
    number: str


_Block = TypeVar("_Block", bound=PrintedBlock)
_Titled = TypeVar("_Titled", bound=Captioned)


@dataclass(frozen=True)
class Printout:
    """A whole PDF: its title, its blocks in page order, and the margins of each page."""

    kind: str
    title: str
    subtitle: str
    blocks: tuple[PrintedBlock, ...]
    margins: tuple[PrintedMargins, ...]

    def all(self, kind: type[_Block], section: str | None = None) -> list[_Block]:
        """The blocks of a kind, perhaps only those somewhere under a heading."""
        return [b for b in self.blocks if isinstance(b, kind) and (section is None or section in b.section)]

    def one(self, kind: type[_Titled], title: str) -> _Titled:
        """The one table or figure of a kind whose title starts with `title`."""
        found = [block for block in self.all(kind) if block.title.startswith(title)]
        if len(found) != 1:
            raise Illegible(f"The PDF has {len(found)} tables or figures whose title starts {title!r}.")
        return found[0]


def leaves(record: Any, path: str = "", *, described: bool = False) -> Iterator[tuple[str, str | Plotted]]:
    """Every piece of text and every plotted number of a record, with its path, such as ".rows[2].cells[0]".

    `described` adds the words that describe the print: sections, styles, tones, scales and each series' label.
    """
    if isinstance(record, Plotted) or (isinstance(record, str) and record):
        yield path, record
    elif isinstance(record, tuple):
        for index, item in enumerate(record):
            yield from leaves(item, f"{path}[{index}]", described=described)
    elif is_dataclass(record):
        for one in fields(record):
            if described or one.metadata.get("printed", True):
                yield from leaves(getattr(record, one.name), f"{path}.{one.name}", described=described)
