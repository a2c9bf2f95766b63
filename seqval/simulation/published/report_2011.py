"""The 2011 report's simulations: cases 1a-1d (one-time exposure) and 2a-2d (chronic exposure)."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from seqval.plan import Plan
from seqval.simulation.population import Population
from seqval.simulation.published import cohort_tables, model
from seqval.simulation.published.cohort_tables import LAST_DAY, MEASURES
from seqval.simulation.published.model import Cell, Effort, Experiment, Paper, Printed

REPLICATES = 500

_EXPOSURE_ODDS_RATIO = 2.0
_AGE_GROUPS = (40, 45, 50, 55, 60)
_CONFOUNDERS = ("sex", "age", "bmi")


def population(row: Printed) -> Population:
    """The population of a printed row."""
    settings: dict[str, Any] = {"risk": float(row["risk"]), "risk_is": "overall", "link": "log"}
    settings["confounders"] = [
        {
            "name": name,
            "shares": shares,
            "exposure_ratios": [_EXPOSURE_ODDS_RATIO**level for level in range(len(shares))],
            "outcome_ratios": [float(row[name]) ** level for level in range(len(shares))],
        }
        for name, shares in (("sex", (0.5, 0.5)), ("bmi", (0.32, 0.37, 0.31)))
        if row[name]
    ]
    if row["age"]:
        age = {"name": "age", "low": 35, "high": 65, "step": 1, "per": 10, "cuts": _AGE_GROUPS}
        ratios = {"exposure_ratio": _EXPOSURE_ODDS_RATIO, "outcome_ratio": float(row["age"])}
        settings["continuous"] = [age | ratios]
    if row["case"].startswith("2"):
        settings["follow_up"] = {"shape": 2, "scale": 200}
    return Population.from_dict(settings)


def plan(row: Printed, permutations: int) -> Plan:
    """The plan of a printed row."""
    names = [name for name in _CONFOUNDERS if row[name]]
    continuous = [name for name in names if name == "age" and row["method"] != "cssp"]
    columns: dict[str, Any] = {"entry": "day", "exposure": "exposed", "outcome": "event"}
    columns |= {"confounders": [name for name in names if name not in continuous], "continuous": continuous}
    if row["case"].startswith("2"):
        columns["follow_up"] = "follow_up"
    days = range(int(row["first_look"]), LAST_DAY + 1, int(row["look_every"]))
    permuted = {"null": "marginal", "permutations": permutations}
    return Plan.from_dict(
        {
            "method": row["method"],
            "columns": columns,
            "looks": {"days": list(days), "max_n": int(row["n"])},
            "boundary": permuted if row["method"] == "gs-gee" else {"spending": "pocock"},
        }
    )


def _experiments() -> list[Experiment]:
    rows = model.read("2011.csv")
    core = list(_core(rows))
    return [
        Experiment(paper="2011", table=row["table"], scenario=_scenario(row), rows=(row,), core=row in core)
        for row in rows
    ]


def _core(rows: list[Printed]) -> Iterator[Printed]:
    """For each table and method, with quarterly looks and the lower risk: a null row and an alternative."""
    quarterly = (row for row in rows if row["look_every"] == "90")
    for (_, method), group in groupby(quarterly, lambda row: (row["table"], row["method"])):
        printed = sorted(group, key=lambda row: float(row["risk"]))
        rarest = [row for row in printed if row["risk"] == printed[0]["risk"]]
        yield from [row for row in rarest if row["relative_risk"] == "1"][-1:]
        alternative = max(rarest, key=lambda row: float(row["relative_risk"]))
        if not (method == "gs-gee" and alternative["case"].startswith("2") and alternative["n"] == "10000"):
            yield alternative


def _scenario(row: Printed) -> str:
    varied = f"every {row['look_every']} days" if "." in row["table"] else f"risk {row['risk']}"
    confounders = ", ".join(f"{name} {row[name]}" for name in _CONFOUNDERS if row[name])
    return f"RR {row['relative_risk']}, {varied}, {confounders}"


def _run(experiment: Experiment, effort: Effort) -> list[Cell]:
    (row,) = experiment.rows
    return cohort_tables.run(experiment, effort, plan(row, effort.permutations), population(row), REPLICATES)


PAPER = Paper(
    key="2011",
    title="The 2011 report on sequential testing",
    citation="Cook, Tiwari, Wellman, Heckbert, Li, Heagerty, Marsh and Nelson (2011), section II.D",
    replicates=REPLICATES,
    measures=MEASURES,
    choices=(),
    explanations={},
    experiments=_experiments,
    run=_run,
)
