"""A fault in a reader must fail the validation check that covers it."""

import re

import pytest

from seqval.cli import console
from seqval.data.reading import rtimes, workbook
from seqval.validation.checks.reading import CHECKS
from seqval.validation.model import Context
from seqval.validation.running import run_check


@pytest.mark.parametrize(
    ("check_id", "home", "name", "wrong"),
    [
        pytest.param(
            "READ-C8", rtimes, "days_of_times", lambda seconds, _: seconds // 86_400 + 1, marks=pytest.mark.r
        ),
        pytest.param("READ-C10", workbook, "hidden_rows", lambda *_: 0, marks=pytest.mark.extras),
        ("READ-C11", console, "_UNSAFE", re.compile("\0")),
    ],
    ids=["times a day late", "hidden rows unseen", "escapes sent"],
)
def test_the_check_fails(monkeypatch, check_id, home, name, wrong):
    (check,) = [check for check in CHECKS if check.id == check_id]
    monkeypatch.setattr(home, name, wrong)
    assert not all(gap.passed for gap in run_check(check, Context()).gaps)
