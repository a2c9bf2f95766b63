"""What a programme must do beyond its validation checks: crashes, the protocols' rules, signatures and its examples."""

import json
from pathlib import Path

import pandas as pd
import pytest

from seqval import PlanError, Programme, Study
from seqval.programme import reading
from seqval.programme.record import Record
from seqval.programme.series import Series
from seqval.validation.checks._guards.commands import command
from seqval.validation.model import Context
from seqval.validation.programme import ProgrammeChecks
from seqval.validation.running import Status, run_check
from tests.cli.test_docs import blocks
from tests.pdf import text_of

PLAN = """format = 2
method = "poisson"
programme.alpha = "each"
looks.max_n = 40
columns = { look = "week", events = "{outcome}", expected = "e" }
[[series]]
outcomes = ["a", "b"]
"""


@pytest.fixture
def programme(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p").mkdir()
    Path("p/plan.toml").write_text(PLAN)
    Path("d.csv").write_text("week,e,a,b\n1,12,0,12\n2,12,12,12\n3,12,12,12\n")
    return Programme("p")


def looks(summary):
    return [one.looks for one in summary.series]


def interrupt(*arguments, **named):
    raise KeyboardInterrupt


def test_a_file_is_read_once(programme, monkeypatch):
    calls, right = [], reading.read_table
    monkeypatch.setattr(reading, "read_table", lambda *a, **k: calls.append(a[0]) or right(*a, **k))
    assert looks(programme.look("d.csv", through=2, reports=False)) == [2, 2]
    assert calls == ["d.csv"]


def test_the_plan_is_free_until_a_series_has_a_look(programme):
    programme.plan_file.write_text(PLAN.replace('"a", "b"', '"y", "z"'))
    assert set(programme.look("d.csv").faults) == {"y", "z"}
    programme.plan_file.write_text(PLAN)
    assert looks(programme.look("d.csv", reports=False)) == [1, 1]
    assert sorted(path.name for path in Path("p/series").iterdir()) == ["a", "b"]
    assert programme.verify().problems == ()


def test_a_look_that_is_interrupted_is_finished_by_a_rerun(programme):
    programme.look("d.csv", reports=False)
    with pytest.raises(KeyboardInterrupt):
        programme.look("d.csv", reports=False, progress=interrupt)
    assert looks(programme.status().summary) == [2, 1]
    assert looks(programme.look("d.csv", reports=False)) == [2, 2]


@pytest.mark.parametrize("days", ["", "looks.days = [7, 14, 21]"])
def test_a_summary_that_was_not_written_spends_no_look(programme, monkeypatch, days):
    programme.plan_file.write_text(PLAN + days)
    programme.look("d.csv", reports=False)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Record, "append", interrupt)
        programme.look("d.csv", reports=False)
    summary = programme.look("d.csv", reports=False)
    assert (summary.look, looks(summary), summary.folder.name) == (2, [2, 2], "02")


def test_an_interrupted_amendment_is_finished_by_the_next_look(programme, monkeypatch):
    programme.look("d.csv", reports=False)
    programme.plan_file.write_text(PLAN.replace("40", "50"))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Series, "amend", interrupt)
        programme.amend("Faster uptake", reports=False)
    summary = programme.look("d.csv", reports=False)
    assert [[note.reason for note in one.amendments] for one in summary.series] == [["Faster uptake"]] * 2
    assert programme.verify().problems == ()


def test_a_defect_in_one_series_is_its_own(programme, monkeypatch):
    right = Series.look
    monkeypatch.setattr(Series, "look", lambda self, **k: 1 / 0 if self.name == "a" else right(self, **k))
    summary = programme.look("d.csv", reports=False)
    assert looks(summary) == [0, 1] and "ZeroDivisionError" in summary["a"].fault


def test_a_series_cannot_be_amended_behind_its_programme(programme):
    programme.look("d.csv", reports=False)
    own = Path("p/series/a/plan.toml")
    own.write_text(own.read_text().replace("max_n = 40", "max_n = 50"))
    with pytest.raises(PlanError, match="A series takes its plan from the programme"):
        Study(own.parent).amend("Larger")
    own.unlink()
    assert programme.look("d.csv", reports=False).faults == {}
    assert programme.verify().problems == ()


def test_a_lower_risk_and_an_attained_alpha(programme):
    rules = '[override.a]\nboundary.sides = 2\n[override.b]\nboundary.p_threshold = 0.011\nunset = ["looks.max_n"]'
    programme.plan_file.write_text(PLAN + rules)
    found = json.loads(command("look", "p", "d.csv", "--json").out)
    assert [one["signal_side"] for one in found["series"]] == ["lower", None]
    summary, text = programme.summaries()[-1], text_of("p/summaries/01/summary.pdf")
    assert summary.family.bound is None and summary["a"].level == 0.95
    for words in (
        "A lower risk: “a”",
        "Signals of a lower risk",
        "Not limited",
        "Among the other 1 alone, it is at most 0.0500",
    ):
        assert words in text
    assert "A raised risk" not in text
    assert "the chance of any false signal is not limited" in text_of("p/series/b/looks/01/report.pdf")
    assert pd.read_csv("p/summaries/01/summary.csv")["alpha"].isna().tolist() == [False, True]
    checks = [
        check
        for check in ProgrammeChecks(Path("p"), ()).checks
        if check.id in ("STUDY-P1", "STUDY-P2", "STUDY-P3")
    ]
    assert [run_check(check, Context()).status for check in checks] == [Status.PASSED] * 3


@pytest.mark.extras
def test_signatures(programme):
    from seqval.validation.checks._guards.signers import holder

    programme.plan_file.write_text("sharing.mask = 10\n" + PLAN)
    programme.look("d.csv")
    key = holder("one")
    for target in (["p"], ["p", "--releasable"], ["p", "--series", "a"], ["p/series/b"]):
        assert command("sign", *target, *key.options, "--meaning", "approved").code == 0
    assert "Verified 4 signatures" in command("verify", "p", "--trust", key.pem).out
    copy = Path("p/signatures/summary-01-full.pdf")
    copy.write_bytes(copy.read_bytes().replace(b"look 1", b"look 2"))
    assert command("verify", "p", "--trust", key.pem).code == 1


def test_the_manual_s_plan_has_its_nine_series(programme):
    programme.plan_file.write_text(blocks("programmes.md", "toml")[0])
    plan = programme.plan
    assert len(plan.check()) == 9
    one = plan.series["syncope, product B, dose 2"].plan
    assert (one.alpha, one.boundary.min_events, one.columns.expected) == (0.003846, 3, "syncope_expected")
    assert one.columns.keep == {"product": ("B",), "dose": ("2",)}
