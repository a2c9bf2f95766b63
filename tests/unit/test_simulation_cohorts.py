"""Large draws, fitted by statsmodels, give back the stated population. Limits are four standard errors."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate

from seqval import Plan
from seqval.errors import ArgumentError, PlanError
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.population import Population

SEX = {"name": "sex", "shares": [0.4, 0.6], "exposure_ratios": [1, 2], "outcome_ratios": [1, 5]}
AGE = {"name": "age", "low": 35, "high": 65, "per": 10, "exposure_ratio": 0.5, "outcome_ratio": 2}
SITES = [
    {"name": "A", "share": 0.25},
    {"name": "B", "share": 0.75, "exposure_ratio": 3, "outcome_ratio": 0.5},
]
DAYS = [180, 360, 720]


def draw(size, columns, relative_risk=1.0, window=0, **population):
    looks = {"days": DAYS, "max_n": size, "outcome_window": window}
    plan = Plan.from_dict({"method": "gs-gee", "columns": columns, "looks": looks})
    cohort = AssumedCohort(plan, Population.from_dict({"risk": 0.05} | population), relative_risk)
    return cohort.draw(np.random.default_rng(1))


def assert_share(cells, hits, expected, among=slice(None)):
    n = cells.n[among].sum()
    assert abs((cells.n * hits)[among].sum() / n - expected) < 4 * np.sqrt(expected * (1 - expected) / n)


def assert_ratios(cells, response, terms, expected, family=None, **options):
    design = np.column_stack([np.ones(len(cells)), *terms])
    family = family or sm.families.Binomial()
    fit = sm.GLM(response.astype(float), design, family, freq_weights=cells.n, **options).fit()
    assert (abs(fit.params[1:] - np.log(expected)) < 4 * fit.bse[1:]).all(), np.exp(fit.params)


def test_categorical_confounders_and_sites():
    cells = draw(
        10**8, {"site": "s", "confounders": ["sex"]}, confounders=[SEX], sites=SITES, exposed_share=0.2
    )
    assert (cells.n.sum(), len(cells)) == (10**8, 3 * 2 * 2 * 2 * 2)
    for hits, share in [
        (cells.exposed, 0.2),
        (cells.event, 0.05),
        (cells.site, 0.75),
        (cells.block == 2, 0.5),
    ]:
        assert_share(cells, hits, share)
    assert_ratios(cells, cells.exposed, [cells.factors, cells.site], [2, 3])
    assert_ratios(cells, cells.event, [cells.factors, cells.site, cells.exposed], [5, 0.5, 1])


def test_the_relative_risk_is_that_of_the_whole_population():
    cells = draw(10**8, {}, 1.5, confounders=[SEX | {"exposure_ratios": []}], risk=0.2)
    assert_share(cells, cells.event, 0.2, ~cells.exposed)
    assert_share(cells, cells.event, 0.3, cells.exposed)


def test_the_effect_as_an_odds_ratio():
    cells = draw(10**8, {"confounders": ["sex"]}, 8, confounders=[SEX], risk=0.2, effect_is="odds-ratio")
    assert_ratios(cells, cells.event, [cells.factors, cells.exposed], [5, 8])


@pytest.mark.filterwarnings("ignore:The Log link")
def test_the_log_link_with_the_overall_risk_fixed():
    cells = draw(10**8, {"confounders": ["sex"]}, 2, confounders=[SEX], link="log", risk_is="overall")
    assert_share(cells, cells.event, 0.05)
    family = sm.families.Binomial(sm.families.links.Log())
    assert_ratios(cells, cells.event, [cells.factors, cells.exposed], [5, 2], family)


@pytest.mark.parametrize(
    "age", [AGE, AGE | {"step": 1}, AGE | {"low": None, "high": None, "mean": 50, "sd": 8}]
)
def test_a_continuous_confounder_that_interacts_with_site(age):
    sites = [SITES[0], SITES[1] | {"interactions": {"age": 4}}]
    cells = draw(
        60_000, {"site": "s", "continuous": ["age"]}, continuous=[age], sites=sites, exposed_share=0.3
    )
    decades = (cells.covariates[:, 0] - 50) / 10
    assert_share(cells, cells.exposed, 0.3)
    assert_share(cells, cells.event, 0.05)
    assert_ratios(cells, cells.exposed, [decades, cells.site, decades * cells.site], [0.5, 3, 4])
    assert_ratios(cells, cells.event, [decades, cells.site, cells.exposed], [2, 0.5, 1])


def test_cuts_make_levels():
    cells = draw(30_000, {"confounders": ["age"]}, continuous=[AGE | {"cuts": [45]}])
    assert_share(cells, cells.factors[:, 0], 2 / 3)


@pytest.mark.parametrize("size", [1_000, 10**7], ids=["one by one", "on the grid"])
def test_a_late_site_with_rising_uptake(size):
    sites = [SITES[0], SITES[1] | {"first_day": 301, "uptake": 50}]
    cells = draw(size, {"site": "s"}, window=20, sites=sites)
    late = cells.site == 1
    assert not (late & (cells.block == 0)).any()
    assert_share(cells, cells.block == 1, 40 / 400, late)
    assert_share(cells, cells.block == 0, 160 / 700, ~late)
    assert_share(cells, cells.exposed, 0.5)
    early, later = (
        np.average(cells.exposed[late], weights=(cells.n * (cells.block == b))[late]) for b in (1, 2)
    )
    assert early < later


def test_chronic_exposure_with_longer_follow_up_among_the_exposed():
    stay = {"shape": 2, "scale": 100, "exposed_ratio": 1.5}
    columns = {"follow_up": "days", "confounders": ["sex"]}
    cells = draw(60_000, columns, 2, confounders=[SEX], follow_up=stay, risk_is="overall")
    assert_share(cells, cells.event, 0.05)
    terms = [cells.factors, cells.exposed]
    assert_ratios(cells, cells.event, terms, [5, 2], sm.families.Poisson(), exposure=cells.follow_up)
    assert (cells.entry + cells.follow_up - 1 <= 720).all()

    cells = draw(60_000, {"follow_up": "days"}, follow_up=stay, risk=1e-9)
    for arm, scale in [(False, 100), (True, 150)]:
        among = (cells.exposed == arm) & (cells.block == 0)
        assert_share(cells, cells.follow_up > 120, np.exp(-((120 / scale) ** 2)), among)


def test_the_intercept_solves_the_integral():
    plan = Plan.from_dict({"method": "gs-gee", "looks": {"days": DAYS, "max_n": 10}})
    cohort = AssumedCohort(plan, Population.from_dict({"risk": 0.0002, "link": "log", "continuous": [AGE]}))
    mean = integrate.quad(lambda z: 2**z / 3, -1.5, 1.5)[0]
    assert np.exp(cohort._outcome) * mean == pytest.approx(0.0002, rel=1e-6)


@pytest.mark.parametrize(
    ("columns", "population", "message"),
    [
        ({"confounders": ["age"]}, {"continuous": [AGE]}, "with cuts"),
        ({"continuous": ["bmi"]}, {}, "continuous 'bmi'"),
        ({"site": "s"}, {}, "Add .*sites"),
        ({"follow_up": "days"}, {}, "both or neither"),
        ({}, {"risk": None}, "needs risk"),
        ({}, {"risk": 5}, "risk is 5"),
        ({}, {"riks": 0.1}, "Did you mean risk"),
        ({}, {"format": 2}, "Upgrade"),
        ({}, {"confounders": [SEX | {"shares": [0.4, 0.4]}]}, "add up to 0.8"),
        ({}, {"confounders": [SEX | {"outcome_ratios": [2]}]}, "2 shares but 1 outcome_ratios"),
        ({}, {"confounders": [SEX, SEX]}, "twice"),
        ({}, {"continuous": [AGE | {"sd": 1}]}, "either low and high"),
        ({}, {"continuous": [AGE | {"step": 7}]}, "must divide"),
        ({}, {"sites": [{"name": "A", "share": 1, "first_day": 721}]}, "first_day = 721"),
    ],
)
def test_a_population_that_does_not_fit_is_refused(columns, population, message):
    with pytest.raises(PlanError, match=message):
        draw(100, columns, **population)


@pytest.mark.parametrize("relative_risk", [0, float("nan"), 25])
def test_an_impossible_relative_risk_is_refused(relative_risk):
    with pytest.raises(ArgumentError, match="relative_risk is"):
        draw(100, {}, relative_risk)


def test_later_keys_are_stored_only_where_they_are_set():
    """The stored settings are the key of a checkpoint."""
    plain = {"confounders": [SEX], "continuous": [AGE], "follow_up": {"scale": 9}}
    later = {
        "claim_delay": 9,
        "season": {"peak_day": 9},
        "interactions": [{"between": ["age", "sex"]}],
        "continuous": [AGE | {"exposure_curve": 2, "outcome_curve": 2}],
        "follow_up": {"scale": 9, "hazard_shape": 2},
        "counts": {"rate_variation": 2},
    }
    stored = str(Population.from_dict(plain).to_dict())
    keys = ("claim_delay", "season", "interactions", "_curve", "hazard_shape", "rate_variation")
    assert [key for key in keys if key in stored] == []
    population = Population.from_dict(plain | later)
    assert Population.from_dict(population.to_dict()) == population
