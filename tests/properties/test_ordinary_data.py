"""Format 2's defaults hold alpha where risk is not linear or not steady, and format 1's do not."""

import numpy as np
import pytest
from hypothesis import strategies as st

from benchmarks.null_scenarios import binary
from seqval.simulation.cohort_study import CohortStudy
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.population import Population
from tests.cohorts import plan_for
from tests.properties.running import DEPTH, AlphaExceeded, for_all, raise_alpha, require_signals

#: A large alpha shows a given relative excess with the fewest replicates.
_ALPHA = 0.2
_DESIGNS, _REPLICATES = (3, 50) if DEPTH == 1 else (12, 250)
_AGE = {"name": "age", "low": 20, "high": 90, "per": 20}


def _both(key, ratios):
    return st.sampled_from(ratios).map(lambda ratio: {f"exposure_{key}": ratio, f"outcome_{key}": ratio})


_FOLLOW_UP = st.sampled_from([(0.4, 0.3), (0.5, 0.2), (2.5, 4)]).map(
    lambda pair: {"scale": 100, "hazard_shape": pair[0], "exposed_ratio": pair[1]}
)
_PAIR = _both("ratio", [8, 12, 0.1]).map(lambda ratios: [{"between": ["z1", "z2"], **ratios}])

#: Each kind as the part of a population that makes it, and the methods that take it.
KINDS = {
    "time on the drug": (
        st.fixed_dictionaries({"follow_up": _FOLLOW_UP, "uptake": st.sampled_from([1, 10])}),
        ["cssp", "gs-gee", "gs-ld"],
    ),
    "curve": (
        _both("curve", [1.8, 2.5, 0.4]).map(lambda curves: {"continuous": [_AGE | curves]}),
        ["gs-ld", "gs-gee", "gs-iptw", "cssp"],
    ),
    "season": (
        st.builds(
            lambda day, ratios: {"season": {"peak_day": day, **ratios}},
            st.integers(1, 365),
            _both("ratio", [6, 12]),
        ),
        ["gs-gee", "gs-iptw", "gs-ld", "cssp", "gs-lrt"],
    ),
    "trend": (
        st.fixed_dictionaries(
            {"uptake": st.sampled_from([20, 100]), "outcome_trend": st.sampled_from([3, 6])}
        ),
        ["gs-ld", "gs-gee", "gs-iptw", "cssp", "gs-lrt"],
    ),
    "interaction": (
        st.fixed_dictionaries(
            {"interactions": _PAIR, "confounders": st.sampled_from([binary(n, 1, 1) for n in (2, 4, 8)])}
        ),
        ["gs-ld", "gs-gee", "gs-iptw", "cssp"],
    ),
}


def check_kind(kind, methods, **settings):
    """Each method meets the same designs. They are drawn first, since shrinking one would take minutes."""
    drawn, signals = [], 0
    for_all(KINDS[kind][0], drawn.append, 12)
    designs = [drawn[k * len(drawn) // _DESIGNS] for k in range(_DESIGNS)]
    for place, method in enumerate(methods):
        own = 0
        for number, design in enumerate(designs):
            population = Population.from_dict({"risk": 0.06, "exposed_share": 0.4, **design})
            columns = {
                "site": None,
                "confounders": [variable.name for variable in population.confounders],
                "continuous": [variable.name for variable in population.continuous],
                "follow_up": "follow_up" if population.follow_up else None,
            }
            plan = plan_for(
                method,
                alpha=_ALPHA,
                columns=columns,
                looks={"days": [365, 500], "max_n": 2_000},
                boundary={"permutations": 199} if method in ("gs-gee", "gs-iptw") else {},
                **settings,
            )
            study = CohortStudy(plan, AssumedCohort(plan, population))
            own += sum(study(np.random.default_rng([place, number, k]))[0] for k in range(_REPLICATES))
        signals += own
        require_signals(int(own), _DESIGNS * _REPLICATES, _ALPHA, f"{method} on {designs}")
    require_signals(int(signals), len(methods) * _DESIGNS * _REPLICATES, _ALPHA, f"{methods} on {designs}")


@pytest.mark.parametrize("kind", KINDS)
def test_the_defaults_hold_alpha(kind):
    check_kind(kind, KINDS[kind][1], format=2)


@pytest.mark.parametrize("kind", KINDS)
def test_the_published_models_do_not(kind):
    """So these designs can fail a method."""
    with pytest.raises(AlphaExceeded):
        check_kind(kind, KINDS[kind][1][:1], format=1)


def test_twice_the_alpha_is_caught(monkeypatch):
    raise_alpha(monkeypatch, "gs-gee", 2)
    with pytest.raises(AlphaExceeded):
        check_kind("trend", ["gs-gee"], format=2)
