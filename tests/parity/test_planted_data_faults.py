"""A fault in the choice of rows, in their account or in a check of the data must fail `seqval validate`."""

import numpy as np
import pytest

from seqval.data import accounts, codings, copies, repeats, selection, units
from seqval.methods.counting import periods
from seqval.validation.runner import validate
from seqval.validation.summary import Verdict

pytestmark = pytest.mark.r

table, groups, time = accounts.Account.table, selection._groups, repeats._time

# The fault: the check that must fail, where the fault is planted, and what stands in.
FAULTS = {
    "late entrants count as not yet due": (
        "DATA-C5",
        accounts.Account,
        "table",
        lambda self, through, last: table(self, through),
    ),
    "a person's last entry is kept": ("DATA-C5", repeats, "_time", lambda *given: -time(*given)),
    "a cut point joins the group below": (
        "DATA-C6",
        selection,
        "_groups",
        lambda rows, column, cuts: groups(
            rows.with_column(column, rows.numbers(column) - 0.01), column, cuts
        ),
    ),
    "a year has 360 days": ("DATA-C6", units, "in_days", lambda values, unit: np.rint(values * 360)),
    "totals are summed again": ("DATA-C7", periods, "as_new", lambda plan, frame, *_: (frame, [])),
    "weeks are cut down to days": ("DATA-C8", units, "in_days", lambda values, unit: np.floor(values * 7)),
    "labels agree whatever they are": ("DATA-C1", codings, "same_label", lambda *_: True),
    "equal counts are no evidence": ("DATA-C2", copies, "log_chance_of_equal", np.zeros_like),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_validate_fails(fault, monkeypatch):
    check, home, name, stand_in = FAULTS[fault]
    monkeypatch.setattr(home, name, stand_in)
    validation = validate(only=[check])
    assert validation.verdict is Verdict.FAILED
    (outcome,) = [item.outcome for item in validation.checks if item.check.id == check]
    assert any(not gap.passed for gap in outcome.gaps), outcome.problems[:5]
