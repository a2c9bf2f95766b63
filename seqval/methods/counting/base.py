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
from seqval.design import DesignWarning
from seqval.design.results import Design
from seqval.errors import ArgumentError, NoLookDue, PlanError
from seqval.formatting import listed
from seqval.methods import boundary_settings
from seqval.methods.base import Inputs, Method
from seqval.methods.counting import schedule
from seqval.methods.counting.periods import CountTables, Periods
from seqval.plan import Plan
from seqval.results import LookResult

#: The plan keys that every count method reads.
COUNT_SETTINGS = frozenset(
    {"columns.entry", "columns.look", "columns.site", "looks.*", "boundary.min_events"}
    | {f"counts.{key}" for key in ("size_unit", "every", "start", "critical_value")}
)
#: The keys of those that also take a shape or spending, strata, and a null other than 1.
GROUP_SETTINGS = COUNT_SETTINGS | {
    *("columns.confounders", "counts.maxsprt", "counts.null_ratio"),
    *("boundary.shape", "boundary.spending", "boundary.rho"),
}

_UNIT_WORDS = {"expected": "expected events", "person-time": "units of person-time"}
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
        looks: list[LookResult] = []
        while not (looks and (looks[-1].signal or looks[-1].final)):
            try:
                last = self._next_period(plan, periods, looks)
            except NoLookDue:
                break
            looks.append(self.decide(plan, periods.through(last), looks))
        return looks

    def unit(self, plan: Plan) -> str:
        """The plan's `counts.size_unit`, or this method's default."""
        return plan.counts.size_unit or self.units[0]

    def unit_words(self, plan: Plan) -> str:
        """What the plan's sizes count, in words."""
        return _UNIT_WORDS.get(self.unit(plan), self.unit(plan))

    def place(self, plan: Plan, periods: Periods, history: Sequence[LookResult]) -> schedule.Place:
        """Where the look that sees `periods` stands in the plan."""
        size = float(self.sizes(plan, periods).sum())
        return schedule.place(plan, periods.period, size, history, self.unit_words(plan))

    def check(self, plan: Plan) -> Sequence[str]:
        for key in self.required:
            if getattr(plan.columns, key) is None:
                raise PlanError(
                    f'{plan.method} needs columns.{key}. Under [columns], add {key} = "<column name>".'
                )
        if self.unit(plan) not in self.units:
            allowed = listed((f'"{unit}"' for unit in self.units), "or")
            raise PlanError(f'counts.size_unit is "{self.unit(plan)}", but {plan.method} takes {allowed}.')
        if plan.columns.look and (plan.looks.outcome_window or (plan.looks.start and not plan.looks.days)):
            raise PlanError(
                "looks.start and looks.outcome_window apply to days: use columns.entry, not columns.look."
            )
        schedule.check(plan)
        boundary_settings.refuse_conflicts(plan)
        return ()

    def inputs(self, plan: Plan, data: CountTables, history: Sequence[LookResult]) -> Inputs:
        frame = data.tables["periods"]
        schedule.require_within_reach(plan, frame["period"].min())
        seen = frame[frame["period"] <= self._next_period(plan, Periods.from_tables(data.tables), history)]
        return Inputs(
            {**data.tables, "periods": seen.reset_index(drop=True)}, (*data.notes, *_cumulative(seen))
        )

    def tally(self, plan: Plan, inputs: Inputs, through: LookResult) -> Mapping[str, float]:
        frame = inputs.tables["periods"]
        frame = frame[frame["period"] <= through.details["period"]]
        if plan.looks.days:
            when = [f"New at look {k + 1}" for k in np.searchsorted(schedule.calendar(plan), frame["period"])]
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

    def _next_period(self, plan: Plan, periods: Periods, history: Sequence[LookResult]) -> float:
        return schedule.next_period(
            plan, periods.period, self.sizes(plan, periods), history, self.unit_words(plan)
        )


@lru_cache(maxsize=256)
def designed(function: Callable[..., Design], *arguments: Any, **named: Any) -> Design:
    """The continuous design behind a MaxSPRT boundary. Its warnings stay in the result."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DesignWarning)
            return function(*arguments, **named)
    except ArgumentError as error:
        raise PlanError(f"The plan's MaxSPRT boundary cannot be computed: {error}") from None


def _cumulative(frame: pd.DataFrame) -> list[str]:
    """A warning if the events of every period look like running totals."""
    columns = [name for name in ("events", "cases", "controls") if name in frame]
    steps = frame.groupby("period")[columns].sum().diff().iloc[1:].to_numpy()
    if (steps < 0).any() or (steps > 0).sum() < 5:
        return []
    return [
        "The counts never fall from one period to the next. Each row must hold what is new in its period: if "
        "these are running totals, the results are wrong."
    ]
