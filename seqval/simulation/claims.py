"""Late claims in a simulation: each event's claim arrives after an exponential delay."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from seqval.arrays import Floats, Ints
from seqval.formatting import compact, plural
from seqval.plan import Plan

_AT_ONCE = 1e-3  # days; with any shorter mean too, every claim is in by the next day


def claimed(
    rng: np.random.Generator,
    events: Ints,
    day: Floats | Ints,
    look_days: Sequence[int],
    *,
    delay: float,
    window: int = 0,
) -> Iterator[Ints]:
    """How many of each row's `events` have a claim by each of `look_days`, after a mean `delay`.

    A row's events fall evenly on its `day` and the `window` days after it. No claim is in on its event's own day,
    unless `delay` is 0, which stands for complete data.
    """
    waiting, before = events, np.ones(len(events))
    for today in look_days:
        share = _share_waiting(today - day, window, max(delay, _AT_ONCE)) if delay else np.zeros(len(events))
        still = np.divide(share, before, out=np.zeros(len(events)), where=before > 0)
        waiting, before = rng.binomial(waiting, np.minimum(still, 1)), share
        yield events - waiting


def claims_fact(plan: Plan, delay: float, consequence: str) -> tuple[str, str]:
    """The delay in words, with its `consequence` for the plan's kind of data."""
    lag = f", {plural(plan.looks.lag, 'day')} after its cut-off" if plan.looks.lag else ""
    return "Late claims", (
        f"Exponential delay with a mean of {compact(delay)} days. A look sees the claims that are in by its own "
        f"day{lag}. {consequence}"
    )


def _share_waiting(elapsed: Floats | Ints, window: int, delay: float) -> Floats:
    """The mean over the window's days, of which those that are past make a geometric series."""
    past = np.clip(elapsed, 0, window + 1)
    newest = np.exp(-np.maximum(elapsed - window, 1) / delay)
    return (newest * (np.expm1(-past / delay) / np.expm1(-1 / delay)) + (window + 1 - past)) / (window + 1)
