"""The boundary on permuted statistics that can be followed by hand."""

import numpy as np
import pytest

from seqval.boundaries.permutation import Survivors

ONE = np.ones(1)


def column(values):
    return np.array(values, dtype=float)[:, None]


def test_the_observed_data_take_one_of_the_places():
    survivors = Survivors(column(range(1, 100)), [], 0.05)
    found = survivors.boundary(0.05, ONE)
    assert 95 < found.boundary < 95.0001  # 96 to 99, and the observed value, make 5 in 100
    assert found.alpha_spent == 0.05
    assert (survivors.p_value(95.5), survivors.p_value(95)) == (0.05, 0.06)


def test_ties_are_never_split():
    found = Survivors(column([1] * 90 + [7 - 1e-12] * 3 + [7 + 1e-12] * 4 + [9, 9]), [], 0.05).boundary(
        0.05, ONE
    )
    assert 7 + 1e-12 < found.boundary < 7.0001
    assert found.alpha_spent == 0.03


def test_the_shape_weighs_the_looks():
    null = np.zeros((99, 2))
    null[:3, 0], null[3:6, 1] = [20, 16, 6], [9, 5, 4]  # against u = (2, 1): 10, 8, 3 and 9, 5, 4
    found = Survivors(null, [], 0.05).boundary(0.05, np.array([2.0, 1.0]))
    assert found.boundary == pytest.approx(8, rel=1e-6)
    assert (found.alpha_spent, found.removed) == (0.03, 2)


def test_revised_data_cannot_spend_alpha_again():
    null = np.column_stack([[8.0] * 30 + [0] * 69, np.arange(99)])  # 30 tied draws where 2 were removed
    found = Survivors(null, [2], 0.05).boundary(0.05, ONE)
    assert found.boundary == pytest.approx(96, rel=1e-6)
    assert found.alpha_spent == 0.05


def test_no_boundary_when_alpha_has_no_place_for_the_observed_data():
    assert Survivors(column(range(99)), [], 0.05).boundary(0.009, ONE) is None


def test_error_spending_is_exact_over_the_ranks_of_the_observed_path():
    """Among exchangeable paths, each is the observed one in turn; no more than alpha of them may signal."""
    paths = np.random.default_rng(0).normal(size=(200, 4)).cumsum(axis=1)
    signals = 0
    for observed in range(len(paths)):
        null, removed = np.delete(paths, observed, axis=0), []
        for look, spendable in enumerate([0.01, 0.025, 0.04, 0.05]):
            found = Survivors(null, removed, 0.05).boundary(spendable, ONE)
            if paths[observed, look] >= found.boundary:
                signals += 1
                break
            removed.append(found.removed)
    assert signals == 10
