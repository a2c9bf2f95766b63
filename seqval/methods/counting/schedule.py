"""When the data of a count method are looked at: by calendar, by size, or at every period.

A period is a row's study day, or its look number where the plan has `columns.look`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seqval import limits
from seqval.arrays import Floats
from seqval.errors import DataError, NoLookDue, PlanError
from seqval.formatting import listed
from seqval.plan import Plan
from seqval.results import LookResult

_SLACK = 1 + 1e-9  # A sum such as 0.1 + 0.7 must reach 0.8.


@dataclass(frozen=True, kw_only=True)
class Place:
    """Where a look stands in its plan. `future` holds the cumulative sizes projected for the later looks."""

    size: float
    final: bool
    future: Floats
    day: int | None = None
    period: float | None = None
    notes: tuple[str, ...] = ()


def reaches(size: float, mark: float) -> bool:
    """Whether `size` is at least `mark`, but for rounding."""
    return size * _SLACK >= mark


def max_size(plan: Plan) -> float:
    """The size at which surveillance ends."""
    if plan.looks.max_n is None and not plan.looks.sizes:
        raise PlanError(f"{plan.method} needs looks.max_n, the size at which surveillance ends.")
    return plan.looks.max_n or plan.looks.sizes[-1]


def by_size(plan: Plan) -> bool:
    """Whether looks wait for planned sizes."""
    return not plan.looks.days and bool(plan.looks.sizes or plan.counts.every)


def planned_sizes(plan: Plan) -> Floats:
    """The cumulative sizes that the plan lists or steps through, ending at the maximum."""
    end, every = max_size(plan), plan.counts.every
    sizes = np.arange(plan.counts.start or every, end, every) if every else np.array(plan.looks.sizes)
    return np.append(sizes[sizes * _SLACK < end], end)


def check(plan: Plan) -> None:
    """Refuse a plan whose looks are not defined."""
    looks, counts, end = plan.looks, plan.counts, max_size(plan)
    if (plan.columns.entry is None) == (plan.columns.look is None):
        raise PlanError(
            f"{plan.method} needs one of columns.entry (each row's day or date) and columns.look (its period's "
            "number: 1, 2, 3...), and not both."
        )
    if counts.every and (looks.days or looks.sizes):
        raise PlanError("counts.every plans the looks by size; leave out looks.days and looks.sizes, or it.")
    if counts.every and (end - counts.start) / counts.every > limits.MAX_LOOKS:
        raise PlanError(
            f"counts.every is {counts.every:g}, which plans more than {limits.MAX_LOOKS:,} looks. Raise it."
        )
    if looks.days and looks.sizes and len(looks.days) != len(looks.sizes):
        raise PlanError(
            f"looks.sizes has {len(looks.sizes)} values and looks.days has {len(looks.days)}. Give the size "
            "expected on each day, or only one of the two."
        )
    for key, size in (("looks.sizes", max(looks.sizes, default=0)), ("counts.start", counts.start)):
        if size > end:
            raise PlanError(f"{key} reaches {size:,.10g}, but looks.max_n ends surveillance at {end:,.10g}.")


def require_within_reach(plan: Plan, first: float) -> None:
    """Refuse data whose `first` period no look reaches, as when years stand for study days or for periods."""
    if plan.columns.entry and plan.looks.days and first > calendar(plan)[-1]:
        raise DataError(
            f"No look holds any row: the column {plan.columns.entry!r} starts at day {first:,.10g}, and the last look "
            f"holds rows up to day {calendar(plan)[-1]:,.10g}. Give study days, or dates with looks.start."
        )
    if plan.columns.look and not by_size(plan) and first > limits.MAX_LOOKS:
        raise DataError(
            f"The column {plan.columns.look!r} starts at {first:.0f}, but columns.look numbers the periods 1, 2, 3 "
            f"and so on, for up to {limits.MAX_LOOKS:,} looks. Number them so, or date the rows with columns.entry."
        )


def calendar(plan: Plan) -> Floats:
    """The last period that each look on `looks.days` holds."""
    if plan.columns.look:
        return np.arange(1.0, len(plan.looks.days) + 1)
    return np.array(plan.looks.days, dtype=float) - plan.looks.outcome_window


def next_period(plan: Plan, period: Floats, size: Floats, history: Sequence[LookResult], unit: str) -> float:
    """The last period that the look after `history` holds. Rows are in order of `period`."""
    number, done = len(history) + 1, history[-1].details["period"] if history else -math.inf
    if plan.looks.days:
        return float(calendar(plan)[number - 1])
    later = period > done
    if not later.any():
        word = "period" if plan.columns.look else "day"
        raise NoLookDue(
            f"Look {number} is not due: the data hold nothing after {word} {done:g}, where look {number - 1} "
            "ended. To record a period without data, give it a row of zeros."
        )
    if not by_size(plan):
        return float(number if plan.columns.look else period[later][0])
    wanted = _sizes_left(plan, history)[0]
    reached = later & (np.cumsum(size) * _SLACK >= wanted)
    if not reached.any():
        raise NoLookDue(
            f"Look {number} is not due: it waits for {wanted:,.10g} {unit}, and the data hold {size.sum():,.10g}."
        )
    return float(period[reached][0])


def place(plan: Plan, period: Floats, size: float, history: Sequence[LookResult], unit: str) -> Place:
    """The look after `history`, which holds the rows of `period` and has the cumulative `size`."""
    number, end, days = len(history) + 1, max_size(plan), plan.looks.days
    day: int | None
    if days:
        last, day = float(calendar(plan)[number - 1]), days[number - 1]
    else:
        last = float(number if plan.columns.look and not by_size(plan) else period[-1])
        day = None if plan.columns.look else math.ceil(last) + plan.looks.outcome_window
    final = reaches(size, end) or number == (len(days) or limits.MAX_LOOKS)
    notes = []
    if by_size(plan) and len(passed := [s for s in _sizes_left(plan, history) if reaches(size, s)]) > 1:
        skipped = listed((f"{s:,.10g}" for s in passed[:-1]), limit=5)
        notes.append(
            f"The data grew past more than one planned size, so no look was made at {skipped} {unit}."
        )
    if final and not math.isclose(size, end, rel_tol=1e-9):
        notes.append(
            f"{'Over' if size > end else 'Under'}-run: surveillance ends with {round(size, 3):,.10g} {unit}, "
            f"against {end:,.10g} planned. This final look uses all the data, and earlier boundaries stand."
        )
    future = np.empty(0) if final else _future(plan, number, size)
    return Place(size=size, final=final, future=future, day=day, period=last, notes=tuple(notes))


def _sizes_left(plan: Plan, history: Sequence[LookResult]) -> Floats:
    sizes = planned_sizes(plan)
    return sizes[sizes > max((look.details["size"] for look in history), default=0) * _SLACK]


def _future(plan: Plan, number: int, size: float) -> Floats:
    """Planned sizes; else the rest arrives evenly over the days left, or at the average pace so far."""
    end, days = max_size(plan), np.array(plan.looks.days)
    if by_size(plan):
        sizes = planned_sizes(plan)
        return sizes[sizes > size * _SLACK]
    if plan.looks.sizes:
        return np.maximum(plan.looks.sizes[number:], size)
    if len(days):
        return size + (end - size) * (days[number:] - days[number - 1]) / (days[-1] - days[number - 1])
    left = min(math.ceil((end - size) * number / size / _SLACK), limits.MAX_LOOKS - number) if size else 1
    return np.linspace(size, end, left + 1)[1:]
