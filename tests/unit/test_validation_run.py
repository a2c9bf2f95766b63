"""Verdicts and reports, on catalogues made for the purpose."""

import json
import os
import sys
from xml.etree import ElementTree

import pytest

from seqval.errors import ArgumentError
from seqval.report.pdf import render
from seqval.validation import bridge, catalogue, checks, exports, findings
from seqval.validation.document import validation_document
from seqval.validation.model import (
    EXACT,
    Compared,
    Comparison,
    Evidence,
    Needs,
    R,
    Tolerance,
)
from tests.catalogues import LOOSE, REQUIREMENT, check, crashes, difference, disagrees, gives_up, run
from tests.pdf import text_of


@pytest.fixture(autouse=True)
def no_r(monkeypatch):
    monkeypatch.setattr(bridge, "r_problem", lambda: "Install R.")
    monkeypatch.delenv("SEQVAL_PUBLISHED_CODE", raising=False)


@pytest.mark.parametrize(
    ("second", "verdict", "code"),
    [
        (check(2), "passed", 0),
        (check(2, disagrees), "failed", 1),
        (check(2, crashes), "failed", 1),
        (check(2, lambda context: []), "failed", 1),
        (check(2, disagrees, optional=True), "failed", 1),
        (check(2, requirements=("SUM-9",)), "failed", 1),
        (check(1), "failed", 1),
        (check(2, gives_up), "incomplete", 3),
        (check(2, needs=R), "incomplete", 3),
        (check(2, needs=Needs(data={"SEQVAL_NO_SUCH_DATA": "a folder of sums"})), "incomplete", 3),
        (check(2, needs=Needs(packages=("Sequential",)), optional=True), "passed", 0),
    ],
)
def test_verdict(second, verdict, code):
    validation = run(check(), second)
    assert (validation.verdict, validation.verdict.exit_code) == (verdict, code)
    suite = ElementTree.fromstring(exports.to_junit(validation)).find("testsuite")
    assert (suite.get("failures") != "0", suite.get("errors") != "0") == (code == 1, code == 3)
    stored = json.loads(json.dumps(exports.to_dict(validation), allow_nan=False))
    assert (stored["format"], stored["verdict"]) == (1, verdict)


def test_a_failure_outranks_missing_evidence():
    assert run(check(1, disagrees), check(2, needs=R)).verdict == "failed"


@pytest.mark.parametrize("found", [(), (check(optional=True),)])
def test_a_requirement_needs_a_check_that_must_run(found):
    validation = run(*found)
    assert validation.status_of(REQUIREMENT) == "failed"
    assert "SUM-1 has no check that must run." in validation.failures


def test_an_empty_catalogue_does_not_pass():
    assert run(requirements=()).verdict == "failed"


def test_a_difference_must_be_measured():
    assert run(check(), differences=(difference(lambda context: "0.1"),)).verdict == "passed"
    assert run(check(), differences=(difference(lambda context: "0.1", needs=R),)).verdict == "incomplete"
    assert run(check(), differences=(difference(lambda context: 1 / 0),)).verdict == "failed"


def test_it_lists_what_would_complete_it(tmp_path):
    (tmp_path / "gsee.R").touch()
    validation = run(check(1, needs=R), check(2, needs=Needs(published_code=True)), published_code=tmp_path)
    assert validation.to_complete == {
        "Install R.": ["SUM-C1", "SUM-C2"],
        f"Put cssp.R in {tmp_path}.": ["SUM-C2"],
    }


def test_a_selection_is_never_a_pass():
    said = []
    validation = run(check(), check(2, disagrees), only=["sum-c1"], progress=said.append)
    assert [item.outcome.status for item in validation.checks] == ["passed", "not run"]
    assert validation.verdict == "incomplete"
    assert len(said) == 1 and "[1/1] passed" in said[0]
    assert run(check(), only=["SUM"]).verdict == "incomplete"
    assert run(check(), check(2, disagrees), only=["SUM-1"]).verdict == "failed"


def test_bad_arguments(tmp_path):
    with pytest.raises(ArgumentError, match=r"'SUN'.*one of: SUM"):
        run(check(), only=["SUN"])
    with pytest.raises(ArgumentError, match="must be a folder"):
        run(check(), published_code=tmp_path / "absent")


def test_a_module_that_does_not_load_is_a_fault(tmp_path, monkeypatch):
    (tmp_path / "broken.py").write_text("REQUIREMENTS = ()")
    monkeypatch.setattr(checks, "__path__", [str(tmp_path)])
    (fault,) = catalogue.discover().faults
    assert "broken does not load" in fault and "CHECKS" in fault


def test_the_report_holds_what_a_validator_signs_for():
    found = (check(), check(2, disagrees), check(3, crashes), check(4, needs=R))
    validation = run(*found, differences=(difference(lambda context: "It moves 0.017 to 0.018."),))
    text = text_of(render(validation_document(validation)))
    for part in (
        "Validation failed Of 4 checks, 1 passed, 2 failed and 1 did not run.",
        "Install R. (For SUM-C4.)",
        "Sums are right. Source: Euclid, book VII. Checks: SUM-C1, SUM-C2, SUM-C3, SUM-C4 High Failed",
        "Exact calculation: counting",
        "the sum 1 2 2.003906 0.0039 0.01 T1 Passed",
        "the sum 1 ∞ 3",
        "T1 a hundredth 0.01 The table prints two decimals.",
        "ZeroDivisionError",
        "It moves 0.017 to 0.018.",
        "claims no compliance",
        validation.environment["hashes"]["reference"],
        "Approved by",
    ):
        assert part in text


def test_a_check_that_is_not_counted_can_fail_but_supports_nothing():
    weak = {"not_counted": "It has 80 replicates."}
    assert run(check(1, **weak)).verdict == "failed"
    assert run(check(), check(2, **weak)).verdict == "passed"
    assert run(check(), check(2, disagrees, **weak)).verdict == "failed"


def test_marks_reach_the_report_and_random_numbers_are_not_results():
    def mixed(context):
        yield Comparison("sums", [2, 3], [2, 3], EXACT, own_definition="carrying")
        yield Comparison("printed", [2] * 3, [2] * 3, EXACT, kind=Compared.PAGE_FIGURES)
        yield Comparison("draws", [2] * 70, [2] * 70, EXACT, kind=Compared.RANDOM_NUMBERS)

    marks = {"own_definitions": ("zero",), "detects": "a sum off by 0.3", "not_counted": "It is rough."}
    validation = run(check(1, mixed, **marks), check(2))
    stored = exports.to_dict(validation)
    assert stored["compared"] == {"results": 3, "page figures": 3, "random numbers": 70}
    assert stored["checks"][0]["own_definitions"] == ["zero", "carrying"]
    text = text_of(render(validation_document(validation)))
    for part in (
        "SUM-C1 Zero; carrying",
        "A sum off by 0.3 No",
        "It is rough.",
        "3 without 70 random numbers",
    ):
        assert part in text


def test_the_report_has_every_adverse_finding_before_the_evidence():
    text = text_of(render(validation_document(run(check()))))
    for finding in findings.load():
        assert 0 < text.find(f"{finding.text} {finding.advice}") < text.index("Sums are right.")


def test_a_simulated_check_must_state_what_it_detects():
    errors = Tolerance("three errors", "Chance.", absolute=3, simulated=True)

    def simulated(context):
        return [Comparison("type I error", 0.05, 0.051, errors, scale=0.002)]

    assert run(check(evidence=Evidence.SIMULATION)).verdict == "failed"
    assert run(check(evidence=Evidence.SIMULATION, detects="a sum off by 1")).verdict == "passed"
    validation = run(check(1, simulated, evidence=Evidence.SIMULATION))
    assert validation.verdict == "passed"
    assert "type I error: 0.0086, where 0.05 is expected" in text_of(render(validation_document(validation)))


def test_a_requirement_says_when_it_rests_on_own_definitions_alone():
    own = check(evidence=Evidence.OWN_DEFINITION)
    assert "1 by own definitions only" in text_of(render(validation_document(run(own))))
    assert "by own definitions only" not in text_of(render(validation_document(run(own, check(2)))))


def test_many_comparisons_do_not_flood_the_report_or_hide_a_failure():
    def many(context):
        for n in range(500):
            yield Comparison(f"sum {n}:", n, n + {300: 0.009, 400: 1}.get(n, 0), LOOSE)

    validation = run(check(1, many))
    text = text_of(render(validation_document(validation)))
    assert "sum 300: 1 300 300.009" in text and "sum 400: 1 400 401" in text
    assert "496 more comparisons 496 Passed" in text and "sum 499:" not in text
    assert len(exports.to_dict(validation)["checks"][0]["comparisons"]) == 500


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux runs checks side by side.")
def test_workers_give_the_same_outcomes_from_other_processes():
    here = os.getpid()
    elsewhere = check(5, lambda context: [Comparison("elsewhere", True, os.getpid() != here, EXACT)])
    found = (check(), check(2, disagrees), check(3, crashes), check(4, gives_up), elsewhere)
    alone, shared = ([item.outcome for item in run(*found, workers=n).checks] for n in (1, 2))
    assert [outcome.status for outcome in shared] == ["passed", "failed", "failed", "not run", "passed"]
    assert [outcome.problems for outcome in shared[:4]] == [outcome.problems for outcome in alone[:4]]
    assert alone[4].status == "failed"


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux runs checks side by side.")
def test_a_worker_that_dies_fails_the_verdict():
    validation = run(check(), check(2, lambda context: os._exit(1)), workers=2)
    assert validation.verdict == "failed"
    assert "--workers 1" in validation.checks[1].outcome.reasons[0]
