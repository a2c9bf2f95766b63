"""A weight that lies exactly on `trim`, as one exposed in four does at 4."""

import numpy as np
import pytest

from seqval.estimators import iptw


def variance(propensity):
    """Two strata, with 10 of 40 and 20 of 40 exposed."""
    stratum, event = np.array([0, 0, 1, 1]), np.array([False, True, False, True])
    exposed = np.array([6, 4, 17, 3])
    estimator = iptw.WeightedDifference(
        np.where(stratum, 0.5, propensity),
        event,
        np.array([33, 7, 35, 5]),
        variance="estimated",
        design=np.eye(2)[stratum],
        exposed=exposed,
        included=np.ones(4, dtype=bool),
        trim=4,
    )
    return estimator(exposed)[0, iptw.VARIANCE]


@pytest.mark.parametrize("rounding", [-1e-15, 0, 1e-15])
def test_a_weight_on_the_limit_is_trimmed_however_the_fit_rounds(rounding):
    trimmed, free = variance(0.25 - 1e-6), variance(0.25 + 1e-6)
    assert free != pytest.approx(trimmed, rel=1e-3)
    assert variance(0.25 + rounding) == pytest.approx(trimmed, rel=1e-4)
