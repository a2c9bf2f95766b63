"""The cell engine against plain person-by-person permutation, with the statistics written out from the paper."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import ks_2samp

from seqval.methods import registry
from tests.cohorts import cells_for, plan_for

DRAWS = 4_000
FALSE_ALARM = 1e-4  # of each comparison of two distributions, had the seeds been left free
ONE_LOOK = {"days": [720]}


def design_of(people, names):
    return sm.add_constant(pd.get_dummies(people[names].astype(str), drop_first=True).to_numpy(float))


def plain_score(people, x, chronic):
    z, y = design_of(people, ["sex", "age", "site"]), people["event"].to_numpy()
    family, time = (sm.families.Poisson(), people["follow_up"]) if chronic else (sm.families.Binomial(), None)
    m = np.asarray(sm.GLM(y, z, family, exposure=time).fit(tol=1e-12).mu)
    w, e = m if chronic else m * (1 - m), y - m
    residual = x - np.linalg.solve(z.T @ (z * w[:, None]), (z * w[:, None]).T @ x.T).T @ z.T
    return np.maximum(x @ e, 0) ** 2 / (residual**2 @ e**2)


def plain_iptw(people, x, null):
    estimate = variance = 0
    for _, site in people.groupby("site"):
        xs, y, z, n = x[:, site.index], site["event"].to_numpy(), design_of(site, ["sex", "age"]), len(site)
        fitted = np.asarray(sm.GLM(site["exposed"], z, sm.families.Binomial()).fit(tol=1e-12).mu)
        e = fitted if null == "conditional" else np.full(n, site["exposed"].mean())
        one, zero = xs / e, (1 - xs) / (1 - e)
        mu1, mu0 = (one @ y / one.sum(axis=1))[:, None], (zero @ y / zero.sum(axis=1))[:, None]
        influence = one * (y - mu1) - zero * (y - mu0)
        if null == "conditional":
            h = (one * (y - mu1) * (1 - e) + zero * (y - mu0) * e) @ z
            influence -= (xs - e) * (h @ np.linalg.solve(z.T @ (z * (e * (1 - e))[:, None]), z.T))
        estimate += n * (mu1 - mu0)[:, 0]
        variance += (influence**2).sum(axis=1)
    return estimate / np.sqrt(variance)


def shuffled(people, within):
    rng, x = np.random.default_rng(0), np.tile(people["exposed"].to_numpy(float), (DRAWS, 1))
    for rows in people.assign(all=0).groupby(within).indices.values():
        x[:, rows] = rng.permuted(x[:, rows], axis=1)
    return x


def engine(people, method, null, **columns):
    plan = plan_for(method, looks=ONE_LOOK, columns=columns, boundary={"null": null, "permutations": DRAWS})
    return registry.get(method).draws(plan, cells_for(plan, people), 1, np.empty(0)).null[:, 0]


def agree(one, other):
    return ks_2samp(one.round(7), other.round(7)).pvalue > FALSE_ALARM


@pytest.fixture
def people(cohort):
    return cohort.assign(day=1).iloc[:1200]


@pytest.mark.parametrize("chronic", [False, True])
@pytest.mark.parametrize(("null", "within"), [("conditional", ["site", "sex", "age"]), ("marginal", ["all"])])
def test_gs_gee_null_is_that_of_shuffling_people(people, null, within, chronic):
    people = people[people["follow_up"] <= 720].reset_index()
    ours = engine(people, "gs-gee", null, follow_up="follow_up" if chronic else None)
    assert agree(ours, plain_score(people, shuffled(people, within), chronic))


@pytest.mark.parametrize(
    ("null", "within"), [("conditional", ["site", "sex", "age"]), ("marginal", ["site"])]
)
def test_gs_iptw_null_is_that_of_shuffling_people(people, null, within):
    assert agree(engine(people, "gs-iptw", null), plain_iptw(people, shuffled(people, within), null))


def test_the_comparison_can_tell_the_two_nulls_apart(people):
    rare = people.assign(exposed=people["exposed"] * ((people["age"] == "young") | (people.index % 12 == 0)))
    assert not agree(engine(rare, "gs-iptw", "marginal"), engine(rare, "gs-iptw", "conditional"))


@pytest.mark.parametrize(
    ("method", "columns"),
    [
        ("gs-gee", {}),
        ("gs-gee", {"follow_up": "follow_up"}),
        ("gs-gee", {"continuous": ["follow_up"]}),
        ("gs-iptw", {}),
    ],
)
@pytest.mark.parametrize("null", ["conditional", "marginal"])
def test_a_later_look_reuses_the_earlier_looks_draws(cohort, method, columns, null):
    plan = plan_for(method, columns=columns, boundary={"null": null, "permutations": 99})
    cells, days = cells_for(plan, cohort), plan.looks.days
    early = registry.get(method).draws(plan, cells.at(days[:2]), 2, np.array([1.5, 2.0])).null
    late = registry.get(method).draws(plan, cells.at(days), 4, np.empty(0)).null
    assert early[:, 1].std() > 0.5
    np.testing.assert_allclose(early[:, :2], late[:, :2], rtol=1e-8, atol=1e-9)


def test_sites_with_the_same_data_do_not_share_their_draws(people):
    one = people[people["site"] == "A"]
    twins = engine(pd.concat([one, one.assign(site="twin")]), "gs-iptw", "conditional")
    assert twins.std() == pytest.approx(1, abs=0.15)  # the same draws at both would make it 1.41
