"""The plans and populations of printed rows, against the papers' text and the choices that the report states."""

from collections.abc import Iterator
from typing import Any

from seqval.simulation.published import model, report_2011, report_2012
from seqval.validation.model import EXACT, Comparison, Context

_PEOPLE = {"entry": "day", "exposure": "exposed", "outcome": "event", "continuous": ["age"]}
_AGE = {"name": "age", "low": 35, "high": 65, "step": 1, "per": 10}
_SEX = {"name": "sex", "shares": [0.5, 0.5], "exposure_ratios": [1, 2], "outcome_ratios": [1, 2]}
_MARGINAL = {"null": "marginal", "permutations": 99}


def _same(label: str, stated: dict[str, Any], made: Any) -> Comparison:
    """Every setting, with the defaults of those that are not stated."""
    sides = type(made).from_dict(stated).to_dict(), made.to_dict()
    expected, observed = ([repr(value) for value in side.values()] for side in sides)
    return Comparison(label, expected, observed, EXACT)


def scenarios(context: Context) -> Iterator[Comparison]:
    """A row of each kind."""
    row = {**model.read("2011.csv")[0], "case": "2d", "sex": "2", "age": "3", "bmi": "5", "method": "gs-gee"}
    bmi = {
        "name": "bmi",
        "shares": [0.32, 0.37, 0.31],
        "exposure_ratios": [1, 2, 4],
        "outcome_ratios": [1, 5, 25],
    }
    age = _AGE | {"cuts": [40, 45, 50, 55, 60], "exposure_ratio": 2, "outcome_ratio": 3}
    stated: dict[str, Any] = {"risk": 0.01, "risk_is": "overall", "link": "log", "confounders": [_SEX, bmi]}
    stated |= {"continuous": [age], "follow_up": {"shape": 2, "scale": 200}}
    yield _same("2011, case 2d: population", stated, report_2011.population(row))
    looks = {"days": [180, 270, 360, 450, 540, 630, 720], "max_n": 10_000}
    for method, columns, boundary in (
        ("gs-gee", {"confounders": ["sex", "bmi"]}, _MARGINAL),
        ("cssp", {"confounders": ["sex", "age", "bmi"], "continuous": []}, {"spending": "pocock"}),
    ):
        named = _PEOPLE | columns | {"follow_up": "follow_up"}
        stated = {"method": method, "columns": named, "looks": looks, "boundary": boundary}
        yield _same(f"2011, case 2d: {method}", stated, report_2011.plan(row | {"method": method}, 99))
    row = {**model.read("2012.csv")[0], "exposed_share": "0.25"}
    interacting = {
        "table": "4",
        "sites": "uneven",
        "site_odds_ratio": "",
        "looks": "7",
        "method": "pooled-interaction",
    }
    for changes, shares, site_ratio, by_site, days, iptw in (
        ({}, [1 / 3] * 3, 0.5, None, [720], {"estimator": "glm"}),
        (
            interacting,
            [0.1, 0.45, 0.45],
            1,
            [0.5, 1, 2],
            looks["days"],
            {"estimator": "pooled", "site_interactions": True},
        ),
    ):
        others = {"exposure_ratio": site_ratio, "outcome_ratio": 2}
        sites = [
            {"name": str(k + 1), "share": share, "interactions": {"age": by_site[k]} if by_site else {}}
            | (others if k else {})
            for k, share in enumerate(shares)
        ]
        age = _AGE | {"exposure_ratio": 1 if by_site else 2, "outcome_ratio": 2}
        stated = {
            "risk": 0.01,
            "exposed_share": 0.25,
            "confounders": [_SEX],
            "continuous": [age],
            "sites": sites,
        }
        label = f"2012, Table {(row | changes)['table']}"
        yield _same(f"{label}: population", stated, report_2012.population(row | changes))
        stated = {
            "method": "gs-iptw",
            "columns": _PEOPLE | {"site": "site", "confounders": ["sex"]},
            "iptw": iptw,
        }
        stated |= {"looks": looks | {"days": days}, "boundary": _MARGINAL}
        yield _same(f"{label}: plan", stated, report_2012.plan(row | changes, 99))
