"""CPU time and peak memory of SCRI-r as the cases grow. Run `python -m benchmarks.scri`."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from seqval import Plan, monitor
from seqval.estimators.scri_joint import Sample, joint, polynomial_terms

WINDOW = np.arange(1, 43)
PLAN = {
    "method": "scri",
    "columns": {"exposure": "exposure", "outcome": "event"},
    "scri": {"risk": [1, 21], "control": [22, 42], "analysis": "r"},
}


def cost(work: Callable[[], object]) -> tuple[float, float]:
    """CPU seconds of one call, and the peak megabytes that another allocates."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    start = time.process_time()
    work()
    return time.process_time() - start, peak / 1e6


def row(size: int) -> str:
    """The fit on one row a case, and a whole look: SCRI-u, f and r with every interval."""
    rng, ages = np.random.default_rng(size), np.arange(1_900)
    rate = 1e-5 * np.exp(-(((ages - 600) / 700) ** 2))
    sample = pd.DataFrame({"age": ages, "events": rng.poisson(rate * 1e6), "person_days": 1e6})
    exposure, event = rng.integers(180, 1_800, size), rng.integers(0, len(WINDOW), size)
    cases = pd.DataFrame({"exposure": exposure, "event": exposure + WINDOW[event]})
    terms = polynomial_terms(ages, (0, 1_899), 2)
    baseline = Sample(terms, sample["events"].to_numpy(float), sample["person_days"].to_numpy())
    fit = cost(lambda: joint(baseline, terms, exposure[:, None] + WINDOW, WINDOW <= 21, event))
    look = cost(lambda: monitor(Plan.from_dict(PLAN), [cases, sample]))
    return f"| {size:,} | {fit[0]:.2f} s | {fit[1]:.1f} MB | {look[0]:.2f} s | {look[1]:.1f} MB |"


if __name__ == "__main__":
    print("| Cases | Fit | Its memory | Whole look | Its memory |\n|---|---|---|---|---|")
    with threadpool_limits(1):
        for cases in (2_500, 10_000, 40_000):
            print(row(cases), flush=True)
