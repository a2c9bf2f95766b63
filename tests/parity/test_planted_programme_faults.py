"""A fault in a programme must fail the validation."""

import pytest

from seqval import Programme
from seqval.programme import alpha, looking, report, summary
from seqval.validation.runner import validate
from seqval.validation.summary import Verdict
from tests.parity.test_planted_faults import catalogue, plant  # noqa: F401

pytestmark = pytest.mark.r


def limits_exchanged(right, one, value, lower, upper):
    return right(one, value, upper, lower)


FAULTS = {
    "the reserve is spent": (
        alpha,
        "shares",
        lambda right, total, weights, _: right(total, weights, 0),
        "PROG-C1",
    ),
    "chances are added": (alpha, "any_of", lambda right, chances: sum(chances), "PROG-C2"),
    "signals are not first": (summary.Summary, "in_order", lambda right, self: list(self.series), "PROG-C2"),
    "limits change places": (report, "_effect", limits_exchanged, "PROG-C2"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_validate_fails(fault, monkeypatch, catalogue):  # noqa: F811
    *where, check = FAULTS[fault]
    plant(monkeypatch, *where)
    validation = validate(only=[check], catalogue=catalogue)
    assert validation.verdict is Verdict.FAILED
    (outcome,) = [item.outcome for item in validation.checks if item.check.id == check]
    assert [gap.label for gap in outcome.gaps if not gap.passed and gap.label != "Exit code"], outcome.reasons


def test_a_rerun_that_spends_a_look_fails(monkeypatch, catalogue):  # noqa: F811
    plant(monkeypatch, looking, "_newly_reached", lambda right, *_: True)
    assert validate(only=["PROG-C4"], catalogue=catalogue).verdict is Verdict.FAILED


@pytest.mark.parametrize("faulty", [False, True])
def test_a_programme_that_was_printed_with_a_fault_fails(faulty, monkeypatch, catalogue, tmp_path):  # noqa: F811
    if faulty:
        plant(monkeypatch, report, "_effect", limits_exchanged)
    programme, files = Programme.create(tmp_path)
    programme.look(files, series="seizure, product B")
    validation = validate(only=["STUDY"], catalogue=catalogue, study=tmp_path, data=files)
    statuses = {
        one.check.id: one.outcome.status.name for one in validation.checks if one.check.id.startswith("STUDY")
    }
    own = [f"STUDY-S2{name}" for name in ("C1", "L", "C2", "C3", "C4")]
    expected = dict.fromkeys([*own, *(f"STUDY-P{k}" for k in range(1, 6))], "PASSED")
    assert statuses == expected | ({"STUDY-P2": "FAILED"} if faulty else {})
