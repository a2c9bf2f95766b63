"""Format 2 against the reference written from docs/propensity.md: stored looks, and sizes that no check can afford."""

import pandas as pd
import pytest

from seqval.estimators.propensity.score import ExposureScore
from seqval.study import centre, partner
from seqval.validation import stored_look
from seqval.validation.catalogue import Catalogue, discover
from seqval.validation.checks import _propensity_cohorts as cohorts
from seqval.validation.checks import _propensity_stored as stored
from seqval.validation.checks._guards.cases import dotted
from seqval.validation.checks._guards.ledger import study_of
from seqval.validation.checks._propensity_reference import Case, against_reference
from seqval.validation.gaps import judge
from seqval.validation.runner import validate

pytestmark = pytest.mark.r

COLUMNS = {"entry": "entry", "exposure": "exposed", "outcome": "event"}
# R has columns and terms of its own under these names.
NAMES = {"sex": "look", "age": "p", "bmi": "week x 2"}
ADJUSTED = COLUMNS | {"site": "site", "confounders": ["look", "p"], "continuous": ["week x 2"]}
CHRONIC = {"columns": ADJUSTED | {"follow_up": "follow_up"}}
SHAPE = {"boundary": {"permutations": 99, "shape": "obrien-fleming"}}
PUBLISHED = {"model": {"adjustment": "published", "interactions": [["look", "week x 2"]]}}


@pytest.fixture(scope="module")
def catalogue():
    return Catalogue(recomputations=discover().recomputations)


def study_in(folder, method, **settings):
    usual = {"format": 2, "method": method, "alpha": 0.02, "columns": ADJUSTED}
    usual |= {"looks": {"days": [120, 240, 250], "max_n": 400}}
    if method in ("gs-gee", "gs-iptw"):
        usual["boundary"] = {"permutations": 199}
    return study_of(str(folder), dotted(usual | settings))


def people(settings):
    chronic = "follow_up" in settings.get("columns", ())
    return (cohorts.chronic if chronic else cohorts.plain)(200).rename(columns=NAMES)


def coverage(study, catalogue):
    validation = validate(study=study.path, catalogue=catalogue)
    assert (validation.failures, validation.verdict) == ((), "passed")
    return validation.study.coverage


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("gs-gee", SHAPE | {"model": {"interactions": [["p", "week x 2"]]}}),
        ("gs-gee", CHRONIC),
        ("gs-iptw", {}),
        ("gs-iptw", {"columns": COLUMNS}),
        ("gs-ld", CHRONIC),
        ("gs-ld", {"model": {"statistic": "iptw"}, "iptw": {"estimator": "pooled"}}),
        ("cssp", CHRONIC),
        ("cssp", {"columns": COLUMNS, "model": {"propensity": "by-site"}}),
        ("gs-gee", SHAPE | PUBLISHED),
        ("gs-ld", PUBLISHED),
    ],
)
def test_looks_with_late_events_and_then_no_new_people(tmp_path, catalogue, method, settings):
    study, data = study_in(tmp_path, method, **settings), people(settings)
    for extract in (cohorts.lacking(data, 3), data, data):
        study.look(extract, reason="Nobody has entered since.")
    assert len(coverage(study, catalogue)) == 3


@pytest.mark.parametrize("method", ["gs-gee", "gs-iptw", "gs-ld", "cssp"])
def test_a_look_with_nobody_and_one_with_hardly_anybody(tmp_path, catalogue, method):
    study = study_in(tmp_path, method, looks={"days": [5, 14, 240], "max_n": 400})
    study.look(people({}).query("entry > 5"), through=2)
    assert "holds nobody" in coverage(study, catalogue)[0].covered


@pytest.mark.parametrize(("method", "settings"), [("gs-gee", SHAPE), ("gs-ld", {}), ("cssp", CHRONIC)])
def test_looks_from_the_sites_tables_of_cases(tmp_path, catalogue, method, settings):
    study, data = study_in(tmp_path, method, model={"propensity": "by-site"}, **settings), people(settings)
    for extract in (cohorts.lacking(data, 3), data):
        request = centre.issue(study, sites=["A", "B"])
        for site, own in extract.groupby("site"):
            (tmp_path / site).write_bytes(partner.answer(request, own).to_bytes())
        centre.look(study, [tmp_path / site for site in "AB"])
    assert all("The sites' propensity models" in look.not_covered for look in coverage(study, catalogue))


def test_the_averaged_projection_of_more_permutations_than_r_can_afford(tmp_path, catalogue, monkeypatch):
    monkeypatch.setattr(stored_look, "_BUDGET", 1)
    study = study_in(tmp_path, "gs-iptw", **SHAPE, **PUBLISHED)
    study.look(people({}))
    assert "own 99 permutations" in coverage(study, catalogue)[0].not_covered


def test_the_bootstrap_is_reported_as_not_covered(tmp_path, catalogue):
    study = study_in(tmp_path, "gs-iptw", columns=COLUMNS, iptw={"bootstrap": 100})
    study.look(people({}))
    assert "The bootstrap limits" in coverage(study, catalogue)[0].not_covered


@pytest.mark.parametrize("limit", ["_MOST_WORK", "_MOST_EVENTS", "_MOST_NUMBERS"])
def test_a_look_that_r_cannot_afford_is_not_passed(tmp_path, catalogue, monkeypatch, limit):
    monkeypatch.setattr(stored, limit, 1)
    study = study_in(tmp_path, "gs-gee")
    study.look(people({}))
    assert validate(study=study.path, catalogue=catalogue).verdict == "incomplete"


def test_r_finds_a_fault_that_seqval_repeats(tmp_path, catalogue, monkeypatch):
    right = ExposureScore.total.fget
    monkeypatch.setattr(ExposureScore, "total", property(lambda score: 1.001 * right(score)))
    study = study_in(tmp_path, "gs-ld")
    study.look(people({}))
    ledger, look = validate(study=study.path, catalogue=catalogue).checks
    assert ledger.outcome.status == "passed"
    assert {gap.label for gap in look.outcome.gaps if not gap.passed} == {"statistic"}


def differences(case):
    return [str(gap) for gap in map(judge, against_reference([case])) if not gap.passed]


def test_more_cases_than_are_drawn_singly():
    counts = pd.DataFrame({"entry": 1, "site": "A", "exposed": [0, 0, 1, 1], "event": [0, 1, 0, 1]})
    frame = counts.loc[counts.index.repeat([900, 10_100, 800, 10_000])]
    settings = {"format": 2, "method": "gs-iptw", "columns": COLUMNS | {"site": "site"}}
    settings |= {"looks": {"days": [7]}, "boundary": {"permutations": 99}}
    assert differences(Case(settings, [frame])) == []


def test_more_rows_than_seqval_takes_at_a_time():
    columns = COLUMNS | {"site": "site", "confounders": ["sex", "age"], "continuous": ["bmi"]}
    settings = {"format": 2, "method": "gs-ld", "columns": columns, "looks": {"days": [240]}}
    frame = cohorts.tangled(9_000)
    frame["event"] *= frame.index % 10 == 0
    frame["bmi"] += frame.index / 1e7
    assert differences(Case(settings, [frame], uses=["a product", "a step"])) == []
