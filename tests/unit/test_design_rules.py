"""A protocol's own rules, judged path by path. Parity with R is the PROT checks of `seqval validate`."""

import json
import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import ndtr

from seqval import design
from seqval.boundaries import counts, normal
from seqval.boundaries.counts import CountOutcome, Null
from seqval.boundaries.shapes import spent

pytestmark = pytest.mark.filterwarnings("ignore::seqval.design.DesignWarning")

WAYS = st.sampled_from([{}, {"sides": 2}, {"tail": "lower"}])
#: Each look's size and z; None makes the count Poisson.
LOOKS = st.one_of(
    st.lists(st.tuples(st.integers(1, 12), st.sampled_from([0.3, 1, 2.5])), min_size=1, max_size=4),
    st.lists(st.tuples(st.sampled_from([0.5, 2, 5]), st.none()), min_size=1, max_size=3),
)


def build(looks, **rule):
    sizes, ratios = map(list, zip(*looks, strict=True))
    if ratios[0] is None:
        return design.poisson_maxsprt(sum(sizes), groups=sizes, **rule)
    return design.binomial_maxsprt(sum(sizes), ratios, groups=sizes, **rule)


def paths(looks, risk):
    """Every path of the cumulative count, and its probability."""
    steps = [
        stats.poisson.pmf(np.arange(int(4 * size) + 24), size * risk)
        if z is None
        else stats.binom.pmf(np.arange(size + 1), size, risk / (risk + z))
        for size, z in looks
    ]
    added = np.indices([len(step) for step in steps]).reshape(len(steps), -1)
    return added.cumsum(axis=0), np.prod([step[new] for step, new in zip(steps, added, strict=True)], axis=0)


def assert_exact(made, looks):
    for risk in (1, 0.5, 2):
        totals, chance = paths(looks, risk)
        above, below = [], []
        for total, look in zip(totals, made.looks, strict=True):
            high = total >= (math.inf if look.critical_count is None else look.critical_count)
            low = total <= (-1 if look.lower_count is None else look.lower_count)
            above.append(chance @ high)
            below.append(chance @ low)
            chance = chance * ~(high | low)
        first, sizes = np.add(above, below), [look.size for look in made.looks]
        at = made.performance(risk)
        assert (at.power, at.length) == pytest.approx(
            (first.sum(), first @ sizes + chance.sum() * made.size), abs=1e-8
        )
        if risk == 1:
            assert [look.alpha_spent for look in made.looks] == pytest.approx(first.cumsum(), abs=1e-12)
            assert [look.lower_alpha_spent or 0 for look in made.looks] == pytest.approx(
                np.cumsum(below), abs=1e-12
            )
    json.dumps(made.to_dict([2]), allow_nan=False)


@given(LOOKS, WAYS, st.lists(st.sampled_from([0, 0.001, 0.03, 0.11]), min_size=4, max_size=4))
def test_each_side_spends_as_much_as_its_list_allows(looks, way, steps):
    listed = np.cumsum([*steps[: len(looks) - 1], 0.013])
    made = build(looks, alpha=0.5, spending=listed, **way)
    assert_exact(made, looks)
    (totals, chance), used = paths(looks, 1), {1: 0.0, -1: 0.0}
    for total, look, allowed in zip(totals, made.looks, listed / way.get("sides", 1), strict=True):
        stopped = np.zeros(len(total), bool)
        for sign, count, idle in ((1, look.critical_count, "lower"), (-1, look.lower_count, "upper")):
            if made.tail == idle:
                assert count is None
            elif count is not None:
                assert (
                    used[sign] + chance @ (sign * total >= sign * count - 1) > allowed
                )  # one more would be too much
                stopped |= sign * total >= sign * count
                used[sign] += chance @ (sign * total >= sign * count)
                assert used[sign] <= allowed + 1e-12
            elif allowed:
                assert used[sign] + chance @ (sign * total == (sign * total).max()) > allowed
        chance = chance * ~stopped


@given(LOOKS, WAYS, st.sampled_from([0.011, 0.2]), st.booleans())
def test_a_count_signals_exactly_when_its_own_p_value_is_below_the_threshold(looks, way, threshold, mid_p):
    made = build(looks, p_threshold=threshold, mid_p=mid_p, **way)
    assert_exact(made, looks)
    totals, chance = paths(looks, 1)
    for total, look in zip(totals, made.looks, strict=True):
        mass = np.bincount(total, chance)
        high = np.flatnonzero(mass[::-1].cumsum()[::-1] - mid_p * mass / 2 < threshold)
        low = np.flatnonzero(mass.cumsum() - mid_p * mass / 2 < threshold)
        assert look.critical_count == (high[0] if len(high) and made.tail != "lower" else None)
        assert look.lower_count == (low[-1] if len(low) and made.tail != "upper" else None)


@given(LOOKS, WAYS, st.sampled_from([0, 0.5]))
def test_one_critical_value_is_the_least_that_holds_both_sides(looks, way, shape):
    made = build(looks, shape=shape, **way)
    assert_exact(made, looks)
    assert made.attained_alpha <= 0.05
    if not made.warnings:
        assert (
            build(looks, shape=shape, critical_value=made.critical_value - 1.001e-5, **way).attained_alpha
            > 0.05
        )
    if made.can_signal and shape:
        assert build(looks, thresholds=made.critical_value, **way).looks == made.looks


def test_one_look_is_the_exact_test_of_each_side():
    made = design.binomial_maxsprt(5000, 3, groups=[5000], sides=2, spending="pocock", lower_alpha=0.01)
    assert made.looks[0].lower_count == stats.binom.ppf(0.01, 5000, 0.25) - 1
    assert made.looks[0].critical_count == stats.binom.ppf(0.96, 5000, 0.25) + 1
    made = design.poisson_maxsprt(50_000, groups=[50_000], tail="lower", p_threshold=0.011)
    assert made.looks[0].lower_count == stats.poisson.ppf(0.011, 50_000) - 1


def test_the_look_by_look_recursion_finds_the_designs_two_sides():
    made = design.poisson_maxsprt(600, groups=[200] * 3, sides=2, spending=[0.01, 0.03, 0.05])
    steps, above, below = [counts.poisson_pmf(200.0)] * 3, [], []
    for look, target in enumerate([0.005, 0.015, 0.025], 1):
        null = counts.null_at(steps[:look], above, below)
        above.append(null.test(200 * look, null.affordable(target), target))
        below.append(null.test_below(200 * look, null.affordable_below(target), target))
    edges = [(high.critical, low.critical) for high, low in zip(above, below, strict=True)]
    assert edges == [(look.critical_count, look.lower_count) for look in made.looks]
    assert below[-1].alpha_spent == pytest.approx(made.looks[-1].lower_alpha_spent)
    assert np.sum(counts.crossings([counts.poisson_pmf(180.0)] * 3, edges)) == pytest.approx(made.power(0.9))


def test_a_lower_test_has_its_own_p_value_and_a_revision_cannot_use_up_its_alpha():
    null = Null.start().add(counts.binomial_pmf(10, 0.5))
    assert null.test_below(1, 1) == pytest.approx(CountOutcome(1, 11 / 1024, 11 / 1024, True))
    assert null.test_below(2, 1) == pytest.approx(CountOutcome(1, 11 / 1024, 56 / 1024, False))
    revised = null.stop_below(2, recorded=11 / 1024)  # the data now give that boundary 56/1024
    assert (revised.spent, revised.spent_below, revised.mass.sum()) == pytest.approx(
        (0, 11 / 1024, 1013 / 1024)
    )


def three_looks(information, upper, lower, drift):
    """The chance of no signal. Given the middle statistic the other two are independent: one integral."""
    first, middle, last = information

    def quiet(z):
        centres = (
            z * math.sqrt(first / middle),
            (z * math.sqrt(middle) + drift * (last - middle)) / math.sqrt(last),
        )
        spreads = math.sqrt(1 - first / middle), math.sqrt(1 - middle / last)
        inside = [
            np.diff(ndtr((np.array([lower[k], upper[k]]) - centre) / spread))[0]
            for k, centre, spread in zip((0, 2), centres, spreads, strict=True)
        ]
        return (
            inside[0]
            * inside[1]
            * math.exp(-((z - drift * math.sqrt(middle)) ** 2) / 2)
            / math.sqrt(2 * math.pi)
        )

    return integrate.quad(quiet, max(lower[1], -15), min(upper[1], 15), epsabs=1e-12, limit=200)[0]


@given(
    st.sampled_from([[0.3, 0.6, 1], [0.01, 0.02, 1], [0.5, 0.999, 1.2]]),
    st.sampled_from([0.001, 0.05, 0.5]),
    st.sampled_from(["pocock", "obrien-fleming"]),
    st.sampled_from([None, [0, 0, 0.2], [0.1, 0.1, 0.7]]),
    st.sampled_from([-4, -1, 2.5]),
)
def test_a_two_sided_normal_design_spends_each_sides_alpha(information, alpha, spending, shares, drift):
    below = shares and [alpha * share for share in shares]
    made = design.lan_demets(information, alpha, spending, sides=2, lower_spending=below)
    edges = made.boundaries, made.lower_boundaries
    assert 1 - three_looks(information, *edges, 0) == pytest.approx(alpha, rel=1e-6)
    assert 1 - three_looks(information, *edges, drift) == pytest.approx(made.at_drift(drift).power, abs=1e-8)
    allowed = below or spent(information, alpha / 2, spending)
    assert [look.lower_alpha_spent for look in made.looks] == pytest.approx(allowed, rel=1e-6, abs=1e-15)
    tests = list(zip(information, *edges, strict=True))
    by_side = [
        normal.path_through(tests[:k]).crossing(information[k], edges[side][k], drift, below=bool(side))
        for k, side in product(range(3), range(2))
    ]
    assert sum(by_side) == pytest.approx(made.at_drift(drift).power, abs=1e-8)


def test_a_lower_tailed_normal_design_mirrors_the_upper():
    upper, lower = (design.lan_demets([0.2, 0.5, 1], events=80, tail=tail) for tail in ("upper", "lower"))
    assert lower.lower_boundaries == pytest.approx([-edge for edge in upper.boundaries])
    assert (lower.power(0.5), lower.drift_for(0.9)) == pytest.approx((upper.power(2), -upper.drift_for(0.9)))


STUDIES = 100_000


def assert_near(signalled, exact):
    assert abs(signalled.mean() - exact) < 4 * math.sqrt(exact * (1 - exact) / STUDIES)


@pytest.mark.parametrize("inference", ["liberal", "exact", "conservative"])
def test_conditional_spending_holds_in_simulated_studies(inference):
    rng, listed = np.random.default_rng(2019), [0.01, 0.02, 0.05]
    share = {"liberal": 0, "exact": rng.random(STUDIES), "conservative": 1}[inference]
    rate = rng.gamma(6, size=STUDIES) + share * rng.exponential(size=STUDIES)
    made = design.conditional_maxsprt(6, events=30, groups=[10] * 3, spending=listed, inference=inference)
    assert [look.alpha_spent for look in made.looks] == pytest.approx(listed, rel=1e-9)
    times = rng.gamma(10, size=(3, STUDIES)).cumsum(axis=0) / rate
    ratios = np.array([[look.person_time_ratio] for look in made.looks])
    for risk in (1, 3):
        assert_near((times / risk <= ratios).any(axis=0), made.power(risk))
    made = design.conditional_maxsprt(
        6, person_time=30, groups=[10] * 3, spending=listed, inference=inference
    )
    totals = rng.poisson(10 * rate, (3, STUDIES)).cumsum(axis=0)
    assert 0.045 < made.attained_alpha <= 0.05
    assert_near((totals >= [[look.critical_count] for look in made.looks]).any(axis=0), made.attained_alpha)


def test_a_conditional_look_with_nothing_to_spend_makes_no_test():
    made = design.conditional_maxsprt(20, events=60, groups=[1, 29, 30], spending="obrien-fleming")
    assert made.looks[0].boundary is None
    assert [look.alpha_spent for look in made.looks[1:]] == pytest.approx(
        spent([0.5, 1], 0.05, "obrien-fleming")
    )


@given(
    st.sampled_from([0.01, 0.7, 6, 40]),
    st.sampled_from([0.001, 0.05, 0.5]),
    st.sampled_from([None, 0.05, 0.5, 1, 2, 3]),
    st.integers(1, 5),
    st.sampled_from([0, 0.3, 1]),
)
def test_continuous_poisson_spending_never_runs_ahead_of_its_function(size, alpha, rho, least, delay):
    name = "power" if rho else "pocock"
    made = design.poisson_maxsprt(size, alpha, least, delay * size, spending=name, rho=rho)
    closes = made._rule.closes
    for time in (*np.linspace(0.01, 1, 7) * size, *closes[:3]):
        assert made.alpha_spent(time) <= spent(time / size, alpha, name, rho) * (1 + 1e-9) + 1e-17
    if len(closes) > 1:
        assert made.alpha_spent(closes[-2]) == pytest.approx(
            spent(closes[-2] / size, alpha, name, rho), rel=1e-6
        )


def test_continuous_poisson_spending_has_the_simulated_power_and_time():
    """Sequential has the same boundaries, but a power of 0.762 and a time to signal of 4.53."""
    made = design.poisson_maxsprt(10, spending="pocock")
    watch, at = made._rule, made.performance(2)
    arrivals = (
        np.random.default_rng(2021)
        .exponential(0.5, (watch.counts[-1], STUDIES))
        .cumsum(axis=0)[watch.counts - 1]
    )
    times = np.where(arrivals <= watch.closes[:, None], arrivals, np.inf).min(axis=0)
    assert_near(times <= 10, at.power)
    assert abs(times[times <= 10].mean() - at.time_to_signal) < 4 * stats.sem(times[times <= 10])


@pytest.mark.parametrize(("z", "risk"), [(1, 6), (3, 5)])
def test_no_plain_test_signals_sooner_than_the_optimum(z, risk):
    """Every set of critical counts at three looks, against the optimum at that test's own power."""
    null, raised = ([counts.binomial_pmf(5, r / (r + z))] * 3 for r in (1, risk))
    tests = []
    for critical in product(range(2, 7), range(3, 12), range(4, 17)):
        if counts.crossing(null, critical).sum() <= 0.05:
            first = counts.crossing(raised, critical)
            tests.append((first.sum(), first @ [5, 10, 15]))
    for power, time in [test for test in sorted(tests) if test[0] > 0.1][::-25]:
        best = design.optimal_binomial(15, risk, power, z=z, groups=[5] * 3)
        assert best.optimum.time_to_signal <= time / power + 1e-6
        assert best.attained_alpha <= 0.05


def test_a_misspelt_argument_is_not_ignored():
    with pytest.raises(TypeError, match="side"):
        design.binomial_maxsprt(20, side=2)
