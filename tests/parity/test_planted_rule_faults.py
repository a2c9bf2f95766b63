"""A fault in a protocol's own rules must fail the validation."""

from dataclasses import replace

import pytest

from seqval import Study
from seqval.boundaries import permutation
from seqval.report.parts import decision
from seqval.report.reports import look_reports
from seqval.sequential import budget, count_models, rules
from seqval.validation.checks import _rule_studies as studies
from seqval.validation.runner import validate
from seqval.validation.summary import Verdict
from tests.parity.test_planted_faults import catalogue, plant  # noqa: F401

pytestmark = pytest.mark.r


def lower_side_forgotten(right, increments, earlier):
    return right(increments, [look._replace(below=None) for look in earlier])


def next_entry(right, plan, share, step, **named):
    return right(plan, share, step + 1, **named)


# Each has the check that must fail, and the one of its studies that is run.
FAULTS = {
    "the next look's alpha": (budget, "allowed", next_entry, "RULE-C1", "LISTS", 1),
    "the first threshold at every look": (
        *(rules, "threshold", lambda right, side, step: right(side, 2)),
        *("RULE-C2", "FIXED", 2),
    ),
    "mid-p ignored": (
        *(rules, "rule_of", lambda right, *given: replace(right(*given), mid_p=False)),
        *("RULE-C2", "FIXED", 1),
    ),
    "earlier lower crossings left in": (
        count_models,
        "null_after",
        lower_side_forgotten,
        "RULE-C3",
        "TWO_SIDED",
        0,
    ),
    "a lower crossing called a rise": (
        *(decision, "_risk", lambda right, subject: right(subject).replace("lower", "raised")),
        *("RULE-C3", "TWO_SIDED", 0),
    ),
    "a looser p-value among the draws": (
        *(permutation, "significant", lambda right, values, p: right(values, 2 * p)),
        *("RULE-C4", "DRAWN", 2),
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_validate_fails(fault, monkeypatch, catalogue):  # noqa: F811
    *where, check, group, number = FAULTS[fault]
    monkeypatch.setattr(studies, group, getattr(studies, group)[number : number + 1])
    plant(monkeypatch, *where)
    validation = validate(only=[check], catalogue=catalogue)
    assert validation.verdict is Verdict.FAILED
    (outcome,) = [item.outcome for item in validation.checks if item.check.id == check]
    assert [gap.label for gap in outcome.gaps if not gap.passed], outcome.reasons


def stored_outcomes(study, catalogue, folder):  # noqa: F811
    files = study.written()
    Study(".").look(files, through=3, reporter=look_reports)
    validation = validate(only=["STUDY"], catalogue=catalogue, study=folder)
    found = {item.check.id: item.outcome.status.name for item in validation.checks}
    assert {found[f"STUDY-C{number}"] for number in (1, 2, 3)} == {"PASSED"}
    return {found[f"STUDY-L{look}"] for look in (1, 2, 3)}


@pytest.mark.parametrize(("number", "outcome"), [(0, "PASSED"), (4, "NOT_RUN")], ids=["binomial", "cssp"])
def test_a_stored_study_in_r(monkeypatch, catalogue, tmp_path, number, outcome):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    assert stored_outcomes(studies.TWO_SIDED[number], catalogue, tmp_path) == {outcome}


def test_a_study_that_faulty_code_recorded_fails(monkeypatch, catalogue, tmp_path):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    plant(monkeypatch, budget, "allowed", lambda right, *given, **named: 1.5 * right(*given, **named))
    assert "FAILED" in stored_outcomes(studies.TWO_SIDED[0], catalogue, tmp_path)
