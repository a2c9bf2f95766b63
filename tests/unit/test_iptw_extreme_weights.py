"""Propensities near 0 or 1, as a continuous confounder gives. The expected values are exact fractions."""

from fractions import Fraction

import numpy as np
import pytest

from seqval.estimators import iptw

EVENT = np.array([False, True, False, True])
N = np.array([33, 7, 1, 1])


def with_known_weights(propensity, exposed):
    return iptw.WeightedDifference(
        propensity,
        EVENT,
        N,
        variance="known",
        design=np.ones((4, 1)),
        exposed=exposed,
        included=np.ones(4, dtype=bool),
    )


def by_definition(propensity, exposed):
    """The weighted risk difference, and its variance for known weights (Cook et al., 2013, VI.A.3)."""
    risks, squares = [], 0
    for counts, chances in ((exposed, propensity), (N - exposed, 1 - propensity)):
        arm = [(int(n), 1 / Fraction(p), int(y)) for n, p, y in zip(counts, chances, EVENT, strict=True)]
        risks.append(sum(n * w * y for n, w, y in arm) / sum(n * w for n, w, _ in arm))
        squares += sum(n * (w * (y - risks[-1])) ** 2 for n, w, y in arm)
    return float(risks[0] - risks[1]), float(squares / int(N.sum()) ** 2)


@pytest.mark.parametrize("extreme", [1e-4, 1e-7, 1e-12, 1 - 1e-4, 1 - 1e-7, 1 - 1e-12])
@pytest.mark.parametrize("last", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_a_huge_weight_changes_only_the_arm_that_has_it(extreme, last):
    propensity, exposed = np.array([0.3, 0.3, extreme, extreme]), np.array([9, 3, *last])
    estimator = with_known_weights(propensity, exposed)
    assert estimator(exposed)[0, :2] == pytest.approx(by_definition(propensity, exposed), rel=1e-9)


def test_people_with_a_propensity_of_0_or_1_do_not_move_the_fit():
    """Swapping the last two leaves them without weight. The others weigh up to 7 events in 40 in both arms."""

    estimator = iptw.WeightedDifference(
        np.array([9 / 33, 3 / 7, 0, 1]),
        EVENT,
        N,
        variance="estimated",
        design=np.array([[1.0, 0, 0], [0, 1, 0], [1, 0, -1], [0, 1, 1]]),
        exposed=np.array([9, 3, 0, 1]),
        included=np.ones(4, dtype=bool),
        follow_fit=True,
    )
    assert estimator(np.array([9, 3, 1, 0]))[0, iptw.ESTIMATE] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("share", [0.13, 0.3, 0.41, 0.77])
def test_sums_reached_by_changes_have_no_variance_when_exposure_is_the_outcome(share):
    """Permutations add their changes to the observed sums, which leaves rounding where nobody is left."""
    exposed = np.array([9, 3, 1, 0])
    estimator = with_known_weights(np.array([share, share, share / 3, share / 3]), exposed)
    sums = estimator.sums(exposed)
    for change in np.diag(N * EVENT - exposed):
        sums += estimator.sums(change)
    assert estimator.finish(sums)[0].tolist() == [1, 0, 1, 0]
