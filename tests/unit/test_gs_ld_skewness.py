"""The skewness behind GS LD's warning on the IPTW statistic, against exact distributions."""

import numpy as np
import pytest
from scipy import stats

import seqval
from seqval.methods.cohort.weighting.estimator import weightings
from seqval.methods.gs_ld.warnings import inflation, null_skewness
from seqval.plan.iptw import Iptw
from tests.properties.running import cells_from
from tests.unit.test_gs_ld import entrants, plan_of, said


@pytest.mark.parametrize("estimator", ["by-site", "pooled", "wls", "glm"])
def test_with_rare_events_and_no_confounder_the_skewness_is_the_binomial_one(estimator):
    """The estimate is then linear in the exposed events, which are binomial given the 50 events."""
    cells = cells_from([(0, 0, 0, (45, 8_000_000), (5, 2_000_000))])
    found = null_skewness(weightings(cells, Iptw(estimator=estimator)))
    assert found == pytest.approx(stats.binom(50, 0.8).stats("s"), rel=1e-4)


def test_sites_add_by_their_weights():
    """Each site adds its exposed events over p (1 - p), so the distribution is that of two scaled binomials."""
    cells = cells_from([(0, 0, 0, (9, 9_000_000), (3, 1_000_000)), (0, 1, 0, (8, 10**7), (12, 2 * 10**7))])
    first, second = np.meshgrid(np.arange(13), np.arange(21))
    chance = stats.binom.pmf(first, 12, 0.9) * stats.binom.pmf(second, 20, 1 / 3)
    total = first / 0.09 + second / (2 / 9)
    second_moment, third = ((chance * (total - (chance * total).sum()) ** k).sum() for k in (2, 3))
    assert null_skewness(weightings(cells, Iptw())) == pytest.approx(third / second_moment**1.5, rel=1e-4)


def excesses(events, share, boundary):
    """The tail's relative excess by the expansion, and exactly, for the statistic of two Poisson counts."""
    exposed, others = np.meshgrid(*[np.arange(1, 2 * events)] * 2, sparse=True)
    chance = stats.poisson.pmf(exposed, events * share) * stats.poisson.pmf(others, events * (1 - share))
    z = (exposed / share - others / (1 - share)) / np.sqrt(exposed / share**2 + others / (1 - share) ** 2)
    skewness = float(stats.binom(events, share).stats("s"))
    return inflation(skewness, boundary) - 1, chance[z >= boundary].sum() / stats.norm.sf(boundary) - 1


@pytest.mark.parametrize(("events", "share"), [(400, 0.8), (2000, 0.8), (400, 0.2)])
@pytest.mark.parametrize("boundary", [1.645, 2.2])
def test_the_inflation_is_roughly_right_where_the_warning_begins(events, share, boundary):
    expanded, exact = excesses(events, share, boundary)
    assert expanded == pytest.approx(exact, rel=0.25)


@pytest.mark.parametrize("boundary", [1.645, 2.2])
def test_a_strong_skewness_inflates_the_tail_by_more_than_the_first_term(boundary):
    """Hence "or more" in the warning."""
    expanded, exact = excesses(400, 0.95, boundary)
    assert 0.1 < expanded < exact


@pytest.mark.parametrize(
    ("statistic", "exposed", "warned"),
    [("iptw", 8, True), ("iptw", 5, False), ("iptw", 2, False), ("wald", 8, False)],
)
def test_only_scarce_comparators_under_iptw_get_the_warning(statistic, exposed, warned):
    frame = entrants((1, *((20 * tenths, 1000 * tenths) for tenths in (exposed, 10 - exposed))))
    (look,) = seqval.monitor(plan_of([1], 10_000, model={"statistic": statistic}), frame).looks
    assert said(look, "is skewed") is warned
