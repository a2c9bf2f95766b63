import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqval import monitor
from seqval.boundaries.counts import crossing, poisson_pmf
from seqval.design import binomial_maxsprt, conditional_maxsprt, poisson_maxsprt
from seqval.errors import DataError, NoLookDue, PlanError
from seqval.methods import registry
from seqval.methods.counting.periods import Periods
from seqval.validation.checks._counts import BOUNDARIES, plan_of, taken

BY_DAY = {"look": None, "entry": "period"}
BY_RATES = {"expected": None, "count": "people", "confounders": ["sex"]}
PAST = pd.DataFrame({"person_time": [40.0], "events": [20]})
VARIANTS = [
    *(("poisson", {"boundary": boundary}) for boundary in BOUNDARIES),
    *(("binomial", {"boundary": boundary}) for boundary in BOUNDARIES),
    ("poisson", {"counts": {"maxsprt": "flat"}, "boundary": {"min_events": 5}}),
    ("binomial", {"counts": {"maxsprt": "flat", "ratio": 2}}),
    ("binomial", {"counts": {"maxsprt": "spending", "ratio": 2}}),
    ("conditional-poisson", {}),
    ("conditional-poisson", {"counts": {"size_unit": "events", "inference": "exact"}}),
]


def periods(**columns):
    frame = pd.DataFrame(columns)
    return frame if "period" in frame else frame.assign(period=frame.index + 1)


def data_for(method, counts, amounts):
    """Data of any of the three methods, from a count of interest and an amount of everything else."""
    if method == "binomial":
        return [periods(cases=counts, controls=amounts, ratio=[1 + k % 3 for k in range(len(counts))])]
    if method == "poisson":
        return [periods(events=counts, expected=amounts)]
    return [periods(events=np.where(amounts, counts, 0), person_time=amounts), PAST]


def said(look):
    return " ".join(look.warnings)


rows = st.lists(st.tuples(st.integers(0, 7), st.integers(0, 6)), min_size=4, max_size=4)


@given(st.sampled_from(VARIANTS), st.lists(rows, min_size=1, max_size=3))
@pytest.mark.parametrize("max_n", [8, 30])
def test_whatever_the_revisions_the_boundary_decides_and_alpha_never_falls_or_passes(
    max_n, variant, deliveries
):
    method, tables = variant
    study = plan_of(method, max_n, **tables), [data_for(method, *zip(*d, strict=True)) for d in deliveries]
    *_, (_, looks) = taken(study)
    spent = [0, *(look.alpha_spent for look in looks), 0.05]
    assert spent == sorted(spent)
    for look in looks:
        json.dumps(look.to_dict(), allow_nan=False)
        assert look.signal == (look.boundary is not None and look.statistic >= look.boundary)
        assert not look.signal or look.p_value <= look.alpha_spent


@pytest.mark.parametrize(("method", "tables"), VARIANTS)
@pytest.mark.parametrize("first", [3, 5])
def test_a_small_revision_is_listed_and_leaves_the_study_able_to_signal(method, tables, first):
    before, after = data_for(method, [2, 2, 2], [4, 4, 4]), data_for(method, [2, 2, 24], [first, 4, 1])
    *_, (_, looks) = taken((plan_of(method, 24, **tables), [before, before, after]))
    assert [look.signal for look in looks] == [False, False, True]
    assert looks[2].revisions[0].endswith(f"was 4, now {first}")


@pytest.mark.parametrize("method", ["poisson", "binomial", "conditional-poisson"])
def test_looks_with_no_data_or_none_new_make_no_test_and_say_why(method):
    looks = monitor(plan_of(method, 40), data_for(method, [0, 3, 0, 1], [0, 9, 0, 5])).looks
    assert [look.boundary is None for look in looks] == [True, False, True, False]
    assert (looks[0].alpha_spent, looks[2].alpha_spent) == (0, looks[1].alpha_spent)
    assert " yet" in said(looks[0])
    assert "no new" in said(looks[2])


def test_no_events_give_a_ratio_of_zero_with_a_finite_upper_limit():
    look = monitor(plan_of("poisson", 4), periods(events=[0], expected=[4])).looks[0]
    assert (look.estimate, look.statistic, look.signal, look.final) == (0, 0, False, True)
    assert look.ci_upper == pytest.approx(-math.log(0.025) / 4)


def test_late_events_alone_can_reach_the_last_boundary_and_spend_nothing():
    before, after = periods(events=[3], expected=[2]), periods(events=[9, 0], expected=[2, 0])
    *_, (_, (first, second)) = taken((plan_of("poisson", 10), [before, after]))
    assert (second.signal, second.boundary, second.alpha_spent) == (True, first.boundary, first.alpha_spent)


def test_looks_by_size_skip_as_in_zhao_section_2_3():
    people = np.diff([0, 300, 600, 900, 1300, 2100, 2600])
    counts = {"size_unit": "people", "every": 500}
    plan = plan_of("poisson", 5000, columns={"count": "people"}, counts=counts)
    data = periods(people=people, expected=people / 1000, events=0)
    looks = monitor(plan, data).looks
    assert [look.details["period"] for look in looks] == [2, 4, 5, 6]
    assert ["no look was made at 1,500 people" in said(look) for look in looks] == [False, False, True, False]
    with pytest.raises(NoLookDue, match="waits for 500 people, and the data hold 300"):
        monitor(plan, data[:1])


@pytest.mark.parametrize(("last", "word"), [(3, "Under-run"), (8, "Over-run")])
@pytest.mark.parametrize("boundary", [BOUNDARIES[1], BOUNDARIES[4]])
def test_a_final_look_off_the_planned_size_keeps_the_first_boundary_and_uses_the_alpha_left(
    boundary, last, word
):
    plan = plan_of("poisson", 10, columns=BY_DAY, looks={"days": [1, 2]}, boundary=boundary)
    first, final = monitor(plan, periods(events=[0, 0], expected=[5, last])).looks
    assert first == monitor(plan, periods(events=[0, 0], expected=[5, 5])).looks[0]
    assert final.final
    assert word in said(final)
    counts = np.arange(first.details["critical_count"])

    def error(critical):
        later = stats.poisson.pmf(counts, 5) @ stats.poisson.sf(critical - counts - 1, last)
        return stats.poisson.sf(counts[-1], 5) + later

    assert error(final.details["critical_count"]) <= 0.05 < error(final.details["critical_count"] - 1)


def test_dates_and_an_outcome_window_decide_what_a_calendar_look_holds():
    looks = {"days": [30, 60], "start": "2024-01-01", "outcome_window": 10}
    data = periods(period=["2024-01-20", "2024-01-21", "2024-02-20"], events=[1, 2, 4], expected=[3, 3, 3])
    result = monitor(plan_of("poisson", 9, columns=BY_DAY, looks=looks), data)
    assert [(look.day, look.events_exposed) for look in result.looks] == [(30, 1), (60, 3)]


@pytest.mark.parametrize(
    ("method", "counts", "design"),
    [
        ("poisson", {"maxsprt": "flat"}, lambda: poisson_maxsprt(12)),
        ("binomial", {"maxsprt": "flat", "ratio": 3}, lambda: binomial_maxsprt(12, 3)),
        ("conditional-poisson", {}, lambda: conditional_maxsprt(20, person_time=0.3)),
    ],
)
def test_a_flat_boundary_looked_at_very_often_spends_nearly_what_its_design_does(method, counts, design):
    n = 12 if method == "binomial" else 60
    zeros, steps = [0] * n, [12 / n] * n
    data = {
        "poisson": Periods.of(events=zeros, expected=steps),
        "binomial": Periods.of(cases=zeros, controls=steps),
        "conditional-poisson": Periods.of(
            events=zeros, person_time=steps, historical_events=20, historical_time=40
        ),
    }
    last = registry.get(method).run(plan_of(method, 12, counts=counts), data[method])[-1]
    assert last.boundary == design().critical_value
    assert (0.999 if method == "binomial" else 0.5) < last.alpha_spent / design().attained_alpha < 1 + 1e-9


def test_a_flat_value_that_is_too_low_is_raised_to_hold_alpha():
    plan = plan_of("poisson", 20, counts={"maxsprt": "flat", "critical_value": 1.5})
    last = monitor(plan, periods(events=0, expected=[2] * 10)).looks[-1]
    assert last.boundary > 1.5
    assert 0.045 < last.alpha_spent <= 0.05
    assert "would have passed alpha" in said(last)


def test_a_null_ratio_moves_the_test_and_not_the_estimate():
    plan = plan_of("binomial", 30, counts={"null_ratio": 2})
    look = monitor(plan, periods(cases=[22], controls=[8], ratio=[1])).looks[0]
    assert look.estimate == 22 / 8
    assert look.p_value == pytest.approx(stats.binomtest(22, 30, 2 / 3, alternative="greater").pvalue)


def rates_study():
    data = periods(period=[1, 1, 2, 2], sex=["F", "M"] * 2, people=[100, 300, 700, 100], events=[1, 0, 2, 1])
    return data, pd.DataFrame({"sex": ["M", "F", "F"], "people": [9000, 2000, 3000], "events": [9, 6, 4]})


def test_expected_counts_come_from_stratum_rates_whatever_the_order_of_rows_and_files():
    (data, past), plan = rates_study(), plan_of("poisson", 10, columns=BY_RATES)
    result = monitor(plan, [data, past])
    assert [look.details["expected_events"] for look in result.looks] == pytest.approx([0.5, 2.0])
    assert monitor(plan, [past[::-1], data[2:][::-1], data[:2]]) == result


def test_few_historical_events_and_events_where_none_is_expected_are_warned_of():
    data, past = rates_study()
    look = monitor(
        plan_of("poisson", 10, columns=BY_RATES), [data, past.assign(events=[0, 3, 1], people=500)]
    ).looks[-1]
    assert "none is expected (sex = M)" in said(look)
    assert "4 historical events" in said(look)


def test_rates_from_five_historical_events_for_each_expected_one_inflate_the_error_as_documented():
    plan, error = plan_of("poisson", 4, columns={"count": "people"}, counts={"size_unit": "people"}), 0.0
    for past in range(20, 90):  # 50 are expected; surveillance expects 10, over four looks
        data = Periods.of(events=[0] * 4, people=[1] * 4, expected=[past / 20] * 4)
        criticals = [look.details["critical_count"] for look in registry.get("poisson").run(plan, data)]
        error += stats.poisson.pmf(past, 50) * crossing([poisson_pmf(2.5)] * 4, criticals).sum()
    assert error == pytest.approx(0.063, abs=0.0005)  # the figure in docs/poisson.md


def test_running_totals_are_warned_of():
    looks = monitor(plan_of("poisson", 500), periods(events=range(1, 8), expected=range(2, 9))).looks
    assert "running totals" in said(looks[-1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data, past: [data], "historical data are missing"),
        (lambda data, past: [past], "No data file has the column 'period'"),
        (lambda data, past: [data, past[1:]], "no historical rate.*sex = M"),
        (lambda data, past: [data.assign(events=-1), past], "'events' is below 0"),
        (lambda data, past: [data.assign(period=0), past], "'period' is below 1"),
        (lambda data, past: [data.assign(people=9e8), past], "limit of this method"),
    ],
)
def test_bad_data_are_refused(change, message):
    with pytest.raises(DataError, match=message):
        monitor(plan_of("poisson", 10, columns=BY_RATES), change(*rates_study()))


def test_a_history_without_events_is_refused():
    with pytest.raises(DataError, match="hold no event"):
        monitor(
            plan_of("conditional-poisson", 10), [periods(events=[1], person_time=[2]), PAST.assign(events=0)]
        )


@pytest.mark.parametrize(
    ("method", "tables", "message"),
    [
        ("poisson", {"columns": {"entry": "day"}}, "and not both"),
        ("poisson", {"columns": {"events": None}}, "needs columns.events"),
        ("poisson", {"looks": {"max_n": None}}, "needs looks.max_n"),
        ("poisson", {"looks": {"sizes": [5, 30]}}, "ends surveillance at 20"),
        ("poisson", {"counts": {"every": 0.001}}, "more than 1,000 looks"),
        ("poisson", {"counts": {"critical_value": 3}}, 'add maxsprt = "flat"'),
        ("poisson", {"counts": {"maxsprt": "flat", "size_unit": "people"}}, "give counts.critical_value"),
        (
            "poisson",
            {"counts": {"maxsprt": "flat"}, "boundary": {"spending": "pocock"}},
            "each set the boundary",
        ),
        ("binomial", {"counts": {"size_unit": "people"}}, 'takes "events"'),
        ("binomial", {"counts": {"maxsprt": "flat"}}, "give it as counts.ratio"),
        ("conditional-poisson", {"columns": {"confounders": ["age"]}}, "cannot adjust"),
        (
            "conditional-poisson",
            {"counts": {"size_unit": "events", "every": 5}},
            "cannot wait for observed events",
        ),
    ],
)
def test_bad_plans_are_refused(method, tables, message):
    with pytest.raises(PlanError, match=message):
        registry.check(plan_of(method, 20, **tables))


@pytest.mark.parametrize(
    ("method", "max_n", "tables", "never"),
    [
        ("binomial", 3, {"columns": {"ratio": None}}, True),
        ("binomial", 4, {"columns": {"ratio": None}, "counts": {"maxsprt": "flat"}}, True),
        ("binomial", 5, {"columns": {"ratio": None}}, False),
        ("binomial", 3, {"counts": {"ratio": 2}}, False),
        ("binomial", 30, {"boundary": {"min_events": 31}}, True),
        ("poisson", 0.1, {"boundary": {"min_events": 6}}, True),
        ("conditional-poisson", 3, {"counts": {"size_unit": "events"}, "boundary": {"min_events": 4}}, True),
    ],
)
def test_a_plan_that_can_never_signal_is_warned_of(method, max_n, tables, never):
    assert ("never signal" in " ".join(registry.check(plan_of(method, max_n, **tables)))) == never


def test_a_look_with_no_event_is_tested_when_the_size_counts_events():
    """Otherwise the first count would choose the second boundary, and the error would pass alpha."""
    plan = plan_of("conditional-poisson", 30, counts={"size_unit": "events", "critical_value": 0.5})
    past = pd.DataFrame({"person_time": [1.0], "events": [8]})
    none, one = (
        monitor(plan, [periods(events=[first, 3], person_time=[0.036, 0.4]), past]).looks for first in (0, 1)
    )
    assert len(none) == 2 and none[0].boundary is not None
    assert [look.details["critical_count"] for look in none] == [
        look.details["critical_count"] for look in one
    ]
    assert [look.alpha_spent for look in none] == pytest.approx([look.alpha_spent for look in one])


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ({"counts": {"maxsprt": "flat", "critical_value": 6}}, "leaves some alpha unspent"),
        ({"boundary": {"min_events": 12}}, "min_events asks for a count of 12"),
    ],
)
def test_a_small_final_p_value_without_a_signal_is_explained(settings, why):
    (look,) = monitor(plan_of("poisson", 4, **settings), periods(events=[10], expected=[4])).looks
    assert look.p_value == pytest.approx(stats.poisson.sf(9, 4)) and not look.signal
    assert why in look.warnings[-1]


def test_years_are_not_taken_for_the_numbers_of_looks():
    with pytest.raises(DataError, match="starts at 2019"):
        monitor(plan_of("poisson", 10), periods(period=[2019, 2020], events=[30, 40], expected=[5, 5]))


@pytest.mark.parametrize("method", ["poisson", "binomial"])
def test_the_report_does_not_claim_an_adjustment_for_confounders_that_are_only_tabulated(method):
    plan = plan_of(method, 10, columns={"confounders": ["sex"]})
    assert "sex: tabulated only" in dict(registry.get(method).describe(plan).parameters)["Confounders"]


def test_data_that_start_after_the_last_look_are_refused():
    plan = plan_of("poisson", 10, columns=BY_DAY, looks={"days": [5, 10]})
    with pytest.raises(DataError, match="No look holds any row"):
        monitor(plan, periods(period=[20, 30], events=[30, 40], expected=[5, 5]))
