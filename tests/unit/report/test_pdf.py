import io
import math
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfReader

from seqval import content as c
from seqval.errors import ReportError
from seqval.report.pdf import notices, render
from seqval.report.pdf.legend import keys_of
from seqval.report.pdf.scales import scale_of
from seqval.report.pdf.series import stacked
from tests.pdf import text_of

LABELS = ["Dvořák", "Привет", "α ≤ 0.05", "R&D <65 y", "<b>x</b>", "$5$", r"(a\b) 100%"]


def document(*blocks):
    return c.Document("Title", [c.Section("Heading", blocks)])


def pages_of(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def blocks_with(label):
    """Each kind of block, and how often it shows the label."""
    chart = c.Chart(
        label,
        c.Axis(label, ticks=[(1, label)]),
        c.Axis(label),
        [c.Series(label, [1, 2], [3, 4], lower=[2, 3], upper=[4, 5])],
        bands=[c.Band(1, 1.2, label)],
        rules=[c.Rule("x", 1.9, label), c.Rule("y", 2.2, label)],
        notes=[label],
    )
    rows = [c.Interval(label, 2, 1, 3, label), c.Interval("None", None, note=label)]
    return [
        (c.Text(label), 1),
        (c.Text(label, "code"), 1),
        (c.Bullets([label]), 1),
        (c.Callout(label, label), 2),
        (c.Highlights([c.Highlight(label, label, label)]), 3),
        (c.Facts([(label, label)], label, [label]), 4),
        (c.Grid([c.Column(label, group=label, note=label)], [c.Row([label], "heading"), [label]], label), 6),
        (chart, 9),
        (c.Panels(label, [chart]), 10),
        (c.Forest(label, c.Axis(label), rows), 5),
        (c.DotPlot(label, c.Axis(label), [label], [(label, [0.1])]), 4),
        (c.SignOff([label], label), 2),
        (c.Section(label, []), 1),
    ]


def gallery(label="Dvořák"):
    return document(c.Contents(), *(block for block, _ in blocks_with(label)))


@pytest.mark.parametrize("label", LABELS)
def test_labels_come_back_verbatim_from_every_kind_of_block(label):
    for block, times in blocks_with(label):
        assert text_of(render(document(block))).count(label) == times, block
    assert notices(gallery(label)) == []


def test_a_missing_glyph_is_printed_as_its_code_point_with_a_notice():
    (notice,) = notices(gallery("site 中"))
    assert "U+4E2D" in notice
    assert notice in pages_of(render(gallery("site 中")))[0]
    for block, times in blocks_with("中"):
        assert text_of(render(document(block))).count("[U+4E2D]") == times + 1, block


@given(st.text(st.characters(), max_size=30))
def test_any_text_renders(label):
    assert "Page 1 of" in text_of(render(c.Document(label, [c.Section(label, [c.Text(label)])], kind=label)))


def test_every_font_is_embedded_and_nothing_is_an_image():
    pdf = render(gallery())
    for page in PdfReader(io.BytesIO(pdf)).pages:
        faces = [font.get_object() for font in page["/Resources"]["/Font"].values()]
        assert faces
        assert all(
            "Roboto" in face["/BaseFont"] and "/FontFile2" in face["/FontDescriptor"] for face in faces
        )
        assert not page.images
    assert not re.search(rb"/Helvetica|/Times", pdf)


def test_the_same_bytes_in_another_process_and_after_other_documents():
    script = f"import runpy, sys; m = runpy.run_path({__file__!r})\n"
    script += "sys.stdout.buffer.write(m['render'](m['gallery']()))"
    elsewhere = os.environ | {"PYTHONHASHSEED": "7", "TZ": "Asia/Tokyo", "SOURCE_DATE_EPOCH": "1700000000"}
    root = Path(__file__).parents[3]
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True, env=elsewhere, cwd=root
    )
    assert render(gallery("Привет")) != done.stdout
    assert render(gallery()) == done.stdout


def test_a_long_table_repeats_its_headings_and_pages_are_numbered(tidy_pdf):
    rows = [[f"check-{k}", "why " * (k % 60), f"{k}.5"] for k in range(300)]
    pages = pages_of(
        tidy_pdf(document(c.Grid(["Check", "Reason", "Gap"], rows, "Checks", ["The last word."])))
    )
    assert len(pages) > 5
    for number, page in enumerate(pages, 1):
        assert f"Table 1. Checks{', continued' * (number > 1)} Check Reason Gap check-" in page
        assert page.endswith(f"Page {number} of {len(pages)}")
    assert re.findall(r"check-(\d+)", " ".join(pages)) == [str(k) for k in range(300)]
    assert "299.5 The last word." in pages[-1]


def test_each_page_of_a_table_says_which_heading_its_rows_are_under(tidy_pdf):
    rows = [
        row
        for name in ("first", "second")
        for row in (c.Row([f"Group {name}"], "heading"), *([f"{name}-{k}", str(k)] for k in range(130)))
    ]
    pages = pages_of(tidy_pdf(document(c.Grid(["Name", "Value"], rows, "Groups"))))
    assert len(pages) > 3
    for page in pages:
        name, number = re.search(r"(first|second)-(\d+)", page).groups()
        assert f"Value Group {name}{', continued' * (number != '0')} {name}-{number} " in page


def test_a_wide_table_is_cut_into_parts_that_repeat_the_key_column(tidy_pdf):
    cells = [f"{100000 + k} (12.3)" for k in range(40)]
    text = text_of(
        tidy_pdf(document(c.Grid(["Key", *(f"Look {k}" for k in range(40))], [["Row", *cells]], "Wide")))
    )
    assert re.findall(r"\d{6} \(12.3\)", text) == cells
    assert text.count("Row") == text.count("(part ") > 1


def test_a_cell_taller_than_a_page_and_a_word_wider_than_one_are_printed_whole(tidy_pdf):
    words = [f"w{k}" for k in range(3000)]
    text = text_of(tidy_pdf(document(c.Grid(["A", "B"], [["§" * 900, " ".join(words)]]), c.Text("¶" * 900))))
    assert re.findall(r"w\d+", text) == words
    assert text.count("§") == text.count("¶") == 900


def test_long_labels_stay_on_the_page_and_off_each_other(tidy_pdf):
    tidy_pdf(gallery("A very long label that a data partner gave to one of its sites " * 4))


def test_bookmarks_and_contents_point_to_the_right_pages():
    inner = c.Section("Inner", [c.Facts([("a", "b")], "Facts")])
    sections = [
        c.Section("One", [c.Contents(), c.Text("line\n" * 70)]),
        c.Section("Two", [inner], new_page=True),
    ]
    pdf = render(c.Document("Title", sections))
    reader = PdfReader(io.BytesIO(pdf))
    one, two, (third, (table,)) = reader.outline
    found = [(mark.title, reader.get_destination_page_number(mark) + 1) for mark in (one, two, third, table)]
    assert found == [("One", 1), ("Two", 3), ("Inner", 3), ("Table 1. Facts", 3)]
    assert "Contents One 1 Two 3" in pages_of(pdf)[0]


def test_a_long_forest_has_its_axis_on_every_page(tidy_pdf):
    rows = [c.Interval(f"site-{k}", 2, 0, math.inf) for k in range(120)]
    pages = pages_of(tidy_pdf(document(c.Forest("Sites", c.Axis("Odds ratio", log=True), rows, reference=1))))
    assert len(pages) > 2
    assert all("Odds ratio" in page for page in pages)
    assert len(re.findall(r"site-\d+", " ".join(pages))) == 120


values = st.none() | st.floats() | st.sampled_from([0.0, 1.0, 1.0 + 1e-15])


@given(
    st.lists(st.tuples(values, values, values, values), max_size=5),
    st.sampled_from(["line", "curve", "step", "points", "bars"]),
    st.booleans(),
    values,
    values,
)
def test_figures_take_any_numbers(points, kind, log, minimum, maximum):
    x, y, lower, upper = ([point[k] for point in points] for k in range(4))
    axis = c.Axis(log=log, minimum=minimum, maximum=maximum)
    pdf = render(
        document(
            c.Chart("C", c.Axis(log=log), axis, [c.Series("S", x, y, kind, lower=lower, upper=upper)]),
            c.Forest("F", axis, [c.Interval("I", *point[1:]) for point in points]),
            c.DotPlot("D", axis, ["L"] * len(y), [("S", y)]),
        )
    )
    assert "Figure 3. D" in text_of(pdf)
    for page in PdfReader(io.BytesIO(pdf)).pages:
        assert not re.search(rb"\b(nan|inf)\b", page.get_contents().get_data())


def test_scales_put_values_where_their_ticks_say():
    linear = scale_of(c.Axis(minimum=0), [0.3, 7.2, None, math.inf], 4, rounded=True)
    assert list(linear.ticks) == [(0, "0"), (2, "2"), (4, "4"), (6, "6"), (8, "8")]
    assert (linear.share(2), linear.side(math.inf)) == (0.25, 1)
    ratios = scale_of(c.Axis(minimum=0.1, maximum=10, log=True), [], 5)
    assert [label for _, label in ratios.ticks] == ["0.1", "0.2", "0.5", "1", "2", "5", "10"]
    assert (ratios.share(1), ratios.side(0)) == (pytest.approx(0.5), -1)


def test_bars_stack():
    _, second = stacked([c.Series("A", [0, 7], [1, 2], "bars"), c.Series("B", [7, 14], [3, 4], "bars")])
    assert (second.lower, second.y, second.width) == ([2, 0], [5, 4], 7)


def test_series_can_be_told_apart_without_colour():
    assert len({(key.dash, key.marker) for key in keys_of([c.Series("", [1], [1])] * 12)}) == 12
    assert len({key.dash for key in keys_of([c.Series("", [1], [1], "curve")] * 6)}) == 6


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (c.Grid(["A", "B"], [["1"]], "Short"), "'Short' has 2 columns"),
        (c.Chart("", c.Axis(), c.Axis(), [c.Series("Odd", [1, 2], [1])]), "'Odd' needs as many"),
        (c.DotPlot("", c.Axis(), ["a"], [("Odd", [])]), "'Odd' .* one value for each label"),
        ("bare text", "cannot hold 'bare text'"),
    ],
)
def test_a_block_that_does_not_add_up_is_refused(block, message):
    with pytest.raises(ReportError, match=message):
        render(document(block))
