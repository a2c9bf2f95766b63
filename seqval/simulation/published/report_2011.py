"""The 2011 report's simulations: cases 1a-1d (one-time exposure) and 2a-2d (chronic exposure)."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from seqval.plan import Plan
from seqval.simulation.population import Population
from seqval.simulation.published import cohort_tables, model, readings
from seqval.simulation.published.cohort_tables import AGE_AND_ENTRY, LAST_DAY, MEASURES, type_one_error
from seqval.simulation.published.model import Cell, Effort, Experiment, Paper, Printed

REPLICATES = 500

_EXPOSURE_ODDS_RATIO = 2.0
_AGE_GROUPS = (40, 45, 50, 55, 60)
_CONFOUNDERS = ("sex", "age", "bmi")


def population(row: Printed, exposure_odds_ratio: float = _EXPOSURE_ODDS_RATIO) -> Population:
    """The population of a printed row."""
    settings: dict[str, Any] = {"risk": float(row["risk"]), "risk_is": "overall", "link": "log"}
    settings["confounders"] = [
        {
            "name": name,
            "shares": shares,
            "exposure_ratios": [exposure_odds_ratio**level for level in range(len(shares))],
            "outcome_ratios": [float(row[name]) ** level for level in range(len(shares))],
        }
        for name, shares in (("sex", (0.5, 0.5)), ("bmi", (0.32, 0.37, 0.31)))
        if row[name]
    ]
    if row["age"]:
        age = {"name": "age", "low": 35, "high": 65, "step": 1, "per": 10, "cuts": _AGE_GROUPS}
        ratios = {"exposure_ratio": exposure_odds_ratio, "outcome_ratio": float(row["age"])}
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
    """The rows that `PAPER.core` describes."""

    def setting(row: Printed) -> tuple[int, float]:
        return -int(row["look_every"]), float(row["risk"])

    for _, group in groupby(rows, lambda row: (row["table"], row["method"])):
        printed = sorted(group, key=setting)
        chosen = [row for row in printed if setting(row) == setting(printed[0])]
        yield from [row for row in chosen if row["relative_risk"] == "1"][-1:]
        yield max(chosen, key=lambda row: float(row["relative_risk"]))


def _scenario(row: Printed) -> str:
    varied = f"every {row['look_every']} days" if "." in row["table"] else f"risk {row['risk']}"
    confounders = ", ".join(f"{name} {row[name]}" for name in _CONFOUNDERS if row[name])
    return f"RR {row['relative_risk']}, {varied}, {confounders}"


def _run(experiment: Experiment, effort: Effort) -> list[Cell]:
    (row,) = experiment.rows
    ours = plan(row, effort.permutations)
    cells = cohort_tables.run(experiment, effort, ours, population(row), REPLICATES)
    others = {"unconfounded": (ours, population(row, 1))}
    if row["case"].startswith("1"):
        others["logistic"] = (
            ours,
            population(row).model_copy(update={"link": "logit", "effect_is": "odds-ratio"}),
        )
    return readings.explained(cells, experiment, effort, others, REPLICATES)


PAPER = Paper(
    key="2011",
    title="The 2011 report on sequential testing",
    citation="Cook, Tiwari, Wellman, Heckbert, Li, Heagerty, Marsh and Nelson (2011), section II.D",
    replicates=REPLICATES,
    measures=MEASURES,
    core="drawn from the rows with the fewest looks and the lower risk. For each table and method, it has the null "
    "row with the strongest confounding, and one alternative at the highest relative risk",
    choices=(
        "The report gives no coefficients for exposure, and its log-linear model would pass 1 with strong ones. "
        "Ours is logistic, with an odds ratio of 2 for each unit of each confounder, as in the same authors' 2012 "
        "report. Half are exposed.",
        "The event is log-linear, as printed, with risks cut at 1. The stated risk is that of both arms together.",
        AGE_AND_ENTRY + " Follow-up is in whole days.",
        "The report does not say how CSSP groups age. We use the five-year groups of its worked example. The "
        "regressions take age as a number and BMI as three levels.",
        "gs-gee is the report's GS EE, with the marginal null and a flat boundary, solved again at each look. gs-ld "
        "(GS Wald) and cssp spend alpha by the Pocock function. Ours is exact where the report's CSSP simulates.",
        "Looks said to be bimonthly are 15 days apart. A row's methods see the same simulated people.",
        "In the tables below, the number after a confounder is its relative risk of the event. Studies have 10,000 "
        "people, but 1,500 in the tables whose names end in .2.",
    ),
    explanations={
        "unconfounded": "The report's coefficients for exposure are unknown, and weaker ones than ours would give "
        "the printed value. A second run, in which no confounder affects exposure, " + readings.RULE,
        "logistic": "The printed value fits a logistic model of the event, in which the stated relative risks are "
        "odds ratios, though the report writes a log-linear one. A second run of that kind " + readings.RULE,
    },
    findings=tuple(
        type_one_error(method, f"{method}, {kind} exposure", tables)
        for method in ("gs-ld", "cssp", "gs-gee")
        for kind, tables in (("one-time", ("1", "2")), ("chronic", ("3", "4")))
    ),
    experiments=_experiments,
    run=_run,
)
