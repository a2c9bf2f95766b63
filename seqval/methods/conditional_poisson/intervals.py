"""The exact sequential interval of the conditional Poisson method."""

from __future__ import annotations

from collections.abc import Sequence

from seqval.boundaries.historical import History
from seqval.methods.conditional_poisson import set_events
from seqval.methods.counting.intervals import stages_of
from seqval.methods.counting.periods import Periods
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.count_interval import historical_interval
from seqval.sequential.count_models import MAX_CONDITIONAL_EVENTS, Poisson
from seqval.sequential.schedule import max_size
from seqval.sequential.stagewise import is_due, recorded


def with_interval(plan: Plan, look: LookResult, history: Sequence[LookResult], seen: Periods) -> LookResult:
    """`look` with its sequential estimate and limits, if it ends the study."""
    events, time = int(seen.events.sum()), float(seen.person_time.sum())
    if not is_due(look) or events > MAX_CONDITIONAL_EVENTS:
        return look
    stages = [
        stage._replace(extent=stage.extent / seen.historical_time)
        for stage in stages_of(Poisson(events, time), history)
    ]
    past, exact = History(seen.historical_events, plan.counts.inference), True
    if rules.at_set_events(plan):
        stages = set_events.stages(plan, past, events)
        exact = bool(stages) and stages[-1].upper == events
    elif plan.counts.size_unit == "events" and (end := int(max_size(plan) or 0)):
        # To reach the planned events sooner would have ended the study too, and ranks higher.
        stages = [stage._replace(upper=min(stage.upper or end, end)) for stage in stages]
    found = historical_interval(events, time / seen.historical_time, stages, past, tail=plan.alpha)
    return recorded(plan, look, found, null=1.0, exact=exact)
