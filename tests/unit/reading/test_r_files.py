"""R files hold what R says they hold, whatever else is in them. `files/odd.R` writes both."""

import csv
import gzip
import random
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest

from seqval.data.reading import read_table
from seqval.data.values.column import as_texts
from seqval.errors import DataError

FILES = Path(__file__).parent / "files"


@pytest.fixture(autouse=True)
def in_new_york(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("The local time zone cannot be set.")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "America/New_York")
        time.tzset()
        yield
    time.tzset()


def assert_as_r_says(path):
    with (path.parent / "odd.csv").open(encoding="utf-8", newline="") as file:
        said = {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}
    table = read_table(path, columns=said)
    for name, cells in said.items():
        column = as_texts(table._column(name))
        assert [column.texts[code] for code in column.codes] == cells, (path.name, name)
    assert not table.notes


@pytest.mark.parametrize("name", ["odd.rds", "odd-ascii.rds", "odd.RData"])
def test_odd_columns_and_neighbours(name):
    assert_as_r_says(FILES / name)


@pytest.mark.r
def test_long_vectors_in_every_way_of_saving(tmp_path):
    subprocess.run(["Rscript", FILES / "odd.R", "1100"], cwd=tmp_path, check=True)
    paths = [path for path in tmp_path.iterdir() if path.suffix != ".csv"]
    assert len(paths) == 10
    for path in paths:
        assert_as_r_says(path)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        *((name, "holds lists or other objects") for name in ("matrix", "list", "nested", "raw", "complex")),
        ("mars", "has the time zone 'Mars/Olympus'"),
        ("month", r"counts months \(class yearmon\), not days"),
        ("stata_month", r"counts months \(format %tm\), not days"),
    ],
)
def test_a_column_that_is_harmless_unused_is_refused_when_used(column, message):
    with pytest.raises(DataError, match=f"odd.rds: column '{column}' {message}"):
        read_table(FILES / "odd.rds", columns=[column])
    assert not read_table(FILES / "odd.rds").has(column)


def test_months_may_be_levels():
    table = read_table(FILES / "odd.rds", columns=["month"], categorical=["month"])
    assert table.labels("month")[1] == ("2021.25",)


def test_a_wrong_checksum_is_noticed(tmp_path):
    raw = bytearray((FILES / "odd.rds").read_bytes())
    raw[-6] ^= 1
    (path := tmp_path / "a.rds").write_bytes(raw)
    with pytest.raises(DataError, match="damaged"):
        read_table(path)


def test_damage_gives_nothing_worse_than_a_message(tmp_path):
    whole, chance, path = gzip.decompress((FILES / "odd.rds").read_bytes()), random.Random(1), tmp_path / "a"
    for _ in range(100):
        at = chance.randrange(len(whole))
        path.write_bytes(whole[:at])
        with pytest.raises(DataError):
            read_table(path)
        path.write_bytes(whole[:at] + chance.randbytes(1) + whole[at + 1 :])
        with suppress(DataError):
            read_table(path)
