"""The false signals on each side of a two-sided GS LD test: `python -m benchmarks.two_sided_normal STUDIES`.

Each synthetic cohort has four equal looks of 2,000 people, no confounder and no effect. Each side has 0.025 to spend.
"""

import sys
from collections import Counter
from functools import partial

import numpy as np

from seqval import Plan
from seqval.data.cells import Cells
from seqval.methods import registry
from seqval.sequential.loop import run_looks

LOOKS, PEOPLE = 4, 2000
MODELS = {"Wald": {}, "Score, by propensity": {"adjustment": "propensity"}, "IPTW": {"statistic": "iptw"}}


def cohort(rng: np.random.Generator, events: float, exposed: float) -> Cells:
    """People who expect so many `events` in all, with this share `exposed`."""
    risk = events / (LOOKS * PEOPLE)
    block, arm, event = np.indices((LOOKS, 2, 2)).reshape(3, -1)
    n = rng.multinomial(PEOPLE, np.outer([1 - exposed, exposed], [1 - risk, risk]).ravel(), LOOKS).ravel()
    empty = np.empty((len(n), 0))
    cells = Cells(
        block=block,
        site=np.zeros_like(block),
        factors=empty.astype(np.int64),
        covariates=empty,
        exposed=arm > 0,
        event=event > 0,
        n=n,
        entry=(block + 1).astype(np.float64),
    )
    return cells.take(n > 0).collapse(entry=True)


def main(studies: int) -> None:
    """Print a row for each design and statistic."""
    for events, exposed in ((160, 0.5), (40, 0.1)):
        for name, model in MODELS.items():
            plan = Plan.from_dict(
                {
                    "method": "gs-ld",
                    "columns": {"entry": "day", "exposure": "exposed", "outcome": "event"},
                    "looks": {"days": list(range(1, LOOKS + 1)), "max_n": LOOKS * PEOPLE},
                    "model": model,
                    "boundary": {"sides": 2},
                }
            )
            rng, decide = np.random.default_rng(1), registry.get("gs-ld").decide
            sides = Counter(
                list(run_looks(partial(decide, plan, cohort(rng, events, exposed))))[-1].signal_side
                for _ in range(studies)
            )
            shares = " | ".join(f"{sides[side] / studies:.3f}" for side in ("lower", "upper"))
            print(f"| {events} events, {exposed:.0%} exposed | {name} | {shares} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]))
