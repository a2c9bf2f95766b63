"""When the data of a count method are looked at: by calendar, by size, or at every period.

A period is a row's study day, or its look number where the plan has `columns.look`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from seqval import limits
from seqval.arrays import Floats
from seqval.errors import DataError, NoLookDue, PlanError
from seqval.formatting import listed
from seqval.methods.counting.details import CountDetails
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.schedule import Position, Schedule, max_size, reaches, size_reached


def count_schedule(plan: Plan) -> Schedule:
    """A look on each of the plan's days; without days, as many as reach the maximum size or a list's end."""
    entries = None if by_size(plan) else rules.listed_looks(plan)
    return Schedule(plan, len(plan.looks.days) or entries or limits.MAX_LOOKS, waits_for_sizes=by_size(plan))


def end_size(plan: Plan) -> float:
    """The size at which surveillance ends, for a boundary or a simulation that cannot do without it."""
    if (end := max_size(plan)) is None:
        raise PlanError(f"{plan.method} needs looks.max_n, the size at which surveillance ends.")
    return end


def by_size(plan: Plan) -> bool:
    """Whether looks wait for planned sizes."""
    return not plan.looks.days and bool(plan.looks.sizes or plan.counts.every)


def check(plan: Plan) -> None:
    """Refuse a plan whose looks are not defined."""
    looks, counts = plan.looks, plan.counts
    stepped = counts.every and (rules.listed_looks(plan) or rules.at_set_events(plan))
    end = end_size(plan) if rules.needs_end(plan) or stepped else max_size(plan) or math.inf
    if (plan.columns.entry is None) == (plan.columns.look is None):
        raise PlanError(
            f"{plan.method} needs one of columns.entry (each row's day or date) and columns.look (its period's "
            "number: 1, 2, 3...), and not both."
        )
    if counts.every and (looks.days or looks.sizes):
        raise PlanError("counts.every plans the looks by size; leave out looks.days and looks.sizes, or it.")
    if counts.every and (end - counts.start) / counts.every > limits.MAX_LOOKS and end < math.inf:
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
    return np.array(plan.looks.last_entries, dtype=float)


def next_period(plan: Plan, period: Floats, size: Floats, history: Sequence[LookResult], unit: str) -> float:
    """The last period that the look after `history` holds. Rows are in order of `period`."""
    number, done = len(history) + 1, CountDetails.of(history[-1]).period if history else -math.inf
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
        return next_number(history) if plan.columns.look else float(period[later][0])
    wanted = _marks_left(plan, history)[0]
    reached = later & reaches(np.cumsum(size), wanted)
    if not reached.any():
        raise NoLookDue(
            f"Look {number} is not due: it waits for {wanted:,.10g} {unit}, and the data hold {size.sum():,.10g}."
        )
    return float(period[reached][0])


def next_number(history: Sequence[LookResult]) -> float:
    """The first numbered period that no look has held. It is past the look's number if looks have waited for sizes."""
    return CountDetails.of(history[-1]).period + 1.0 if history else 1.0


def last_period(plan: Plan, period: Floats, look: int) -> float:
    """The last period that `look` is known to cover, given the periods of the rows that it holds."""
    if plan.looks.days:
        return float(calendar(plan)[look - 1])
    return float(look if plan.columns.look and not by_size(plan) else period[-1])


def position_notes(position: Position, history: Sequence[LookResult], unit: str) -> list[str]:
    """Warnings of planned sizes that had no look, and of an over-run or an under-run."""
    schedule, size, notes = position.schedule, position.size, []
    marks = _marks_left(schedule.plan, history) if schedule.waits_for_sizes else ()
    if skipped := [f"{mark:,.10g}" for mark in marks if reaches(size, mark)][:-1]:
        notes.append(
            f"The data grew past more than one planned size, so no look was made at {listed(skipped, limit=5)} {unit}."
        )
    if position.off_plan:
        notes.append(
            f"{position.off_plan.capitalize()}: surveillance ends with {round(size, 3):,.10g} {unit}, against "
            f"{schedule.max_size:,.10g} planned. This final look uses all the data, and earlier boundaries stand."
        )
    return notes


def _marks_left(plan: Plan, history: Sequence[LookResult]) -> Floats:
    return count_schedule(plan).marks(beyond=size_reached(plan, history))
