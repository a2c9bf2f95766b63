"""How far the seed moves each look's boundary, on the example study with 10,000 draws."""

from functools import partial

import numpy as np

from seqval import Plan
from seqval.data.cohort import as_analysed
from seqval.methods import monitoring, registry
from seqval.resources import FIXTURES
from seqval.sequential.loop import run_looks

SEEDS = 60


def spread(method: str, looks: int = 4, seeds: int = SEEDS, **tables: dict[str, str]) -> np.ndarray:
    """The standard deviation of each look's boundary between seeds, as a share of its mean."""
    columns = {
        "entry": "day",
        "exposure": "exposed",
        "outcome": "event",
        "site": "site",
        "confounders": ["sex", "age"],
    }
    days = [720 * look // looks for look in range(1, looks + 1)]
    plan = Plan.from_dict(
        {"format": 2, "method": method, "columns": columns, "looks": {"days": days, "max_n": 2400}, **tables}
    )
    analysis = registry.get(method)
    cells = as_analysed(
        plan, analysis.prepare(plan, monitoring.load(plan, FIXTURES / "cases" / "cohort.csv")).cells
    )
    boundaries = [
        [
            look.boundary
            for look in run_looks(partial(analysis.decide, plan.model_copy(update={"seed": seed}), cells))
        ]
        for seed in range(seeds)
    ]
    reached = np.array([found[: min(map(len, boundaries))] for found in boundaries], dtype=float)
    return np.asarray(reached.std(axis=0, ddof=1) / reached.mean(axis=0))


if __name__ == "__main__":
    for name in ("gs-gee", "gs-iptw"):
        for number in (4, 12):
            for kind in ("spending", "shape"):
                shares = spread(name, number, boundary={kind: "pocock"})
                print(f"{name}, {number} looks, {kind}: {np.round(100 * shares, 1)} percent", flush=True)
