"""The work that a simulation saves changes no ending. The expected endings come from `decide`, look by look."""

import pytest

from seqval.methods import registry
from seqval.plan import Plan
from seqval.simulation.cohort_study import ending, looks_needed, reseeded
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.permuted_looks import permuted_looks, signals, whole_study
from seqval.simulation.population import Population
from seqval.simulation.runner import stream
from tests.cohorts import decided

SEX = {"name": "sex", "shares": [0.5, 0.5], "exposure_ratios": [1, 3], "outcome_ratios": [1, 2]}
AGE = {"name": "age", "low": 35, "high": 65, "per": 10, "exposure_ratio": 2, "outcome_ratio": 2}
LATE_SITE = [{"name": "a", "share": 0.6}, {"name": "b", "share": 0.4, "first_day": 250}]

CASES = {
    "marginal": ("gs-gee", {}, {}, {"null": "marginal"}),
    "chronic": ("gs-gee", {"follow_up": "days"}, {"follow_up": {"shape": 2, "scale": 200}}, {}),
    "binned": ("gs-gee", {"continuous": ["age"]}, {"continuous": [AGE]}, {"shape": "obrien-fleming"}),
    "late site": ("gs-iptw", {"site": "site"}, {"sites": LATE_SITE}, {}),
    "spending": ("gs-iptw", {}, {}, {"spending": "pocock", "min_events": 8}),
}


def study(name, columns, population, boundary):
    plan = Plan.from_dict(
        {
            "method": name,
            "alpha": 0.15,
            "columns": {"entry": "day", "exposure": "x", "outcome": "y", "confounders": ["sex"], **columns},
            "looks": {"days": [100, 200, 300, 400, 500, 600], "max_n": 400},
            "boundary": boundary,
        }
    )
    cohort = AssumedCohort(
        plan, Population.from_dict({"risk": 0.08, "confounders": [SEX], **population}), 1.4
    )
    return plan, cohort


@pytest.mark.parametrize("case", CASES)
def test_shortcuts_give_the_looks_of_the_method_itself(case):
    name, columns, population, boundary = CASES[case]
    plan, cohort = study(name, columns, population, {"permutations": 39, **boundary})
    method, ends, cut_short = registry.get(name), set(), 0
    for number in range(30):
        rng = stream(3, number)
        cells, own = cohort.draw(rng), reseeded(plan, rng)
        expected = decided(method, own, cells)
        end = expected[-1].signal, expected[-1].look
        assert ending(own, cells)[:2] == ending(own, cells, screen=False)[:2] == end
        reused = permuted_looks(method, own, cells, len(expected))
        assert [look.boundary for look in reused] == pytest.approx([look.boundary for look in expected])
        assert signals(method, own, cells, 6) == end[0]
        whole = whole_study(method, own, cells, len(expected))
        screened = list(permuted_looks(method, own, cells, len(expected), whole))
        assert [look.alpha_spent for look in screened] == [
            look.alpha_spent for look in expected[: len(screened)]
        ]
        cut_short += len(screened) < len(expected)
        ends.add(end)
    assert len(ends) > 2
    assert cut_short


SCREENED = {
    "one-time": ({}, {}, {}),
    "chronic": ({"follow_up": "days"}, {"follow_up": {"shape": 2, "scale": 200}}, {}),
    "late site": ({"site": "site"}, {"sites": LATE_SITE}, {"spending": "obrien-fleming"}),
    "all spent at once": ({}, {}, {"spending": "power", "rho": 0.01, "min_events": 1}),
}


@pytest.mark.parametrize("name", ["cssp", "gs-ld"])
@pytest.mark.parametrize("case", SCREENED)
def test_the_screen_rules_out_no_look_that_signals(name, case):
    plan, cohort = study(name, *SCREENED[case])
    signalled = ruled_out = 0
    for number in range(40):
        cells = cohort.draw(stream(3, number))
        last = decided(registry.get(name), plan, cells)[-1]
        assert ending(plan, cells)[:2] == (last.signal, last.look)
        signalled += last.signal
        ruled_out += looks_needed(registry.get(name), plan, cells, 6) == 0
    assert signalled and ruled_out
