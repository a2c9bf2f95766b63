"""Sequential SCRI holds alpha: its error is summed over every outcome, without the method's own recursion."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from seqval import Plan
from seqval.methods.scri.decision import WindowCounts, exact_test
from seqval.results import LookResult

BOUNDARIES = [
    {"shape": "pocock"},
    {"shape": "obrien-fleming"},
    {"spending": "pocock"},
    {"spending": "power", "rho": 2},
]
#: Each case's offset, the look that it belongs to, and by how many looks its record is late.
CASES = st.lists(
    st.tuples(st.sampled_from([-2.0, -1.1, -0.4, 0.0, 0.3]), st.integers(1, 3), st.sampled_from([0, 0, 1])),
    min_size=6,
    max_size=14,
)


def plan_of(boundary, alpha=0.05):
    looks = {"days": [1, 2, 3, 4], "max_n": 15}
    return Plan.from_dict({"method": "scri", "alpha": alpha, "looks": looks, "boundary": boundary})


def look_at(plan, by_look, history, in_risk=0):
    return LookResult.from_dict(exact_test(plan, WindowCounts(by_look, in_risk), history).to_dict())


@given(CASES, st.sampled_from(BOUNDARIES), st.sampled_from([0.01, 0.05, 0.2]), st.sampled_from([None, 3]))
def test_the_error_is_the_alpha_spent_even_with_late_cases(cases, boundary, alpha, least):
    plan, history = plan_of(boundary | {"min_events": least}, alpha), []
    offset, belongs, delay = map(np.array, zip(*cases, strict=True))
    outcomes = (np.arange(2 ** len(cases))[:, None] >> np.arange(len(cases)) & 1).astype(bool)
    chance = np.where(outcomes, expit(offset), expit(-offset)).prod(axis=1)
    signalled = np.zeros(len(outcomes), dtype=bool)
    for look in range(1, 5):
        seen = belongs + delay <= look
        by_look = [Counter(offset[seen & (belongs == k)].tolist()) for k in range(1, look + 1)]
        result = look_at(plan, by_look, history)
        if critical := result.details["critical"]:
            assert critical >= (least or 1)
            assert look_at(plan, by_look, history, critical).signal
            assert not look_at(plan, by_look, history, critical - 1).signal
            signalled |= outcomes[:, seen].sum(axis=1) >= critical
        history.append(result)
        assert chance[signalled].sum() == pytest.approx(result.alpha_spent, abs=1e-12)
        assert chance[signalled].sum() <= alpha + 1e-12


def test_a_changed_baseline_keeps_the_alpha_spent_and_says_so():
    plan = plan_of({"spending": "pocock"})
    first = look_at(plan, [{-1.0: 8}], [])
    second = look_at(plan, [{-0.5: 8}, {-0.5: 4}], [first])
    third = look_at(plan, [{-0.5: 8}, {-0.5: 4}, {-0.5: 3}], [first, second])
    assert "no longer exact" in second.warnings[0]
    assert not third.warnings
    assert 0 < first.alpha_spent <= second.alpha_spent <= third.alpha_spent <= 0.05
