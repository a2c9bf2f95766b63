"""The plan and synthetic data that `seqval init` writes for a method on a cohort."""

import pandas as pd

from seqval.methods.base import Example
from seqval.resources import FIXTURES

_PLAN = """\
# Edit this plan before look 1. After that, its statistical settings are frozen.
format = 1
title = "Example study (synthetic data)"
method = "{method}"
alpha = 0.05                  # one-sided, over all looks
seed = 2005

[labels]                      # words for the report
exposed = "New drug"
comparator = "Comparator"
outcome = "Adverse event"

[columns]                     # the names in your data file
entry = "day"                 # study day of entry; or a date, with looks.start
exposure = "exposed"          # 0/1; or two labels, with exposed_value
# exposed_value = "New drug"
outcome = "event"             # 0/1
site = "site"                 # optional
confounders = ["sex", "age"]  # categorical
# count = "n"                 # each row stands for n people

[looks]
days = [180, 360, 540, 720]   # one day makes a one-time analysis
max_n = 2400                  # surveillance ends at this many people, or at the last look
# start = 2024-01-01          # study day 1, when entry is a date
# outcome_window = 42         # a look holds those with entry + outcome_window <= its day
{settings}"""


def cohort_example(method: str, settings: str) -> Example:
    """The synthetic cohort of the parity cases, with a plan that ends in the method's `settings`."""
    return Example(
        _PLAN.format(method=method, settings=settings),
        {"data.csv": pd.read_csv(FIXTURES / "cases" / "cohort.csv")},
    )
