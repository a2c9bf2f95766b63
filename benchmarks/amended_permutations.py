"""The type I error of GS GEE and GS IPTW after an amendment, by simulation.

Each synthetic cohort has no drug effect. 150 people enter in each period of 28 days, and the plan has looks after 2, 3
and 4 periods. It is amended after look 1, so that all the amendments share that look.
"""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from seqval import Plan
from seqval.data.cells import Cells
from seqval.data.cohort import as_analysed
from seqval.methods import registry
from seqval.results import LookResult, has_ended
from seqval.sequential.amending import check_amendment

STUDIES = 4_000
PERIOD, PEOPLE = 28, 150
PLANNED = (2, 3, 4)
#: The periods of the looks under each plan, by the number of looks made before it takes over.
AMENDMENTS: Mapping[str, Mapping[int, tuple[int, ...]]] = {
    "Extended": {1: (2, 4, 6)},
    "Shortened": {1: (2, 3)},
    "Extended, then shortened": {1: (2, 4, 6), 2: (2, 4, 5)},
}
#: Plan settings, and the exposed share of the young and of the old. The marginal null needs these to be equal.
DESIGNS: Mapping[str, tuple[dict[str, Any], tuple[float, float]]] = {
    "GS GEE, published model, shape": ({"method": "gs-gee", "format": 1}, (0.35, 0.65)),
    "GS GEE, propensity, spending": ({"method": "gs-gee", "format": 2}, (0.35, 0.65)),
    "GS IPTW, published model, marginal null, spending": (
        {"method": "gs-iptw", "format": 1, "boundary": {"null": "marginal", "spending": "pocock"}},
        (0.5, 0.5),
    ),
    "GS IPTW, propensity, shape": (
        {"method": "gs-iptw", "format": 2, "boundary": {"shape": "pocock"}},
        (0.35, 0.65),
    ),
}
_RISKS = np.array([0.08, 0.2])


@dataclass(frozen=True)
class AmendedStudy:
    """Whether one cohort signals under each of the `AMENDMENTS`."""

    design: str
    alpha: float = 0.05

    def __call__(self, rng: np.random.Generator) -> list[bool]:
        shares, seed = np.array(DESIGNS[self.design][1]), int(rng.integers(2**32))
        chances = [
            (shares if exposed else 1 - shares) * (_RISKS if event else 1 - _RISKS) / 2
            for exposed in (False, True)
            for event in (False, True)
        ]
        counts = rng.multinomial(PEOPLE, np.ravel(chances), size=6)
        plans = {periods: plan.model_copy(update={"seed": seed}) for periods, plan in self._plans.items()}
        made: dict[tuple[tuple[int, ...], ...], LookResult] = {}  # by the plans of the looks so far
        signals = []
        for amendments in AMENDMENTS.values():
            history: list[LookResult] = []
            route: tuple[tuple[int, ...], ...] = ()
            while not has_ended(history):
                before = route[-1] if route else PLANNED
                route = (*route, amendments.get(len(history), before))
                if route not in made:
                    plan = plans[route[-1]]
                    check_amendment(plans[before], plan, history)
                    made[route] = registry.get(plan.method).decide(plan, _cells(plan, counts), history)
                history.append(made[route])
            signals.append(history[-1].signal)
        return signals

    @cached_property
    def _plans(self) -> dict[tuple[int, ...], Plan]:
        settings = DESIGNS[self.design][0]
        common = settings | {
            "alpha": self.alpha,
            "columns": {"entry": "day", "exposure": "exposed", "outcome": "event", "confounders": ["age"]},
            "boundary": {"permutations": 399, **settings.get("boundary", {})},
        }
        return {
            periods: Plan.from_dict(
                common | {"looks": {"days": [PERIOD * k for k in periods], "max_n": PEOPLE * periods[-1]}}
            )
            for periods in {PLANNED, *(one for each in AMENDMENTS.values() for one in each.values())}
        }


def _cells(plan: Plan, counts: np.ndarray) -> Cells:
    """The people whom the plan's looks hold. `counts` is by period, and then by exposure, event and age."""
    period, exposed, event, age = np.indices((len(counts), 2, 2, 2)).reshape(4, -1)
    day = PERIOD * (period + 1.0)
    cells = Cells(
        block=np.searchsorted(plan.looks.days, day),
        site=np.zeros_like(age),
        factors=age[:, None],
        covariates=np.empty((len(age), 0)),
        exposed=exposed > 0,
        event=event > 0,
        n=counts.ravel(),
        entry=day,
        levels={"age": ("young", "old")},
    )
    return as_analysed(plan, cells.at(plan.looks.days))


def signals(study: AmendedStudy, studies: int) -> np.ndarray:
    """How many of `studies` signal under each amendment."""
    return np.sum([study(np.random.default_rng([1, number])) for number in range(studies)], axis=0)


def main(studies: int = STUDIES) -> None:
    """Print the share of studies that signal, for each design and amendment."""
    print(f"| Design | {' | '.join(AMENDMENTS)} |")
    for design in DESIGNS:
        shares = signals(AmendedStudy(design), studies) / studies
        print(f"| {design} | {' | '.join(f'{share:.4f}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
