"""The looks of a simulated GS GEE or GS IPTW study, without the work that cannot change its ending.

Simulated data are never revised, so a look's permuted statistics are the same at every later look. They are
computed once. One pass over the whole study, with no projection, also shows which looks could signal at all.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from seqval.boundaries.permutation import Survivors
from seqval.data.cells import Cells
from seqval.data.margins import totals
from seqval.methods.cohort import size_of
from seqval.methods.permuted import Draws, PermutedMethod, growth
from seqval.plan import Plan
from seqval.results import LookResult


def whole_study(method: PermutedMethod, plan: Plan, cells: Cells, final: int) -> Draws:
    """Every look's statistic, observed and permuted, as the `final` look finds them."""
    draws = method.draws(plan, cells.at(plan.looks.days[:final]), final, np.empty(0))
    return replace(draws, observed=cache(draws.observed))


def permuted_looks(
    method: PermutedMethod, plan: Plan, cells: Cells, final: int, whole: Draws | None = None
) -> Iterator[LookResult]:
    """Each look up to `final`, with the decision that `method.decide` gives.

    Given the `whole_study`, the looks stop once none could signal, and one that can neither signal nor spend alpha
    gets a boundary without projection.
    """
    history: list[LookResult] = []
    known = whole.null if whole else np.empty((plan.boundary.permutations, 0))
    for now in range(final):
        idle = False
        if whole:
            survivors = _survivors(plan, whole, history)
            tested = (k for k in range(now, final) if whole.events[k] >= method.min_events(plan))
            hopeful = next((k for k in tested if survivors.could_signal(whole.observed(k), k - now)), None)
            if hopeful is None:
                return
            idle = survivors.exhausted and now < hopeful
        seen = cells.at(plan.looks.days[: now + 1])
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
    looks = permuted_looks(method, plan, cells, final, whole)
    history: list[LookResult] = []
    while not (
        tested and _survivors(plan, whole, history).must_signal(whole.observed(last), last - len(history))
    ):
        look = next(looks, None)
        if look is None or look.signal or look.final:
            return look is not None and look.signal
        history.append(look)
    return True


def _survivors(plan: Plan, whole: Draws, history: list[LookResult]) -> Survivors:
    return Survivors(whole.null, [look.details["draws_removed"] for look in history], plan.alpha)
