"""The looks of a simulated GS GEE or GS IPTW study, without the work that cannot change its ending.

Simulated data are never revised, so a look's permuted statistics are the same at every later look. They are
computed once. One pass over the whole study, with no projection, also shows which looks could signal at all.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from seqval.boundaries.permutation import Survivors
from seqval.data.cells import Cells
from seqval.data.margins import totals
from seqval.methods.cohort import size_of
from seqval.methods.permuted import PermutedMethod, growth
from seqval.plan import Plan
from seqval.results import LookResult


def permuted_looks(
    method: PermutedMethod, plan: Plan, cells: Cells, final: int, *, screen: bool
) -> Iterator[LookResult]:
    """Each look up to `final`, with the decision that `method.decide` gives.

    With `screen` the looks stop once none could signal, and one that can neither signal nor spend alpha gets a
    boundary without projection.
    """
    days, history = plan.looks.days, list[LookResult]()
    known = np.empty((plan.boundary.permutations, 0))
    if screen:
        whole = method.draws(plan, cells.at(days[:final]), final, np.empty(0))
        observed, known = cache(whole.observed), whole.null
        hopeful = np.flatnonzero(whole.events >= method.min_events(plan)).tolist()
    for now in range(final):
        if screen:
            survivors = Survivors(known, [look.details["draws_removed"] for look in history], plan.alpha)
            hopeful = [k for k in hopeful if k >= now and survivors.could_signal(observed(k), k - now)]
            if not hopeful:
                return
        seen = cells.at(days[: now + 1])
        counts = totals(seen)
        ahead = growth(plan, now + 1, size_of(counts))
        if screen and (not len(ahead) or (survivors.exhausted and now < hopeful[0])):
            draws = whole
        else:
            draws = method.draws(plan, seen, now + 1, ahead, since=now)
            draws.null[:, :now] = known[:, :now]
            known = known if screen else draws.null
        history.append(method.conclude(plan, counts, draws, history))
        yield history[-1]
