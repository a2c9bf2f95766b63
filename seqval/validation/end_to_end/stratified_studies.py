"""The CSSP and GS LRT studies: each a plan, its files, and its parameters in words."""

from dataclasses import replace

from seqval.validation.end_to_end import cohorts
from seqval.validation.end_to_end.count_studies import LEAST, SHAPE, SPENDING, files, plan_text
from seqval.validation.end_to_end.cssp import cssp_study
from seqval.validation.end_to_end.gs_lrt import gs_lrt_study

_PEOPLE = 'entry = "given_on", exposure = "vaccine", exposed_value = "Combined", site = "site"'
_CSSP_SPENDING = "{} error spending, exact; alpha that a look cannot use is carried forward"
_NEEDED = "Exposed events needed for a signal"

CSSP_PEOPLE = cssp_study(
    plan_text(
        "cssp",
        f"""
columns = {{{_PEOPLE}, outcome = "seizure", confounders = ["sex", "age_group"]}}
looks = {{start = 2021-03-15, days = [50, 380], outcome_window = 10, max_n = 750}}
sharing = {{mask = 5}}""",
    ),
    [cohorts.FIRST, cohorts.LATER],
    {"Strata": "By look, site, sex and age_group", "Boundary": _CSSP_SPENDING.format("Pocock"), _NEEDED: "1"},
)
CSSP_CHRONIC = cssp_study(
    plan_text(
        "cssp",
        f"""
columns = {{{_PEOPLE}, outcome = "rash", confounders = ["sex"], follow_up = "days_followed"}}
looks = {{start = 2021-03-15, days = [190, 430], lag = 60, max_n = 650}}
boundary = {{spending = "obrien-fleming", min_events = 3}}""",
        'missing = "level"',
    ),
    [cohorts.FIRST, cohorts.LATER],
    {"Strata": "By look, site and sex", "Boundary": _CSSP_SPENDING.format("O'Brien-Fleming"), _NEEDED: "3"},
)
CSSP_PEOPLE_PACKETS, CSSP_CHRONIC_PACKETS = (
    replace(study, route="packets", sites=cohorts.SITES) for study in (CSSP_PEOPLE, CSSP_CHRONIC)
)
CSSP_TABLE = cssp_study(
    plan_text("cssp", 'looks = {max_n = 1200}\nboundary = {spending = "power", rho = 2}'),
    [files("strata-north", "strata-south"), *[files("strata-north", "strata-south-later")] * 3],
    {
        "Confounders": "Those behind the table's strata",
        "Strata": "Each row of the table",
        "Boundary": _CSSP_SPENDING.format("Power (rho = 2)"),
        _NEEDED: "1",
    },
)
CSSP_SIZES = cssp_study(
    plan_text("cssp", "looks = {days = [90, 180], sizes = [250, 480], max_n = 500}"),
    [files("strata-north", "strata-south")] * 2,
    dict(CSSP_TABLE.wording.parameters) | {"Boundary": _CSSP_SPENDING.format("Pocock")},
    route="through",
)

_CONDITIONAL = "Conditional on the number of events, as in the binomial MaxSPRT"

LRT_PAIRS = gs_lrt_study(
    plan_text(
        "gs-lrt",
        f"""seed = 7
columns = {{{_PEOPLE}, outcome = "seizure", confounders = ["age_group"]}}
looks = {{start = 2021-03-15, days = [60, 390], outcome_window = 14, max_n = 700}}""",
    ),
    [cohorts.FIRST, cohorts.LATER],
    {
        "Matching": "1:1 at random (seed 7), within entry look, site and confounders",
        "Likelihood": _CONDITIONAL,
        "Boundary": SHAPE.format("Pocock"),
        LEAST: "1 exposed event",
    },
)
LRT_TWO_SAMPLE = gs_lrt_study(
    plan_text(
        "gs-lrt",
        f"""
columns = {{{_PEOPLE}, outcome = "rash", confounders = ["sex"]}}
looks = {{start = 2021-03-15, days = [154, 374], lag = 14, max_n = 750}}
matching = {{ratio = 2}}
model = {{statistic = "two-sample"}}
boundary = {{spending = "pocock", min_events = 2}}""",
    ),
    [cohorts.FIRST, cohorts.LATER],
    {
        "Matching": "1:2 at random (seed 1), within entry look, site and confounders",
        "Likelihood": "Two-sample binomial, for events that are not rare",
        "Boundary": SPENDING.format("Pocock"),
        LEAST: "2 exposed events",
    },
)
LRT_SETS = gs_lrt_study(
    plan_text(
        "gs-lrt",
        """
looks = {start = 2021-01-01, days = [171, 411], lag = 21, outcome_window = 30, max_n = 420}
boundary = {shape = "obrien-fleming"}
sharing = {mask = 5}
[columns]
entry = "Index date"
exposure = "Drug"
exposed_value = "New"
outcome = "Bleed"
site = "Site"
matched_set = "Set"
""",
    ),
    [files("matched")] * 2,
    {
        "Matching": "The sets of the column Set; nothing else is adjusted for",
        "Likelihood": _CONDITIONAL,
        "Boundary": SHAPE.format("O'Brien-Fleming"),
        LEAST: "1 exposed event",
    },
)
LRT_PERIODS = gs_lrt_study(
    plan_text(
        "gs-lrt",
        f"""format = 2
columns = {{{_PEOPLE}, outcome = "rash", confounders = ["sex"]}}
looks = {{start = 2021-03-15, days = [160, 400], lag = 20, outcome_window = 10, max_n = 750}}""",
    ),
    [cohorts.FIRST, cohorts.LATER],
    {
        "Matching": "1:1 at random (seed 1), within entry look, 28-day period of entry, site and confounders",
        "Likelihood": _CONDITIONAL,
        "Boundary": SHAPE.format("Pocock"),
        LEAST: "1 exposed event",
    },
)
