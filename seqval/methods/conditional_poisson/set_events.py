"""Conditional Poisson looks that wait for numbers of events, and signal if those came soon enough.

Each planned number has its deadline from the design, whether or not the data stop at it. So a period that carries the
count past a planned number can only delay a signal, and the type I error is at most the design's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from seqval.boundaries.historical import History, Tested
from seqval.design.conditional_looks import look_by_look
from seqval.design.results import PlannedLook
from seqval.estimators.likelihood import conditional_poisson_llr
from seqval.formatting import plural
from seqval.methods.counting import due
from seqval.methods.counting.decision import position_of
from seqval.methods.counting.details import CountDetails
from seqval.methods.counting.periods import Periods
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.count_interval import Stage
from seqval.sequential.count_test import held_back
from seqval.sequential.decision import Decision
from seqval.sequential.details import Details
from seqval.sequential.settings import min_events


@dataclass(frozen=True, kw_only=True)
class Deadline(Details):
    """The greatest person-time, over the historical, at which the look would have signalled."""

    critical_time_ratio: float | None = None


def decide(plan: Plan, periods: Periods, history: Sequence[LookResult]) -> LookResult:
    """The look after `history`, without estimates."""
    events, ratio = int(periods.events.sum()), float(periods.person_time.sum()) / periods.historical_time
    past, last = History(periods.historical_events, plan.counts.inference), float(periods.period[-1])
    position, period = position_of(plan, events, last, history)
    reached, tests = _planned(plan, past)[: position.step], stages(plan, past, events)
    deadline = tests[-1].extent if tests else None
    signal, spent = (
        deadline is not None and ratio <= deadline,
        max(reached[-1].alpha_spent, position.alpha_spent),
    )

    tested = Tested(past)
    for stage in tests:
        if stage.extent < ratio and stage.upper:
            tested = tested.after(stage.extent, stage.upper)
    warnings = []
    if events > reached[-1].size:
        warnings.append(
            f"The data hold {plural(events, 'event')}, past the {reached[-1].size:,.0f} planned for this look. "
            "All their person-time is set against the deadline of the planned number, which is cautious. To avoid "
            "that, end the look's last row at the planned event."
        )
    own = Tested(past).after(ratio, int(reached[-1].size)).signalled() if plan.boundary.p_threshold else None
    decision = Decision(
        statistic=float(conditional_poisson_llr(events, past.events, ratio)),
        boundary=math.inf
        if deadline is None
        else float(conditional_poisson_llr(events, past.events, deadline)),
        alpha_spent=spent,
        p_value=min(tested.after(ratio, events).signalled(), spent if signal else 1.0),
        own_p_value=own,
        signal=signal,
        warnings=tuple(warnings),
    )
    details = CountDetails(
        count=events,
        expected=past.events * ratio,
        critical_count=None,
        extent=float(periods.person_time.sum()),
        size=float(events),
        period=period,
    )
    why = "the planned boundary leaves some alpha unspent at these looks"
    notes = [*due.position_notes(position, history, "events"), *held_back(plan, position, decision, why)]
    return decision.result(position, details, Deadline(critical_time_ratio=deadline), notes=notes)


def stages(plan: Plan, past: History, events: int) -> list[Stage]:
    """The deadline of each planned number up to `events` that has one. No deadline comes before an earlier one."""
    found, latest = [], 0.0
    for look in _planned(plan, past):
        if look.size <= events and look.person_time_ratio is not None:
            latest = max(latest, look.person_time_ratio)
            found.append(Stage(latest, int(look.size)))
    return found


@lru_cache(maxsize=64)
def _planned(plan: Plan, past: History) -> tuple[PlannedLook, ...]:
    marks = due.count_schedule(plan).marks()
    return look_by_look(past, marks, rules.rule_of(plan, len(marks)), min_events(plan), in_events=True)[1]
