"""The chance of exposure, given the confounders, the site and the time of entry."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from seqval.arrays import Flags, Floats, Ints
from seqval.data.cells import Profiles, starts
from seqval.estimators.propensity import logit, products, terms
from seqval.estimators.propensity.products import Name, Products, Residuals

# A product joins the model if it would move the score by more than the first of these, in standard errors, and by
# more than the second over the root of the number of people, which few do by chance.
_LEAST_SHIFT, _BEYOND_CHANCE = 0.02, 3.0
_ROUNDS = 3
_PER_PRODUCT, _MOST_PRODUCTS = 20, 30  # people of the smaller arm for each; products in one round

#: What is left out is reported if it moves the score this far, and the arms differ in it this much. Both are in
#: standard errors.
HARMFUL, CLEAR = 0.2, 3.5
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
    fitted = np.flatnonzero(~terms.one_armed([stratum, *rows.factors.T], rows.n, exposed))
    if not len(fitted):
        return Propensity(chance, fitted)
    fitted = fitted[np.argsort(stratum[fitted], kind="stable")]
    rows, exposed = rows.take(fitted), exposed[fitted]
    time = np.ones(len(rows)) if time is None else time[fitted]
    design = logit.Design(
        terms.main_terms(rows, exposed, flexible=flexible), np.flatnonzero(starts([stratum[fitted]]))
    )
    ones, size = exposed * time, rows.n * time
    model = logit.fit(design, ones, size)
    added: list[products.Variable] = []
    unbalanced: set[Name] = set()
    if rows.event.any():
        people = int(rows.n.sum())
        least = max(_LEAST_SHIFT, _BEYOND_CHANCE / math.sqrt(people))
        most = min(min(exposed.sum(), people - exposed.sum()) // _PER_PRODUCT, _MOST_PRODUCTS)
        plain = list(products.variables(rows, flexible=flexible))
        for done in range(_ROUNDS + 1):
            left = _residuals(model, rows, exposed, time)
            index = products.measured(products.INDEX, (model.coefficients @ design.terms).round(6), rows.n)
            found = Products([*plain, *added, index] if flexible else plain, left)
            if not (new := found.beyond(least, most) if flexible and done < _ROUNDS else []):
                break
            added += new
            design = logit.Design(np.vstack([design.terms, *(one.values for one in new)]), design.starts)
            model = logit.fit(design, ones, size, model)
        unbalanced = {
            one.name for one in found.beyond(HARMFUL, _MOST_PRODUCTS) if found.imbalance(one) > CLEAR
        }
        shift, imbalance = left.of_groups((terms.weeks(rows) - 1) // (1 if flexible else _WEEKS))
        if shift > HARMFUL and imbalance > CLEAR:
            unbalanced.add((products.ENTRY,))
    chance[fitted] = expit(model.predictor)
    return Propensity(chance, fitted, model, frozenset(one.name for one in added), frozenset(unbalanced))


def _residuals(model: logit.Logit, rows: Profiles, exposed: Ints, time: Floats) -> Residuals:
    chance, weight = expit(model.predictor), model.least_squares.weight
    cases = rows.n * rows.event * chance * (1 - chance)
    return Residuals(
        exposure=(exposed - rows.n * chance) * time,
        outcome=cases - weight * model.least_squares.solve(cases)[1],
        weight=weight,
        variance=weight * time,
        error=math.sqrt(max(cases.sum(), 1e-300)),
    )
