"""The robust score statistic of GS GEE (Cook et al., 2013, VI.B.2; Rotnitzky and Jewell, 1990).

With the null model's means m, variances w and residuals e, and b = (Z'WZ)^- Z'Wx, the statistic is

    (x'e)^2 / sum e^2 (x - Zb)^2,

and 0 where x'e is negative: the test is one-sided.
"""

import numpy as np
from numpy.typing import NDArray

from seqval.estimators import glm
from seqval.estimators.linear_sums import Floats, FromSums, Rows

_ROUNDING = 1e-11  # a variance this small a share of sum e^2 means that the confounders determine exposure


class Score(FromSums):
    """The statistic for rows of `n` people who share `design`, the outcome `event` and `time` at risk.

    Pass `balanced`, the number exposed in each row, if every assignment will have the same Z'Wx as that one.
    b is then a constant, and two sums are enough.
    """

    def __init__(
        self,
        design: Floats,
        event: NDArray[np.generic],
        n: NDArray[np.generic],
        family: str,
        time: Floats | None = None,
        balanced: NDArray[np.generic] | None = None,
    ) -> None:
        y, count = np.asarray(event, dtype=float), np.asarray(n, dtype=float)
        at_risk = 1.0 if time is None else time
        mean = glm.fit(design, y * count, count * at_risk, family).mean * at_risk
        self._design = design
        self._residual = y - mean
        self._weight = mean * (1 - mean) if family == "binomial" else mean
        self._root = glm.whitener(design, count * self._weight)
        squares = count * self._residual**2
        self._floor = _ROUNDING * squares.sum()
        self.rows = len(y)
        self._expected: Floats | None = None
        if balanced is None:
            self._meat = self._root.T @ (design.T @ (design * squares[:, None])) @ self._root
            self.width = 2 + 2 * self._root.shape[1]
        else:
            weighted = (np.asarray(balanced, dtype=float) * self._weight) @ design
            self._expected = design @ (self._root @ (weighted @ self._root))
            self._meat = squares @ self._expected**2
            self.width = 2

    def features(self, rows: Rows) -> Floats:
        e = self._residual[rows, None]
        if self._expected is not None:
            return np.hstack([e, e**2 * (1 - 2 * self._expected[rows, None])])
        z = self._design[rows] @ self._root
        return np.hstack([e, e**2, z * self._weight[rows, None], z * e**2])

    def finish(self, sums: Floats) -> Floats:
        score = sums[:, 0]
        if self._expected is not None:
            variance = sums[:, 1] + self._meat
        else:
            b, cross = np.hsplit(sums[:, 2:], 2)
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
