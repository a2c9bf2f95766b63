"""`seqval validate --study`."""

import pandas as pd
import pytest

from seqval.boundaries import permutation
from seqval.errors import StudyError
from seqval.estimators.score import Score
from seqval.report.pdf import render
from seqval.study.ledger import Study
from seqval.validation import stored_look
from seqval.validation.catalogue import Catalogue, discover
from seqval.validation.checks import gs_gee, gs_iptw
from seqval.validation.checks._guards.cases import dotted
from seqval.validation.checks._guards.ledger import study_of
from seqval.validation.document import validation_document
from seqval.validation.runner import validate
from tests.pdf import text_of

pytestmark = pytest.mark.r

PLAN = """
title = "R&D <b>Dvořák</b>"
method = "{method}"
alpha = 0.1
[columns]
entry = "day"
exposure = "exposed"
outcome = "event"
site = "site"
confounders = ['"); stop("age']
[looks]
days = [240, 480, 720]
max_n = 600
[boundary]
permutations = {permutations}
shape = "obrien-fleming"
"""


@pytest.fixture
def people(cohort):
    return cohort.iloc[::4].rename(columns={"age": '"); stop("age'})


def study_in(folder, method="gs-gee", permutations=99):
    (folder / "plan.toml").write_text(PLAN.format(method=method, permutations=permutations), encoding="utf-8")
    return Study(folder)


def validated(study, recomputations=(*gs_gee.RECOMPUTATIONS, *gs_iptw.RECOMPUTATIONS)):
    return validate(study=study.path, catalogue=Catalogue(recomputations=recomputations))


def test_a_small_study_is_recomputed_whole_even_after_a_revision(tmp_path, people):
    study = study_in(tmp_path)
    study.look(people)
    people.loc[people.index[:150:25], "event"] = 1
    assert study.look(people).looks[-1].revisions
    validation = validated(study)
    assert validation.failures == ()
    assert validation.verdict == "passed"
    assert [look.not_covered for look in validation.study.coverage] == ["", ""]


@pytest.mark.parametrize(("method", "budget"), [("gs-gee", 100_000), ("gs-iptw", 1)])
def test_a_large_study_says_what_was_left_out(tmp_path, people, monkeypatch, method, budget):
    monkeypatch.setattr(stored_look, "_BUDGET", budget)
    study = study_in(tmp_path, method, 999)
    study.look(people, through=2)
    validation = validated(study)
    assert validation.failures == ()
    text = text_of(render(validation_document(validation)))
    assert "R&D <b>Dvořák</b>" in text
    assert "The statistics of the study's own 999 permutations" in text


@pytest.mark.parametrize(
    ("home", "name", "wrong", "seen"),
    [
        (Score, "finish", lambda value: value * 1.001, {"statistic", "permuted statistics"}),
        (permutation, "allowance", lambda value: value + 5, {"boundary"}),
    ],
)
def test_r_finds_a_fault_that_seqval_repeats(tmp_path, people, monkeypatch, home, name, wrong, seen):
    monkeypatch.setattr(stored_look, "_BUDGET", 1)
    right = getattr(home, name)
    monkeypatch.setattr(home, name, lambda *arguments: wrong(right(*arguments)))
    study = study_in(tmp_path, permutations=199)
    study.look(people)
    ledger, look = validated(study).checks
    assert ledger.outcome.status == "passed"
    assert {gap.label for gap in look.outcome.gaps if not gap.passed} >= seen


def test_an_altered_study_fails(tmp_path, people):
    study = study_in(tmp_path)
    study.look(people)
    with (tmp_path / "looks" / "01" / "result.json").open("a") as stored:
        stored.write(" ")
    validation = validated(study)
    assert validation.verdict == "failed"
    assert "result.json was altered" in validation.failures[0]


def test_a_method_that_r_cannot_recompute_is_incomplete(tmp_path, people):
    study = study_in(tmp_path)
    with pytest.raises(StudyError, match="no recorded look"):
        validated(study)
    study.look(people)
    assert validated(study, ()).verdict == "incomplete"


def recomputes(folder, settings, deliveries):
    study = study_of(str(folder), dotted(settings))
    for data in deliveries:
        last = study.look(data, reason="A correction, with no new rows.").looks[-1]
    assert validated(study, discover().recomputations).failures == ()
    return last


@pytest.mark.parametrize("method", ["gs-gee", "gs-ld", "cssp"])
def test_follow_up_is_cut_at_the_lag(tmp_path, cohort, method):
    columns = {"entry": "day", "exposure": "exposed", "outcome": "event", "follow_up": "follow_up"}
    settings = {"method": method, "columns": columns, "looks": {"days": [300, 780], "lag": 60, "max_n": 600}}
    settings |= {"alpha": 0.01, "boundary": {"permutations": 99}}
    assert recomputes(tmp_path, settings, [cohort.iloc[::4]] * 2).day == 780


@pytest.mark.parametrize("days", [[10, 310, 790], [310, 790]])
def test_matches_within_periods(tmp_path, cohort, days):
    """The look on day 10 holds nobody. A confounder may be called "period"."""
    people = cohort.iloc[::4].rename(columns={"sex": "period"})
    revised = people.assign(event=people["event"] | (people.index % 100 == 0))
    columns = {"entry": "day", "exposure": "exposed", "outcome": "event", "confounders": ["period"]}
    settings = {"format": 2, "method": "gs-lrt", "alpha": 0.01, "columns": columns}
    settings |= {"looks": {"days": days, "lag": 60, "outcome_window": 10, "max_n": 600}}
    assert recomputes(tmp_path, settings, [*[people] * (len(days) - 1), revised]).day == 790


def test_expected_counts_that_are_scaled(tmp_path):
    columns = {"entry": "day", "events": "events", "count": "doses"}
    settings = {"method": "poisson", "columns": columns, "looks": {"days": [20], "max_n": 15}}
    data = [{"day": [1, 18], "events": [9, 6], "doses": 1000}, {"events": [100], "doses": 10_000}]
    look = recomputes(
        tmp_path, settings | {"counts": {"reported": [[7, 0.5]]}}, [list(map(pd.DataFrame, data))]
    )
    assert look.details["expected_events"] == 10 + 10 * 0.5


@pytest.mark.parametrize(("corrected", "signal"), [(14, False), (15, True)])
@pytest.mark.parametrize("method", ["cssp", "scri"])
def test_a_corrected_count(tmp_path, method, corrected, signal):
    """Of 20 fair trials, 15 is the least count within the 0.031 that look 1 may spend."""

    def data(count, look):
        if method == "cssp":
            n = [count, 1000 - count, 20 - count, 980 + count]
            return pd.DataFrame({"entry": 1, "exposure": [1, 1, 0, 0], "outcome": [1, 0, 1, 0], "count": n})
        outcome = {"outcome": [9001, 9008, 9020], "count": [count, 20 - count, 1]}
        return pd.DataFrame({"look": [1, 1, look], "exposure": 9000, **outcome})

    deliveries = [data(12, 1), data(corrected, 2)]
    settings = {"format": 2, "method": method, "columns": {name: name for name in deliveries[0]}}
    settings |= {"looks": {"days": [10, 20], "max_n": 4000 if method == "cssp" else 40}}
    settings |= {"boundary": {"spending": "pocock"}}
    if method == "scri":
        settings["scri"] = {"risk": [1, 7], "control": [8, 14]}
    look = recomputes(tmp_path, settings, deliveries)
    assert (look.details["critical"], look.signal) == (15, signal)
