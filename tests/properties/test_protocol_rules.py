"""The exact error of a protocol's own rules. seqval decides every outcome, and SciPy gives its probability."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import seqval
from seqval import design
from seqval.data.cohort import gather
from seqval.methods import monitoring, registry
from seqval.methods.base import Inputs
from seqval.methods.counting.periods import Periods
from seqval.sequential.normal_interval import normal_interval
from seqval.sequential.normal_test import normal_test
from seqval.sequential.permutation_test import Draws, permutation_test
from seqval.sequential.schedule import Schedule
from seqval.simulation.cohort_study import ending
from seqval.validation.checks._counts import plan_of

RULES = [
    {"spending": [0.0, 0.04, 0.1]},
    {"spending": [0.03, 0.03, 0.06]},
    {"p_threshold": 0.06},
    {"p_threshold": 0.06, "mid_p": True, "sides": 2},
    {"thresholds": [None, 2.0, 1.0], "sides": 2},
    {"spending": "obrien-fleming", "sides": 2},
    {"spending": "pocock", "sides": 2, "lower_alpha": 0.03},
]
ALPHA = 0.1


def endings(decide, steps, path=(), history=()):
    """Every way in which a study ends, as the count that each look adds and its looks."""
    for added in steps[len(path)]:
        looks = [*history, decide((*path, added), list(history))]
        if looks[-1].signal or looks[-1].final or len(looks) == len(steps):
            yield (*path, added), looks
        else:
            yield from endings(decide, steps, (*path, added), looks)


def binomial_study(rule, seed):
    rng = np.random.default_rng(seed)
    groups, z = rng.integers(4, 8, 3), rng.choice([0.7, 1.0, 1.5], 3)
    registry.check(plan := plan_of("binomial", int(groups.sum()), ALPHA, boundary=rule))

    def rows(path):
        k = len(path)
        return {"period": np.arange(1, k + 1), "cases": path, "controls": groups[:k] - path, "ratio": z[:k]}

    def chance(path, ratio=1.0):
        return stats.binom.pmf(path, groups[: len(path)], ratio / (ratio + z[: len(path)])).prod()

    def decide(path, history):
        return registry.get("binomial").decide(plan, Periods.of(**rows(path)), history)

    return plan, groups, z, rows, chance, list(endings(decide, [range(n + 1) for n in groups]))


@pytest.mark.parametrize(("seed", "rule"), list(enumerate(RULES)))
def test_the_alpha_recorded_is_the_exact_error_and_the_designs(seed, rule):
    _, groups, z, _, chance, found = binomial_study(rule, seed)
    whole = next(looks for _, looks in found if len(looks) == 3)
    planned = design.binomial_maxsprt(int(groups.sum()), z.tolist(), ALPHA, groups=groups.tolist(), **rule)
    for look, due in zip(whole, planned.looks, strict=True):
        stopped = [(chance(path), looks[-1]) for path, looks in found if len(looks) <= look.look]
        assert math.fsum(p for p, last in stopped if last.signal) == pytest.approx(
            look.alpha_spent, abs=1e-12
        )
        below = math.fsum(p for p, last in stopped if last.signals_lower)
        assert below == pytest.approx(look.lower_alpha_spent or 0, abs=1e-12)
        counts = look.details["critical_count"], look.details.get("lower_count")
        assert counts == (due.critical_count, due.lower_count)
    assert whole[-1].alpha_spent > 0
    assert "spending" not in rule or whole[-1].alpha_spent <= ALPHA
    for last in (looks[-1] for _, looks in found):
        lower = -math.inf if last.lower_boundary is None else last.lower_boundary
        assert last.signal == (last.statistic >= last.boundary or last.statistic <= lower)


@pytest.mark.parametrize("rule", [RULES[3], RULES[6]])
def test_each_sequential_limit_holds_its_level(rule):
    plan, _, _, rows, chance, found = binomial_study(rule, 11)
    known = {}  # The limits depend on the last look and its count alone.
    for path, looks in found:
        if (len(path), sum(path)) not in known:
            inputs = Inputs({"periods": pd.DataFrame(rows(path)).assign(stratum="")})
            known[len(path), sum(path)] = registry.get("binomial").analyse(plan, inputs, looks[:-1])
    below = rule.get("lower_alpha", ALPHA / 2)
    ended = [known[len(path), sum(path)] for path, _ in found]
    lower, upper = np.array([(look.sequential_lower, look.sequential_upper) for look in ended]).T
    for ratio in (0.2, 0.5, 1, 1.7, 4):
        chances = np.array([chance(path, ratio) for path, _ in found])
        assert chances @ (lower > ratio) <= ALPHA - below
        assert chances @ (upper < ratio) <= below
    if "spending" in rule:
        assert [look.signal_side == "upper" for look in ended] == (lower > 1).tolist()
        assert [look.signals_lower for look in ended] == (upper < 1).tolist()


@pytest.mark.parametrize(
    ("unit", "rule"),
    list(product(["person-time", "events"], [{"spending": "pocock"}, {"spending": [0.02, 0.05, 0.1]}])),
)
def test_conditional_poisson_spending_holds_alpha(unit, rule):
    past, times = 6, np.array([0, 2, 4, 6.0]) / 12
    plan = plan_of(
        "conditional-poisson",
        6 if unit == "person-time" else 9,
        ALPHA,
        boundary=rule,
        counts={"size_unit": unit},
    )
    registry.check(plan)

    def decide(path, history):
        k = len(path)
        rows = Periods.of(
            period=range(1, k + 1),
            events=path,
            person_time=[2] * k,
            historical_events=past,
            historical_time=12,
        )
        return registry.get(plan.method).decide(plan, rows, history)

    def chance(path):
        before, k = np.cumsum(path) - path, len(path)
        return stats.nbinom.pmf(path, past + 1 + before, (1 + times[:k]) / (1 + times[1 : k + 1])).prod()

    found = list(endings(decide, [range(10)] * 3))
    error = 1 - math.fsum(chance(path) for path, looks in found if not looks[-1].signal)
    recorded = max(looks[-1].alpha_spent for _, looks in found)
    assert 0.02 < error <= recorded + 1e-12 <= ALPHA + 1e-12
    assert unit == "events" or error == pytest.approx(recorded, abs=1e-12)


@pytest.mark.parametrize("rule", [RULES[0], RULES[2], RULES[4], RULES[5], RULES[6]])
def test_a_normal_statistic_errs_as_recorded_on_each_side(rule):
    plan = seqval.Plan.from_dict(
        {"method": "gs-ld", "alpha": ALPHA, "looks": {"days": [1, 2, 3], "max_n": 100}, "boundary": rule}
    )
    sizes, looks = np.array([20, 55, 100]), []
    for size in sizes.tolist():
        position = Schedule(plan, 3).position(size, looks)
        counts = seqval.results.ArmComparison(n_exposed=size)
        looks.append(normal_test(plan, position, 0.0, looks).result(position, counts=counts))
    upper = [look.boundary for look in looks]
    lower = [-math.inf if look.lower_boundary is None else look.lower_boundary for look in looks]
    correlation = np.sqrt(np.minimum.outer(sizes, sizes) / np.maximum.outer(sizes, sizes))
    inside = stats.multivariate_normal(cov=correlation, seed=1).cdf(upper, lower_limit=lower)
    assert 1 - inside == pytest.approx(looks[-1].alpha_spent, abs=1e-4)  # SciPy integrates to 1e-5 or so


def test_two_sided_normal_limits_mirror_each_other():
    stages = [(0.3, 2.9, -2.2), (0.6, math.inf, -2.0)]
    mirrored = [(time, -lower, -upper) for time, upper, lower in stages]
    for z in (-7.0, -2.4, 0.3, 3.0):
        estimate, lower, upper = normal_interval(z, 1.0, stages, tail=(0.04, 0.01))
        assert normal_interval(-z, 1.0, mirrored, tail=(0.01, 0.04)) == pytest.approx(
            (-estimate, -upper, -lower)
        )


def test_simulation_carries_out_a_rule_that_its_shortcut_would_ignore():
    for method, rule, a, b in (("cssp", {"sides": 2}, 2, 15), ("gs-ld", {"p_threshold": 0.25}, 14, 10)):
        columns = {name: name for name in ("entry", "exposure", "outcome", "count")}
        plan = seqval.Plan.from_dict(
            {"method": method, "columns": columns, "looks": {"days": [1, 2], "max_n": 400}, "boundary": rule}
        )
        rows = [(1, 1, 1, a), (1, 1, 0, 100 - a), (1, 0, 1, b), (1, 0, 0, 100 - b)]
        cells = gather(plan, monitoring.load(plan, pd.DataFrame(rows, columns=list(columns)))).cells
        assert ending(plan, cells, screen=True)[:2] == (1.0, 1)


def test_a_threshold_among_draws_reports_the_error_of_its_statistic():
    plan = seqval.Plan.from_dict(
        {"method": "gs-iptw", "looks": {"days": [1, 2, 3]}, "boundary": {"p_threshold": 0.05}}
    )
    sizes, draws = np.arange(1, 4), 200_000
    null = np.random.default_rng(3).normal(size=(draws, 3)).cumsum(axis=1) / np.sqrt(sizes)
    looks = []
    for size in sizes.tolist():
        position = Schedule(plan, 3).position(size, looks)
        drawn = Draws(lambda look: 0.0, null[:, :size], np.empty(0), np.full(size, 9), 0)
        found = permutation_test(plan, position, drawn, looks, scale="z", min_events=1)
        looks.append(found.result(position, found.state))
    correlation = np.sqrt(np.minimum.outer(sizes, sizes) / np.maximum.outer(sizes, sizes))
    error = 1 - stats.multivariate_normal(cov=correlation, seed=1).cdf([stats.norm.isf(0.05)] * 3)
    assert looks[-1].alpha_spent == pytest.approx(error, abs=4 * math.sqrt(error / draws))
