"""GS GEE and GS IPTW on what real surveillance brings."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from seqval import DataError, PlanError, Result, monitor
from seqval.methods import registry
from seqval.resources import FIXTURES
from tests.cohorts import COUNTED, plan_for, two_arms

both = pytest.mark.parametrize("method", ["gs-gee", "gs-iptw"])
EXPECTED = json.loads((FIXTURES / "cases" / "expected.json").read_text())
STRICT = {"alpha": 0.004}  # the cohort then runs to its last look


def values(result, name):
    return [getattr(look, name) for look in result.looks]


def warned(look, *words):
    return any(all(word in warning for word in words) for warning in look.warnings)


@pytest.mark.parametrize(("family", "follow_up"), [("binomial", None), ("poisson", "follow_up")])
def test_gs_gee_statistics_are_the_listings(cohort, family, follow_up):
    (entry,) = [e for e in EXPECTED["gsee"] if (e["family"], e["look"]) == (family, 4)]
    result = monitor(plan_for(columns={"follow_up": follow_up}, **STRICT), cohort)
    assert values(result, "statistic") == pytest.approx(entry["statistics"], abs=1e-6)


@pytest.mark.parametrize(
    ("method", "name", "key"),
    [
        ("gs-gee", "estimate", "odds_ratio"),
        ("gs-iptw", "estimate", "iptw_risk_difference"),
        ("gs-iptw", "statistic", "iptw_statistic"),
    ],
)
def test_estimates_are_plain_rs(cohort, method, name, key):
    result = monitor(plan_for(method, **STRICT), cohort)
    assert values(result, name) == pytest.approx([look[key] for look in EXPECTED["plain"]], abs=1e-6)


@both
def test_a_look_sees_nothing_of_later_people(cohort, method):
    plan = plan_for(method)
    later = cohort.assign(
        age=cohort["age"].where(cohort["day"] <= 360, "aaa"),
        site=cohort["site"].where(cohort["day"] <= 360, "0"),
    )
    assert monitor(plan, later, through=2) == monitor(plan, cohort[cohort["day"] <= 360], through=2)


@both
def test_conditional_boundaries_depend_on_the_margins_alone(cohort, method):
    rng = np.random.default_rng(0)
    groups = cohort.assign(block=(cohort["day"] - 1) // 180).groupby(["block", "site", "sex", "age"])
    shuffled = cohort.assign(exposed=groups["exposed"].transform(lambda x: rng.permutation(x.to_numpy())))
    one, other = (monitor(plan_for(method, **STRICT), frame) for frame in (cohort, shuffled))
    assert values(one, "statistic") != values(other, "statistic")
    assert values(one, "boundary") == values(other, "boundary")


@both
def test_no_events(method):
    result = monitor(
        plan_for(method, columns=COUNTED, looks={"days": [10], "max_n": 206}), two_arms((0, 105), (0, 101))
    )
    (look,) = result.looks
    assert (look.signal, look.statistic, look.alpha_spent, look.p_value) == (False, 0, 0, 1)
    assert "0 events" in look.warnings[0]
    assert "NaN" not in json.dumps(result.to_dict(), allow_nan=False)


@both
def test_twelve_against_none_signals(method):
    result = monitor(plan_for(method, columns=COUNTED, looks={"days": [10]}), two_arms((12, 1200), (0, 1200)))
    (look,) = result.looks
    assert look.signal and look.p_value <= look.alpha_spent <= 0.05
    assert look.estimate == (math.inf if method == "gs-gee" else pytest.approx(0.01))
    assert 0 < look.ci_lower < look.estimate
    assert Result.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False))) == result


@both
def test_a_look_with_nothing_new_spends_nothing(cohort, method):
    result = monitor(plan_for(method, **STRICT), cohort[~cohort["day"].between(181, 360)])
    first, second, third, _ = result.looks
    assert (second.boundary, second.alpha_spent, second.signal) == (None, first.alpha_spent, False)
    assert "nothing new" in second.warnings[0]
    assert third.boundary > 0


@both
def test_a_first_look_with_nobody(cohort, method):
    result = monitor(plan_for(method, **STRICT), cohort[cohort["day"] > 180])
    assert (result.looks[0].n_exposed, result.looks[0].boundary) == (0, None)
    assert "Nobody has entered" in result.looks[0].warnings[0]
    assert len(result.looks) == 4


@both
def test_reaching_max_n_early_ends_the_study(cohort, method):
    result = monitor(plan_for(method, looks={"max_n": 1000}), cohort)
    assert len(result.looks) == 2 and result.finished
    assert warned(result.looks[-1], "Over-run", "look 2 of 4")
    assert result.looks[-1].alpha_spent == pytest.approx(0.05, abs=0.004)


@both
def test_ending_short_of_max_n_spends_what_is_left(cohort, method):
    last = monitor(plan_for(method, looks={"max_n": 9000}, **STRICT), cohort).looks[-1]
    assert last.final and warned(last, "Under-run", "9,000")
    assert last.alpha_spent == 0.004 and last.p_value > 0.004


@both
def test_a_late_site_and_a_late_level_are_named_and_change_no_earlier_look(cohort, method):
    early = cohort[(cohort["day"] > 360) | ((cohort["site"] != "C") & (cohort["age"] != "old"))]
    result = monitor(plan_for(method, **STRICT), early, through=3)
    assert warned(result.looks[2], "Site C joins") and warned(result.looks[2], "First seen", "age = old")
    assert [len(look.sites) for look in result.looks] == [2, 2, 3]
    assert result.looks[:2] == monitor(plan_for(method, **STRICT), early, through=2).looks


def test_a_site_with_one_arm_is_left_out_of_iptw_in_words(cohort):
    plan = plan_for("gs-iptw", looks={"days": [720]})
    (look,) = monitor(plan, cohort.assign(exposed=cohort["exposed"].where(cohort["site"] != "B", 0))).looks
    (without,) = monitor(plan, cohort[cohort["site"] != "B"]).looks
    assert (look.estimate, look.statistic) == pytest.approx((without.estimate, without.statistic))
    assert [site.included for site in look.sites] == [True, False, True]
    assert warned(look, "Site B", "left out") and look.n_exposed + look.n_comparator == 2400


@both
def test_a_level_that_is_all_exposed_at_a_site_is_named_and_kept(cohort, method):
    everyone = (cohort["site"] == "B") & (cohort["age"] == "old")
    (look,) = monitor(
        plan_for(method, looks={"days": [720]}), cohort.assign(exposed=cohort["exposed"] | everyone)
    ).looks
    assert warned(look, "site B", "age = old")
    assert look.n_exposed + look.n_comparator == 2400 and math.isfinite(look.estimate)


def test_labelled_arms_need_the_exposed_one_named_and_swapping_flips_the_sign(cohort):
    labelled = cohort.assign(exposed=cohort["exposed"].map({1: "A", 0: "B"}))
    with pytest.raises(DataError, match="exposed_value"):
        monitor(plan_for("gs-iptw"), labelled)
    a, b = (
        monitor(plan_for("gs-iptw", columns={"exposed_value": arm}), labelled, 1).looks[0] for arm in "AB"
    )
    assert (a.estimate, a.statistic) == pytest.approx((-b.estimate, -b.statistic))
    assert a.estimate == pytest.approx(EXPECTED["plain"][0]["iptw_risk_difference"])


def test_dates_count_from_the_start_and_the_outcome_window_delays_entry(cohort):
    dated = cohort.assign(day=pd.Timestamp("2005-09-06") + pd.to_timedelta(cohort["day"] - 1, unit="D"))
    (look,) = monitor(plan_for(looks={"start": "2005-09-06", "outcome_window": 30}), dated, 1).looks
    assert look.n_exposed + look.n_comparator == (cohort["day"] <= 150).sum()


@both
def test_error_spending_follows_its_function(cohort, method):
    plan = plan_for(method, alpha=0.02, boundary={"spending": "power", "rho": 2, "permutations": 9999})
    for look in monitor(plan, cohort).looks:
        allowed = 0.02 * min(look.information, 1) ** 2
        assert allowed - 0.001 < look.alpha_spent <= allowed


@both
def test_obrien_fleming_starts_higher_and_ends_lower_than_pocock(cohort, method):
    flat, steep = (
        values(
            monitor(plan_for(method, alpha=0.01, boundary={"shape": shape, "permutations": 4999}), cohort),
            "boundary",
        )
        for shape in ("pocock", "obrien-fleming")
    )
    assert steep[0] > flat[0] and steep[-1] < flat[-1]


def test_bins_and_uneven_follow_up_are_reported(cohort):
    plan = plan_for(columns={"continuous": ["follow_up"]})
    (look,) = monitor(plan, cohort, 1).looks
    assert "bins of the propensity" in dict(registry.get("gs-gee").look_parameters(plan, look))["Bins"]
    assert not warned(look, "bins of the propensity")
    longer = cohort.assign(follow_up=cohort["follow_up"] * (0.2 + 0.8 * cohort["exposed"]))
    plan = plan_for(columns={"follow_up": "follow_up"})
    assert warned(monitor(plan, longer, 1).looks[0], "follow-up differs")
    assert not warned(monitor(plan, cohort, 1).looks[0], "follow-up differs")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"method": "gs-iptw", "columns": {"follow_up": "follow_up"}}, "one-time exposure"),
        ({"boundary": {"permutations": 18}}, "at least 19"),
        ({"looks": {"max_n": None}}, "looks.max_n"),
        ({"columns": {"outcome": None}}, "columns.outcome"),
        (
            {"columns": {"continuous": ["follow_up"]}, "boundary": {"strata": "exact"}},
            "cannot hold continuous",
        ),
    ],
)
def test_plans_that_cannot_run_are_refused(cohort, changes, words):
    with pytest.raises(PlanError, match=words):
        monitor(plan_for(**changes), cohort)


def test_a_setting_that_the_method_does_not_use_is_flagged(cohort):
    assert warned(monitor(plan_for(iptw={"trim": 5}), cohort, 1).looks[0], "iptw.trim", "does not use")


def test_an_id_named_as_a_confounder_is_refused(cohort):
    with pytest.raises(DataError, match="'id'"):
        monitor(plan_for(columns={"confounders": ["id"]}), cohort.assign(id=range(len(cohort))))


def test_an_old_file_is_flagged_and_days_on_another_scale_are_refused(cohort):
    assert warned(
        monitor(plan_for(), cohort[cohort["day"] <= 200], 2).looks[1], "Nobody entered after day 203"
    )
    assert not warned(monitor(plan_for(), cohort, 2).looks[1], "Nobody entered")
    with pytest.raises(DataError, match="everyone enters after the last look"):
        monitor(plan_for(), cohort.assign(day=cohort["day"] + 16_000))


def test_a_tie_with_the_boundary_is_called_one():
    plan = plan_for("gs-iptw", columns=COUNTED, looks={"days": [10]})
    (look,) = monitor(plan, two_arms((3, 100), (0, 100))).looks
    assert not look.signal and warned(look, "ties with the boundary")


def test_a_site_with_no_events_in_an_arm_gets_no_wald_interval():
    frame = pd.concat([two_arms((0, 20), (20, 2000), site="A"), two_arms((3, 500), (9, 500), site="B")])
    (look,) = monitor(
        plan_for("gs-iptw", columns=COUNTED | {"site": "site"}, looks={"days": [10]}), frame
    ).looks
    assert (look.sites[0].estimate, look.sites[0].ci_upper) == (pytest.approx(-0.01), None)
    assert "too narrow" in look.sites[1].note and warned(look, "too narrow")


def test_the_linear_model_has_no_estimate_where_the_site_determines_exposure():
    frame = pd.concat([two_arms((30, 1000), (0, 0), site="A"), two_arms((0, 0), (5, 1000), site="B")])
    plan = plan_for(
        "gs-iptw", columns=COUNTED | {"site": "site"}, looks={"days": [10]}, iptw={"estimator": "glm"}
    )
    (look,) = monitor(plan, frame).looks
    assert look.estimate is None and not look.signal and warned(look, "cannot be estimated")


@pytest.mark.parametrize("days", [7, 19, 25, 38])
def test_a_robust_variance_of_zero_gives_a_ratio_without_an_interval(days):
    """Only two people can be compared, so the model fits both. Rounding differs with the days."""
    frame = pd.DataFrame(
        {"day": 1, "site": list("AABBB"), "exposed": [1, 0, 0, 0, 0], "event": [1, 1, 1, 0, 0]}
    ).assign(n=1, days=[10, days, 5, 9, 30])
    plan = plan_for("gs-gee", columns=COUNTED | {"site": "site", "follow_up": "days"}, looks={"days": [50]})
    (look,) = monitor(plan, frame).looks
    for part in (look, look.sites[0]):
        assert (part.estimate, part.ci_lower, part.ci_upper) == (pytest.approx(days / 10), None, None)
    assert warned(look, "robust variance is 0")


def test_events_that_no_inverse_variance_weight_counts_are_not_reported_as_risks_of_zero():
    frame = pd.concat([two_arms((0, 20), (0, 110), site="A"), two_arms((3, 3), (0, 9), site="B")])
    settings = {"columns": COUNTED | {"site": "site"}, "looks": {"days": [10]}}
    (look,) = monitor(plan_for("gs-iptw", iptw={"site_weights": "inverse-variance"}, **settings), frame).looks
    assert (look.estimate, look.risk_exposed) == (None, None)
    assert warned(look, "every site's variance is 0")
    assert [site.estimate for site in look.sites] == [0, 1]


@pytest.mark.parametrize("size", [2, 3, 7, 50])
def test_the_linear_model_estimates_no_difference_where_the_site_determines_the_outcome(size):
    """Within each site the arms have the same risk, 1 or 0. Rounding differs with the size."""
    frame = pd.concat([two_arms((size, size), (2, 2), site="A"), two_arms((0, 2), (0, size), site="B")])
    plan = plan_for(
        "gs-iptw", columns=COUNTED | {"site": "site"}, looks={"days": [10]}, iptw={"estimator": "glm"}
    )
    (look,) = monitor(plan, frame).looks
    assert [part.estimate for part in (look, *look.sites)] == [0, 0, 0]
    assert look.ci_lower is None and warned(look, "variance is 0")
