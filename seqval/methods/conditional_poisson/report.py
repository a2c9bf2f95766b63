"""The conditional Poisson method's part of a look's report."""

from __future__ import annotations

from collections.abc import Sequence

from seqval.content import Block, Column, Facts, Grid, Section
from seqval.formatting import compact, count, number, significant
from seqval.methods.base import Description, Inputs
from seqval.methods.conditional_poisson.details import PersonTime
from seqval.methods.conditional_poisson.set_events import Deadline
from seqval.methods.counting import report as shared
from seqval.methods.counting.details import CountDetails
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import report as rule_words
from seqval.sequential import rules
from seqval.sequential.settings import exact_boundary_name
from seqval.tables import LookColumn

_INFERENCE = {
    "conservative": "Conservative: the historical period is taken to end just before its next event",
    "exact": "Exact: the historical period is taken to end anywhere between its last event and the next",
    "liberal": "Liberal: the historical period is taken to end at its last event",
}


def describe(plan: Plan, unit: str) -> Description:
    """The method in words. `unit` is what the plan's sizes count."""
    given = plan.counts.critical_value
    value = f"{compact(given)}, as the plan gives it" if given else "exact"
    flat = rules.has_shape(plan)
    usual = (
        f"Flat: the critical value of continuous CMaxSPRT ({value})" if flat else exact_boundary_name(plan)
    )
    return Description(
        title=f"Conditional Poisson {'MaxSPRT' if flat else 'likelihood ratio test'}, with historical controls",
        summary="The rate under surveillance is compared with a historical rate, allowing for the chance "
        "variation of both counts. Neither rate is adjusted for confounders.",
        hypothesis="Null: the rate ratio is 1. Alternative: it is above 1.",
        estimate="rate ratio",
        scale="ratio",
        statistic=shared.STATISTIC,
        size_unit=unit,
        parameters=(
            ("Boundary", rule_words.boundary_name(plan, usual)),
            ("Inference", _INFERENCE[plan.counts.inference]),
            *shared.parameters(plan, unit, "event"),
        ),
        footnotes=(
            "The rate ratio and its interval allow for the chance variation of the historical count.",
        ),
    )


def primary_table(plan: Plan, looks: Sequence[LookResult]) -> Grid:
    """The results by look."""
    counts: list[LookColumn] = [
        (Column("Person-time"), lambda look: significant(PersonTime.of(look).person_time)),
        (Column("Events"), lambda look: count(look.events_exposed)),
        (Column("Expected"), lambda look: number(CountDetails.of(look).expected, 3)),
    ]
    critical: LookColumn | None = None
    if rules.at_set_events(plan):
        note = "The greatest person-time, over the historical, at which the look would have signalled."
        critical = (
            Column("Critical time ratio", note=note),
            lambda look: significant(Deadline.of(look).critical_time_ratio, 4),
        )
    return shared.primary_table(plan, looks, counts, "Rate ratio", "events", critical)


def sections(plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
    """The sections that follow the results."""
    look = looks[-1]
    time, past_time = PersonTime.of(look).person_time, PersonTime.of(look).historical_time
    rows = [
        ("Historical events", count(look.events_comparator)),
        ("Historical person-time", significant(past_time)),
        ("Surveillance over historical person-time", significant(time / past_time)),
    ]
    blocks: list[Block] = [
        *([] if rules.at_set_events(plan) else [shared.count_chart(looks, "events")]),
        Facts(rows, f"Historical data at look {look.look}"),
    ]
    return [Section("Observed and expected events", blocks)]
