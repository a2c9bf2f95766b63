"""Finding the products and steps that a propensity model lacks, by how far each would move the score.

A term that is left out moves the score by its imbalance between the arms times its association with the outcome.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seqval.arrays import Flags, Floats, Ints
from seqval.data.cells import Profiles, standardised
from seqval.estimators.propensity import terms
from seqval.estimators.propensity.columns import Columns

#: The names of what is multiplied. A square has one name twice.
Name = tuple[str, ...]
SITE, INDEX, TOGETHER = "site", "the propensity", "all other pairs together"

_FARTHEST = 3.0  # standard deviations
_LEFT_OF_A_STEP = 1 / 40  # about the variance that a spline leaves of one


@dataclass(frozen=True)
class Residuals:
    """What a fit leaves in each row, of `exposure` and of the `outcome`. The latter is times the row's `weight`.

    `variance` and `outcome_variance` are theirs, and `error` is the score's standard error.
    """

    exposure: Floats
    outcome: Floats
    weight: Floats
    variance: Floats
    outcome_variance: Floats
    error: float

    def of_groups(self, group: Ints) -> tuple[float, float]:
        """How far a term for each group would move the score, and the imbalance behind it, in standard errors."""
        risk = self.group_means(group, self.outcome)
        moved, noise = abs(risk @ self.exposure), np.sqrt(self.variance @ risk**2)
        return float(moved / self.error), float(moved / noise) if noise else 0.0

    def group_means(self, group: Ints, weighted: Floats) -> Floats:
        """For each row, its group's mean of values that are given times their weight."""
        weight = np.bincount(group, self.weight)
        return np.divide(np.bincount(group, weighted), weight, out=np.zeros(len(weight)), where=weight > 0)[
            group
        ]

    def association(self, values: Floats | Flags) -> float:
        """How far the risk differs with `values`, in standard errors."""
        noise = np.sqrt(self.outcome_variance @ np.square(values))
        return float(abs(values @ self.outcome) / noise) if noise else 0.0

    def imbalance(self, values: Floats | Flags) -> float:
        """How far the arms differ in `values`, in standard errors."""
        return float(abs(values @ self.exposure) / np.sqrt(self.variance @ np.square(values)))


@dataclass(frozen=True)
class Variable:
    """Something that may be multiplied."""

    name: Name
    values: Floats | Flags


class Products:
    """The product of each pair of `variables`, a variable and itself included, once each has its mean taken off.

    `shifts` says how far each would move the score, in standard errors.
    """

    def __init__(self, variables: list[Variable], left: Residuals) -> None:
        self._variables = variables
        self._columns = Columns([one.values for one in variables], len(left.weight))
        self._means = self._columns.sums(left.weight) / left.weight.sum()
        self._pairs = np.triu_indices(len(variables))
        sums = np.zeros((3, len(variables), len(variables)))
        for rows, apart in self._chunks():
            sums[0] += (apart * left.exposure[rows]) @ apart.T
            sums[1] += (apart * left.outcome[rows]) @ apart.T
            apart *= apart
            apart *= np.sqrt(left.weight[rows])
            sums[2] += apart @ apart.T
        self._slopes = np.triu(sums[1] / np.maximum(sums[2], 1e-9))
        self.shifts = (sums[0] * self._slopes)[self._pairs] / left.error

    def beyond(self, shift: float, most: int) -> list[Variable]:
        """The products that would move the score by more than `shift`; at `most` so many, the largest first."""
        sizes = np.abs(self.shifts)
        order = np.argsort(-sizes, kind="stable")[:most]
        return [self._product(int(pair)) for pair in order[sizes[order] > shift]]

    def together(self) -> Floats:
        """The sum of all products, each times the outcome's slope on it. This term moves the score as they all do."""
        return np.concatenate([(apart * (self._slopes @ apart)).sum(axis=0) for _, apart in self._chunks()])

    def _chunks(self) -> Iterator[tuple[slice, Floats]]:
        return ((rows, matrix - self._means[:, None]) for rows, matrix in self._columns.chunks())

    def _product(self, pair: int) -> Variable:
        first, second = (side[pair] for side in self._pairs)
        one, other = self._variables[first], self._variables[second]
        values = (one.values - self._means[first]) * (other.values - self._means[second])
        return Variable(tuple(sorted(one.name + other.name)), values)


class Steps:
    """The steps of a continuous variable: whether it is above each of its percentiles."""

    def __init__(self, name: str, values: Floats, n: Ints) -> None:
        self._name = f"a step in {name}"
        self._bin = np.searchsorted(terms.quantiles(values, n, np.arange(1, 100) / 100), values)

    def beyond(self, shift: float, left: Residuals) -> list[Variable]:
        """The step that would move the score most, if that is by more than `shift`."""
        exposure, outcome = (
            np.bincount(self._bin, one).cumsum()[:-1] for one in (left.exposure, left.outcome)
        )
        shifts = np.abs(exposure * outcome) / (_LEFT_OF_A_STEP * left.weight.sum() * left.error)
        return [Variable((self._name,), self._bin > shifts.argmax())] if shifts.max(initial=0) > shift else []


def variables(rows: Profiles, *, flexible: bool) -> Iterator[Variable]:
    """The levels and sites, and each continuous confounder; if `flexible`, the week of entry and the squares too."""
    for name, codes in (*zip(rows.levels, rows.factors.T, strict=True), (SITE, rows.site)):
        yield from (Variable((name,), level) for level in terms.indicators(codes))
    for name, values in terms.measured(rows, entry=flexible).items():
        yield (plain := scaled(name, values, rows.n))
        if flexible:
            yield Variable((name, name), np.square(plain.values))


def scaled(name: str, values: Floats, n: Ints) -> Variable:
    """A continuous variable, in standard deviations from its mean and at most three."""
    return Variable((name,), np.clip(standardised(values, n), -_FARTHEST, _FARTHEST))
