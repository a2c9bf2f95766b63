"""The studies whose plans choose rows, arms, groups, events and units, on the files of fixtures/extracts."""

from dataclasses import replace
from pathlib import Path

from seqval.resources import FIXTURES
from seqval.validation.end_to_end.cohort_looks import expected_looks
from seqval.validation.end_to_end.cohort_studies import PEOPLE
from seqval.validation.end_to_end.cohort_wording import regression
from seqval.validation.end_to_end.count_studies import LEAST, SHAPE, plan_text
from seqval.validation.end_to_end.counts import count_study
from seqval.validation.end_to_end.model import ExpectedLook, RawStudy
from seqval.validation.end_to_end.scri import scri_study

_FOLDER = FIXTURES / "extracts"
_FILES = [_FOLDER / "adtte-1.csv", _FOLDER / "adtte-2.csv"]

_ADAM = """
title = "Time to death (synthetic)"
method = "gs-ld"
data.missing = "drop"
columns.exposure = "TRTA"
columns.exposed_value = "High dose"
columns.comparator_value = "Placebo"
columns.outcome = "CNSR"
columns.event_value = 0
columns.confounders = ["AGE", "SEX"]
columns.cut = { AGE = [18, 65] }
"""
_WORDING = regression(
    "GS LD",
    "AGE and SEX",
    {
        "Adjusted for look": "No",
        "Boundary": "Lan-DeMets, with Pocock error spending",
        "Information": f"{PEOPLE}. Where person-time grows faster than people do, the type I error can be somewhat "
        "above alpha",
        "Events needed for a test": "5",
    },
    chronic=True,
)

ADAM = RawStudy(
    plan=_ADAM
    + """
    columns.entry = "STARTDT"
    columns.follow_up = "AVAL"
    columns.keep = { PARAMCD = ["DEATH"] }
    columns.id = "USUBJID"
    columns.repeats = "first"
    looks = { start = 2021-01-01, days = [200, 300], max_n = 320 }
    """,
    extracts=[_FILES, _FILES],
    wording=_WORDING,
    expect=expected_looks,
)


def _undated(study: RawStudy, folder: Path) -> list[ExpectedLook]:
    """R's one look, on a day that all follow-up ends before. The report must show neither that day nor any uptake."""
    (look,) = expected_looks(replace(study, plan=study.plan + "looks.days = [1000]"), folder)
    population = {**(look.population or {}), "uptake": None}
    return [replace(look, figures={**look.figures, "day": None}, population=population)]


ONE_TIME = RawStudy(
    plan=_ADAM
    + """
    columns.follow_up = "YEARS"
    columns.follow_up_unit = "year"
    columns.keep = { PARAMCD = ["DEATH"], AGE = [">=18 to <65", ">=65"] }
    """,
    extracts=[_FILES[1:]],
    wording=_WORDING,
    expect=_undated,
)

TOTALS = count_study(
    plan_text(
        "binomial",
        """
looks = {max_n = 60}
counts = {totals = true}
[columns]
look = "month"
cases = "cases"
controls = "controls"
ratio = "z"
site = "clinic"
keep = {clinic = ["A", "B", "C"]}""",
    ),
    [[_FOLDER / "totals.csv"]] * 4,
    {
        "Ratio z": "Given for each row",
        "Boundary": SHAPE.format("Pocock"),
        "Looks": "At every period of the data",
        LEAST: "1 case",
    },
    route="through",
)

WEEKS = scri_study(
    plan_text(
        "scri",
        """
columns = {exposure = "dose", outcome = "onset", end = "seen"}
scri = {risk = [1, 7], control = [15, 28], unit = "week"}""",
    ),
    [[_FOLDER / "weeks.csv"]],
    {
        "Risk window": "Days 1 to 7 (7 days)",
        "Control window": "Days 15 to 28 (14 days)",
        "Test": "Exact binomial test, with a null probability for each case",
        "Follow-up short of both windows": "The case is left out, whichever window its event is in",
    },
    {},
)
