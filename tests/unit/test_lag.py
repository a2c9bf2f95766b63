"""A study that waits for claims is the study whose looks are that much sooner, but for their days."""

import tomllib
from dataclasses import replace

import pytest

from seqval import Plan, monitor
from seqval.methods import registry
from seqval.simulation import plans
from seqval.simulation.runner import Runner

LAG = 45
CHRONIC = {"follow_up": "follow_up"}
STUDIES = [
    *((method, {}) for method in ("gs-gee", "gs-iptw", "gs-ld", "cssp", "gs-lrt", "scri")),
    *((method, CHRONIC) for method in ("gs-gee", "gs-ld", "cssp")),
]


def example(method, columns, lag, earlier_looks=()):
    given = registry.get(method).example()
    settings = tomllib.loads(given.plan)
    settings["columns"] |= columns
    settings["looks"] |= {
        "days": [*earlier_looks, *(day + lag for day in settings["looks"]["days"])],
        "lag": lag,
    }
    if method in ("gs-gee", "gs-iptw"):
        settings["boundary"]["permutations"] = 199
    return Plan.from_dict(settings), list(given.data.values())


@pytest.mark.parametrize(("method", "columns"), STUDIES)
def test_a_lag_moves_nothing_but_the_days(method, columns):
    sooner, waiting = (monitor(*example(method, columns, lag)).looks for lag in (0, LAG))
    assert [replace(look, day=look.day + LAG).to_dict() for look in sooner] == [
        look.to_dict() for look in waiting
    ]


@pytest.mark.parametrize(("method", "columns"), STUDIES)
def test_a_look_before_any_claim_is_due_makes_no_test(method, columns):
    first, second = monitor(*example(method, columns, LAG, earlier_looks=[10]), through=2).looks
    sooner = monitor(*example(method, columns, 0), through=1).looks[0]
    assert (first.boundary, first.alpha_spent) == (None, 0)
    counts = ["n_exposed", "information"]
    if method != "gs-lrt":  # whose random matches depend on the look's number
        counts += ["events_exposed", "events_comparator", "time_exposed", "estimate"]
    assert [getattr(second, name) for name in counts] == pytest.approx(
        [getattr(sooner, name) for name in counts]
    )


@pytest.mark.parametrize(("method", "columns"), [("cssp", CHRONIC), ("gs-gee", {}), ("scri", {})])
def test_simulated_studies_end_later_by_the_lag(method, columns):
    def simulated(lag):
        plan, data = example(method, columns, lag)
        with Runner() as runner:
            return runner.run(plans.assume(plan, pilot=data).study(plan, 2), 4, seed=1, settings={})[:, :4]

    assert (simulated(LAG) - simulated(0) == [0, 0, LAG, 0]).all()
