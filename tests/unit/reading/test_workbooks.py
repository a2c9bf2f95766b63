"""Hidden rows in each kind of workbook, and their way to a report and a packet."""

import io
import struct
import subprocess
import zipfile

import pandas as pd
import pytest
from pypdf import PdfReader

from seqval.data.reading import read_table, sheets
from seqval.errors import DataError
from seqval.validation.checks._guards.commands import command

pytestmark = pytest.mark.extras


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_repeated_rows_of_the_second_ods_sheet(tmp_path):
    def row(text, times=1, shown="visible"):
        cell = f'<table:table-cell office:value-type="string" office:string-value="{text}"/>' if text else ""
        marks = f'table:number-rows-repeated="{times}" table:visibility="{shown}"'
        return f"<table:table-row {marks}>{cell or '<table:table-cell/>'}</table:table-row>"

    data = row("", 2) + row("x") + row("a", 5, "collapse") + row("b", 2) + row("c", 3, "filter")
    tables = {"Notes": row("n", 20, "collapse"), "Data": data + row("", 1_000_000, "collapse")}
    content = "".join(f'<table:table table:name="{k}">{rows}</table:table>' for k, rows in tables.items())
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f"<office:document-content>{content}</office:document-content>",
    }
    (note,) = read_table(zipped(tmp_path / "a.ods", members), columns=["x"]).notes
    assert "8 of 10 rows are hidden" in note


def test_a_binary_workbook(tmp_path):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    rows = b"".join(
        record(0, struct.pack("<IIHBB", i, 0, 300, 0, flags) + bytes(5)) + record(6, bytes(8) + text(value))
        for i, (value, flags) in enumerate([("x", 0), ("a", 0x10), ("b", 0x28), ("c", 0x30)])
    )
    link = '<Relationships><Relationship Id="r" Type="a/{}" Target="{}"/></Relationships>'
    members = {
        "xl/workbook.bin": record(156, bytes(8) + text("r") + text("A")) + record(144) + record(132),
        "xl/_rels/workbook.bin.rels": link.format("worksheet", "worksheets/1.bin"),
        "_rels/.rels": link.format("officeDocument", "xl/workbook.bin").replace(
            "a/", "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
        ),
        "xl/worksheets/1.bin": record(129) + record(148, bytes(16)) + record(145) + rows + record(146),
    }
    (note,) = read_table(zipped(tmp_path / "a.xlsb", members), columns=["x"]).notes
    assert "2 of 3 rows are hidden" in note


def test_a_chart_sheet_is_passed_over(tmp_path):
    from openpyxl.chart import BarChart

    with pd.ExcelWriter(path := tmp_path / "a.xlsx", engine="openpyxl") as book:
        pd.DataFrame({"x": [1, 2]}).to_excel(book)
        book.book.create_chartsheet("Chart", 0).add_chart(BarChart())
        book.sheets["Sheet1"].row_dimensions[3].hidden = True
    table = read_table(path, columns=["x"])
    assert table.numbers("x").tolist() == [1, 2]
    assert "1 of 2 rows is hidden" in table.notes[0]


def test_a_reader_that_dies_gives_a_message(tmp_path, monkeypatch):
    def cut_short(*arguments, run=subprocess.run, **options):
        done = run(*arguments, **options)
        done.stdout = done.stdout[: done.stdout.index(b"rows") + 9]
        return done

    pd.DataFrame({"x": [1, 2]}).to_excel(path := tmp_path / "a.xlsx")
    monkeypatch.setattr(sheets.subprocess, "run", cut_short)
    with pytest.raises(DataError, match="the sheet 'Sheet1' spans more cells than can be held"):
        read_table(path)


def test_the_warnings_pass_from_a_site_to_the_report(tmp_path, monkeypatch, cohort):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.toml").write_text(
        'method = "gs-ld"\nlooks.days = [720]\n'
        'columns = { entry = "day", exposure = "exposed", outcome = "event", site = "site", confounders = ["sex"] }'
    )
    people = cohort[cohort["site"] == "A"].astype({"sex": str}).reset_index(drop=True)
    people.loc[:39, "sex"] = ".A"
    with pd.ExcelWriter("a.xlsx", engine="openpyxl") as book:
        people.to_excel(book, index=False)
        book.sheets["Sheet1"].row_dimensions.group(2, 31, hidden=True)
    assert command("request", ".", "--site", "A").code == 0
    (request,) = tmp_path.glob("requests/**/*.json")
    assert command("site", request, "a.xlsx", "--out", "out").code == 0
    assert command("look", ".", *tmp_path.glob("out/*.json")).code == 0
    for path in (tmp_path / "out/site-A-look-01.pdf", tmp_path / "looks/01/report.pdf"):
        pages = PdfReader(io.BytesIO(path.read_bytes())).pages
        text = " ".join(" ".join(page.extract_text() for page in pages).split())
        assert f"30 of {len(people):,} rows are hidden" in text
        assert f"'.A', in 40 of {len(people):,} rows" in text
