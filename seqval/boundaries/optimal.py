"""The binomial test with the least expected time to signal, by linear programming.

Given s cases among the n events of a look, every order of them is as likely, whatever the relative risk. Let x be the
share of those orders that first signal at that look, and y the share that go on. Then x + y is a hypergeometric mean of
the last look's y, and the type I error, the power and the time to signal are all linear in x.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from seqval.arrays import Floats, Ints
from seqval.boundaries.counts import binomial_pmf
from seqval.estimators.likelihood import log_choose

_INFEASIBLE = 2


class Optimum(NamedTuple):
    """A test's probability of a first signal at each look, under the null and under the relative risk."""

    null: Floats
    raised: Floats


def earliest_signal(
    sizes: Ints, z: float, relative_risk: float, alpha: float, power: float, min_events: int = 1
) -> Optimum | None:
    """The test at these cumulative `sizes` that signals soonest at this `power`; None if no test has it.

    The test is randomised: at a few counts it signals only with some probability.
    """
    look = np.repeat(np.arange(len(sizes)), sizes + 1)
    cases = np.concatenate([np.arange(size + 1) for size in sizes.tolist()])
    null, raised = (
        np.concatenate([binomial_pmf(size, risk / (risk + z)) for size in sizes.tolist()])
        for risk in (1.0, relative_risk)
    )
    same, nothing = sparse.identity(len(look)), np.zeros(len(look))
    found = linprog(
        np.append(sizes[look] * raised, nothing),
        A_ub=[np.append(null / alpha, nothing)],
        b_ub=[1.0],
        A_eq=sparse.vstack([sparse.hstack([same, same - _carried(sizes)]), np.append(raised, nothing)[None]]),
        b_eq=np.append(look == 0, power),
        bounds=np.column_stack([np.tile(nothing, 2), np.append(cases >= min_events, nothing + 1)]),
        method="highs",
    )
    if found.status == _INFEASIBLE:
        return None
    if not found.success:
        raise ArithmeticError(found.message)
    signals = np.maximum(found.x[: len(look)], 0.0)
    return Optimum(*(np.bincount(look, signals * mass).astype(float) for mass in (null, raised)))


def _carried(sizes: Ints) -> sparse.coo_array:
    """For each count of each look, the chances of the counts that the last look had."""
    starts = np.append(0, np.cumsum(sizes + 1))
    rows, columns, chances = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
    for k in range(1, len(sizes)):
        before, added = sizes[k - 1], sizes[k] - sizes[k - 1]
        old, new = np.indices((before + 1, added + 1)).reshape(2, -1)
        rows.append(starts[k] + old + new)
        columns.append(starts[k - 1] + old)
        chances.append(
            np.exp(log_choose(before, old) + log_choose(added, new) - log_choose(sizes[k], old + new))
        )
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.coo_array((np.concatenate(chances), places), shape=(starts[-1], starts[-1]))
