"""The populations in which the conditional and the marginal null are compared. All are synthetic."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from seqval.plan import Plan
from seqval.simulation.population import Population

DAYS = [180, 360, 540, 720]


@dataclass(frozen=True)
class Scenario:
    """A population of `size` people, the methods run on it, and the relative risk at which power is taken."""

    name: str
    size: int
    settings: Mapping[str, Any]
    relative_risk: float
    methods: tuple[str, ...] = ("gs-gee", "gs-iptw")

    @property
    def population(self) -> Population:
        """Who enters, who is exposed and who has the event."""
        return Population.from_dict(self.settings)

    def plan(self, method: str, null: str, permutations: int) -> Plan:
        """Four equal looks with a Pocock shape at alpha 0.05, adjusted for everything in the population."""
        population = self.population
        columns = {
            "entry": "day",
            "exposure": "exposed",
            "outcome": "event",
            "site": "site" if population.sites else None,
            "confounders": [variable.name for variable in population.confounders],
            "continuous": [variable.name for variable in population.continuous],
            "follow_up": "follow_up" if population.follow_up else None,
        }
        return Plan.from_dict(
            {
                "method": method,
                "columns": columns,
                "looks": {"days": DAYS, "max_n": self.size},
                "boundary": {"null": null, "permutations": permutations},
            }
        )


def binary(count: int, exposure: float, outcome: float) -> list[dict[str, Any]]:
    """`count` confounders that half of the people have, with these ratios for exposure and for the outcome."""
    ratios = {"shares": [0.5, 0.5], "exposure_ratios": [1, exposure], "outcome_ratios": [1, outcome]}
    return [{"name": f"z{number}", **ratios} for number in range(1, count + 1)]


def _graded(name: str, levels: int, exposure: float, outcome: float) -> dict[str, Any]:
    """Equal levels whose ratios rise evenly, up to `exposure` and `outcome` for the last against the first."""
    steps = [level / (levels - 1) for level in range(levels)]
    return {
        "name": name,
        "shares": [1 / levels] * levels,
        "exposure_ratios": [exposure**step for step in steps],
        "outcome_ratios": [outcome**step for step in steps],
    }


def _age(exposure: float, outcome: float, step: float | None = None) -> list[dict[str, Any]]:
    """Age from 35 to 65, with these ratios for ten years."""
    ratios = {"per": 10, "exposure_ratio": exposure, "outcome_ratio": outcome}
    return [{"name": "age", "low": 35, "high": 65, "step": step, **ratios}]


_GEE = ("gs-gee",)
_WEIBULL = {"shape": 2, "scale": 200}
_BMI = {
    "name": "bmi",
    "shares": [0.32, 0.37, 0.31],
    "exposure_ratios": [1, 2, 4],
    "outcome_ratios": [1, 2, 4],
}
_SITES_2012 = [
    {"name": "1", "share": 0.10},
    {"name": "2", "share": 0.45, "exposure_ratio": 2, "outcome_ratio": 2},
    {"name": "3", "share": 0.45, "exposure_ratio": 2, "outcome_ratio": 2},
]
_UNEVEN_SITES = [
    {"name": "slow", "share": 0.3, "exposure_ratio": 0.05},
    {"name": "fast", "share": 0.4, "outcome_ratio": 2, "uptake": 20},
    {"name": "late", "share": 0.3, "exposure_ratio": 0.3, "first_day": 250, "uptake": 5},
]

SCENARIOS = (
    Scenario("No confounding", 10_000, {"risk": 0.01, "confounders": binary(3, 1, 2)}, 1.6),
    Scenario("2011 case 1a: sex", 10_000, {"risk": 0.01, "confounders": binary(1, 2, 2)}, 1.6, _GEE),
    Scenario(
        "2011 case 1d: sex, age, BMI",
        10_000,
        {"risk": 0.01, "confounders": [*binary(1, 2, 2), _BMI], "continuous": _age(2, 2, step=5)},
        1.6,
        _GEE,
    ),
    Scenario(
        "2012: three sites, sex, age",
        10_000,
        {
            "risk": 0.01,
            "exposed_share": 0.25,
            "confounders": binary(1, 2, 2),
            "continuous": _age(2, 2, step=5),
            "sites": _SITES_2012,
        },
        1.6,
        ("gs-iptw",),
    ),
    Scenario("Strong confounding", 10_000, {"risk": 0.01, "confounders": binary(3, 4, 5)}, 1.8),
    Scenario("Risk 0.02%", 100_000, {"risk": 0.0002, "confounders": binary(3, 4, 2)}, 3),
    Scenario(
        "Uneven uptake by site",
        10_000,
        {"risk": 0.01, "exposed_share": 0.3, "confounders": binary(1, 2, 2), "sites": _UNEVEN_SITES},
        1.8,
    ),
    Scenario("Continuous confounder", 1_000, {"risk": 0.05, "continuous": _age(4, 3)}, 2),
    Scenario(
        "Many sparse strata",
        1_000,
        {"risk": 0.05, "confounders": [_graded(name, 8, 6, 4) for name in ("a", "b", "c")]},
        2,
    ),
    Scenario(
        "Chronic exposure",
        1_000,
        {"risk": 0.05, "confounders": binary(2, 4, 3), "follow_up": _WEIBULL},
        2,
        _GEE,
    ),
    Scenario(
        "Exposed followed twice as long",
        1_000,
        {"risk": 0.05, "confounders": binary(2, 2, 2), "follow_up": _WEIBULL | {"exposed_ratio": 2}},
        2,
        _GEE,
    ),
    Scenario(
        "Exposed followed half as long",
        1_000,
        {"risk": 0.05, "confounders": binary(2, 2, 2), "follow_up": _WEIBULL | {"exposed_ratio": 0.5}},
        2,
        _GEE,
    ),
)
