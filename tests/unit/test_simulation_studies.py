"""Simulated studies decide as `monitor` does, and their power is that of exact designs.

Limits on simulated shares are four standard errors.
"""

import math
import tomllib
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import seqval
from seqval import Plan
from seqval.data.cohort import gather, to_frame
from seqval.errors import ArgumentError, DataError, PlanError
from seqval.methods import registry
from seqval.methods.monitoring import load
from seqval.plan import METHODS
from seqval.simulation import plans
from seqval.simulation.cohort_study import ending
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.generators import GENERATORS
from seqval.simulation.generators.scri import ScriStudy
from seqval.simulation.pilot import PilotCohort
from seqval.simulation.population import Accrual, Population
from seqval.simulation.runner import Runner, stream
from seqval.simulation.sample_size import find_size, resized
from seqval.simulation.summaries import MonteCarloEstimate

DAYS = [100, 200, 300, 400]
COLUMNS = {"entry": "day", "exposure": "exposed", "outcome": "event"}
SEX = {"name": "sex", "shares": [0.5, 0.5], "exposure_ratios": [1, 2], "outcome_ratios": [1, 2]}
CURVES = {"exposure": [[50, 1], [90, 1]], "rate": [[0, 1], [200, 30]], "baseline_events": 100}
SCRI = {
    "method": "scri",
    "columns": {"exposure": "at", "outcome": "event_at"},
    "looks": {"max_n": 20},
    "scri": {"risk": [1, 7], "control": [8, 21]},
}


def simulate(settings, population=None, **options):
    plan = Plan.from_dict(settings)
    assumptions = plans.assume(plan, None if population is None else Population.from_dict(population))
    with Runner() as runner:
        return plans.simulate(plan, assumptions, runner, **options)


def assert_near(found, expected, replicates):
    assert abs(found.value - expected) <= 4 * math.sqrt(expected * (1 - expected) / replicates)


@pytest.mark.parametrize("method", ["gs-gee", "gs-iptw", "gs-ld", "cssp", "gs-lrt"])
def test_a_cohort_study_ends_where_monitor_ends(method):
    boundary = {"permutations": 99} if method in ("gs-gee", "gs-iptw") else {}
    columns, looks = COLUMNS | {"confounders": ["sex"], "count": "n"}, {"days": DAYS, "max_n": 2000}
    plan = Plan.from_dict({"method": method, "columns": columns, "looks": looks, "boundary": boundary})
    cohort = AssumedCohort(plan, Population.from_dict({"risk": 0.03, "confounders": [SEX]}), 1.7)
    signals = set()
    for number in range(5):
        cells = cohort.draw(stream(1, number))
        frame = (
            to_frame(cells).rename(columns={"confounder:sex": "sex"}).assign(day=np.take(DAYS, cells.block))
        )
        look = seqval.monitor(plan, frame).looks[-1]
        expected = look.signal, look.look, look.day, cells.n[cells.block < look.look].sum()
        assert ending(plan, cells) == ending(plan, cells, screen=False) == expected
        signals.add((look.signal, look.look))
    assert len(signals) > 1


@pytest.mark.parametrize("analysis", ["u", "f", "g"])
def test_a_self_controlled_study_ends_where_monitor_ends(analysis):
    columns = SCRI["columns"] | {"look": "look"}
    scri = SCRI["scri"] | {"analysis": analysis, "baseline": {"unit": "week"}}
    plan = Plan.from_dict(SCRI | {"columns": columns, "looks": {"sizes": [10, 20, 30]}, "scri": scri})
    study = ScriStudy(plan, Population.from_dict({"scri": CURVES}), 3)
    for number in range(2):
        tables = study.draw(stream(1, number)).tables
        cases = tables["cases"].assign(at=lambda t: t["age"], event_at=lambda t: t["age"] + t["day"])
        frames = [cases[["look", "at", "event_at"]], tables["rates"], tables["sample"]]
        look = seqval.monitor(plan, frames).looks[-1]
        assert study(stream(1, number))[:4] == [look.signal, look.look, 10 * look.look, 10 * look.look]


def test_scri_r_signals_and_estimates_as_monitor_does():
    plan = Plan.from_dict(SCRI | {"scri": SCRI["scri"] | {"analysis": "r"}})
    signals = set()
    for number, relative_risk in enumerate([0.5, 2, 6]):
        study = ScriStudy(plan, Population.from_dict({"scri": CURVES}), relative_risk)
        tables = study.draw(stream(1, number)).tables
        cases = pd.DataFrame({"at": tables["cases"]["age"], "event_at": tables["cases"].eval("age + day")})
        (look,) = seqval.monitor(plan, [cases, tables["sample"]]).looks
        found = study(stream(1, number))
        assert [found[0], *np.exp(found[-3:])] == pytest.approx(
            [float(look.signal), look.estimate, look.ci_lower, look.ci_upper]
        )
        signals.add(look.signal)
    assert signals == {False, True}


def test_a_flat_self_controlled_study_against_the_binomial_distribution():
    (_, outcome) = simulate(SCRI, relative_risks=[3], replicates=200).outcomes
    counts = np.arange(21)
    chance = stats.binom.pmf(counts, 20, 3 / 5)
    assert_near(outcome.characteristics.power, chance @ (stats.binom.sf(counts - 1, 20, 1 / 3) <= 0.05), 200)
    limits = np.array([stats.binomtest(k, 20).proportion_ci() for k in counts])
    (accuracy,) = outcome.accuracy.values()
    assert_near(accuracy.coverage, chance @ ((limits[:, 0] <= 0.6) & (limits[:, 1] >= 0.6)), 200)
    assert accuracy.bias.value == pytest.approx(0, abs=1e-9)  # the median count is 12 of 20


@pytest.mark.parametrize(
    ("method", "columns", "counts", "design"),
    [
        (
            "poisson",
            {"events": "y", "expected": "e"},
            {},
            lambda: seqval.design.poisson_maxsprt(20, groups=[5] * 4),
        ),
        (
            "binomial",
            {"cases": "a", "controls": "b"},
            {"ratio": 2},
            lambda: seqval.design.binomial_maxsprt(20, 2, groups=[5] * 4),
        ),
    ],
)
def test_count_methods_against_their_exact_designs(method, columns, counts, design):
    settings = {"method": method, "columns": columns | {"look": "k"}, "looks": {"max_n": 20}}
    found = simulate(settings | {"counts": counts | {"every": 5}}, relative_risks=[1.7], replicates=250)
    for outcome in found.outcomes:
        exact, ours = design().performance(outcome.relative_risk), outcome.characteristics
        assert_near(ours.power, exact.power, 250)
        assert abs(ours.time_to_end.value - exact.length) <= 4 * ours.time_to_end.error
    assert found.time_unit in ("expected events", "events")


@pytest.mark.parametrize(
    ("method", "unit"),
    [("poisson", "person-time"), ("poisson", "expected"), ("conditional-poisson", "person-time")],
)
def test_historical_counts_vary_and_the_true_rate_does_not(method, unit):
    columns = {"look": "k", "events": "y", "person_time": "t"}
    plan = Plan.from_dict(
        {"method": method, "columns": columns, "looks": {"max_n": 1e6}, "counts": {"size_unit": unit}}
    )
    study = GENERATORS[method](plan, Accrual(periods=2, rate=1, historical_events=100), 2)
    draws = [study.draw(stream(1, number)) for number in range(1000)]
    expected = [
        d.expected.sum() if method == "poisson" else 1e6 * d.historical_events / d.historical_time
        for d in draws
    ]
    # Observed over expected is 2 x 100 / Poisson(100).
    history = 200 * np.array(expected) / [d.events.sum() for d in draws]
    assert history.mean() == pytest.approx(100, abs=4 * 10 / math.sqrt(1000))
    assert history.std() == pytest.approx(10, abs=4 * 10 / math.sqrt(2000))


@pytest.mark.parametrize("chronic", [False, True])
def test_a_pilot_gives_its_people_and_risks_but_not_its_effect(chronic):
    frame = pd.DataFrame(
        [
            ("F", 0, 0, 594),
            ("F", 0, 1, 6),
            ("F", 1, 0, 190),
            ("F", 1, 1, 10),
            ("M", 1, 0, 90),
            ("M", 0, 0, 90),
            ("M", 1, 1, 20),
        ],
        columns=["sex", "exposed", "event", "n"],
    ).assign(day=1, days=1)
    columns = COLUMNS | {"confounders": ["sex"], "count": "n"} | ({"follow_up": "days"} if chronic else {})
    plan = Plan.from_dict(
        {"method": "gs-gee", "columns": columns, "looks": {"days": [100, 400], "max_n": 10**5}}
    )
    cells = PilotCohort(plan, gather(plan, load(plan, frame)).cells, 3).draw(stream(1, 0))
    male = cells.factors[:, 0] == 1

    def assert_share(hits, among, expected):
        assert_near(
            MonteCarloEstimate(np.average(hits, weights=cells.n * among), 0), expected, cells.n @ among
        )

    assert_share(cells.block == 0, male, 0.25)
    assert_share(cells.exposed, ~male, 0.25)
    for among, risk in [
        (~male & ~cells.exposed, 0.02),
        (~male & cells.exposed, 0.06),
        (male & ~cells.exposed, 0.1),
    ]:
        assert_share(cells.event, among, -math.expm1(-risk) if chronic else risk)


@pytest.mark.parametrize("method", METHODS)
def test_every_example_runs_from_its_own_data_and_from_the_example_population(method):
    example = registry.get(method).example()
    settings = tomllib.loads(example.plan)
    if method in ("gs-gee", "gs-iptw"):
        settings["boundary"]["permutations"] = 99
    plan = Plan.from_dict(settings)
    population = Population.load(str(files("seqval.simulation") / "population.toml"))
    for assumptions in (
        plans.assume(plan, population),
        plans.assume(plan, pilot=list(example.data.values())),
    ):
        with Runner() as runner:
            found = plans.simulate(plan, assumptions, runner, relative_risks=[8], replicates=2)
        assert found.outcomes[1].characteristics.power.value == 1


def test_confounding_that_the_plan_ignores_is_named_and_shows():
    strong = SEX | {"exposure_ratios": [1, 9], "outcome_ratios": [1, 9]}
    settings = {"method": "cssp", "columns": COLUMNS, "looks": {"days": [100], "max_n": 5000}}
    population = {"risk": 0.05, "confounders": [strong]}
    inflated, hidden = simulate(settings, population, replicates=20).warnings
    assert "type I error is 1.000" in inflated and "does not adjust for sex" in hidden
    # A table of strata names no columns, and stratifies on all that the population has.
    assert simulate(settings | {"columns": {}}, population, replicates=20).warnings == ()


@pytest.mark.parametrize("start", [30, 856, 100_000])
def test_the_search_finds_the_size_of_a_normal_test(start):
    def power_at(size):
        return MonteCarloEstimate(stats.norm.cdf(0.1 * math.sqrt(size) - stats.norm.isf(0.05)), 0)

    found = find_size(
        power_at, start=start, power=0.9, relative_risk=2, alpha=0.05, replicates=1000, whole=True
    )
    exact = ((stats.norm.isf(0.05) + stats.norm.isf(0.1)) / 0.1) ** 2
    assert exact <= found.max_n <= 1.03 * exact
    slope = power_at(exact + 0.5).value - power_at(exact - 0.5).value
    assert found.error == pytest.approx(math.sqrt(0.09 / 1000) / slope, rel=0.03)


def test_the_search_says_when_power_levels_off():
    with pytest.raises(ArgumentError, match=r"power is still 0\.600"):
        find_size(
            lambda _: MonteCarloEstimate(0.6, 0),
            start=10,
            power=0.9,
            relative_risk=2,
            alpha=0.05,
            replicates=100,
            whole=True,
        )


def test_the_size_found_is_that_of_two_proportions():
    settings = {"method": "cssp", "columns": COLUMNS, "looks": {"days": [100]}}
    search = simulate(settings, {"risk": 0.001}, relative_risks=[1.2], power=0.8, replicates=200).search
    formula = 4 * 0.0011 * ((stats.norm.isf(0.05) + stats.norm.isf(0.2)) / 0.0002) ** 2
    assert abs(search.max_n - formula) <= 4 * search.error


def test_resizing_keeps_each_looks_share():
    plan = Plan.from_dict({"method": "poisson", "looks": {"sizes": [3, 7]}, "counts": {"start": 3.5}})
    grown = resized(plan, 70)
    assert (grown.looks.max_n, *grown.looks.sizes, grown.counts.start) == pytest.approx((70, 30, 70, 35))


def test_what_cannot_be_simulated_is_refused(cohort):
    poisson = {
        "method": "poisson",
        "columns": {"look": "k", "events": "y", "expected": "e"},
        "looks": {"max_n": 9},
    }
    gee = {"method": "gs-gee", "columns": COLUMNS, "looks": {"days": [720]}}
    for settings, population, options, message in [
        (poisson, None, {}, "periods under"),
        (poisson | {"counts": {"size_unit": "people"}}, None, {}, "needs rate"),
        (gee, None, {}, "--population FILE or --pilot"),
        (gee, {"risk": 0.1}, {}, "--max-n"),
        (gee, {"risk": 0.1}, {"power": 0.8}, "first --rr"),
        (gee, {"risk": 0.1}, {"power": 80, "relative_risks": [2]}, "power is 80"),
        (SCRI | {"scri": SCRI["scri"] | {"analysis": "r"}}, None, {}, "needs an .scri. table"),
        (SCRI, {"scri": CURVES | {"rate": [[0, 1], [100, 1]]}}, {}, "reach from age 50 to 111"),
        (SCRI | {"scri": SCRI["scri"] | {"baseline": {"by": ["season"]}}}, None, {}, "varies with season"),
    ]:
        with pytest.raises((PlanError, ArgumentError), match=message):
            simulate(settings, population, **options)
    plan = resized(Plan.from_dict(gee), 100)
    with pytest.raises(DataError, match="at least one event"):
        plans.assume(plan, pilot=[cohort.assign(event=0)]).study(plan, 1)
