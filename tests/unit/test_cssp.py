"""CSSP as a method. Its agreement with R is in validation's checks and in parity/test_cssp_reference.py."""

import json
import math
from dataclasses import replace

import pandas as pd
import pytest
from scipy.stats import binom, binomtest

from seqval import DataError, Plan, PlanError, Study, monitor
from seqval.data import cssp_strata
from seqval.methods.cssp import METHOD
from seqval.methods.monitoring import load
from seqval.report.look import look_document
from seqval.report.pdf import render
from seqval.validation.listing_cases import strata
from tests.pdf import text_of

PEOPLE = {"entry": "day", "exposure": "exposed", "outcome": "event"}
DAYS = [180, 360, 540, 720]


def plan_of(max_n=2400, *, looks=(), **settings):
    return Plan.from_dict({"method": "cssp", "looks": {"max_n": max_n, **dict(looks)}, **settings})


def table(*rows):
    """Rows of look, stratum, exposed time, comparator time, exposed events, comparator events; 100 people each."""
    frame = pd.DataFrame(rows, columns=["look", "strata", "exp_doi", "exp_cmp", "evt_doi", "evt_cmp"])
    return frame.assign(subj_doi=50, subj_cmp=50)


def said(look):
    return " ".join(look.warnings)


def test_one_stratum_at_one_look_is_the_binomial_test():
    (look,) = monitor(plan_of(100), table((1, 1, 300, 700, 9, 6))).looks
    exact = binomtest(9, 15, 0.3, alternative="greater")
    limits = binomtest(9, 15).proportion_ci()
    assert look.p_value == pytest.approx(exact.pvalue)
    assert look.boundary == binom.isf(0.05, 15, 0.3) + 1
    assert (look.signal, look.final, look.estimate) == (True, True, pytest.approx(9 / 300 / (6 / 700)))
    assert [look.ci_lower, look.ci_upper] == pytest.approx([p / (1 - p) * 7 / 3 for p in limits])


@pytest.mark.parametrize(
    "boundary", [{}, {"spending": "obrien-fleming"}, {"spending": "power", "rho": 3}], ids=str
)
def test_every_look_has_a_p_value_that_decides_it(boundary):
    frame = strata().assign(exp_cmp=lambda frame: frame["exp_cmp"] * 1.18)
    result = monitor(plan_of(boundary=boundary), frame)
    assert result.signal
    assert len(result.looks) > 1
    for look in result.looks:
        assert look.alpha_spent <= look.details["alpha_allowed"] <= 0.05
        assert (
            look.signal
            == (look.p_value <= look.details["alpha_allowed"])
            == (look.statistic >= look.boundary)
        )


def test_order_labels_and_empty_strata_change_nothing():
    frame = strata()
    empty = table((2, 99, 0, 0, 0, 0)).assign(subj_doi=0, subj_cmp=0)
    other = pd.concat([frame.assign(strata=frame["strata"] ** 2), empty]).iloc[::-1]
    pd.testing.assert_frame_equal(monitor(plan_of(), other).to_frame(), monitor(plan_of(), frame).to_frame())


def test_twelve_against_none_signals_with_an_unbounded_ratio():
    (look,) = monitor(plan_of(100), table((1, 1, 1, 1, 12, 0))).looks
    assert (look.signal, look.estimate, look.p_value) == (True, math.inf, pytest.approx(2**-12))
    assert 1 < look.ci_lower < math.inf


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ((1, 1, 105, 101, 0, 0), "There are no events"),
        ((1, 1, 105, 0, 9, 0), "No stratum has both"),
        ((1, 1, 1, 1, 3, 0), "With 3 events in informative strata, no result could signal"),
    ],
)
def test_too_little_information_is_explained(row, words):
    result = monitor(plan_of(100), table(row))
    (look,) = result.looks
    assert (look.signal, look.boundary, look.alpha_spent) == (False, math.inf, 0)
    assert words in said(look)
    json.dumps(result.to_dict(), allow_nan=False)


def test_one_armed_strata_move_neither_p_value_nor_estimate():
    (alone,) = monitor(plan_of(100), table((1, 1, 3, 7, 6, 6))).looks
    (look,) = monitor(plan_of(300), table((1, 1, 3, 7, 6, 6), (1, 2, 5, 0, 8, 0), (1, 3, 0, 5, 0, 4))).looks
    assert (look.p_value, look.estimate) == pytest.approx((alone.p_value, alone.estimate))
    assert look.boundary == alone.boundary + 8
    assert "Only 12 of 24 events" in said(look)


def test_minimum_events_hold_back_a_signal_and_its_alpha():
    frame = table((1, 1, 1, 99, 2, 1))
    assert monitor(plan_of(100), frame).signal
    (look,) = monitor(plan_of(100, boundary={"min_events": 3}), frame).looks
    assert (look.signal, look.alpha_spent) == (False, pytest.approx(0.01**3))
    assert "a signal needs 3 exposed events" in said(look)


def test_a_look_with_nothing_new_spends_nothing():
    frame = table((1, 1, 1, 1, 9, 9), (2, 1, 0, 0, 0, 0), (3, 1, 1, 1, 9, 9))
    first, second, third = monitor(plan_of(300), frame).looks
    assert (second.boundary, second.p_value, second.alpha_spent) == (None, None, first.alpha_spent)
    assert "spends no alpha" in said(second)
    assert third.alpha_spent > first.alpha_spent


@pytest.mark.parametrize(
    ("plan", "looks", "words"),
    [
        (plan_of(1500), 3, "Over-run"),
        (plan_of(3000, looks={"days": DAYS}), 4, "Under-run"),
        (plan_of(100, looks={"sizes": [40, 90]}), 2, "Under-run"),
    ],
)
def test_the_final_look_may_spend_what_is_left(plan, looks, words):
    result = monitor(plan, strata())
    assert (len(result.looks), result.finished) == (looks, True)
    assert result.looks[-1].details["alpha_allowed"] == 0.05
    assert words in said(result.looks[-1])


def test_a_table_short_of_the_planned_size_leaves_the_study_open():
    assert not monitor(plan_of(3000), strata()).finished


def test_chronic_time_and_events_fall_in_their_own_periods():
    people = pd.DataFrame(
        {"day": [1, 10, 10, 11, 25], "days": [35, 1, 2, 10, 20], "exposed": [1, 1, 0, 0, 1], "event": 1}
    )
    plan = plan_of(9, columns=PEOPLE | {"follow_up": "days"}, looks={"days": [10, 20, 30, 40]})
    found = cssp_strata.from_cells(METHOD.prepare(plan, load(plan, people)).cells, plan.looks.days)
    assert found.time[:, 0].tolist() == [[1, 11], [11, 10], [0, 16], [0, 15]]
    assert found.events[:, 0].tolist() == [[0, 1], [2, 0], [0, 0], [0, 1]]


def test_people_and_their_table_give_the_same_test(cohort):
    counted = (
        cohort.assign(look=(cohort["day"] - 1) // 180 + 1, strata=cohort["site"] + cohort["age"])
        .pivot_table("event", ["look", "strata"], "exposed", ["size", "sum"], fill_value=0)
        .set_axis(["subj_cmp", "subj_doi", "evt_cmp", "evt_doi"], axis=1)
        .reset_index()
        .eval("exp_cmp = subj_cmp\nexp_doi = subj_doi")
    )
    plan = plan_of(columns=PEOPLE | {"site": "site", "confounders": ["age"]}, looks={"days": DAYS})
    fields = ["statistic", "boundary", "alpha_spent", "p_value", "estimate", "n_exposed"]
    people, tabled = monitor(plan, cohort), monitor(plan_of(), counted)
    pd.testing.assert_frame_equal(people.to_frame()[fields], tabled.to_frame()[fields])
    assert [site.site for site in people.looks[-1].sites] == ["A", "B", "C"]


@pytest.mark.parametrize("more", [{}, {"follow_up": "follow_up"}], ids=["one-time", "chronic"])
def test_decide_is_the_look_without_its_estimates(cohort, more):
    plan = plan_of(columns=PEOPLE | {"confounders": ["age"]} | more, looks={"days": [0, *DAYS]})
    cells, history = METHOD.prepare(plan, load(plan, cohort)).cells, []
    for look in monitor(plan, cohort).looks:
        history.append(METHOD.decide(plan, cells, history))
        estimates = "estimate ci_lower ci_upper sequential_estimate sequential_lower sequential_upper"
        details = {key: value for key, value in look.details.items() if not key.startswith("sequential_")}
        assert history[-1] == replace(look, **dict.fromkeys(estimates.split()), details=details)
    assert "Nobody has entered" in said(history[0])


def test_a_revision_is_listed_and_earlier_looks_stand(tmp_path):
    (tmp_path / "plan.toml").write_text('method = "cssp"\n[looks]\nmax_n = 2400\n')
    frame, study = strata(), Study(tmp_path)
    study.look(frame, through=1)
    frame.loc[1, "evt_doi"] += 3
    study.look(frame, through=2)
    first, second = study.records()[-1].result.looks
    assert first == monitor(plan_of(), strata(), through=1).looks[0]
    assert second.revisions == ("Look 1, stratum 2, evt_doi: was 4, now 7",)
    assert [1, 3, "2"] in second.details["new_events"]
    text = text_of(render(look_document(study.records()[-1])))
    assert "Spending boundary" in text
    assert "22 of 24 strata are informative (91.7%)" in text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"boundary": {"shape": "obrien-fleming"}}, 'replace shape with spending = "obrien-fleming"'),
        ({"boundary": {"shape": 0.25}}, "replace shape with spending"),
        ({"columns": PEOPLE | {"continuous": ["bmi"]}}, "Group the values"),
        ({"columns": {"site": "site"}}, "needs columns.exposure"),
        ({"max_n": None}, "needs looks.max_n"),
        ({"looks": {"days": [1, 2], "sizes": [5]}}, "one value a look"),
    ],
)
def test_plans_that_cannot_run_are_refused(settings, message):
    with pytest.raises(PlanError, match=message):
        monitor(plan_of(**settings), strata())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (strata().drop(columns="evt_cmp"), "lacks evt_cmp"),
        (table((1, 1, 0, 5, 2, 0)), "has events where exp_doi is 0"),
        (table((1, 1, 1, 1, 0, 0), (1, 1, 1, 1, 0, 0)), "repeats a stratum"),
        ([strata(), strata()], "repeats a stratum"),
        (table((1, 1, 1, 1, 0, 0), (3, 1, 1, 1, 0, 0)), "no row for look 2"),
        (table((1, 1, -1, 1, 0, 0)), "'exp_doi' is below 0"),
        (table((1, 1, 1, 1, 0.5, 0)), "not a whole number"),
        (table((1, 1, 1, 1, 10**7, 0)), "at most"),
    ],
)
def test_tables_that_make_no_sense_are_refused(data, message):
    with pytest.raises(DataError, match=message):
        monitor(plan_of(), data)


def test_a_table_without_people_says_why_it_cannot_signal():
    (look,) = monitor(plan_of(), table((1, 1, 5, 5, 12, 0)).assign(subj_doi=0, subj_cmp=0)).looks
    assert not look.signal and "counts no people" in look.warnings[0]
