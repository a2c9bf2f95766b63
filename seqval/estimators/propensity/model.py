"""The chance of exposure, given the confounders, the site and the time of entry."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from seqval.arrays import Flags, Floats, Ints
from seqval.data.cells import Profiles, standardised, starts
from seqval.estimators.propensity import logit, products, terms
from seqval.estimators.propensity.columns import Columns
from seqval.estimators.propensity.products import Name, Products, Residuals, Steps, Variable

# A product joins the model if it would move the score by more than the first of these, in standard errors, and by
# more than the second over the root of the number of people, which few do by chance.
_LEAST_SHIFT, _BEYOND_CHANCE = 0.02, 3.0
_ROUNDS = 3
_SHIFT_TOGETHER = 0.05  # beyond which the products that are left join the model as one term
_PER_PRODUCT, _MOST_PRODUCTS = 20, 30  # people of the smaller arm for each; products in one round
_PER_TERM = 5  # people of the smaller arm; with fewer, the model is overfitted already

#: What is left out is reported if it moves the score this far, and the arms differ in it this much. Both are in
#: standard errors.
HARMFUL, CLEAR = 0.2, 3.5
# A published model can leave a large imbalance, such as growing uptake, in what has no bearing on the risk. So there
# the risk must differ too, by this many standard errors.
_ASSOCIATED = 2.5
_WEEKS = 4  # of the periods in which a published model is examined


@dataclass(frozen=True)
class Propensity:
    """`chance` is each row's chance of exposure. It is 0 or 1 where only one arm occurs among like people.

    The others are the rows `fitted`, which have the model `logit`. `added` names the products that joined it, and
    `unbalanced` what it still leaves out that matters.
    """

    chance: Floats
    fitted: Ints
    logit: logit.Logit | None = None
    added: frozenset[Name] = frozenset()
    unbalanced: frozenset[Name] = frozenset()

    def residual(self, values: Floats) -> Floats:
        """`values`, less the part that the model's terms explain; 0 in the rows that are not fitted."""
        residual = np.zeros(len(values))
        if self.logit:
            own, squares = values[self.fitted], self.logit.least_squares
            residual[self.fitted] = own - squares.solve(squares.weight * own)[1]
        return residual

    def shrinkage(self, cases: Flags, squares: Floats) -> float:
        """By what factor the fit to their own exposure understates a variance whose terms in `cases` are `squares`."""
        places = np.flatnonzero(cases[self.fitted])
        chance, own = self.chance[self.fitted[places]], squares[self.fitted[places]]
        if not (self.logit and own.any()):
            return 1.0
        leverage = chance * (1 - chance) * self.logit.least_squares.leverage(places)
        return float((own / (1 - leverage)).sum() / own.sum())


def fit(
    rows: Profiles, exposed: Ints, time: Floats | None = None, *, strata: Ints | None = None
) -> Propensity:
    """The model for rows of `n` people, `exposed` of them exposed, each of whom counts for `time`.

    Given `strata`, it is the published kind of model instead: it has those in place of the periods, its terms are
    linear, and no product is added.
    """
    chance = exposed / rows.n
    if not len(rows):
        return Propensity(chance, np.arange(0))
    flexible = strata is None
    stratum = terms.periods(rows, exposed) if strata is None else strata
    fitted = np.flatnonzero(
        ~terms.one_armed([stratum, *np.ascontiguousarray(rows.factors.T)], rows.n, exposed)
    )
    if not len(fitted):
        return Propensity(chance, fitted)
    fitted = fitted[np.argsort(stratum[fitted], kind="stable")]
    time = np.ones(len(fitted)) if time is None else time[fitted]
    search = _Search(rows.take(fitted), exposed[fitted], time, stratum[fitted], flexible=flexible)
    unbalanced = search.run() if rows.event[fitted].any() else set()
    chance[fitted] = expit(search.model.predictor)
    return Propensity(chance, fitted, search.model, frozenset(search.added), frozenset(unbalanced))


class _Search:
    """A `model` of rows that are sorted by stratum, and the names of the terms that were `added` to it."""

    def __init__(self, rows: Profiles, exposed: Ints, time: Floats, stratum: Ints, *, flexible: bool) -> None:
        rows = replace(rows, factors=np.asfortranarray(rows.factors))  # They are read a confounder at a time.
        self._rows, self._exposed, self._time, self._flexible = rows, exposed, time, flexible
        main = terms.main_terms(rows, exposed, flexible=flexible)
        self._design = logit.Design(Columns(main, len(rows)), np.flatnonzero(starts([stratum])))
        self.model = logit.fit(self._design, exposed * time, rows.n * time)
        self.added: set[Name] = set()

    def run(self) -> set[Name]:
        """If the model is flexible, add what it lacks. Gives what is then still left out that matters."""
        variables = list(products.variables(self._rows, flexible=self._flexible))
        if self._flexible:
            left, found = self._extend(variables)
        else:
            found = Products(variables, left := self._residuals())
        suspects = [
            one for one in found.beyond(HARMFUL, _MOST_PRODUCTS) if left.imbalance(one.values) > CLEAR
        ]
        period = (terms.weeks(self._rows) - 1) // (1 if self._flexible else _WEEKS)
        shift, imbalance = left.of_groups(period)
        if shift > HARMFUL and imbalance > CLEAR:
            suspects.append(Variable((terms.ENTRY,), left.group_means(period, left.exposure)))
        return {one.name for one in suspects if self._flexible or left.association(one.values) > _ASSOCIATED}

    def _extend(self, variables: list[Variable]) -> tuple[Residuals, Products]:
        """Add products and steps in rounds, and then the rest as one term. Gives what the rounds left."""
        rows = self._rows
        people, exposed = int(rows.n.sum()), int(self._exposed.sum())
        least = max(_LEAST_SHIFT, _BEYOND_CHANCE / math.sqrt(people))
        smaller = min(exposed, people - exposed)
        crowded = _PER_TERM * sum(term.any() for term in self._design.terms.columns) > smaller
        most = 0 if crowded else min(smaller // _PER_PRODUCT, _MOST_PRODUCTS)
        steps = [Steps(name, values, rows.n) for name, values in terms.measured(rows, entry=True).items()]
        for done in range(_ROUNDS + 1):
            left, index = self._residuals(), self._design.terms.combined(self.model.coefficients)
            own = [products.scaled(products.INDEX, index, rows.n)] if np.ptp(index) > 1e-6 else []
            found = Products(variables + own, left)
            if done == _ROUNDS:
                break
            new = [*(step for one in steps for step in one.beyond(least, left)), *found.beyond(least, most)][
                :most
            ]
            if not new:
                break
            variables += new
            self._add(new)
        if most and _PER_PRODUCT * len(found.shifts) <= people and abs(found.shifts.sum()) > _SHIFT_TOGETHER:
            self._add([Variable((products.TOGETHER,), standardised(found.together(), rows.n))])
        return left, found

    def _add(self, new: list[Variable]) -> None:
        self.added |= {one.name for one in new}
        columns = [*self._design.terms.columns, *(one.values for one in new)]
        self._design = logit.Design(Columns(columns, len(self._rows)), self._design.starts)
        self.model = logit.fit(
            self._design, self._exposed * self._time, self._rows.n * self._time, self.model
        )

    def _residuals(self) -> Residuals:
        rows, squares, chance = self._rows, self.model.least_squares, expit(self.model.predictor)
        cases = rows.n * rows.event * chance * (1 - chance)
        return Residuals(
            exposure=(self._exposed - rows.n * chance) * self._time,
            outcome=cases - squares.weight * squares.solve(cases)[1],
            weight=squares.weight,
            variance=squares.weight * self._time,
            outcome_variance=cases * chance * (1 - chance),
            error=math.sqrt(max(cases.sum(), 1e-300)),
        )
