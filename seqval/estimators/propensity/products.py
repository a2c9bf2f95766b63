"""Finding the squares and products that a propensity model lacks, by how far each would move the score.

A term that is left out moves the score by its imbalance between the arms times its association with the outcome.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seqval.arrays import Flags, Floats, Ints
from seqval.data.cells import Profiles, standardised
from seqval.estimators.propensity import terms

#: The names of what is multiplied. A square has one name twice.
Name = tuple[str, ...]
SITE, ENTRY, INDEX = "site", "time of entry", "the propensity"

_FARTHEST = 3.0  # standard deviations
_CHUNK = 8_192


@dataclass(frozen=True)
class Residuals:
    """What a fit leaves in each row, of `exposure` and of the `outcome`. The latter is times the row's `weight`.

    `variance` is that of the former, and `error` is the score's standard error.
    """

    exposure: Floats
    outcome: Floats
    weight: Floats
    variance: Floats
    error: float

    def of_groups(self, group: Ints) -> tuple[float, float]:
        """How far a term for each group would move the score, and the imbalance behind it, in standard errors."""
        weight = np.bincount(group, self.weight)
        risk = np.divide(
            np.bincount(group, self.outcome), weight, out=np.zeros(len(weight)), where=weight > 0
        )[group]
        moved, noise = abs(risk @ self.exposure), np.sqrt(self.variance @ risk**2)
        return float(moved / self.error), float(moved / noise) if noise else 0.0


@dataclass(frozen=True)
class Variable:
    """Something that may be multiplied."""

    name: Name
    values: Floats | Flags


class Products:
    """The product of each pair of `variables`, a variable and itself included, once each has its mean taken off."""

    def __init__(self, variables: list[Variable], left: Residuals) -> None:
        self._variables, self._left = variables, left
        self._means = np.array([left.weight @ one.values for one in variables]) / left.weight.sum()
        self._first, self._second = np.triu_indices(len(variables))
        sums = np.zeros((3, len(variables), len(variables)))
        for start in range(0, len(left.weight), _CHUNK) if variables else ():
            rows = slice(start, start + _CHUNK)
            apart = np.array([one.values[rows] for one in variables], dtype=float) - self._means[:, None]
            sums[0] += (apart * left.exposure[rows]) @ apart.T
            sums[1] += (apart * left.outcome[rows]) @ apart.T
            apart *= apart
            sums[2] += (apart * left.weight[rows]) @ apart.T
        exposure, outcome, spread = sums[:, self._first, self._second]
        #: How far each product would move the score, in standard errors.
        self.shifts = np.abs(exposure * outcome) / (np.maximum(spread, 1e-9) * left.error)

    def beyond(self, shift: float, most: int) -> list[Variable]:
        """The products that would move the score by more than `shift`; at `most` so many, the largest first."""
        order = np.argsort(-self.shifts, kind="stable")[:most]
        return [self._product(int(pair)) for pair in order[self.shifts[order] > shift]]

    def imbalance(self, product: Variable) -> float:
        """How far the arms differ in a product, in standard errors."""
        values = np.asarray(product.values, dtype=float)
        return float(abs(values @ self._left.exposure) / np.sqrt(self._left.variance @ values**2))

    def _product(self, pair: int) -> Variable:
        places = self._first[pair], self._second[pair]
        one, other = (self._variables[k] for k in places)
        values = (one.values - self._means[places[0]]) * (other.values - self._means[places[1]])
        return Variable(tuple(sorted(one.name + other.name)), values)


def variables(rows: Profiles, *, flexible: bool) -> Iterator[Variable]:
    """The levels and sites, and each continuous confounder; if `flexible`, the week of entry and the squares too."""
    for name, codes in (*zip(rows.levels, rows.factors.T, strict=True), (SITE, rows.site)):
        yield from (Variable((name,), level) for level in terms.indicators(codes))
    entry = [(ENTRY, terms.weeks(rows).astype(float))] if flexible else []
    for name, values in (*zip(rows.continuous, rows.covariates.T, strict=True), *entry):
        yield (plain := measured(name, values, rows.n))
        if flexible:
            yield Variable((name, name), np.square(plain.values))


def measured(name: str, values: Floats, n: Ints) -> Variable:
    """A continuous variable, in standard deviations from its mean and at most three."""
    return Variable((name,), np.clip(standardised(values, n), -_FARTHEST, _FARTHEST))
