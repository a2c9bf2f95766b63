"""The printed tables hold together, and cells are compared as the report says."""

import math
from dataclasses import replace

import pandas as pd
import pytest
from scipy import stats

from seqval.errors import ArgumentError
from seqval.methods import registry
from seqval.report.reproduction import reproduction_document
from seqval.resources import FIXTURES
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.published import cohort_tables, model, report_2011, report_2012
from seqval.simulation.published.reproduction import PAPERS, Reproduction, reproduce
from seqval.simulation.runner import Runner
from seqval.simulation.summaries import MonteCarloEstimate


def printed(name):
    return pd.read_csv(FIXTURES / "published" / f"{name}.csv", dtype={"table": str})


def cell(published):
    return model.Cell(paper="", table="", scenario="", method="", measure="", published=published)


@pytest.mark.parametrize(("paper", "replicates"), [("2011", 500), ("2012", 1000)])
def test_printed_powers_and_times_fit_each_other(paper, replicates):
    rows = printed(paper)
    signals = rows["power"] * replicates
    assert (signals - signals.round()).abs().max() < 1e-9
    end = rows["power"] * rows["time_to_signal"] + (1 - rows["power"]) * 720
    assert (end - rows["time_to_end"]).abs().max() <= 0.1  # each time is rounded to 0.05


def test_every_printed_row_is_kept_or_listed():
    left = printed("left-out")
    left = left[~left["cells"].str.endswith("the times")]
    whole_rows = ~left["cells"].str.contains("looks every|exposed share")
    lost = whole_rows * (1 + left["table"].str.contains(".", regex=False)) + 1
    # 2011: 3 methods x 3 relative risks x (24 confounder rows x 2 risks + 40 x 3 frequencies).
    assert len(printed("2011")) + lost[left["paper"] == 2011].sum() == 9 * (24 * 2 + 40 * 3)
    # 2012: 3 methods x (8 tables of 18, 2 of 10 and one of 36).
    assert len(printed("2012")) + lost[left["paper"] == 2012].sum() == 3 * (8 * 18 + 2 * 10 + 36)


def test_scri_efficiency_is_a_ratio_of_spreads_in_tables_1_and_2_and_of_widths_after():
    rows = printed("scri")
    gold = rows.groupby(["table", "relative_risk"]).transform("first")
    flat = rows["scenario"] == "flat"
    by_width = (rows["width"] / gold["width"] - rows["efficiency"]).abs()
    by_spread = (rows["robust_se"] / gold["robust_se"] - rows["efficiency"]).abs()
    rounding = 0.005 + 5e-5 * (1 + rows["efficiency"]) / gold["robust_se"]
    assert by_width[~flat].max() < 0.007 and by_width[flat].max() > 0.9
    assert (by_spread <= rounding)[flat].all()


def test_scri_table_6_has_the_widths_of_a_risk_window_a_third_as_long():
    rows = printed("scri").query("method == 'unadjusted' and table in ('4', '6')")
    odds = rows["relative_risk"] * rows["bias"].map(math.exp) / rows["table"].map({"4": 1, "6": 3})
    in_risk = 100 * odds / (1 + odds)
    # The median width need not be the width at the median count, which may lie beside the narrowest.
    widths = [
        2 * stats.norm.isf(0.025) * (100 / (k * (100 - k))) ** 0.5
        for k in (in_risk.round() + d for d in (-1, 0, 1))
    ]
    assert (
        pd.concat([(width - rows["width"]).abs() for width in widths], axis=1).min(axis=1) <= 0.0005
    ).all()


@pytest.mark.parametrize(("name", "paper"), [("2011", report_2011), ("2012", report_2012)])
def test_each_table_has_plans_that_run_without_a_warning_of_their_own(name, paper):
    rows = {(row["table"], row["method"]): row for row in model.read(f"{name}.csv")}
    for row in rows.values():
        assert all("marginal null" in warning for warning in registry.check(paper.plan(row, 10_000)))
    for row in {row["table"][:2]: row for row in rows.values()}.values():
        AssumedCohort(paper.plan(row, 99), paper.population(row), float(row["relative_risk"]))


def test_the_core_has_a_null_row_and_an_alternative_of_every_table_and_method():
    for key in ("2011", "2012", "scri"):
        every = PAPERS[key].experiments()
        assert len({experiment.label for experiment in every}) == len(every)
        kinds = {(e.table, e.null, row["method"], e.core) for e in every for row in e.rows}
        assert {kind[:3] for kind in kinds if kind[3]} == {kind[:3] for kind in kinds}


@pytest.mark.parametrize(
    ("relative_risk", "measure", "again", "verdict"),
    [
        ("2", "time_to_end", 302, "explained"),
        ("2", "time_to_end", 280, "explained"),  # past the printed value
        ("2", "time_to_end", 325, "unexplained"),  # near it, but no further from ours than chance allows
        ("2", "time_to_end", 400, "unexplained"),  # moved, but away
        ("1", "time_to_signal", 302, "unexplained"),
    ],
)
def test_another_reading_explains_a_cell_only_if_it_moves_it(
    monkeypatch, relative_risk, measure, again, verdict
):
    """Printed 300 and ours 350, each with an error of 10, so a difference has an error of 14.1."""
    experiment = next(e for e in PAPERS["2011"].experiments() if e.rows[0]["relative_risk"] == relative_risk)

    def run(asked, *_):
        printed = replace(asked.cell(asked.rows[0], measure), published="300")
        ours = MonteCarloEstimate(350 if asked is experiment else again, 10)
        return [model.with_value(printed, ours, 500, 500, rounding=0)]

    monkeypatch.setattr(cohort_tables, "run", run)
    with Runner() as runner:
        effort = model.Effort(runner=runner, seed=1, replicates=None, permutations=99)
        (found,) = PAPERS["2011"].run(experiment, effort)
    assert (found.ours, found.verdict) == (350, verdict)


def test_a_group_of_cells_gets_the_error_of_its_mean_difference():
    experiments = [e for e in PAPERS["2011"].experiments() if e.null and e.rows[0]["method"] == "cssp"][:4]
    cells = tuple(
        model.with_share(
            replace(e.cell(e.rows[0], "power"), published="0.1"),
            MonteCarloEstimate(0.12, 0.04),
            66,
            100,
            scale=1,
            rounding=0,
        )
        for e in experiments
    )
    run = Reproduction(tables=(), rows="null", replicates=None, permutations=99, seed=1, cells=cells)
    # The printed error is 0.03, so each difference has 0.05, and the mean of four has half of that.
    assert "0.020 (0.025)" in repr(reproduction_document(run))


def test_the_gap_of_two_shares_is_the_root_of_chi_square():
    found = model.with_share(cell("0.040"), MonteCarloEstimate(0.09, 0.009), 1000, 500, scale=1, rounding=0)
    test = stats.chi2_contingency([[20, 480], [90, 910]], correction=False)
    assert found.gap == pytest.approx(math.sqrt(test.statistic))
    assert found.verdict == "unexplained"


def test_the_gap_of_two_means_allows_for_rounding_and_the_papers_replicates():
    found = model.with_value(cell("110.0"), MonteCarloEstimate(100, 3), 1600, 900, rounding=0.05)
    assert (found.published_error, found.gap) == pytest.approx((4, -9.95 / 5))
    assert found.verdict == "agrees"
    assert (
        model.with_value(cell("1"), MonteCarloEstimate(None, None), 0, 9, rounding=0).verdict == "not judged"
    )
    assert cell("1").verdict == "not run"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tables": ["2013"]}, "must start with 2011"),
        ({"tables": ["scri:9"]}, "tables of scri are 1, 2"),
        ({"rows": "some"}, "core, null or all"),
        ({"permutations": 5}, "needs 19"),
    ],
)
def test_a_bad_selection_is_refused(options, message):
    with Runner() as runner, pytest.raises(ArgumentError, match=message):
        reproduce(runner, **options)
