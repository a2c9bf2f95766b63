"""Reading PDFs back: what is read from the pages must be what the document said."""

import io
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from pypdf import PdfWriter
from pypdf.generic import DecodedStreamObject

from seqval import content as c
from seqval.plan import METHODS
from seqval.report.look import look_document
from seqval.report.pdf import render, scales
from seqval.report.releasable import releasable_document
from seqval.study.ledger import Study
from seqval.validation import printed as p
from tests.unit.report.test_pdf import LABELS, document, gallery

DATA = Path(__file__).parents[2] / "data"


def folded(value):
    return " ".join(value.split()) if isinstance(value, str) else [folded(one) for one in value]


def known(value):
    return value is not None and not math.isnan(value)


def flat(blocks, path=()):
    """The blocks as the reader gives them, each with the headings above it."""
    for block in blocks:
        if isinstance(block, c.Section):
            if block.title:
                yield path, c.Text(block.title, "heading")
            yield from flat(block.blocks, (*path, folded(block.title)) if block.title else path)
        elif isinstance(block, c.Highlights):
            yield from ((path, item) for item in block.items)
        elif isinstance(block, c.SignOff):
            yield from flat([c.Text(block.statement)], path)
            yield from ((path, role) for role in block.roles)
        elif block not in (c.Text(""), c.Text("", "note")):
            yield path, block


def assert_plotted(read, value):
    assert read.agrees(value) if known(value) else read is None, (read, value)


def assert_same_plot(plot, chart):
    assert folded([plot.x.label, plot.y.label]) == folded([chart.x.label, chart.y.label])
    assert (plot.y_right and plot.y_right.label) == (chart.y_right and chart.y_right.label)
    if plot.x.scale == "named":
        assert list(plot.x.ticks) == folded([label for _, label in chart.x.ticks])
        if len(chart.x.ticks) == 1:
            return
    shift = chart.x.ticks[0][0] if plot.x.scale == "named" else 0
    unread = list(plot.series)
    for series in chart.series:
        limited = len(series.lower) and series.kind != "bars"
        limits = (series.lower, series.upper) if limited else ([None] * len(series.x),) * 2
        points = [
            (x, y, low, high) if known(low) and known(high) else (x, y, None, None)
            for x, y, low, high in zip(series.x, series.y, *limits, strict=True)
            if (known(y) and (y or series.kind != "bars")) or (known(low) and known(high))
        ]
        if not points:
            continue
        read = next(one for one in unread if one.label == series.label)
        unread.remove(read)
        assert read.kind == series.kind.replace("curve", "line") or len(points) == 1 or read.kind == "points"
        pairs = zip(
            read.on_right if series.right else read.points, sorted(points, key=lambda v: v[0]), strict=True
        )
        for point, (x, y, low, high) in pairs:
            assert_plotted(point.x, x - shift)
            assert_plotted(point.y, y)
            if series.kind != "bars":
                assert_plotted(point.lower, low)
                assert_plotted(point.upper, high)
    assert unread == []
    for read, band in zip(plot.bands, chart.bands, strict=True):
        assert read.label == band.label
        assert read.at.agrees(band.start) and read.end.agrees(band.end)
    for read, rule in zip(plot.rules, chart.rules, strict=True):
        assert (read.axis, read.label or rule.label) == (rule.axis, rule.label)
        assert read.label or len(rule.label) <= 5  # a brief label is left out where it has no room
        assert read.at.agrees(rule.at)


def assert_same_table(read, grid):
    columns = [c.Column(one) if isinstance(one, str) else one for one in grid.columns]
    assert [[one.title, one.group] for one in read.columns] == folded([(k.title, k.group) for k in columns])
    lettered = dict.fromkeys(
        f"{one.mark} {column.note}" for one, column in zip(read.columns, columns, strict=True) if column.note
    )
    assert list(read.notes) == folded([*lettered, *grid.notes])
    rows = [row if isinstance(row, c.Row) else c.Row(row) for row in grid.rows]
    assert [(list(row.cells), row.style) for row in read.rows] == [(folded(r.cells), r.style) for r in rows]


def assert_same(read, block):
    if hasattr(block, "notes"):
        assert read.title == folded(block.title)
        assert isinstance(block, c.Grid | c.Panels) or list(read.notes) == folded(block.notes)
    match block:
        case str():
            assert (read.role, read.blanks) == (block, ("Name", "Signature", "Date"))
        case c.Text():
            assert (folded(read.text), read.style) == (folded(block.text), block.style)
        case c.Bullets():
            assert list(read.items) == folded(block.items)
        case c.Callout():
            assert [read.title, read.text, read.tone] == folded([block.title, block.text, block.tone])
        case c.Highlight():
            assert [read.label, read.value, read.note] == folded([block.label, block.value, block.note])
        case c.Contents():
            assert read.entries
        case c.Facts():
            assert list(map(list, read.rows)) == folded(block.rows)
        case c.Grid():
            assert_same_table(read, block)
        case c.Chart():
            assert list(read.legend) == [one.label for one in block.series if one.label]
            assert_same_plot(*read.plots, block)
        case c.Panels():
            assert set(read.notes) == {note for one in (block, *block.charts) for note in one.notes}
            for plot, chart in zip(read.plots, block.charts, strict=True):
                assert plot.title == chart.title
                assert_same_plot(plot, chart)
        case c.Forest():
            assert (read.label_heading, read.text_heading) == (block.label_heading, block.text_heading)
            assert_plotted(next(iter(read.references), None), block.reference)
            for row, given in zip(read.rows, block.rows, strict=True):
                assert [row.label, row.text] == folded([given.label, given.text])
                assert row.note == ("" if row.estimate or row.lower else given.note)
                assert_plotted(row.estimate, given.estimate)
                both = known(given.lower) and known(given.upper)
                assert_plotted(row.lower, given.lower if both else None)
                assert_plotted(row.upper, given.upper if both else None)
        case c.DotPlot():
            assert (read.axis.label, list(read.labels)) == (block.axis.label, folded(block.labels))
            for (name, values), (label, given) in zip(read.series, block.series, strict=True):
                assert name == label
                for pair in zip(values, given, strict=True):
                    assert_plotted(*pair)
        case _:
            raise AssertionError(block)


def round_trip(given):
    out = p.read(render(given))
    assert [out.kind, out.title, out.subtitle] == folded([given.kind, given.title, given.subtitle])
    total = len(out.margins)
    assert out.margins == tuple(
        p.PrintedMargins(
            *((given.title, given.kind) if k else ("", "")), given.footer, f"Page {k + 1} of {total}"
        )
        for k in range(total)
    )
    for read, (path, block) in zip(out.blocks, flat(given.sections), strict=True):
        assert read.section == path or isinstance(block, c.Contents)  # which stand in an untitled section
        assert_same(read, block)
    return out


@pytest.mark.parametrize("label", LABELS)
def test_every_kind_of_block_comes_back(label):
    round_trip(replace(gallery(label), kind=label, subtitle=label, footer=label))


@pytest.mark.parametrize("method", METHODS)
def test_every_methods_reports_come_back(method, tmp_path):
    study, files = Study.create(tmp_path / "study", method)
    with study.plan_file.open("a") as plan:
        plan.write("\n[sharing]\nmask = 5\n")
    study.look(files, through=2)
    record = study.records()[-1]
    round_trip(look_document(record))
    round_trip(releasable_document(record))


def test_a_report_stored_by_the_first_release_is_read():
    out = p.read((DATA / "format-1/gs-gee/looks/01/report.pdf").read_bytes())
    assert out.kind == "Sequential surveillance report, look 1"
    assert out.all(p.PrintedTable) and out.all(p.PrintedChart)


def test_prose_comes_back_over_page_breaks():
    texts = [" ".join(f"word{k}" for k in range(count)) for count in range(20, 400, 17)]
    blocks = [*map(c.Text, texts), c.Bullets(texts, numbered=True), c.Bullets(texts[:2]), c.Text("f" * 300)]
    figures = c.Highlights([c.Highlight("A", "1"), c.Highlight("B", "2", "a note " * 30)])
    blocks += [c.Callout("Long", " ".join(texts)), c.Callout("Short", tone="alert"), figures]
    blocks += [c.Highlights([c.Highlight("C", "3")]), c.Text("Not its note", "note")]
    assert len(round_trip(document(*blocks)).margins) > 8


def test_tables_come_back_over_pages_and_parts():
    columns = [c.Column("", "left"), *(c.Column(f"Look {k}", group=f"Year {k // 4}") for k in range(30))]
    styles = ("plain", "indent", "strong", "alert")
    rows = [
        c.Row([f"r{r}", *(f"{r}.{k}00" if (r + k) % 7 else "" for k in range(30))], styles[r % 4])
        for r in range(90)
    ]
    rows[0], rows[40] = c.Row(["First"], "heading"), c.Row(["Second"], "heading")
    tall = [["a" * 200, " ".join(f"w{k}" for k in range(2500))], ["b", ""]]
    out = round_trip(
        document(
            c.Grid(columns, rows, "Wide", ["One.", "Two. " * 60]),
            c.Text("Not a note of the table", "note"),
            c.Grid(["A", c.Column("B", "centre", note="Why")], tall),
            c.Facts([(f"key {k}", "value " * (k % 40)) for k in range(120)] + [("hash", "9" * 200)], "Facts"),
        )
    )
    assert out.one(p.PrintedTable, "Wide").column("Look 1")[:2] == ["1.100", "2.100"]


def test_figures_come_back_with_gaps_and_values_off_their_axes():
    x = [1, 2, 3, 4]
    series = [
        c.Series("Line", x, [0.5, None, 40, math.inf], lower=[0.2, 1, 2, None], upper=[0.9, 2, 90, None]),
        c.Series("Step", x, [1, 2, 2, 3], "step", colour=0),
        c.Series("Curve", x, [3, 4, 5, 6], "curve", lower=[2, 3, 4, 5], upper=[4, 5, 6, 7]),
        c.Series("", x, [7, 7, 8, 8], "points"),
        c.Series("Low", x, [100, 0, 300, 50], "bars", right=True),
        c.Series("High", x, [10, 20, 0, 5], "bars", right=True),
    ]
    ratio = c.Axis("Ratio", minimum=0.1, maximum=10, log=True)
    chart = c.Chart("All", c.Axis("Look"), ratio, series, y_right=c.Axis("Cases", minimum=0))
    small = [
        c.Chart(f"Site {k}", c.Axis("x"), c.Axis("y"), [c.Series("S", x, [k, 2, 3, 4])]) for k in range(15)
    ]
    rows = [c.Interval(f"site {k}", k / 8, k / 20, k / 2, f"{k}", summary=k == 9) for k in range(100)]
    dots = [(name, [0.1 * k, None, 20]) for k, name in enumerate("ABCDEF", 2)]
    out = round_trip(
        document(
            chart,
            c.Panels("Sites", small, ["A note."]),
            c.Forest("Forest", ratio, rows, reference=1, label_heading="Site", text_heading="Ratio"),
            c.DotPlot("Dots", ratio, ["a", "b", "c"], dots),
        )
    )
    forest = out.one(p.PrintedForest, "Forest")
    assert [row.label for row in forest.rows if row.summary] == ["site 9"]
    assert forest.rows[8].estimate.resolution < 2e-4
    assert not forest.rows[8].estimate.agrees(1.001)
    assert (forest.rows[0].estimate.beyond, forest.rows[99].upper.beyond) == (-1, 1)


def test_leaves_hold_each_piece_of_text_once():
    blocks = [c.Text("one"), c.Facts([("two", "three")], "four"), c.Grid(["five"], [["six"]])]
    found = Counter(text for _, text in p.leaves(p.read(render(document(*blocks)))))
    words = ["Title", "Heading", "one", "two", "three", "Table 1", "four", "five", "six", "Page 1 of 1"]
    assert found == Counter(words)


def test_a_point_drawn_in_the_wrong_place_shows(monkeypatch):
    chart = c.Chart("C", c.Axis(), c.Axis(), [c.Series("S", [1, 2], [3.3, 4.4])])
    right = scales.Scale.share
    monkeypatch.setattr(scales.Scale, "share", lambda scale, v: right(scale, v + 0.001 * (v == 3.3)))
    with pytest.raises(AssertionError, match=r"3\.3"):
        round_trip(document(chart))


def edited(pdf, page, old, new):
    writer = PdfWriter(clone_from=io.BytesIO(pdf))
    stream = DecodedStreamObject()
    stream.set_data(writer.pages[page].get_contents().get_data().replace(old, new, 1))
    writer.pages[page].replace_contents(stream)
    writer.write(out := io.BytesIO())
    return out.getvalue()


@pytest.mark.parametrize(
    ("page", "old", "new", "message"),
    [
        (1, b"(Exposed)", b"(Unexposed)", "headings of 'Table 1. Long' change on page 2"),
        (0, b"BT", b"BT 3 Tr", "operator '3 Tr'"),
        (0, b" 13 Tf", b" 12 Tf", "Page 1 has 'Heading' where"),
    ],
)
def test_pages_that_do_not_add_up_are_refused(page, old, new, message):
    pdf = render(document(c.Grid(["Look", "Exposed"], [[str(k), "1"] for k in range(80)], "Long")))
    with pytest.raises(p.Illegible, match=message):
        p.read(edited(pdf, page, old, new))


def test_another_file_is_refused():
    with pytest.raises(p.Illegible, match="not a PDF that seqval wrote"):
        p.read(b"day,exposed\n")
