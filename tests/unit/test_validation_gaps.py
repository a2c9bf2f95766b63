from math import inf, nan

import numpy as np
import pandas as pd
import pytest

from seqval.validation.gaps import judge
from seqval.validation.model import EXACT, Comparison, Tolerance

TENTH = Tolerance("a tenth", "For the test.", absolute=0.1)
PERCENT = Tolerance("one percent", "For the test.", relative=0.01)
CEILING = Tolerance("ceiling", "For the test.", absolute=0.1, side="at most")
FLOOR = Tolerance("floor", "For the test.", absolute=0.1, side="at least")


@pytest.mark.parametrize(
    ("expected", "observed", "tolerance", "passed"),
    [
        (1.0, 1.05, TENTH, True),
        (1.0, 1.15, TENTH, False),
        (1.0, 0.85, TENTH, False),
        (-200, -201, PERCENT, True),
        (-200, -203, PERCENT, False),
        (1.0, -5.0, CEILING, True),
        (1.0, 1.2, CEILING, False),
        (1.0, inf, FLOOR, True),
        (1.0, 0.8, FLOOR, False),
        (1.0, nan, CEILING, False),
        (nan, 1.0, TENTH, False),
        (None, nan, EXACT, True),
        ([1, None], pd.array([1, None]), EXACT, True),
        (inf, inf, PERCENT, True),
        (inf, 1e300, PERCENT, False),
        (inf, -inf, PERCENT, False),
        (inf, None, PERCENT, False),
        (True, [True, True], EXACT, True),
        (True, [True, False], EXACT, False),
        (["a", None], ["a", None], EXACT, True),
        ("1", 1, EXACT, False),
        ([1, 1], [1], EXACT, False),
        ([1, 1], 1, EXACT, False),
        ([[1, 2]], [[1], [2]], EXACT, False),
        ([2.0], 2.0, EXACT, True),
        ([], [], EXACT, False),
        (0, [], EXACT, False),
    ],
)
def test_what_passes(expected, observed, tolerance, passed):
    assert judge(Comparison("x", expected, observed, tolerance)).passed is passed


def test_the_value_shown_is_the_one_nearest_to_failing():
    gap = judge(Comparison("x", [1, 2, 3], [1.5, 2.09, 3.0], TENTH, scale=[10, 1, 1]))
    assert (gap.passed, gap.values, gap.position, gap.expected, gap.allowed) == (True, 3, 2, 2, 0.1)
    assert gap.gap == pytest.approx(0.09)


def test_a_failure_is_shown_before_any_pass():
    gap = judge(Comparison("x", [100.0, None, 3.0], [100.09, 1.0, 3.0], TENTH))
    assert (gap.failures, gap.position, gap.expected, gap.observed, gap.gap) == (1, 2, None, 1.0, None)


@pytest.mark.parametrize("scale", [nan, inf])
def test_a_scale_that_is_no_number_allows_nothing(scale):
    assert not judge(Comparison("x", 1.0, 1.01, TENTH, scale=scale)).passed


def test_the_stated_shift_is_caught_nine_times_in_ten():
    simulated = Tolerance("three errors", "For the test.", absolute=3, simulated=True)
    stated = judge(Comparison("x", [0.8, 0.05], [0.8, 0.05], simulated, scale=[0.001, 0.004]))
    assert stated.detects_at == 0.05
    found = np.random.default_rng(1).normal(0.05 + stated.detects, 0.004, 20_000)
    caught = judge(Comparison("x", 0.05, found, simulated, scale=0.004)).failures
    assert caught / 20_000 == pytest.approx(0.9, abs=0.01)
    assert judge(Comparison("x", 1.0, 1.0, TENTH)).detects is None
