"""One look of a count method, or of GS LRT: its exact test, and the warnings that go with it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from seqval.formatting import plural
from seqval.methods.counting import due
from seqval.methods.counting.details import CountDetails
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.count_models import CountModel, CountState
from seqval.sequential.count_test import (
    COUNT_CORRECTED,
    LAST_BOUNDARY_STANDS,
    CountDecision,
    CountTestOptions,
    count_test,
    held_back,
)
from seqval.sequential.schedule import Position
from seqval.sequential.settings import min_events

_OPTIONS = CountTestOptions(
    corrected_count="last boundary",
    boundary_shown="planned",
    p_value="every test",
    spends="as planned",
    needs_excess=True,
    waits_for_size=True,
)


def count_look(
    plan: Plan,
    model: CountModel,
    history: Sequence[LookResult],
    *,
    size: float,
    unit: str,
    period: float,
    flat: float | None = None,
    target: float | None = None,
) -> LookResult:
    """The look after `history`, whose data reach `period` and come to `size`. See `count_test` for the rest."""
    position, period = position_of(plan, size, period, history)
    earlier = [state_of(look) for look in history]
    decision = count_test(plan, position, model, earlier, _OPTIONS, flat=flat, target=target)
    details = CountDetails(
        count=model.observed,
        expected=model.expected,
        critical_count=decision.critical,
        extent=model.extent,
        size=size,
        period=period,
        critical_value=flat if decision.rule in ("flat", "raised flat") else None,
        target_alpha=decision.alpha_allowed,
        boundary_below=decision.boundary_below,
    )
    if decision.boundary is None:
        decision = replace(decision, reason=_why_no_test(plan, model, decision))
    else:
        decision = replace(decision, warnings=tuple(_warnings(plan, position, decision, details)))
    return decision.result(position, details, notes=due.position_notes(position, history, unit))


def position_of(
    plan: Plan, size: float, period: float, history: Sequence[LookResult]
) -> tuple[Position, float]:
    """Where the look after `history` stands, and the last period that it covers."""
    position = due.count_schedule(plan).position(size, history)
    if not plan.looks.days and not plan.columns.look:
        position = replace(position, day=math.ceil(period) + plan.looks.outcome_window)
    return position, max(period, due.next_number(history)) if plan.columns.look else period


def state_of(look: LookResult) -> CountState:
    """What later looks need of `look`."""
    details = CountDetails.of(look)
    return CountState.of(look, details.count, details.extent, details.critical_count)


def _why_no_test(plan: Plan, model: CountModel, decision: CountDecision) -> str:
    reasons = {
        "no data": model.nothing,
        "nothing new": model.nothing_new,
        "delayed": f"the plan delays the first test to a size of {plan.counts.start:,.10g}",
        "no size": "the data add nothing to the size that the plan counts",
    }
    return f"No test was made and no alpha was spent: {reasons[decision.rule]}."


def _warnings(
    plan: Plan, position: Position, decision: CountDecision, details: CountDetails
) -> Iterator[str]:
    least = min_events(plan)
    if decision.rule == "last boundary":
        yield COUNT_CORRECTED
    elif decision.rule == "raised flat":
        yield (
            f"The boundary is above the flat value of {details.critical_value:.4g}, which would have passed alpha "
            "with these data."
        )
    if not (decision.can_signal or decision.reason):
        lacking = "plan's threshold" if decision.rule == "fixed" else "alpha at hand"
        yield f"No result could have signalled at this look: there are too few events for the {lacking}."
    elif 0 < details.count < least == decision.critical:
        yield f"A signal needs at least {plural(least, 'event')}, which sets this boundary."
    if details.count < least:
        why = f"boundary.min_events asks for a count of {least:,}"
    elif decision.rule == "last boundary":
        why = LAST_BOUNDARY_STANDS
    else:
        why = "the planned boundary leaves some alpha unspent at these looks"
    yield from held_back(plan, position, decision, why)
