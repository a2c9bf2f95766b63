"""The sequential estimate and limits: where a look has them, how they are stored, and data that leave the plan."""

import json
import math
import tomllib

import pandas as pd
import pytest
from scipy.stats import beta, binom, chi2

from seqval import Plan, Result, Study, monitor
from seqval.methods import registry
from seqval.methods.counting.periods import Periods
from seqval.sequential.normal_interval import normal_interval
from seqval.study import storage
from seqval.study.record import Record
from seqval.study.verification import _recompute
from seqval.validation.checks._counts import plan_of, taken
from seqval.validation.intervals import FIELDS

SPENDING = {"spending": "pocock"}
PLAN = """format = {}
method = "binomial"
columns = {{ look = "period", cases = "cases", controls = "controls" }}
looks = {{ max_n = 40 }}
boundary = {{ spending = "pocock" }}
"""


def rows(*pairs):
    return pd.DataFrame(
        [(k, *pair, 1) for k, pair in enumerate(pairs, 1)], columns=["period", "cases", "controls", "ratio"]
    )


def figures(look):
    return [getattr(look, name) for name in FIELDS]


def last(plan, *deliveries):
    *_, (_, looks) = taken((plan, deliveries))
    return looks[-1]


def study_of(folder, plan_format):
    (folder / "plan.toml").write_text(PLAN.format(plan_format))
    return Study(folder)


def odds(share):
    return share / (1 - share)


def test_only_the_look_that_ends_the_study_has_them():
    result = monitor(plan_of("binomial", 40, boundary=SPENDING), rows((6, 4), (10, 0)))
    assert figures(result.looks[0]) == [None] * 3
    estimate, lower, upper = figures(result.looks[1])
    assert 1 < lower < estimate < result.looks[1].estimate < upper
    assert result.to_frame().loc[1, list(FIELDS)].tolist() == [estimate, lower, upper]


def test_simulation_does_without_them():
    looks = registry.get("binomial").run(plan_of("binomial", 10), Periods.of(cases=[9], controls=[1]))
    assert looks[-1].signal and figures(looks[-1]) == [None] * 3


def test_the_estimate_has_half_the_chance_on_each_side():
    estimate = monitor(plan_of("binomial", 12), rows((8, 4))).looks[0].sequential_estimate
    cases = binom(12, estimate / (1 + estimate))
    assert cases.cdf(7) == pytest.approx(cases.sf(8))


@pytest.mark.parametrize(
    ("pair", "expected"),
    [((40, 0), [math.inf, odds(0.05 ** (1 / 40)), math.inf]), ((0, 40), [0, 0, 1 / odds(0.05 ** (1 / 40))])],
)
def test_infinite_and_zero_limits_survive_json(pair, expected):
    text = json.dumps(monitor(plan_of("binomial", 40), rows(pair)).to_dict(), allow_nan=False)
    assert figures(Result.from_dict(json.loads(text)).looks[0]) == pytest.approx(expected)


@pytest.mark.parametrize(("events", "expected"), [(0, 1e-6), (3, 1e-6), (0, 5e4), (200_000, 10.0)])
def test_a_count_far_from_the_null_has_garwoods_limits(events, expected):
    data = pd.DataFrame({"period": [1], "events": events, "expected": expected})
    limits = [chi2.ppf(0.05, 2 * events) if events else 0, chi2.ppf(0.95, 2 * events + 2)]
    look = monitor(plan_of("poisson", expected), data).looks[0]
    assert figures(look)[1:] == pytest.approx([limit / 2 / expected for limit in limits])


def test_no_events_give_no_interval():
    look = monitor(plan_of("binomial", 40, looks={"days": [1]}), rows((0, 0))).looks[0]
    assert look.final and figures(look) == [None] * 3


def test_looks_without_a_test_change_nothing():
    plan = plan_of("binomial", 40, boundary=SPENDING, counts={"start": 30})
    looks = monitor(plan, rows((9, 1), (0, 0), (10, 0), (10, 10))).looks
    assert [look.boundary is None for look in looks] == [True, True, True, False]
    assert figures(looks[-1])[1:] == pytest.approx(
        [odds(beta.ppf(0.05, 29, 12)), odds(beta.ppf(0.95, 30, 11))]
    )


def test_a_corrected_count_is_that_of_the_look_that_it_corrects():
    plan = plan_of("binomial", 40, boundary=SPENDING)
    corrected = last(plan, rows((12, 8)), rows((18, 2), (0, 0)))
    assert corrected.look == 2 and corrected.signal
    assert figures(corrected) == pytest.approx(figures(last(plan, rows((18, 2)))))


def test_late_events_belong_to_the_look_that_first_held_them():
    plan = plan_of("binomial", 40, boundary=SPENDING)
    late = last(plan, rows((6, 4)), rows((14, 4), (5, 1)))
    assert late.signal and figures(late) == pytest.approx(figures(last(plan, rows((6, 4), (13, 1)))))


def test_a_p_value_equal_to_alpha_puts_the_limit_above_the_null():
    look = monitor(plan_of("binomial", 5, alpha=1 / 32), rows((5, 0))).looks[0]
    assert look.signal and 1 < look.sequential_lower < 1 + 1e-8


def test_a_statistic_far_out_is_limited_by_the_earlier_look():
    # All but never would a study pass look 1 and end so high. Its chance is that of a signal there.
    expected = [(2 + z) / 0.5 for z in (0, -1.6448536, 1.6448536)]
    assert normal_interval(45, 1, [(0.25, 2.0)], tail=0.05) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("plan_format", [1, 2])
def test_a_stored_result_declares_the_format_that_its_fields_need(tmp_path, plan_format):
    study = study_of(tmp_path, plan_format)
    result = study.look(rows((6, 4), (10, 0)), through=2)
    first, second = (json.loads(record.files["result.json"]) for record in study.records())
    assert (first["format"], "sequential_lower" in first["looks"][0]) == (plan_format, plan_format == 2)
    assert (second["format"], second["looks"][-1]["sequential_lower"]) == (
        2,
        result.looks[-1].sequential_lower,
    )
    assert study.records()[-1].result == result and study.verify().passed


@pytest.mark.parametrize(("change", "verifies"), [("absent", True), (None, False), (1.5, False)])
def test_verify_passes_over_them_only_in_a_look_that_never_had_them(tmp_path, change, verifies):
    study = study_of(tmp_path, 1)
    study.look(rows((10, 0)))
    (record,) = study.records()
    stored = json.loads(record.files["result.json"])
    stored["looks"][0]["sequential_lower"] = change
    if change == "absent":
        stored["looks"] = [{k: v for k, v in stored["looks"][0].items() if k not in FIELDS}]
        stored["looks"][0]["unbounded"] = ["estimate", "ci_upper"]
    changed = Record({**record.files, "result.json": storage.encode(stored)}, record.facts)
    assert (_recompute(changed, None) == []) == verifies


def test_the_limit_of_scri_r_reaches_the_null_where_its_test_does():
    method = registry.get("scri")
    example = method.example()
    settings = tomllib.loads(example.plan)
    settings["scri"]["analysis"], settings["looks"], settings["boundary"] = (
        "r",
        {"start": settings["looks"]["start"]},
        {},
    )
    p_value = monitor(Plan.from_dict(settings), list(example.data.values())).looks[0].p_value
    look = monitor(Plan.from_dict(settings | {"alpha": p_value * 1.001}), list(example.data.values())).looks[
        0
    ]
    assert look.signal and 1 + 1e-6 < look.sequential_lower < 1.001
