"""A fault in an abridged report's differences, order or appendix must fail `seqval validate`, by a figure."""

import pytest

from seqval.methods.cohort.weighting import balance as weighted
from seqval.report.parts import balance
from seqval.validation.runner import validate
from seqval.validation.summary import Verdict

pytestmark = pytest.mark.r

right = balance._standardised

# The fault: where it is planted, what stands in, and words of a comparison that must fail.
FAULTS = {
    "the comparators' spread stands for both arms'": (
        balance,
        "_standardised",
        lambda exposed, comparator: right((exposed[0], comparator[1]), comparator),
        "Table 6",
    ),
    "the order heeds the sign": (balance.Term, "size", property(lambda term: term.difference), "Table 6"),
    "the plot is in order of the balance before weighting": (
        weighted,
        "_after",
        lambda term: term.before,
        "Figure 3",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_validate_fails(fault, monkeypatch):
    home, name, stand_in, label = FAULTS[fault]
    monkeypatch.setattr(home, name, stand_in)
    validation = validate(only=["MANY-C1"])
    assert validation.verdict is Verdict.FAILED
    (outcome,) = [item.outcome for item in validation.checks if item.check.id == "MANY-C1"]
    assert any(label in gap.label for gap in outcome.gaps if not gap.passed), outcome.problems[:5]
