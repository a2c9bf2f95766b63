import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.stats.contingency import odds_ratio

from seqval.estimators import likelihood


def test_five_cases_and_no_control_have_a_finite_statistic_and_lower_limit():
    assert likelihood.binomial_llr(5, 5) == pytest.approx(5 * math.log(2))
    share = 0.025 ** (1 / 5)
    assert likelihood.binomial_interval(5, 0) == (math.inf, pytest.approx(share / (1 - share)), math.inf)


def test_a_protective_result_and_no_data_give_zero():
    assert likelihood.poisson_llr([0, 3, 0], [3, 3, 0]).tolist() == [0, 0, 0]
    assert likelihood.binomial_llr([0, 2, 0], [6, 6, 0], 2).tolist() == [0, 0, 0]
    assert likelihood.two_sample_llr([0, 1, 0], [105, 100, 0], [0, 5, 0], [101, 100, 0]).tolist() == [0, 0, 0]
    assert likelihood.conditional_poisson_llr([0, 5], 10, 0.5).tolist() == [0, 0]
    assert likelihood.binomial_interval(0, 0) == likelihood.poisson_interval(2, 0) == (None, None, None)


def test_the_two_sample_statistic_is_half_of_scipys_g_statistic():
    g = stats.chi2_contingency([[12, 28], [9, 71]], correction=False, lambda_="log-likelihood").statistic
    assert likelihood.two_sample_llr(12, 40, 9, 80) == pytest.approx(g / 2)


def test_the_conditional_poisson_statistic_is_the_binomial_one_given_both_counts():
    assert likelihood.conditional_poisson_llr(9, 14, 0.25) == pytest.approx(likelihood.binomial_llr(9, 23, 4))


@pytest.mark.parametrize("ratios", [[1, 2.5, 4], [1e-3, 30, 1e3]])
def test_varying_ratios_agree_with_a_logistic_model_with_an_offset(ratios):
    cases, events, offset = np.array([5, 3, 4]), np.array([6, 9, 11]), -np.log(ratios)
    model = sm.GLM(
        np.column_stack([cases, events - cases]), np.ones(3), sm.families.Binomial(), offset=offset
    )
    fit = model.fit(tol=1e-13)
    assert likelihood.stratified_binomial_llr(12, events, ratios) == pytest.approx(
        fit.llf - model.loglike([0])
    )
    assert likelihood.stratified_binomial_interval(12, events, ratios).estimate == pytest.approx(
        math.exp(fit.params[0])
    )


def test_the_stratified_statistic_of_a_count_is_the_same_to_the_last_bit_alone_and_among_others():
    events, ratios = [7, 30, 2, 11], [0.3, 1, 2.5, 40]
    together = likelihood.stratified_binomial_llr(np.arange(51), events, ratios)
    assert together.tolist() == [
        float(likelihood.stratified_binomial_llr(c, events, ratios)) for c in range(51)
    ]
    assert (np.diff(together) >= 0).all()


@pytest.mark.parametrize(
    "table", [[[7, 13], [2, 38]], [[0, 9], [4, 5]], [[6, 0], [3, 8]], [[900, 100], [20, 980]]]
)
def test_the_conditional_odds_ratio_agrees_with_scipy(table):
    (a, b), (c, d) = table
    counts = np.arange(a + c + 1)
    weights = likelihood.log_choose(a + b, counts) + likelihood.log_choose(c + d, a + c - counts)
    theirs = odds_ratio(table)
    assert likelihood.conditional_interval(a, [weights]) == pytest.approx(
        (theirs.statistic, *theirs.confidence_interval())
    )
