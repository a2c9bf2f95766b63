"""Logistic and Poisson regression for hot loops, exact in the limit under separation.

statsmodels fits the reported models. This fit exists because a look needs one for every site and planned look,
and because rare events separate the data as a rule, where statsmodels stops at some large coefficient.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgesv
from scipy.special import expit

from seqval.arrays import Floats
from seqval.errors import DataError

#: A sum of squares of exposure about its fit. Below it, the confounders determine exposure.
NO_SPREAD = 1e-6

_RANK_TOLERANCE = 1e-11  # eigenvalues of a matrix with unit diagonal; rounding leaves about 1e-15
_NEARLY_DONE = 1e-7  # of the Newton decrement, which is twice the log-likelihood still to gain
_DONE = 1e-13
_GONE = 1e-13
_MAX_STEPS = 300


@dataclass(frozen=True)
class Fit:
    """The linear predictor and mean (a risk, or a rate) of each row. Separated rows have an infinite predictor."""

    predictor: Floats
    mean: Floats


def fit(
    design: Floats,
    events: NDArray[np.generic],
    size: NDArray[np.generic],
    family: str,
    offset: Floats | None = None,
) -> Fit:
    """Maximum likelihood for `events` in `size` people ("binomial") or in `size` units of time ("poisson").

    The columns of `design` may be collinear, and must span a constant.
    """
    y, n = np.asarray(events, dtype=float), np.asarray(size, dtype=float)
    binomial = family == "binomial"
    predictor = np.zeros(len(y))
    live = np.arange(len(y))
    indicators = ((design == 0) | (design == 1)).all(axis=0)
    while len(live):
        z, y_live, n_live = design[live], y[live], n[live]
        limit = _pure_levels(z[:, indicators], y_live, n_live, binomial)
        if not limit.any():
            eta, limit = _newton(z, y_live, n_live, binomial, None if offset is None else offset[live])
            if not limit.any():
                predictor[live] = eta
                break
        predictor[live[limit > 0]] = np.inf
        predictor[live[limit < 0]] = -np.inf
        live = live[limit == 0]
    return Fit(predictor, inverse_link(predictor, family))


def inverse_link(predictor: Floats, family: str) -> Floats:
    """The risk or rate that a linear predictor stands for."""
    mean: Floats = expit(predictor) if family == "binomial" else np.exp(predictor)
    return mean


def log_likelihood(predictor: Floats, events: Floats, size: Floats, family: str) -> float:
    """The log-likelihood up to a constant. Separated rows fit perfectly, and add nothing."""
    finite = np.isfinite(predictor)
    eta = predictor[finite]
    cumulant = np.logaddexp(0, eta) if family == "binomial" else np.exp(np.minimum(eta, 500))
    return float(events[finite] @ eta - size[finite] @ cumulant)


def whitener(design: Floats, weight: NDArray[np.generic]) -> Floats:
    """A matrix R of full column rank such that R R' is a generalised inverse of Z'WZ."""
    gram = design.T @ (design * np.asarray(weight, dtype=float)[:, None])
    diagonal = gram.diagonal()
    scale = np.divide(1, np.sqrt(diagonal), out=np.zeros(len(gram)), where=diagonal > 0)
    values, vectors = np.linalg.eigh(gram * scale * scale[:, None])
    kept = values > _RANK_TOLERANCE
    root: Floats = scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    return root


def _pure_levels(indicators: Floats, y: Floats, n: Floats, binomial: bool) -> Floats:
    """-1 for the rows of a level with no events, and 1 for those of a level with nothing else."""
    limit = np.zeros(len(y))
    if not y.any():
        return limit - 1
    if binomial and (y == n).all():
        return limit + 1
    limit[indicators @ (y @ indicators == 0) > 0] = -1
    if binomial:
        limit[indicators @ ((n - y) @ indicators == 0) > 0] = 1
    return limit


def _newton(z: Floats, y: Floats, n: Floats, binomial: bool, offset: Floats | None) -> tuple[Floats, Floats]:
    """The fitted predictor, and the sign of the rows whose predictor runs off to infinity."""
    family = "binomial" if binomial else "poisson"
    basis = z @ whitener(z, n)
    overall = y.sum() / n.sum()
    eta = np.full(len(y), np.log(overall / (1 - overall) if binomial else overall))
    if offset is not None:
        eta += offset - basis @ ((offset * n) @ basis)
    ridge = np.eye(basis.shape[1]) * overall * 1e-14  # keeps the system solvable while rows run off
    for _ in range(_MAX_STEPS):
        mean = inverse_link(eta, family)
        weight = n * (mean * (1 - mean) if binomial else mean)
        gradient = (y - n * mean) @ basis
        direction = _solve(basis.T @ (basis * weight[:, None]) + ridge, gradient)
        step = basis @ direction
        decrement = gradient @ direction
        longest = np.abs(step).max()
        if decrement < _NEARLY_DONE:
            # Nothing is left to gain, yet Newton still moves these rows by about 1: their maximum is at infinity.
            # One that a long step has left with no weight at all no longer moves, and is there already.
            rising, falling = (step > 0.5) | (mean > 1 - _GONE), (step < -0.5) | (mean < _GONE * overall)
            limit = (rising & (y == n) & binomial).astype(float) - (falling & (y == 0))
            if limit.any() or decrement < _DONE or longest < 1e-7:
                return eta + step, limit
        if longest > 1:
            before = log_likelihood(eta, y, n, family)
            while longest > 1 and log_likelihood(eta + step, y, n, family) < before:
                step, longest = step / 2, longest / 2
        eta = eta + step
    raise DataError(
        "The regression on the confounders did not converge. Look for extreme values in the continuous "
        "confounders, or merge rare levels of the categorical ones."
    )


def _solve(information: Floats, gradient: Floats) -> Floats:
    """LAPACK itself, since NumPy's checks take longer than solving so small a system."""
    *_, solution, singular = dgesv(information, gradient)
    if singular:  # cells of millions beside cells of one can round it to that
        solution = np.linalg.lstsq(information, gradient)[0]
    return np.asarray(solution, dtype=float)
