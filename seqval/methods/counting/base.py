"""What the methods on aggregated counts share: their plan, their inputs, and running them from arrays."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from seqval.arrays import Floats
from seqval.data.accounts import ROWS
from seqval.data.table import Table
from seqval.design import DesignWarning
from seqval.design.results import Design
from seqval.errors import ArgumentError, NoLookDue, PlanError
from seqval.formatting import listed
from seqval.methods.base import Inputs, Method, refuse_lag_without_dates, require_columns
from seqval.methods.counting import due
from seqval.methods.counting.decision import count_look
from seqval.methods.counting.details import CountDetails
from seqval.methods.counting.periods import CountTables, Periods, levels_of
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential import settings as boundary_settings
from seqval.sequential.count_models import CountModel
from seqval.sequential.loop import run_looks

#: The plan keys that every count method reads.
COUNT_SETTINGS = frozenset(
    {
        "columns.entry",
        "columns.look",
        "columns.site",
        "looks.*",
        "boundary.min_events",
        "boundary.corrected_count",
        "boundary.spending",
        "boundary.rho",
        *rules.RULE_SETTINGS,
    }
    | {f"counts.{key}" for key in ("size_unit", "every", "start", "critical_value", "totals", "limits")}
)
#: The keys of those that also take a shape, strata, and a null other than 1.
GROUP_SETTINGS = COUNT_SETTINGS | {
    *("columns.confounders", "counts.maxsprt", "counts.null_ratio"),
    "boundary.shape",
}

_UNIT_NAMES = {"expected": "expected events", "person-time": "units of person-time"}
_MEASURES = {"expected": "expected events", "person_time": "person-time", "exposure": "exposure"}


class CountMethod(Method[CountTables]):
    """A method on counts by period. `run` drives it from arrays, for simulation and exact enumeration."""

    #: The columns that the plan must name, and what `counts.size_unit` may be, with the default first.
    required: ClassVar[tuple[str, ...]]
    units: ClassVar[tuple[str, ...]]

    @abstractmethod
    def sizes(self, plan: Plan, periods: Periods) -> Floats:
        """What each row adds to the size that the plan counts."""

    @abstractmethod
    def decide(self, plan: Plan, periods: Periods, history: Sequence[LookResult]) -> LookResult:
        """The decision of the look after `history`, which sees all of `periods`. It makes no estimate."""

    def run(self, plan: Plan, periods: Periods) -> list[LookResult]:
        """The decisions of every look that `periods` reach, up to a signal or the end. No value is checked."""

        def next_look(history: Sequence[LookResult]) -> LookResult:
            return self.decide(plan, periods.through(self._next_period(plan, periods, history)), history)

        try:
            return list(run_looks(next_look))
        except NoLookDue:
            return []

    def unit(self, plan: Plan) -> str:
        """The plan's `counts.size_unit`, or this method's default."""
        return plan.counts.size_unit or self.units[0]

    def unit_name(self, plan: Plan) -> str:
        """What the plan's sizes count, in words."""
        return _UNIT_NAMES.get(self.unit(plan), self.unit(plan))

    def test(
        self,
        plan: Plan,
        model: CountModel,
        periods: Periods,
        history: Sequence[LookResult],
        *,
        flat: float | None = None,
        target: float | None = None,
    ) -> LookResult:
        """The exact test of `model` at the look that sees `periods`: all that `decide` needs to call."""
        size, period = (
            float(self.sizes(plan, periods).sum()),
            due.last_period(plan, periods.period, len(history) + 1),
        )
        unit = self.unit_name(plan)
        return count_look(plan, model, history, size=size, unit=unit, period=period, flat=flat, target=target)

    def check(self, plan: Plan) -> Sequence[str]:
        require_columns(plan, self.required)
        if self.unit(plan) not in self.units:
            allowed = listed((f'"{unit}"' for unit in self.units), "or")
            raise PlanError(f'counts.size_unit is "{self.unit(plan)}", but {plan.method} takes {allowed}.')
        if plan.columns.look and (plan.looks.outcome_window or (plan.looks.start and not plan.looks.days)):
            raise PlanError(
                "looks.start and looks.outcome_window apply to days: use columns.entry, not columns.look."
            )
        if plan.columns.look:
            refuse_lag_without_dates(plan)
        due.check(plan)
        boundary_settings.refuse_conflicts(plan)
        return ()

    def is_reference(self, plan: Plan, table: Table) -> bool:
        takes_history = "events" in self.required and not plan.columns.expected
        return takes_history and not table.has(plan.columns.entry or plan.columns.look or "")

    def inputs(self, plan: Plan, data: CountTables, history: Sequence[LookResult]) -> Inputs:
        frame = data.tables["periods"]
        due.require_within_reach(plan, frame["period"].min())
        through = self._next_period(plan, Periods.from_tables(data.tables), history)
        tables = {**data.tables, "periods": frame[frame["period"] <= through].reset_index(drop=True)}
        if data.account:
            tables[ROWS] = data.account.table(through, due.calendar(plan)[-1] if plan.looks.days else np.inf)
        return Inputs(tables, data.notes)

    def levels(self, plan: Plan, inputs: Inputs, through: LookResult | None = None) -> pd.DataFrame:
        frame = inputs.tables["periods"]
        return levels_of(
            plan, frame[frame["period"] <= CountDetails.of(through).period] if through else frame
        )

    def tally(self, plan: Plan, inputs: Inputs, through: LookResult) -> Mapping[str, float]:
        frame = inputs.tables["periods"]
        frame = frame[frame["period"] <= CountDetails.of(through).period]
        if plan.looks.days:
            when = [f"New at look {k + 1}" for k in np.searchsorted(due.calendar(plan), frame["period"])]
        else:
            when = [f"{'Period' if plan.columns.look else 'Day'} {period:g}" for period in frame["period"]]
        named = [(when, frame.drop(columns="period"))]
        if (past := inputs.tables.get("historical")) is not None:
            named.append((["Historical data"] * len(past), past))
        tally: dict[str, float] = {}
        for names, table in named:
            for name, row in zip(names, table.to_dict("records"), strict=True):
                stratum, ratio = row.pop("stratum"), row.pop("ratio", None)
                where = ", ".join(filter(None, [name, stratum, ratio and f"ratio {ratio:.10g}"]))
                for measure, value in row.items():
                    key = f"{where}, {_MEASURES.get(measure, measure)}"
                    tally[key] = tally.get(key, 0) + value
        return tally

    def events_through(self, plan: Plan, inputs: Inputs, through: LookResult) -> float:
        seen = Periods.from_tables(inputs.tables).through(CountDetails.of(through).period)
        return float(seen.events.sum() + seen.cases.sum() + seen.controls.sum())

    def _next_period(self, plan: Plan, periods: Periods, history: Sequence[LookResult]) -> float:
        return due.next_period(plan, periods.period, self.sizes(plan, periods), history, self.unit_name(plan))


@lru_cache(maxsize=256)
def designed(function: Callable[..., Design], *arguments: Any, **named: Any) -> Design:
    """The continuous design behind a MaxSPRT boundary. Its warnings stay in the result."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DesignWarning)
            return function(*arguments, **named)
    except ArgumentError as error:
        raise PlanError(f"The plan's MaxSPRT boundary cannot be computed: {error}") from None
