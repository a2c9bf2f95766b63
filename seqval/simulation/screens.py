"""Which looks of a simulated CSSP or GS LD study could signal at all.

Both spend no more than alpha in all. So neither signals at a look whose own p-value, taken with no regard to the
other looks, is above alpha. That is quicker to find than a boundary, and rules out most studies under the null.
"""

import numpy as np
from scipy.special import ndtr

from seqval.boundaries import counts
from seqval.data import cssp_strata
from seqval.data.cells import Cells
from seqval.estimators.wald import wald_statistic
from seqval.plan import Plan

_MARGIN = 1.001  # far more than rounding can move a p-value


def looks_needed(plan: Plan, cells: Cells, final: int) -> int:
    """The last look up to `final` that could signal, or 0. Methods without a screen need them all."""
    if plan.method == "cssp":
        p_values = _cssp(plan, cells, final)
    elif plan.method == "gs-ld" and plan.model.statistic != "iptw":
        p_values = _wald(plan, cells, final)
    else:
        return final
    return max((look for look, p in enumerate(p_values, 1) if p <= plan.alpha * _MARGIN), default=0)


def _cssp(plan: Plan, cells: Cells, final: int) -> list[float]:
    """Simulated data are never revised, so the final look's periods are those of every look."""
    strata = cssp_strata.from_cells(cells, plan.looks.days[:final])
    events, share = strata.events.sum(axis=2), strata.exposed_share
    null, p_values = counts.Null.start(), []
    for period, observed in enumerate(strata.events[:, :, 1].sum(axis=1).cumsum().tolist()):
        for k in np.flatnonzero(events[period]):
            null = null.add(counts.binomial_pmf(int(events[period, k]), share[period, k]))
        p_values.append(null.tail(observed))
    return p_values


def _wald(plan: Plan, cells: Cells, final: int) -> list[float]:
    cells = cells.take(np.argsort(cells.block, kind="stable"))
    design, pattern = cells.distinct_design(look=plan.model.adjust_for_look)
    p_values = []
    for look in range(1, final + 1):
        seen = cells.at(plan.looks.days[:look])
        found = wald_statistic(design, seen.exposed, seen.event, seen.n, seen.follow_up, pattern[: len(seen)])
        p_values.append(1.0 if found is None else float(ndtr(-found.z)))
    return p_values
