"""The self-controlled studies: each a plan, its files, and its parameters and baselines in words."""

from seqval.validation.end_to_end.count_studies import LEAST, SHAPE, SPENDING, files, plan_text
from seqval.validation.end_to_end.scri import scri_study

_DATES = 'exposure = "Dose date", outcome = "Onset", end = "Last seen"'
_AGES = 'exposure = "Age at dose", outcome = "Age at onset", end = "Age last seen"'
_BASELINE = 'unit = "week", age = "Week", month = "Month", rate = "Rate"'
_WINDOWS = {"Risk window": "Days 1 to 7 (7 days)", "Control window": "Days 15 to 28 (14 days)"}
_EXACT = {"Test": "Exact binomial test, with a null probability for each case"}
_EXCLUDED = {"Follow-up short of both windows": "The case is left out, whichever window its event is in"}
_SHORTENED = {
    "Follow-up short of both windows": "The windows are cut to the days observed; a case needs a day in each"
}

SCRI_U = scri_study(
    plan_text(
        "scri",
        f"""
columns = {{{_DATES}, site = "Site"}}
looks = {{start = 2021-01-01, days = [160, 220, 470], lag = 90, max_n = 70}}
scri = {{risk = [1, 7], control = [15, 28], birth = "Born"}}
sharing = {{mask = 3}}""",
        'missing = "drop"',
    ),
    [files("cases"), files("cases-later"), files("cases-later")],
    _WINDOWS | _EXACT | _EXCLUDED | {"Boundary": SHAPE.format("Pocock")},
    {},
)
SCRI_SIZES = scri_study(
    plan_text(
        "scri",
        f"""
columns = {{{_AGES}, entry = "Dose date"}}
looks = {{start = 2021-01-01, sizes = [1, 16, 30], max_n = 30}}
scri = {{risk = [10, 16], control = [17, 30]}}""",
    ),
    [files("cases")] * 3,
    {"Risk window": "Days 10 to 16 (7 days)", "Control window": "Days 17 to 30 (14 days)"}
    | _EXACT
    | _EXCLUDED
    | {"Boundary": SHAPE.format("Pocock")},
    {},
)
SCRI_F = scri_study(
    plan_text(
        "scri",
        f"""
columns = {{{_AGES}, entry = "Dose date", site = "Site"}}
looks = {{start = 2021-01-01, sizes = [20, 45], max_n = 45}}
boundary = {{spending = "obrien-fleming", min_events = 3}}
[scri]
risk = [1, 7]
control = [15, 28]
analysis = "f"
incomplete = "shorten"
baseline = {{by = ["age", "site"], {_BASELINE}}}""",
    ),
    [files("cases", "sample", "rates"), files("cases-later", "sample", "rates")],
    _WINDOWS
    | _EXACT
    | _SHORTENED
    | {
        "Boundary": SPENDING.format("O'Brien-Fleming"),
        LEAST: "3 cases in the risk window",
        "Baseline varies with": "Age and site",
    },
    {
        "f": "a Poisson regression on site and a polynomial of degree 2 in age",
        "g": "a table of rates by age and site, joined by straight lines",
    },
)
SCRI_G = scri_study(
    plan_text(
        "scri",
        f"""
columns = {{{_DATES}, look = "Batch"}}
looks = {{start = 2021-01-01, max_n = 45}}
boundary = {{shape = 0.25}}
[scri]
risk = [1, 14]
control = [-14, -3]
analysis = "g"
birth = "Born"
baseline = {{by = ["season"], {_BASELINE}}}""",
    ),
    [files("cases-later", "months"), files("cases", "months"), files("cases", "months")],
    {"Risk window": "Days 1 to 14 (14 days)", "Control window": "Days -14 to -3 (12 days)"}
    | _EXACT
    | _EXCLUDED
    | {"Boundary": SHAPE.format("omega = 0.25"), "Baseline varies with": "Season"},
    {"g": "a table of rates by season"},
)
SCRI_R = scri_study(
    plan_text(
        "scri",
        f"""
columns = {{{_DATES}, site = "Site"}}
looks = {{start = 2021-01-01, days = [300]}}
[scri]
risk = [1, 7]
control = [15, 28]
analysis = "r"
birth = "Born"
baseline = {{by = ["age", "season", "site"], knots = [16], {_BASELINE}}}""",
    ),
    [files("cases", "sample")],
    _WINDOWS
    | {"Test": "Likelihood ratio test with a continuity correction; its p-value and alpha are approximate"}
    | _EXCLUDED
    | {"Baseline varies with": "Age, season and site"},
    {
        "f": "a Poisson regression on site, season (1 harmonic) and a B-spline of degree 2 in age (knots at 16 weeks)"
    },
)
SCRI_AGES = scri_study(
    plan_text(
        "scri",
        f"""
columns = {{{_AGES}, site = "Site", count = "Cases"}}
[scri]
risk = [0, 2]
control = [21, 30]
analysis = "f"
incomplete = "shorten"
baseline = {{by = ["age", "site"], between = "step", table_events = 25, {_BASELINE}}}""",
    ),
    [files("cases", "rates")],
    {"Risk window": "Days 0 to 2 (3 days)", "Control window": "Days 21 to 30 (10 days)"}
    | _EXACT
    | _SHORTENED
    | {"Baseline varies with": "Age and site"},
    {"f": "a table of rates by age and site, constant within each week"},
)
