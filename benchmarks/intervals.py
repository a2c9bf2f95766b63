"""Coverage of the approximate sequential intervals, on synthetic cohorts that are monitored look by look.

    python -m benchmarks.intervals [--studies N] [--only REGEX] [--out FILE]

It writes a row for each design, method, format and true ratio, and prints the table of docs/intervals.md.
"""

import argparse
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.null_scenarios import binary
from benchmarks.ordinary_designs import Design
from seqval.data import margins
from seqval.data.cells import Cells
from seqval.data.cohort import as_analysed, to_frame
from seqval.methods import registry
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.loop import run_looks
from seqval.simulation.cohort_study import reseeded

SEED = 2026
RATIOS = (1.0, 1.5, 3.0)
METHODS = ("gs-gee", "gs-iptw", "gs-ld", "gs-ld with IPTW")
MEASURES = (
    "signalled",
    "lacking",
    "lower_misses",
    "upper_misses",
    "too_high",
    "plain_too_high",
    "moved",
    "disagrees",
)

_CONFOUNDED = {"confounders": binary(2, 2, 2)}
_DAYS = [28, 56, 84, 112]
DESIGNS = (
    Design("15 events", 5_000, {"risk": 0.003, **_CONFOUNDED}, _DAYS),
    Design("40 events, 10% exposed", 8_000, {"risk": 0.005, "exposed_share": 0.1, **_CONFOUNDED}, _DAYS),
    Design("80 events", 4_000, {"risk": 0.02, **_CONFOUNDED}, _DAYS),
    Design("30 events, follow-up", 600, {"risk": 0.05, "follow_up": {"scale": 60}, **_CONFOUNDED}, _DAYS),
)


def last_look(plan: Plan, cells: Cells) -> LookResult:
    """The look that ends the study, with its estimates."""
    method = registry.get(plan.method)
    *history, last = run_looks(partial(method.decide, plan, cells))
    days = plan.looks.cutoffs[: last.look]
    seen = as_analysed(plan, cells.at(days))
    tables = {"cells": to_frame(seen), "margins": margins.margins(seen, days, look_by_look=plan.format == 1)}
    return method.analyse(plan, Inputs(tables), history)


def measures(look: LookResult, truth: float, null: float) -> list[float]:
    """`MEASURES` of one study. An estimate that equals the truth is too high by half."""
    estimate, lower, upper = look.sequential_estimate, look.sequential_lower, look.sequential_upper
    if estimate is None or lower is None or upper is None or look.estimate is None:
        return [look.signal, True, *[math.nan] * (len(MEASURES) - 2)]
    too_high = [(np.sign(round(value - truth, 12)) + 1) / 2 for value in (estimate, look.estimate)]
    missed = lower > truth, upper < truth
    return [look.signal, False, *missed, *too_high, abs(lower - null) < 1e-8, (lower > null) != look.signal]


def studies(design: Design, method: str, format: int, number: int) -> Iterator[list[float]]:
    """The method's own ratio is the same for everyone. A risk difference is then a multiple of the baseline risk."""
    ratio, population = design.relative_risk, dict(design.population)
    truth, null = ratio, 1.0
    if "iptw" in method.lower():
        population["link"], truth, null = "log", (ratio - 1) * population["risk"], 0.0
    elif "follow_up" not in population:
        population["effect_is"] = "odds-ratio"
    design = replace(design, population=population)
    plan, draw = design.plan(method.split()[0], format), design.source()
    if method == "gs-ld with IPTW":
        plan = plan.model_copy(update={"model": plan.model.model_copy(update={"statistic": "iptw"})})
    rng = np.random.default_rng([SEED, design.size, round(10 * ratio), METHODS.index(method), format])
    for _ in range(number):
        yield measures(last_look(reseeded(plan, rng), draw(rng)), truth, null)


def markdown(table: pd.DataFrame) -> str:
    """Coverage by design and method, at each true ratio."""
    lines = [f"| Design | Method | Format | Studies | {' | '.join(f'Ratio {r:g}' for r in RATIOS)} |"]
    lines.append("|---|---|--:|--:|" + "--:|" * len(RATIOS))
    for (design, method, format), rows in table.groupby(["design", "method", "format"], sort=False):
        shares = " | ".join(f"{share:.3f}" for share in rows["covered"])
        lines.append(f"| {design} | {method} | {format} | {rows['studies'].iloc[0]:,} | {shares} |")
    return "\n".join(lines)


def main() -> None:
    """Run every cell, and write the table after each."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.intervals", description=__doc__)
    parser.add_argument("--studies", type=int, default=2_000)
    parser.add_argument("--only", default="", help='Cells to run, named as in "15 events, gs-ld, format 2"')
    parser.add_argument("--out", type=Path, default=Path("build/intervals.csv"))
    options, rows = parser.parse_args(), []
    options.out.parent.mkdir(parents=True, exist_ok=True)
    for format, design, method, ratio in product((2, 1), DESIGNS, METHODS, RATIOS):
        takes = not ("iptw" in method.lower() and "follow_up" in design.population)
        if takes and re.search(options.only, f"{design.name}, {method}, format {format}"):
            found = studies(replace(design, relative_risk=ratio), method, format, options.studies)
            shares = pd.DataFrame(found, columns=MEASURES, dtype=float).mean()
            shares["covered"] = 1 - shares["lower_misses"] - shares["upper_misses"]
            cell = {"design": design.name, "method": method, "format": format, "ratio": ratio}
            rows.append(cell | {"studies": options.studies} | shares.round(4).to_dict())
            print(*rows[-1].values(), sep="\t", flush=True)
            pd.DataFrame(rows).to_csv(options.out, index=False)
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
