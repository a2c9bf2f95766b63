"""The installed files against the wheel's hashes, and transcribed listings against the recorded ones."""

import json
import os
from pathlib import Path

import pytest

from seqval.report.pdf import render
from seqval.validation import bridge, environment, installation, listing_cases, published
from seqval.validation.document import validation_document
from tests.catalogues import check, run
from tests.pdf import text_of

ABC = (
    "sha256=ungWv48Bz-pBQUDeXa4iI7ADYaOWF3qctBD_YfIAFa0"  # FIPS 180-2's hash of "abc", as a RECORD writes it
)


@pytest.fixture
def package(tmp_path, monkeypatch):
    """An installed package of three files, as pip leaves it."""
    names = ["seqval/a.py", "seqval/b.py", "seqval/_bundled/c.R"]
    for name in (*names, "seqval/__pycache__/a.pyc", "seqval/.DS_Store"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("abc")
    rows = [f"{name},{ABC},3" for name in (*names, "../../bin/seqval")] + ["seqval/__pycache__/a.pyc,,"]
    (tmp_path / "seqval-1.0.dist-info").mkdir()
    (tmp_path / "seqval-1.0.dist-info" / "RECORD").write_text("\n".join(rows))
    compare = installation.compare
    monkeypatch.setattr(installation, "compare", lambda running: compare(tmp_path / "seqval"))
    monkeypatch.setattr(bridge, "r_problem", lambda: "Install R.")
    return tmp_path / "seqval"


def test_an_untouched_installation_passes(package):
    validation = run(check())
    assert validation.verdict == "passed"
    assert "All 3 match the wheel's hashes." in text_of(render(validation_document(validation)))


def test_a_changed_missing_or_added_file_fails_and_is_named(package):
    (package / "_bundled" / "c.R").write_text("abd")
    (package / "b.py").rename(package / "d.py")
    validation = run(check())
    assert validation.verdict == "failed"
    text = text_of(render(validation_document(validation)))
    for part in ("seqval/_bundled/c.R differs", "seqval/b.py is missing", "seqval/d.py is not in the wheel"):
        assert f"The installed file {part}" in text
    assert "a.py" not in text


def test_without_the_wheels_hashes_it_says_so(package):
    (package.parent / "seqval-1.0.dist-info" / "RECORD").unlink()
    validation = run(check())
    assert validation.verdict == "passed"
    assert "Installed files Not compared" in text_of(render(validation_document(validation)))


CODE = "f <- function(x, n = 2) x[, 1]^n + 0.5\ng <- function() paste('a', NULL)\n"


@pytest.mark.r
@pytest.mark.parametrize(
    ("copy", "said"),
    [
        ('# Notes\ng<-function()\n  paste("a",NULL) # more\nf = function(x,n=2.0) x[,1] ^ n+.5', None),
        (CODE.replace("0.5", "0.05"), "differs from the recorded listing in f."),
        (CODE.replace("n = 2", "n = 3"), "differs from the recorded listing in f."),
        (CODE.replace("[, 1]", "[1, ]"), "differs from the recorded listing in f."),
        (CODE.replace("'a'", "a"), "differs from the recorded listing in g."),
        (CODE.replace("^n", "^l").replace("NULL", "NA"), "differs from the recorded listing in f and g."),
        (CODE.splitlines()[0], "lacks the recorded listing's g."),
        ("", "lacks the recorded listing's f and g."),
        (CODE + "stop('never run')", "has more than the recorded listing: a statement at line 3."),
        (CODE.replace("NULL)", "NULL))"), "does not parse. R stopped: gsee.R:2:"),
    ],
)
def test_a_transcription_is_compared_function_by_function(tmp_path, monkeypatch, copy, said):
    listing = tmp_path / "gsee.R"
    listing.write_text(CODE)
    (tmp_path / "functions.json").write_text(json.dumps({"gsee.R": published.function_hashes(listing)}))
    monkeypatch.setattr(published, "RECORDED_FUNCTIONS", tmp_path / "functions.json")
    listing.write_text(copy)
    validation = run(check(), published_code=tmp_path)
    assert validation.verdict == "passed"
    assert [text.startswith(f"gsee.R {said}") for text in validation.deviations] == ([True] if said else [])


@pytest.mark.r
def test_the_recorded_hashes_are_those_of_the_recorded_listings():
    folder = Path(os.environ.get("SEQVAL_PUBLISHED_CODE", "absent"))
    if not folder.is_dir() or published.hashes(folder) != listing_cases.recorded()["sha256"]:
        pytest.skip("Not run: SEQVAL_PUBLISHED_CODE does not name the very files that were recorded.")
    assert [published.transcription(folder / name) for name in environment.LISTINGS] == [[], []]
