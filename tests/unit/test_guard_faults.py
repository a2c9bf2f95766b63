"""Faults in warnings, reading, refusals and `verify` must fail the check that covers them."""

from dataclasses import replace

import pytest

from seqval.data.values import dates
from seqval.methods import monitoring
from seqval.study import ledger, record, verification
from seqval.validation.catalogue import discover
from seqval.validation.checks._guards.cases import texts
from seqval.validation.model import Context
from seqval.validation.running import run_check


def with_warnings(change):
    return lambda right, *a: (lambda look: replace(look, warnings=change(look.warnings)))(right(*a))


def leaves_a_file(right, step, study, *rest):
    (study.path / "notes.txt").touch()
    right(step, study, *rest)


# The fault: where it is planted, what stands in for the right function, and the check that must fail.
FAULTS = {
    "a warning that never shows": (
        monitoring,
        "run_look",
        with_warnings(lambda said: tuple(text for text in said if not text.startswith("Only 40"))),
        "WARN-C5",
    ),
    "a warning that always shows": (
        monitoring,
        "run_look",
        with_warnings(lambda said: tuple(dict.fromkeys((*said, texts()["few-informative"])))),
        "WARN-C5",
    ),
    "day and month swapped": (
        dates,
        "_ordinal",
        lambda right, year, month, day, near: right(
            year, *((day, month) if max(day, month) <= 12 else (month, day)), near
        ),
        "READ-C2",
    ),
    "a refusal that leaves a file": (ledger.Step, "__init__", leaves_a_file, "REFUSE-C3"),
    "verify skips the hash of a PDF": (
        record,
        "_checked",
        lambda right, path, expected: b"" if path.name == "releasable.pdf" else right(path, expected),
        "TAMPER-C1",
    ),
    "verify does not recompute": (verification, "_recompute", lambda right, *a: [], "TAMPER-C2"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_check_fails(fault, monkeypatch):
    home, name, wrong, check_id = FAULTS[fault]
    (check,) = [check for check in discover().checks if check.id == check_id]
    right = getattr(home, name)
    monkeypatch.setattr(home, name, lambda *a: wrong(right, *a))
    outcome = run_check(check, Context())
    assert not all(gap.passed for gap in outcome.gaps), f"It passed, or only crashed: {outcome.reasons}"
