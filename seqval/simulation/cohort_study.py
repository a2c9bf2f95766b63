"""One simulated cohort study, monitored look by look with the plan's own method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from seqval.data.cells import Cells
from seqval.methods import registry
from seqval.methods.cohort.base import CohortMethod
from seqval.methods.cohort.permuted import PermutedMethod
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.loop import run_looks
from seqval.simulation.cohorts import AssumedCohort, CohortSource
from seqval.simulation.permuted_looks import permuted_looks, whole_study
from seqval.simulation.summaries import Ending, ending_of

# The screen costs as much as a look, which is wasted where most studies signal. It changes no result.
_SCREEN_BELOW = 1.5
_MARGIN = 1.001  # far more than rounding can move a p-value


@dataclass(frozen=True)
class CohortStudy:
    """A replicate for the runner. It returns `summaries.ENDING`: time is a study day, and size is people."""

    plan: Plan
    cohort: CohortSource

    def __call__(self, rng: np.random.Generator) -> Ending:
        if isinstance(self.cohort, AssumedCohort) and self.cohort.population.claim_delay:
            return revised_ending(reseeded(self.plan, rng), self.cohort.extracts(rng))
        cells = self.cohort.draw(rng)
        return ending(reseeded(self.plan, rng), cells, screen=self.cohort.relative_risk < _SCREEN_BELOW)


def reseeded(plan: Plan, rng: np.random.Generator) -> Plan:
    """The plan with a seed from `rng`, so that replicates do not share their permutations."""
    return plan.model_copy(update={"seed": int(rng.integers(2**63))})


def ending(plan: Plan, cells: Cells, *, screen: bool = True) -> Ending:
    """How surveillance of these people ends. `screen` stops once no look could signal."""
    method = registry.get(plan.method)
    assert isinstance(method, CohortMethod)
    days = plan.looks.days
    screen = screen and not (
        rules.is_fixed(plan) or rules.two_sided(plan)
    )  # It needs one side that holds alpha.
    sizes = np.bincount(cells.block, cells.n, len(days)).cumsum()
    final = min(int(np.searchsorted(sizes, plan.looks.max_n or np.inf)) + 1, len(days))
    if isinstance(method, PermutedMethod) and not plan.by_propensity:
        whole = whole_study(method, plan, cells, final) if screen and final > 2 else None
        looks = permuted_looks(method, plan, cells, final, whole)
    else:
        through = looks_needed(method, plan, cells, final) if screen else final
        looks = run_looks(partial(method.decide, plan, cells), through=through)
    signal = next((look.look for look in looks if look.signal), None)
    end = signal or final
    return float(signal is not None), end, days[end - 1], sizes[end - 1]


def revised_ending(plan: Plan, extracts: Iterator[Cells]) -> Ending:
    """How surveillance ends if each look has cells of its own. The shortcuts of `ending` need unrevised data."""
    method, sizes = registry.get(plan.method), []

    def next_look(history: Sequence[LookResult]) -> LookResult:
        cells = next(extracts)
        sizes.append(float(cells.n.sum()))
        return method.decide(plan, cells, history)

    *_, last = run_looks(next_look, through=len(plan.looks.days))
    return ending_of(plan, last, sizes[-1])


def looks_needed(method: CohortMethod, plan: Plan, cells: Cells, final: int) -> int:
    """The last look up to `final` that could signal, or 0.

    A method that spends no more than alpha in all cannot signal at a look whose own p-value, taken with no regard to
    the other looks, is above alpha. That is quicker to find than a boundary, and rules out most null studies.
    """
    p_values = method.single_look_p_values(plan, cells, final)
    if p_values is None:
        return final
    return max((look for look, p in enumerate(p_values, 1) if p <= plan.alpha * _MARGIN), default=0)
