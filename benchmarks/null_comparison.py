"""Type I error and power of the conditional and the marginal null, with each study run look by look.

    python -m benchmarks.null_comparison [--replicates N] [--workers N] [--checkpoints DIR]

It writes reports/null-comparison.csv, and prints the table of docs/type-one-error.md. A run can be interrupted and
resumed; `--replicates 0` runs nothing more and reports what the checkpoints hold.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.null_scenarios import SCENARIOS, Scenario
from seqval.methods import registry
from seqval.methods.cohort.permuted import PermutedMethod
from seqval.plan import Plan
from seqval.simulation.checkpoint import Checkpoint
from seqval.simulation.cohort_study import reseeded
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.permuted_looks import signals
from seqval.simulation.runner import Runner

SEED = 2013
PERMUTATIONS = 399
_ROUND = 1_000


@dataclass(frozen=True)
class Cell:
    """One figure of the table. All cells share their seed, so the two nulls see the same cohorts."""

    scenario: Scenario
    method: str
    null: str
    relative_risk: float

    @property
    def settings(self) -> dict[str, object]:
        """What determines its replicates."""
        plan = self.scenario.plan(self.method, self.null, PERMUTATIONS)
        population = dict(self.scenario.settings)
        return {
            "plan": plan.model_dump(mode="json", exclude_unset=True),
            "population": population,
            "relative_risk": self.relative_risk,
        }

    def run(self, runner: Runner, replicates: int) -> None:
        """Bring its checkpoint up to `replicates`."""
        plan = self.scenario.plan(self.method, self.null, PERMUTATIONS)
        study = partial(_signalled, plan, AssumedCohort(plan, self.scenario.population, self.relative_risk))
        share = runner.run(study, replicates, seed=SEED, settings=self.settings).mean()
        name = f"{self.scenario.name}, {self.method}, {self.null}, RR {self.relative_risk:g}"
        print(f"{name}: {share:.4f} of {replicates}", file=sys.stderr, flush=True)


def _signalled(plan: Plan, cohort: AssumedCohort, rng: np.random.Generator) -> bool:
    method = registry.get(plan.method)
    assert isinstance(method, PermutedMethod)
    people = cohort.draw(rng)
    return signals(method, reseeded(plan, rng), people, len(plan.looks.days))


def cells() -> Iterator[Cell]:
    """Every cell, in the table's order."""
    for scenario in SCENARIOS:
        for method in scenario.methods:
            for relative_risk in (1, scenario.relative_risk):
                for null in ("conditional", "marginal"):
                    yield Cell(scenario, method, null, relative_risk)


def results(checkpoints: Path) -> pd.DataFrame:
    """The share of studies that signalled in each cell, with its Monte Carlo standard error."""
    rows = []
    for cell in cells():
        with Checkpoint(checkpoints, cell.settings, SEED) as checkpoint:
            outcomes = pd.Series([outcome[0] for outcome in checkpoint.outcomes], dtype=float)
        rows.append(
            {
                "scenario": cell.scenario.name,
                "people": cell.scenario.size,
                "method": cell.method,
                "null": cell.null,
                "relative_risk": cell.relative_risk,
                "replicates": len(outcomes),
                "signalled": outcomes.mean(),
                "standard_error": outcomes.sem(),
            }
        )
    return pd.DataFrame(rows)


def markdown(table: pd.DataFrame) -> str:
    """One line for each scenario and method. A figure on fewer replicates than the most says how many."""
    lines = [
        "| Scenario | People | Method | Type I error: conditional | marginal | RR | Power: conditional | marginal |",
        "|---|--:|---|--:|--:|--:|--:|--:|",
    ]
    most = int(table["replicates"].max())
    for (name, people, method), rows in table.groupby(["scenario", "people", "method"], sort=False):
        figures = [
            "not run"
            if not row.replicates
            else f"{row.signalled:.3f}" + (f" ({row.replicates:,})" if row.replicates < most else "")
            for row in rows.itertuples()
        ]
        parts = [name, f"{people:,}", method, *figures[:2], f"{rows['relative_risk'].max():g}", *figures[2:]]
        lines.append(f"| {' | '.join(parts)} |")
    return "\n".join(lines)


def main() -> None:
    """Run a first round of every cell, then finish them in order of what users most need."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=10_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--checkpoints", type=Path, default=Path("build/null-comparison"))
    parser.add_argument("--out", type=Path, default=Path("reports/null-comparison.csv"))
    options = parser.parse_args()

    def urgency(cell: Cell) -> tuple[bool, bool, bool]:
        power = cell.relative_risk != 1
        return power and cell.scenario is not SCENARIOS[0], not power and cell.null == "marginal", power

    with Runner(workers=options.workers, checkpoints=options.checkpoints) as runner:
        rounds = [min(done + _ROUND, options.replicates) for done in range(0, options.replicates, _ROUND)]
        steps = [(replicates, cell) for replicates in rounds for cell in cells()]
        for replicates, cell in sorted(steps, key=lambda step: (step[0] > _ROUND, urgency(step[1]))):
            cell.run(runner, replicates)
    table = results(options.checkpoints).round(5)
    table.to_csv(options.out, index=False)
    print(markdown(table))


if __name__ == "__main__":
    main()
