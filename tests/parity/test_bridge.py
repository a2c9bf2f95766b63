import gc
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from seqval.validation import bridge, environment
from seqval.validation.model import Context

pytestmark = pytest.mark.r


def echo(value):
    return bridge.call("base::identity", value)


@pytest.fixture
def source(tmp_path):
    def load(code, **options):
        path = tmp_path / "a 'quoted' näme.R"
        path.write_text(code, encoding="utf-8")
        return bridge.load(path, **options)

    return load


def test_missing_integers_and_factors_come_back_unchanged(source):
    frame = pd.DataFrame(
        {
            "count": pd.array([1, None, 3]),
            "level": pd.Categorical(["B", None, "A"], categories=["B", "A"]),
            "flag": pd.array([True, None, False]),
            "text": ["Dvořák", None, "NA"],
            "real": [0.1, np.nan, np.inf],
        }
    )
    pd.testing.assert_frame_equal(echo(frame), frame)
    seen = source(
        "f <- function(d) c(identical(d$count, c(1L, NA, 3L)), identical(d$flag, c(TRUE, NA, FALSE)),"
        "identical(d$level, factor(c('B', NA, 'A'), c('B', 'A'))), identical(is.na(d$text), is.na(d$flag)),"
        "nrow(d) == 3)"
    ).call("f", frame)
    assert seen.tolist() == [True] * 5


@pytest.mark.parametrize(
    "value", [None, True, 3, 2**40, 0.1, "α ≤ 0.05", {"a": 1, "b": {"c": None}}, ["a", "b"]]
)
def test_plain_values_come_back(value):
    assert echo(value) == value


@pytest.mark.parametrize("dtype", [bool, np.int8, np.int64, float])
def test_a_matrix_keeps_its_rows_and_columns(dtype):
    matrix = np.array([[1, 0, 1], [0, 0, 1]], dtype)
    assert bridge.call("base::rowSums", matrix).tolist() == [2, 1]
    np.testing.assert_array_equal(echo(matrix), matrix)


def test_empty_and_single_rows_stay_frames():
    for rows in (0, 1):
        frame = pd.DataFrame({"a": np.arange(rows), "b": np.ones(rows)})
        pd.testing.assert_frame_equal(echo(frame), frame)


def test_a_single_value_is_a_scalar_unless_marked(source):
    assert echo([2.5]) == 2.5
    assert source("f <- function() I(2.5)").call("f").tolist() == [2.5]


def test_text_is_data():
    text = '"); stop("parsed"); ("`\\'
    assert echo(text) == text
    assert list(echo(pd.DataFrame({text: [1]}))) == [text]


def test_files_share_nothing_with_each_other_or_the_global_environment(source):
    first = source("value <- 1; f <- function() value; plant <- function() assign('stray', 1, globalenv())")
    second = source("value <- 2; f <- function() value; sees <- function() exists('stray')")
    assert (first.call("f"), second.call("f")) == (1, 2)
    assert source("f <- function() ls(globalenv())").call("f") == []
    first.call("plant")
    try:
        assert second.call("sees") is False
    finally:
        source("f <- function() rm('stray', envir = globalenv())").call("f")


def test_imports_and_packages(source):
    assert source("f <- function() ginv(matrix(4))[1]", imports={"ginv": "MASS::ginv"}).call("f") == 0.25
    assert bridge.package_version("stats")[0].isdigit()
    assert bridge.package_version("noSuchPackage") is None


def test_errors_carry_rs_message_and_printing_is_dropped(source, capfd):
    code = source("f <- function() { print(1); warning('w'); stop('no such thing') }")
    with pytest.raises(bridge.RError, match="no such thing"):
        code.call("f")
    with pytest.raises(bridge.RError, match="absent"):
        code.call("absent")
    assert capfd.readouterr() == ("", "")


def test_an_rpy2_that_does_not_fit_is_named_with_both_versions_and_the_remedy(tmp_path):
    (tmp_path / "rpy2").mkdir()
    (tmp_path / "rpy2" / "__init__.py").write_text("raise AttributeError('symbol R_getVar not found')")
    script = "from seqval.validation.bridge import r_problem; print(r_problem())"
    variables = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    said = subprocess.run(
        [sys.executable, "-c", script], env=variables, capture_output=True, text=True
    ).stdout
    version = bridge.package_version("base")
    for part in (
        "rpy2 3.",
        f"R version {version}",
        "R_getVar",
        "rpy2 3.5.17 works with R 4.2",
        "pip install",
    ):
        assert part in said


def test_many_results_do_not_wear_down_the_references_to_none():
    """Python 3.11 aborts when they run out. Later versions do not count them."""
    vectors = {str(number): np.arange(3.0) for number in range(2_000)}
    echo(vectors)
    gc.collect()
    before = sys.getrefcount(None)
    echo(vectors)
    gc.collect()
    assert before - sys.getrefcount(None) < len(vectors) / 2


def test_an_r_outside_the_supported_versions_is_a_deviation(monkeypatch):
    for version, supported in (("4.1.3", False), ("4.2.0", True), ("4.6.1", True), ("4.10.0", False)):
        monkeypatch.setattr(bridge, "package_version", lambda name, version=version: version)
        departures = environment.describe([], Context())["departures"]
        assert ["not among the supported" in departure for departure in departures] == (
            [] if supported else [True]
        )


def test_starting_r_leaves_the_library_path_of_later_processes_alone():
    script = """
import subprocess
from seqval.validation import bridge
bridge.package_version("MASS")
subprocess.run("echo path=$LD_LIBRARY_PATH", shell=True)
"""
    variables = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"}
    said = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True, text=True)
    assert said.stdout == "path=\n", said.stderr
