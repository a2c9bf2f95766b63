"""CSV and its kin, as people and programs save them."""

import bz2
import csv
import gzip
import hashlib
import io
import os
import re
import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqval import limits
from seqval.data.reading import gather, read_table, records
from seqval.data.reading.file import DataFile
from seqval.data.table import write_csv
from seqval.errors import DataError
from seqval.plan.reading import Reading

WANTED = ["site", "bmi", "event"]
CLEAN = "site,bmi,event\n04,20.5,0\nZürich,31,1\n"
FORMS = {
    "clean": CLEAN,
    "no last newline": CLEAN.rstrip(),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{
        repr(end): CLEAN.replace("\n", end)
        for end in ("\r\n", "\r", "\r\r\n", "\n\n", "\n,,\n", ",\n", " \n")
    },
    **{repr(mark): CLEAN.replace(",", mark) for mark in (";", "\t", "|", ", ", " , ", "  ")},
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "title": 'Events by site, "final" (draft)\nsite,,\n\n' + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "end-of-file mark": CLEAN + "\x1a",
    "headers": CLEAN.replace("site,bmi,event", " SITE , Bmi,Event\u00a0"),
    "last comma in the header": CLEAN.replace("event", "event,"),
    "last comma in the rows": "site,bmi,event\n04,20.5,0,\nZürich,31,1,\n",
    "write.csv": '"","site","bmi","event"\n"1","04",20.5,FALSE\n"2","Zürich",31,TRUE\n',
    "write.table": '"site" "bmi" "event"\n"1" "04" 20.5 FALSE\n"2" "Zürich" 31 TRUE\n',
    "write.table with tabs": "site\tbmi\tevent\n1\t04\t20.5\t0\n2\tZürich\t31\t1\n",
    "formula for zeros": CLEAN.replace("04", '="04"'),
    "notes": 'site,"a\nnote",bmi,event\n04,"one, ""two""\n\nthree",20.5,0\nZürich,5\'10",31,1\n',
}


def texts(table, column):
    codes, levels = table.labels(column, identifiers=True)
    return [levels[code] for code in codes]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(records, "FIRST_BLOCK", 40)
    monkeypatch.setattr(records, "BLOCK", 40)
    monkeypatch.setattr(gather, "MANY", 5)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_values(read, form):
    table = read(FORMS[form], WANTED)
    assert table.labels("site")[1] == ("04", "Zürich")
    assert table.numbers("bmi").tolist() == [20.5, 31]
    assert table.flags("event").tolist() == [False, True]
    assert bool(table.notes) == (form == "cp1252")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "data.csv is empty."),
        ("\n \n", "data.csv is empty"),
        ("site,bmi,event\n,,\n", "has a header but no rows"),
        (bytes(range(256)), "is not text"),
        ("%PDF-1.4", "is a PDF file"),
        ("<html><table>", "is a web page"),
        ("site:bmi:event\n1:2:0\n", "set delimiter or header_row"),
        (gzip.compress(CLEAN.encode() * 99, mtime=0)[:-12], "is damaged or cut short"),
        (CLEAN.encode("utf-16")[:-1], "the text is not utf-16"),
        (CLEAN.encode("utf-8-sig") + b"\xe9,1,1\n", "line 4: the text is not utf-8"),
        (CLEAN + "04,1,0\n" * 999 + "\0\0\0", "line 1003: the text holds zero bytes"),
        (CLEAN + "04,2", "line 4: the row has 2 fields, where 3 are expected"),
        (CLEAN + "04,20,5,1\n04,1,1\n", "line 4: the row has 4 fields"),
        ("site,bmi,event\n04,20,5,0\n15,31,5,1\n", "lines 2, 3: the row has 4 fields"),
        (CLEAN + "\n(2 rows affected)\nDone\n", "set footer_rows = 2"),
        (CLEAN + "Total,51.5,1\n", "line 4: the last row holds totals"),
        (CLEAN + '"04,1,1\n04,1,1\n', "line 4: a quotation mark"),
        (CLEAN + '"04,1,1\n04,1,1\n"04,1,1\n', "line 4: a quotation mark"),
        ("site,bmi,event\n" + "04,1,0,\n" * 300 + "04,1,0,1\n", "line 302: a value stands past"),
        (CLEAN + CLEAN, "line 4: column 'bmi' is not a number ('bmi'). This row repeats the header"),
        ('site,bmi,event\n"a\nb",1,0\n\nc,x,0\n', "line 5: column 'bmi'"),
        ("id,site,bmi,event\n1,04,2,0\n2,,,\n", "line 3: column 'bmi' has a missing value"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_faults_are_named(read, content, message):
    with pytest.raises(DataError, match=re.escape(message)):
        read(content, WANTED).numbers("bmi")


def test_settings_settle_what_the_file_cannot(read, small_blocks):
    content = (
        "site:bmi:event\nold:0:0\nsite:bmi:event\n" + "04:7:1\n" * 20 + "Total:140:20\n\nExported today\n\n"
    )
    table = read(content, WANTED, delimiter=":", header_row=3, footer_rows=2)
    assert table.numbers("bmi").tolist() == [7] * 20


def test_a_code_page_is_noted_or_asked_for(read):
    western = read(CLEAN.encode("cp1252"))
    western.labels("site")
    assert "read as cp1252, which gives 'Zürich'" in western.notes[0]
    cyrillic = CLEAN.replace("Zürich", "Привет")
    for content in (cyrillic.encode("cp1251"), CLEAN.encode() + "Zürich,1,1".encode("cp1252")):
        with pytest.raises(DataError, match=r"line 3: .*Set encoding under \[data\]"):
            read(content).labels("site")
    for encoding in ("cp1251", "utf-8", "utf-16"):
        assert read(cyrillic.encode(encoding), encoding="cp1251").labels("site")[1] == ("04", "Привет")


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(DataError, match="is a folder"):
        read_table(tmp_path)
    with pytest.raises(DataError, match=r"absent\.csv cannot be read"):
        read_table(tmp_path / "absent.csv")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read_and_hashed(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[CLEAN.encode()], daemon=True).start()
    table = read_table(pipe)
    assert (len(table), table.sha256) == (2, hashlib.sha256(CLEAN.encode()).hexdigest())


def test_a_file_that_is_still_being_written_is_refused(tmp_path):
    (path := tmp_path / "data.csv").write_bytes(b"a\n1\n")
    file = DataFile(path)
    path.write_bytes(b"a\n1\n2\n")
    with pytest.raises(DataError, match="changed while it was read"):
        file.check_unchanged()


def test_an_id_among_the_categorical_columns_is_refused_before_the_rest_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "FIRST_BLOCK", 50_000)
    (path := tmp_path / "a.csv").write_text(
        "id,x\n" + "".join(f"p{i},1\n" for i in range(9_000)) + "ragged\n"
    )
    with pytest.raises(DataError, match="column 'id' has more than 2,000 levels"):
        read_table(path, categorical=["ID"])


def test_the_limit_on_rows(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    assert len(read(CLEAN)) == 2
    with pytest.raises(DataError, match="more than 2 rows"):
        read(CLEAN + "04,1,1\n")


@pytest.mark.parametrize("mark", ".,")
def test_a_column_of_many_numbers_is_held_as_floats(read, small_blocks, mark):
    cells = [f"{i}{mark}25" for i in range(40)] + ["NA", "", f"1 000{mark}5"] + [f"7{mark}5", "."] * 9
    content = "id;x\n" + "".join(f"{i};{cell}\n" for i, cell in enumerate(cells))
    table = read(content)
    assert isinstance(table._column("x"), np.ndarray)
    expected = [*(np.arange(40) + 0.25), np.nan, np.nan, 1000.5, *[7.5, np.nan] * 9]
    np.testing.assert_array_equal(table.numbers("x", allow_missing=True), expected)
    with pytest.raises(DataError, match="line 63: column 'x' is not a number"):
        read(content + "99;high\n").numbers("x", allow_missing=True)


def test_a_block_of_words_among_many_numbers_is_not_read_as_ones(read, small_blocks, monkeypatch):
    monkeypatch.setattr(records, "BLOCK", 1)
    content = "id,x\n" + "".join(f"{i},{i}.5\n" for i in range(20))
    assert read(content + "20,1\n").numbers("x")[-1] == 1
    with pytest.raises(DataError, match="line 22: column 'x' is not a number"):
        read(content + "20,TRUE\n").numbers("x")


@pytest.mark.parametrize("late", ["007", "A7", "12345678901234567891"])
def test_ids_that_start_as_numbers_keep_their_text(read, small_blocks, late):
    ids = [*map(str, range(60)), late, "61"]
    assert texts(read("id,x\n" + "".join(f"{i},0\n" for i in ids)), "id") == ids


CELL = st.text('ab,;" \né', max_size=4).map(lambda text: f"x{text}x")


@given(
    rows=st.lists(st.tuples(CELL, CELL, st.integers(0, 2)), min_size=1, max_size=12),
    size=st.integers(1, 60),
    delimiter=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_comes_back_with_its_lines(
    tmp_path_factory, rows, size, delimiter, quoting
):
    out, lines = io.StringIO(), []
    writer = csv.writer(out, delimiter=delimiter, quoting=quoting)
    writer.writerow(["a", "b", *"cdefghijkl"])
    for a, b, gap in rows:
        lines.append(out.getvalue().count("\n") + 1)
        writer.writerows([[a, b, *"0" * 10], *[[]] * gap])
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_bytes(out.getvalue().encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(records, "FIRST_BLOCK", size)
        patch.setattr(records, "BLOCK", size)
        table = read_table(path, Reading(), columns=["a", "b"])
    assert list(zip(texts(table, "a"), texts(table, "b"), strict=True)) == [row[:2] for row in rows]
    assert table._rows.tolist() == lines


def test_a_label_that_starts_with_an_equals_sign_stays_text_in_a_spreadsheet(tmp_path):
    labels = ["=1+1", "+x", "-x", "@x", "'=x", "-3", "Dvořák", "x\r=1"]
    frame = pd.DataFrame({"=name": pd.Categorical(labels), "value": -1.5})
    write_csv(frame, path := tmp_path / "out.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        names, values = zip(*csv.reader(file), strict=True)
    assert names == ("'=name", "'=1+1", "'+x", "'-x", "'@x", "''=x", "-3", "Dvořák", "x\n=1")
    assert set(values[1:]) == {"-1.5"}
    assert texts(read_table(path), "=name")[:-1] == labels[:-1]
    assert frame["=name"].tolist() == labels
