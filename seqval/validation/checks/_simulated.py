"""The plans and populations that the checks of `seqval simulate` share."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from seqval.plan import Plan
from seqval.simulation import plans
from seqval.simulation.assumptions import Assumptions
from seqval.simulation.population import Population
from seqval.validation.model import Comparison, Tolerance

Settings = Mapping[str, Any]

DRAWN = Tolerance(
    "drawn data",
    "Five standard errors of an estimate from the drawn data. Chance alone passes that less than once in a million.",
    absolute=5.0,
    simulated=True,
)

PEOPLE = {"entry": "day", "exposure": "exposed", "outcome": "event", "site": "site", "confounders": ["sex"]}
COLUMNS: dict[str, Settings] = {
    "poisson": {"look": "period", "events": "events", "expected": "expected"},
    "binomial": {"look": "period", "cases": "cases", "controls": "controls"},
    "conditional-poisson": {"look": "period", "events": "events", "person_time": "person_time"},
    "scri": {"look": "look", "exposure": "age", "outcome": "onset"},
}
SEX = {"name": "sex", "shares": [0.4, 0.6], "exposure_ratios": [1, 2], "outcome_ratios": [1, 1.5]}
SITES = [
    {"name": "A", "share": 0.7},
    {"name": "B", "share": 0.3, "exposure_ratio": 0.5, "outcome_ratio": 1.4},
]
COHORT = {"risk": 0.1, "exposed_share": 0.35, "confounders": [SEX], "sites": SITES}
WINDOWS = {"risk": [1, 4], "control": [8, 13]}
CURVES = {"exposure": [[20, 1], [40, 3]], "rate": [[10, 2], [30, 12], [60, 6]]}
SEASON = {"peak_day": 40, "outcome_ratio": 3, "exposure_peak_day": 130, "exposure_ratio": 5}
LATE = 12  # the mean days to a claim

_LEAST_EXPECTED = 200  # of a count that is taken as normal


def settings_of(method: str, columns: Settings | None = None, **tables: Any) -> dict[str, Any]:
    """A plan's settings. `columns` add to the method's usual ones, or take one away with None."""
    named = {**COLUMNS.get(method, PEOPLE), **(columns or {})}
    return {"method": method, "columns": {key: name for key, name in named.items() if name}, **tables}


def plan_of(method: str, columns: Settings | None = None, **tables: Any) -> Plan:
    """That plan."""
    return Plan.from_dict(settings_of(method, columns, **tables))


def assumed(plan: Plan, population: Settings) -> Assumptions:
    """What `seqval simulate` assumes from this population file."""
    return plans.assume(plan, Population.from_dict(population))


def mean_is(label: str, expected: Any, values: Any, weights: Any = None) -> Comparison:
    """The mean of each column of `values`, whose rows are independent draws, each made `weights` times."""
    values = np.asarray(values, dtype=float)
    mean = np.average(values, axis=0, weights=weights)
    variance = np.average((values - mean) ** 2, axis=0, weights=weights)
    draws = len(values) if weights is None else np.sum(weights)
    return Comparison(label, expected, mean, DRAWN, scale=np.sqrt(variance / draws))


def shares_are(label: str, shares: Any, counts: Any, size: float | None = None) -> Comparison:
    """Multinomial `counts` among `size` people, or among all that they hold. The rare cells are added up."""
    shares, counts = np.ravel(shares), np.ravel(counts)
    size = size or counts.sum()
    rare = size * shares < _LEAST_EXPECTED
    shares, counts = (np.append(values[~rare], values[rare].sum()) for values in (shares, counts))
    # The sum of the rare cells can be small, and so skewed, or 0: its variance is given one count more.
    variance = size * shares * (1 - shares) + (np.arange(len(shares)) == len(shares) - 1)
    return Comparison(label, shares, counts / size, DRAWN, scale=np.sqrt(variance) / size)


def seasonal(day: Any, ratio: float, peak: int) -> Any:
    """A season as the manual defines it: `ratio` at its peak, and 1 half a year later."""
    return ratio ** (np.cos(np.pi * (day - peak) / 365.25) ** 2)
