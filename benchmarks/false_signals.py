"""False signals, coverage and warnings under format 2's defaults, with each study run look by look.

    python -m benchmarks.false_signals [SET ...] [--studies N] [--workers N] [--checkpoints DIR]

It brings the rows of the named sets in reports/false-signals.csv up to date. A run can be interrupted and resumed.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.ordinary_designs import SETS
from benchmarks.ordinary_studies import MEASURES, Studies
from seqval.simulation.runner import Runner

SEED = 2026


def measured(runner: Runner, study: Studies, studies: int) -> Iterator[dict[str, Any]]:
    """A row of the table for each of the design's methods."""
    design = study.design
    settings = {"design": design.name, "population": design.population, "relative_risk": design.relative_risk}
    shares = pd.DataFrame(runner.run(study, studies, seed=SEED, settings=settings)).mean().round(4).tolist()
    for place, method in enumerate(design.methods):
        yield {
            "set": study.set,
            "design": design.name,
            "people": design.size,
            "relative_risk": design.relative_risk,
            "method": method,
            "studies": studies,
            **dict(zip(MEASURES, shares[place * len(MEASURES) :], strict=False)),
            "warned": shares[-2],
            "warned_under_format_1": shares[-1],
        }


def markdown(table: pd.DataFrame) -> str:
    """The table of docs/type-one-error.md: the false signals of each design and method, with the coverage."""
    methods = ["gs-gee", "gs-iptw", "gs-ld", "cssp", "gs-lrt"]
    lines = [f"| Design | People | {' | '.join(methods)} |", "|---|--:|" + "--:|" * len(methods)]
    for name in ("kinds", "forms", "sparse"):
        for (design, people), rows in table[table["set"] == name].groupby(["design", "people"], sort=False):
            cells = {row.method: f"{row.signalled:.3f} ({row.covered:.2f})" for row in rows.itertuples()}
            lines.append(
                f"| {design} | {people:,} | {' | '.join(cells.get(method, '') for method in methods)} |"
            )
    return "\n".join(lines)


def main() -> None:
    """Run the sets in order, and write the table after each design."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.false_signals", description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"Of {', '.join(SETS)}; by default all")
    parser.add_argument("--studies", type=int, default=2_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--checkpoints", type=Path, default=Path("build/false-signals"))
    parser.add_argument("--out", type=Path, default=Path("reports/false-signals.csv"))
    options = parser.parse_args()
    table = pd.read_csv(options.out) if options.out.exists() else None
    with Runner(workers=options.workers, checkpoints=options.checkpoints) as runner:
        for name in options.sets or SETS:
            for place in range(len(SETS[name])):
                rows = pd.DataFrame(measured(runner, Studies(name, place), options.studies))
                print(rows.to_string(index=False, header=False), flush=True)
                table = pd.concat([table, rows])
                table = table.drop_duplicates(["set", "design", "relative_risk", "method"], keep="last")
                table.to_csv(options.out, index=False)
    print(markdown(pd.read_csv(options.out)))


if __name__ == "__main__":
    main()
