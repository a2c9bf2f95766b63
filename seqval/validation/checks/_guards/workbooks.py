"""Trials of reading workbooks, which are written here from their formats' definitions."""

import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd

from seqval import limits
from seqval.validation.checks._guards.cases import FOLDER
from seqval.validation.checks._guards.formats import library
from seqval.validation.checks._guards.sources import FULL, people, reads, refuses
from seqval.validation.checks._guards.trials import Trial

_OFFICE = "http://schemas.openxmlformats.org"
_HIDDEN = (
    "{}: {} hidden or filtered out. Hidden rows are read like the others: delete them if they do not belong in the "
    "study."
)
Sheets = Mapping[str, Sequence[Sequence[Any]]]
#: Attributes of rows, by their place from 0.
Marks = Mapping[int, str]
_UNMARKED: Marks = {}


def _zipped(name: str, members: Mapping[str, str]) -> str:
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, text in members.items():
            archive.writestr(member, text)
    return name


def _xlsx(sheets: Sheets, marks: Marks = _UNMARKED) -> str:
    """The least that makes an Excel workbook (ECMA-376). Style 1 is a date."""

    def cell(value: Any) -> str:
        if isinstance(value, pd.Timestamp):
            return f'<c s="1"><v>{(value - pd.Timestamp("1899-12-30")).days}</v></c>'
        return (
            f'<c t="inlineStr"><is><t>{value}</t></is></c>'
            if isinstance(value, str)
            else f"<c><v>{value}</v></c>"
        )

    names = "".join(f'<sheet name="{name}" sheetId="{k}" r:id="s{k}"/>' for k, name in enumerate(sheets, 1))
    kind = f"{_OFFICE}/officeDocument/2006/relationships"
    link = f'<Relationship Id="s{{0}}" Type="{kind}/{{1}}" Target="{{2}}"/>'
    links = "".join(link.format(k, "worksheet", f"worksheets/{k}.xml") for k in range(1, len(sheets) + 1))
    members = {
        "_rels/.rels": f"<Relationships>{link.format(0, 'officeDocument', 'xl/workbook.xml')}</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets>{names}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>',
    }
    for k, rows in enumerate(sheets.values(), 1):
        data = "".join(
            f"<row {marks.get(i, '')}>{''.join(map(cell, row))}</row>" for i, row in enumerate(rows)
        )
        members[f"xl/worksheets/{k}.xml"] = f"<worksheet><sheetData>{data}</sheetData></worksheet>"
    return _zipped("a.xlsx", members)


def _ods(rows: Sequence[Sequence[Any]], marks: Marks = _UNMARKED) -> str:
    """The least that makes an OpenDocument spreadsheet."""

    def cell(value: Any) -> str:
        if isinstance(value, pd.Timestamp):
            held = f'office:value-type="date" office:date-value="{value:%Y-%m-%d}"'
        elif isinstance(value, str):
            held = f'office:value-type="string" office:string-value="{value}"'
        else:
            held = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {held}/>"

    data = "".join(
        f"<table:table-row {marks.get(i, '')}>{''.join(map(cell, row))}</table:table-row>"
        for i, row in enumerate(rows)
    )
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<office:document-content><table:table table:name="A">{data}</table:table>'
        "</office:document-content>",
    }
    return _zipped("a.ods", members)


def workbooks() -> Iterator[Trial]:
    """Excel and OpenDocument workbooks."""
    library("python_calamine")
    frame = people()
    rows = [list(frame.columns), *frame.itertuples(index=False)]
    notes, total = [["entry", "Notes"], ["a", "b"]], ["Total", "", 1252.25]
    yield reads("ods", _ods(rows))
    yield reads("xlsx", _xlsx({"Notes": notes, "People": [["Title"], [], *rows[:3], [], *rows[3:]]}))
    two = _xlsx({"Old": rows[:3], "New": [*rows[:2], *rows, total]})
    yield reads("a named sheet", two, sheet=" new", header_row=3, footer_rows=1)
    both = "a.xlsx has more than one sheet that may hold the data: 'Old', 'New'. Name one …, such as sheet = \"Old\"."
    yield refuses(two, both)
    yield refuses(
        two, "a.xlsx has no sheet 'Other', only 'Old', 'New'. Correct sheet under [data] …", sheet="Other"
    )
    totals = (
        "a.xlsx (sheet 'New'), row 8: the last row holds totals. Remove it, or set footer_rows = 1 under …"
    )
    yield refuses(two, totals, sheet="New")
    yield refuses(
        _xlsx({"A": [*rows[:2], [], rows[2][:5]]}), "a.xlsx, row 4: column 'follow_up' has a missing value. …"
    )
    yield refuses(_xlsx({"A": []}), "a.xlsx has no sheet with data in it.")
    yield refuses(
        _zipped("a.zip", {"a.csv": ""}),
        "a.zip is a zip archive, not a workbook. Unpack it and name the data file.",
    )
    Path("cut.xlsx").write_bytes(Path("a.xlsx").read_bytes()[:-30])
    yield refuses(
        "cut.xlsx", "cut.xlsx cannot be read as a workbook (…). If it is damaged, cut short or protected …"
    )


def _rewritten(file: str, name: Callable[[str], str] = str, old: str = "", new: str = "") -> str:
    """The workbook with its members under other names, or with some of their text replaced."""
    with zipfile.ZipFile(file) as archive:
        members = {name(m): archive.read(m).decode().replace(old, new) for m in archive.namelist()}
    return _zipped(file, members)


def odd_workbooks() -> Iterator[Trial]:
    """Hidden rows, full sheets, chart sheets, unusual names of members, and workbooks too large to hold."""
    library("python_calamine")
    frame = people()
    rows = [list(frame.columns), *frame.itertuples(index=False)]
    book, xls = {"People": rows}, FOLDER / "people.xls.gz"

    # A hidden header, empty row or row of another sheet is none of the data's.
    marks = {
        0: 'hidden="1"',
        1: 'hidden="0"',
        2: 'hidden="1"',
        3: 'hidden="true"',
        4: 'ht="0"',
        5: 'hidden="1"',
    }
    two = {"Notes": [["a"]] * 6, "People": [*rows, []]}
    said = _HIDDEN.format("a.xlsx (sheet 'People')", "3 of 4 rows are")
    yield reads("hidden, xlsx", _xlsx(two, marks), said)
    yield reads("members in capitals", _rewritten("a.xlsx", str.upper), said)
    yield reads(
        "members with backslashes", _rewritten(_xlsx(two, marks), lambda m: m.replace("/", "\\")), said
    )
    yield reads("no data hidden", _xlsx(two, {0: 'hidden="1"', 1: 'hidden="false"', 5: 'hidden="1"'}))
    yield reads(
        "filtered, ods",
        _ods(rows, {2: 'table:visibility="filter"'}),
        _HIDDEN.format("a.ods", "1 of 4 rows is"),
    )
    said = _HIDDEN.format("people.xls.gz (sheet 'Hidden')", "2 of 4 rows are")
    yield reads("hidden, xls", xls, said, sheet="Hidden")
    unknown = "a.xlsx: seqval could not tell whether any rows are hidden. All were read, hidden or not."
    yield reads("rows that break the format's rules", _xlsx(book, {1: 'ht="tall"'}), unknown)

    yield reads("full, xls", xls, FULL.format("people.xls.gz (sheet 'Full')", "65,536"), sheet="Full")
    yield reads("nearly full, xls", xls, sheet="Nearly")
    yield reads("row 65,536 of an xlsx", _xlsx(book, {4: 'r="65536"'}))
    yield reads("full, xlsx", _xlsx(book, {4: 'r="1048576"'}), FULL.format("a.xlsx", "1,048,576"))

    _rewritten(
        _xlsx({"Chart": [], "People": rows}),
        old='worksheet" Target="worksheets/1',
        new='chartsheet" Target="chartsheets/1',
    )
    chart = _rewritten(
        "a.xlsx",
        lambda m: m.replace("worksheets/1", "chartsheets/1"),
        "<worksheet><sheetData></sheetData></worksheet>",
        "<chartsheet/>",
    )
    yield reads("a chart sheet", chart)

    far = _rewritten(
        _xlsx({"Far": [[1], [77]], "People": rows}), old="<c><v>77", new='<c r="XFD1048576"><v>77'
    )
    yield refuses(
        far, "a.xlsx: the sheet 'Far' spans more cells than can be held. Delete any stray cell far from …"
    )
    yield reads("a far-off cell on another sheet", far, sheet="People")
    with patch.object(limits, "MAX_UNPACKED", 1_000):
        ordinary = reads("large, but packed as usual", _xlsx(book))
        padded = _rewritten("a.xlsx", old="</sheetData>", new=" " * 10**6 + "</sheetData>")
        bomb = refuses(
            padded,
            "a.xlsx unpacks to more than 1,000 bytes, over 200 times its size, … save its sheet as CSV.",
        )
    yield from (ordinary, bomb)
