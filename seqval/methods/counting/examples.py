"""The commented plans and synthetic data that `seqval init` writes for the count methods."""

import pandas as pd

from seqval.methods.base import Example

_HEAD = """\
# Edit this plan before look 1. After that, its statistical settings are frozen.
format = 1
title = "Example study (synthetic data)"
method = "{method}"
alpha = 0.05                  # one-sided, over all looks

[labels]                      # words for the report
exposed = "New vaccine"
outcome = "Adverse event"

[columns]                     # the names in your data files; a row holds what is new in its period
look = "period"               # 1, 2, 3...; or entry = "day", a study day or a date
"""

BOUNDARY = """
[boundary]
shape = "pocock"              # "obrien-fleming", or omega as a number
# spending = "power"          # in place of a shape: "pocock", "obrien-fleming", or "power" with rho
# rho = 1.0
# min_events = 4              # the least count that may signal
"""

_LOOKS = """\
# Without one of the next two keys or counts.every, every period is a look.
# days = [91, 182, 273, 364]  # looks by calendar
# sizes = [10, 20, 40]        # looks by size: the first period at or past each
"""

_POISSON = f"""\
events = "events"
count = "people"              # or person_time; the historical file has the same, and no period
confounders = ["age"]         # the strata of the historical rates; site may be one too
# expected = "expected"       # expected counts given directly, with no historical file

[looks]
max_n = 24000                 # surveillance ends at this size
{_LOOKS}
[counts]
size_unit = "people"          # what sizes count: "expected" events, "people" or "person-time"
# every = 4000                # a look at each such step in size
# start = 8000                # no test before this size
# null_ratio = 1.0            # the relative risk under the null
# maxsprt = "flat"            # continuous MaxSPRT's critical value, in place of a shape
{BOUNDARY}"""

_BINOMIAL = f"""\
cases = "cases"               # events in the risk window, or among the exposed
controls = "controls"         # events in the control window, or among the comparators
ratio = "z"                   # control time for each unit of exposed; or one counts.ratio for all rows

[looks]
max_n = 80                    # surveillance ends at this many cases and controls in all
{_LOOKS}
[counts]
# ratio = 2.0                 # z for every row; with columns.ratio, the z that MaxSPRT plans for
# every = 10                  # a look at each such step in events
# start = 10                  # no test before this many events
# null_ratio = 1.0            # the relative risk under the null
# maxsprt = "flat"            # in place of a shape: continuous MaxSPRT's critical value, or its "spending"
{BOUNDARY}"""

_CONDITIONAL = """\
events = "events"
person_time = "person_years"  # the historical file has these two columns, and no period

[looks]
max_n = 30000                 # surveillance ends at this size
# days = [91, 182, 273, 364]  # looks by calendar; without days, sizes or counts.every, every period is a look

[counts]
size_unit = "person-time"     # what sizes count: "person-time", or observed "events"
inference = "conservative"    # "exact" and "liberal" give lower boundaries
# start = 5000                # no test before this person-time

[boundary]
min_events = 2                # the least count that may signal
"""


def poisson() -> Example:
    """Six periods in which the vaccinated grow older, against historical rates by age."""
    ages = ["12-23 months", "2-4 years"]
    people = [2600, 400, 2900, 700, 2800, 1200, 2700, 1700, 2400, 2000, 2200, 2400]
    data = {"period": sorted([*range(1, 7)] * 2), "age": ages * 6, "people": people}
    return Example(
        _HEAD.format(method="poisson") + _POISSON,
        {
            "data.csv": pd.DataFrame(data | {"events": [4, 0, 7, 1, 5, 1, 8, 2, 7, 3, 4, 2]}),
            "historical.csv": pd.DataFrame({"age": ages, "people": [310000, 190000], "events": [403, 95]}),
        },
    )


def binomial() -> Example:
    """Six periods, with two lengths of control window."""
    data = {
        "period": sorted([*range(1, 7)] * 2),
        "z": [1, 2] * 6,
        "cases": [3, 2, 4, 3, 5, 4, 6, 3, 5, 4, 4, 3],
        "controls": [2, 3, 3, 4, 2, 3, 2, 4, 3, 2, 3, 3],
    }
    return Example(_HEAD.format(method="binomial") + _BINOMIAL, {"data.csv": pd.DataFrame(data)})


def conditional_poisson() -> Example:
    """Six periods, against a history of 14 events."""
    data = {
        "period": range(1, 7),
        "person_years": [2500, 4000, 5000, 5500, 6000, 7000],
        "events": [1, 3, 2, 5, 4, 3],
    }
    return Example(
        _HEAD.format(method="conditional-poisson") + _CONDITIONAL,
        {
            "data.csv": pd.DataFrame(data),
            "historical.csv": pd.DataFrame({"person_years": [70000], "events": [14]}),
        },
    )
