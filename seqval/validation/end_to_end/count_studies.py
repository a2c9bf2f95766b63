"""The studies of the methods on counts: each a plan, its files, and its parameters in words."""

from pathlib import Path

from seqval.resources import FIXTURES
from seqval.validation.end_to_end.counts import count_study


def files(*names: str) -> list[Path]:
    """Synthetic CSV files, by name."""
    return [FIXTURES / "untidy_counts" / f"{name}.csv" for name in names]


def plan_text(method: str, settings: str, data: str = 'missing = "drop", date_order = "dmy"') -> str:
    """A plan, with the title and labels that all these studies share."""
    labels = 'exposed = "New", comparator = "Old", outcome = "an adverse event"'
    return f'method = "{method}"\ntitle = "Synthetic study"\nlabels = {{{labels}}}\ndata = {{{data}}}\n{settings}\n'


_DOSES, _LATER, _HISTORY = (
    files("doses-north", "doses-south"),
    files("doses-north-later", "doses-south"),
    files("history"),
)
SHAPE = "Unifying family ({}), solved exactly at each look with earlier boundaries kept"
SPENDING = "Exact alpha spending, {}; unspent alpha carries forward"
_AT_SIZES = "At the first period that reaches each look size"
_EVERY_PERIOD = "At every period of the data"
LEAST = "Minimum for a signal"

POISSON_RATES = count_study(
    plan_text(
        "poisson",
        """
columns = {entry = "Dose date", events = "Seizures", count = "Doses", site = "Site", confounders = ["Age group"]}
looks = {start = 2021-01-01, days = [85, 212, 360], outcome_window = 21, max_n = 24}
sharing = {mask = 3}""",
    ),
    [_DOSES + _HISTORY, _LATER + _HISTORY],
    {"Boundary": SHAPE.format("Pocock"), LEAST: "1 event"},
)
POISSON_EXPECTED = count_study(
    plan_text(
        "poisson",
        """alpha = 0.025
columns = {entry = "Dose date", events = "Rashes", expected = "Expected", count = "Doses", confounders = ["Age group"]}
looks = {start = 2021-01-01, outcome_window = 14, sizes = [2000, 6000, 6050, 11000], max_n = 11000}
counts = {size_unit = "people", null_ratio = 1.25}
boundary = {spending = "power", rho = 1.5}""",
    ),
    [_DOSES, _LATER, _LATER],
    {
        "Confounders": "Age group: tabulated only. The test is adjusted by the expected counts alone",
        "Boundary": SPENDING.format("power (rho = 1.5)"),
        "Looks": _AT_SIZES,
        LEAST: "1 event",
    },
)
POISSON_FLAT = count_study(
    plan_text(
        "poisson",
        """
columns = {look = "Quarter", events = "Seizures", person_time = "Person days"}
looks = {max_n = 20}
counts = {maxsprt = "flat", start = 8}
boundary = {min_events = 3}""",
    ),
    [_DOSES + _HISTORY] * 2,
    {
        "Boundary": "Flat: the critical value of continuous MaxSPRT (exact)",
        "Looks": _EVERY_PERIOD,
        "First test": "At 8 expected events",
        LEAST: "3 events",
    },
    route="through",
)
POISSON_STANDSTILL = count_study(
    plan_text(
        "poisson",
        """
columns = {entry = "Dose date", events = "Rashes", expected = "Expected"}
looks = {start = 2021-01-01, days = [7, 8, 9, 300], max_n = 20}
counts = {maxsprt = "flat", critical_value = 1.25}""",
    ),
    [_DOSES, _DOSES, _LATER, _LATER],
    {
        "Boundary": "Flat: the critical value of continuous MaxSPRT (1.25, as the plan gives it)",
        LEAST: "1 event",
    },
)
POISSON_REPORTED = count_study(
    plan_text(
        "poisson",
        """
columns = {entry = "Dose date", events = "Rashes", count = "Doses", confounders = ["Age group"]}
looks = {start = 2021-01-01, days = [200, 410], lag = 7, outcome_window = 21, max_n = 40}
counts = {reported = [[14, 0.3], [42, 0.65], [120, 0.9], [250, 0.97]]}
boundary = {spending = "pocock"}""",
    ),
    [_DOSES + _HISTORY, _LATER + _HISTORY],
    {
        "Share of events reported": "0.3 within 14 days, 0.65 within 42 days, 0.9 within 120 days and 0.97 within "
        "250 days. Expected counts are scaled to it",
        "Boundary": SPENDING.format("Pocock"),
        LEAST: "1 event",
    },
)
BINOMIAL_RATIOS = count_study(
    plan_text(
        "binomial",
        """
columns = {entry = "Dose date", cases = "Seizures", controls = "Controls", ratio = "Control ratio", site = "Site"}
looks = {start = 2021-01-01, days = [136, 263, 411], lag = 30, sizes = [25, 60, 110], outcome_window = 42, max_n = 110}
boundary = {shape = "obrien-fleming"}
sharing = {mask = 5}""",
    ),
    [_DOSES, _LATER, _LATER],
    {"Ratio z": "Given for each row", "Boundary": SHAPE.format("O'Brien-Fleming"), LEAST: "1 case"},
)
BINOMIAL_FLAT = count_study(
    plan_text(
        "binomial",
        """
columns = {look = "Quarter", cases = "Rashes", controls = "Controls"}
looks = {max_n = 60}
counts = {maxsprt = "flat", ratio = 2.5, null_ratio = 1.1, every = 30}
boundary = {min_events = 4}""",
    ),
    [_DOSES, _LATER],
    {
        "Ratio z": "2.5",
        "Boundary": "Flat: the critical value of continuous MaxSPRT (exact)",
        "Looks": "At the first period that reaches each step of 30 events",
        LEAST: "4 cases",
    },
)
BINOMIAL_PACED = count_study(
    plan_text(
        "binomial",
        """
looks = {max_n = 80}
counts = {maxsprt = "spending", ratio = 2}
[columns]
look = "Quarter"
cases = "Seizures"
controls = "Controls"
ratio = "Daily ratio"
confounders = ["Age group"]
""",
    ),
    [_DOSES] * 3,
    {
        "Confounders": "Age group: tabulated only. The test is adjusted by the ratio z alone",
        "Ratio z": "Given for each row; planned as 2",
        "Boundary": "Exact alpha spending, at the pace of continuous MaxSPRT; unspent alpha carries forward",
        "Looks": _EVERY_PERIOD,
        LEAST: "1 case",
    },
    route="through",
)
CONDITIONAL_TIME = count_study(
    plan_text(
        "conditional-poisson",
        """
columns = {entry = "Dose date", events = "Rashes", person_time = "Person days"}
looks = {start = 2021-01-01, outcome_window = 21, max_n = 200000}
counts = {every = 100000}
sharing = {mask = 4}""",
    ),
    [_DOSES + _HISTORY, _LATER + _HISTORY],
    {
        "Boundary": "Flat: the critical value of continuous CMaxSPRT (exact)",
        "Inference": "Conservative: the historical period is taken to end just before its next event",
        "Looks": "At the first period that reaches each step of 100000 units of person-time",
        LEAST: "1 event",
    },
)
CONDITIONAL_EVENTS = count_study(
    plan_text(
        "conditional-poisson",
        """
columns = {look = "Quarter", events = "Seizures", person_time = "Person days"}
looks = {start = 2021-01-01, days = [90, 181, 273, 365, 396], max_n = 50}
counts = {size_unit = "events", inference = "liberal"}
boundary = {min_events = 2}""",
    ),
    [_DOSES + _HISTORY, _LATER + _HISTORY],
    {
        "Boundary": "Flat: the critical value of continuous CMaxSPRT (exact)",
        "Inference": "Liberal: the historical period is taken to end at its last event",
        LEAST: "2 events",
    },
)
CONDITIONAL_GIVEN = count_study(
    plan_text(
        "conditional-poisson",
        """
columns = {entry = "Dose date", events = "Rashes", person_time = "Person days"}
looks = {start = 2021-01-01, days = [75, 226, 374], lag = 35, max_n = 230000}
counts = {inference = "exact", critical_value = 2.5, start = 50000}""",
    ),
    [_DOSES + _HISTORY, _DOSES + _HISTORY, _LATER + _HISTORY],
    {
        "Boundary": "Flat: the critical value of continuous CMaxSPRT (2.5, as the plan gives it)",
        "Inference": "Exact: the historical period is taken to end anywhere between its last event and the next",
        "First test": "At 50000 units of person-time",
        LEAST: "1 event",
    },
)
