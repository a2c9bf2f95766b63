"""Risk differences by inverse probability of treatment weighting (Cook et al., 2013, VI.A; 2012, IV.A and B).

Each estimator gives, for each assignment of exposure, the columns ESTIMATE, VARIANCE, RISK_EXPOSED and
RISK_COMPARATOR.
"""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from seqval.arrays import Floats, Ints
from seqval.estimators import glm
from seqval.estimators.linear_sums import FromSums, Rows

ESTIMATE, VARIANCE, RISK_EXPOSED, RISK_COMPARATOR = range(4)

Variance = Literal["estimated", "known", "sandwich"]

_ROUNDING = 1e-11  # a variance this small a share of its largest term is 0
_BAND = 1000.0  # weights within this factor can be subtracted, even squared


def weights(propensity: Floats, trim: float | None = None) -> tuple[Floats, Floats]:
    """The weight that each row would have if exposed, and if not: 0 for an arm that it cannot be in."""
    cap = np.inf if trim is None else trim
    one, zero = (np.minimum(_ratio(np.ones(len(p)), p), cap) for p in (propensity, 1 - propensity))
    return one, zero


class WeightedDifference(FromSums):
    """The difference of the arms' weighted mean outcomes, for rows of `n` people with the outcome `event`.

    `variance` is "estimated" (Lunceford and Davidian, 2004), which allows for propensities fitted on `design` to
    the numbers `exposed`; "known", for fixed propensities; or "sandwich", the robust variance of weighted least
    squares. Weights above `trim` are cut to it. Rows outside `included` have no weight.

    An assignment with another Z'x than that of `exposed` has other fitted propensities. `follow_fit` moves its
    estimate by the first-order effect of fitting them again. Without that, weights that were fitted to undo the
    observed confounding would put the opposite confounding into each permutation.
    """

    def __init__(
        self,
        propensity: Floats,
        event: NDArray[np.bool_],
        n: Ints,
        *,
        variance: Variance,
        design: Floats,
        exposed: Ints,
        included: NDArray[np.bool_],
        trim: float | None = None,
        follow_fit: bool = False,
    ) -> None:
        # The fit has no finite slope at a propensity of 0 or 1, so those rows do not move it.
        self._fitted = included & (propensity > 0) & (propensity < 1)
        self.rows, self._variance, self._event, self._design = len(n), variance, event, design
        count = n * included
        self._size = float(count.sum())
        chances = (propensity, 1 - propensity)
        self._weights = [w * included for w in weights(propensity, trim)]
        self._others = chances[::-1]
        # A weight that is exactly on the limit counts as trimmed, however the fit rounded it.
        self._moving = [np.ones(len(n), dtype=bool) if trim is None else p * trim > 1 + 1e-7 for p in chances]
        self._trimmed = trim is not None
        if trim is not None:
            # The papers divide by N, the expected sum of an arm's weights. Trimming lowers that sum.
            self._weights = [
                w * _ratio(self._size, count @ (w * p)) for w, p in zip(self._weights, chances, strict=True)
            ]
        self._root = np.empty((design.shape[1], 0))
        if variance == "estimated" or follow_fit:
            self._root = glm.whitener(design, count * propensity * (1 - propensity))
            squares = included * (exposed * (1 - propensity) ** 2 + (n - exposed) * propensity**2)
            self._meat = self._root.T @ (design.T @ (design * squares[:, None])) @ self._root
        self._expected = (n * self._fitted * propensity) @ design @ self._root if follow_fit else None
        self._terms = self._root.shape[1] * (2 if self._trimmed else 1)
        # The comparators' sums are everyone's less the exposed's. A propensity near 1 would swamp that difference
        # with a weight that nobody has, so weights of another order of size are summed apart.
        self._band = (np.log(np.maximum(self._weights[1], 1)) / np.log(_BAND)).astype(int)
        self._shape = (2 + int(self._band.max(initial=0)), 2, 2 + self._terms)
        self._split = math.prod(self._shape)
        self.width = self._split + (self._root.shape[1] if follow_fit else 0)
        self._everyone = self.sums(n)[0, : self._split].reshape(self._shape)[1:]
        self._least = _BAND ** np.array([0, *range(len(self._everyone))])[:, None, None] / 2

    def features(self, rows: Rows) -> Floats:
        """w, w^2 and w(1 - p)Z by outcome, for the exposed and each band of comparators. Then Z, to follow the fit."""
        event, terms = self._event[rows], self._root.shape[1]
        features = np.empty((self.width, len(event)))
        parts = features[: self._split].reshape(*self._shape, len(event))
        z = self._root.T @ self._design[rows].T if terms else features[:0]
        for place, (others, cases) in enumerate(parts):
            arm = min(place, 1)
            w = self._weights[arm][rows]
            if arm and len(parts) > 2:
                w = w * (self._band[rows] == place - 1)
            others[0], others[1] = w, w**2
            slope = np.multiply(z, w * self._others[arm][rows], out=others[2 : 2 + terms])
            if self._trimmed:
                others[2 + terms :] = slope * self._moving[arm][rows]
            np.multiply(others, event, out=cases)
            others -= cases
        if self._expected is not None:
            features[self._split :] = z * self._fitted[rows]
        return features.T

    def finish(self, sums: Floats) -> Floats:
        parts = sums[:, : self._split].reshape(len(sums), *self._shape).copy()
        parts[:, 1:] = self._everyone - parts[:, 1:]
        parts *= parts[..., :1] > self._least  # under one person's weight is rounding
        risks, squares, slopes = [], [], []
        for arm in (parts[:, 0], parts[:, 1:].sum(axis=1)):
            others, cases = arm[:, 0], arm[:, 1]
            total = others[:, 0] + cases[:, 0]
            risk, rest = _ratio(cases[:, 0], total), _ratio(others[:, 0], total)
            square = rest**2 * cases[:, 1] + risk**2 * others[:, 1]
            squares.append(_ratio(square, total**2 if self._variance == "sandwich" else self._size**2))
            risks.append(risk)
            slopes.append(rest[:, None] * cases[:, 2:] - risk[:, None] * others[:, 2:])
        estimate, variance = risks[0] - risks[1], squares[0] + squares[1]
        floor = _ROUNDING * variance
        both, terms = slopes[0] + slopes[1], self._root.shape[1]
        # The two differ only with trimming: a trimmed weight does not move with the fit.
        cross, h = both[:, :terms], both[:, self._terms - terms :]
        if self._expected is not None:
            estimate = estimate - _ratio(
                np.einsum("ij,ij->i", h, sums[:, self._split :] - self._expected), self._size
            )
        if self._variance == "estimated":
            variance = variance + _ratio(np.einsum("ij,ij->i", h, h @ self._meat - 2 * cross), self._size**2)
        return np.column_stack([estimate, np.where(variance > floor, variance, 0.0), *risks])


class AdjustedDifference(FromSums):
    """The coefficient of exposure in a linear model with `design`, and its robust (HC0) variance.

    The 2012 report calls this GLM. `expected` is the exposure expected in each row; by default it is the least
    squares fit to the numbers `exposed`, which makes the result exact for every assignment with their Z'x.
    """

    def __init__(
        self,
        event: NDArray[np.bool_],
        n: Ints,
        *,
        design: Floats,
        exposed: Ints,
        included: NDArray[np.bool_],
        expected: Floats | None = None,
    ) -> None:
        count = n * included
        basis = design @ glm.whitener(design, count)
        self._expected = basis @ ((exposed * included) @ basis) if expected is None else expected
        self._residual = event - basis @ ((count * event) @ basis)
        if count @ self._residual**2 < _ROUNDING:  # the confounders determine the outcome
            self._residual[:] = 0
        self._included = included
        self.rows, self.width = len(n), 6
        self._size, self._events = float(count.sum()), float(count @ event)
        self._unexposed = count @ self._terms(slice(None), 0)

    def determines(self, exposed: Ints) -> bool:
        """Whether the model fits these numbers exposed perfectly, so that they have no coefficient."""
        return bool(self.sums(exposed)[0, 1] + self._unexposed[1] <= glm.NO_SPREAD)

    def _terms(self, rows: Rows, arm: int) -> Floats:
        x, y = arm - self._expected[rows], self._residual[rows]
        xy, xx = x * y, x**2  # higher powers are many times slower than products
        terms: Floats = np.array([xy, xx, xy**2, xx * xy, xx**2, np.full(len(x), arm)]) * self._included[rows]
        return terms.T

    def features(self, rows: Rows) -> Floats:
        return self._terms(rows, 1) - self._terms(rows, 0)

    def finish(self, sums: Floats) -> Floats:
        xy, xx, xxyy, xxxy, xxxx, exposed = (sums + self._unexposed).T
        xx = np.where(xx > glm.NO_SPREAD, xx, 0.0)
        estimate = _ratio(xy, xx)
        meat = xxyy - 2 * estimate * xxxy + estimate**2 * xxxx
        variance = _ratio(np.where(meat > _ROUNDING * self._events, meat, 0.0), xx**2)
        comparator = _ratio(self._events - estimate * exposed, self._size)
        return np.column_stack([estimate, variance, comparator + estimate, comparator])


def combine(values: Floats, sizes: NDArray[np.generic], site_weights: str = "size") -> Floats:
    """The stratified estimate from sites' results: `values` is sites by ... by columns, `sizes` sites by ....

    A site of size 0 is left out. Inverse-variance weights also leave out a site whose variance is 0.
    """
    share = site_shares(values, sizes, site_weights)[..., None]
    combined: Floats = (share * values).sum(axis=0)
    combined[..., VARIANCE] = (share[..., 0] ** 2 * values[..., VARIANCE]).sum(axis=0)
    return combined


def site_shares(values: Floats, sizes: NDArray[np.generic], site_weights: str) -> Floats:
    """Each site's share of the estimate that `combine` gives."""
    weight = np.broadcast_to(np.asarray(sizes, dtype=float), values.shape[:-1])
    if site_weights == "inverse-variance":
        weight = _ratio((weight > 0).astype(float), values[..., VARIANCE])
    return _ratio(weight, weight.sum(axis=0))


def hybrid_limits(risks: Floats, people: Floats, z: float) -> tuple[float, float]:
    """Limits of the first risk less the second, each as precise as a share of so many `people`.

    They combine the two Wilson intervals (Newcombe, 1998, Statistics in Medicine 17: 873-890, method 10).

    >>> [round(limit, 4) for limit in hybrid_limits(np.array([56 / 70, 48 / 80]), np.array([70, 80]), 1.959964)]
    [0.0524, 0.3339]
    """
    middle = (people * risks + z**2 / 2) / (people + z**2)
    half = z * np.sqrt(people * risks * (1 - risks) + z**2 / 4) / (people + z**2)
    below, above, difference = risks - middle + half, middle + half - risks, float(risks[0] - risks[1])
    return difference - math.hypot(below[0], above[1]), difference + math.hypot(above[0], below[1])


def standardised(values: Floats) -> Floats:
    """The test statistic, estimate over standard error; 0 where the variance is 0."""
    return _ratio(values[..., ESTIMATE], np.sqrt(values[..., VARIANCE]))


def _ratio(above: Floats | float, below: Floats | float) -> Floats:
    """above / below, and 0 where `below` is not positive."""
    if isinstance(below, float) and below > 0:
        return np.asarray(above / below)
    positive = np.asarray(below) > 0
    return np.where(positive, above / np.where(positive, below, 1.0), 0.0)
