"""The cohort methods' type I error at realistic sizes, by simulating whole studies look by look."""

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import stats

from benchmarks.null_scenarios import SCENARIOS, binary
from seqval.methods import registry
from seqval.simulation.cohort_study import CohortStudy, ending, reseeded
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.population import Population
from tests.cohorts import decided, plan_for
from tests.properties.running import DEPTH, SHAPES, SPENDING, binomial_limit, for_all, require_signals

#: A large alpha shows a given relative excess with the fewest replicates.
_ALPHA = {"gs-gee": 0.2, "gs-iptw": 0.2, "gs-ld": 0.1, "gs-lrt": 0.2, "cssp": 0.2}
_DESIGNS, _REPLICATES = (8, 75) if DEPTH == 1 else (40, 500)
_SITES = [
    [],
    [{"name": "A", "share": 0.3, "exposure_ratio": 3, "outcome_ratio": 2}, {"name": "B", "share": 0.7}],
    [{"name": "A", "share": 0.6}, {"name": "late", "share": 0.4, "exposure_ratio": 0.3, "first_day": 150}],
]


@st.composite
def designs(draw, method):
    """A plan, and a population without an effect. GS LD gets 400 events or more; the others as few as 10."""
    size = draw(st.sampled_from([20_000, 2_000, 200_000]))
    events = draw(st.sampled_from([400] if method == "gs-ld" else [40, 10, 200]))
    ratios = draw(st.sampled_from([(4, 5), (1, 2), (4, 0.3), (2, 2)]))
    population = {
        "risk": events / size,
        "exposed_share": draw(st.sampled_from([0.2, 0.5, 0.8] + [0.05] * (method != "gs-ld"))),
        "confounders": binary(draw(st.sampled_from([2, 1])), *ratios),
        "sites": draw(st.sampled_from(_SITES)),
    }
    boundary = draw(st.sampled_from(SPENDING if method in ("gs-ld", "cssp") else SHAPES + SPENDING))
    statistics = {"gs-ld": ["wald", "iptw"], "gs-lrt": ["conditional", "two-sample"]}.get(method, [None])
    plan = plan_for(
        method,
        alpha=_ALPHA[method],
        columns={
            "site": "site" if population["sites"] else None,
            "confounders": [variable["name"] for variable in population["confounders"]],
        },
        looks={"days": draw(st.sampled_from([[100, 200, 300], [250, 300], [300], [30, 300]])), "max_n": size},
        boundary=boundary | ({"permutations": 99} if method in ("gs-gee", "gs-iptw") else {}),
        model={"statistic": draw(st.sampled_from(statistics))},
    )
    return plan, population


def outcome(plan, cells):
    """Whether the study signals, and whether that look warns that its statistic is skewed."""
    if plan.model.statistic != "iptw":
        # The screen rules looks out by a sum of its own, which would hide a boundary that is too low.
        return bool(ending(plan, cells, screen=False)[0]), False
    last = decided(registry.get(plan.method), plan, cells)[-1]
    return last.signal, any("is skewed" in warning for warning in last.warnings)


@pytest.mark.parametrize("method", _ALPHA)
def test_false_signals_stay_within_the_binomial_limit(method):
    """For each design, and for all so far together. Designs are drawn first: shrinking one would take minutes.

    GS LD's IPTW statistic does not hold alpha where it is skewed (see the next test). Its claim is the weaker one
    that signals without that warning stay within the limit.
    """
    drawn, signals = [], []
    for_all(designs(method), drawn.append, 30)
    for number, (plan, population) in enumerate(drawn[:: len(drawn) // _DESIGNS][:_DESIGNS]):
        cohort, rng = AssumedCohort(plan, Population.from_dict(population)), np.random.default_rng(number)
        ends = [outcome(reseeded(plan, rng), cohort.draw(rng)) for _ in range(_REPLICATES)]
        signals.append(ends.count((True, False)))
        where = f"{plan.model_dump(exclude_unset=True)} on {population}"
        require_signals(signals[-1], _REPLICATES, plan.alpha, where)
        require_signals(sum(signals), _REPLICATES * len(signals), plan.alpha, f"by design, {signals}")
    print(f"{method}: {signals} of {_REPLICATES} each signal at alpha {_ALPHA[method]}")


@pytest.mark.parametrize(("exposed_share", "ratios", "skewed"), [(0.8, (4, 5), True), (0.5, (1, 5), False)])
def test_gs_ld_exceeds_alpha_with_a_skewed_iptw_statistic_and_says_so(exposed_share, ratios, skewed):
    """400 events, and in the first design few comparators among those most at risk. No warning excuses the second."""
    population = {"risk": 0.02, "exposed_share": exposed_share, "confounders": binary(2, *ratios)}
    plan = plan_for(
        "gs-ld",
        alpha=0.1,
        columns={"site": "site" if skewed else None, "confounders": ["z1", "z2"]},
        looks={"days": [100, 200, 300], "max_n": 20_000},
        boundary={"spending": "power", "rho": 0.5},
        model={"statistic": "iptw"},
    )
    cohort = AssumedCohort(plan, Population.from_dict(population | {"sites": _SITES[skewed]}))
    rng, replicates = np.random.default_rng(0), 300
    signals, warnings = np.array([outcome(plan, cohort.draw(rng)) for _ in range(replicates)]).T
    print(f"{signals.sum()} of {replicates} signal, and {warnings.sum()} are warned")
    assert (signals.sum() > binomial_limit(replicates, plan.alpha)) == skewed
    assert (warnings == skewed).all()


def test_matching_holds_alpha_under_each_seed():
    """A user's plan has one seed. Here it chooses a quarter of the comparators, in every study."""
    population = Population.from_dict({"risk": 0.02, "exposed_share": 0.2})
    columns, looks = {"site": None, "confounders": []}, {"days": [300], "max_n": 5_000}
    cohort = AssumedCohort(plan_for("gs-lrt", columns=columns, looks=looks), population)
    rng, replicates = np.random.default_rng(0), 100 * DEPTH
    for seed in range(1, 13):
        plan = plan_for("gs-lrt", seed=seed, columns=columns, looks=looks)
        signals = sum(ending(plan, cohort.draw(rng))[0] for _ in range(replicates))
        require_signals(int(signals), replicates, plan.alpha, f"seed {seed}")


@pytest.mark.parametrize("method", ["gs-gee", "gs-iptw"])
def test_under_confounding_the_conditional_null_holds_alpha_and_the_marginal_does_not(method):
    """The same cohorts go to both nulls, and one line parts them: a test at alpha passes it 1 time in 200.

    B permutations may add 3/(B + 1) to the error of four looks. With 999 that is half the deep profile's margin.
    """
    scenarios = [one for one in SCENARIOS if one.name in ("Strong confounding", "Risk 0.02%")]
    replicates, signals = 500 if DEPTH == 1 else 5_000, {"conditional": 0, "marginal": 0}
    for null in signals:
        for number, scenario in enumerate(scenarios):
            plan = scenario.plan(method, null, 999)
            study = CohortStudy(plan, AssumedCohort(plan, scenario.population))
            signals[null] += sum(study(np.random.default_rng([number, k]))[0] for k in range(replicates))
    line = stats.binom.isf(0.005, 2 * replicates, 0.05)
    print(f"{method}: {signals} of {2 * replicates} signal; the line is {line}")
    assert signals["conditional"] <= line < signals["marginal"]
