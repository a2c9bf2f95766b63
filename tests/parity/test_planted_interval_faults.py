"""A fault in the estimate and limits that allow for stopping must fail the validation."""

import pytest

from seqval import Study
from seqval.report.parts import stopping
from seqval.report.reports import look_reports
from seqval.sequential import count_interval, normal_interval, stagewise
from seqval.validation.runner import validate
from seqval.validation.summary import Verdict
from tests.parity.test_planted_faults import catalogue, plant  # noqa: F401

pytestmark = pytest.mark.r


def no_earlier_looks(right, earlier, extent):
    return [stage._replace(upper=None) for stage in right(earlier, extent)]


def count_left_out(right, chances, *rest):
    """Sequential's fault."""

    def wrong(effect):
        below, level, above = chances(effect)
        return stagewise.Chances(below, 0.0, above + level)

    return right(wrong, *rest)


FAULTS = {
    "the earlier looks of a count ignored": (count_interval, "_standing", no_earlier_looks, "CPAGE-C5"),
    "the observed count left out of the lower tail": (stagewise, "invert", count_left_out, "STOP-C1"),
    "the earlier looks of a cohort ignored": (normal_interval, "_growing", lambda right, *_: [], "STOP-C5"),
    "the wrong level printed": (stopping, "level", lambda right, plan: "95%", "CPAGE-C5"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_validate_fails(fault, monkeypatch, catalogue):  # noqa: F811
    *where, check = FAULTS[fault]
    plant(monkeypatch, *where)
    validation = validate(only=[check], catalogue=catalogue)
    assert validation.verdict is Verdict.FAILED
    (outcome,) = [item.outcome for item in validation.checks if item.check.id == check]
    failed = [gap.label for gap in outcome.gaps if not gap.passed]
    assert failed and not any(label.startswith("Exit code") for label in failed), outcome.reasons


@pytest.mark.parametrize("faulty", [False, True])
def test_a_study_recorded_with_a_fault_fails(faulty, monkeypatch, catalogue, tmp_path):  # noqa: F811
    if faulty:
        plant(monkeypatch, count_interval, "_standing", no_earlier_looks)
    study, files = Study.create(tmp_path / "study", "poisson")
    study.look(
        files, through=99, reporter=lambda record: look_reports(record) if record.result.finished else {}
    )
    validation = validate(only=["STUDY"], catalogue=catalogue, study=study.path)
    failed = [gap.label for item in validation.checks for gap in item.outcome.gaps if not gap.passed]
    assert failed == ["Sequential estimate and limits"] * faulty
    assert (validation.verdict is Verdict.FAILED) == faulty
