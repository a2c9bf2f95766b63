"""Looks after an amendment, in the cases that the validation's amended studies leave out."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from seqval import Plan
from seqval.methods import monitoring, registry
from seqval.methods.cohort.permuted import growth
from seqval.sequential.amending import AMENDABLE
from seqval.study.stacking import stacked
from seqval.validation.checks import _cases
from seqval.validation.checks._amended_studies import AmendedStudy, columns
from tests.cohorts import cells_for, plan_for, two_arms

LONGER = {"days": [180, 360, 500, 900, 1000], "max_n": 3000}


def looks_of(settings, data, amendments):
    return list(AmendedStudy(settings, [data], amendments).looks())[-1].result.looks


def test_each_amendable_key_is_a_setting_of_the_plan():
    assert Plan(method="poisson").statistical_settings().keys() >= AMENDABLE


@pytest.mark.parametrize(
    ("method", "changes"),
    [
        (
            "gs-gee",
            {
                "columns": {"follow_up": "follow_up"},
                "model": {"adjust_for_look": True},
                "boundary": {"min_events": 1},
            },
        ),
        ("gs-gee", {"boundary": {"null": "marginal"}}),
        ("gs-iptw", {"columns": {"continuous": ["bmi"]}}),
    ],
)
def test_the_draws_of_the_looks_so_far_do_not_depend_on_those_to_come(method, changes):
    """Otherwise an amendment would bring back draws that earlier looks removed."""
    found = []
    for looks in ({"max_n": 600}, LONGER | {"max_n": 900}):
        plan = plan_for(method, looks=looks, **changes)
        cells = cells_for(plan, _cases.small()).at(plan.looks.cutoffs[:2])
        found.append(registry.get(method).draws(plan, cells, 2, growth(plan, 2, int(cells.n.sum()))).null)
    assert found[0].shape != found[1].shape
    assert found[0][:, :2].std(axis=0).all()
    np.testing.assert_allclose(found[0][:, :2], found[1][:, :2], atol=1e-7)


@pytest.mark.parametrize(
    ("method", "changes"),
    [
        ("gs-iptw", {}),
        ("gs-iptw", {"format": 2}),
        ("gs-ld", {"format": 2, "model": {"propensity": "by-site"}}),
    ],
)
def test_the_sites_parts_give_the_look_of_the_pooled_data(method, changes):
    people, analysis = _cases.small(), registry.get(method)
    old, new = (
        plan_for(method, looks=looks, **changes) for looks in ({"max_n": 600}, LONGER | {"max_n": 700})
    )
    history = monitoring.monitor(old, people, through=2).looks

    def prepared(frame):
        return analysis.prepare(new, monitoring.load(new, frame))

    pooled = analysis.analyse(new, analysis.inputs(new, prepared(people), history), history)
    total = int((people["day"] <= 500).sum())
    parts = [analysis.site_inputs(new, prepared(rows), 3, total) for _, rows in people.groupby("site")]
    combined = analysis.analyse(new, stacked(new, parts, []), history)
    assert history[-1].alpha_spent < pooled.alpha_spent < new.alpha
    assert (combined.boundary, combined.alpha_spent) == pytest.approx((pooled.boundary, pooled.alpha_spent))


def test_numbered_periods_go_on_where_looks_by_size_left_off():
    rows = pd.DataFrame({"look": [1, 2, 3, 5, 6], "events": 2, "expected": 2})
    settings = {"method": "poisson", **columns("look", "events", "expected"), "looks.max_n": 10}
    looks = looks_of(settings | {"counts.every": 6}, rows, {1: {"counts.every": None}})
    assert [(look.details["period"], look.details["size"]) for look in looks] == [
        (3, 6),
        (4, 6),
        (5, 8),
        (6, 10),
    ]


def test_a_table_of_strata_pauses_by_the_sizes_of_its_plan():
    """Its rows count more people than the plan's sizes do."""
    arms = {"subj": 500, "exp": 500, "evt": 60}
    rows = pd.DataFrame({"look": [1, 2, 3], "strata": 1})
    rows = rows.assign(**{f"{name}_{arm}": n for name, n in arms.items() for arm in ("doi", "cmp")})
    settings = {"method": "cssp", "looks.sizes": [10, 20], "looks.max_n": 20}
    first, paused, last = looks_of(settings, rows, {1: {"looks.sizes": [10, 20, 80], "looks.max_n": 80}})
    assert (paused.boundary, paused.alpha_spent) == (math.inf, first.alpha_spent)
    assert first.alpha_spent < last.alpha_spent <= 0.05


def test_alpha_too_small_for_a_number_is_not_replaced_by_that_of_the_amended_plan():
    """Look 1 spent nothing, so look 2 has the boundary of a first look."""
    people = pd.concat([two_arms((20, 100), (20, 100), day) for day in (1, 2, 3)])
    settings = columns(entry="day", exposure="exposed", outcome="event", count="n") | {
        "method": "gs-ld",
        "looks.days": [1, 2, 3],
        "looks.max_n": 1_000_000,
        "boundary.spending": "obrien-fleming",
    }
    first, second, _ = looks_of(settings, people, {1: {"looks.max_n": 800, "boundary.spending": "pocock"}})
    assert first.alpha_spent == 0
    assert second.boundary == pytest.approx(norm.isf(0.05 * math.log(1 + (math.e - 1) / 2)), abs=1e-8)


def test_a_paused_look_cannot_signal_and_the_final_look_can():
    people = pd.concat(
        [two_arms((events, 100), (20, 100), day) for day, events in enumerate((20, 90, 90), 1)]
    )
    settings = columns(entry="day", exposure="exposed", outcome="event", count="n")
    settings |= {"looks.days": [1, 2, 3], "looks.max_n": 600, "boundary.spending": "pocock"}
    for method in ("gs-ld", "gs-gee", "gs-iptw", "cssp", "gs-lrt"):
        looks = looks_of(settings | {"method": method}, people, {1: {"looks.max_n": 6000}})
        assert [look.signal for look in looks] == [False, False, True], method
        assert looks[0].alpha_spent == looks[1].alpha_spent <= looks[2].p_value <= 0.05, method
