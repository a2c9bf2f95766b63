"""Counts that are running totals: reading them as such, and noticing them where the plan expects new counts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seqval.errors import DataError
from seqval.formatting import compact
from seqval.plan import Plan
from seqval.results import caution

_LEAST_RISES = 5
_STEADY = 0.25  # how far each step of a total may be from its first value


def as_new(
    plan: Plan,
    frame: pd.DataFrame,
    time: str,
    series: Sequence[str],
    counts: Sequence[str],
    amounts: Sequence[str],
) -> tuple[pd.DataFrame, list[str]]:
    """What is new in each row of `frame`, and any warning.

    The rows are in order of `time`, and each of the `series` has at most one at a time. `counts` are events, and
    `amounts` the exposure in which they fell.
    """
    columns = [*counts, *amounts]
    if not plan.counts.totals:
        doubtful = plan.counts.totals is None and _look_like_totals(frame, time, series, counts, amounts)
        warning = (
            "The counts never fall from one period to the next. Each row must hold what is new in its period: if these "
            "are running totals, the results are wrong. Set counts.totals to true if they are, and to false if not."
        )
        return frame, [caution(warning)] if doubtful else []
    before = frame.groupby(list(series))[columns].shift(fill_value=0)
    # Subtraction leaves noise in the last digits, which would make an amount of nothing negative.
    new = (frame[columns] - before).round(10)
    idle = (new[list(amounts)] == 0).all(axis=1) & (new[list(counts)] > 0).any(axis=1) & bool(amounts)
    for faulty, fault in (
        (new.lt(0).any(axis=1), "a total falls"),
        (idle, "the events rise while their exposure stays the same"),
    ):
        if faulty.any():
            row = frame[faulty].iloc[0]
            where = f" ({row[series[0]]})" if row[series[0]] else ""
            raise DataError(
                f"The plan has counts.totals = true, but {fault} in period {compact(row[time])}{where}. Give running "
                "totals in every column, with any correction made in the earlier periods too."
            )
    return frame.assign(**new), []


def _look_like_totals(
    frame: pd.DataFrame, time: str, series: Sequence[str], counts: Sequence[str], amounts: Sequence[str]
) -> bool:
    """Whether nothing falls, and either the events often rise, or the exposure grows by its first value each time."""
    sums = frame.groupby(time)[[*counts, *amounts]].sum()
    steps = sums.diff().iloc[1:]
    if len(steps) < 2 or (steps < 0).any(axis=None):
        return False
    rises = int((steps[list(counts)] > 0).sum().sum())
    steady = any(np.allclose(steps[name], sums[name].iloc[0], rtol=_STEADY, atol=0) for name in amounts)
    if not (rises >= _LEAST_RISES or (rises and steady)):
        return False
    return not (frame.groupby(list(series))[list(counts)].diff() < 0).any(axis=None)
