"""Cases against controls, conditional on their total (Kulldorff et al., 2011)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqval.arrays import Floats
from seqval.content import Grid, Section
from seqval.data.table import Table
from seqval.design import binomial_maxsprt
from seqval.design.results import Design
from seqval.errors import PlanError
from seqval.estimators.likelihood import binomial_llr, stratified_binomial_interval
from seqval.formatting import plural
from seqval.methods.base import Description, Inputs
from seqval.methods.binomial import report
from seqval.methods.binomial.intervals import with_interval
from seqval.methods.counting import periods
from seqval.methods.counting.base import GROUP_SETTINGS, CountMethod, designed
from seqval.methods.counting.due import end_size
from seqval.methods.counting.intervals import with_limits
from seqval.methods.counting.periods import CountTables, Periods
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.count_interval import binomial_sum
from seqval.sequential.count_models import Binomial
from seqval.sequential.schedule import max_size
from seqval.sequential.settings import min_events


class BinomialMethod(CountMethod):
    """The cases among all events, with a unifying boundary, alpha spending or a MaxSPRT boundary."""

    settings = GROUP_SETTINGS | {"columns.cases", "columns.controls", "columns.ratio", "counts.ratio"}
    required = ("cases", "controls")
    units = ("events",)

    def check(self, plan: Plan) -> Sequence[str]:
        super().check(plan)
        counts, end, least = plan.counts, max_size(plan), min_events(plan)
        if end is None:
            return ()
        if end % 1:
            raise PlanError(f"looks.max_n is {end:g}, but counts cases and controls: give a whole number.")
        if counts.critical_value and counts.maxsprt != "flat":
            raise PlanError('counts.critical_value is a flat boundary: add maxsprt = "flat" under [counts].')
        if counts.maxsprt and not counts.critical_value:
            if plan.columns.ratio and not counts.ratio:
                raise PlanError("A MaxSPRT boundary is planned for one ratio z: give it as counts.ratio.")
            _design(plan)
        most = float(binomial_llr(end, end, (counts.ratio or 1.0) / counts.null_ratio))
        known = (not plan.columns.ratio or counts.ratio) and not (
            rules.is_fixed(plan) or rules.two_sided(plan)
        )
        if (least > end and not rules.two_sided(plan)) or (
            known and most * (1 + 1e-12) < max(-math.log(plan.alpha), counts.critical_value or 0)
        ):
            return [
                f"This plan can never signal within its {plural(end, 'event')}, even if all of them are cases. "
                "Plan for more events" + (", or lower boundary.min_events." if least > end else ".")
            ]
        return ()

    def prepare(self, plan: Plan, tables: Sequence[Table]) -> CountTables:
        numbers = [plan.columns.cases, plan.columns.controls, plan.columns.ratio]
        current, _ = periods.split(plan, tables, historical=False)
        rows = [
            periods.rows_of(plan, table, numbers, partial(_numbers, plan), dated=True) for table in current
        ]
        return periods.gathered(plan, tables, rows)

    def sizes(self, plan: Plan, periods: Periods) -> Floats:
        return periods.cases + periods.controls

    def decide(self, plan: Plan, periods: Periods, history: Sequence[LookResult]) -> LookResult:
        counts, events = plan.counts, self.sizes(plan, periods).astype(np.int64)
        ratios = periods.ratio if len(periods.ratio) else np.full(len(events), counts.ratio or 1.0)
        model = Binomial(int(periods.cases.sum()), events, ratios / counts.null_ratio)
        flat = target = None
        if counts.maxsprt == "flat":
            flat = counts.critical_value or _design(plan).critical_value
        elif counts.maxsprt == "spending":
            target = _design(plan).alpha_spent(model.extent)
        return self.test(plan, model, periods, history, flat=flat, target=target)

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        seen = Periods.from_tables(inputs.tables)
        cases = int(seen.cases.sum())
        events, ratios = Binomial(cases, self.sizes(plan, seen).astype(np.int64), seen.ratio).strata
        look, exact = self.decide(plan, seen, history), stratified_binomial_interval(cases, events, ratios)
        estimate = with_limits(plan, exact, cases, partial(binomial_sum, events, 1 / (1 + ratios)))
        look = replace(
            look,
            events_exposed=cases,
            events_comparator=int(seen.controls.sum()),
            estimate=estimate.estimate,
            ci_lower=estimate.lower,
            ci_upper=estimate.upper,
        )
        return with_interval(plan, look, history, seen)

    def describe(self, plan: Plan) -> Description:
        return report.describe(plan)

    def primary_table(self, plan: Plan, looks: Sequence[LookResult]) -> Grid:
        return report.primary_table(plan, looks)

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        return report.sections(plan, inputs, looks)


def _design(plan: Plan) -> Design:
    counts = plan.counts
    ratio, least = (counts.ratio or 1.0) / counts.null_ratio, min_events(plan)
    # Under spending, what a delay leaves unspent carries forward, so the pace is that of a design with none.
    start = math.ceil(counts.start) if counts.maxsprt == "flat" else 0
    return designed(binomial_maxsprt, int(end_size(plan)), ratio, plan.alpha, least, start=start)


def _numbers(plan: Plan, table: Table) -> dict[str, NDArray[Any]]:
    columns = plan.columns
    ratio = np.full(len(table), plan.counts.ratio or 1.0)
    if columns.ratio:
        ratio = table.numbers(columns.ratio, minimum=0, maximum=1e4)
        table.refuse((ratio > 0) & (ratio < 1e-4), columns.ratio, "is below 0.0001", "Correct it.")
    cases, controls = periods.whole(table, columns.cases), periods.whole(table, columns.controls)
    remedy = "A ratio of 0 means that there are no comparators: correct one or the other."
    table.refuse((ratio == 0) & (controls > 0), str(columns.ratio), "is 0 in a row with controls", remedy)
    return {"ratio": ratio, "cases": cases, "controls": controls}


METHOD = BinomialMethod()
