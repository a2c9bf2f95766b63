"""The self-controlled risk interval estimate with fixed offsets: SCRI-u, SCRI-f and SCRI-g.

Given that a case has an event, it falls in the risk window with probability expit(log RR + offset), where the
offset is the log of the baseline risk in the risk window over that in the control window (Li, Kulldorff,
Russek-Cohen, Kawai and Hua, 2015, section II). The three analyses differ only in where the offsets come from.

>>> fit = fixed([True, False], np.log(7 / 21), count=[14, 10])
>>> round(fit.ratio, 6), round(fit.se, 6)
(4.2, 0.414039)
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit, ndtri

from seqval.arrays import Floats

_TOLERANCE = 1e-12
_FARTHEST = 500.0  # a log ratio this far from the start of a search counts as infinite


@dataclass(frozen=True)
class ScriFit:
    """An estimate of the log relative risk.

    With every event in one window `log_rr` is infinite and `se` is NaN. With no information, or no finite
    baseline curve, both are NaN. `drop(b)` is how far the profile log-likelihood at log RR = b lies below its
    maximum.
    """

    log_rr: float = math.nan
    se: float = math.nan
    drop: Callable[[float], float] = lambda _: math.nan

    @property
    def ratio(self) -> float:
        """The relative risk."""
        return _exp(self.log_rr)

    def llr(self) -> float:
        """The log-likelihood ratio against RR = 1; zero where the estimate is protective."""
        return 0.0 if self.log_rr <= 0 else float(np.maximum(self.drop(0.0), 0.0))

    def corrected_root(self) -> float:
        """The signed root of twice the log-likelihood ratio against RR = 1, corrected for continuity.

        Half a case is taken from the risk window's count. The normal tail of the result is then close to the
        exact one-sided p-value even with a handful of cases; without the correction, 3 against 0 gives 0.02.
        """
        if not self.log_rr > -math.inf:
            return self.log_rr
        best = minimize_scalar(lambda b: self.drop(b) + b / 2, bracket=(0.0, 0.5), options={"xtol": 1e-6})
        return math.copysign(math.sqrt(2 * max(self.drop(0.0) - best.fun, 0.0)), best.x)

    def wald(self, level: float = 0.95) -> tuple[float, float]:
        """Two-sided Wald limits of the relative risk; NaN where it is 0 or infinite."""
        margin = float(ndtri((1 + level) / 2)) * self.se
        return _exp(self.log_rr - margin), _exp(self.log_rr + margin)

    def profile(self, level: float = 0.95) -> tuple[float, float]:
        """Two-sided profile-likelihood limits. With every event in one window, one is 0 or infinite."""
        if math.isnan(self.log_rr):
            return math.nan, math.nan
        cut = float(ndtri((1 + level) / 2)) ** 2 / 2
        start, step = (self.log_rr, 2 * self.se) if math.isfinite(self.log_rr) else (0.0, 1.0)
        step = min(step, 2.0)
        lower = -math.inf if self.log_rr == -math.inf else _root(lambda b: cut - self.drop(b), start, step)
        upper = math.inf if self.log_rr == math.inf else _root(lambda b: self.drop(b) - cut, start, step)
        return _exp(lower), _exp(upper)


def offsets(log_rate: ArrayLike, risk: ArrayLike) -> Floats:
    """Each case's offset, from the log baseline rate on each day of its windows (cases by days).

    `risk` marks the columns of the risk window. A day that was not observed has a log rate of minus infinity.
    """
    rates, in_risk = np.asarray(log_rate, dtype=float), np.asarray(risk, dtype=bool)
    with np.errstate(invalid="ignore"):
        return np.logaddexp.reduce(rates[:, in_risk], axis=1) - np.logaddexp.reduce(
            rates[:, ~in_risk], axis=1
        )


def fixed(in_risk: ArrayLike, offset: ArrayLike, *, count: ArrayLike = 1) -> ScriFit:
    """The intercept-only logistic regression of `in_risk` with finite offsets. A row is `count` cases."""
    y, shift, n = np.broadcast_arrays(np.asarray(in_risk, dtype=bool), offset, count)
    return from_total(float(n[y].sum()), shift, n)


def from_total(in_risk: float, offset: ArrayLike, count: ArrayLike) -> ScriFit:
    """The same fit from the number of cases in the risk window, which is sufficient."""
    shift, n = np.asarray(offset, dtype=float), np.asarray(count, dtype=float)
    total = float(n.sum())
    if total == 0:
        return ScriFit()

    def log_likelihood(b: float) -> float:
        return in_risk * b - float(n @ np.logaddexp(0.0, b + shift))

    if in_risk in (0, total):
        log_rr, se = (math.inf if in_risk else -math.inf), math.nan
        highest = -float(n @ shift) if in_risk else 0.0
    else:
        crude = math.log(in_risk / (total - in_risk))
        bracket = crude - shift.max() - 1, crude - shift.min() + 1
        log_rr = brentq(lambda b: n @ expit(b + shift) - in_risk, *bracket, xtol=_TOLERANCE, maxiter=500)
        information = float(n @ (expit(log_rr + shift) * expit(-log_rr - shift)))
        se, highest = information**-0.5 if information else math.inf, log_likelihood(log_rr)
    return ScriFit(log_rr, se, lambda b: highest - log_likelihood(b))


def _root(rising: Callable[[float], float], start: float, step: float) -> float:
    """Where a function crosses zero from below, searched from `start`; NaN if it cannot be computed."""
    near, at_start = start, rising(start)
    direction = 1 if at_start < 0 else -1
    while step < _FARTHEST:
        far = start + direction * step
        value = rising(far)
        if math.isnan(value + at_start):
            return math.nan
        if direction * value >= 0:
            return float(brentq(rising, near, far, xtol=_TOLERANCE))
        near, step = far, 2 * step
    return direction * math.inf


def _exp(value: float) -> float:
    return math.inf if value > 700 else math.exp(value)
