"""A synthetic cohort of the size and width of claims data, and plans for it. The drug has no effect."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

CONFOUNDERS = [f"condition_{number}" for number in range(1, 41)]
WEEKS = 156
LAST_DAY = 7 * WEEKS

_SITE_SHARES = [0.4, 0.25, 0.2, 0.1, 0.05]
_MEAN_DAYS = 120  # on the drug
_RISK = 0.001  # of a person without any condition, once or in `_MEAN_DAYS`


def cohort(people: int, *, chronic: bool, days: int = LAST_DAY) -> pd.DataFrame:
    """People who enter evenly over `days`, at 5 sites, with 40 conditions and an age that is not rounded."""
    rng = np.random.default_rng(1)
    site = rng.choice(len(_SITE_SHARES), people, p=_SITE_SHARES).astype(np.int8)
    day, age = rng.integers(1, days + 1, people, dtype=np.int16), rng.uniform(18, 90, people)
    columns: dict[str, Any] = {"day": day, "site": site + 1, "age": age}
    uptake, risk = -1.5 + 0.2 * site + 0.5 * day / days + 0.01 * (age - 54), 0.02 * (age - 54)
    for name, share in zip(CONFOUNDERS, np.geomspace(0.02, 0.4, len(CONFOUNDERS)), strict=True):
        columns[name] = present = (rng.random(people, dtype=np.float32) < share).astype(np.int8)
        uptake += rng.normal(0, 0.25) * present
        risk += rng.normal(0.05, 0.2) * present
    columns["exposed"] = (rng.random(people) < expit(uptake)).astype(np.int8)
    until_event = rng.exponential(_MEAN_DAYS / (_RISK * np.exp(risk)))
    on_drug = rng.exponential(_MEAN_DAYS, people) if chronic else _MEAN_DAYS
    columns["event"] = (until_event < on_drug).astype(np.int8)
    if chronic:
        columns["follow_up"] = np.ceil(np.minimum(until_event, on_drug)).astype(np.int16)
    return pd.DataFrame(columns, copy=False)


def plan_text(method: str, days: Sequence[int], max_n: int, *, chronic: bool) -> str:
    """A plan with format 2's defaults. Its alpha is low, so that a long study runs to its end."""
    lines = [
        "format = 2",
        f'method = "{method}"',
        "alpha = 0.01",
        f"looks = {{ days = {list(days)}, max_n = {max_n} }}",
        *([] if method == "cssp" else ["boundary.permutations = 10_000"]),
        "[columns]",
        'entry = "day"',
        'exposure = "exposed"',
        'outcome = "event"',
        'site = "site"',
        f"confounders = {CONFOUNDERS}",
        'continuous = ["age"]',
        *(['follow_up = "follow_up"'] if chronic else []),
    ]
    return "\n".join(lines) + "\n"
