"""Tables 1-6 of the 2012 report on risk differences by inverse probability of treatment weighting."""

from __future__ import annotations

from typing import Any

from seqval.plan import Plan
from seqval.simulation.population import Population
from seqval.simulation.published import cohort_tables, model, readings
from seqval.simulation.published.cohort_tables import AGE_AND_ENTRY, LAST_DAY, MEASURES, type_one_error
from seqval.simulation.published.model import Cell, Effort, Experiment, Paper, Printed

REPLICATES = 1_000

_SITE_SHARES = {"equal": (1 / 3, 1 / 3, 1 / 3), "uneven": (0.10, 0.45, 0.45)}
_AGE_BY_SITE = (0.5, 1.0, 2.0)  # Table 4's odds ratios of exposure
_ESTIMATORS: dict[str, dict[str, Any]] = {
    "regression": {"estimator": "glm"},
    "pooled": {"estimator": "pooled"},
    "pooled-interaction": {"estimator": "pooled", "site_interactions": True},
    "by-site": {"estimator": "by-site"},
}


def population(row: Printed) -> Population:
    """The population of a printed row."""
    interacts = row["table"] == "4"
    sites = [
        {
            "name": str(site + 1),
            "share": share,
            "exposure_ratio": float(row["site_odds_ratio"] or 1) if site else 1,
            "outcome_ratio": 2 if site else 1,
            "interactions": {"age": _AGE_BY_SITE[site]} if interacts else {},
        }
        for site, share in enumerate(_SITE_SHARES[row["sites"]])
    ]
    age = {"name": "age", "low": 35, "high": 65, "step": 1, "per": 10}
    return Population.from_dict(
        {
            "risk": float(row["risk"]),
            "exposed_share": float(row["exposed_share"]),
            "confounders": [
                {"name": "sex", "shares": [0.5, 0.5], "exposure_ratios": [1, 2], "outcome_ratios": [1, 2]}
            ],
            "continuous": [age | {"exposure_ratio": 1 if interacts else 2, "outcome_ratio": 2}],
            "sites": sites,
        }
    )


def plan(row: Printed, permutations: int) -> Plan:
    """The plan of a printed row."""
    columns = {"entry": "day", "exposure": "exposed", "outcome": "event", "site": "site"}
    days = [LAST_DAY] if row["looks"] == "1" else list(range(180, LAST_DAY + 1, 90))
    return Plan.from_dict(
        {
            "method": "gs-iptw",
            "columns": columns | {"confounders": ["sex"], "continuous": ["age"]},
            "looks": {"days": days, "max_n": int(row["n"])},
            "boundary": {"null": "marginal", "permutations": permutations},
            "iptw": _ESTIMATORS[row["method"]],
        }
    )


def _experiments() -> list[Experiment]:
    return [
        Experiment(paper="2012", table=row["table"], scenario=_scenario(row), rows=(row,), core=_core(row))
        for row in model.read("2012.csv")
    ]


def _core(row: Printed) -> bool:
    """The rows that `PAPER.core` describes."""
    table, setting = row["table"], (row["relative_risk"], row["risk"])
    if table == "4":
        return setting in (("1", "0.05"), ("1.3", "0.05")) and (row["exposed_share"], row["sites"]) == (
            "0.5",
            "equal",
        )
    if table.startswith("3"):
        return row["relative_risk"] in ("1", "2") and row["exposed_share"] == "0.5"
    alternative = "1.5", "0.01" if row["looks"] == "1" else "0.05"
    return setting in (("1", "0.01"), alternative) and row["site_odds_ratio"] == "2"


def _scenario(row: Printed) -> str:
    risk, share = f"risk {row['risk']}", f"exposed {row['exposed_share']}"
    varied = {"3": share, "4": f"{risk}, {share}, {row['sites']} sites"}
    return f"RR {row['relative_risk']}, " + varied.get(
        row["table"][0], f"{risk}, site OR {row['site_odds_ratio']}"
    )


def _run(experiment: Experiment, effort: Effort) -> list[Cell]:
    (row,) = experiment.rows
    ours, people = plan(row, effort.permutations), population(row)
    cells = cohort_tables.run(experiment, effort, ours, people, REPLICATES)
    if row["method"] != "regression":
        if row["looks"] == "1":
            return cells  # With one look, a site's share is its look's.
        by_site = ours.model_copy(
            update={"iptw": ours.iptw.model_copy(update={"permuted_propensity": "site"})}
        )
        return readings.explained(cells, experiment, effort, {"site share": (by_site, people)}, REPLICATES)
    normal = Plan.from_dict(
        ours.model_dump(mode="json", exclude_defaults=True)
        | {"method": "gs-ld", "model": {"statistic": "iptw"}, "boundary": {"spending": "pocock"}}
    )
    return readings.explained(cells, experiment, effort, {"normal": (normal, people)}, REPLICATES)


PAPER = Paper(
    key="2012",
    title="The 2012 report on IPTW risk differences",
    citation="Cook, Wellman, Marsh, Tiwari, Nguyen, Russek-Cohen, Jiang and Nelson (2012), Tables 1-6",
    replicates=REPLICATES,
    measures=MEASURES,
    core="one null row and one alternative of each table, for every estimator",
    choices=(
        "The report does not state its replicates. Its powers and times fit 1,000.",
        "The stated risk is that of everyone were nobody exposed. The relative risk compares everyone exposed "
        "with that. " + AGE_AND_ENTRY,
        "Every estimator is tested by permutation under the marginal null, with a flat boundary that is solved "
        "again at each look. The report does not say how it tested its regression.",
        "Sites are weighted by size, and weights are not trimmed. In sequential rows the models also hold an "
        "indicator for each entry look, as the 2013 report prescribes.",
        "Table 4 gives no odds ratio of exposure for site itself, so we use 1.",
    ),
    explanations={
        "normal": "The report does not say how it tested its regression, and the printed value fits a normal boundary "
        "(Lan-DeMets, with Pocock spending), not our permutations. A second run of that kind "
        + readings.RULE,
        "site share": "In a permutation, the report's propensity is one number for a site, where ours is the exposed "
        "share of each entry look. A second run of the report's kind " + readings.RULE,
    },
    findings=(
        type_one_error("by-site", "by-site, one look", ("1", "2", "3", "4")),
        type_one_error("by-site", "by-site, seven looks", ("5", "6")),
        type_one_error("pooled", "pooled, one look", ("1", "2", "3")),
        type_one_error("pooled", "pooled, seven looks", ("5", "6")),
        type_one_error("pooled", "pooled, wrong propensity model", ("4",)),
        type_one_error("pooled-interaction", "pooled, right propensity model", ("4",)),
        type_one_error("regression", "regression, one look", ("1", "2", "3")),
        type_one_error("regression", "regression, seven looks, half exposed", ("5a", "6a")),
        type_one_error("regression", "regression, seven looks, a quarter exposed", ("5b", "6b")),
    ),
    experiments=_experiments,
    run=_run,
)
