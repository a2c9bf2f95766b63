"""GS LD look by look. Parity with R is in the LD checks of `seqval validate`."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import seqval
from seqval import LookResult, Plan, PlanError
from seqval.methods import registry
from seqval.methods.monitoring import load

COLUMNS = {"entry": "day", "exposure": "exposed", "outcome": "event"}
OBRIEN_FLEMING = {"alpha": 0.025, "boundary": {"spending": "obrien-fleming"}}


def plan_of(days, max_n, columns=None, **settings):
    columns = COLUMNS | (columns or {"count": "n"})
    return Plan.from_dict(
        {"method": "gs-ld", "columns": columns, "looks": {"days": days, "max_n": max_n}} | settings
    )


def entrants(*periods):
    """Each period is a day, and the events and people of the exposed and of the comparators."""
    rows = [
        {"day": day, "exposed": exposed, "event": event, "n": count}
        for day, *arms in periods
        for exposed, (events, people) in zip((1, 0), arms, strict=True)
        for event, count in ((1, events), (0, people - events))
        if count
    ]
    return pd.DataFrame(rows)


def said(look, words):
    return any(words in warning for warning in look.warnings)


@pytest.mark.parametrize(
    ("added", "boundary", "words"), [(30, 1.970175, "Over-run"), (20, 1.966731, "Under-run")]
)
def test_the_final_look_spends_what_is_left(added, boundary, words):
    people = entrants((1, (5, 25), (5, 25)), (2, (5, added), (5, added)))
    first, last = seqval.monitor(plan_of([1, 2], 100, **OBRIEN_FLEMING), people).looks
    assert (first.boundary, last.boundary) == pytest.approx((2.962588, boundary), abs=5e-7)
    assert (last.final, last.alpha_spent, last.signal) == (True, 0.025, False)
    assert said(last, words)
    assert first.p_value is None
    assert last.p_value > 0.025


def test_a_look_with_no_new_people_spends_nothing():
    people = entrants((1, (5, 25), (5, 25)), (3, (5, 30), (5, 30)))
    first, idle, last = seqval.monitor(plan_of([1, 2, 3], 100, **OBRIEN_FLEMING), people).looks
    assert (idle.boundary, idle.alpha_spent) == (None, first.alpha_spent)
    assert said(idle, "nothing new")
    assert last.boundary == pytest.approx(1.970175, abs=5e-7)


@pytest.mark.parametrize("statistic", ["wald", "iptw"])
@pytest.mark.parametrize(
    ("first", "words"),
    [(((0, 105), (0, 101)), "0 events to compare"), (((9, 105), (0, 0)), "No test is made")],
)
def test_a_look_without_a_statistic_passes_its_alpha_on(statistic, first, words):
    people = entrants((1, *first), (2, (20, 400), (20, 400)))
    result = seqval.monitor(plan_of([1, 2], 900, model={"statistic": statistic}), people)
    untested, last = result.looks
    assert (untested.statistic, untested.boundary, untested.alpha_spent) == (None, None, 0)
    assert said(untested, words)
    assert last.boundary == pytest.approx(stats.norm.isf(0.05))
    assert last.p_value == pytest.approx(stats.norm.sf(last.statistic))
    json.dumps(result.to_dict(), allow_nan=False)


def test_twelve_events_against_none_signal():
    (look,) = seqval.monitor(plan_of([1, 2], 4000), entrants((1, (12, 1000), (0, 1000)))).looks
    pearson = stats.chi2_contingency([[12, 988], [0, 1000]], correction=False).statistic
    assert look.statistic == pytest.approx(pearson**0.5)
    assert look.signal
    assert look.p_value <= look.alpha_spent
    assert said(look, "score statistic")
    reverse = seqval.monitor(plan_of([1], 2000), entrants((1, (0, 1000), (12, 1000)))).looks[0]
    assert (reverse.statistic, reverse.signal) == (pytest.approx(-look.statistic), False)


@pytest.mark.parametrize(
    ("exposed", "comparator", "few"), [((10, 500), (10, 500), False), ((9, 100), (81, 900), True)]
)
def test_few_events_in_the_smaller_arm_get_a_warning(exposed, comparator, few):
    (look,) = seqval.monitor(plan_of([1], 1000), entrants((1, exposed, comparator))).looks
    assert said(look, "too few for the normal approximation") is few


def test_an_iptw_signal_against_no_events_is_called_unreliable():
    plan = plan_of([1], 1000, model={"statistic": "iptw"})
    (look,) = seqval.monitor(
        plan, entrants((1, (6, 900), (0, 100)))
    ).looks  # as likely as not, with no excess risk
    assert look.signal
    assert said(look, "Do not rely on a signal")


def test_more_follow_up_of_the_same_people_is_tested_only_at_the_end(cohort):
    plan = plan_of([720, 760, 900], 3000, {"follow_up": "follow_up"}, alpha=0.001)
    first, waiting, last = seqval.monitor(
        plan, cohort.eval("follow_up = follow_up + 100 * (1 - event)")
    ).looks
    assert waiting.boundary is None
    assert said(waiting, "has not grown")
    assert last.boundary == pytest.approx(stats.norm.isf(0.001 - first.alpha_spent))


@pytest.mark.parametrize("follow_up", [None, "follow_up"])
def test_the_quick_decision_is_that_of_the_reported_model(cohort, follow_up):
    columns = {"site": "site", "confounders": ["sex", "age"], "follow_up": follow_up}
    plan, method = plan_of([240, 480, 720], 2400, columns, alpha=0.001), registry.get("gs-ld")
    looks = seqval.monitor(plan, cohort).looks
    cells = method.prepare(plan, load(plan, cohort)).cells
    for look in looks:
        quick = method.decide(plan, cells, looks[: look.look - 1])
        assert (quick.statistic, quick.boundary) == pytest.approx((look.statistic, look.boundary))
        error = math.log(look.ci_upper / look.estimate) / stats.norm.isf(0.025)  # statsmodels'
        assert look.statistic == pytest.approx(math.log(look.estimate) / error, rel=1e-7)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"boundary": {"shape": "obrien-fleming"}}, 'replace shape with spending = "obrien-fleming"'),
        ({"boundary": {"shape": 0.25}}, "replace shape with spending"),
        ({"model": {"statistic": "score"}}, '"wald" or "iptw"'),
        ({"model": {"statistic": "iptw"}, "columns": {"follow_up": "days"}}, "one-time exposure"),
    ],
)
def test_plans_that_cannot_run_are_refused(settings, message):
    with pytest.raises(PlanError, match=message):
        registry.check(plan_of([1], 10, **settings))


def test_settings_without_effect_get_a_warning():
    warnings = " ".join(
        registry.check(plan_of([1], 10, boundary={"permutations": 99, "rho": 2}, iptw={"trim": 9}))
    )
    assert all(key in warnings for key in ("boundary.permutations", "boundary.rho", "[iptw]"))


@pytest.mark.parametrize(("later", "warned"), [(1000, False), (6000, True)])
def test_growing_uptake_gets_a_warning(later, warned):
    rest = 10_000 - later
    frame = entrants((1, (20, 1000), (180, 9000)), (2, (later // 50, later), (rest // 50, rest)))
    first, second = seqval.monitor(plan_of([1, 2], 20_000), frame).looks
    assert not said(first, "exposed share")
    assert said(second, "exposed share") is warned


@pytest.mark.parametrize(("growth", "documented"), [(1.5, 0.054), (4, 0.060)])
def test_growing_uptake_inflates_the_error_as_documented(growth, documented):
    people = np.arange(1, 5) / 4
    real = people * np.linspace(1, growth, 4)
    correlation = np.sqrt(np.minimum.outer(real, real) / np.maximum.outer(real, real))
    no_signal = stats.multivariate_normal(cov=correlation, seed=1).cdf(
        seqval.design.lan_demets(people).boundaries
    )
    assert 1 - no_signal == pytest.approx(documented, abs=0.0005)


@pytest.mark.parametrize("statistic", ["wald", "iptw"])
def test_only_the_iptw_statistic_is_warned_of_uneven_arms(statistic):
    plan = plan_of([1], 10, model={"statistic": statistic})
    limits = registry.get("gs-ld").look_parameters(plan, LookResult(look=1))
    assert any("far from normal" in text for _, text in limits) == (statistic == "iptw")
