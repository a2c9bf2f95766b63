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
from seqval.content import Block, Column, Grid, Row, Section
from seqval.data.table import Table
from seqval.design import binomial_maxsprt
from seqval.design.results import Design
from seqval.errors import PlanError
from seqval.estimators.likelihood import binomial_llr, stratified_binomial_interval
from seqval.formatting import compact, count, number, plural
from seqval.methods.base import Description, Example, Inputs
from seqval.methods.counting import decision, examples, periods, words
from seqval.methods.counting.base import GROUP_SETTINGS, CountMethod, designed
from seqval.methods.counting.models import Binomial
from seqval.methods.counting.periods import CountTables, Periods
from seqval.methods.counting.schedule import max_size
from seqval.plan import Plan
from seqval.results import LookResult

_MOST_RATIOS = 12  # past this many distinct ratios, the table by stratum gives their range


class BinomialMethod(CountMethod):
    """The cases among all events, with a unifying boundary, alpha spending or a MaxSPRT boundary."""

    settings = GROUP_SETTINGS | {"columns.cases", "columns.controls", "columns.ratio", "counts.ratio"}
    required = ("cases", "controls")
    units = ("events",)

    def check(self, plan: Plan) -> Sequence[str]:
        super().check(plan)
        counts, end, least = plan.counts, max_size(plan), decision.min_events(plan)
        if end % 1:
            raise PlanError(f"looks.max_n is {end:g}, but counts cases and controls: give a whole number.")
        if counts.critical_value and counts.maxsprt != "flat":
            raise PlanError('counts.critical_value is a flat boundary: add maxsprt = "flat" under [counts].')
        if counts.maxsprt and not counts.critical_value:
            if plan.columns.ratio and not counts.ratio:
                raise PlanError("A MaxSPRT boundary is planned for one ratio z: give it as counts.ratio.")
            _design(plan)
        most = float(binomial_llr(end, end, (counts.ratio or 1.0) / counts.null_ratio))
        known = not plan.columns.ratio or counts.ratio
        if least > end or (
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
        frames = [
            periods.rows_of(plan, table, numbers, partial(_numbers, plan), dated=True)[1] for table in current
        ]
        frame = periods.summed(frames, ["period", "stratum", "ratio"])
        return CountTables({"periods": frame}, tuple(note for table in tables for note in table.notes))

    def sizes(self, plan: Plan, periods: Periods) -> Floats:
        return periods.cases + periods.controls

    def decide(self, plan: Plan, periods: Periods, history: Sequence[LookResult]) -> LookResult:
        counts, events = plan.counts, self.sizes(plan, periods).astype(np.int64)
        ratios = periods.ratio if len(periods.ratio) else np.full(len(events), counts.ratio or 1.0)
        model = Binomial(int(periods.cases.sum()), events, ratios / counts.null_ratio)
        place = self.place(plan, periods, history)
        flat = target = None
        if counts.maxsprt == "flat":
            flat = counts.critical_value or _design(plan).critical_value
        elif counts.maxsprt == "spending":
            target = _design(plan).alpha_spent(place.size)
        return decision.decide(plan, model, place, history, flat=flat, target=target)

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        seen = Periods.from_tables(inputs.tables)
        cases = int(seen.cases.sum())
        strata = Binomial(cases, self.sizes(plan, seen).astype(np.int64), seen.ratio).strata
        look, estimate = self.decide(plan, seen, history), stratified_binomial_interval(cases, *strata)
        return replace(
            look,
            events_exposed=cases,
            events_comparator=int(seen.controls.sum()),
            estimate=estimate.estimate,
            ci_lower=estimate.lower,
            ci_upper=estimate.upper,
        )

    def describe(self, plan: Plan) -> Description:
        planned = compact(plan.counts.ratio or 1.0)
        varying = "Given for each row" + (f"; planned as {planned}" if plan.counts.ratio else "")
        return Description(
            title="Binomial likelihood ratio test",
            summary="Given the number of events, the cases among them are compared with the share that the null "
            "expects. The boundary comes from their exact distribution, with no simulation.",
            hypothesis=words.null_ratio(plan),
            estimate="relative risk",
            scale="ratio",
            statistic=words.STATISTIC,
            size_unit="events",
            parameters=(
                *words.tabulated_only(plan, "the ratio z"),
                ("Ratio z", varying if plan.columns.ratio else planned),
                ("Boundary", words.boundary_words(plan)),
                *words.parameters(plan, "events", "case"),
            ),
            footnotes=(
                "An event is a case with probability RR / (RR + z), where z is the control time, or the controls, "
                "for each unit of exposed. The relative risk RR is the maximum likelihood estimate.",
            ),
        )

    def primary_table(self, plan: Plan, looks: Sequence[LookResult]) -> Grid:
        counts: list[words.Filled] = [
            (Column("Controls"), lambda look: count(look.events_comparator)),
            (Column("Cases"), lambda look: count(look.events_exposed)),
            (Column("Expected cases"), lambda look: number(look.details["expected"])),
        ]
        return words.primary_table(plan, looks, counts, "Relative risk", "cases")

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        blocks: list[Block] = [words.count_chart(looks, "cases")]
        frame = inputs.tables["periods"]
        if frame["stratum"].nunique() > 1 or frame["ratio"].nunique() > 1:
            blocks.append(_by_stratum(plan, inputs, looks[-1].look))
        return [Section("Observed and expected cases", blocks)]

    def example(self) -> Example:
        return examples.binomial()


def _design(plan: Plan) -> Design:
    counts = plan.counts
    ratio, least = (counts.ratio or 1.0) / counts.null_ratio, decision.min_events(plan)
    # Under spending, what a delay leaves unspent carries forward, so the pace is that of a design with none.
    start = math.ceil(counts.start) if counts.maxsprt == "flat" else 0
    return designed(binomial_maxsprt, int(max_size(plan)), ratio, plan.alpha, least, start=start)


def _numbers(plan: Plan, table: Table) -> dict[str, NDArray[Any]]:
    columns = plan.columns
    ratio = np.full(len(table), plan.counts.ratio or 1.0)
    if columns.ratio:
        ratio = table.numbers(columns.ratio, minimum=1e-4, maximum=1e4)
    return {
        "ratio": ratio,
        "cases": periods.whole(table, columns.cases),
        "controls": periods.whole(table, columns.controls),
    }


def _by_stratum(plan: Plan, inputs: Inputs, look: int) -> Grid:
    frame = inputs.tables["periods"].drop(columns="period")
    frame = periods.summed([frame], ["stratum", "ratio"])
    frame["expected"] = (frame["cases"] + frame["controls"]) / (1 + frame["ratio"] / plan.counts.null_ratio)

    def cells(name: str, part: Any) -> list[str]:
        ratios = " to ".join(dict.fromkeys(f"{z:.4g}" for z in (part["ratio"].min(), part["ratio"].max())))
        return [
            name,
            ratios,
            count(part["controls"].sum()),
            count(part["cases"].sum()),
            number(part["expected"].sum()),
        ]

    keys = ["stratum", "ratio"] if frame["ratio"].nunique() <= _MOST_RATIOS else ["stratum"]
    rows = [Row(cells(key[0] or "All", part)) for key, part in frame.groupby(keys, sort=False)]
    columns = [Column("Stratum", "left"), *map(Column, ("Ratio z", "Controls", "Cases", "Expected cases"))]
    return Grid(
        columns,
        [*rows, Row(cells("Total", frame), "strong")],
        f"Events by stratum and ratio at look {look}",
        ["Expected cases are those under the null, given the events. No stratum is tested on its own."],
    )


METHOD = BinomialMethod()
