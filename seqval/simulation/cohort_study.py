"""One simulated cohort study, monitored look by look with the plan's own method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from seqval.data.cells import Cells
from seqval.methods import registry
from seqval.methods.permuted import PermutedMethod
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.simulation.cohorts import CohortSource
from seqval.simulation.permuted_looks import permuted_looks, whole_study
from seqval.simulation.screens import looks_needed

Ending = tuple[float, float, float, float]

# The screen costs as much as a look, which is wasted where most studies signal. It changes no result.
_SCREEN_BELOW = 1.5


@dataclass(frozen=True)
class CohortStudy:
    """A replicate for the runner. It returns `summaries.ENDING`: time is a study day, and size is people."""

    plan: Plan
    cohort: CohortSource

    def __call__(self, rng: np.random.Generator) -> Ending:
        cells = self.cohort.draw(rng)
        return ending(reseeded(self.plan, rng), cells, screen=self.cohort.relative_risk < _SCREEN_BELOW)


def reseeded(plan: Plan, rng: np.random.Generator) -> Plan:
    """The plan with a seed from `rng`, so that replicates do not share their permutations."""
    return plan.model_copy(update={"seed": int(rng.integers(2**63))})


def ending(plan: Plan, cells: Cells, *, screen: bool = True) -> Ending:
    """How surveillance of these people ends. `screen` stops once no look could signal."""
    method: Any = registry.get(plan.method)
    days = plan.looks.days
    sizes = np.bincount(cells.block, cells.n, len(days)).cumsum()
    final = min(int(np.searchsorted(sizes, plan.looks.max_n or np.inf)) + 1, len(days))
    if isinstance(method, PermutedMethod):
        whole = whole_study(method, plan, cells, final) if screen and final > 2 else None
        looks = permuted_looks(method, plan, cells, final, whole)
    else:
        looks = _looks(method, plan, cells, looks_needed(plan, cells, final) if screen else final)
    signal = next((look.look for look in looks if look.signal), None)
    end = signal or final
    return float(signal is not None), end, days[end - 1], sizes[end - 1]


def _looks(method: Any, plan: Plan, cells: Cells, final: int) -> Iterator[LookResult]:
    history: list[LookResult] = []
    for _ in range(final):
        history.append(method.decide(plan, cells, history))
        yield history[-1]
