"""The Wald statistic of exposure in an adjusted logistic or Poisson model, quick enough for simulation."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seqval.arrays import Floats
from seqval.estimators import glm

_NO_INFORMATION = 1e-9  # in events; what rounding leaves when the confounders determine exposure


class Standardised(NamedTuple):
    """A statistic that is standard normal under the null, in large samples."""

    z: float
    kind: Literal["wald", "score", "iptw"]


def wald_statistic(
    design: Floats,
    exposed: NDArray[np.bool_],
    event: NDArray[np.bool_],
    n: NDArray[np.int64],
    time: Floats | None = None,
    pattern: NDArray[np.int64] | None = None,
) -> Standardised | None:
    """The log ratio over its model-based standard error (Cook et al., 2011, I.B.3.a). Rows stand for `n` people.

    Under separation the ratio is 0 or infinite and Wald's statistic tends to 0, however strong the evidence.
    The same model's score statistic then takes its place. None if the data say nothing of the ratio.

    With `pattern`, `design` has one row for each distinct set of covariates, and `pattern` gives each row's.
    """
    family = "binomial" if time is None else "poisson"
    x, y, size = exposed.astype(float), event * n.astype(float), n * (1.0 if time is None else time)
    if not y.any():
        return None
    if pattern is not None:
        cell = 2 * pattern + exposed
        present = np.flatnonzero(np.bincount(cell))
        y, size = (np.bincount(cell, values)[present].astype(float) for values in (y, size))
        design, x = design[present // 2], (present % 2).astype(float)

    def adjusted(fit: glm.Fit) -> tuple[Floats, Floats]:
        """Each row's weight, and its exposure less the weighted projection on the design."""
        weight = size * fit.mean * (1 - fit.mean if time is None else 1.0)
        basis = design @ glm.whitener(design, weight)
        return weight, x - basis @ ((weight * x) @ basis)

    full = glm.fit(np.column_stack([design, x]), y, size, family)
    weight, apart = adjusted(full)
    if (information := weight @ apart**2) > _NO_INFORMATION:
        predictor = np.where(weight > 0, full.predictor, 0.0)
        return Standardised(float((weight * apart) @ predictor) / math.sqrt(information), "wald")
    null = glm.fit(design, y, size, family)
    weight, apart = adjusted(null)
    if (information := weight @ apart**2) > _NO_INFORMATION:
        return Standardised(float(x @ (y - size * null.mean)) / math.sqrt(information), "score")
    return None
