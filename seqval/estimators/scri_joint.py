"""Baseline curves fitted to a sample, alone (for SCRI-f) or jointly with the cases (SCRI-r).

Li et al. (2015, section II) fit SCRI-r as one Poisson regression on person-days with a term for each case.
Maximising over those terms leaves, for each case, the multinomial probability of its event's day among the
days of its windows. That likelihood has the same estimate and standard error, and only the curve's
parameters.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.interpolate import BSpline

from seqval.arrays import Floats
from seqval.estimators.scri import ScriFit

#: A log-likelihood, its gradient and its information matrix.
Derivatives = tuple[float, Floats, Floats]

_ITERATIONS = 60
_STEP_TOLERANCE = 1e-7  # Newton's method squares the error, so the last step leaves far less than this
_LEAST_EIGENVALUE = 1e-12  # of the information, scaled to a unit diagonal


@dataclass(frozen=True)
class Sample:
    """A baseline sample: each row's terms (an intercept first), events, and positive person-days."""

    terms: Floats
    events: Floats
    person_days: Floats

    def derivatives(self, coefficients: Floats) -> Derivatives:
        """Of the Poisson log-likelihood."""
        log_rate = self.terms @ coefficients
        expected = self.person_days * np.exp(log_rate)
        return (
            float(self.events @ log_rate - expected.sum()),
            (self.events - expected) @ self.terms,
            (self.terms.T * expected) @ self.terms,
        )

    def flat(self) -> Floats:
        """The coefficients of a constant rate."""
        coefficients = np.zeros(self.terms.shape[1])
        coefficients[0] = math.log(self.events.sum() / self.person_days.sum())
        return coefficients


def polynomial_terms(age: ArrayLike, span: tuple[float, float], degree: int) -> Floats:
    """An intercept and a polynomial in age, in a basis that is well conditioned over `span`."""
    middle, half = (span[0] + span[1]) / 2, (span[1] - span[0]) / 2 or 1.0
    return np.polynomial.legendre.legvander((np.asarray(age, dtype=float) - middle) / half, degree)


def spline_terms(age: ArrayLike, span: tuple[float, float], degree: int, knots: Sequence[float]) -> Floats:
    """An intercept and a B-spline in age with `knots` inside `span`. Past `span`, the end pieces continue."""
    all_knots = np.concatenate([[span[0]] * (degree + 1), knots, [span[1]] * (degree + 1)])
    size = len(all_knots) - degree - 1
    terms: Floats = BSpline(all_knots, np.eye(size), degree)(np.asarray(age, dtype=float))
    terms[..., 0] = 1
    return terms


def season_terms(part_of_year: ArrayLike, harmonics: int) -> Floats:
    """A sine and a cosine of the time of year (0 to 1) for each harmonic."""
    angles = 2 * np.pi * np.outer(np.asarray(part_of_year, dtype=float), np.arange(1, harmonics + 1))
    return np.hstack([np.sin(angles), np.cos(angles)])


def fit_baseline(sample: Sample) -> Floats | None:
    """The Poisson regression's coefficients; None where the events are too few for a finite fit."""
    found = _maximise(sample.derivatives, sample.flat()) if sample.events.any() else None
    return None if found is None else found[0]


def joint(
    sample: Sample, terms: Floats, days: ArrayLike, risk: ArrayLike, event: ArrayLike, *, count: ArrayLike = 1
) -> ScriFit:
    """SCRI-r. Time and memory grow in line with the cases.

    `terms` holds the curve's terms at any set of points, such as each age in days. `days` (cases by days of
    the windows) holds the row of `terms` for each day, or -1 for a day that was not observed; every case
    needs a day in each window. `risk` marks the columns of `days` that are the risk window, and `event` is
    the column of each case's event. A row stands for `count` cases.

    >>> ages, window = np.arange(100), np.array([1, 2, 8, 9])
    >>> terms = polynomial_terms(ages, (0, 99), 1)
    >>> sample = Sample(terms, np.full(100, 50.0), np.full(100, 1e5))
    >>> fit = joint(sample, terms, np.array([[30], [60]]) + window, window <= 2, [0, 3], count=[6, 2])
    >>> round(fit.ratio, 2)
    3.0
    """
    index, in_risk, column = np.asarray(days), np.asarray(risk, dtype=bool), np.asarray(event, dtype=int)
    n = np.broadcast_to(np.asarray(count, dtype=float), len(index))
    if not n.any() or not sample.events.any():
        return ScriFit()
    cases = _Cases(terms, index, index >= 0, in_risk, column, n)
    start = sample.flat()
    share = n[in_risk[column]].sum() / n.sum()

    if 0 < share < 1:
        crude = math.log(share / (1 - share) * (~in_risk).sum() / in_risk.sum())
        found = _maximise(lambda theta: _both(cases, sample, theta), np.append(crude, start))
        if found is None:
            return ScriFit()
        theta, highest, information = found
        log_rr, se, curve = float(theta[0]), math.sqrt(np.linalg.inv(information)[0, 0]), theta[1:]
    else:
        # As the ratio goes to 0 or infinity, the days of the window without events drop out.
        limit = _Cases(terms, index, (index >= 0) & (in_risk == bool(share)), in_risk, column, n)
        found = _curve_at(0.0, limit, sample, start)
        if found is None:
            return ScriFit()
        log_rr, se, (curve, highest, _) = (math.inf if share else -math.inf), math.nan, found

    def drop(b: float) -> float:
        best = _curve_at(b, cases, sample, curve)
        return math.nan if best is None else highest - best[1]

    return ScriFit(log_rr, se, drop)


class _Cases:
    """The cases' conditional likelihood. Its parameters are the log ratio, then the curve's."""

    def __init__(
        self,
        terms: Floats,
        index: NDArray[np.int64],
        seen: NDArray[np.bool_],
        risk: NDArray[np.bool_],
        event: NDArray[np.int64],
        count: Floats,
    ) -> None:
        points = len(terms)
        self.design = np.column_stack([np.repeat([0.0, 1.0], points), np.vstack([terms, terms])])
        rows = np.ascontiguousarray(np.where(seen, index + points * risk, -1))
        self.observed = count @ self.design[rows[np.arange(len(rows)), event]]
        # Cases with the same days differ only in their event, which `observed` has taken in.
        whole_rows = rows.view(np.dtype((np.void, rows[0].nbytes))).ravel()
        _, first, group = np.unique(whole_rows, return_index=True, return_inverse=True)
        self.rows, self.count = np.maximum(rows[first], 0), np.bincount(group, count)
        self.hidden = np.where(seen[first], 0.0, -np.inf)
        self.starts = np.arange(len(first) + 1) * rows.shape[1]

    def derivatives(self, theta: Floats) -> Derivatives:
        chance = (self.design @ theta)[self.rows] + self.hidden
        top = chance.max(axis=1, keepdims=True)
        np.exp(chance - top, out=chance)
        total = chance.sum(axis=1, keepdims=True)
        chance /= total
        shape = len(self.rows), len(self.design)
        mean = sparse.csr_array((chance.ravel(), self.rows.ravel(), self.starts), shape=shape) @ self.design
        expected = np.bincount(self.rows.ravel(), (chance * self.count[:, None]).ravel(), len(self.design))
        return (
            float(self.observed @ theta - self.count @ (top + np.log(total)).ravel()),
            self.observed - self.count @ mean,
            (self.design.T * expected) @ self.design - (mean.T * self.count) @ mean,
        )


def _both(cases: _Cases, sample: Sample, theta: Floats) -> Derivatives:
    value, gradient, information = cases.derivatives(theta)
    more = sample.derivatives(theta[1:])
    gradient[1:] += more[1]
    information[1:, 1:] += more[2]
    return value + more[0], gradient, information


def _curve_at(
    log_rr: float, cases: _Cases, sample: Sample, start: Floats
) -> tuple[Floats, float, Floats] | None:
    def derivatives(curve: Floats) -> Derivatives:
        value, gradient, information = _both(cases, sample, np.append(log_rr, curve))
        return value, gradient[1:], information[1:, 1:]

    return _maximise(derivatives, start)


def _maximise(
    derivatives: Callable[[Floats], Derivatives], start: Floats
) -> tuple[Floats, float, Floats] | None:
    """Newton's method with step halving: the maximum's place, height and information, if it has one."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        theta, (value, gradient, information) = start, derivatives(start)
        for _ in range(_ITERATIONS):
            scale = np.sqrt(np.diag(information))
            scaled = information / np.outer(scale, scale)
            if not np.isfinite(scaled).all() or np.linalg.eigvalsh(scaled)[0] < _LEAST_EIGENVALUE:
                return None
            step = np.linalg.solve(scaled, gradient / scale) / scale
            last = (np.abs(step) < _STEP_TOLERANCE * (1 + np.abs(theta))).all()
            for _ in range(_ITERATIONS):
                trial = derivatives(theta + step)
                if trial[0] >= value - 1e-11 * (1 + abs(value)):
                    break
                step = step / 2
            else:
                return None
            theta, (value, gradient, information) = theta + step, trial
            if last:
                return theta, value, information
    return None
