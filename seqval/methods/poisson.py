"""Events against the count that historical rates expect (Zhao et al., 2012; Kulldorff et al., 2011)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammainc

from seqval.arrays import Floats
from seqval.content import Block, Column, Grid, Row, Section
from seqval.data.table import Table
from seqval.design import poisson_maxsprt
from seqval.errors import PlanError
from seqval.estimators.likelihood import poisson_interval
from seqval.formatting import count, listed, number, plural, ratio, significant
from seqval.methods.base import Description, Example, Inputs
from seqval.methods.counting import decision, examples, periods, words
from seqval.methods.counting.base import GROUP_SETTINGS, CountMethod, designed
from seqval.methods.counting.models import Poisson
from seqval.methods.counting.periods import CountTables, Periods
from seqval.methods.counting.schedule import max_size
from seqval.plan import Plan
from seqval.results import LookResult

_FEW_HISTORICAL = (
    5  # historical events for each expected one; docs/poisson.md measures the error at this point
)


class PoissonMethod(CountMethod):
    """A Poisson count, with a unifying boundary, alpha spending or a flat MaxSPRT boundary."""

    settings = GROUP_SETTINGS | {f"columns.{key}" for key in ("events", "expected", "count", "person_time")}
    required = ("events",)
    units = ("expected", "people", "person-time")

    def check(self, plan: Plan) -> Sequence[str]:
        super().check(plan)
        counts, least = plan.counts, decision.min_events(plan)
        if self.unit(plan) == "person-time" and not plan.columns.person_time:
            raise PlanError('counts.size_unit = "person-time" needs columns.person_time.')
        if counts.maxsprt == "spending":
            raise PlanError('poisson has no maxsprt = "spending". Use "flat", or boundary.spending.')
        if counts.critical_value and not counts.maxsprt:
            raise PlanError('counts.critical_value is a flat boundary: add maxsprt = "flat" under [counts].')
        if self.unit(plan) != "expected":
            if counts.maxsprt and not counts.critical_value:
                raise PlanError(
                    'A MaxSPRT boundary depends on the expected events at the end. Use size_unit = "expected", '
                    "or give counts.critical_value from `seqval design`."
                )
            return ()
        self._flat(plan)
        if gammainc(least, 10 * counts.null_ratio * max_size(plan)) < 0.01:
            return [
                f"This plan can all but never signal: even at ten times the null risk, it has under a 1% chance "
                f"of the {plural(least, 'event')} that a signal needs."
            ]
        return ()

    def prepare(self, plan: Plan, tables: Sequence[Table]) -> CountTables:
        columns = plan.columns
        current, past = periods.split(plan, tables, historical=not columns.expected)
        basis = "person_time" if columns.person_time else "people"
        counts_people = (
            bool(columns.count)
            or self.unit(plan) == "people"
            or not (columns.expected or columns.person_time)
        )
        result = {}
        if past:
            read = partial(_numbers, plan, people=basis == "people")
            numbers = [columns.events, columns.person_time or columns.count]
            frames = [periods.rows_of(plan, table, numbers, read, dated=False)[1] for table in past]
            result["historical"] = periods.summed(frames, ["stratum"]).rename(columns={basis: "exposure"})
        frames = []
        for table in current:
            read = partial(_numbers, plan, people=counts_people)
            numbers = [columns.events, columns.expected, columns.count, columns.person_time]
            kept, frame = periods.rows_of(plan, table, numbers, read, dated=True)
            if past:
                frame["expected"] = _expected(plan, kept, frame, basis, result["historical"])
            frames.append(frame)
        result["periods"] = periods.summed(frames, ["period", "stratum"])
        return CountTables(result, tuple(note for table in tables for note in table.notes))

    def sizes(self, plan: Plan, periods: Periods) -> Floats:
        return {"expected": periods.expected, "people": periods.people}.get(
            self.unit(plan), periods.person_time
        )

    def decide(self, plan: Plan, periods: Periods, history: Sequence[LookResult]) -> LookResult:
        model = Poisson(int(periods.events.sum()), plan.counts.null_ratio * float(periods.expected.sum()))
        return decision.decide(
            plan, model, self.place(plan, periods, history), history, flat=self._flat(plan)
        )

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        frame, seen = inputs.tables["periods"], Periods.from_tables(inputs.tables)
        look, events, expected = (
            self.decide(plan, seen, history),
            int(seen.events.sum()),
            float(seen.expected.sum()),
        )
        estimate = poisson_interval(events, expected)
        return replace(
            look,
            n_exposed=int(seen.people.sum()) if "people" in frame else None,
            events_exposed=events,
            estimate=estimate.estimate,
            ci_lower=estimate.lower,
            ci_upper=estimate.upper,
            warnings=(*look.warnings, *_warnings(inputs)),
            details={**look.details, "expected_events": expected}
            | ({"person_time": float(seen.person_time.sum())} if "person_time" in frame else {}),
        )

    def describe(self, plan: Plan) -> Description:
        source = "given in the data" if plan.columns.expected else "from the historical rate of each stratum"
        return Description(
            title="Poisson likelihood ratio test, with historical controls",
            summary=f"Observed events are compared with expected counts, {source}. The boundary comes from the "
            "exact Poisson distribution of the count, with no simulation.",
            hypothesis=words.null_ratio(plan),
            estimate="relative risk",
            scale="ratio",
            statistic=words.STATISTIC,
            size_unit=self.unit_words(plan),
            parameters=(
                *(words.tabulated_only(plan, "the expected counts") if plan.columns.expected else ()),
                ("Boundary", words.boundary_words(plan)),
                *words.parameters(plan, self.unit_words(plan), "event"),
            ),
            footnotes=(
                "The relative risk is observed over expected events. Expected counts are taken as known.",
            ),
        )

    def primary_table(self, plan: Plan, looks: Sequence[LookResult]) -> Grid:
        counts: list[words.Filled] = []
        if looks[-1].n_exposed is not None:
            counts.append((Column("People"), lambda look: count(look.n_exposed)))
        if plan.columns.person_time:
            counts.append((Column("Person-time"), lambda look: significant(look.details["person_time"])))
        counts.append((Column("Events"), lambda look: count(look.events_exposed)))
        counts.append((Column("Expected"), lambda look: number(look.details["expected_events"], 3)))
        return words.primary_table(plan, looks, counts, "Relative risk", "events")

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        blocks: list[Block] = [words.count_chart(looks, "events")]
        if len(inputs.tables["periods"]) and (plan.columns.categorical() or "historical" in inputs.tables):
            blocks.append(_by_stratum(plan, inputs, looks[-1].look))
        return [Section("Observed and expected events", blocks)]

    def example(self) -> Example:
        return examples.poisson()

    def _flat(self, plan: Plan) -> float | None:
        counts = plan.counts
        if not counts.maxsprt or counts.critical_value:
            return counts.critical_value
        end, start = counts.null_ratio * max_size(plan), counts.null_ratio * counts.start
        return designed(poisson_maxsprt, end, plan.alpha, decision.min_events(plan), start).critical_value


def _numbers(plan: Plan, table: Table, *, people: bool) -> dict[str, NDArray[Any]]:
    columns = plan.columns
    values: dict[str, NDArray[Any]] = {"events": periods.whole(table, columns.events)}
    if people:
        values["people"] = periods.whole(table, columns.count)
    if people and not columns.count:
        remedy = "Without columns.count each row is one person: name the column that holds the people."
        table.refuse(values["events"] > 1, str(columns.events), "is above 1", remedy)
    for name in ("person_time", "expected"):
        if column := getattr(columns, name):
            values[name] = periods.amount(table, column)
    return values


def _expected(plan: Plan, table: Table, frame: pd.DataFrame, basis: str, past: pd.DataFrame) -> pd.Series:
    """Each row's people or person-time, times the historical rate of its stratum (Zhao et al., 2.3)."""
    past = past[past["exposure"] > 0]
    rates = dict(zip(past["stratum"], past["events"] / past["exposure"], strict=True))
    rate = frame["stratum"].map(rates).astype(float)
    unknown = rate.isna() & ((frame[basis] > 0) | (frame["events"] > 0))
    strata = listed(sorted(set(frame["stratum"][unknown]) - {""}), limit=3)
    table.refuse(
        unknown,
        (plan.columns.categorical() or [str(plan.columns.events)])[0],
        "is in a stratum that has no historical rate",
        f"Add historical data{' for ' * bool(strata)}{strata}, or merge levels in both files.",
    )
    return frame[basis] * rate.fillna(0.0)


def _warnings(inputs: Inputs) -> list[str]:
    frame, past = inputs.tables["periods"], inputs.tables.get("historical")
    totals = frame.groupby("stratum", sort=False)[["events", "expected"]].sum()
    warnings = []
    if len(unexpected := totals[(totals["events"] > 0) & (totals["expected"] == 0)]):
        where = f" ({listed(unexpected.index, limit=5)})" if any(unexpected.index) else ""
        warnings.append(
            f"Events occurred where none is expected{where}. They count in full, so the relative risk may be "
            "overstated. Check the expected counts, or merge strata."
        )
    if past is not None and past["events"].sum() < _FEW_HISTORICAL * totals["expected"].sum():
        warnings.append(
            f"The rates rest on {plural(past['events'].sum(), 'historical event')}, under {_FEW_HISTORICAL} times "
            "the count now expected. Taking them as known makes a false signal likelier than alpha; the method "
            "conditional-poisson allows for their uncertainty."
        )
    return warnings


def _by_stratum(plan: Plan, inputs: Inputs, look: int) -> Grid:
    frame, past = inputs.tables["periods"], inputs.tables.get("historical")
    totals = periods.summed([frame.drop(columns="period")], ["stratum"])
    sizes = {
        key: title for key, title in (("people", "People"), ("person_time", "Person-time")) if key in frame
    }
    columns = [
        Column(title, group="Surveillance") for title in (*sizes.values(), "Events", "Expected", "Ratio")
    ]
    known: dict[str, list[str]] = {}
    if past is not None:
        basis = "Person-time" if plan.columns.person_time else "People"
        columns += [Column(title, group="Historical") for title in (basis, "Events")]
        known = {row.stratum: [significant(row.exposure), count(row.events)] for row in past.itertuples()}

    def cells(row: Any) -> list[str]:
        amounts = [count(row[key]) if key == "people" else significant(row[key]) for key in sizes]
        observed = ratio(row["events"] / row["expected"] if row["expected"] else None)
        return [*amounts, count(row["events"]), number(row["expected"], 3), observed]

    blank = [""] * (2 if known else 0)
    rows = [
        Row([row["stratum"] or "All", *cells(row), *known.get(row["stratum"], blank)])
        for row in totals.to_dict("records")
    ]
    if len(rows) > 1:
        rows.append(Row(["Total", *cells(totals.drop(columns="stratum").sum()), *blank], "strong"))
    note = "The ratio is observed over expected events. No stratum is tested on its own."
    return Grid([Column("Stratum", "left"), *columns], rows, f"Events by stratum at look {look}", [note])


METHOD = PoissonMethod()
