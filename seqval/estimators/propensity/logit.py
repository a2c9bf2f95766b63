"""Logistic regression with a free intercept for each stratum, and a slight ridge penalty on the other terms.

statsmodels would need a column for each stratum, and there is one for each site and period of entry. Here they cost
no more than one term. The penalty gives collinear or separating terms one finite solution.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from seqval.arrays import Floats, Ints
from seqval.errors import DataError
from seqval.estimators.propensity.columns import Columns

#: Half of this times a coefficient's square is taken from the log-likelihood. It unbalances a term by a tenth of
#: a person for each unit of its coefficient.
PENALTY = 0.1

_DONE = 1e-8  # the longest step of the linear predictor
_ROUNDING = 1e-6  # what it may never fall below, where a stratum is all but separated
_NEAR = 0.05  # after so short a step, the last information matrix serves again
_MAX_STEPS = 200


@dataclass(frozen=True)
class Design:
    """The rows of `terms` are sorted by stratum, and each stratum begins at one of `starts`."""

    terms: Columns
    starts: Ints

    @cached_property
    def stratum(self) -> Ints:
        """Each row's stratum."""
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=self.terms.rows))

    def totals(self, values: Floats) -> Floats:
        """The sum of `values` in each stratum."""
        return np.add.reduceat(values, self.starts)


class LeastSquares:
    """Penalised least squares on a design, with a `weight` for each row."""

    def __init__(self, design: Design, weight: Floats) -> None:
        self.design, self.weight = design, weight
        self._totals = np.maximum(design.totals(weight), 1e-300)
        width = len(design.terms)
        gram, sums = PENALTY * np.eye(width), np.zeros((width, len(design.starts)))
        for rows, terms in design.terms.chunks():
            root, stratum = np.sqrt(weight[rows]), design.stratum[rows]
            weighted = terms * root
            gram += weighted @ weighted.T
            weighted *= root
            here = slice(stratum[0], stratum[-1] + 1)
            sums[:, here] += np.add.reduceat(
                weighted, np.maximum(design.starts[here] - rows.start, 0), axis=1
            )
        self._means = sums / self._totals
        self._gram = gram - self._means @ sums.T

    def solve(self, weighted: Floats, pull: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The terms' coefficients and the fitted values, for a response that is given times its weight.

        `pull` is taken from the terms' side of the normal equations.
        """
        design, totals = self.design, self.design.totals(weighted)
        coefficients = np.linalg.solve(
            self._gram, design.terms.sums(weighted) - self._means @ totals - pull
        ).astype(float)
        intercepts = totals / self._totals - coefficients @ self._means
        return coefficients, intercepts[design.stratum] + design.terms.combined(coefficients)

    def leverage(self, rows: Ints) -> Floats:
        """The leverage that a weight of 1 would have in each of `rows`."""
        stratum = self.design.stratum[rows]
        apart = self.design.terms.at(rows) - self._means[:, stratum]
        return 1 / self._totals[stratum] + (apart * np.linalg.solve(self._gram, apart)).sum(axis=0)


@dataclass(frozen=True)
class Logit:
    """A fitted model. `least_squares` has the binomial variances as its weights."""

    predictor: Floats
    coefficients: Floats
    least_squares: LeastSquares


def fit(design: Design, exposed: Floats, size: Floats, start: Logit | None = None) -> Logit:
    """The model of `exposed` among `size`. Every stratum has both arms. `start` is a fit to the first terms."""
    coefficients = np.zeros(len(design.terms))
    if start:
        predictor, coefficients[: len(start.coefficients)] = start.predictor, start.coefficients
    else:
        predictor = np.log(design.totals(exposed) / design.totals(size - exposed))[design.stratum]

    def objective(predictor: Floats, coefficients: Floats) -> float:
        likelihood = exposed @ predictor - size @ np.logaddexp(0, predictor)
        return float(likelihood - PENALTY * coefficients @ coefficients / 2)

    def at(chance: Floats) -> LeastSquares:
        return LeastSquares(design, size * chance * (1 - chance))

    longest = np.inf
    for steps in range(_MAX_STEPS):
        chance = expit(predictor)
        if longest < (_DONE if steps < _MAX_STEPS // 2 else _ROUNDING):
            return Logit(predictor, coefficients, at(chance))
        if longest > _NEAR:
            information = at(chance)
        change, step = information.solve(exposed - size * chance, PENALTY * coefficients)
        if (longest := np.abs(step).max()) > 2:
            before = objective(predictor, coefficients)
            while longest > 1 and objective(predictor + step, coefficients + change) < before:
                change, step, longest = change / 2, step / 2, longest / 2
        predictor, coefficients = predictor + step, coefficients + change
    raise DataError(
        "The propensity model did not converge. Look for extreme values in the continuous confounders, or merge "
        "rare levels of the categorical ones."
    )
