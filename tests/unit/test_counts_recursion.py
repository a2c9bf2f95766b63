from functools import partial
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqval.boundaries.counts import (
    Null,
    ProjectedLook,
    binomial_pmf,
    count_reaching,
    crossing,
    poisson_pmf,
    solve_unifying,
    spend,
    sum_pmf,
)
from seqval.design import poisson_maxsprt
from seqval.errors import ArgumentError
from seqval.estimators.likelihood import poisson_llr

steps = st.lists(st.tuples(st.integers(0, 6), st.floats(0.05, 0.9)), min_size=1, max_size=3)


def test_the_distributions_agree_with_scipy():
    for mean in (0, 0.3, 5000):
        assert poisson_pmf(mean) == pytest.approx(
            stats.poisson.pmf(range(len(poisson_pmf(mean))), mean), abs=1e-12
        )
    assert sum_pmf([binomial_pmf(400, 0.5)] * 3) == pytest.approx(
        stats.binom.pmf(range(1201), 1200, 0.5), abs=1e-13
    )
    assert sum_pmf([]).tolist() == [1]


@given(steps, st.floats(0.01, 0.4), st.integers(1, 4))
def test_alpha_spent_is_the_probability_of_the_outcomes_that_signal(steps, alpha, min_events):
    increments, looks = [binomial_pmf(*step) for step in steps], []
    for k in range(1, len(steps) + 1):
        looks.append(
            spend(increments[:k], looks, observed=0, target=alpha * k / len(steps), min_events=min_events)
        )
    criticals = np.array([look.critical or 99 for look in looks])
    error = sum(
        stats.binom.pmf(new, *zip(*steps, strict=True)).prod()
        for new in product(*(range(n + 1) for n, _ in steps))
        if (np.cumsum(new) >= criticals).any()
    )
    assert looks[-1].alpha_spent == pytest.approx(error, abs=1e-13)
    assert looks[-1].alpha_spent <= alpha * (1 + 1e-15)
    assert (criticals >= min_events).all()


def test_an_error_that_equals_the_target_is_affordable_and_unspent_alpha_carries_forward():
    five = binomial_pmf(5, 0.5)
    assert spend([five], [], observed=5, target=1 / 32) == (
        5,
        pytest.approx(1 / 32),
        pytest.approx(1 / 32),
        True,
    )
    first = spend([five], [], observed=5, target=0.03)
    assert (first.critical, first.alpha_spent, first.signal) == (None, 0, False)
    assert spend([five, five], [first], observed=8, target=0.055).alpha_spent == pytest.approx(56 / 1024)


def test_a_revision_that_would_have_overspent_leaves_the_study_able_to_signal():
    first = spend([binomial_pmf(10, 0.5)], [], observed=6, target=0.02)
    revised = [binomial_pmf(14, 0.5), binomial_pmf(10, 0.5)]
    assert crossing(revised[:1], [first.critical])[0] > 0.2
    second = spend(revised, [first], observed=18, target=0.05)
    assert second.signal
    assert first.alpha_spent < second.alpha_spent <= 0.05


def test_increments_must_match_the_looks():
    with pytest.raises(ArgumentError, match="must have 1"):
        spend([poisson_pmf(1)] * 2, [], observed=0, target=0.05)


@given(st.floats(0.1, 3000), st.floats(0, 30))
def test_count_reaching_finds_the_first_count(expected, boundary):
    values = poisson_llr(np.arange(3301), expected)
    first = np.flatnonzero((values >= boundary) & (values > 0))
    assert count_reaching(partial(poisson_llr, expected=expected), boundary, 3300) == (
        first[0] if len(first) else None
    )


@pytest.mark.parametrize(("shape", "power"), [("pocock", 0), ("obrien-fleming", -1)])
def test_the_unifying_scale_makes_the_tests_of_the_grouped_design(shape, power):
    looks = [
        ProjectedLook(poisson_pmf(2.5), partial(poisson_llr, expected=2.5 * k), (k / 8) ** power)
        for k in range(1, 9)
    ]
    scale = solve_unifying(Null.start().add(poisson_pmf(2.5)), looks, 0.05, 3)
    design = poisson_maxsprt(20, 0.05, 3, groups=[2.5] * 8, shape=shape)
    assert scale.below == pytest.approx(design.critical_value - 1e-6)
    assert scale.alpha == pytest.approx(design.attained_alpha)
    assert scale.critical == design.looks[0].critical_count
