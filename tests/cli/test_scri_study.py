"""A self-controlled study through the ledger, the report and R."""

import json

import numpy as np
import pandas as pd
import pytest

from seqval import Plan, monitor
from seqval.report.look import look_document
from seqval.report.pdf import render
from seqval.study.ledger import Study
from seqval.validation.checks._scri_against_r import recompute
from seqval.validation.gaps import judge
from tests.pdf import text_of

SEASONAL = """
method = "scri"
[columns]
exposure = "dose"
outcome = "onset"
end = "end"
site = "site"
[looks]
start = 2021-01-01
days = [30, 400, 800]
max_n = 60
[boundary]
spending = "obrien-fleming"
[scri]
risk = [0, 7]
control = [-35, -15]
analysis = "f"
birth = "born"
[scri.baseline]
by = ["age", "season"]
unit = "month"
"""


@pytest.fixture(scope="module")
def example(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scri") / "study"
    cli("init", "scri", folder)
    files = [folder / "cases.csv", folder / "baseline.csv"]
    return folder, files, json.loads(cli("look", folder, *files, "--through", 4, "--json").stdout)


@pytest.fixture(scope="module")
def seasonal(tmp_path_factory):
    """Dates, a control window before exposure, both kinds of baseline, and a first look without cases."""
    folder, rng = tmp_path_factory.mktemp("seasonal"), np.random.default_rng(1)
    (folder / "plan.toml").write_text(SEASONAL)
    dose = np.datetime64("2021-03-01") + rng.integers(0, 700, 70)
    dates = {
        "dose": dose,
        "onset": dose + rng.integers(-38, 9, 70),
        "born": dose - rng.integers(200, 700, 70),
    }
    cases = pd.DataFrame(dates).assign(end="2023-06-01", site=rng.choice(["R&D <65 y", "Dvořák"], 70))
    grid = pd.MultiIndex.from_product([range(7, 25), range(1, 13)], names=["age", "month"]).to_frame(
        index=False
    )
    rate = 1 + 0.5 * np.cos(grid["month"] / 2) + grid["age"] / 20
    study = Study(folder)
    study.look(
        [cases, grid.assign(events=rng.poisson(rate), person_days=1e5), grid.assign(rate=rate)], through=3
    )
    return study


def test_the_example_runs_verifies_and_equals_monitor(cli, example):
    folder, files, printed = example
    assert printed == monitor(Plan.load(folder / "plan.toml"), files).to_dict()
    cli("verify", folder)


def test_the_report_has_the_counts_of_the_data(example):
    folder, files, printed = example
    look, cases = printed["looks"][-1], pd.read_csv(files[0], parse_dates=["vaccinated"])
    closed = cases[(cases["vaccinated"] - pd.Timestamp("2020-12-31")).dt.days + 42 <= look["day"]]
    day = (closed["event_age"] - closed["vaccine_age"])[closed["end_age"] - closed["vaccine_age"] >= 42]
    risk, control = day.between(1, 7).sum(), day.between(22, 42).sum()
    text = text_of(folder / "looks" / f"{look['look']:02}" / "report.pdf")
    for words in (
        f"SCRI-u, unadjusted {risk} {control} {(risk / 7) / (control / 21):.2f}",
        f"SCRI-f, fixed baseline {risk} {control} {look['estimate']:.2f}",
        "SCRI-r, random baseline",
        f"Event in the risk window, days 1 to 7 {risk}",
        "The event is in neither window",
        "Days from exposure to event",
        "Baseline rate by age",
    ):
        assert words in text


def test_every_look_of_a_seasonal_study_has_a_whole_report(seasonal):
    first, _, third = (text_of(render(look_document(record))) for record in seasonal.records())
    assert "There is no case in either window" in first
    for words in ("Baseline rate by month (SCRI-g)", "R&D <65 y", "SCRI-f, without ages that have little"):
        assert words in third
    assert not {"nan", "None", "inf"} & set(f"{first} {third}".split())


def disagreements(record):
    return [found.label for found in recompute(record).comparisons if not judge(found).passed]


@pytest.mark.r
def test_r_recomputes_stored_looks(example, seasonal):
    for record in (*Study(example[0]).records(), *seasonal.records()):
        assert disagreements(record) == []


@pytest.mark.r
def test_r_recomputes_scri_r_and_sees_a_wrong_number(example, tmp_path):
    (tmp_path / "plan.toml").write_text(
        'method = "scri"\ncolumns = {exposure = "vaccine_age", outcome = "event_age"}\n'
        'scri = {risk = [1, 7], control = [22, 42], analysis = "r", baseline = {unit = "week"}}'
    )
    Study(tmp_path).look(example[1])
    (record,) = Study(tmp_path).records()
    assert disagreements(record) == []
    record.result.looks[-1].details["analyses"]["r"]["se"] *= 1.0001
    assert disagreements(record) == ["SCRI-r: standard error and Wald limits"]
