"""The reported outcome model: the adjusted odds ratio or rate ratio, its interval, and standardised risks."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtri

from seqval.arrays import Floats
from seqval.errors import DataError
from seqval.estimators import glm

Z_95 = float(ndtri(0.975))
_FAR = 20.0  # a log ratio that stands in for infinity
_ROUNDING = 1e-10  # a robust variance this small a share of the model's is 0


@dataclass(frozen=True)
class Ratio:
    """An adjusted ratio with 95% limits, and the risks (or rates) had everyone been in one arm.

    Under separation the ratio is 0 or infinite, has no `standard_error` (of its logarithm), and its finite limit
    comes from the profile likelihood. Otherwise the limits are Wald's. A robust standard error is 0 if the model
    fits perfectly wherever the arms can be compared; the limits then say nothing.
    """

    estimate: float
    lower: float
    upper: float
    standard_error: float | None
    risk_exposed: float
    risk_comparator: float


def adjusted_ratio(
    design: Floats,
    exposed: NDArray[np.bool_],
    event: NDArray[np.bool_],
    n: NDArray[np.int64],
    time: Floats | None = None,
    *,
    robust: bool = True,
) -> Ratio | None:
    """Regress the outcome on exposure and `design`: logistic, or Poisson where each row has a `time` at risk.

    Rows stand for `n` people. `robust` asks for the sandwich (HC0) standard error in place of the model's.
    None if the data say nothing of the ratio: no events, or none where both arms can be compared. Raises
    `DataError` if the model cannot be fitted.
    """
    family = "binomial" if time is None else "poisson"
    x, y = exposed.astype(float), event * n.astype(float)
    size: Floats = n.astype(float) if time is None else n * time
    if not y.any() or exposed.all() or not exposed.any():
        return None

    def risks(predictor: Floats, log_ratio: float) -> tuple[float, float]:
        one, zero = (glm.inverse_link(predictor + log_ratio * (arm - x), family) for arm in (1, 0))
        return float(size @ one / size.sum()), float(size @ zero / size.sum())

    full = glm.fit(np.column_stack([design, x]), y, size, family)
    live = np.isfinite(full.predictor)
    basis = design[live] @ glm.whitener(design[live], n[live] / n.sum())
    apart = x[live] - basis @ ((x * n)[live] @ basis) / n.sum()
    if (spread := n[live] @ apart**2) > glm.NO_SPREAD:
        own = n[live] @ (apart * full.predictor[live]) / spread
        start = np.append(own, (n[live] * (full.predictor[live] - own * x[live])) @ basis / n.sum())
        terms = np.column_stack([x[live], basis])
        log_ratio, error = _wald(
            terms, start, event[live], n[live], None if time is None else time[live], robust
        )
        if not (
            math.isfinite(error) and abs(log_ratio) < _FAR * 2 and abs(log_ratio - own) < 1e-4 * max(1, error)
        ):
            raise DataError("The outcome model did not converge.")
        lower, upper = (math.exp(min(log_ratio + sign * Z_95 * error, 700)) for sign in (-1, 1))
        return Ratio(math.exp(log_ratio), lower, upper, error, *risks(full.predictor, log_ratio))

    best = glm.log_likelihood(full.predictor, y, size, family)

    def deviance(log_ratio: float) -> float:
        predictor = glm.fit(design, y, size, family, offset=log_ratio * x).predictor
        return 2 * (best - glm.log_likelihood(predictor, y, size, family))

    below, above = deviance(-_FAR), deviance(_FAR)
    if max(below, above) < 1e-3:
        return None
    side = 1 if below > above else -1
    risk_exposed, risk_comparator = risks(
        glm.fit(design, y, size, family, offset=side * _FAR * x).predictor, side * _FAR
    )
    limit = _profile_limit(deviance, side) if max(below, above) > Z_95**2 else (0.0 if side > 0 else math.inf)
    if side > 0:
        return Ratio(math.inf, limit, math.inf, None, risk_exposed, risk_comparator if y @ (1 - x) else 0.0)
    return Ratio(0.0, 0.0, limit, None, risk_exposed if y @ x else 0.0, risk_comparator)


def _profile_limit(deviance: Callable[[float], float], side: int) -> float:
    def excess(log_ratio: float) -> float:
        return deviance(log_ratio) - Z_95**2

    if excess(side * _FAR) >= 0:
        return math.exp(side * _FAR)  # the limit lies further out still
    return math.exp(brentq(excess, -side * _FAR, side * _FAR, xtol=1e-10))


def _wald(
    terms: Floats,
    start: Floats,
    event: NDArray[np.bool_],
    n: NDArray[np.int64],
    time: Floats | None,
    robust: bool,
) -> tuple[float, float]:
    """statsmodels' first coefficient and its standard error. From its own start, it can diverge on uneven cells."""
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import ModelWarning, SpecificationWarning

    family = families.Binomial() if time is None else families.Poisson()
    model = GLM(event.astype(float), terms, family, exposure=time, freq_weights=n)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # statsmodels doubts HC0 with frequency weights; a test shows it equal to HC0 on one row a person.
        warnings.simplefilter("ignore", SpecificationWarning)
        warnings.simplefilter("ignore", ModelWarning)
        result = model.fit(
            start, tol=1e-10, tol_criterion="params", cov_type="HC0" if robust else "nonrobust"
        )
    variance = result.cov_params()[0, 0]
    if abs(variance) < _ROUNDING * result.normalized_cov_params[0, 0]:
        variance = 0.0
    return float(result.params[0]), math.sqrt(variance) if variance >= 0 else math.nan
