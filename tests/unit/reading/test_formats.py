"""Workbooks, Parquet, SAS, Stata and R files."""

import datetime
import gzip
import sys
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seqval.data.reading import extras, read_table
from seqval.errors import DataError
from seqval.plan.reading import Reading

FILES = Path(__file__).parent / "files"
START = datetime.date(2005, 9, 6)
PEOPLE = pd.DataFrame(
    {
        "day": [START, datetime.date(2005, 9, 16), datetime.date(2006, 1, 1)],
        "site": ["04", "15", "Zürich"],
        "arm": ["B", "A", "B"],
        "event": [0.0, 1.0, 0.0],
        "bmi": [20.5, 0, 31.25],
        "gap": [1, None, 3],
    }
)
WANTED = list(PEOPLE)
KINDS = ["xlsx", "parquet", "xpt", "xpt5", "dta", "dta114", "sas7bdat", "rds", "RData"]


def saved(kind, folder):
    import pyreadstat

    path = folder / f"people.{kind}"
    if kind == "xlsx":
        PEOPLE.to_excel(path, index=False)
    elif kind == "parquet":
        PEOPLE.to_parquet(path)
    elif kind.startswith("xpt"):
        version = 5 if kind == "xpt5" else 8
        pyreadstat.write_xport(
            PEOPLE, str(path), file_format_version=version, variable_format={"day": "DATE9."}
        )
    elif kind.startswith("dta"):
        frame = PEOPLE.assign(day=pd.to_datetime(PEOPLE["day"]))
        frame.to_stata(path, convert_dates={"day": "td"}, version=114 if kind == "dta114" else 118)
    else:
        path.write_bytes((FILES / ("workspace.RData" if kind == "RData" else path.name)).read_bytes())
    return path


def assert_people(table):
    assert table.days("day", start=START).tolist() == [1, 11, 118]
    assert table.labels("site")[1] == ("04", "15", "Zürich")
    assert table.flags("arm", true_value="A").tolist() == [False, True, False]
    assert table.flags("event").tolist() == [False, True, False]
    assert table.numbers("bmi").tolist() == [20.5, 0, 31.25]
    np.testing.assert_array_equal(table.numbers("gap", allow_missing=True), [1, np.nan, 3])


@pytest.mark.extras
@pytest.mark.parametrize("kind", KINDS)
def test_each_format_gives_the_same_people_under_any_name(kind, tmp_path):
    path = saved(kind, tmp_path)
    assert_people(read_table(path, columns=WANTED))
    assert_people(read_table(path.rename(tmp_path / "misnamed.csv"), columns=WANTED))


@pytest.mark.extras
@pytest.mark.parametrize("kind", KINDS[:-2])
def test_each_format_may_be_gzipped(kind, tmp_path):
    (path := tmp_path / "people.gz").write_bytes(gzip.compress(saved(kind, tmp_path).read_bytes()))
    assert_people(read_table(path, columns=WANTED))


@pytest.mark.extras
@pytest.mark.parametrize("kind", KINDS)
def test_a_file_that_is_cut_short_is_refused(kind, tmp_path):
    path = saved(kind, tmp_path)
    path.write_bytes(path.read_bytes()[:-97])
    with pytest.raises(DataError, match="cut short"):
        read_table(path, columns=WANTED)


@pytest.mark.extras
@pytest.mark.parametrize(
    ("writer", "formats"),
    [
        ("write_xport", {"WORDDATE18.": 1, "YYMMDDN8.": 1, "DTDATE9.": 86_400, "DATETIME22.3": 86_400}),
        ("write_dta", {"%tdnn/dd/CCYY": 1, "%d": 1, "%tcDDmonCCYY_HH:MM": 86_400_000}),
    ],
)
def test_display_formats_say_what_is_a_date(tmp_path, writer, formats):
    import pyreadstat

    noon = (START - datetime.date(1960, 1, 1)).days + 0.5
    frame = pd.DataFrame({f"c{i}": [noon * units, np.nan] for i, units in enumerate(formats.values())})
    displays = dict(zip(frame, formats, strict=True))
    getattr(pyreadstat, writer)(frame, str(path := tmp_path / "dates"), variable_format=displays)
    table = read_table(path)
    for name in frame:
        np.testing.assert_array_equal(table.days(name, start=START, allow_missing=True), [1, np.nan])


@pytest.mark.extras
def test_zeros_in_a_transport_file_are_zeros(tmp_path):
    assert read_table(saved("xpt5", tmp_path)).numbers("event").tolist() == [0, 1, 0]


@pytest.mark.extras
def test_a_transport_file_with_two_data_sets_is_refused(tmp_path):
    path = saved("xpt5", tmp_path)
    path.write_bytes(path.read_bytes() + path.read_bytes()[240:])
    with pytest.raises(DataError, match="holds 2 data sets"):
        read_table(path)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(DataError, match="needs seqval's formats extra"):
        read_table(FILES / "people.sas7bdat")


def test_the_floor_at_run_time_is_the_one_that_pip_is_given():
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    floor = ".".join(map(str, extras.PYREADSTAT_FLOOR))
    assert f"pyreadstat>={floor}" in project["optional-dependencies"]["formats"]


def test_a_zip_archive_is_not_taken_for_a_workbook(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "data.zip", "w") as archive:
        archive.writestr("data.csv", "a\n1\n")
    with pytest.raises(DataError, match="is a zip archive"):
        read_table(path)


@pytest.mark.extras
def test_the_sheet_is_found_or_asked_for(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["site", "day"]}).to_excel(book, sheet_name="Cover")
        pd.DataFrame({"Extract of people": []}).to_excel(book, sheet_name="2005", index=False)
        PEOPLE.to_excel(book, sheet_name="2005", startrow=3, startcol=2, index=False)
    assert_people(table := read_table(path, columns=WANTED))
    with pytest.raises(DataError, match=r"book.xlsx \(sheet '2005'\), row 6: column 'gap'"):
        table.numbers("gap")
    with pd.ExcelWriter(path, mode="a") as book:
        pd.concat([PEOPLE, pd.DataFrame({"day": ["Total"]})]).to_excel(book, sheet_name="Copy", index=False)
    for settings, message in [
        ({}, "'2005', 'Copy'. Name one"),
        ({"sheet": "2006"}, "no sheet '2006'"),
        ({"sheet": "copy"}, "row 5: the last row holds totals"),
    ]:
        with pytest.raises(DataError, match=message):
            read_table(path, Reading(**settings), columns=WANTED)
    assert_people(read_table(path, Reading(sheet="Copy", footer_rows=1), columns=WANTED))


@pytest.mark.extras
def test_statas_value_labels_and_the_numbers_beneath_them(tmp_path):
    import pyreadstat

    frame = pd.DataFrame({"arm": [0, 1, 1], "event": [1, 2, 2], "none": [1, 1, 1], "age": [1, 2, 90]})
    labels = {
        "arm": {0: "MMR", 1: "MMRV"},
        "event": {1: "Yes", 2: "No"},
        "none": {1: "No"},
        "age": {90: "90+"},
    }
    pyreadstat.write_dta(frame, str(path := tmp_path / "a.dta"), variable_value_labels=labels)
    table = read_table(path)
    assert table.labels("arm")[1] == ("MMR", "MMRV")
    for true_value in ("MMRV", "1", None):
        assert table.flags("arm", true_value=true_value).tolist() == [False, True, True]
    assert "'MMRV' counts as yes" in table.notes[0]
    assert table.flags("event").tolist() == [True, False, False]
    assert not table.flags("none").any()
    assert table.numbers("age").tolist() == [1, 2, 90]


def test_rs_own_types():
    table = read_table(FILES / "people.rds")
    assert table.days("stamp", start=START).tolist() == [1, 11, 118]
    assert table.numbers("stay").tolist() == [7, 14, 21]
    assert table.labels("arm")[1] == ("A", "B")
    for column in ("gap", "group", "seen", "left"):
        with pytest.raises(DataError, match=f"row 2: column '{column}' has a missing value"):
            table.complete([column])
    with pytest.raises(DataError, match="holds no data frame"):
        read_table(FILES / "vector.rds")
    with pytest.raises(DataError, match="'people', 'spare'"):
        read_table(FILES / "two.RData", columns=WANTED)
    tibble = read_table(FILES / "two.RData", Reading(sheet="spare"), columns=WANTED)
    assert tibble.days("day", start=START).tolist() == [11, 118]
