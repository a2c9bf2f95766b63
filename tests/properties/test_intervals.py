"""Sequential limits cover the truth, and agree with the decision, on seeded designs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import intervals as benchmark
from seqval import Plan, monitor
from seqval.validation.checks import _interval_outcomes as outcomes
from seqval.validation.checks._counts import BOUNDARIES, plan_of


@pytest.mark.parametrize("seed", range(6))
def test_exact_limits_cover_and_agree_over_every_outcome(seed):
    rng = np.random.default_rng(seed)
    groups = [
        [(int(rng.integers(1, 5)), float(z)) for z in rng.choice([0.5, 1, 2, 4], 2, replace=False)]
        for _ in range(4)
    ]
    alpha, null = float(rng.choice([0.025, 0.05, 0.1])), float(rng.choice([1, 1.25]))
    size = sum(n for look in groups for n, _ in look) - 1  # an over-run
    plan = plan_of("binomial", size, alpha, boundary=BOUNDARIES[seed], counts={"null_ratio": null})
    every = list(outcomes.on_cases(plan, groups, lambda rows: rows).outcomes())
    assert outcomes.misses(every).max() <= alpha + 1e-5
    for look, _ in every:
        assert (look.sequential_lower > null) == (look.signal or look.p_value < alpha)
        assert look.sequential_lower <= look.sequential_estimate <= look.sequential_upper
        assert abs(look.sequential_lower - null) > 1e-6, "The limit had to be moved to agree."


def test_conditional_limits_cover_when_the_study_ends_at_a_count():
    assert outcomes.misses(list(outcomes.conditional_outcomes(3, [0.3, 0.5], 5))).max() <= 0.05


def test_a_limit_that_is_too_high_would_be_noticed():
    every = list(outcomes.designs()["binomial"].outcomes())
    plain = [(replace(look, sequential_lower=look.estimate * 0.6), chances) for look, chances in every]
    assert outcomes.misses(plain).max() > 0.06


@pytest.mark.parametrize("plan_format", [1, 2])
@pytest.mark.parametrize("method", ["gs-gee", "gs-iptw", "gs-ld"])
def test_approximate_limits_agree_with_the_decision(method, plan_format):
    """The counts sweep across the boundary, where the test and the plain interval can differ."""
    columns = {name: name for name in ("entry", "exposure", "outcome", "count")}
    settings = {
        "format": plan_format,
        "method": method,
        "columns": columns,
        "looks": {"days": [7, 14], "max_n": 2000},
    }
    plan = Plan.from_dict(settings | ({} if method == "gs-ld" else {"boundary": {"permutations": 199}}))
    signals = set()
    for exposed in range(2, 14):
        cells = [(7, 1, 4), (7, 0, 3), (14, 1, exposed), (14, 0, 1)]
        rows = [(day, arm, event, n if event else 500 - n) for day, arm, n in cells for event in (0, 1)]
        look = monitor(plan, pd.DataFrame(rows, columns=list(columns))).looks[-1]
        assert (look.sequential_lower > (0 if method == "gs-iptw" else 1)) == look.signal
        assert look.sequential_lower <= look.sequential_estimate <= look.sequential_upper
        signals.add(look.signal)
    assert signals == {True, False}


def test_approximate_limits_cover():
    """This catches a coverage of 0.8 nine times in ten. benchmarks/intervals.py measures it closely."""
    design = replace(benchmark.DESIGNS[2], relative_risk=1.5)
    found = pd.DataFrame(
        benchmark.studies(design, "gs-ld", 1, 200), columns=benchmark.MEASURES, dtype=float
    ).mean()
    assert found["lacking"] == found["disagrees"] == 0
    assert 1 - found["lower_misses"] - found["upper_misses"] >= 0.9 - 2.5 * np.sqrt(0.09 / 200)
