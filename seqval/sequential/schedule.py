"""Where a look stands in its plan. Which rows a look holds is each method's own rule."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np

from seqval import limits
from seqval.arrays import Floats
from seqval.plan import Plan
from seqval.results import LookResult

_SLACK = 1 + 1e-9  # A sum such as 0.1 + 0.7 must reach 0.8.
_ON_PERIODS = ("poisson", "binomial", "conditional-poisson")
_MOST_PROJECTED = 100  # looks, where the plan sets no limit to their number


def reaches(size: float | Floats, mark: float) -> Any:
    """Whether `size`, or each of several sizes, is at least `mark`, but for rounding."""
    return size * _SLACK >= mark


def max_size(plan: Plan) -> float | None:
    """The size at which surveillance ends. A one-time analysis needs none."""
    return plan.looks.max_n or (plan.looks.sizes[-1] if plan.looks.sizes else None)


def size_at(plan: Plan, look: LookResult) -> float:
    """The size that a recorded look had. Its `information` is a share of the maximum of its own day's plan."""
    if "size" in look.details:
        return float(look.details["size"])
    if plan.looks.sizes and not plan.columns.names():  # a table of strata, whose sizes the plan gives
        return plan.looks.sizes[look.look - 1]
    for arms in ((look.n_exposed, look.n_comparator), (look.events_exposed, look.events_comparator)):
        if arms[0] is not None:  # people, or else cases
            return arms[0] + (arms[1] or 0)
    return (look.information or 0.0) * (max_size(plan) or 0.0)


def size_reached(plan: Plan, history: Sequence[LookResult]) -> float:
    """The largest size of any recorded look."""
    return max((size_at(plan, look) for look in history), default=0.0)


def sizes_are_marks(plan: Plan) -> bool:
    """Whether data may pass several of the plan's sizes at once, so that the kth size is not that of look k."""
    return plan.method in _ON_PERIODS and not plan.looks.days


@dataclass(frozen=True)
class Schedule:
    """The looks of `plan`: `looks` of them, or with None as many as it takes to reach the maximum size.

    The methods differ in three options:

    - `waits_for_sizes`: the plan's sizes are marks that a look waits for, and data may pass several at once.
      Otherwise they are the size expected at each look.
    - `early_end_is_over_run`: to reach exactly the maximum size before the last look is called an over-run.
    - `whole_sizes`: later sizes are rounded up to whole cases, and the last of them is the maximum.
    """

    plan: Plan
    looks: int | None
    _: KW_ONLY
    waits_for_sizes: bool = False
    early_end_is_over_run: bool = False
    whole_sizes: bool = False

    @property
    def max_size(self) -> float | None:
        """The size at which surveillance ends."""
        return max_size(self.plan)

    def is_final(self, look: int, size: float) -> bool:
        """Whether `look` is the last planned, or has reached the maximum size."""
        return look == self.looks or reaches(size, self.max_size or math.inf)

    def position(self, size: float, history: Sequence[LookResult]) -> Position:
        """The look after `history`, whose data have the cumulative `size`."""
        look, days = len(history) + 1, self.plan.looks.days
        return Position(
            schedule=self,
            look=look,
            day=days[look - 1] if days else None,
            size=size,
            final=self.is_final(look, size),
            alpha_spent=history[-1].alpha_spent if history else 0.0,
            history=tuple(history),
        )

    def marks(self, beyond: float = 0.0) -> Floats:
        """The sizes above `beyond` that looks wait for: those listed or stepped through, then the maximum."""
        end, counts = self.max_size, self.plan.counts
        if end is None:  # The steps never end. These are the next of them.
            assert counts.every
            first = counts.start or counts.every
            sizes = first + counts.every * (
                max((beyond - first) // counts.every, 0) + np.arange(limits.MAX_LOOKS)
            )
            return sizes[sizes > beyond * _SLACK]
        if counts.every:
            sizes = np.arange(counts.start or counts.every, end, counts.every)
        else:
            sizes = np.array(self.plan.looks.sizes)
        sizes = np.append(sizes[~reaches(sizes, end)], end)
        return sizes[sizes > beyond * _SLACK]

    def later_sizes(self, look: int, size: float) -> Floats:
        """The cumulative size expected at each look after `look`, which has `size`.

        These are the plan's sizes. Without them the rest arrives evenly over the days that are left, and without
        days at the average pace so far.
        """
        end, planned, days = self.max_size, self.plan.looks.sizes, np.array(self.plan.looks.days)
        if end is None or self.is_final(look, size):
            return np.empty(0)
        if self.waits_for_sizes:
            return self.marks(beyond=size)
        if planned:
            sizes = np.array([*planned[look:-1], end if self.whole_sizes else planned[-1]], dtype=float)
        elif len(days) and self.whole_sizes:
            # The same line as below, but for the last bit. Rounding up makes that count in recorded boundaries.
            sizes = np.interp(days[look:], [days[look - 1], days[-1]], [size, end])
        elif len(days):
            sizes = size + (end - size) * (days[look:] - days[look - 1]) / (days[-1] - days[look - 1])
        else:
            most = self.looks - look if self.looks else _MOST_PROJECTED
            left = min(math.ceil((end - size) * look / size / _SLACK), most) if size else 1
            sizes = np.linspace(size, end, left + 1)[1:]
        return np.ceil(np.clip(sizes, size, end)) if self.whole_sizes else np.maximum(sizes, size)


@dataclass(frozen=True, kw_only=True)
class Position:
    """A look before its test. `alpha_spent` is that of the earlier looks, which are its `history`."""

    schedule: Schedule
    look: int
    day: int | None
    size: float
    final: bool
    alpha_spent: float
    history: tuple[LookResult, ...] = field(default=(), repr=False, compare=False)

    @property
    def spent_below(self) -> float:
        """The lower side's part of `alpha_spent`."""
        return (self.history[-1].lower_alpha_spent or 0.0) if self.history else 0.0

    @property
    def spent_above(self) -> float:
        """The upper side's part of `alpha_spent`."""
        return max(self.alpha_spent - self.spent_below, 0.0)

    @property
    def step(self) -> int:
        """Which planned look this is, from 1. Where looks wait for sizes, it is the last size that the data reach."""
        if not self.schedule.waits_for_sizes or self.schedule.max_size is None:
            return self.look
        return max(sum(reaches(self.size, mark) for mark in self.schedule.marks().tolist()), 1)

    @property
    def information(self) -> float:
        """The share of the maximum size that the look has."""
        return self.share(self.size)

    def share(self, size: float) -> float:
        """`size` as a share of the present maximum; 1 where the plan has no maximum."""
        end = self.schedule.max_size
        return 1.0 if end is None else size / end

    @property
    def later_sizes(self) -> Floats:
        """The cumulative size expected at each later look."""
        return self.schedule.later_sizes(self.look, self.size)

    @property
    def early(self) -> bool:
        """Whether the plan lists later looks."""
        return self.look < (self.schedule.looks or 0)

    @property
    def off_plan(self) -> Literal["over-run", "under-run"] | None:
        """How a final look misses the maximum size, if it does."""
        end = self.schedule.max_size
        if end is None or not self.final:
            return None
        if math.isclose(self.size, end, rel_tol=1e-9):
            return "over-run" if self.early and self.schedule.early_end_is_over_run else None
        return "over-run" if self.size > end else "under-run"


def planned_looks(plan: Plan) -> int | None:
    """How many looks the plan's days or sizes make; None if there are as many as the data bring."""
    if sizes_are_marks(plan):
        waits = (plan.looks.sizes or plan.counts.every) and max_size(plan)
        return len(Schedule(plan, None).marks()) if waits else None
    one_time = not plan.columns.look if plan.method == "scri" else bool(plan.columns.exposure)
    return len(plan.looks.days or plan.looks.sizes) or (1 if one_time else None)
