"""Trials of reading files that other programs write. Each is written afresh, by R or by the format's library."""

import gzip
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from seqval.validation import bridge
from seqval.validation.checks._guards.cases import FOLDER, load, texts
from seqval.validation.checks._guards.sources import PLAN, people, reads, refuses
from seqval.validation.checks._guards.trials import Trial, read_back, true_values
from seqval.validation.model import NotRun

_OFFICE = "http://schemas.openxmlformats.org"
_SAS_DAY_0 = 16_684  # 5 September 2005, in days from 1 January 1960
Sheets = Mapping[str, Sequence[Sequence[Any]]]


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise NotRun("Install seqval's formats extra: pip install 'seqval[formats]'.") from None


def text_from_r() -> Iterator[Trial]:
    """Files from write.csv, write.csv2 and write.table."""
    for name in bridge.reference("written_files.R").call("write_text", str(Path.cwd())):
        yield reads(name, str(name))


def files_of_r() -> Iterator[Trial]:
    """Files from saveRDS and save."""
    _library("rdata")
    bridge.reference("written_files.R").call("write_objects", str(Path.cwd()))
    yield from (reads(name, name) for name in ("plain.rds", "ascii.rds", "timed.rds", "one.RData"))
    yield reads("two.RData", "two.RData", sheet="cohort")
    dropped = texts()["dropped"].format("gaps.rds", "3 of 4", "1 in 'entry'; 1 in 'exposure'; 1 in 'band'")
    yield reads("gaps.rds", "gaps.rds", dropped, kept=[4], missing="drop")
    yield refuses("gaps.rds", "gaps.rds, row 1: column 'entry' has a missing value. …")
    yield refuses("one.RData", "one.RData (sites) has no column 'entry'. …", sheet="sites")
    yield refuses(
        "two.RData", "two.RData has more than one data frame that may hold the data: 'spare', 'cohort'. …"
    )
    yield refuses(
        "vector.rds", "vector.rds holds no data frame. Save one with saveRDS(as.data.frame(x), ...)."
    )


def _zipped(name: str, members: Mapping[str, str]) -> str:
    with zipfile.ZipFile(name, "w") as archive:
        for member, text in members.items():
            archive.writestr(member, text)
    return name


def _xlsx(sheets: Sheets) -> str:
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
        data = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
        members[f"xl/worksheets/{k}.xml"] = f"<worksheet><sheetData>{data}</sheetData></worksheet>"
    return _zipped("a.xlsx", members)


def _ods(rows: Sequence[Sequence[Any]]) -> str:
    """The least that makes an OpenDocument spreadsheet."""

    def cell(value: Any) -> str:
        if isinstance(value, pd.Timestamp):
            held = f'office:value-type="date" office:date-value="{value:%Y-%m-%d}"'
        elif isinstance(value, str):
            held = f'office:value-type="string" office:string-value="{value}"'
        else:
            held = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {held}/>"

    data = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<office:document-content><table:table table:name="A">{data}</table:table>'
        "</office:document-content>",
    }
    return _zipped("a.ods", members)


def workbooks() -> Iterator[Trial]:
    """Excel and OpenDocument workbooks."""
    _library("python_calamine")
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


def typed_files() -> Iterator[Trial]:
    """Parquet, SAS transport and Stata files."""
    _library("pyarrow")
    stat, frame = _library("pyreadstat"), people()
    frame.to_parquet("a.parquet")
    yield reads("Parquet", "a.parquet")
    frame.assign(bmi=[1, None, 1, 1]).to_parquet("a.parquet")
    yield refuses("a.parquet", "a.parquet, row 2: column 'bmi' has a missing value. …")
    frame.assign(band=[[1]] * 4).to_parquet("a.parquet")
    yield refuses("a.parquet", "a.parquet: column 'band' holds lists. Give one value a cell.")

    # SAS and Stata store days, seconds or milliseconds from 1960. The times here are the last of their day.
    days = pd.Series(load("methods")["true"]["entry"], dtype=float) + _SAS_DAY_0
    for form, entry in (("DATE9.", days), ("DATETIME20.", (days + 1) * 86_400 - 1)):
        stat.write_xport(frame.assign(entry=entry), "a.xpt", variable_format={"entry": form})
        yield reads(f"SAS transport, {form}", "a.xpt")
    raw = Path("a.xpt").read_bytes()
    Path("a.gz").write_bytes(gzip.compress(raw))
    yield reads("SAS transport, compressed", "a.gz")
    Path("a.xpt").write_bytes(raw[:-1])
    yield refuses("a.xpt", "a.xpt is cut short: it ends inside an 80-byte record. Get a new copy.")
    stat.write_dta(frame, "a.dta")
    sas = gzip.decompress((FOLDER / "people.sas7bdat.gz").read_bytes())
    for name, kind, start in (
        ("cut.xpt", "a SAS transport file", raw[:160]),
        ("cut.dta", "a Stata file", Path("a.dta").read_bytes()[:160]),
        ("cut.sas7bdat", "a SAS data set", sas[:400]),
    ):
        Path(name).write_bytes(start)
        remedy = "If it is damaged, cut short or protected by a password, get a new copy, or save it as CSV."
        yield refuses(name, f"{name} cannot be read as {kind} (…). {remedy}")
    Path("a.xpt").write_bytes(raw + raw[240:])
    yield refuses("a.xpt", "a.xpt holds 2 data sets. Export the one with the data on its own.")
    Path("a.xpt").write_bytes(raw.replace(b"None", b"N\xf6ne"))
    guess = texts()["code-page-assumed"].format("cp1252", "'Nöne'").replace("data.csv", "a.xpt")
    yield (
        "SAS transport, code page",
        [guess, *true_values({"band": ["04", "15", "Nöne", "04"]})],
        read_back("a.xpt", PLAN),
    )

    labels = {
        "band": {1: "04", 2: "15", 3: "None"},
        "exposure": {0: "Old", 1: "New"},
        "outcome": {0: "No", 1: "Yes"},
        "follow_up": {1: "First"},
    }
    counted = "a.dta, column 'exposure': the value label 'New' counts as yes."
    for form, entry in (("%td", days), ("%tc", (days + 1) * 86_400_000 - 1)):
        coded = frame.assign(entry=entry, band=[1, 2, 3, 1])
        stat.write_dta(coded, "a.dta", variable_format={"entry": form}, variable_value_labels=labels)
        yield reads(f"Stata, {form}", "a.dta", counted)
    for value, notes in (("New", []), (1, [counted])):
        found = read_back("a.dta", PLAN | {"columns.exposed_value": value})
        yield f"Stata, exposed_value {value}", [*notes, *true_values({})], found
    yield refuses("a.dta", "a.dta, row 2: column 'band' has a missing value ('15'). …", missing_markers=["2"])
    others = [
        ([0] * 4, {0: "Old"}, [0] * 4),
        ([0] * 4, {0: "No"}, [0] * 4),
        ([1, 0, 1, 0], {0: "Yes", 1: "No"}, [0, 1, 0, 1]),
    ]
    for codes, names, true in others:
        stat.write_dta(
            frame.assign(entry=days - _SAS_DAY_0, exposure=codes),
            "a.dta",
            variable_value_labels={"exposure": names},
        )
        yield f"Stata, labels {names}", true_values({"exposure": true}), read_back("a.dta", PLAN)
    stat.write_dta(frame.assign(entry=1, exposure=2), "a.dta", variable_value_labels={"exposure": {2: "Old"}})
    yield refuses(
        "a.dta", "a.dta, rows 1, 2, 3, 4: column 'exposure' is not 0/1, TRUE/FALSE or Y/N ('Old'). …"
    )

    roles = {
        "entry": "day",
        "exposure": "arm",
        "exposed_value": "B",
        "outcome": "event",
        "confounders": ["site"],
    }
    plan = (
        PLAN
        | {f"columns.{role}": name for role, name in roles.items()}
        | {"columns.follow_up": "gap", "data.missing": "drop"}
    )
    three = {
        "entry": [1, 118],
        "band": ["04", "Zürich"],
        "bmi": [20.5, 31.25],
        "exposure": [1, 1],
        "outcome": [0, 0],
        "follow_up": [1, 3],
    }
    dropped = texts()["dropped"].format("people.sas7bdat.gz", "1 of 3", "1 in 'gap'")
    yield "SAS data set", [dropped, *true_values(three)], read_back(FOLDER / "people.sas7bdat.gz", plan)
