"""Designs for counts. Parity with R, enumeration and simulation are the DES checks of `seqval validate`."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqval import design
from seqval.boundaries import counts
from seqval.design import DesignWarning
from seqval.errors import ArgumentError
from seqval.estimators.likelihood import conditional_poisson_llr

pytestmark = pytest.mark.filterwarnings("ignore::seqval.design.DesignWarning")

ALPHAS = st.sampled_from([0.001, 0.025, 0.05, 0.3, 0.5])
SHAPES = st.sampled_from([-1, 0, 0.25, 0.499, 0.5, 0.8, 1])


def assert_least_that_holds(build, alpha, step):
    made = build()
    assert 0 <= made.attained_alpha <= alpha
    if made.can_signal and not made.warnings and made.critical_value > 2 * step:
        assert build(critical_value=made.critical_value - step).attained_alpha > alpha
    low, high = made.performance(1.2), made.performance(3)
    assert made.attained_alpha - 1e-12 <= low.power <= high.power + 1e-12
    assert all(0 < at.length <= made.size + 1e-9 for at in (low, high))
    if not (
        made.model == "conditional-poisson" and made.settings["start"]
    ):  # more risk, more events by the start
        assert high.length <= low.length + 1e-9
    assert 0 == made.alpha_spent(0) <= made.alpha_spent(made.size / 2) <= made.alpha_spent(made.size) + 1e-12
    json.dumps(made.to_dict([2]), allow_nan=False)


@given(
    st.floats(0.01, 40), ALPHAS, st.integers(1, 6), st.sampled_from([0, 0.3, 1]), st.integers(0, 6), SHAPES
)
def test_a_poisson_critical_value_is_the_least_that_holds_alpha(size, alpha, least, delay, looks, shape):
    given = (size, alpha, least, delay * size, [size / looks] * looks if looks else None)
    assert_least_that_holds(lambda **more: design.poisson_maxsprt(*given, shape=shape, **more), alpha, 2e-6)


@given(
    st.lists(st.integers(1, 30), min_size=1, max_size=5), st.floats(0.1, 20), ALPHAS, st.booleans(), SHAPES
)
def test_a_binomial_critical_value_is_the_least_that_holds_alpha(groups, z, alpha, grouped, shape):
    given = (sum(groups), z, alpha, 2, groups if grouped else None)
    assert_least_that_holds(
        lambda **more: design.binomial_maxsprt(*given, shape=shape, **more), alpha, 1.001e-5
    )


@given(
    st.integers(3, 60),
    st.sampled_from(
        [
            {"events": 15, "shape": 0},
            {"events": 15, "shape": 1, "start": 0.1},
            {"events": 15, "groups": [5, 10]},
            {"person_time": 0.2, "start": 0.05},
            {"person_time": 0.3, "groups": [0.1, 0.2], "shape": 0.25},
        ]
    ),
    st.sampled_from(["liberal", "exact", "conservative"]),
    ALPHAS,
)
def test_a_conditional_critical_value_is_the_least_that_holds_alpha(historical, settings, inference, alpha):
    def build(**more):
        return design.conditional_maxsprt(historical, alpha=alpha, inference=inference, **settings, **more)

    assert_least_that_holds(build, alpha, 2e-6)


def test_one_look_is_the_exact_test():
    count = stats.poisson.ppf(0.95, 50_000) + 1
    for made in (
        design.poisson_maxsprt(50_000, groups=[50_000]),
        design.poisson_maxsprt(50_000, start=50_000),
    ):
        assert made.attained_alpha == pytest.approx(stats.poisson.sf(count - 1, 50_000), rel=1e-8)
    made = design.binomial_maxsprt(5000, z=3, groups=[5000])
    count = stats.binom.ppf(0.95, 5000, 0.25) + 1
    assert made.looks[0].critical_count == count
    assert made.power(1.1) == pytest.approx(stats.binom.sf(count - 1, 5000, 1.1 / 4.1), rel=1e-10)


def test_one_conditional_look_is_the_negative_binomial_or_f_test():
    made = design.conditional_maxsprt(30, person_time=0.5, groups=[0.5], inference="liberal")
    count = stats.nbinom.ppf(0.95, 30, 1 / 1.5) + 1
    assert made.looks[0].critical_count == count
    assert made.power(2) == pytest.approx(stats.nbinom.sf(count - 1, 30, 1 / 2), rel=1e-10)
    deadline = stats.f.ppf(0.05, 2 * 20, 2 * 30) * 20 / 30
    made = design.conditional_maxsprt(30, events=20, groups=[20], inference="liberal")
    assert made.critical_value == pytest.approx(conditional_poisson_llr(20, 30, deadline), abs=1e-8)


def test_a_long_history_makes_the_conditional_design_poisson():
    conditional = design.conditional_maxsprt(10**7, person_time=10 / 10**7)
    assert conditional.critical_value == pytest.approx(3.46795158, abs=1e-5)  # Sequential's CV.Poisson(10)


def test_a_falling_boundary_signals_without_a_new_event():
    """Under O'Brien and Fleming's shape the critical count falls at first, so the count now decides alone."""
    made = design.poisson_maxsprt(20, shape="obrien-fleming")
    least = next(c for c in range(3, 99) if 2 - c + c * np.log(c / 2) >= made.critical_value * 20 / 2)
    assert made.alpha_spent(2) == pytest.approx(stats.poisson.sf(least - 1, 2), rel=1e-9, abs=0)


@pytest.mark.parametrize("name", ["poisson", "binomial"])
def test_spending_gives_the_counts_of_the_look_by_look_recursion(name):
    groups, rule = [4, 10, 6, 20], {"spending": "power", "rho": 1.5, "min_events": 3}
    if name == "poisson":
        made, steps = (
            design.poisson_maxsprt(40, groups=groups, **rule),
            [counts.poisson_pmf(size) for size in groups],
        )
    else:
        made, steps = (
            design.binomial_maxsprt(40, groups=groups, **rule),
            [counts.binomial_pmf(n, 0.5) for n in groups],
        )
    tests = []
    for look, size in enumerate(np.cumsum(groups), 1):
        tests.append(
            counts.spend(steps[:look], tests, observed=0, target=0.05 * (size / 40) ** 1.5, min_events=3)
        )
    assert [look.critical_count for look in made.looks] == [test.critical for test in tests]
    assert [look.alpha_spent for look in made.looks] == pytest.approx([test.alpha_spent for test in tests])


@pytest.mark.parametrize(("risk", "z", "looks"), [(4, 1, None), (3, 4, None), (3, 1, 3), (2.5, 2, 1)])
def test_a_binomial_sample_size_is_the_smallest(risk, z, looks):
    found = design.binomial_sample_size(risk, 0.8, z=z, looks=looks)
    powers = [
        design.binomial_maxsprt(size, z, groups=looks and [size // looks] * looks).power(risk)
        for size in range(looks or 1, found.size + 1, looks or 1)
    ]
    assert max(powers[:-1]) < 0.8 <= powers[-1]


def test_other_sample_sizes_reach_the_power():
    found = design.conditional_sample_size(50, 2.5, 0.8)
    assert design.conditional_maxsprt(50, events=found.size - 1).power(2.5) < 0.8 <= found.power(2.5)
    grouped = design.poisson_sample_size(2, 0.9, looks=4, shape="obrien-fleming")
    assert len(grouped.looks) == 4
    assert grouped.power(2) >= 0.9
    assert design.poisson_sample_size(5, 0.8, start=10).size == 10


def test_few_historical_events_cap_the_power():
    with pytest.raises(ArgumentError, match="historical events cap the power"):
        design.conditional_sample_size(5, 1.5, 0.9, looks=2)


@pytest.mark.parametrize(
    "build",
    [
        lambda: design.binomial_maxsprt(3),  # 3 of 3 has probability 1/8
        lambda: design.binomial_maxsprt(20, min_events=21),
        lambda: design.binomial_maxsprt(4, groups=[2, 2], spending="pocock"),
        lambda: design.conditional_maxsprt(10, events=3, min_events=4),
    ],
)
def test_a_design_that_can_never_signal_says_so(build):
    with pytest.warns(DesignWarning, match="can never signal"):
        made = build()
    assert not made.can_signal
    assert (made.attained_alpha, made.power(10), made.performance(10).time_to_signal) == (0, 0, None)


def test_a_boundary_far_out_of_reach_is_not_followed_there():
    rising = design.poisson_maxsprt(5, 1e-8, shape=1)  # all of its alpha goes on a first event at once
    assert rising.critical_value > 1e9
    assert rising.attained_alpha == pytest.approx(1e-8, rel=1e-6)
    assert design.poisson_maxsprt(5, critical_value=1e12).performance(2).length == pytest.approx(5)


def test_an_error_that_equals_alpha_is_allowed():
    assert design.binomial_maxsprt(5, alpha=1 / 32).attained_alpha == pytest.approx(1 / 32)


def test_a_given_critical_value_that_breaks_alpha_gets_a_warning():
    assert "above alpha" in design.poisson_maxsprt(10, critical_value=2).warnings[0]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: design.poisson_maxsprt(0), "expected is 0"),
        (lambda: design.poisson_maxsprt(float("nan")), "expected is nan"),
        (lambda: design.poisson_maxsprt("20"), "expected is '20'"),
        (lambda: design.poisson_maxsprt(1e9), "to 100,000"),
        (lambda: design.poisson_maxsprt(10, alpha=5), "alpha is 5"),
        (lambda: design.poisson_maxsprt(10, start=11), "start is 11"),
        (lambda: design.poisson_maxsprt(10, groups=[5, 10]), "add up to 15.*not the cumulative"),
        (lambda: design.poisson_maxsprt(10, groups=5), "must be a list"),
        (lambda: design.poisson_maxsprt(10, groups=[10, 0]), "0 at look 2"),
        (lambda: design.poisson_maxsprt(10, shape="flat"), "shape is 'flat'"),
        (lambda: design.poisson_maxsprt(10, spending="obrien-fleming"), "give groups"),
        (lambda: design.poisson_maxsprt(10, groups=[10], spending="power"), "rho is None"),
        (lambda: design.poisson_maxsprt(10, groups=[10], spending="pocock", shape=0), "give one"),
        (lambda: design.poisson_maxsprt(10).power(0), "relative_risk is 0"),
        (lambda: design.binomial_maxsprt(10.5), "whole number"),
        (lambda: design.binomial_maxsprt(10, groups=[4.5, 5.5]), "whole events"),
        (lambda: design.binomial_maxsprt(10, z=0), "z is 0"),
        (lambda: design.conditional_maxsprt(10), "either events or person_time"),
        (lambda: design.conditional_maxsprt(10, events=5, inference="bayes"), "inference is 'bayes'"),
        (lambda: design.conditional_maxsprt(10, person_time=1, shape=0), "must be flat"),
        (lambda: design.conditional_maxsprt(5000, person_time=2), "more than 2,000 events"),
        (lambda: design.poisson_sample_size(1), "relative_risk is 1"),
        (lambda: design.poisson_sample_size(2, 90), "power is 90"),
        (lambda: design.poisson_sample_size(1.001), "No design within the limit"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(ArgumentError, match=message):
        build()
