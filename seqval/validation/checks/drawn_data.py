"""The data that simulations draw."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from seqval.data.scri_cases import RISK
from seqval.simulation import plans
from seqval.validation.checks import _drawn_calendars as calendars
from seqval.validation.checks import _drawn_cohorts as cohorts
from seqval.validation.checks import _drawn_kinds as kinds
from seqval.validation.checks._simulated import CURVES, WINDOWS, Settings, assumed, mean_is, plan_of
from seqval.validation.model import (
    EXACT,
    NOTHING,
    ROUNDING,
    Check,
    Comparison,
    Context,
    Evidence,
    R,
    Requirement,
    Risk,
)

_STUDIES, _EFFECT = 3_000, 1.8
_BY_PEOPLE = {"expected": None, "count": "people"}


def _periods(label: str, plan: Any, counts: Settings, facts: list[str]) -> tuple[Comparison, list[Any]]:
    assumptions, rng = assumed(plan, {"counts": counts}), np.random.default_rng(1)
    study: Any = assumptions.study(plan, _EFFECT)
    said = Comparison(f"{label}: as described", facts, [text for _, text in assumptions.facts], EXACT)
    return said, [study.draw(rng) for _ in range(_STUDIES)]


def _counts(context: Context) -> Iterator[Comparison]:
    plan = plan_of("poisson", looks={"days": [20, 40, 110], "outcome_window": 10, "max_n": 500})
    said, drawn = _periods("Poisson", plan, {}, ["Evenly, in 3 periods", "Known without error"])
    expected = np.array([50, 100, 350])
    yield from (said, Comparison("Poisson: expected counts", expected, drawn[0].expected, ROUNDING))
    yield mean_is("Poisson: events", _EFFECT * expected, [one.events for one in drawn])

    afresh = "Drawn afresh for each study: Poisson with mean {}, and at least 1"
    plan = plan_of("poisson", _BY_PEOPLE, looks={"max_n": 9000}, counts={"size_unit": "people"})
    counts: Settings = {"periods": 3, "rate": 0.02, "historical_events": 25}
    said, drawn = _periods(
        "Historical rate", plan, counts, ["Evenly, in 3 periods", afresh.format(25), "0.02000"]
    )
    yield from (said, Comparison("Historical rate: people", 3000, drawn[0].people, ROUNDING))
    yield mean_is("Historical rate: events", _EFFECT * 60, [one.events for one in drawn])
    ratios = np.array([one.expected[0] / 60 for one in drawn])
    yield mean_is("Historical rate: estimated over true", 1, ratios)
    yield mean_is("Historical rate: variance of that", 1 / 25, (ratios - 1) ** 2)

    for z, counts, looks, sizes, arrival in (
        (1.5, {}, {"days": [5, 9], "sizes": [300, 1000]}, [300, 700], "As the plan's sizes say"),
        (3, {"ratio": 3, "periods": 3}, {}, [333, 334, 333], "Evenly, in 3 periods"),
    ):
        plan = plan_of("binomial", looks=looks | {"max_n": 1000}, counts={"ratio": 1.5})
        said, drawn = _periods(f"Binomial, z {z}", plan, counts, [arrival, f"{z:.3f}"])
        found = [*(drawn[0].cases + drawn[0].controls), drawn[0].ratio[0]]
        yield from (said, Comparison(f"Binomial, z {z}: events, and z", [*sizes, z], found, EXACT))
        share = _EFFECT / (_EFFECT + z)
        yield mean_is(f"Binomial, z {z}: share of cases", share, [one.cases / sizes for one in drawn])

    for unit, rate, last in (
        ("person-time", 0.5, "0.5000"),
        ("events", 1, "Such that the null expects max_n events in 4 periods"),
    ):
        label = f"Conditional Poisson, in {unit}"
        plan = plan_of("conditional-poisson", looks={"max_n": 200}, counts={"size_unit": unit})
        counts = {"periods": 4, "rate": 0.5, "historical_events": 2}
        said, drawn = _periods(label, plan, counts, ["Evenly, in 4 periods", afresh.format(2), last])
        times = [drawn[0].historical_time, drawn[0].person_time[-1]]
        yield from (said, Comparison(f"{label}: historical and new time", [2 / rate, 50], times, ROUNDING))
        yield mean_is(f"{label}: events", _EFFECT * rate * 50, [one.events[:4] for one in drawn])
        yield mean_is(
            f"{label}: historical events", 2 / -np.expm1(-2), [one.historical_events for one in drawn]
        )


def _count_pilots(context: Context) -> Iterator[Comparison]:
    """Each pilot has two periods."""
    rows = pd.DataFrame({"period": [1, 2], "events": [1, 3], "people": [100, 300], "person_time": [20, 30]})
    pairs = rows.assign(cases=[2, 7], controls=[8, 23], z=[1, 3])
    past = pd.DataFrame({"events": [40], "people": [8000], "person_time": [500]})
    for method, columns, unit, pilot, expected in (
        ("poisson", _BY_PEOPLE, "people", [rows, past], [5, 0.005, None, 40]),
        ("binomial", {"ratio": "z"}, "events", [pairs], [45, None, 40 / (10 / 2 + 30 / 4) - 1, None]),
        ("conditional-poisson", {}, "person-time", [rows, past], [36, 0.08, None, 40]),
        ("conditional-poisson", {}, "events", [rows, past], [450, 0.08, None, 40]),
    ):
        plan = plan_of(method, columns, looks={"max_n": 900}, counts={"size_unit": unit})
        found = plans.assume(plan, pilot=pilot).settings["counts"]
        ours = [found[key] for key in ("periods", "rate", "ratio", "historical_events")]
        yield Comparison(
            f"{method}, in {unit}: periods, rate, z and historical events", expected, ours, ROUNDING
        )


def _at(curve: str, age: Any) -> Any:
    ages, values = np.transpose(CURVES[curve])
    return np.interp(age, ages, values, left=0, right=0)


def _cases(context: Context) -> Iterator[Comparison]:
    """Every site, age at exposure and day of the event is listed with its chance."""
    days, ages, size = [*range(1, 5), *range(8, 14)], np.arange(10, 61), 300_000
    scri = WINDOWS | {"analysis": "f", "baseline": {"by": ["age", "site"]}}
    plan = plan_of("scri", {"site": "site"}, looks={"sizes": [1000, size]}, scri=scri)
    site, age, day = np.array(list(product((0, 1), range(20, 41), days))).T
    chance = _at("exposure", age) * (_at("rate", age + day) + 5 * site) * np.where(day <= 4, _EFFECT, 1)
    for followed in (None, 15):
        curves = CURVES | {"site_excess": [0, 5], "baseline_events": 10**7, "followed": followed}
        assumptions = assumed(plan, {"scri": curves, "exposed_share": 0.8})
        study: Any = assumptions.study(plan, _EFFECT)
        tables = study.draw(np.random.default_rng(1)).tables
        since = ages[:, None] - np.arange(20, 41)
        exposed = _at("exposure", np.arange(20, 41)) / 42
        time = ((since >= 0) & (since <= followed)) @ exposed if followed else 1
        time = np.tile(time - 0.8 * ((since >= 1) & (since <= 4)) @ exposed, 2)
        rate, sample = np.r_[_at("rate", ages), _at("rate", ages) + 5], tables["sample"]
        label, kept = f"Baseline sample, followed for {followed or 'all'} days", time > 0
        yield Comparison(f"{label}: person-days", time[kept], sample["person_days"], ROUNDING)
        yield Comparison(f"{label}: events", 10**7, sample["events"].sum(), EXACT)
        yield mean_is(
            f"{label}: shares", (rate * time)[kept] / (rate @ time), np.eye(kept.sum()), sample["events"]
        )
    yield Comparison("Table of true rates", rate, tables["rates"]["rate"], ROUNDING)
    cases = tables["cases"]
    yield Comparison("Cases by look", [1000, size - 1000], np.bincount(cases["look"])[1:], EXACT)
    for name, listed, drawn in (
        ("share in the risk window", day <= 4, cases["status"] == RISK),
        ("share at the second site", site, cases["site"] == "2"),
        ("age at exposure", age, cases["age"]),
        ("day of the event", day, cases["day"]),
    ):
        yield mean_is(f"Cases: {name}", np.average(listed, weights=chance), drawn)
    said = [
        "1 at 20, 3 at 40",
        "2 at 10, 12 at 30, 6 at 60",
        "0, 5",
        "10,000,000 events, drawn afresh for each study",
    ]
    yield Comparison("As described", said, [text for _, text in assumptions.facts[:-1]], EXACT)
    plan = plan_of("scri", looks={"max_n": size}, scri={"risk": [1, 4], "control": [-9, -4]})
    study = assumed(plan, {"counts": {"periods": 1}}).study(plan, _EFFECT)
    in_risk = study.draw(np.random.default_rng(1)).tables["cases"]["status"] == RISK
    yield mean_is("A flat baseline: share in the risk window", 4 * _EFFECT / (4 * _EFFECT + 6), in_risk)


def _case_pilot(context: Context) -> Iterator[Comparison]:
    """A case stands for the exposed of its age in inverse proportion to the baseline risk in its windows."""
    plan = plan_of("scri", looks={"max_n": 22}, scri=WINDOWS | {"analysis": "f"})
    cases = pd.DataFrame({"look": [1, 1, 2, 2], "age": [20, 20, 22, 23], "onset": [21, 30, 25, 36]})
    table = pd.DataFrame({"age": np.arange(70), "rate": 2.0 + np.arange(70)})
    found = plans.assume(plan, pilot=[cases, table]).settings["population"]
    ages, days = np.arange(20, 25), np.r_[1:5, 8:14]
    weights = np.array([2, 0, 1, 1, 0]) / (2 + ages[:, None] + days).sum(axis=1)
    yield Comparison("Exposure by age", np.c_[ages, weights], found["scri"]["exposure"], ROUNDING)
    yield Comparison("Rate by age", table[19:38].to_numpy(), found["scri"]["rate"], ROUNDING)
    yield Comparison("Periods", 11, found["counts"]["periods"], EXACT)
    sample = pd.DataFrame({"age": np.arange(70), "events": 3, "person_days": 100})
    assumptions = plans.assume(plan, pilot=[cases, sample])
    said = ["19 points, from age 19 to 37 days", "57 events, drawn afresh for each study"]
    yield Comparison(
        "A baseline sample, as described", said, [text for _, text in assumptions.facts[2:4]], EXACT
    )


REQUIREMENTS = (
    Requirement(
        "DRAW-1",
        "A simulation's data have the shares, rates, odds ratios and relative risk that its population states, for "
        "every method, and its report says what those are.",
        "seqval's own requirement (docs/simulation.md)",
        risk=Risk.MEDIUM,
    ),
    Requirement(
        "DRAW-2",
        "A simulation from pilot data has the pilot's people, rates and pace.",
        "seqval's own requirement (docs/simulation.md)",
        risk=Risk.MEDIUM,
    ),
)

_STATED, _BY_HAND = "The stated population, against", "Small pilots, worked by hand"
_SUMMED = Evidence.SIMULATION, "Exact sums over the stated population, against 40,000 to 100 million draws"
CHECKS = tuple(
    Check(
        id=f"DRAW-C{number}",
        title=title,
        requirements=(f"DRAW-{requirement}",),
        evidence=evidence,
        source=source,
        run=run,
        needs=R if run is cohorts.regressions else NOTHING,
    )
    for number, (title, requirement, evidence, source, run) in enumerate(
        (
            (
                "Cohorts: exposure and events",
                1,
                Evidence.SIMULATION,
                f"{_STATED} R's glm on 80,000 to 100 million people",
                cohorts.regressions,
            ),
            (
                "Cohorts: entry, levels and days on the drug",
                1,
                Evidence.SIMULATION,
                f"{_STATED} 300,000 to 100 million people",
                cohorts.entry_and_stay,
            ),
            (
                "Cohorts: the assumptions in words",
                1,
                Evidence.OWN_DEFINITION,
                "The population",
                cohorts.described,
            ),
            ("Counts", 1, Evidence.SIMULATION, f"{_STATED} {_STUDIES:,} studies", _counts),
            (
                "Self-controlled cases and baselines",
                1,
                Evidence.SIMULATION,
                f"{_STATED} 300,000 cases",
                _cases,
            ),
            ("Cohorts from a pilot", 2, Evidence.SIMULATION, _BY_HAND, cohorts.pilots),
            ("Counts from a pilot", 2, Evidence.OWN_DEFINITION, _BY_HAND, _count_pilots),
            ("Cases from a pilot", 2, Evidence.OWN_DEFINITION, _BY_HAND, _case_pilot),
            ("Cohorts: curves and interactions", 1, *_SUMMED, kinds.forms),
            ("Cohorts: seasons, trends and periods of entry", 1, *_SUMMED, kinds.calendar),
            ("Cohorts: a hazard that changes during follow-up", 1, *_SUMMED, kinds.follow_up),
            ("Cohorts: late claims", 1, *_SUMMED, kinds.late_claims),
            (
                "Cohorts: curves, seasons and claims in words",
                1,
                Evidence.OWN_DEFINITION,
                "The population",
                kinds.described,
            ),
            (
                "Counts: a rate that varies between periods",
                1,
                Evidence.SIMULATION,
                "The negative binomial distribution",
                calendars.varying_rate,
            ),
            ("Counts: late claims", 1, *_SUMMED, calendars.late_counts),
            ("Self-controlled cases: a season, a campaign and late claims", 1, *_SUMMED, calendars.cases),
            (
                "Counts and cases: those assumptions in words, and keys without effect",
                1,
                Evidence.OWN_DEFINITION,
                "The population",
                calendars.described,
            ),
        ),
        1,
    )
)

DIFFERENCES = ()
