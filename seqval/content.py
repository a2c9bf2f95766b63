"""What a report says, apart from how it is drawn. `seqval.report.pdf.render` turns a `Document` into a PDF.

Every string is plain text and is printed as it is: there is no markup. A newline starts a new line. Numbers
in tables are formatted beforehand, with `seqval.formatting`; numbers in charts stay numbers. The renderer
numbers the tables and figures that have a title, so a title holds no number of its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

#: Any sequence of numbers; pass an array as `array.tolist()`. None and NaN leave a gap.
Values: TypeAlias = Sequence[float | None]


@dataclass(frozen=True)
class Text:
    """A paragraph. "lead" is larger, "note" is smaller, and "code" is shaded and keeps its spaces."""

    text: str
    style: Literal["body", "lead", "note", "code"] = "body"


@dataclass(frozen=True)
class Bullets:
    """A list of paragraphs."""

    items: Sequence[str]
    numbered: bool = False


@dataclass(frozen=True)
class Callout:
    """A box that holds a decision or a verdict. The tone adds colour only, so the title must say it all."""

    title: str
    text: str = ""
    tone: Literal["neutral", "good", "caution", "alert"] = "neutral"


@dataclass(frozen=True)
class Highlight:
    """One key figure in large type, with its label above and a note below."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Highlights:
    """Key figures side by side, up to four on a line."""

    items: Sequence[Highlight]


@dataclass(frozen=True)
class Facts:
    """Rows of a label and its value."""

    rows: Sequence[tuple[str, str]]
    title: str = ""
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Column:
    """A column of a `Grid`. Neighbours with the same `group` share a heading above their own.

    `note` is a footnote: the renderer marks the column's heading with a letter and prints it below the table.
    """

    title: str
    align: Literal["left", "right", "centre"] = "right"
    group: str = ""
    note: str = ""


@dataclass(frozen=True)
class Row:
    """A row of a `Grid` that stands out.

    A "heading" has one cell, across the table. "strong" is bold, for a total. "alert" is bold and shaded, for
    a signal or a failure. "indent" sets the first cell in, under a heading.
    """

    cells: Sequence[str]
    style: Literal["plain", "heading", "strong", "alert", "indent"] = "plain"


@dataclass(frozen=True)
class Grid:
    """A table of any length. Its headings repeat on each page, and long cells wrap.

    A column given as a string is aligned to the right if its cells are figures, else to the left. A table too
    wide for the page is cut into parts, each of which repeats the first `key_columns` columns.
    """

    columns: Sequence[Column | str]
    rows: Sequence[Row | Sequence[str]]
    title: str = ""
    notes: Sequence[str] = ()
    key_columns: int = 1


@dataclass(frozen=True)
class Axis:
    """An axis.

    Limits left as None follow the data; `ticks` pairs positions with labels, in place of numbers.
    """

    label: str = ""
    _: KW_ONLY
    minimum: float | None = None
    maximum: float | None = None
    log: bool = False
    integer: bool = False
    ticks: Sequence[tuple[float, str]] = ()


@dataclass(frozen=True)
class Series:
    """Points of a chart. Each series gets its own colour, dash and marker; one without a label has no legend.

    A "line" has markers when it has few points, and a "curve" never has. A "step" holds each value up to the
    next x. "bars" are centred on x and `width` wide, or as wide as the least gap in x; several series of bars
    are stacked. `lower` and `upper` draw error bars, or a band around a curve. `right` uses the chart's
    `y_right`. Series with the same `colour`, a small whole number, share a colour and differ in dash and
    marker. An infinite value is drawn as an arrowhead at the chart's edge.
    """

    label: str
    x: Values
    y: Values
    kind: Literal["line", "curve", "step", "points", "bars"] = "line"
    _: KW_ONLY
    lower: Values = ()
    upper: Values = ()
    width: float | None = None
    right: bool = False
    colour: int | None = None


@dataclass(frozen=True)
class Band:
    """A shaded stretch of the x axis, such as a risk window."""

    start: float
    end: float
    label: str = ""


@dataclass(frozen=True)
class Rule:
    """A reference line at a value of the x axis (upright) or of the y axis (level)."""

    axis: Literal["x", "y"]
    at: float
    label: str = ""


@dataclass(frozen=True)
class Chart:
    """Series over shared axes. `height` is that of the plot, in points (1/72 inch)."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    _: KW_ONLY
    y_right: Axis | None = None
    bands: Sequence[Band] = ()
    rules: Sequence[Rule] = ()
    notes: Sequence[str] = ()
    height: float = 170


@dataclass(frozen=True)
class Panels:
    """Small charts, two on a line, as one figure. Series with the same label share a legend entry."""

    title: str
    charts: Sequence[Chart]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Interval:
    """A row of a `Forest`.

    `text` stands to its right; without an estimate or limits, `note` stands in the plot.
    """

    label: str
    estimate: float | None
    lower: float | None = None
    upper: float | None = None
    text: str = ""
    _: KW_ONLY
    note: str = ""
    summary: bool = False


@dataclass(frozen=True)
class Forest:
    """Estimates with their intervals, one a row.

    What lies off the axis, 0 and infinity too, gets an arrowhead.
    """

    title: str
    axis: Axis
    rows: Sequence[Interval]
    _: KW_ONLY
    reference: float | None = None
    label_heading: str = ""
    text_heading: str = ""
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class DotPlot:
    """A row for each label, with a marker for each named series: balance before and after weighting."""

    title: str
    axis: Axis
    labels: Sequence[str]
    series: Sequence[tuple[str, Values]]
    _: KW_ONLY
    references: Sequence[float] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class SignOff:
    """Empty lines for the name, signature and date of each role, under a statement."""

    roles: Sequence[str] = ("Prepared by", "Reviewed by", "Approved by")
    statement: str = ""


@dataclass(frozen=True)
class Section:
    """A heading with a bookmark, and what stands under it.

    Sections nest; one without a title has no heading.
    """

    title: str
    blocks: Sequence[Block]
    new_page: bool = False


@dataclass(frozen=True)
class Appendix(Section):
    """A section that a look report moves to its appendix, after the sign-off."""


@dataclass(frozen=True)
class Contents:
    """The document's top-level sections, with their page numbers and links."""


Figure: TypeAlias = Chart | Panels | Forest | DotPlot
Block: TypeAlias = (
    Text | Bullets | Callout | Highlights | Facts | Grid | Figure | SignOff | Contents | Section
)


@dataclass(frozen=True)
class Document:
    """A report.

    `kind` ("Validation report") stands above the title; it, the title and `footer` are on each page.
    """

    title: str
    sections: Sequence[Section]
    _: KW_ONLY
    kind: str = ""
    subtitle: str = ""
    footer: str = ""
