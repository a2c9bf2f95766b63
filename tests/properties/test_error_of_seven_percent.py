"""At alpha 0.05, a true type I error of 0.07 is caught in each of the nine methods.

The six count methods' error is summed exactly, so it is caught every time (test_planted_fault.py). The five
methods on people are simulated, study after study, under Wald's sequential probability ratio test.
"""

import math
from itertools import islice, tee

import numpy as np
import pytest

from benchmarks.null_scenarios import binary
from seqval.methods import registry
from seqval.simulation.cohort_study import reseeded
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.population import Population
from tests.cohorts import decided, plan_for
from tests.properties.running import DEPTH, AlphaExceeded, raise_alpha

ALPHA, TOO_HIGH = 0.05, 0.07
#: The most that a right method has: three looks with 999 permutations may add 2 in 1,000.
RIGHT = 0.052
#: The log likelihood ratios, of TOO_HIGH to RIGHT, at which a simulation passes and fails; and its longest run.
PASS, FAIL, MOST_STUDIES = -3.0, 9.0, 12_000
_SIGNAL, _QUIET = math.log(TOO_HIGH / RIGHT), math.log((1 - TOO_HIGH) / (1 - RIGHT))

_SITES = [{"name": "A", "share": 0.3, "exposure_ratio": 3, "outcome_ratio": 2}, {"name": "B", "share": 0.7}]
#: People, the population, and the spending function; without one, the method's default boundary.
SCENARIOS = {
    "confounded": (20_000, {"risk": 0.02, "confounders": binary(2, 4, 5)}, None),
    "two-sites": (10_000, {"risk": 0.02, "exposed_share": 0.4, "sites": _SITES}, "obrien-fleming"),
}
ON_PEOPLE = ("gs-gee", "gs-iptw", "gs-ld", "gs-lrt", "cssp")


def null_studies(method, scenario, seed):
    """Whether each of an endless run of studies without an effect signals, by the method's own looks."""
    size, population, spending = SCENARIOS[scenario]
    plan = plan_for(
        method,
        alpha=ALPHA,
        columns={
            "site": "site" if "sites" in population else None,
            "confounders": [variable["name"] for variable in population.get("confounders", ())],
        },
        looks={"days": [100, 200, 300], "max_n": size},
        boundary={"spending": spending} | ({"permutations": 999} if method in ("gs-gee", "gs-iptw") else {}),
    )
    cohort, rng = AssumedCohort(plan, Population.from_dict(population)), np.random.default_rng(seed)
    while True:
        yield decided(registry.get(method), reseeded(plan, rng), cohort.draw(rng))[-1].signal


def evidence(signals, studies):
    return signals * _SIGNAL + (studies - signals) * _QUIET


def require_alpha(outcomes):
    """Read outcomes until they decide. A run that is still open at its end passes."""
    signals = 0
    for studies in range(1, MOST_STUDIES + 1):
        signals += next(outcomes)
        if evidence(signals, studies) >= FAIL:
            raise AlphaExceeded(f"{signals} of {studies} studies signal at alpha {ALPHA}.")
        if evidence(signals, studies) <= PASS:
            break
    print(f"{signals} of {studies} studies signal")


def chance_of_failing(error):
    """The probability that `require_alpha` fails a method with this true error, over every run of outcomes."""
    signals, failed = np.arange(MOST_STUDIES // 10), 0.0
    mass = (signals == 0) * 1.0
    for studies in range(1, MOST_STUDIES + 1):
        mass = mass * (1 - error) + np.append(0, mass[:-1]) * error
        found = evidence(signals, studies)
        failed += mass[found >= FAIL].sum()
        mass[(found >= FAIL) | (found <= PASS)] = 0
    return failed


def test_the_simulation_catches_seven_percent_and_seldom_fails_by_chance():
    assert chance_of_failing(TOO_HIGH) > 0.95
    assert chance_of_failing(RIGHT) < 1.2e-4
    assert chance_of_failing(ALPHA) < 1.2e-5


@pytest.mark.parametrize("scenario", ["confounded"] if DEPTH == 1 else SCENARIOS)
@pytest.mark.parametrize("method", ON_PEOPLE)
def test_simulated_studies_hold_alpha(method, scenario):
    require_alpha(null_studies(method, scenario, seed=1))


#: The level at which each method's error is about 0.07 in the first scenario. The last three are conservative there.
_SIMULATED_FAULTS = {"gs-gee": 0.07, "gs-iptw": 0.07, "gs-ld": 0.083, "gs-lrt": 0.084, "cssp": 0.092}


@pytest.mark.skipif(DEPTH == 1, reason="Takes some CPU-minutes; set SEQVAL_PROFILE=deep.")
@pytest.mark.parametrize("method", ON_PEOPLE)
def test_a_planted_seven_percent_fails_the_simulation(monkeypatch, method):
    raise_alpha(monkeypatch, method, _SIMULATED_FAULTS[method] / ALPHA)
    tested, counted = tee(null_studies(method, "confounded", seed=1))
    with pytest.raises(AlphaExceeded) as failure:
        require_alpha(tested)
    error = np.mean(list(islice(counted, 4_000)))
    print(f"{method}: {failure.value} Of the first 4,000, {error:.4f} do.")
    assert error == pytest.approx(TOO_HIGH, abs=0.012)  # three standard errors
