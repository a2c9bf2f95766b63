"""Describing data that come after surveillance has ended: the method's counts and estimates, without its test."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

from seqval.data import cssp_strata
from seqval.errors import ArgumentError
from seqval.methods import registry
from seqval.methods.base import Inputs
from seqval.methods.cohort.base import CohortMethod
from seqval.methods.counting.base import CountMethod
from seqval.methods.cssp.exact import with_estimate
from seqval.plan import Plan
from seqval.results import CAUTION, ArmComparison, LookResult

LAST_DAY = 100_000  # that a plan can name

_KEPT_DETAILS = ("expected_events", "person_time")


@dataclass(frozen=True)
class Scope:
    """An update, as the last look of a `plan` made for it, after the looks of `history`.

    A cohort keeps its recorded looks, so that it is adjusted for the time of entry as they were. The other methods'
    estimates do not depend on their looks, and become a one-time analysis. `day` is None where it takes every row.
    """

    plan: Plan
    history: tuple[LookResult, ...]
    day: int | None
    ended_at: int

    @classmethod
    def of(cls, plan: Plan, looks: Sequence[LookResult], day: int | None) -> Scope:
        """The scope of an update on `day`, after a study's `looks`."""
        method, columns = registry.get(plan.method), plan.columns
        days: tuple[int, ...] = () if day is None else (day,)
        history: tuple[LookResult, ...] = ()
        if isinstance(method, CohortMethod) and day is not None:
            days, history = (*plan.looks.days[: len(looks)], day), tuple(looks)
        elif isinstance(method, CountMethod):
            days, columns = (
                (day or LAST_DAY,),
                columns.model_copy(update={"entry": columns.entry or columns.look}),
            )
        end = plan.looks.max_n or (plan.looks.sizes[-1] if plan.looks.sizes else None)
        if history and end is None:  # a one-time analysis
            end = max((looks[-1].n_exposed or 0) + (looks[-1].n_comparator or 0), 1)
        changed = {
            "columns": columns.model_copy(update={"look": None}),
            "looks": plan.looks.model_copy(update={"days": days, "sizes": (), "max_n": end and float(end)}),
            "counts": plan.counts.model_copy(update={"every": None}),
        }
        return cls(plan.model_copy(update=changed), history, day, len(looks))

    def inputs(self, prepared: Any) -> Inputs:
        """What the update sees of the `prepared` data."""
        if _is_table_of_strata(self.plan):
            return Inputs({"strata": prepared.frame}, prepared.notes)
        return registry.get(self.plan.method).inputs(self.plan, prepared, self.history)


def next_day(plan: Plan, looks: Sequence[LookResult], latest: int | None, asked: int | None) -> int | None:
    """The day of the next update: that `asked` for, or else the plan's next after the `latest` update and the looks.

    Past its last day, the calendar goes on at its last interval. None stands for all rows, where there is no calendar.
    """
    days = plan.looks.days
    if not days or plan.columns.look or _is_table_of_strata(plan) or looks[-1].day is None:
        if asked is not None:
            raise ArgumentError(
                "This study's looks do not go by the calendar, so an update takes all the rows given. Leave out --day."
            )
        return None
    ended = looks[-1].day
    if asked is None:
        reached, step = max(ended, latest or 0), max(days[-1] - (0, *days)[-2], 1)
        return min(next((day for day in days if day > reached), reached + step), LAST_DAY)
    if not (isinstance(asked, Integral) and ended < asked <= LAST_DAY):
        raise ArgumentError(
            f"The update's day is {asked}, but must come after the last look's, which is day {ended}, and be at most "
            f"{LAST_DAY:,}."
        )
    return int(asked)


def describe(scope: Scope, inputs: Inputs) -> LookResult:
    """The counts and estimates of `inputs`. Whatever belongs to a test is left out."""
    plan, method = scope.plan, registry.get(scope.plan.method)
    if _is_table_of_strata(plan):
        strata = cssp_strata.from_table(inputs.tables["strata"])
        look = with_estimate(LookResult(look=1, **vars(strata.totals())), strata)
    else:
        look = method.analyse(plan, inputs, scope.history)
    on_data = (*inputs.notes, *method.data_warnings(plan, inputs, look.look))
    described = LookResult(
        **{field.name: getattr(look, field.name) for field in fields(ArmComparison)},
        look=scope.ended_at,
        day=scope.day,
        sites=look.sites,
        warnings=tuple(dict.fromkeys((*on_data, *(text for text in look.warnings if CAUTION in text)))),
        details={key: look.details[key] for key in _KEPT_DETAILS if key in look.details},
    )
    return LookResult.from_dict(described.to_dict())


def _is_table_of_strata(plan: Plan) -> bool:
    """Whether the data are CSSP's table, the only ones whose columns a plan does not name."""
    return not plan.columns.names()
