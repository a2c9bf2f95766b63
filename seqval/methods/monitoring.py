"""Running looks in order. `monitor` and the ledger share these steps, so their numbers are the same."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from os import PathLike
from typing import TypeAlias

import pandas as pd

from seqval.data.reading import read_table
from seqval.data.selection import selected
from seqval.data.table import Table
from seqval.errors import ArgumentError
from seqval.methods import late_claims, registry
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.results import LookResult, Result
from seqval.sequential.loop import run_looks

Source: TypeAlias = pd.DataFrame | str | PathLike[str]


def monitor(plan: Plan, frame: Source | Sequence[Source], through: int | None = None) -> Result:
    """Run the plan's looks in order, each on only what it could have seen, and stop at the first signal.

    `frame` is a data frame or a file's path, or a list of them: one per site, say, or cases and a baseline.
    `through` is the last look to run; by default, all.
    """
    check_through(through)
    registry.check(plan)
    method = registry.get(plan.method)
    data = method.prepare(plan, load(plan, frame))
    before: Inputs | None = None

    def next_look(history: Sequence[LookResult]) -> LookResult:
        nonlocal before
        inputs = method.inputs(plan, data, history)
        look, before = run_look(plan, inputs, history, before), inputs
        return look

    return result_of(plan, list(run_looks(next_look, through=through)))


def check_through(through: int | None) -> None:
    """Refuse a last look that is not a look's number."""
    if through is not None and not (isinstance(through, Integral) and through >= 1):
        raise ArgumentError(f"through is {through!r}, but must be a look's number, 1 or more.")


def load(plan: Plan, sources: Source | Sequence[Source]) -> list[Table]:
    """Frames and files as tables, read under the plan's `[data]` settings, with the rows that the plan keeps."""
    many = [sources] if isinstance(sources, pd.DataFrame | str | PathLike) else list(sources)
    if not many or not all(isinstance(source, pd.DataFrame | str | PathLike) for source in many):
        raise ArgumentError("The data must be a pandas DataFrame or a file's path, or a list of them.")
    method, columns = registry.get(plan.method), plan.columns
    wanted = (*method.columns(plan), *(columns.keep or ()))
    categorical = [name for name in columns.categorical() if name not in (columns.cut or ())]
    tables = [
        Table.from_frame(
            source, plan.data, name="the data frame" if len(many) == 1 else f"data frame {number}"
        )
        if isinstance(source, pd.DataFrame)
        else read_table(source, plan.data, columns=wanted, categorical=categorical)
        for number, source in enumerate(many, 1)
    ]
    reference = [method.is_reference(plan, table) for table in Table.together(tables)]
    for table, apart in zip(tables, reference, strict=True):
        if columns.count and not apart and table.has(columns.count):
            table.count_by(columns.count)
    return Table.together(selected(plan, tables, reference))


def run_look(plan: Plan, inputs: Inputs, history: Sequence[LookResult], before: Inputs | None) -> LookResult:
    """The look after `history`, with its warnings and with how its inputs revise those of the look `before`."""
    method = registry.get(plan.method)
    look = method.analyse(plan, inputs, history)
    revisions: tuple[str, ...] = ()
    late: list[str] = []
    if before is not None:
        revisions = _changes(method.tally(plan, before, history[-1]), method.tally(plan, inputs, history[-1]))
        held, now = (method.events_through(plan, seen, history[-1]) for seen in (before, inputs))
        late = late_claims.arrived_late(len(history), held, now)
    why_untested = look.warnings[:1] if look.boundary is None else ()
    on_data = (*inputs.notes, *method.data_warnings(plan, inputs, look.look), *late)
    warnings = tuple(dict.fromkeys((*why_untested, *on_data, *look.warnings, *registry.check(plan))))
    # Through JSON and back, so that later looks see the same history in memory as from a ledger.
    return LookResult.from_dict(replace(look, warnings=warnings, revisions=revisions).to_dict())


def result_of(plan: Plan, looks: Sequence[LookResult]) -> Result:
    """The study's result after `looks`."""
    return Result(title=plan.title, method=plan.method, alpha=plan.alpha, looks=tuple(looks))


def _changes(old: Mapping[str, float], new: Mapping[str, float]) -> tuple[str, ...]:
    return tuple(
        f"{name}: was {old.get(name, 0):,.10g}, now {new.get(name, 0):,.10g}"
        for name in {**old, **new}
        if not math.isclose(old.get(name, 0), new.get(name, 0), rel_tol=1e-10)
    )
