"""Events against a historical count that is itself small: CMaxSPRT (Li and Kulldorff, 2010)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import NDArray

from seqval.arrays import Floats
from seqval.boundaries.historical import History
from seqval.content import Block, Column, Facts, Grid, Section
from seqval.data.table import Table
from seqval.design import conditional_maxsprt
from seqval.design.arguments import MAX_CONDITIONAL_EVENTS
from seqval.errors import DataError, PlanError
from seqval.estimators.likelihood import binomial_interval
from seqval.formatting import compact, count, number, plural, significant
from seqval.methods.base import Description, Example, Inputs
from seqval.methods.counting import decision, examples, periods, schedule, words
from seqval.methods.counting.base import COUNT_SETTINGS, CountMethod, designed
from seqval.methods.counting.models import ConditionalPoisson
from seqval.methods.counting.periods import CountTables, Periods
from seqval.plan import Plan
from seqval.results import LookResult

_INFERENCE = {
    "conservative": "Conservative: the historical period is taken to end just before its next event",
    "exact": "Exact: the historical period is taken to end anywhere between its last event and the next",
    "liberal": "Liberal: the historical period is taken to end at its last event",
}


class ConditionalPoissonMethod(CountMethod):
    """A Poisson count whose null rate is known only from a historical count, with a flat boundary."""

    settings = COUNT_SETTINGS - {"columns.site"} | {
        "columns.events",
        "columns.person_time",
        "counts.inference",
    }
    required = ("events", "person_time")
    units = ("person-time", "events")

    def check(self, plan: Plan) -> Sequence[str]:
        super().check(plan)
        if plan.columns.categorical():
            raise PlanError(
                "conditional-poisson cannot adjust for columns.site or columns.confounders. Leave them out to "
                "compare crude rates, or use the method poisson."
            )
        if plan.boundary.spending or plan.boundary.omega != 0.5 or plan.counts.maxsprt == "spending":
            raise PlanError("conditional-poisson has a flat boundary: leave out the shape or the spending.")
        if plan.counts.null_ratio != 1:
            raise PlanError("conditional-poisson tests a relative risk of 1: leave out counts.null_ratio.")
        if self.unit(plan) == "person-time":
            return ()
        end = schedule.max_size(plan)
        if schedule.by_size(plan) or plan.counts.start:
            raise PlanError(
                "Looks cannot wait for observed events, since the boundary would then depend on the outcome. "
                'Use size_unit = "person-time", or leave out looks.sizes, counts.every and counts.start.'
            )
        if end % 1 or end > MAX_CONDITIONAL_EVENTS:
            raise PlanError(
                f"looks.max_n is {end:g}, but must be whole events, up to {MAX_CONDITIONAL_EVENTS:,}."
            )
        if decision.min_events(plan) > end:
            return [
                f"This plan can never signal within its {plural(end, 'event')}: lower boundary.min_events."
            ]
        return ()

    def prepare(self, plan: Plan, tables: Sequence[Table]) -> CountTables:
        numbers, read = [plan.columns.events, plan.columns.person_time], partial(_numbers, plan)
        current, past = (
            [periods.rows_of(plan, table, numbers, read, dated=dated)[1] for table in group]
            for group, dated in zip(periods.split(plan, tables, historical=True), (True, False), strict=True)
        )
        historical = periods.summed(past, ["stratum"]).rename(columns={"person_time": "exposure"})
        if not historical["events"].sum():
            raise DataError(
                "The historical data hold no event, and CMaxSPRT needs at least one. Use a longer historical "
                "period, or the method binomial with concurrent controls."
            )
        return CountTables(
            {"periods": periods.summed(current, ["period", "stratum"]), "historical": historical},
            tuple(note for table in tables for note in table.notes),
        )

    def sizes(self, plan: Plan, periods: Periods) -> Floats:
        return periods.events if self.unit(plan) == "events" else periods.person_time

    def decide(self, plan: Plan, periods: Periods, history: Sequence[LookResult]) -> LookResult:
        counts, least, past_time = plan.counts, decision.min_events(plan), periods.historical_time
        end = schedule.max_size(plan)
        flat = counts.critical_value
        warnings: tuple[str, ...] = ()
        if flat is None:
            ending = {"events": int(end)} if self.unit(plan) == "events" else {"person_time": end / past_time}
            settings = {"min_events": least, "start": counts.start / past_time, "inference": counts.inference}
            design = designed(
                conditional_maxsprt, periods.historical_events, alpha=plan.alpha, **ending, **settings
            )
            flat, warnings = design.critical_value, design.warnings
        past = History(periods.historical_events, counts.inference)
        model = ConditionalPoisson(
            int(periods.events.sum()), float(periods.person_time.sum()), past, past_time, flat, least
        )
        look = decision.decide(plan, model, self.place(plan, periods, history), history, flat=flat)
        return replace(look, warnings=(*look.warnings, *warnings))

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        seen = Periods.from_tables(inputs.tables)
        events, time = int(seen.events.sum()), float(seen.person_time.sum())
        look = self.decide(plan, seen, history)
        look = replace(
            look,
            events_exposed=events,
            events_comparator=seen.historical_events,
            details={**look.details, "person_time": time, "historical_time": seen.historical_time},
        )
        if not time:
            return look
        estimate = binomial_interval(events, seen.historical_events, seen.historical_time / time)
        return replace(look, estimate=estimate.estimate, ci_lower=estimate.lower, ci_upper=estimate.upper)

    def describe(self, plan: Plan) -> Description:
        given = plan.counts.critical_value
        value = f"{compact(given)}, as the plan gives it" if given else "exact"
        return Description(
            title="Conditional Poisson MaxSPRT, with historical controls",
            summary="The rate under surveillance is compared with a historical rate, allowing for the chance "
            "variation of both counts. Neither rate is adjusted for confounders.",
            hypothesis="Null: the rate ratio is 1. Alternative: it is above 1.",
            estimate="rate ratio",
            scale="ratio",
            statistic=words.STATISTIC,
            size_unit=self.unit_words(plan),
            parameters=(
                ("Boundary", f"Flat: the critical value of continuous CMaxSPRT ({value})"),
                ("Inference", _INFERENCE[plan.counts.inference]),
                *words.parameters(plan, self.unit_words(plan), "event"),
            ),
            footnotes=(
                "The rate ratio and its interval allow for the chance variation of the historical count.",
            ),
        )

    def primary_table(self, plan: Plan, looks: Sequence[LookResult]) -> Grid:
        counts: list[words.Filled] = [
            (Column("Person-time"), lambda look: significant(look.details["person_time"])),
            (Column("Events"), lambda look: count(look.events_exposed)),
            (Column("Expected"), lambda look: number(look.details["expected"], 3)),
        ]
        return words.primary_table(plan, looks, counts, "Rate ratio", "events")

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        look = looks[-1]
        time, past_time = look.details["person_time"], look.details["historical_time"]
        rows = [
            ("Historical events", count(look.events_comparator)),
            ("Historical person-time", significant(past_time)),
            ("Surveillance over historical person-time", significant(time / past_time)),
        ]
        blocks: list[Block] = [
            words.count_chart(looks, "events"),
            Facts(rows, f"Historical data at look {look.look}"),
        ]
        return [Section("Observed and expected events", blocks)]

    def example(self) -> Example:
        return examples.conditional_poisson()


def _numbers(plan: Plan, table: Table) -> dict[str, NDArray[Any]]:
    column = str(plan.columns.person_time)
    events, time = periods.whole(table, plan.columns.events), periods.amount(table, column)
    table.refuse(
        (events > 0) & (time == 0),
        column,
        "is 0 in a row with events",
        "Give the time in which they occurred.",
    )
    return {"events": events, "person_time": time}


METHOD = ConditionalPoissonMethod()
