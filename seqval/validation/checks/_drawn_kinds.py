"""Cohorts that are not linear or steady: curves, interactions, seasons, early risk and late claims.

The populations are small enough to list, so each expected share is a plain sum over the definitions in the manual.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from seqval.simulation import plans
from seqval.simulation.hazards import Hazard
from seqval.simulation.population import Season
from seqval.validation.checks._simulated import (
    LATE,
    SEASON,
    SEX,
    Settings,
    assumed,
    mean_is,
    plan_of,
    seasonal,
    shares_are,
)
from seqval.validation.model import EXACT, ROUNDING, Comparison, Context

_EFFECT = 1.8
_AGE = {"name": "age", "low": 20, "high": 80, "step": 10, "per": 20, "exposure_ratio": 1.2}
_CURVED = _AGE | {"exposure_curve": 1.6, "outcome_curve": 0.5}
_REGION = {"name": "region", "shares": [0.2, 0.3, 0.5]}
_PAIRS = [
    {"between": ["age", "sex"], "exposure_ratio": 1.7, "outcome_ratio": 2.2},
    {"between": ["sex", "region"], "exposure_ratio": 0.4, "outcome_ratio": 1.5},
]
_BASE = {"risk": 0.25, "exposed_share": 0.35}
_ONE_TIME = _BASE | {"effect_is": "odds-ratio"}
_ALONE = {"site": None, "confounders": None}
#: The looks hold those who enter by days 100 and 200, and neither day ends a week.
_LOOKS = {"days": [114, 214], "outcome_window": 9, "lag": 5}
_DAYS = np.arange(1, 201)


def _cohort(method: str, columns: Settings, population: Settings, **tables: Any) -> Any:
    plan = plan_of(method, {**_ALONE, **columns}, **tables)
    study: Any = assumed(plan, population).study(plan, _EFFECT)
    return study.cohort


def _solved(mean: Callable[[float], float], target: float) -> float:
    return float(optimize.brentq(lambda intercept: mean(intercept) - target, -30, 10))


def _arms(share: Any, odds: Any) -> Any:
    """The share of all people in each arm and kind, given each kind's relative odds of exposure."""
    logit = np.log(odds)
    chance = special.expit(logit + _solved(lambda a: share @ special.expit(a + logit), 0.35))
    return share * np.array([1 - chance, chance])


def _table(share: Any, exposure: Any, outcome: Any) -> Any:
    """The share of all people by event, arm and kind, given each kind's relative odds of exposure and the event."""
    logit = np.log(outcome)
    logit += _solved(lambda a: share @ special.expit(a + logit), 0.25)
    risk = special.expit([logit, logit + np.log(_EFFECT)])
    return np.array([1 - risk, risk]) * _arms(share, exposure)


def _counted(cells: Any, kind: Any, kinds: int) -> Any:
    """People by event, arm and kind."""
    place = np.ravel_multi_index((cells.event * 1, cells.exposed * 1, kind.astype(int)), (2, 2, kinds))
    return np.bincount(place, cells.n, 4 * kinds).reshape(2, 2, kinds)


def _by_period(table: Any, ends: Any) -> Any:
    """A table by day of entry, with each period's days moved to its last."""
    return table @ (np.asarray(ends)[np.searchsorted(ends, _DAYS), None] == _DAYS)


def forms(context: Context) -> Iterator[Comparison]:
    """A curved confounder, and interactions. With an idle normal confounder too, people are drawn singly."""
    age, sex, region = np.array(list(product(range(25, 80, 10), (0, 1), (0, 1, 2)))).T
    steps, both = (age - 50) / 20, sex * (region == 2)
    table = _table(
        np.array([0.4, 0.6])[sex] * np.array([0.2, 0.3, 0.5])[region] / 6,
        2.0**sex * 1.2**steps * 1.6 ** (steps**2) * 1.7 ** (steps * sex) * 0.4**both,
        1.5**sex * 0.5 ** (steps**2) * 2.2 ** (steps * sex) * 1.5**both,
    )
    columns = {"confounders": ["sex", "region"], "continuous": ["age"]}
    for name, size, idle in (
        ("Counted", 10**8, []),
        ("One by one", 200_000, [{"name": "x", "mean": 0, "sd": 1}]),
    ):
        people = {"confounders": [SEX, _REGION], "continuous": [_CURVED, *idle], "interactions": _PAIRS}
        cohort = _cohort("gs-gee", columns, _ONE_TIME | people, looks=_LOOKS | {"max_n": size})
        cells = cohort.draw(np.random.default_rng(1))
        kind = (cells.covariates[:, 0] - 25) / 10 * 6 + cells.factors @ [3, 1]
        yield shares_are(f"{name}: event, arm, age, sex and region", table, _counted(cells, kind, 36))
    normal = {"name": "bmi", "mean": 27, "sd": 4, "per": 8, "exposure_curve": 3}
    cohort = _cohort(
        "gs-gee", {"continuous": ["bmi"]}, _BASE | {"continuous": [normal]}, looks=_LOOKS | {"max_n": 50_000}
    )
    cells, z = cohort.draw(np.random.default_rng(1)), stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)
    exposed = _arms(np.full(len(z), 1 / len(z)), 3 ** ((z / 2) ** 2))[1]
    found = cells.exposed[:, None] * ((cells.covariates - 27) / 4) ** [0, 1, 2]
    yield mean_is(
        "A normal confounder: moments among the exposed", exposed @ z[:, None] ** [0, 1, 2], found, cells.n
    )


def calendar(context: Context) -> Iterator[Comparison]:
    """A season, a trend and a steady population, in the periods of entry that each plan reads."""
    weeks, months = (np.union1d(_DAYS[days - 1 :: days], [100, 200]) for days in (7, 28))
    even, elapsed = np.full(200, 1 / 200), (_DAYS - 1) / 199
    trends = {"uptake": 9, "outcome_trend": 2}
    tables = {
        "Steady": ({}, _table(even, even, even)),
        "Season and trend": (
            trends | {"season": SEASON},
            _table(even, 9**elapsed * seasonal(_DAYS, 5, 130), 2**elapsed * seasonal(_DAYS, 3, 40)),
        ),
        "One peak for both": (
            {"season": {"peak_day": 40, "outcome_ratio": 3, "exposure_ratio": 5}},
            _table(even, seasonal(_DAYS, 5, 40), seasonal(_DAYS, 3, 40)),
        ),
    }
    looks = _LOOKS | {"max_n": 10**8}
    for (name, (population, table)), (method, version, ends) in product(
        tables.items(), (("gs-gee", 2, weeks), ("gs-lrt", 2, months), ("gs-gee", 1, [100, 200]))
    ):
        cells = _cohort(method, {}, _ONE_TIME | population, looks=looks, format=version).draw(
            np.random.default_rng(1)
        )
        label, last = f"{name}, {method} in format {version}", 100 + 100 * cells.block
        day = last if version == 1 else cells.entry
        yield shares_are(
            f"{label}: event, arm and entry", _by_period(table, ends), _counted(cells, day - 1, 200)
        )
        yield Comparison(
            f"{label}: entry is within its look", True, ((day <= last) & (day > last - 100)).all(), EXACT
        )
    for name, people, size in (("Pilot", 4, 10**8), ("Pilot, one by one", 2_000, 40_000)):
        row = np.arange(people)
        pilot = pd.DataFrame({"day": 1, "x": row // 4, "exposed": row % 2, "event": row // 2 % 2})
        plan = plan_of("gs-gee", _ALONE | {"continuous": ["x"]}, looks=looks | {"max_n": size}, format=2)
        study: Any = plans.assume(plan, pilot=[pilot]).study(plan, _EFFECT)
        cells = study.cohort.draw(np.random.default_rng(1))
        table = np.array([[0.5, 0.1], [0.5, 0.9]])[:, :, None] * even / 2
        yield shares_are(
            f"{name}: event, arm and week", _by_period(table, weeks), _counted(cells, cells.entry - 1, 200)
        )


def _histories(shape: float, seasons: bool) -> Any:
    """The share of all people by arm, day of entry, last day on the drug and day of the event, all from 1 to 60.

    A 61st day of the event stands for none. The study ends on day 60, and the exposed stay half as long.
    """
    day = np.arange(1, 61)
    entry, time = day[:, None], day
    longer = stats.weibull_min.sf(time - 1, 1, scale=np.array([40, 20])[:, None, None]) * (entry + time <= 61)
    stay = -np.diff(longer, append=0)
    ratio = seasonal(entry + time - 1, 3, -50) if seasons else np.ones((60, 60))
    hazard = np.cumsum(ratio * (time**shape - (time - 1) ** shape), axis=1)
    level = np.exp(_solved(lambda a: (stay[0] * -np.expm1(-np.exp(a) * hazard)).sum() / 60, 0.25))
    free = np.exp(-level * np.array([1, _EFFECT])[:, None, None] * hazard)
    onset = -np.diff(free, prepend=1)[:, :, None, :] * (time <= time[:, None])
    arms = _arms(np.full(60, 1 / 60), seasonal(day, 5, 130) if seasons else np.ones(60))
    return (arms[:, :, None] * stay)[..., None] * np.concatenate([onset, free[..., None]], axis=3)


def follow_up(context: Context) -> Iterator[Comparison]:
    """Early risk, a season on each day's hazard, and what each look sees of those when claims are late."""
    entry, stay, onset = np.indices((60, 60, 61)) + 1
    looks = {"days": [33, 63], "lag": 3, "max_n": 200_000}
    for name, shape, seasons, delay in (
        ("Early risk", 0.5, False, 0),
        ("A seasonal hazard", 1, True, 0),
        ("Late risk, a season and late claims", 1.5, True, LATE),
    ):
        population = _BASE | {
            "follow_up": {"scale": 40, "exposed_ratio": 0.5, "hazard_shape": shape},
            "season": SEASON | {"peak_day": -50} if seasons else None,
            "claim_delay": delay,
        }
        cohort, rng = (
            _cohort("cssp", {"follow_up": "days"}, population, looks=looks),
            np.random.default_rng(1),
        )
        shares = _histories(shape, seasons)
        for today, cells in (
            zip((33, 63), cohort.extracts(rng), strict=True) if delay else [(63, cohort.draw(rng))]
        ):
            cut, dated = np.maximum(today - 3 - entry + 1, 0), entry + onset - 1
            known = (onset <= cut) * (stats.expon.cdf(today - dated, scale=delay) if delay else 1)
            for what, with_event, without, drawn in (
                ("days on the drug", onset - 1, np.minimum(stay, cut) - 1, cells.follow_up - 1),
                ("day of entry", entry - 1, entry - 1, cells.entry - 1),
            ):
                expected = [
                    [np.bincount(np.clip(kind, 0, 59).ravel(), (arm * part).ravel(), 60) for arm in shares]
                    for kind, part in ((without, (cut > 0) * (1 - known)), (with_event, known))
                ]
                label = f"{name}, on day {today}: event, arm and {what}"
                yield shares_are(label, expected, _counted(cells, drawn, 60), 200_000)
    # A season that is a day out would pass the draws. The definition's mean on the log scale is half the log ratio.
    hazard, time = Hazard(0.5, Season(peak_day=40, outcome_ratio=3), 400), np.arange(1.0, 302)
    summed = np.cumsum(seasonal(99 + time, 3, 40) / np.sqrt(3) * (np.sqrt(time) - np.sqrt(time - 1)))
    entered, days = np.full(301, 100.0), np.full(301, 300.0)
    yield Comparison("The cumulative hazard from day 100", summed, hazard.cumulative(entered, time), ROUNDING)
    yield Comparison(
        "The day on which it is reached",
        [*time[:-1], np.inf],
        hazard.onset(entered, days, summed - 1e-6),
        EXACT,
    )


def late_claims(context: Context) -> Iterator[Comparison]:
    """With one-time exposure, an event falls on the day of entry or on one of the nine days of its window."""
    even, weeks = np.full(200, 1 / 200), np.union1d(_DAYS[6::7], [100, 200])
    without, with_event = _table(even, even, even)
    population = _ONE_TIME | {"claim_delay": LATE}
    cohort = _cohort("gs-gee", {}, population, looks=_LOOKS | {"max_n": 10**8}, format=2)
    extracts = list(cohort.extracts(np.random.default_rng(1)))
    for today, last, cells in zip((114, 214), (100, 200), extracts, strict=True):
        known = stats.expon.cdf(today - _DAYS[:, None] - np.arange(10), scale=LATE).mean(axis=1)
        table = np.array([without + with_event * (1 - known), with_event * known]) * (last >= _DAYS)
        found = _counted(cells, cells.entry - 1, 200)
        yield shares_are(f"On day {today}: event, arm and week", _by_period(table, weeks), found, 10**8)
    first, second = (_counted(cells, cells.entry - 1, 200)[..., :100] for cells in extracts)
    yield Comparison("Both looks hold the same people", first.sum(axis=0), second.sum(axis=0), EXACT)
    yield Comparison("No claim is withdrawn", True, (second[1] >= first[1]).all(), EXACT)


def described(context: Context) -> Iterator[Comparison]:
    """The report's account of these populations."""
    population = _BASE | {
        "confounders": [SEX, _REGION],
        "continuous": [_CURVED],
        "interactions": _PAIRS,
        "season": SEASON,
        "claim_delay": LATE,
    }
    looks, stay = _LOOKS | {"max_n": 100}, {"follow_up": {"scale": 40, "hazard_shape": 0.5}}
    ratios = "odds ratio of exposure {} and hazard ratio of the event {}".format
    claims = (
        "Late claims: Exponential delay with a mean of 12 days. A look sees the claims that are in by its own day, 5 "
        "days after its cut-off. Until then a case, in either arm, seems to "
    )
    season = (
        "Season: {}: 3 times as high on day 40 as half a year later. Odds of exposure: 5 times as high on day 130 as "
        "half a year later"
    )
    expected = [
        f"age: Uniform from 20 to 80 in steps of 10; for a rise of 20, {ratios(1.2, 1)}; for each unit of the square "
        f"of (age - 50) / 20, {ratios(1.6, 0.5)}",
        f"age by sex: For each unit of (age - 50) / 20 times [1 at the last level of sex], {ratios(1.7, 2.2)}",
        "sex by region: For each unit of [1 at the last level of sex] times [1 at the last level of region], "
        + ratios(0.4, 1.5),
        "Follow-up: Weibull with shape 1 and scale 40 days",
        "Hazard: Weibull with shape 0.5: it falls with time on the drug",
        season.format("Hazard of the event, by calendar day"),
        f"{claims}stay on the drug without an event",
        season.format("Odds of the event, by day of entry"),
        f"{claims}have no event",
    ]
    chronic = assumed(plan_of("cssp", _ALONE | {"follow_up": "days"}, looks=looks), population | stay)
    once = assumed(plan_of("cssp", _ALONE, looks=looks), population)
    yield Comparison("In words", expected, [*map(": ".join, chronic.facts[-7:] + once.facts[-2:])], EXACT)
