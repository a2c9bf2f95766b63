"""seqval on the synthetic MMRV cohort, beside the 2013 report. It prints the tables of docs/mmrv.md.

With --seeds, it measures how far the seed moves each boundary, and writes that to fixtures/mmrv/seeds.json.
"""

import json
import sys
from collections.abc import Iterator
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np

from seqval import Plan, monitor
from seqval.formatting import DASH, number
from seqval.methods import monitoring, registry
from seqval.sequential.loop import run_looks
from seqval.simulation.published import mmrv

_SEEDS = 20


def table(method: str) -> Iterator[str]:
    """Each look's figures, ours and then the report's, and where each null signals."""
    published = mmrv.published(method)
    plan = mmrv.plan_of(method)
    conditional = plan.model_copy(
        update={"boundary": plan.boundary.model_copy(update={"null": "conditional"})}
    )
    results = {each.boundary.null: monitor(each, mmrv.FOLDER / "data.csv") for each in (plan, conditional)}
    effect = (
        ("Odds ratio", "odds_ratio", 1, 2)
        if method == "gs-gee"
        else ("Difference, %", "percent_difference", 100, 3)
    )
    columns = {
        "risk_comparator": ("MMR+V risk, %", "percent_comparator", 100, 3),
        "risk_exposed": ("MMRV risk, %", "percent_exposed", 100, 3),
        "estimate": effect,
        "statistic": ("Statistic", "statistic", 1, 2),
        "boundary": ("Boundary", "boundary", 1, 2),
        "alpha_spent": ("Alpha spent", "alpha_spent", 1, 3),
    }
    yield "| Look | " + " | ".join(title for title, *_ in columns.values()) + " |"
    yield "|--:" * (len(columns) + 1) + "|"
    for look, (ours, theirs) in enumerate(zip_longest(results["marginal"].looks, published["looks"]), 1):
        cells = [
            (number(scale * getattr(ours, name), digits) if ours else DASH)
            + (f" ({number(theirs[key], digits)})" if theirs else "")
            for name, (_, key, scale, digits) in columns.items()
        ]
        yield f"| {look} | {' | '.join(cells)} |"
    for null, result in results.items():
        last = result.looks[-1]
        yield f"{method}, {null}: {'' if last.signal else 'no '}signal at look {last.look}, p = {last.p_value:.3f}"
    yield _price_of(plan, [look["boundary"] for look in published["looks"]])


def _price_of(plan: Plan, printed: list[float]) -> str:
    """How often the whole cohort's permutations cross the report's boundaries, were the last one kept to the end."""
    method: Any = registry.get(plan.method)
    cells = method.prepare(plan, monitoring.load(plan, mmrv.FOLDER / "data.csv")).cells
    looks = len(plan.looks.days)
    crossing = method.draws(plan, cells, looks, np.empty(0)).null >= np.pad(
        printed, (0, looks - len(printed)), "edge"
    )
    so_far, in_all = (crossing[:, :last].any(axis=1).mean() for last in (len(printed), looks))
    return f"The report's boundaries spend {so_far:.3f} by its last look, and {in_all:.3f} by look {looks}"


def over_seeds(method: str) -> dict[str, Any]:
    """The boundaries of the report's looks under the plan's seed and those that follow it, and where each signals."""
    plan, looks = mmrv.plan_of(method), len(mmrv.published(method)["looks"])
    analysis = registry.get(method)
    cells = analysis.prepare(plan, monitoring.load(plan, mmrv.FOLDER / "data.csv")).cells
    boundaries, signals = [], []
    for seed in range(plan.seed, plan.seed + _SEEDS):
        history = list(run_looks(partial(analysis.decide, plan.model_copy(update={"seed": seed}), cells)))
        boundaries.append([look.boundary for look in history[:looks]])
        signals.append(history[-1].look if history[-1].signal else None)
    values = np.array(boundaries)
    mean, sd = values.mean(axis=0).round(3), values.std(axis=0, ddof=1).round(3)
    return {"mean": mean.tolist(), "sd": sd.tolist(), "signal_looks": signals}


if __name__ == "__main__":
    if "--seeds" in sys.argv:
        found = {"format": 1} | {method: over_seeds(method) for method in mmrv.METHODS}
        mmrv.SEEDS_FILE.write_text(json.dumps(found) + "\n", encoding="utf-8")
    else:
        print(*table("gs-gee"), "", *table("gs-iptw"), sep="\n")
