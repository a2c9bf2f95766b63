"""The robust score statistic of GS GEE (Cook et al., 2013, VI.B.2; Rotnitzky and Jewell, 1990).

With the null model's means m, variances w and residuals e, and b = (Z'WZ)^- Z'Wx, the statistic is

    (x'e)^2 / sum e^2 (x - Zb)^2,

and 0 where x'e is negative: the test is one-sided.
"""

import numpy as np
from numpy.typing import NDArray

from seqval.arrays import Floats
from seqval.estimators import glm
from seqval.estimators.linear_sums import FromSums, Rows

_ROUNDING = 1e-11  # a variance this small a share of sum e^2 means that the confounders determine exposure


class Score(FromSums):
    """The statistic for rows of `n` people who share `design`, the outcome `event` and `time` at risk.

    Pass `balanced`, the number exposed in each row, if every assignment will have the same Z'Wx as that one.
    b is then a constant, and two sums are enough. With `pattern`, `design` has one row for each distinct set of
    covariates, and `pattern` gives each row's.
    """

    def __init__(
        self,
        design: Floats,
        event: NDArray[np.generic],
        n: NDArray[np.generic],
        family: str,
        time: Floats | None = None,
        balanced: NDArray[np.generic] | None = None,
        pattern: NDArray[np.int64] | None = None,
    ) -> None:
        y, count = np.asarray(event, dtype=float), np.asarray(n, dtype=float)
        self._design, self._pattern = design, np.arange(len(y)) if pattern is None else pattern
        by_pattern = self._by_pattern
        at_risk = 1.0 if time is None else time
        fitted = glm.fit(design, by_pattern(y * count), by_pattern(count * at_risk), family)
        mean = fitted.mean[self._pattern] * at_risk
        self._residual = y - mean
        self._weight = mean * (1 - mean) if family == "binomial" else mean
        self._root = glm.whitener(design, by_pattern(count * self._weight))
        z = design @ self._root
        squares = by_pattern(count * self._residual**2)
        self._floor = _ROUNDING * max(squares.sum(), 1)  # a perfect fit leaves residuals of rounding
        self.rows = len(y)
        self._expected: Floats | None = None
        if balanced is None:
            self._meat = z.T @ (z * squares[:, None])
            self.width = 2 + 2 * z.shape[1]
        else:
            expected = z @ (by_pattern(np.asarray(balanced, dtype=float) * self._weight) @ z)
            self._expected, self._meat = expected[self._pattern], squares @ expected**2
            self.width = 2

    def features(self, rows: Rows) -> Floats:
        e = self._residual[rows]
        if self._expected is not None:
            return np.column_stack([e, e**2 * (1 - 2 * self._expected[rows])])
        z = self._root.T @ self._design.take(self._pattern[rows], axis=0).T
        features = np.empty((self.width, len(e)))
        features[0], features[1] = e, e**2
        np.multiply(z, self._weight[rows], out=features[2 : 2 + len(z)])
        np.multiply(z, features[1], out=features[2 + len(z) :])
        return features.T

    def sums(self, exposed: NDArray[np.generic]) -> Floats:
        if exposed.ndim > 1 or self._expected is not None:
            return super().sums(exposed)
        x = np.asarray(exposed, dtype=float)
        by_pattern = self._by_pattern(x * self._weight), self._by_pattern(x * self._residual**2)
        terms = np.array(by_pattern) @ self._design @ self._root
        return np.concatenate([[x @ self._residual, by_pattern[1].sum()], *terms])[None]

    def _by_pattern(self, values: Floats) -> Floats:
        return np.bincount(self._pattern, values, len(self._design)).astype(float, copy=False)

    def finish(self, sums: Floats) -> Floats:
        score = sums[:, 0]
        if self._expected is not None:
            variance = sums[:, 1] + self._meat
        else:
            b, cross = sums[:, 2 : 2 + len(self._meat)], sums[:, 2 + len(self._meat) :]
            variance = sums[:, 1] + np.einsum("ij,ij->i", b, b @ self._meat - 2 * cross)
        informative = (score > 0) & (variance > self._floor)
        statistic: Floats = np.divide(score**2, variance, out=np.zeros(len(sums)), where=informative)
        return statistic


def score_statistics(
    design: Floats,
    y: NDArray[np.generic],
    x: NDArray[np.generic],
    *,
    family: str = "binomial",
    time: Floats | None = None,
) -> Floats:
    """The statistic for each row of `x` (assignments by people). `design` includes the constant."""
    return Score(design, y, np.ones(len(y)), family, time)(x)
