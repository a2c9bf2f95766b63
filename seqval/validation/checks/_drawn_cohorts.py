"""Very large simulated cohorts, from which R's glm must recover what was assumed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from seqval.plan import Plan
from seqval.simulation import plans
from seqval.simulation.assumptions import Assumptions
from seqval.validation import bridge
from seqval.validation.checks._simulated import COHORT, DRAWN, SITES, assumed, mean_is, plan_of
from seqval.validation.model import EXACT, Comparison, Context

_RATIOS = {"per": 8, "exposure_ratio": 1.3, "outcome_ratio": 1.2}
_STEPS = {"name": "age", "low": 30, "high": 60, "step": 10} | _RATIOS
_NORMAL = {"name": "age", "mean": 45, "sd": 6} | _RATIOS
_LATE = SITES[1] | {"first_day": 5, "uptake": 1.5, "interactions": {"age": 1.25}}
_CHANGING = COHORT | {"uptake": 2, "outcome_trend": 1.6, "sites": [SITES[0], _LATE], "continuous": [_STEPS]}
_STAY = {"scale": 5, "shape": 2, "exposed_ratio": 1.5}
#: A look on each day shows each person's day of entry, from 1 to 10.
_DAILY = {"days": list(range(3, 13)), "outcome_window": 2}
_EFFECT = 1.8


def _drawn(assumptions: Assumptions, plan: Plan, relative_risk: float) -> Any:
    study: Any = assumptions.study(plan, relative_risk)
    return study.cohort.draw(np.random.default_rng(1))


def _regression(terms: Any, events: Any, trials: Any, link: str, people: Any = None) -> Any:
    return bridge.reference("simulation.R").call(
        "regression", np.column_stack(terms).astype(float), events * 1.0, trials * 1.0, link, people
    )


def _ratios(label: str, ratios: list[float], fit: Any) -> Comparison:
    count = len(ratios)
    return Comparison(label, np.log(ratios), fit["value"][:count], DRAWN, scale=fit["error"][:count])


def regressions(context: Context) -> Iterator[Comparison]:
    """Exposure and outcome, under each link and each meaning of the risk and of the effect."""
    for name, size, changes in (
        ("Counted", 10**8, {}),
        ("Log link", 10**8, {"link": "log", "risk_is": "overall", "risk": 0.05}),
        ("Odds ratio", 10**8, {"effect_is": "odds-ratio"}),
        ("One by one", 80_000, {"continuous": [_NORMAL], "risk": 0.25}),
        ("Chronic", 500_000, {"follow_up": _STAY, "risk_is": "overall", "risk": 0.3}),
    ):
        population: dict[str, Any] = _CHANGING | changes
        chronic = "follow_up" in population
        columns = {"continuous": ["age"], "follow_up": "follow_up" if chronic else None}
        plan = plan_of("gs-gee", columns, looks=_DAILY | {"max_n": size})
        cells = _drawn(assumed(plan, population), plan, _EFFECT)
        n, site, sex, age = cells.n, cells.site, cells.factors[:, 0], cells.covariates[:, 0]
        yield Comparison(f"{name}: people", size, n.sum(), EXACT)
        shares = np.column_stack([site, sex, cells.exposed, site * (cells.block == 4), cells.block == 0])
        yield mean_is(
            f"{name}: shares of site, sex, exposure and days", [0.3, 0.6, 0.35, 0.05, 0.07], shares, n
        )
        yield mean_is(f"{name}: mean age", 45, age, n)
        yield mean_is(f"{name}: variance of age", 36 if name == "One by one" else 200 / 3, (age - 45) ** 2, n)
        terms = [site, sex, (age - 45) / 8, cells.block / 9]
        fit = _regression([*terms, site * terms[2], site * terms[3]], n * cells.exposed, n, "logit")
        yield _ratios(f"{name}: log odds ratios of exposure", [0.5, 2, 1.3, 2, 1.25, 1.5], fit)
        # Whole days at a constant hazard are binomial trials under the complementary log-log link.
        link = "cloglog" if chronic else population.get("link", "logit")
        fit = _regression([*terms, cells.exposed], n * cells.event, n * cells.time, link, n)
        direct = link != "logit" or "effect_is" in population
        ratios = [1.4, 1.5, 1.2, 1.6, _EFFECT]
        yield _ratios(f"{name}: log ratios of the event", ratios if direct else ratios[:-1], fit)
        if not direct:
            value, error = fit["ratio"]
            yield Comparison(f"{name}: log relative risk", np.log(_EFFECT), value, DRAWN, scale=error)
        if "risk_is" in population:
            yield mean_is(f"{name}: risk", population["risk"], cells.event, n)
        else:
            value, error = fit["risk"]
            yield Comparison(
                f"{name}: log risk unexposed", np.log(population["risk"]), value, DRAWN, scale=error
            )


def entry_and_stay(context: Context) -> Iterator[Comparison]:
    """Entry between looks, levels cut from a number, and days on the drug."""
    sites = [SITES[0], SITES[1] | {"first_day": 5}]
    looks = {"days": [1, 5, 8, 12], "outcome_window": 2, "max_n": 10**8}
    population = {"risk": 0.2, "sites": sites, "continuous": [_STEPS | {"step": 5, "cuts": [35, 50]}]}
    plan = plan_of("cssp", {"confounders": ["age"]}, looks=looks)
    cells = _drawn(assumed(plan, population), plan, 1)
    entered = 0.7 * np.array([0, 3, 3, 4]) / 10 + 0.3 * np.array([0, 0, 2, 4]) / 6
    yield mean_is("Shares entering by look", entered, cells.block[:, None] == np.arange(4), cells.n)
    yield mean_is("Shares of levels", np.array([1, 3, 2]) / 6, cells.factors == np.arange(3), cells.n)
    yield mean_is("Default exposed share, and risk", [0.5, 0.2], np.c_[cells.exposed, cells.event], cells.n)
    plan = plan_of("cssp", {"follow_up": "follow_up"}, looks=looks | {"max_n": 300_000})
    cells = _drawn(assumed(plan, COHORT | {"risk": 1e-7, "follow_up": _STAY}), plan, 1)
    for arm, scale in ((False, 5), (True, 7.5)):
        longer = stats.weibull_min.sf(np.arange(12), 2, scale=scale)
        mean = np.mean([longer[: 13 - day].sum() for day in range(1, 11)])
        rows = cells.exposed == arm
        yield mean_is(f"Days on the drug at scale {scale}", mean, cells.follow_up[rows], cells.n[rows])
    strata = Plan.from_dict({"method": "cssp", "looks": looks | {"max_n": 300_000}})
    cells = _drawn(assumed(strata, COHORT | {"follow_up": {"scale": 5}}), strata, 1)
    traits = np.c_[cells.event, cells.site, cells.factors]
    yield mean_is("A plan for strata: risk, site and sex", [0.1, 0.3, 0.6], traits, cells.n)


def pilots(context: Context) -> Iterator[Comparison]:
    """With one confounder, the regression on a pilot gives each level its own risk or rate."""
    # Sex, exposure, event, days and people: 30 and 90 events in 400 and 600 people, or in 1,000 and 2,400 days.
    rows = [(0, 0, 0, 2, 270), (0, 1, 0, 4, 100), (0, 1, 1, 2, 30), (1, 0, 1, 4, 90), (1, 1, 0, 4, 510)]
    pilot = pd.DataFrame(rows, columns=["sex", "exposed", "event", "follow_up", "n"]).assign(day=1)
    for name, size, follow_up in (("Pilot", 10**8, None), ("Chronic pilot", 400_000, "follow_up")):
        looks = {"days": [5, 8, 12], "outcome_window": 2, "max_n": size}
        plan = plan_of("gs-gee", {"site": None, "count": "n", "follow_up": follow_up}, looks=looks)
        assumptions = plans.assume(plan, pilot=[pilot])
        cells = _drawn(assumptions, plan, _EFFECT)
        sex = cells.factors[:, 0]
        shares = np.column_stack(
            [sex, cells.exposed, sex * cells.exposed, cells.block == 0, cells.block == 2]
        )
        yield mean_is(
            f"{name}: shares of sex, exposure and looks", [0.6, 0.64, 0.51, 0.3, 0.4], shares, cells.n
        )
        for level, rate in enumerate((30 / 1000, 90 / 2400) if follow_up else (30 / 400, 90 / 600)):
            for arm in (0, 1):
                own = pilot[(pilot["sex"] == level) & (pilot["exposed"] == arm)]
                risk = rate * _EFFECT**arm
                if follow_up:
                    risk = np.average(stats.expon.cdf(risk * own["follow_up"]), weights=own["n"])
                rows_of = (sex == level) & (cells.exposed == arm)
                yield mean_is(
                    f"{name}: risk of sex {level}, arm {arm}", risk, cells.event[rows_of], cells.n[rows_of]
                )
        said = [
            "the data frame: 1,000 people",
            "64.0%",
            "120 events, or 0.120 a person",
            int(bool(follow_up)),
        ]
        facts = [text for _, text in assumptions.facts[:3]]
        yield Comparison(
            f"{name}: as described, and warnings", said, [*facts, len(assumptions.warnings)], EXACT
        )
    longer = np.exp(-30 / 1000 * np.arange(2)).sum()
    rows_of = (sex == 0) & ~cells.exposed
    yield mean_is("Chronic pilot: days up to the event", longer, cells.follow_up[rows_of], cells.n[rows_of])
    plan = plan_of("gs-gee", {"site": None, "count": "n"}, looks=looks)
    few = [plans.assume(plan, pilot=[pilot.assign(n=[99, 99, 10, n, 99])]).warnings for n in (9, 10)]
    found = [
        [text.startswith("The pilot has 19 events for a model of 2 terms") for text in one] for one in few
    ]
    yield Comparison("A pilot with under 10 events a term gets a warning", True, found == [[True], []], EXACT)


def described(context: Context) -> Iterator[Comparison]:
    """The report's account of a population."""
    plan = plan_of("gs-gee", {"site": None, "follow_up": "follow_up"}, looks=_DAILY | {"max_n": 100})
    more = [_STEPS | {"cuts": [40, 50]}, _NORMAL | {"name": "bmi"}]
    assumptions = assumed(plan, _CHANGING | {"follow_up": _STAY, "risk_is": "overall", "continuous": more})
    rise = "for a rise of 8, odds ratio of exposure 1.3 and hazard ratio of the event 1.2"
    expected = [
        "Risk: 0.1 by the last look, as people are exposed",
        "Exposed: 35.0%",
        "Relative risk: Stands for the hazard ratio of exposure, given the confounders",
        "Last day over first: Odds of exposure 2; hazard of the event 1.6",
        "sex: Shares 0.4, 0.6; odds ratios of exposure 1, 2; hazard ratios of the event 1, 1.5",
        f"age: Uniform from 30 to 60 in steps of 10; {rise}; cut at 40, 50",
        f"bmi: Normal with mean 45 and s.d. 6; {rise}",
        "Site A: Share 0.7; odds ratio of exposure 1; hazard ratio of the event 1",
        "Site B: Share 0.3; odds ratio of exposure 0.5; hazard ratio of the event 1.4; from day 5; uptake 1.5; "
        "odds ratio of age times 1.25",
        "Follow-up: Weibull with shape 2 and scale 5 days; 1.5 times as long among the exposed",
        "The plan does not adjust for age, bmi and the site. Any confounding by that stays in the results.",
    ]
    found = [*map(": ".join, assumptions.facts), *assumptions.warnings]
    yield Comparison("A cohort's assumptions in words", expected, found, EXACT)
