"""The propensity model and its draws, against statsmodels, person-by-person draws and hand calculation."""

import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.duration.survfunc import survdiff

from benchmarks import seeds
from benchmarks.ordinary_designs import SPARSE
from seqval import Plan, monitor
from seqval.boundaries import case_draws, counts
from seqval.boundaries.stream import Stream
from seqval.estimators.propensity import columns, logit
from seqval.estimators.propensity.score import over_error
from seqval.methods import registry
from seqval.methods.cohort.propensity.adjustment import Adjustment
from seqval.methods.cohort.weighting.flexible import weightings_under
from tests.cohorts import plan_for

PLAIN = {"site": None, "confounders": []}


@pytest.mark.parametrize("kept", [0, 10**9], ids=["in chunks", "whole"])
def test_the_fit_is_statsmodels_with_the_same_penalty(monkeypatch, kept):
    monkeypatch.setattr(columns, "_KEPT", kept)
    rng, size = np.random.default_rng(0), 5_000
    stratum, value, flag = np.sort(rng.integers(7, size=size)), rng.normal(size=size), rng.random(size) < 0.3
    exposed = (rng.random(size) < stats.logistic.cdf(stratum / 4 - 1 + value - flag)).astype(float)
    design = logit.Design(columns.Columns([value, flag], size), np.searchsorted(stratum, np.arange(7)))
    ours = logit.fit(design, exposed, np.ones(size))

    terms = np.column_stack([value, flag, stratum[:, None] == np.arange(7)])
    penalty = np.array([logit.PENALTY] * 2 + [0] * 7)
    model = sm.GLM(exposed, terms, sm.families.Binomial())
    theirs = model.fit().params
    for _ in range(5):  # from statsmodels' own estimate, on its own score and Hessian
        theirs -= np.linalg.solve(
            model.hessian(theirs) - np.diag(penalty), model.score(theirs) - penalty * theirs
        )
    np.testing.assert_allclose(ours.predictor, terms @ theirs, atol=1e-7)
    inverse = np.linalg.inv(np.diag(penalty) - model.hessian(theirs))
    leverage = np.einsum("ij,jk,ik->i", terms, inverse, terms)
    np.testing.assert_allclose(ours.least_squares.leverage(np.arange(size)), leverage, rtol=1e-6)


def test_without_confounders_the_score_with_follow_up_is_the_log_rank_test():
    rng, size = np.random.default_rng(1), 3_000
    exposed = rng.integers(2, size=size)
    stay, onset = rng.exponential(60 + 60 * exposed), 2_000 * rng.weibull(0.5, size)
    people = pd.DataFrame(
        {"day": 1, "exposed": exposed, "event": onset < stay, "days": np.minimum(stay, onset).clip(max=700)}
    )
    plan = plan_for(
        "cssp", format=2, columns=PLAIN | {"follow_up": "days"}, looks={"days": [720], "max_n": size}
    )
    (look,) = monitor(plan, people).looks
    at_risk = people["days"].to_numpy() >= people["days"][people["event"]].to_numpy()[:, None]
    shares = at_risk @ exposed / at_risk.sum(axis=1)
    assert look.details["expected"] == pytest.approx(shares.sum(), rel=1e-9)
    chi_square, _ = survdiff(people["days"], people["event"], exposed)
    excess = look.events_exposed - look.details["expected"]
    assert excess**2 / (shares @ (1 - shares)) == pytest.approx(chi_square, rel=1e-6)


@pytest.mark.parametrize("method", ["gs-gee", "gs-iptw"])
@pytest.mark.parametrize("design", SPARSE, ids=lambda design: design.name)
def test_the_normal_term_keeps_the_tail_of_drawing_everyone(design, method):
    """Of draws of every person, at most 1.1 times 5% may pass the draws' 95th percentile, over eight cohorts."""
    plan, draw, rng, shares, draws = design.plan(method), design.source(), np.random.default_rng(0), [], 2_500
    for number in range(8):
        cells = draw(rng)
        if method == "gs-gee":
            scores = [Adjustment.of(plan, cells, 4).score]
        else:
            scores = [fit.score for fit in weightings_under(plan, cells)]
        quick, full = np.zeros((2, 2, draws))
        for place, score in enumerate(scores):
            quick += np.array(case_draws.drawn_sums(score, 4, draws, Stream(number, place)))[..., -1]
            p, c = (np.repeat(values, score.n) for values in (score.chance, score.weight))
            exposed = rng.random((draws, len(p)), dtype=np.float32) < p
            full += (np.array([c, c**2 * (1 - 2 * p)]) @ exposed.T) + [[-c @ p], [c**2 @ p**2]]
        shares.append((over_error(*full) > np.quantile(over_error(*quick), 0.95)).mean())
    error = math.sqrt(2 * 0.05 * 0.95 / (8 * draws))  # both sets of draws are random
    assert 0.04 - 3 * error < np.mean(shares) < 0.055 + 3 * error


def test_too_many_cases_fall_back_to_the_heavy_and_then_to_a_normal_term(monkeypatch):
    design = SPARSE[2]
    (fit,) = weightings_under(design.plan("gs-iptw"), design.source()(np.random.default_rng(0)))
    score = fit.score
    variance = score.n * score.weight**2 * score.chance * (1 - score.chance)
    everyone = score.n @ case_draws.drawn_singly(score, variance)
    monkeypatch.setattr(case_draws, "_MOST_PEOPLE", everyone - 1)
    heavy = case_draws.drawn_singly(score, variance)
    assert 0 < score.n @ heavy < everyone
    assert np.abs(score.weight[heavy]).min() > np.abs(score.weight[~heavy]).max()
    monkeypatch.setattr(case_draws, "_MOST_PEOPLE", 0)
    total, squares = case_draws.drawn_sums(score, 4, 20_000, Stream(0))
    assert total[:, -1].var() == pytest.approx(variance.sum(), rel=0.04)  # four standard errors
    np.testing.assert_allclose(squares[:, -1], variance.sum())


def test_the_stream_is_numpys_published_one():
    """The first values of numpy/random/tests/data/pcg64-testset-1.csv, whose seed is 0xdeadbeaf."""
    raw = np.array([0x60D24054E17A0698, 0xD5E79D89856E4F12, 0xD254972FE64BD782], dtype=float)
    np.testing.assert_allclose(Stream(0xDEADBEAF).uniform(3), raw / 2**64, rtol=1e-14)
    chances = np.linspace(0, 1, 11)
    assert (Stream(5).below(chances, 100) == (Stream(5).uniform(11, 100) < chances[:, None])).all()


@pytest.mark.parametrize("method", ["gs-gee", "gs-iptw", "gs-ld", "cssp", "gs-lrt"])
@pytest.mark.parametrize("shape", [False, True])
def test_format_2_uses_none_of_numpys_samplers(monkeypatch, cohort, method, shape):
    for name in ("default_rng", "Generator", "RandomState"):
        monkeypatch.delattr(np.random, name)
    boundary = {"shape": "pocock"} if shape else {}
    iptw = {"bootstrap": 100} if method == "gs-iptw" and shape else {}
    assert (
        monitor(plan_for(method, format=2, boundary=boundary, iptw=iptw), cohort, through=1).looks[0].boundary
    )


def test_the_seed_moves_the_default_boundary_by_under_five_percent():
    """On GS GEE's squared scale, which moves most. The standard deviation of 30 seeds is uncertain by an eighth."""
    assert (seeds.spread("gs-gee", seeds=30) < 0.05).all()


@pytest.mark.parametrize("adjustment", ["propensity", "published"])
def test_a_shape_averages_over_the_futures(adjustment):
    """The first boundary depends on the future most. With one sampled future it moves by about a tenth."""
    shares = seeds.spread("gs-gee", seeds=12, boundary={"shape": "pocock"}, model={"adjustment": adjustment})
    assert shares[0] < 0.05


@pytest.mark.parametrize("trials", [0, 1, 31, 32, 33, 70])
def test_runs_of_trials_add_up_to_the_binomial(trials):
    mass = counts.sum_pmf(counts.bernoulli_pmfs([0.3] * trials))
    np.testing.assert_allclose(mass, stats.binom.pmf(np.arange(trials + 1), trials, 0.3), atol=1e-14)


@pytest.mark.parametrize("method", ["gs-gee", "gs-iptw", "gs-ld", "cssp"])
@pytest.mark.parametrize("model", [{}, {"propensity": "by-site"}])
def test_five_events_and_awkward_looks_run(cohort, method, model):
    """Look 1 has nobody, look 2 one arm, and the five events come last."""
    people = cohort[cohort["day"] > 180].copy()
    people.loc[people["day"] <= 360, "exposed"] = 0
    people["event"] = people.index.isin(people.index[people["day"] > 540][:5]).astype(int)
    looks = monitor(plan_for(method, format=2, model=model), people).looks
    assert [look.signal for look in looks[:3]] == [False] * 3
    assert looks[3].details["events_compared"] == 5
    assert looks[3].boundary is not None
    assert registry.get(method).look_parameters(plan_for(method, format=2), looks[3])


@pytest.mark.parametrize(
    ("changes", "spending", "adjustment"),
    [
        ({"format": 1}, None, "published"),
        ({"format": 2}, "pocock", "propensity"),
        ({"format": 2, "boundary": {"shape": "pocock"}}, None, "propensity"),
        ({"format": 2, "boundary": {"null": "marginal"}}, "pocock", "published"),
    ],
)
def test_the_defaults_follow_the_format_and_are_stored(changes, spending, adjustment):
    plan = plan_for("gs-gee", **changes)
    assert (plan.boundary.spending, plan.model.adjustment) == (spending, adjustment)
    assert Plan.from_dict(plan.to_dict()) == plan


def test_the_fit_ends_where_rounding_keeps_its_steps_from_vanishing(monkeypatch):
    monkeypatch.setattr(logit, "_DONE", 0.0)
    design = logit.Design(columns.Columns([np.array([0.0, 1.0])], 2), np.array([0]))
    fitted = logit.fit(design, np.array([5e5, 5e5]), np.array([1e6, 1e6]))
    np.testing.assert_allclose(fitted.predictor, 0, atol=1e-9)
