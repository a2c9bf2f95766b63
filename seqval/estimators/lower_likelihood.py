"""Log likelihood ratios of a deficit of events, for the lower side of a test.

Each is maximised over relative risks of at most 1, so it is 0 at the expected count and above, and rises as the count
falls. The arguments are those of the matching ratios in `likelihood`.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import kl_div

from seqval.arrays import Floats
from seqval.estimators.likelihood import binomial_llr, stratified_binomial_llr


def poisson_lower_llr(events: ArrayLike, expected: ArrayLike) -> Floats:
    """u - c + c ln(c / u) for c events below the u expected, else 0.

    >>> float(poisson_lower_llr(0, 3))
    3.0
    """
    c, u = np.asarray(events, dtype=float), np.asarray(expected, dtype=float)
    return np.where(c < u, kl_div(c, u), 0.0)


def binomial_lower_llr(cases: ArrayLike, events: ArrayLike, ratio: ArrayLike = 1.0) -> Floats:
    """Too few cases are too many controls."""
    return binomial_llr(np.subtract(events, cases), events, np.divide(1, ratio))


def stratified_binomial_lower_llr(cases: ArrayLike, events: ArrayLike, ratios: ArrayLike) -> Floats:
    """The same for a total of `cases`, where each stratum has its `events` and its ratio."""
    return stratified_binomial_llr(np.subtract(np.sum(events), cases), events, np.divide(1, ratios))
