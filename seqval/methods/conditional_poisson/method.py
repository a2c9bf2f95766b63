"""Events against a historical count that is itself small: CMaxSPRT (Li and Kulldorff, 2010)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import NDArray

from seqval.arrays import Floats
from seqval.boundaries.historical import History
from seqval.content import Grid, Section
from seqval.data.table import Table
from seqval.design import conditional_maxsprt
from seqval.design.arguments import MAX_CONDITIONAL_EVENTS
from seqval.errors import DataError, PlanError
from seqval.estimators.likelihood import binomial_interval
from seqval.formatting import plural
from seqval.methods.base import Description, Inputs
from seqval.methods.conditional_poisson import report, set_events
from seqval.methods.conditional_poisson.details import PersonTime
from seqval.methods.conditional_poisson.intervals import with_interval
from seqval.methods.counting import periods
from seqval.methods.counting.base import COUNT_SETTINGS, CountMethod, designed
from seqval.methods.counting.due import by_size, count_schedule, end_size
from seqval.methods.counting.intervals import with_limits
from seqval.methods.counting.periods import CountTables, Periods
from seqval.methods.counting.rates import other_unit, rate_warnings
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.count_interval import binomial_sum
from seqval.sequential.count_models import ConditionalPoisson
from seqval.sequential.schedule import max_size
from seqval.sequential.settings import min_events


class ConditionalPoissonMethod(CountMethod):
    """A Poisson count whose null rate is known only from a historical count."""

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
        if plan.boundary.omega != 0.5 or plan.counts.maxsprt == "spending":
            raise PlanError(
                'conditional-poisson has no shape and no maxsprt = "spending". Leave it out for a flat boundary, or '
                "give boundary.spending."
            )
        if plan.boundary.spending and plan.counts.critical_value:
            raise PlanError(
                "boundary.spending and counts.critical_value each set the boundary; keep one of them."
            )
        if plan.counts.null_ratio != 1:
            raise PlanError("conditional-poisson tests a relative risk of 1: leave out counts.null_ratio.")
        if self.unit(plan) == "person-time":
            return ()
        end = max_size(plan)
        if (by_size(plan) and rules.has_shape(plan)) or plan.counts.start:
            raise PlanError(
                "Looks cannot wait for observed events, since the boundary would then depend on the outcome. "
                'Use size_unit = "person-time", or leave out looks.sizes, counts.every and counts.start.'
            )
        if end is None:
            return ()
        if by_size(plan) and (count_schedule(plan).marks() % 1).any():
            raise PlanError("looks.sizes and counts.every count events here, so give whole numbers.")
        if end % 1 or end > MAX_CONDITIONAL_EVENTS:
            raise PlanError(
                f"looks.max_n is {end:g}, but must be whole events, up to {MAX_CONDITIONAL_EVENTS:,}."
            )
        if min_events(plan) > end:
            return [
                f"This plan can never signal within its {plural(end, 'event')}: lower boundary.min_events."
            ]
        return ()

    def prepare(self, plan: Plan, tables: Sequence[Table]) -> CountTables:
        numbers, read = [plan.columns.events, plan.columns.person_time], partial(_numbers, plan)
        current, past = (
            [periods.rows_of(plan, table, numbers, read, dated=dated) for table in group]
            for group, dated in zip(periods.split(plan, tables, historical=True), (True, False), strict=True)
        )
        historical = periods.summed([frame for _, frame in past], ["stratum"]).rename(
            columns={"person_time": "exposure"}
        )
        if not historical["events"].sum():
            raise DataError(
                "The historical data hold no event, and CMaxSPRT needs at least one. Use a longer historical "
                "period, or the method binomial with concurrent controls."
            )
        return periods.gathered(plan, tables, current, past, historical)

    def sizes(self, plan: Plan, periods: Periods) -> Floats:
        return periods.events if self.unit(plan) == "events" else periods.person_time

    def decide(self, plan: Plan, periods: Periods, history: Sequence[LookResult]) -> LookResult:
        if rules.at_set_events(plan):
            return set_events.decide(plan, periods, history)
        counts, least, past_time = plan.counts, min_events(plan), periods.historical_time
        flat = counts.critical_value
        warnings: tuple[str, ...] = ()
        if flat is None and rules.has_shape(plan):
            end = end_size(plan)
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
        look = self.test(plan, model, periods, history, flat=flat)
        return replace(look, warnings=(*look.warnings, *warnings))

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        seen = Periods.from_tables(inputs.tables)
        events, time = int(seen.events.sum()), float(seen.person_time.sum())
        look = self.decide(plan, seen, history)
        look = PersonTime(person_time=time, historical_time=seen.historical_time).added_to(look)
        look = replace(look, events_exposed=events, events_comparator=seen.historical_events)
        if not time:
            return look
        past, z = seen.historical_events, seen.historical_time / time
        whole = partial(binomial_sum, [events + past], [1 / (1 + z)])
        estimate = with_limits(plan, binomial_interval(events, past, z), events, whole)
        look = replace(look, estimate=estimate.estimate, ci_lower=estimate.lower, ci_upper=estimate.upper)
        return with_interval(plan, look, history, seen)

    def data_warnings(self, plan: Plan, inputs: Inputs, look: int) -> Sequence[str]:
        seen = Periods.from_tables(inputs.tables)
        expected = seen.person_time.sum() * seen.historical_events / seen.historical_time
        return [
            *other_unit(seen.events.sum(), expected),
            *rate_warnings(plan, seen.period, seen.events, seen.person_time),
        ]

    def describe(self, plan: Plan) -> Description:
        return report.describe(plan, self.unit_name(plan))

    def primary_table(self, plan: Plan, looks: Sequence[LookResult]) -> Grid:
        return report.primary_table(plan, looks)

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        return report.sections(plan, inputs, looks)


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
