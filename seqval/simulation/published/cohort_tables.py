"""Running a printed row of the 2011 or the 2012 report: a plan on a population, look by look."""

from __future__ import annotations

from seqval.plan import Plan
from seqval.simulation import summaries
from seqval.simulation.cohort_study import CohortStudy
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.population import Population
from seqval.simulation.published import model
from seqval.simulation.published.model import Cell, Effort, Experiment, Finding

MEASURES = {"power": "Power", "time_to_signal": "Days to signal", "time_to_end": "Days to end"}
LAST_DAY = 720
AGE_AND_ENTRY = (
    "Age is uniform from 35 to 65 in whole years, not continuous, so that people collapse into cells. Entry is "
    "uniform over days 1 to 720."
)


def type_one_error(method: str, name: str, tables: tuple[str, ...]) -> Finding:
    """The null rows of a method, in the tables whose names start with one of `tables`."""
    return Finding(
        f"Type I error of {name}",
        "power",
        lambda cell: cell.null and cell.method == method and cell.table.startswith(tables),
    )


def run(
    experiment: Experiment, effort: Effort, plan: Plan, population: Population, theirs: int
) -> list[Cell]:
    """The row's cells. `theirs` is the paper's replicates. All methods of a scenario see the same cohorts."""
    (row,) = experiment.rows
    relative_risk = float(row["relative_risk"])
    endings = effort.runner.run(
        CohortStudy(plan, AssumedCohort(plan, population, relative_risk)),
        effort.replicates or theirs,
        seed=effort.seed_of(experiment.paper, experiment.table, experiment.scenario),
        settings={
            "plan": plan.model_dump(mode="json", exclude_defaults=True),
            "population": population.model_dump(mode="json", exclude_defaults=True),
            "relative_risk": relative_risk,
        },
        label=experiment.label,
    )
    ours, n = summaries.characteristics(endings), len(endings)
    cells = [model.with_share(experiment.cell(row, "power"), ours.power, n, theirs, scale=1, rounding=0)]
    signals = int(endings[:, 0].sum()), round(theirs * float(row["power"]))
    for measure, found, counts in (
        ("time_to_signal", ours.time_to_signal, signals),
        ("time_to_end", ours.time_to_end, (n, theirs)),
    ):
        if row[measure]:
            cells.append(model.with_value(experiment.cell(row, measure), found, *counts, rounding=0.05))
    return cells
