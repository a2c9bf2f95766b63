"""Synthetic cohorts whose risk is not linear or not steady, with every confounder named in the plan."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import expit

from benchmarks.null_scenarios import DAYS, SCENARIOS, binary
from seqval.arrays import Floats
from seqval.data.cells import Cells
from seqval.data.cohort import as_analysed
from seqval.plan import Plan
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.population import Population

DRAWS = 999

Draw = Callable[[np.random.Generator], Cells]


@dataclass(frozen=True)
class Design:
    """`size` people from the `population`. With `form`, that only names the columns, and `form` draws the people."""

    name: str
    size: int
    population: Mapping[str, Any]
    days: list[int] = field(default_factory=lambda: DAYS)
    form: Callable[["People"], None] | None = None
    relative_risk: float = 1.0
    only: tuple[str, ...] = ()
    model: Mapping[str, str] = field(default_factory=dict)

    @property
    def methods(self) -> tuple[str, ...]:
        """Every cohort method that takes these data."""
        if self.only or "follow_up" in self.population:
            return self.only or ("gs-gee", "gs-ld", "cssp")
        matches = "continuous" not in self.population and len(self.population.get("confounders", ())) < 10
        return ("gs-gee", "gs-iptw", "gs-ld", "cssp", *(["gs-lrt"] if matches else []))

    def plan(self, method: str, format: int = 2) -> Plan:
        """A plan that sets nothing but its columns, its looks, the number of draws and any `model`."""
        population = Population.from_dict(self.population)
        columns = {
            **{name: name for name in ("entry", "exposure", "outcome")},
            "site": "site" if population.sites else None,
            "confounders": [variable.name for variable in population.confounders],
            "continuous": [variable.name for variable in population.continuous],
            "follow_up": "follow_up" if population.follow_up else None,
        }
        settings = {
            "format": format,
            "method": method,
            "columns": columns,
            "model": self.model if format > 1 else {},
        }
        boundary = {"permutations": DRAWS} if method in ("gs-gee", "gs-iptw") else {}
        return Plan.from_dict(
            settings | {"looks": {"days": self.days, "max_n": self.size}, "boundary": boundary}
        )

    def source(self) -> Draw:
        """What draws one study's people, by week of entry."""
        plan = self.plan("gs-gee")
        if self.form is None:
            return AssumedCohort(plan, Population.from_dict(self.population), self.relative_risk).draw
        return lambda rng: People(self, rng).cells(plan)


class People:
    """A cohort with sex, age, and whatever else the design names. A form adds to their `exposure` and `risk` scores."""

    def __init__(self, design: Design, rng: np.random.Generator) -> None:
        self.design, self.rng, size = design, rng, design.size
        self.entry = rng.integers(1, design.days[-1] + 1, size).astype(float)
        self.site = rng.integers(len(design.population.get("sites", " ")), size=size)
        self.flags = rng.integers(2, size=(size, len(design.population.get("confounders", ()))))
        self.values = rng.uniform(20, 90, (size, len(design.population.get("continuous", ()))))
        self.exposure: Floats = np.zeros(size)
        self.risk: Floats = np.zeros(size)
        #: Given who is exposed, each person's days on the drug; and the day of the event, given its cumulative hazard.
        self.stay: Callable[[np.ndarray], Floats] | None = None
        self.onset: Callable[[Floats], Floats] = lambda hazard: 180 * hazard**2

    def confound(self, score: np.ndarray) -> None:
        """Add `score`, less its mean, to the log odds of both exposure and the event."""
        self.exposure += score - score.mean()
        self.risk += score - score.mean()

    def cells(self, plan: Plan) -> Cells:
        """The people, once the design's form has acted."""
        design, rng, size = self.design, self.rng, self.design.size
        assert design.form
        design.form(self)
        exposed, risk = rng.random(size) < expit(self.exposure), design.population["risk"]
        event, follow_up = rng.random(size) < expit(math.log(risk / (1 - risk)) + self.risk), None
        if self.stay:
            stay = np.minimum(np.ceil(self.stay(exposed)), design.days[-1] - self.entry + 1)
            onset = np.ceil(self.onset(rng.standard_exponential(size) / (risk * np.exp(self.risk))))
            event, follow_up = onset <= stay, np.minimum(onset, stay)
        cells = Cells(
            block=np.searchsorted(design.days, self.entry),
            site=self.site,
            factors=self.flags,
            covariates=self.values,
            exposed=exposed,
            event=event,
            n=np.ones(size, dtype=np.int64),
            entry=self.entry,
            follow_up=follow_up,
            sites=tuple(site["name"] for site in design.population.get("sites", [{"name": ""}])),
            levels=dict.fromkeys(plan.columns.confounders, ("0", "1")),
            continuous=plan.columns.continuous,
        )
        return as_analysed(plan, cells)


def _fixed_course(people: People) -> None:
    people.stay = lambda exposed: np.where(exposed, 30, people.rng.exponential(180, len(exposed)))


def _frail_stop_sooner(people: People) -> None:
    frail = people.flags[:, 0]
    people.confound(1.0 * frail)
    people.stay = lambda exposed: people.rng.exponential(180 / (1 + exposed * (1 - 0.8 * frail) * 3))


def _late_risk(people: People) -> None:
    people.exposure += 3 * (0.5 - people.entry / 720)
    people.stay = lambda exposed: people.rng.exponential(np.where(exposed, 240, 100))
    people.onset = lambda hazard: 180 * np.sqrt(hazard)


def _threshold(people: People) -> None:
    people.confound(1.5 * (people.values[:, 0] > 65))


def _skewed(people: People) -> None:
    people.values[:, 0] = people.rng.lognormal(7, 1, len(people.entry))
    people.confound(0.8 * np.log(people.values[:, 0]))


def _step_in_time(people: People) -> None:
    people.exposure += 2.5 * (people.entry > 250) - 2
    people.risk += math.log(2.5) * (people.entry > 250)


def _local_outbreaks(people: People) -> None:
    people.confound(0.7 * np.cos(2 * np.pi * (people.entry / 365 + people.site / 3)))


def _curve_by_sex(people: People) -> None:
    people.confound(0.8 * people.flags[:, 0] * ((people.values[:, 0] - 55) / 20) ** 2)


def _three_way(people: People) -> None:
    people.confound(np.where(people.flags[:, :3].all(axis=1), 2.0, 0.0))


def _many_weak_pairs(people: People) -> None:
    count: Floats = np.asarray(people.flags.sum(axis=1) - 10, dtype=float)
    people.confound(0.15 * count + 0.04 * count**2)


_EARLY = {"scale": 180, "hazard_shape": 0.5}
_AGE = {"name": "age", "low": 20, "high": 90, "per": 20}
_CURVE = {"exposure_curve": math.exp(0.6), "outcome_curve": math.exp(0.6)}
_BMI = {"name": "bmi", "mean": 27, "sd": 4, "per": 4, "exposure_ratio": 1.3, "outcome_ratio": 1.3}
_PAIR = {"exposure_ratio": 3, "outcome_ratio": 3}
_ONE, _TWENTY = binary(1, 1.5, 1.5), binary(20, 1.2, 1.2)
_THREE_SITES = [{"name": name, "share": 1 / 3} for name in "ABC"]

#: Each is a kind of data on which the papers' models signal falsely.
KINDS = (
    Design(
        "1. Early risk, shorter stays", 8_000, {"risk": 0.06, "follow_up": _EARLY | {"exposed_ratio": 0.5}}
    ),
    Design(
        "2. Early risk, growing uptake",
        8_000,
        {"risk": 0.06, "exposed_share": 0.37, "uptake": 21, "follow_up": _EARLY},
    ),
    Design("3. A curved confounder", 4_000, {"risk": 0.0425, "continuous": [_AGE | _CURVE, _BMI]}),
    Design(
        "4. A season inside a look",
        100_000,
        {"risk": 0.004, "exposed_share": 0.21, "uptake": 80, "season": {"peak_day": 340, "outcome_ratio": 3}},
        [364, 455, 546, 637],
    ),
    Design("5. A trend", 8_000, {"risk": 0.04, "exposed_share": 0.37, "uptake": 21, "outcome_trend": 2}),
    Design(
        "6. An interaction",
        4_000,
        {
            "risk": 0.04,
            "confounders": _ONE,
            "continuous": [_AGE],
            "interactions": [{"between": ["age", "z1"], **_PAIR}],
        },
    ),
    Design(
        "7. The same among 20 confounders",
        5_000,
        {
            "risk": 0.04,
            "confounders": _TWENTY,
            "interactions": [{"between": ["z1", "z2"], "exposure_ratio": 5, "outcome_ratio": 5}],
        },
    ),
)

#: The same kinds in forms that no population file can state.
FORMS = (
    Design("A fixed course of 30 days", 6_000, {"risk": 0.08, "follow_up": _EARLY}, form=_fixed_course),
    Design(
        "The healthy stop the new drug",
        6_000,
        {"risk": 0.08, "confounders": _ONE, "follow_up": _EARLY},
        form=_frail_stop_sooner,
    ),
    Design("Late risk, longer stays", 6_000, {"risk": 0.04, "follow_up": _EARLY}, form=_late_risk),
    Design("A threshold at age 65", 4_000, {"risk": 0.035, "continuous": [_AGE]}, form=_threshold),
    Design("A log-normal confounder", 4_000, {"risk": 0.035, "continuous": [_AGE]}, form=_skewed),
    Design("A step in uptake and risk", 20_000, {"risk": 0.01}, form=_step_in_time),
    Design("A season at each site", 6_000, {"risk": 0.04, "sites": _THREE_SITES}, form=_local_outbreaks),
    Design(
        "A curve in one sex",
        4_000,
        {"risk": 0.035, "confounders": _ONE, "continuous": [_AGE]},
        form=_curve_by_sex,
    ),
    Design(
        "A three-way interaction", 4_000, {"risk": 0.035, "confounders": binary(5, 1, 1)}, form=_three_way
    ),
    Design("Many weak interactions", 4_000, {"risk": 0.035, "confounders": _TWENTY}, form=_many_weak_pairs),
)

#: Where the approximations of the draws are weakest.
SPARSE = (
    Design("Five events", 2_000, {"risk": 0.0025, "confounders": binary(2, 2, 2)}),
    Design("Twelve events, 5% exposed", 6_000, {"risk": 0.002, "exposed_share": 0.05, "confounders": _ONE}),
    Design(
        "Extreme weights",
        4_000,
        {"risk": 0.03, "continuous": [_AGE | {"exposure_ratio": 9, "outcome_ratio": 2}]},
    ),
    Design(
        "Twelve small sites",
        1_200,
        {
            "risk": 0.05,
            "confounders": binary(3, 2, 2),
            "sites": [{"name": str(k), "share": 1 / 12, "exposure_ratio": 1.2**k} for k in range(12)],
        },
    ),
    Design("Twenty confounders, 400 people", 400, {"risk": 0.1, "confounders": _TWENTY}),
    Design("A risk of 30%", 1_000, {"risk": 0.3, "confounders": binary(3, 3, 3)}),
)

#: The scenarios in which the permutation nulls are compared, without an effect and with one.
STEADY = tuple(
    Design(one.name, one.size, one.settings, relative_risk=risk, only=one.methods)
    for one in SCENARIOS
    for risk in (1.0, one.relative_risk)
)


def _with_effect(design: Design, only: tuple[str, ...], **population: str) -> Design:
    return replace(design, population={**design.population, **population}, relative_risk=2, only=only)


#: Each method's own ratio is 2 for everyone. The risk difference is then the risk of the unexposed.
EFFECTS = (
    _with_effect(KINDS[0], ("gs-gee",)),
    *(_with_effect(KINDS[k], ("gs-gee",), effect_is="odds-ratio") for k in (2, 6)),
    *(_with_effect(KINDS[k], ("gs-iptw", "cssp"), link="log") for k in (2, 4)),
)

_FIVE_SITES = [
    {"name": str(k), "share": 0.2, "exposure_ratio": 1.3**k, "outcome_ratio": 1.2**k} for k in range(5)
]

#: The curved confounder at five sites, with one model and with a model at each site.
SITES = tuple(
    Design(
        f"Five sites, {fitted}",
        4_000,
        {**KINDS[2].population, "sites": _FIVE_SITES},
        relative_risk=risk,
        only=("gs-gee",),
        model={"propensity": fitted},
    )
    for fitted in ("pooled", "by-site")
    for risk in (1.0, 1.5)
)

SETS = {
    "kinds": KINDS,
    "steady": STEADY,
    "forms": FORMS,
    "sparse": SPARSE,
    "effects": EFFECTS,
    "sites": SITES,
}
