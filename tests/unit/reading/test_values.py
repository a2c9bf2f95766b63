"""What cells mean: numbers, dates, yes and no, levels and missing values."""

import datetime
import re

import numpy as np
import pandas as pd
import pytest

from seqval import limits
from seqval.data.table import Table, natural_key
from seqval.errors import DataError
from seqval.plan.reading import Reading

START = datetime.date(2005, 9, 6)


def labels(table, column="x", **options):
    codes, levels = table.labels(column, **options)
    return [levels[code] for code in codes]


def refused(text):
    return pytest.raises(DataError, match=re.escape(text))


@pytest.mark.parametrize(
    ("cells", "delimiter", "settings", "expected"),
    [
        (["1.5", "-2", "+3e2", ".5", " 7 ", "−1"], ",", {}, [1.5, -2, 300, 0.5, 7, -1]),
        (["1,5", "1,234"], ";", {}, [1.5, 1.234]),
        (["1,5", "2"], ",", {}, [1.5, 2]),
        (["1.234", "5"], ",", {}, [1.234, 5]),
        (["1.234,5", "2.000"], ";", {}, [1234.5, 2000]),
        (["1,234.5", "2,000"], ",", {}, [1234.5, 2000]),
        (["1,234,567", "2,000"], ",", {}, [1234567, 2000]),
        (["1\u00a0234", "2'000"], ";", {}, [1234, 2000]),
        (["1,234"], ",", {"decimal": "."}, [1234]),
        (["1,234"], ",", {"decimal": ","}, [1.234]),
        (["1.234"], ";", {"decimal": ","}, [1234]),
    ],
)
def test_numbers(column, cells, delimiter, settings, expected):
    assert column(*cells, delimiter=delimiter, **settings).numbers("x").tolist() == expected


@pytest.mark.parametrize(
    ("cells", "delimiter"), [(["1,234"], ","), (["1,234"], ";"), (["1.234"], ";"), (["1.234", "0,5"], ",")]
)
def test_a_mark_that_may_separate_thousands_is_asked_about(column, cells, delimiter):
    with pytest.raises(DataError, match=r'line 2: .* ambiguous.*decimal = "\."'):
        column(*cells, delimiter=delimiter).numbers("x")


def test_another_column_settles_the_decimal_mark_only_where_that_is_safe(read):
    assert read("x;y\n1,234;0,5\n", ["x"]).numbers("x").tolist() == [1.234]
    with refused("ambiguous"):
        read('x,doses\n"1,234","1,2"\n', ["x"]).numbers("x")


@pytest.mark.parametrize(
    ("cell", "options", "message"),
    [
        ("12 days", {}, "is not a number ('12 days')"),
        ("inf", {}, "is not a number"),
        ("1_000", {}, "is not a number"),
        ("1e999", {}, "is not a finite number"),
        ("1,5", {}, "mixes decimal commas with decimal points"),
        ("-1", {"minimum": 0}, "is below 0 ('-1')"),
        ("9", {"maximum": 8}, "is above 8"),
        ("2.5", {"integer": True}, "is not a whole number"),
        ("1e30", {"integer": True}, "is too large"),
    ],
)
def test_bad_numbers_are_named(column, cell, options, message):
    with refused(f"data.csv, line 4: column 'x' {message}"):
        column("1.0", "2.0", cell).numbers("x", **options)


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d%b%Y", "%d%b%y", "%d-%b-%y", "%d %B %Y", "%B %d, %Y"),
        *("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%m/%d/%y", "%A, %B %d, %Y", "%d%b%Y:23:59:00"),
        *("%Y-%m-%dT23:59:00-08:00", "%Y-%m-%d 00:00:00.000", "%m/%d/%Y 11:59 PM"),
    ],
)
def test_dates(column, form):
    table = column(*((START + datetime.timedelta(days)).strftime(form) for days in (0, 10, 365)))
    assert table.is_date("x")
    assert table.days("x", start=START).tolist() == [1, 11, 366]


def test_an_ambiguous_date_is_asked_about(column):
    start = datetime.date(2006, 3, 1)
    with pytest.raises(DataError, match=r'03/04/2006.*date_order = "mdy".*date_order = "dmy"'):
        column("03/04/2006").days("x", start=start)
    assert column("03/04/2006", date_order="mdy").days("x", start=start).tolist() == [4]
    assert column("03/04/2006", date_order="dmy").days("x", start=start).tolist() == [34]
    assert column("03/03/2006").days("x", start=start).tolist() == [3]
    with refused('date_order = "ymd"'):
        column("21-09-16").days("x", start=start)


@pytest.mark.parametrize(
    ("last", "message"),
    [("30/02/2006", "is not a date"), ("17", "is not a date"), ("09/16/2005", "does not have the day first")],
)
def test_bad_dates_are_named(column, last, message):
    with refused(f"line 4: column 'x' {message}"):
        column("16/09/2005", "17/09/2005", last).days("x", start=START)


def test_days_are_numbers_as_they_are_and_dates_need_a_start(column):
    assert column("0", "17").days("x", start=START).tolist() == [0, 17]
    np.testing.assert_array_equal(
        column("06SEP2005", ".").days("x", start=START, allow_missing=True), [1, np.nan]
    )
    with refused("the numbers by which SAS, R or Excel store dates"):
        column("16685", "16695").days("x", start=START)
    with refused("start = 2005-09-06"):
        column("06SEP2005").days("x")


@pytest.mark.parametrize(
    ("no", "yes"), [("0", "1"), ("0.0", "1,0"), ("FALSE", "True"), ("N", "y"), ("No", "YES"), ("F", "T")]
)
def test_flags(column, no, yes):
    table = column(no, yes)
    for true_value in (None, "1", True, 1, yes):
        assert table.flags("x", true_value=true_value).tolist() == [False, True]
    for true_value in ("0", False, no):
        assert table.flags("x", true_value=true_value).tolist() == [True, False]


def test_two_labels_need_the_exposed_one_named(column):
    table = column("A", "B", " b")
    assert table.flags("x", true_value="A").tolist() == [True, False, False]
    assert table.flags("x", true_value="B").tolist() == [False, True, True]
    assert column("1", "2.0").flags("x", true_value="2").tolist() == [False, True]
    assert column("B").flags("x", true_value="A").tolist() == [False]
    with refused("name the exposed one as exposed_value"):
        table.flags("x")
    with refused("but not the exposed_value 'C'"):
        table.flags("x", true_value="C")
    with refused("line 5: column 'x' is a third label beside 'A' and 'B' ('C')"):
        column("A", "B", "B", "C").flags("x", true_value="A")
    with refused("line 3: column 'x' is not 0/1"):
        column("1", "2").flags("x")


def test_levels_keep_their_text_and_sort_naturally(column):
    table = column("15", "04", "2", "None", "4", "250.0", "250.00")
    assert table.labels("x")[1] == ("2", "04", "4", "15", "250.0", "250.00", "None")
    assert "'04', '4' are the same number" in table.notes[0]
    assert labels(column("1.0", "2.0")) == ["1", "2"]
    assert sorted(["s10", "s9", "-1", "-2", "0.25", "0.5"], key=natural_key) == [
        "-2",
        "-1",
        "0.25",
        "0.5",
        "s9",
        "s10",
    ]


def test_levels_that_differ_in_case_or_spaces_are_merged_and_noted(column):
    cells = ["New York", "new  york", " New York ", "Zu\u0308rich", "Zürich"]
    table = column(*cells)
    assert labels(table) == ["New York"] * 3 + ["Zürich"] * 2
    assert len(table.notes) == 1 and "'new  york' counted as 'New York'" in table.notes[0]
    assert len(column(*cells, case_sensitive=True).labels("x")[1]) == 3
    assert labels(column("aB", "Ab"), identifiers=True) == ["aB", "Ab"]


def test_near_spellings_are_kept_and_noted(column):
    table = column("Zürich", "Zurich.", "<65", ">65", "12\u00a0months", "N/A", "Total")
    assert set(table.labels("x")[1]) == {"Zürich", "Zurich.", "<65", ">65", "12 months", "N/A", "Total"}
    near, like_missing, total = table.notes
    assert "they count twice" in total
    assert "'Zurich.', 'Zürich' differ only in accents or punctuation" in near
    assert "'N/A' is kept as a level" in like_missing


def test_the_files_of_one_look_share_their_spellings(column):
    first, second = Table.together([column("F", "F", "04"), column("f", "4")])
    assert labels(first) == ["F", "F", "04"]
    assert labels(second.complete(["x"])) == ["F", "4"]
    assert "'f' counted as 'F'" in second.notes[0] and "'04', '4' are the same number" in second.notes[1]


@pytest.mark.parametrize("count", [limits.MAX_LEVELS + 1, 50_000])
def test_an_id_is_not_a_confounder(count):
    table = Table.from_frame(pd.DataFrame({"x": np.arange(count)}))
    with refused(f"has {count:,} levels, and the limit is {limits.MAX_LEVELS}"):
        table.labels("x")
    assert table.labels("x", identifiers=True)[0].tolist() == list(range(count))


GAPS = "day,region\n1,EU\n\n2,NA\n.,EU\n4,\n"


def test_a_missing_value_stops_with_its_lines_named(read):
    with pytest.raises(DataError, match=r"lines 4, 6: column 'region' has a missing.*'NA' is a real level"):
        read(GAPS).complete(["region"], categorical=["region"])
    with refused("line 5: column 'day' has a missing value"):
        read(GAPS, missing="level").complete(["day"], categorical=["region"])


def test_dropped_rows_are_counted_and_the_rest_keep_their_lines(read):
    table = read(GAPS + "x,EU\n", missing="drop").complete(["day", "region"])
    assert table.notes == (
        "data.csv: 3 of 5 rows were left out for missing values "
        "(1 in 'day', written '.'; 2 in 'region', written 'NA').",
    )
    assert table.labels("region")[1] == ("EU",)
    with refused("line 7: column 'day' is not a number"):
        table.numbers("day")
    with refused("every row has a missing value"):
        read("a,b\n1,\n", missing="drop").complete(["b"])


def test_missing_as_a_level_and_the_plans_own_markers(read, column):
    table = read(GAPS, missing="level").complete([], categorical=["region"])
    assert labels(table, "region") == ["EU", "(missing)", "EU", "(missing)"]
    assert "2 of 4 rows, written 'NA'" in table.notes[0]
    assert labels(column("NA", "EU", missing_markers=[])) == ["NA", "EU"]
    frame = Table.from_frame(pd.DataFrame({"x": [1, -99]}), Reading(missing_markers=[-99]))
    for table in (frame, column("1", "-99.0", missing_markers=["-99"])):
        np.testing.assert_array_equal(table.numbers("x", allow_missing=True), [1, np.nan])


def test_columns_are_found_in_any_case_and_a_near_one_is_suggested(read):
    table = read(" Follow Up ,SEX,a,a,Site,site\n1,F,2,3,4,5\n")
    assert table.numbers("follow_up").tolist() == [1]
    assert table.numbers("site").tolist() == [5]
    assert table.has("sex") and not table.has("age")
    with refused("no column 'folow_up'. Did you mean 'Follow Up'? Its columns are 'Follow Up', 'SEX'"):
        table.numbers("folow_up")
    with refused("has the column 'a' more than once (columns 3, 4)"):
        table.numbers("a")


@pytest.mark.parametrize(
    "dtype", ["int8", "uint64", "float32", "Int64", "Float64", "category", "str", object]
)
def test_a_frames_types_do_not_matter(dtype):
    frame = pd.DataFrame({"x": [1, 0, 1]}, index=[7, 7, 2]).astype(dtype)
    before = frame.copy()
    table = Table.from_frame(frame).complete(["x"])
    assert labels(table) == ["1", "0", "1"]
    assert table.flags("x").tolist() == [True, False, True]
    assert table.numbers("x", integer=True).tolist() == [1, 0, 1]
    table.numbers("x")[:] = 9
    assert table.numbers("x").tolist() == [1, 0, 1]
    pd.testing.assert_frame_equal(frame, before)


def test_frames_with_mixed_cells_times_long_ids_and_a_named_index():
    times = pd.to_datetime(["2005-09-06 23:30", "2005-09-07 00:10", "2005-09-08 12:00"])
    frame = pd.DataFrame(
        {
            "x": [1, 1.0, "1"],
            "zoned": times.tz_localize("America/Los_Angeles"),
            "dates": times.date,
            "compact": [20050906, 20050907, 20050908],
            "stay": pd.to_timedelta([1, 2, 3], unit="D"),
            "id": [2**60, 2**60 + 1, 1],
            "seen": pd.array([True, None, False]),
            "lists": [[1], [2], [3]],
        },
        index=pd.Index(["p", "q", "r"], name="person"),
    )
    table = Table.from_frame(frame)
    assert labels(table) == ["1"] * 3
    assert labels(table, "person") == ["p", "q", "r"]
    assert len(table.labels("id", identifiers=True)[1]) == 3
    for name in ("zoned", "dates", "compact", "stay"):
        assert table.days(name, start=START).tolist() == [1, 2, 3]
    with refused("index label q: column 'seen' has a missing value"):
        table.flags("seen")
    with refused("holds lists"):
        table.labels("lists")


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int64", "uint64", "Int64", "float64"])
@pytest.mark.parametrize("top", [127, 128, 255])
def test_whole_numbers_mean_the_same_however_narrow(dtype, top):
    top = min(top, 127) if dtype == "int8" else top
    frame = pd.DataFrame({"x": pd.array([top, 0, 99, top], dtype=dtype)})
    table = Table.from_frame(frame, Reading(missing="drop", missing_markers=["99", "-1", "256"])).complete(
        ["x"]
    )
    assert labels(table) == [str(top), "0", str(top)]
    assert (table.numbers("x") * 2).tolist() == (table.days("x") * 2).tolist() == [2 * top, 0, 2 * top]
    assert table.numbers("x", integer=True).dtype == np.int64
    assert table.flags("x", true_value=top).tolist() == [True, False, True]
