"""The hot-loop fit against statsmodels, and the reported ratio against closed forms."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

from seqval.estimators import glm
from seqval.estimators.regression import adjusted_ratio


@given(st.integers(0, 2**32), st.sampled_from(["binomial", "poisson"]))
def test_fit_equals_statsmodels_with_collinear_columns(seed, family):
    rng = np.random.default_rng(seed)
    level, value, size = np.arange(60) % 3, rng.normal(size=60), rng.integers(20, 200, 60)
    events = rng.binomial(size, 0.1 + 0.05 * level)
    design = np.column_stack([np.ones(60), level == 1, level == 2, value])
    if family == "binomial":
        expected = (
            sm.GLM(np.column_stack([events, size - events]), design, sm.families.Binomial()).fit(tol=1e-13).mu
        )
    else:
        expected = sm.GLM(events, design, sm.families.Poisson(), exposure=size).fit(tol=1e-13).mu / size
    fitted = glm.fit(np.column_stack([design, level == 0]), events, size, family)
    np.testing.assert_allclose(fitted.mean, expected, rtol=1e-8)


@pytest.mark.parametrize("events", [[0, 3, 5], [10, 3, 0], [0, 0, 0], [10, 10, 10]])
def test_a_saturated_model_gives_the_observed_shares_even_at_0_and_1(events):
    design = np.array([[1.0, 0, 0], [1, 1, 0], [1, 0, 1]])  # the first level has no column of its own
    fitted = glm.fit(design, np.array(events), np.full(3, 10), "binomial")
    np.testing.assert_allclose(fitted.mean, np.array(events) / 10, rtol=1e-12, atol=0)


def test_separation_by_a_continuous_value_leaves_only_the_tied_rows_in_between():
    value = np.array([-3.0, -2, -1, 0, 0.5, 40])
    fitted = glm.fit(
        np.column_stack([np.ones(6), value]), np.array([0, 0, 0, 1, 4, 4]), np.full(6, 4), "binomial"
    )
    np.testing.assert_allclose(fitted.mean, [0, 0, 0, 0.25, 1, 1], rtol=1e-9, atol=0)


def table(a, b, c, d):
    """Exposed with and without the event, then comparators."""
    n = np.array([a, b, c, d])
    return (
        np.ones((4, 1))[n > 0],
        np.array([1, 1, 0, 0], bool)[n > 0],
        np.array([1, 0, 1, 0], bool)[n > 0],
        n[n > 0],
    )


@pytest.mark.parametrize("robust", [True, False])
def test_a_two_by_two_table_gives_woolfs_interval(robust):
    ratio = adjusted_ratio(*table(12, 88, 5, 195), robust=robust)
    error = math.sqrt(1 / 12 + 1 / 88 + 1 / 5 + 1 / 195)
    assert ratio.estimate == pytest.approx(12 * 195 / (88 * 5))
    assert ratio.lower == pytest.approx(ratio.estimate * math.exp(-1.959964 * error))
    assert (ratio.risk_exposed, ratio.risk_comparator) == pytest.approx((0.12, 0.025))


def test_the_sandwich_on_counted_rows_is_that_on_people(cohort):
    design = np.column_stack([np.ones(len(cohort)), cohort["sex"], cohort["age"] == "old"])
    expected = sm.GLM(
        cohort["event"], np.column_stack([cohort["exposed"], design]), sm.families.Binomial()
    ).fit(cov_type="HC0")
    cells = (
        cohort.assign(old=cohort["age"] == "old")
        .groupby(["sex", "old", "exposed", "event"])
        .size()
        .reset_index(name="n")
    )
    design = np.column_stack([np.ones(len(cells)), cells["sex"], cells["old"]]).astype(float)
    ratio = adjusted_ratio(
        design, *(cells[name].to_numpy(bool) for name in ("exposed", "event")), cells["n"].to_numpy()
    )
    assert ratio.standard_error == pytest.approx(expected.bse.iloc[0], rel=1e-6)


def test_an_arm_without_events_gives_an_unbounded_ratio_with_a_profile_limit():
    design, exposed, event, n = table(12, 88, 0, 100)
    ratio = adjusted_ratio(design, exposed, event, n, time=np.ones(3))
    # With equal time, the profile likelihood of a rate ratio r is (r / (1 + r))^12.
    share = math.exp(-chi2.ppf(0.95, 1) / 24)
    assert (ratio.estimate, ratio.upper, ratio.risk_comparator) == (math.inf, math.inf, 0)
    assert ratio.lower == pytest.approx(share / (1 - share))
    swapped = adjusted_ratio(design, ~exposed, event, n, time=np.ones(3))
    assert (swapped.estimate, swapped.lower, swapped.upper) == (0, 0, pytest.approx(1 / ratio.lower))


def test_no_ratio_where_the_confounders_determine_exposure():
    design, exposed, event, n = table(12, 88, 5, 195)
    assert adjusted_ratio(np.column_stack([design, exposed]), exposed, event, n) is None


def test_cells_of_millions_beside_a_cell_of_one():
    level = np.array([1.0, 1, 1, 0, 0])
    exposed, event = np.array([0, 1, 1, 0, 0], bool), np.array([0, 0, 1, 0, 1], bool)
    ratio = adjusted_ratio(
        np.column_stack([np.ones(5), level]), exposed, event, np.array([1, 1000, 2_000_000, 1003, 4])
    )
    # Only the one comparator without an event compares with the exposed, whose odds are 2,000.
    assert ratio.estimate == math.inf
    assert ratio.lower == pytest.approx(2000 / (math.exp(chi2.ppf(0.95, 1) / 2) - 1), rel=0.01)
