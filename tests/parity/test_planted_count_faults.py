"""A fault between the file and the page of a count method, SCRI, CSSP or GS LRT must fail the validation."""

from dataclasses import replace

import numpy as np
import pytest

from seqval.boundaries.historical import History
from seqval.data import cohort, cssp_strata
from seqval.methods import late_claims
from seqval.methods.conditional_poisson import report as conditional_report
from seqval.methods.counting import due as count_due
from seqval.methods.counting import report as count_report
from seqval.methods.cssp import report as cssp_report
from seqval.methods.gs_lrt import matching
from seqval.methods.poisson import method as poisson
from seqval.methods.scri import charts as scri_charts
from seqval.methods.scri import due as scri_due
from seqval.plan.core import Looks
from seqval.report import releasable
from seqval.sequential import settings
from seqval.validation.runner import validate
from seqval.validation.summary import Verdict
from tests.parity.test_planted_faults import catalogue, plant  # noqa: F401

pytestmark = pytest.mark.r


def estimate_as_lower_limit(right, plan, looks, *rest):
    return right(plan, [replace(look, ci_lower=look.estimate) for look in looks], *rest)


def with_first_member(right, *arguments):
    members = right(*arguments)
    return members.assign(entry_look=members.groupby(["site", "set"])["entry_look"].transform("min"))


def period_ignored(right, *arguments, by_period):
    """The look still records the random numbers that R needs, so only its figures can show the fault."""
    return right(*arguments)[0], right(*arguments, by_period=by_period)[1]


def closing_sooner(days):
    def fault(right, plan, cases, history):
        held, day, notes = right(plan, cases.assign(entry=cases["entry"] - days(cases)), history)
        return held.assign(entry=cases["entry"]), day, notes

    return fault


def point_moved(series):
    def fault(right, *arguments):
        chart = right(*arguments)
        lines = list(chart.series)
        lines[series] = replace(lines[series], y=[1.01 * lines[series].y[0], *lines[series].y[1:]])
        return replace(chart, series=lines)

    return fault


def periods_a_day_short(right, periods, *arguments):
    """At the centre, since a site's packet with this fault is refused."""
    short = periods["time"] - (periods["exposed"] & (periods["time"] > 1))
    return right(periods.assign(time=short), *arguments)


def history_doubled(right, plan, inputs, looks):
    return right(
        plan, inputs, [*looks[:-1], replace(looks[-1], events_comparator=2 * looks[-1].events_comparator)]
    )


# The fault: where it is planted, what stands in for the right function, and the check that must fail.
FAULTS = {
    "Poisson table with the estimate as its lower limit": (
        count_report,
        "primary_table",
        estimate_as_lower_limit,
        "CPAGE-C1",
    ),
    "binomial table with the estimate as its lower limit": (
        count_report,
        "primary_table",
        estimate_as_lower_limit,
        "CPAGE-C6",
    ),
    "outcome window a day too long": (count_due, "calendar", lambda right, plan: right(plan) - 1, "CPAGE-C1"),
    "outcome window a day too short": (
        count_due,
        "calendar",
        lambda right, plan: right(plan) + 1,
        "CPAGE-C5",
    ),
    "strata share one historical rate": (
        poisson,
        "_expected",
        lambda right, *a: right(
            *a[:-1], a[-1].assign(events=a[-1]["events"].sum(), exposure=a[-1]["exposure"].sum())
        ),
        "CPAGE-C1",
    ),
    "expected count drawn 1% too high": (count_report, "count_chart", point_moved(2), "CPAGE-C8"),
    "historical events printed wrong": (conditional_report, "sections", history_doubled, "CPAGE-C9"),
    "exact inference taken as liberal": (
        History,
        "distribution",
        lambda right, history, *a: right(replace(history, inference="liberal"), *a),
        "CPAGE-C10",
    ),
    "releasable estimate rounded down": (
        releasable,
        "coarse",
        lambda right, value: right(np.floor(value)),
        "CPAGE-C5",
    ),
    "SCRI case counted at its event": (
        scri_due,
        "select",
        closing_sooner(lambda cases: (28 - cases["day"]).clip(0)),
        "CPAGE-C11",
    ),
    "SCRI case counted a day before its windows end": (
        scri_due,
        "select",
        closing_sooner(lambda cases: 1),
        "CPAGE-C11",
    ),
    "SCRI case counted a day after its windows end": (
        scri_due,
        "select",
        closing_sooner(lambda cases: -1),
        "CPAGE-C11",
    ),
    "SCRI baseline drawn 1% too high at one age": (scri_charts, "_curve_chart", point_moved(1), "CPAGE-C13"),
    "CSSP packet short of exposed time": (cssp_strata, "from_periods", periods_a_day_short, "CPAGE-C20"),
    "CSSP estimates with the limits swapped": (
        cssp_report,
        "estimates",
        lambda right, plan, looks, name: right(
            plan, [replace(k, ci_lower=k.ci_upper, ci_upper=k.ci_lower) for k in looks], name
        ),
        "CPAGE-C21",
    ),
    "matched set enters with its first member": (matching, "_members", with_first_member, "CPAGE-C25"),
    "matched set enters with its first member, in the looks' own check": (
        matching,
        "_members",
        with_first_member,
        "LRT-C2",
    ),
    "matching takes the other tail of its random number": (
        matching,
        "_hypergeometric",
        lambda right, share, *a: right(1 - share, *a),
        "CPAGE-C23",
    ),
    "matching takes the other tail, in the looks' own check": (
        matching,
        "_hypergeometric",
        lambda right, share, *a: right(1 - share, *a),
        "LRT-C1",
    ),
    "matching ignores the period": (matching, "match", period_ignored, "CPAGE-C27"),
    "matching ignores the period, in the looks' own check": (matching, "match", period_ignored, "LRT-C5"),
    "share reported a day too soon": (
        poisson,
        "_share_reported",
        lambda right, table, elapsed, window: right(table, elapsed + 1, window),
        "CPAGE-C26",
    ),
    "late claims never noticed": (late_claims, "falls_off", lambda right, *a: False, "WARN-C11"),
    "each method keeps its rule for corrections": (
        settings,
        "corrects_by_method",
        lambda right, plan: True,
        "WARN-C10",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_validate_fails(fault, monkeypatch, catalogue):  # noqa: F811
    *where, check = FAULTS[fault]
    plant(monkeypatch, *where)
    validation = validate(only=[check], catalogue=catalogue)
    assert validation.verdict is Verdict.FAILED
    (outcome,) = [item.outcome for item in validation.checks if item.check.id == check]
    failed = [gap.label for gap in outcome.gaps if not gap.passed]
    assert failed and not any(label.startswith("Exit code") for label in failed), outcome.reasons


@pytest.mark.parametrize("check", ["CPAGE-C5", "CPAGE-C11", "CPAGE-C18"])
def test_a_lag_that_is_ignored_fails(check, monkeypatch, catalogue):  # noqa: F811
    monkeypatch.setattr(Looks, "cutoffs", property(lambda looks: looks.days))
    assert validate(only=[check], catalogue=catalogue).verdict is Verdict.FAILED


@pytest.mark.parametrize(
    "moved", [lambda day: 0 * day + 1e6, lambda day: day - 1], ids=["none", "a day late"]
)
def test_wrong_matching_periods_fail(moved, monkeypatch, catalogue):  # noqa: F811
    def fault(right, plan, cells):
        return right(plan, replace(cells, entry=moved(cells.entry)))

    plant(monkeypatch, cohort, "as_analysed", fault)
    validation = validate(only=["CPAGE-C27"], catalogue=catalogue)
    assert validation.verdict is Verdict.FAILED
    assert "A stratum needs a random number" in validation.failures[0]
