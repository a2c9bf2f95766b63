"""The looks of a simulated GS GEE or GS IPTW study, without the work that cannot change its ending.

Simulated data are never revised, so a look's permuted statistics are the same at every later look. They are
computed once. One pass over the whole study, with no projection, also shows which looks could signal at all.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from seqval.data.cells import Cells
from seqval.data.margins import totals
from seqval.methods.cohort.arms import size_of
from seqval.methods.cohort.permuted import PermutedMethod, growth
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.permutation_test import Draws, survivors


def whole_study(method: PermutedMethod, plan: Plan, cells: Cells, final: int) -> Draws:
    """Every look's statistic, observed and permuted, as the `final` look finds them."""
    draws = method.draws(plan, cells.at(plan.looks.cutoffs[:final]), final, np.empty(0))
    return replace(draws, observed=cache(draws.observed))


def permuted_looks(
    method: PermutedMethod,
    plan: Plan,
    cells: Cells,
    final: int,
    whole: Draws | None = None,
    *,
    until_certain: bool = False,
) -> Iterator[LookResult]:
    """Each look up to `final`, with the decision that `method.decide` gives.

    Given the `whole_study`, the looks stop once none could signal, and one that can neither signal nor spend alpha
    gets a boundary without projection. With `until_certain`, they skip to the `final` look once that must signal if
    no other does; only its `signal` is then filled in.
    """
    history: list[LookResult] = []
    known = whole.null if whole else np.empty((plan.boundary.permutations, 0))
    for now in range(final):
        idle = False
        if whole:
            left = survivors(plan, whole, history)
            if until_certain and left.must_signal(whole.observed(final - 1), final - 1 - now):
                yield LookResult(look=final, signal=True)
                return
            tested = (k for k in range(now, final) if whole.events[k] >= method.min_events(plan))
            hopeful = next((k for k in tested if left.could_signal(whole.observed(k), k - now)), None)
            if hopeful is None:
                return
            idle = left.exhausted and now < hopeful
        seen = cells.at(plan.looks.cutoffs[: now + 1])
        counts = totals(seen)
        ahead = growth(plan, now + 1, size_of(counts))
        if whole and (idle or not len(ahead)):
            draws = whole
        else:
            draws = method.draws(plan, seen, now + 1, ahead, since=now)
            draws.null[:, :now] = known[:, :now]
            known = known if whole else draws.null
        history.append(method.conclude(plan, counts, draws, history))
        yield history[-1]


def signals(method: PermutedMethod, plan: Plan, cells: Cells, final: int) -> bool:
    """Whether the study signals by its `final` look. That is often certain before it is known at which."""
    whole, last = whole_study(method, plan, cells, final), final - 1
    tested = whole.events[last] >= method.min_events(plan) and cells.n[cells.block == last].any()
    looks = permuted_looks(method, plan, cells, final, whole, until_certain=bool(tested))
    return next((look.signal for look in looks if look.signal or look.final), False)
