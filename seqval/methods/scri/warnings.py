"""What the dates and ages of a look's cases say against the analysis. The ledger does not keep them."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from seqval.data.scri_cases import window_days
from seqval.formatting import ratio
from seqval.methods import late_claims
from seqval.plan import Plan
from seqval.results import caution

_YEAR = 365.25
_AMPLITUDE = math.log(3) / 2  # of the log baseline, where a season's peak is three times its trough
_SHIFT = 0.8  # standard errors of bias, which raise a one-sided error of 0.05 to 0.2


def case_warnings(plan: Plan, cases: pd.DataFrame, look: int, day: int | None) -> Iterator[str]:
    """Warnings on the `cases` in either window that `look`, on `day`, holds."""
    if cases.empty:
        return
    # Later looks compare extracts, which tells late claims from the end of a campaign.
    if look == 1 and day is not None and not plan.columns.look:
        yield from _newest(plan, cases, day - plan.looks.lag)
    if plan.scri.analysis == "u":
        yield from _flat_baseline(plan, cases)


def _newest(plan: Plan, cases: pd.DataFrame, cutoff: int) -> Iterator[str]:
    """Without a count of the exposed, the best guess is that cases come at a steady pace."""
    days, _ = window_days(plan)
    closes = cases["entry"].to_numpy() + days[-1]
    calendar = np.arange(closes.min(), cutoff + 1)
    events = late_claims.stretches(closes, cases["n"].to_numpy(), cutoff)
    if late_claims.falls_off(events, late_claims.stretches(calendar, np.ones(len(calendar)), cutoff)):
        yield late_claims.too_few("in the newest four weeks", "fewer people were exposed")


def _flat_baseline(plan: Plan, cases: pd.DataFrame) -> Iterator[str]:
    """The bias of the log relative risk under a season at its worst phase, and under a rate in proportion to age."""
    days, in_risk = window_days(plan)
    n, share = cases["n"].to_numpy(), in_risk.mean()
    least = _SHIFT / math.sqrt(n.sum() * share * (1 - share))
    if cases["entry"].notna().all():
        turn = 2j * math.pi / _YEAR
        windows = np.exp(turn * days[in_risk]).mean() - np.exp(turn * days[~in_risk]).mean()
        bias = _AMPLITUDE * abs(windows * np.average(np.exp(turn * cases["entry"].to_numpy()), weights=n))
        if bias >= least:
            yield _doubt("bunched in one part of the year", "a peak three times its trough", "season", bias)
    if cases["age"].notna().all():
        risk, control = (np.maximum(cases["age"] + days[part].mean(), 1) for part in (in_risk, ~in_risk))
        bias = abs(np.average(np.log(risk / control), weights=n))
        if bias >= least:
            yield _doubt("at young ages", "a rate in proportion to age", "age", bias)


def _doubt(exposures: str, baseline: str, by: str, bias: float) -> str:
    return caution(
        f"SCRI-u takes the baseline risk as flat, but the exposures are {exposures}. With {baseline}, the relative "
        f'risk could be off by a factor of {ratio(math.exp(bias))}. Give a baseline by {by}, and use analysis = "f".'
    )
