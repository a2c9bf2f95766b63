"""Results print as summary tables, in a terminal and in a notebook."""

import math
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from seqval import LookResult, Plan, Result, Study, design, monitor
from seqval.methods import registry
from seqval.plan import METHODS
from seqval.report.parts import stopping
from seqval.resources import FIXTURES
from seqval.results import caution

HOSTILE = "<script>alert(1)</script> & $x$ \x1b[2J \u202e"
ENDED = LookResult(
    look=2, day=60, events_exposed=9, events_comparator=2, estimate=4.5, ci_lower=0.97, ci_upper=20.8,
    statistic=2.5, boundary=2.125, alpha_spent=0.02, signal=True,
    sequential_estimate=4.0, sequential_lower=1.1, sequential_upper=math.inf,
)  # fmt: skip


def result_of(*looks, title="A study"):
    return Result(title=title, method="binomial", alpha=0.025, looks=looks)


def lines(result):
    return [" ".join(line.split()) for line in repr(result).splitlines()]


def page(result):
    return ElementTree.fromstring(result._repr_html_())


def rows(result):
    return [" ".join(cell.text or "" for cell in row) for row in page(result).iter("tr")]


@pytest.fixture(scope="module")
def weekly():
    return monitor(Plan.load(FIXTURES / "zhao" / "plan-maxsprt.toml"), FIXTURES / "zhao" / "data.csv")


def test_the_last_rows_are_those_of_the_published_table(weekly):
    assert lines(weekly)[0] == "SIGNAL of a raised risk at look 38. Surveillance is over."
    for week in pd.read_csv(FIXTURES / "zhao" / "table-2.csv").query("32 <= week <= 38").itertuples():
        for shown in (lines(weekly), rows(weekly)):
            [row] = [row for row in shown if row.startswith(f"{week.week} {week.events} ")]
            estimate, statistic, boundary, _, signal = row.split()[2:]
            # Each side rounds, and seqval has only the paper's expected counts, which are rounded too.
            assert float(estimate) == pytest.approx(week.rr, abs=0.0056)
            assert float(statistic) == pytest.approx(week.llr, abs=0.0015)
            assert (boundary, signal) == ("4.117", "Yes" if week.week == 38 else "No")


def test_the_manual_shows_what_is_printed(weekly):
    assert str(weekly) in (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "headline"),
    [
        ({}, "SIGNAL of a raised risk at look 2, day 60. Surveillance is over."),
        ({"signal": False}, "No signal at look 2, day 60. Surveillance continues."),
        (
            {"signal": False, "final": True},
            "No signal at look 2, day 60. Surveillance has reached its planned end.",
        ),
        ({"signal": False, "boundary": None, "day": None}, "No test at look 2. Surveillance continues."),
    ],
)
def test_it_leads_with_the_decision(change, headline):
    result = result_of(replace(ENDED, **change))
    assert lines(result)[0] == page(result).findtext("p/strong") == headline
    assert headline.startswith(lines(result.looks[0])[0])


def test_the_sequential_estimate_comes_first_with_its_own_level():
    assert lines(result_of(ENDED))[4:6] == [
        "Estimated ratio 4.00 (95% interval 1.10 to ∞), allowing for stopping",
        "Estimated ratio 4.50 (95% interval 0.97 to 20.80), ignoring the repeated looks",
    ]
    assert "(90% interval 1.10 to ∞)" in repr(replace(result_of(ENDED), alpha=0.05))
    assert "(level 1 - 2 alpha: 1.10 to ∞)" in repr(ENDED)
    assert "allowing" not in repr(replace(ENDED, sequential_estimate=None, sequential_lower=None))


def test_a_fall_in_risk_is_not_taken_for_a_rise():
    look = replace(ENDED, signal_side="lower", statistic=-2.5, lower_boundary=-2.25, lower_alpha_spent=0.01)
    assert lines(result_of(look))[0].startswith("SIGNAL of a LOWER risk at look 2")
    assert rows(result_of(look))[-1].startswith("2 60 9 v 2 4.50 -2.500 -2.250 2.125 0.0200 Yes")
    assert {"Lower boundary -2.250", "Boundary 2.125"} <= set(lines(look))


def test_warnings_are_counted_once_and_possible_bias_is_spelled_out():
    first = replace(ENDED, look=1, signal=False, warnings=("Old.", "Lasting."))
    shown = lines(result_of(first, replace(ENDED, warnings=("Lasting.", caution("Claims are late.")))))
    assert "Warnings 3, with 2 at the latest look; see each look's .warnings" in shown
    assert "Possible bias Claims are late." in shown
    assert "Warnings None" in lines(ENDED)


@pytest.mark.parametrize(
    ("looks", "shown"), [(0, []), (12, range(1, 13)), (150, [1, 2, 3, *range(144, 151)])]
)
def test_many_looks_are_abridged(looks, shown):
    result = result_of(*(LookResult(look=number) for number in range(1, looks + 1)))
    for table in (lines(result), rows(result)):
        assert [int(row.split()[0]) for row in table if row.endswith(" No")] == list(shown)
    assert ("140 of the 150 looks are not shown" in repr(result)) == (looks == 150)


def test_users_text_stays_text(tmp_path):
    look = replace(ENDED, warnings=(caution(HOSTILE),))
    status = replace(Study.create(tmp_path, "binomial")[0].status(), title=HOSTILE, problems=(HOSTILE,))
    for result in (result_of(look, title=HOSTILE), look, status):
        shown = "<script>alert(1)</script> & $x$ \\u001b[2J \\u202e"
        assert shown in repr(result) and "\x1b" not in repr(result)
        assert shown in [cell.text for cell in page(result).iter("td")]
        assert page(result).find(".//script") is None


@pytest.mark.parametrize(
    ("method", "model"), [*((name, {}) for name in METHODS), ("gs-ld", {"statistic": "iptw"})]
)
def test_every_method_prints_its_estimate_on_its_own_scale(method, model, tmp_path):
    study, files = Study.create(tmp_path, method)
    settings = study.plan.to_dict()
    plan = Plan.from_dict(settings | {"model": settings["model"] | model})
    result = monitor(plan, files, through=2)
    look = result.looks[-1]
    is_ratio = registry.get(method).describe(plan).scale == "ratio"
    for one in (result, look):
        [row] = [row for row in rows(one) if row.endswith("ignoring the repeated looks")]
        assert row.startswith("Estimated ratio" if is_ratio else "Risk difference")
        assert float(row.split()[2]) == pytest.approx(look.estimate, rel=0.005)
        assert max(map(len, repr(one).splitlines())) <= 100


def test_a_design_prints_its_looks_and_its_warnings():
    # rpact's boundaries, in fixtures/peer-values/lan_demets.csv
    three = design.lan_demets([1 / 3, 2 / 3, 1], 0.025, "obrien-fleming")
    assert [row.split()[2] for row in rows(three)[-3:]] == ["3.7103", "2.5114", "1.9930"]
    assert lines(three)[0] == "Normal sequential design"
    assert "140 of the 150 looks are not shown" in repr(design.binomial_maxsprt(150, groups=[1] * 150))
    with pytest.warns(design.DesignWarning):
        hopeless = design.binomial_maxsprt(3)
    assert lines(hopeless)[0] == "Binomial sequential design, which can never signal"
    assert f"Warning {hopeless.warnings[0]}" in rows(hopeless)


def test_a_status_follows_the_study(tmp_path):
    study, files = Study.create(tmp_path, "poisson")
    assert lines(study.status())[0] == "No look is recorded yet."
    study.look(files, through=2)
    study.void("The wrong extract.")
    status = study.status()
    assert lines(status)[0] == "No signal so far. Surveillance continues."
    assert {"Looks 1", "Voids 1", "Next look Look 2", f"Next step {status.next_step}"} <= set(lines(status))
    assert lines(replace(status, state="signalled", latest=ENDED))[0].startswith("SIGNAL of a raised risk")
    (tmp_path / "looks" / "01" / "result.json").write_text("{}")
    assert lines(study.status())[0].startswith("The study is DAMAGED.")


def test_a_two_sided_study_is_given_no_level_that_its_plan_may_not_have(cohort):
    plan = Plan.from_dict(
        {
            "format": 2,
            "method": "gs-ld",
            "columns": {"entry": "day", "exposure": "exposed", "outcome": "event"},
            "looks": {"days": [360, 720], "max_n": 2400},
            "boundary": {"sides": 2, "spending": [0.01, 0.02], "lower_spending": [0.005, 0.01]},
        }
    )
    protected = (cohort["exposed"] == 1) & (cohort.index % 5 > 0)
    result = monitor(plan, cohort.assign(event=cohort["event"].mask(protected, 0)))
    assert lines(result)[0].startswith("SIGNAL of a LOWER risk")
    [row] = [row for row in rows(result) if row.endswith("allowing for stopping")]
    assert (plan.alpha, stopping.level(plan)) == (0.05, "97%")
    assert "(level 1 - both sides' alpha: 0." in row
