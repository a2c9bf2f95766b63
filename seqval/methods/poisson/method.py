"""Events against the count that historical rates expect (Zhao et al., 2012; Kulldorff et al., 2011)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammainc

from seqval.arrays import Floats
from seqval.boundaries.counts import poisson_pmf
from seqval.content import Grid, Section
from seqval.data.table import Table
from seqval.design import poisson_maxsprt
from seqval.errors import PlanError
from seqval.estimators.likelihood import poisson_interval
from seqval.formatting import listed, plural
from seqval.methods.base import Description, Inputs
from seqval.methods.counting import periods
from seqval.methods.counting.base import GROUP_SETTINGS, CountMethod, designed
from seqval.methods.counting.due import end_size
from seqval.methods.counting.intervals import with_limits
from seqval.methods.counting.periods import CountTables, Periods
from seqval.methods.counting.rates import other_unit, rate_warnings
from seqval.methods.poisson import report
from seqval.methods.poisson.details import PoissonDetails
from seqval.methods.poisson.intervals import with_interval
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.count_models import Poisson
from seqval.sequential.schedule import max_size
from seqval.sequential.settings import min_events

# Historical events for each expected one. docs/poisson.md measures the error at this point.
_FEW_HISTORICAL = 5


class PoissonMethod(CountMethod):
    """A Poisson count, with a unifying boundary, alpha spending or a flat MaxSPRT boundary."""

    settings = GROUP_SETTINGS | {
        *(f"columns.{key}" for key in ("events", "expected", "count", "person_time")),
        "counts.reported",
    }
    required = ("events",)
    units = ("expected", "people", "person-time")

    def check(self, plan: Plan) -> Sequence[str]:
        super().check(plan)
        counts, least = plan.counts, min_events(plan)
        if self.unit(plan) == "person-time" and not plan.columns.person_time:
            raise PlanError('counts.size_unit = "person-time" needs columns.person_time.')
        if counts.reported and not (plan.looks.days and plan.columns.entry):
            raise PlanError(
                "counts.reported needs looks.days and columns.entry, which give each row's delay."
            )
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
        end = max_size(plan)
        if end and not rules.two_sided(plan) and gammainc(least, 10 * counts.null_ratio * end) < 0.01:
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
        read = partial(_numbers, plan, people=basis == "people")
        numbers = [columns.events, columns.person_time or columns.count]
        earlier = [periods.rows_of(plan, table, numbers, read, dated=False) for table in past]
        historical = None
        if past:
            historical = periods.summed([frame for _, frame in earlier], ["stratum"]).rename(
                columns={basis: "exposure"}
            )
        read = partial(_numbers, plan, people=counts_people)
        numbers = [columns.events, columns.expected, columns.count, columns.person_time]
        rows = [periods.rows_of(plan, table, numbers, read, dated=True) for table in current]
        for kept, frame in rows if past else ():
            frame["expected"] = _expected(plan, kept, frame, basis, historical)
        return periods.gathered(plan, tables, rows, earlier, historical)

    def inputs(self, plan: Plan, data: CountTables, history: Sequence[LookResult]) -> Inputs:
        inputs = super().inputs(plan, data, history)
        if not plan.counts.reported:
            return inputs
        # An extract that holds rows from after the look's day was taken later, and more had been reported by then.
        extracted = max(plan.looks.days[len(history)], data.tables["periods"]["period"].max())
        seen = inputs.tables["periods"]
        share = _share_reported(
            plan.counts.reported, extracted - seen["period"].to_numpy(), plan.looks.outcome_window
        )
        scaled = seen.assign(expected=seen["expected"] * share)
        return replace(inputs, tables={**inputs.tables, "periods": scaled})

    def sizes(self, plan: Plan, periods: Periods) -> Floats:
        return {"expected": periods.expected, "people": periods.people}.get(
            self.unit(plan), periods.person_time
        )

    def decide(self, plan: Plan, periods: Periods, history: Sequence[LookResult]) -> LookResult:
        model = Poisson(int(periods.events.sum()), plan.counts.null_ratio * float(periods.expected.sum()))
        return self.test(plan, model, periods, history, flat=self._flat(plan))

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        frame, seen = inputs.tables["periods"], Periods.from_tables(inputs.tables)
        look, events, expected = (
            self.decide(plan, seen, history),
            int(seen.events.sum()),
            float(seen.expected.sum()),
        )
        estimate = with_limits(
            plan, poisson_interval(events, expected), events, lambda ratio: poisson_pmf(ratio * expected)
        )
        person_time = float(seen.person_time.sum()) if "person_time" in frame else None
        look = replace(
            PoissonDetails(expected_events=expected, person_time=person_time).added_to(look),
            n_exposed=int(seen.people.sum()) if "people" in frame else None,
            events_exposed=events,
            estimate=estimate.estimate,
            ci_lower=estimate.lower,
            ci_upper=estimate.upper,
            warnings=(*look.warnings, *_warnings(inputs)),
        )
        return with_interval(plan, look, history)

    def events_through(self, plan: Plan, inputs: Inputs, through: LookResult) -> float:
        """A plan that scales its expected counts has allowed for late claims."""
        return 0.0 if plan.counts.reported else super().events_through(plan, inputs, through)

    def data_warnings(self, plan: Plan, inputs: Inputs, look: int) -> Sequence[str]:
        seen = Periods.from_tables(inputs.tables)
        units = (
            other_unit(seen.events.sum(), seen.expected.sum())
            if seen.historical_events and plan.columns.person_time
            else []
        )
        return [*units, *rate_warnings(plan, seen.period, seen.events, seen.expected)]

    def describe(self, plan: Plan) -> Description:
        return report.describe(plan, self.unit_name(plan))

    def primary_table(self, plan: Plan, looks: Sequence[LookResult]) -> Grid:
        return report.primary_table(plan, looks)

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        return report.sections(plan, inputs, looks)

    def _flat(self, plan: Plan) -> float | None:
        counts = plan.counts
        if not counts.maxsprt or counts.critical_value:
            return counts.critical_value
        end, start = counts.null_ratio * end_size(plan), counts.null_ratio * counts.start
        return designed(poisson_maxsprt, end, plan.alpha, min_events(plan), start).critical_value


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
    where = f" for {strata}" if strata else ""
    table.refuse(
        unknown,
        (plan.columns.categorical() or [str(plan.columns.events)])[0],
        "is in a stratum that has no historical rate",
        f"Add historical data{where}, or merge levels in both files.",
    )
    return frame[basis] * rate.fillna(0.0)


def _share_reported(table: Sequence[tuple[int, float]], elapsed: Floats, window: int) -> Floats:
    """The share reported of each row's events, which fall evenly on its day and the `window` days after it.

    A delay takes the share of the next listed one. That never understates the expected count.
    """
    share, lower = np.zeros(len(elapsed)), -np.inf
    shortest, longest = np.ceil(elapsed) - window, np.ceil(elapsed)
    for upper, reported in (*table, (np.inf, 1.0)):
        days = np.minimum(longest, upper) - np.maximum(shortest - 1, lower)
        share, lower = share + reported * np.maximum(days, 0) / (window + 1), upper
    return share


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


METHOD = PoissonMethod()
