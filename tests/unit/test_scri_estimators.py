"""The SCRI estimators against statsmodels, and at their limits."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from seqval.estimators import glm
from seqval.estimators.scri import fixed, offsets
from seqval.estimators.scri_joint import Sample, fit_baseline, joint, polynomial_terms, spline_terms

AGES = np.arange(300)
TERMS = polynomial_terms(AGES, (0, 299), 2)
WINDOW = np.r_[1:8, 22:43]
RISK = WINDOW <= 7
RATE = 1e-5 * np.exp(-(((AGES - 200) / 110) ** 2))


def sample_of(rng, events, terms=TERMS):
    time = np.full(len(AGES), events / RATE.sum())
    return Sample(terms, rng.multinomial(events, RATE / RATE.sum()).astype(float), time)


def cases_of(rng, size):
    return rng.integers(40, 220, size)[:, None] + WINDOW, rng.integers(0, len(WINDOW), size)


@given(st.integers(0, 2**32))
def test_fixed_equals_statsmodels(seed):
    rng = np.random.default_rng(seed)
    y, offset, n = np.r_[0, 1, rng.integers(0, 2, 20)], rng.normal(size=22), rng.integers(1, 5, 22)
    theirs = sm.GLM(y, np.ones(22), sm.families.Binomial(), offset=offset, freq_weights=n).fit(tol=1e-14)
    ours = fixed(y, offset, count=n)
    assert [ours.log_rr, ours.se] == pytest.approx([theirs.params[0], theirs.bse[0]], abs=1e-7)
    assert ours.wald() == pytest.approx(np.exp(theirs.conf_int()[0]), rel=1e-6)


def test_five_against_none_has_one_finite_limit():
    fit = fixed([True] * 5, 0.0)
    chance = math.exp(-(1.959963984540054**2) / 2 / 5)  # where 5 log p falls by half the chi-squared quantile
    assert (fit.ratio, fit.llr()) == (math.inf, pytest.approx(3.465736, abs=1e-6))
    assert fit.profile() == pytest.approx((chance / (1 - chance), math.inf))
    assert np.isnan(fit.wald()).all()
    mirrored = fixed([False] * 5, 0.0)
    assert (mirrored.ratio, mirrored.llr()) == (0, 0)
    assert mirrored.profile() == pytest.approx((0, (1 - chance) / chance))


def test_no_cases_give_no_estimate():
    fit = fixed([], [])
    assert np.isnan([fit.ratio, fit.se, fit.llr(), *fit.profile()]).all()


@pytest.mark.parametrize("terms", [TERMS, spline_terms(AGES, (0, 299), 3, [120, 200])])
def test_the_baseline_equals_statsmodels(terms):
    sample = sample_of(np.random.default_rng(1), 400, terms)
    theirs = sm.GLM(sample.events, terms, sm.families.Poisson(), exposure=sample.person_days).fit(tol=1e-13)
    assert fit_baseline(sample) == pytest.approx(theirs.params, abs=1e-7)


@pytest.mark.parametrize("ages", [[], [150], [150, 151], [0, 299], [299, 299]])
def test_a_baseline_without_a_finite_fit_gives_none(ages):
    """A parabola can run off to minus infinity everywhere but at these ages."""
    sample = Sample(TERMS, np.bincount(np.array(ages, dtype=int), minlength=300) * 1.0, np.full(300, 1e4))
    assert np.isinf(glm.fit(TERMS, sample.events, sample.person_days, "poisson").predictor).any()
    assert fit_baseline(sample) is None


def test_joint_equals_poisson_regression_with_a_term_for_each_case():
    rng = np.random.default_rng(2)
    sample, (days, event) = sample_of(rng, 30), cases_of(rng, 25)
    design = np.block(
        [
            [np.zeros((300, 1)), TERMS, np.zeros((300, 25))],
            [np.tile(RISK, 25)[:, None], TERMS[days.ravel()], np.eye(25).repeat(28, axis=0)],
        ]
    )
    y = np.r_[sample.events, np.eye(28)[event].ravel()]
    theirs = sm.GLM(y, design, sm.families.Poisson(), exposure=np.r_[sample.person_days, np.ones(700)]).fit(
        tol=1e-13
    )
    ours = joint(sample, TERMS, days, RISK, event)
    assert [ours.log_rr, ours.se] == pytest.approx([theirs.params[0], theirs.bse[0]], abs=1e-7)


def test_joint_is_wider_than_fixed_and_meets_it_with_a_huge_baseline():
    rng = np.random.default_rng(3)
    days, event = cases_of(rng, 200)
    for events, low, high in ((10, 1.01, 2), (10**8, 1 - 1e-5, 1 + 1e-5)):
        sample = sample_of(rng, events)
        plugged = fixed(RISK[event], offsets((TERMS @ fit_baseline(sample))[days], RISK))
        assert low < joint(sample, TERMS, days, RISK, event).se / plugged.se < high


def test_a_count_is_the_same_as_repeated_rows():
    rng = np.random.default_rng(4)
    sample, (days, event), n = sample_of(rng, 50), cases_of(rng, 20), rng.integers(1, 4, 20)
    counted = joint(sample, TERMS, days, RISK, event, count=n)
    repeated = joint(sample, TERMS, days.repeat(n, axis=0), RISK, event.repeat(n))
    assert [counted.log_rr, counted.se] == pytest.approx([repeated.log_rr, repeated.se])
