"""SCRI from plan and data to a look."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from seqval import Plan, monitor
from seqval.errors import DataError, NoLookDue, PlanError
from seqval.methods import registry

COLUMNS = {"exposure": "exposure", "outcome": "event"}
WINDOWS = {"risk": [1, 21], "control": [22, 42]}
FLAT = pd.DataFrame({"age": range(400), "rate": 1.0})
SAMPLE = pd.DataFrame({"age": range(50, 250), "events": 1, "person_days": 1e5})


def plan(scri=None, columns=None, **tables):
    settings = {"columns": COLUMNS | (columns or {}), "scri": WINDOWS | (scri or {})}
    return Plan.from_dict({"method": "scri", **settings, **tables})


def cases(days, age=100, **columns):
    return pd.DataFrame({"exposure": age, "event": age + np.array(days), **columns})


def last(plan, *frames):
    return monitor(plan, list(frames)).looks[-1]


def counts(look):
    return look.events_exposed, look.events_comparator, look.details["left_out"]


def said(look, words):
    return any(words in warning for warning in look.warnings)


def test_windows_include_both_ends():
    assert counts(last(plan(), cases([0, 1, 21, 22, 42, 43]))) == (2, 2, {"outside": 2})


def test_follow_up_to_day_30_is_excluded_or_shortened():
    data = cases([0, 1, 21, 22, 42, 43], end=130)
    excluded = last(plan(columns={"end": "end"}), data)
    assert counts(excluded) == (0, 0, {"outside": 2, "after-end": 1, "incomplete": 3})
    assert said(excluded, "leaves out 4 cases")
    shortened = last(plan({"incomplete": "shorten"}, {"end": "end"}), data)
    assert counts(shortened) == (2, 1, {"outside": 2, "after-end": 1})
    assert shortened.estimate == pytest.approx((2 / 21) / (1 / 9))


def test_a_case_seen_in_one_window_says_nothing():
    look = last(plan({"incomplete": "shorten"}, {"end": "end"}), cases([5, 5, 30], end=[121, 122, None]))
    assert counts(look) == (1, 1, {"one-window": 1})


def test_a_control_window_before_exposure_must_lie_after_birth():
    data = cases([3, -20, -20, 3], age=np.array([100, 100, 28, 27]))
    look = last(plan({"risk": [1, 7], "control": [-28, -15]}), data)
    assert counts(look) == (1, 2, {"incomplete": 1})
    assert look.estimate == pytest.approx((1 / 7) / (2 / 14))


def test_five_against_none_signals_with_a_lower_limit():
    look = last(plan(), cases([3] * 5))
    assert (look.statistic, look.p_value) == pytest.approx((3.465736, 1 / 32), abs=1e-6)
    assert (look.estimate, look.ci_upper, look.signal) == (math.inf, math.inf, True)
    assert 0 < look.ci_lower < 1
    assert said(look, "Every event is in the risk window")
    json.dumps(look.to_dict(), allow_nan=False)


def test_three_cases_can_never_signal():
    small = plan(columns={"look": "look"}, looks={"max_n": 3})
    assert "can never signal" in registry.check(small)[0]
    assert registry.check(plan(columns={"look": "look"}, looks={"max_n": 5})) == ()
    look = last(plan(), cases([3] * 3))
    assert (look.boundary, look.signal, look.alpha_spent) == (math.inf, False, 0)


def test_dates_ages_counts_files_and_row_order_agree():
    rng = np.random.default_rng(1)
    data = cases(rng.integers(0, 45, 50), age=rng.integers(60, 190, 50), site=rng.choice(["a", "b"], 50))
    sample = SAMPLE.assign(events=rng.poisson(SAMPLE["age"] / 100))
    scri, site = {"analysis": "f"}, {"site": "site"}
    expected = last(plan(scri, site), data, sample)
    born = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, 50), "D")
    dated = data.assign(
        born=born, **{key: born + pd.to_timedelta(data[key], "D") for key in ("exposure", "event")}
    )
    assert last(plan(scri | {"birth": "born"}, site), dated, sample) == expected
    assert last(plan(scri, site), sample[::-1], data[30:][::-1], data[:30]) == expected
    assert (
        last(plan(scri, site | {"count": "n"}), data.value_counts().reset_index(name="n"), sample) == expected
    )
    assert [(s.site, s.events_exposed) for s in expected.sites] == [
        (name, (rows["event"] - rows["exposure"]).between(1, 21).sum()) for name, rows in data.groupby("site")
    ]


@pytest.mark.parametrize(
    ("baseline", "ages", "rates", "risk", "control"),
    [
        ({"unit": "day"}, range(100, 120), range(20), 1 + 2, 10 + 11),
        ({"unit": "week", "between": "step"}, [14, 15], [1, 5], 1 + 1, 5 + 5),
        ({"unit": "week"}, [14, 15], [1, 8], 1 + 2, 8 + 8),  # the weeks' middles are days 101 and 108
        ({"unit": "month", "between": "step"}, [2, 3, 4], [9, 2, 9], 2 + 2, 2 + 2),
    ],
)
def test_a_table_gives_the_offsets_worked_out_by_arithmetic(baseline, ages, rates, risk, control):
    scri = {"risk": [1, 2], "control": [10, 11], "analysis": "g", "baseline": baseline}
    look = last(plan(scri), cases([1, 2, 2, 10]), pd.DataFrame({"age": ages, "rate": rates}))
    assert look.estimate == pytest.approx((3 / risk) / (1 / control))
    assert look.details["expected"] == pytest.approx(4 * risk / (risk + control))


def test_the_files_decide_which_analyses_stand_beside_the_plans():
    data = cases([3, 4, 5, 30])
    for files, names in (([], "u"), ([FLAT], "uf"), ([SAMPLE], "ufr"), ([FLAT, SAMPLE], "ufgr")):
        look = last(plan(), data, *files)
        assert "".join(look.details["analyses"]) == names
        assert look.estimate == pytest.approx(3)


def test_scri_r_decides_by_its_profile_likelihood():
    for days, signal in (([3] * 30 + [30] * 10, True), ([3] * 22 + [30] * 18, False), ([30] * 9, False)):
        look = last(plan({"analysis": "r"}, alpha=0.025), cases(days), SAMPLE)
        assert look.signal == signal == (look.ci_lower > 1) == (look.p_value <= 0.025)
    assert look.p_value > 0.99


@pytest.mark.parametrize(("risk", "control"), [(3, 0), (4, 0), (5, 0), (5, 1), (14, 6), (15, 5), (1, 4)])
def test_scri_r_with_few_cases_decides_like_the_exact_test(risk, control):
    """The baseline is flat and all but certain, so the binomial test is the right answer."""
    look = last(plan({"analysis": "r"}), cases([3] * risk + [30] * control), SAMPLE.assign(events=10_000))
    exact = binomtest(risk, risk + control, alternative="greater").pvalue
    assert look.signal == (exact <= 0.05)
    assert look.p_value == pytest.approx(exact, rel=0.15)  # the plain likelihood ratio is off up to sevenfold


def test_a_small_baseline_is_warned_of():
    data, scri = cases([3, 30] * 100), {"analysis": "f"}
    assert not last(plan(scri), data, SAMPLE).warnings
    assert said(last(plan(scri), data, SAMPLE[1:]), "199 events, fewer than the 200 cases")
    assert said(last(plan(scri | {"baseline": {"table_events": 40}}), data, FLAT), "40 events, fewer than")


@pytest.mark.parametrize(
    "baseline", [SAMPLE, FLAT[:250], pd.concat([SAMPLE, SAMPLE.assign(age=SAMPLE["age"] + 200, events=0)])]
)
def test_cases_at_ages_without_baseline_data_are_warned_of_and_kept(baseline):
    look = last(plan({"analysis": "f"}), cases([3, 30, 3, 3], age=np.array([100, 100, 100, 246])), baseline)
    assert said(look, "little or no data at the ages of 1 of 4 cases")
    assert (look.events_exposed, look.details["well_covered"]["f"]["in_risk"]) == (3, 2)


def test_a_baseline_without_a_fit_stops_only_the_analysis_that_needs_it():
    data, sample = cases([3, 30]), SAMPLE.assign(events=(SAMPLE["age"] == 120) * 1)
    with pytest.raises(DataError, match="lower degree"):
        last(plan({"analysis": "f"}), data, sample)
    assert said(last(plan(), data, sample), "SCRI-f has no estimate")


def by_day(**looks):
    return plan(columns={"entry": "entry"}, looks=looks)


def test_a_case_waits_until_both_windows_have_ended():
    data = cases([3, 30, 3, 30], entry=[58, 58, 59, 150])
    first, second = monitor(by_day(days=[100, 200], max_n=40), data).looks
    assert [counts(first), counts(second)] == [(1, 1, {}), (2, 2, {})]
    assert said(second, "under-run")
    assert said(second, "assumes that the data are complete through day 200")
    assert not said(first, "assumes")


def test_a_look_without_new_cases_spends_nothing():
    data = cases([3, 30] * 10, entry=[1] * 16 + [220] * 4)
    first, empty, _ = monitor(by_day(days=[100, 200, 300], max_n=20), data).looks
    assert (empty.boundary, empty.alpha_spent) == (None, first.alpha_spent)
    assert first.alpha_spent > 0
    assert "no new case" in empty.warnings[0]


def test_looks_stop_where_the_data_or_the_maximum_size_do():
    data = cases([3, 30] * 10, entry=np.arange(20))
    assert len(monitor(by_day(days=[100, 200], max_n=40), data).looks) == 1
    (only,) = monitor(by_day(days=[100, 200], max_n=15), data).looks
    assert only.final
    assert said(only, "over-run")
    looks = monitor(by_day(sizes=[6, 12, 30]), data).looks
    assert [(look.day, look.events_exposed) for look in looks] == [(47, 3), (53, 6)]
    with pytest.raises(NoLookDue, match="due at 25 cases"):
        monitor(by_day(sizes=[25, 50]), data)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"scri": {"risk": [1, 22]}}, "overlap"),
        ({"scri": {"risk": [7, 1]}}, "must not come after"),
        ({"scri": {"risk": [-3, 7]}}, "before day 0"),
        ({"scri": {"risk": 7}}, "first and last day"),
        ({"scri": {"control": None}}, "needs both windows"),
        ({"scri": {"baseline": {"degre": 2}}}, "Did you mean degree"),
        ({"scri": {"baseline": {"by": ["site"]}}}, '"age" or "season"'),
        ({"scri": {"baseline": {"by": ["age", "site"]}}}, "needs columns.site"),
        ({"scri": {"analysis": "r"}, "looks": {"sizes": [10, 20]}}, "no sequential form"),
        ({"looks": {"days": [10, 20]}}, "needs looks.max_n"),
        ({"columns": {"outcome": None}}, "columns.outcome"),
    ],
)
def test_bad_plans(settings, words):
    with pytest.raises(PlanError, match=words):
        registry.check(plan(**settings))


SOME = cases([3, 30])
DATED = pd.DataFrame({"exposure": ["2021-03-01"], "event": ["2021-03-05"]})
BY_SITE = {"scri": {"baseline": {"by": ["age", "site"]}}, "columns": {"site": "site"}}


@pytest.mark.parametrize(
    ("settings", "frames", "words"),
    [
        ({}, [FLAT], "No file holds the cases"),
        ({}, [SOME, pd.DataFrame({"x": [1]})], "is not a file of cases"),
        ({}, [SOME[["exposure"]]], "'event'"),
        ({}, [cases([1.5])], "not a whole number"),
        ({}, [DATED.assign(event=104)], "all as ages in days, or all as dates"),
        ({}, [DATED, FLAT], "dates of birth"),
        ({"looks": {"days": [100, 200], "max_n": 9}}, [DATED], "study day 1"),
        ({"looks": {"days": [100, 200], "max_n": 9}}, [SOME], "Ages alone"),
        ({"columns": {"end": "end"}}, [SOME.assign(end=30)], "is before the exposure"),
        ({"columns": {"count": "n"}}, [SOME.assign(n=0)], "hold 0 cases"),
        ({"scri": {"analysis": "r"}}, [SOME, FLAT], "needs a further data file"),
        ({"scri": {"analysis": "g"}}, [SOME, FLAT.assign(rate=0)], "rate is 0"),
        ({}, [SOME, FLAT.drop(index=77)], "no rate for age 77"),
        ({}, [SOME, pd.concat([FLAT, FLAT])], "repeats"),
        ({}, [SOME, SAMPLE.assign(events=0)], "no events"),
        ({}, [SOME, SAMPLE.assign(person_days=0)], "is 0 in a row with events"),
        ({"scri": {"baseline": {"knots": [10]}}}, [SOME, SAMPLE], "ages run from 50 to 249"),
        ({"scri": {"baseline": {"by": ["season"]}}}, [SOME, SAMPLE.assign(month=1)], "have no dates"),
        (BY_SITE, [SOME.assign(site="b"), FLAT.assign(site="a")], "no rows for site b"),
    ],
)
def test_bad_data(settings, frames, words):
    with pytest.raises(DataError, match=words):
        monitor(plan(**settings), frames)


def test_a_file_given_twice_is_refused(tmp_path):
    paths = [tmp_path / "cases.csv", tmp_path / "cases (1).csv"]
    for path in paths:
        cases([1, 2, 3]).to_csv(path, index=False)
    with pytest.raises(DataError, match="Give each file once"):
        last(plan(), *paths)


def test_a_signal_held_back_by_the_minimum_is_explained():
    look = last(plan(boundary={"min_events": 8}), cases([1] * 6))
    assert look.p_value == pytest.approx(0.5**6) and not look.signal
    assert said(look, "min_events asks for a count of 8")


def test_the_report_names_the_boundary_that_is_used_and_not_one_that_is_ignored():
    sequential = plan(looks={"sizes": [10, 20]}, counts={"maxsprt": "flat"})
    assert "Unifying family" in dict(registry.get("scri").describe(sequential).parameters)["Boundary"]


def test_cases_numbered_after_the_last_look_are_counted_in_a_warning():
    two_looks = plan(columns={"look": "look"}, looks={"days": [10, 20], "max_n": 20})
    assert said(last(two_looks, cases([1, 30, 2, 3], look=[1, 2, 3, 3])), "also hold 2 cases")
