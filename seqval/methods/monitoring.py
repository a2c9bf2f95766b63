"""Running looks in order. `monitor` and the ledger share these steps, so their numbers are the same."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from os import PathLike
from typing import TypeAlias

import pandas as pd

from seqval.data import agreement, codings
from seqval.data.accounts import ROWS
from seqval.data.reading import read_table
from seqval.data.repeats import without_repeats
from seqval.data.selection import selected
from seqval.data.table import Table
from seqval.errors import ArgumentError, DataError
from seqval.methods import late_claims, registry
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.results import LookResult, Result
from seqval.sequential.loop import run_looks

Source: TypeAlias = pd.DataFrame | str | PathLike[str]


def monitor(plan: Plan, frame: Source | Sequence[Source], through: int | None = None) -> Result:
    """Run a plan's looks in order, and stop at the first signal.

    Each look sees only the data that it could have seen at the time. Nothing is written. To keep a record with
    reports, use `Study.look`, which gives the same numbers.

    Parameters
    ----------
    plan : Plan
        The method, the columns, the looks and the boundary.
    frame : pandas.DataFrame or path, or a list of them
        The data from the start of the study. A list may hold one file for each site, or cases and their baseline.
    through : int, optional
        The last look to run. By default, every look that the data reach is run.

    Returns
    -------
    Result
        The decision, and each look's counts, estimate, statistic and boundary.

    Raises
    ------
    PlanError
        If the method cannot do what the plan asks.
    DataError
        If the data cannot be read, or do not fit the plan.

    Notes
    -----
    The manual has a page for each method, with its formulas and their source.

    Examples
    --------
    The Vaccine Safety Datalink tested each week for seizures after the measles, mumps, rubella and varicella vaccine.
    Table 2 of Zhao et al. (2012) has the signal in the same week, with the same relative risk and statistic.

    >>> import seqval
    >>> from seqval.resources import FIXTURES
    >>> plan = seqval.Plan.load(FIXTURES / "zhao" / "plan-maxsprt.toml")
    >>> result = seqval.monitor(plan, FIXTURES / "zhao" / "data.csv")
    >>> last = result.looks[-1]
    >>> result.signal, last.look, round(last.estimate, 3), round(last.statistic, 3)
    (True, 38, 1.809, 4.949)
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
    """Read data under a plan, so that several calls of a `Study` need read them only once.

    Parameters
    ----------
    plan : Plan
        Its ``[data]`` table says how files are read, and its ``[columns]`` table which rows are kept.
    sources : pandas.DataFrame or path, or a list of them
        The data, as for `monitor`.

    Returns
    -------
    list
        The tables, which `Study.look`, `Study.check` and `Study.update` take as their data.

    Examples
    --------
    >>> import tempfile
    >>> from seqval import Study
    >>> from seqval.methods.monitoring import load
    >>> study, files = Study.create(tempfile.mkdtemp(), "poisson")
    >>> tables = load(study.plan, files)
    >>> study.check(tables).stops, study.look(tables).signal
    (False, False)
    """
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
    frames = [id(source) for source in many if isinstance(source, pd.DataFrame)]
    if len(set(frames)) < len(frames):
        raise DataError("One data frame is in the list twice, so its rows would count twice. Give each once.")
    return screened(plan, Table.together(tables))


def screened(plan: Plan, tables: list[Table]) -> list[Table]:
    """The tables without the rows that the plan leaves out, once their confounders are seen to be coded alike."""
    method, columns = registry.get(plan.method), plan.columns
    reference = [method.is_reference(plan, table) for table in tables]
    for table, apart in zip(tables, reference, strict=True):
        if columns.count and method.reads("columns.exposure") and not apart:
            table.count_by(columns.count)
    tables = selected(plan, tables, reference, two_arms=method.reads("columns.comparator_value"))
    if columns.id and (main := [k for k, table in enumerate(tables) if len(table) and not reference[k]]):
        kept = without_repeats(plan, [tables[k] for k in main], method.timing(plan))
        tables = [dict(zip(main, kept, strict=True)).get(k, table) for k, table in enumerate(tables)]
    if method.reads("columns.confounders"):
        for warning in codings.check_files(plan, tables, grouped=bool(columns.count or not columns.exposure)):
            tables[0].note(warning)
    return Table.together(tables)


def run_look(plan: Plan, inputs: Inputs, history: Sequence[LookResult], before: Inputs | None) -> LookResult:
    """The look after `history`, with its warnings and with how its inputs revise those of the look `before`."""
    method = registry.get(plan.method)
    disagreeing = _agreement(plan, inputs, history, before)
    look = method.analyse(plan, inputs, history)
    revisions: tuple[str, ...] = ()
    late: list[str] = []
    if before is not None:
        revisions = _changes(method.tally(plan, before, history[-1]), method.tally(plan, inputs, history[-1]))
        held, now = (method.events_through(plan, seen, history[-1]) for seen in (before, inputs))
        late = late_claims.arrived_late(len(history), held, now)
    why_untested = look.warnings[:1] if look.boundary is None else ()
    on_data = (*inputs.notes, *disagreeing, *method.data_warnings(plan, inputs, look.look), *late)
    warnings = tuple(dict.fromkeys((*why_untested, *on_data, *look.warnings, *registry.check(plan))))
    # Through JSON and back, so that later looks see the same history in memory as from a ledger.
    return LookResult.from_dict(replace(look, warnings=warnings, revisions=revisions).to_dict())


def _agreement(plan: Plan, inputs: Inputs, history: Sequence[LookResult], before: Inputs | None) -> list[str]:
    """Refuse sites or looks whose labels plainly clash, and warn where they may.

    A look without an account of its rows was recorded before these checks. It must still verify, so it is not refused.
    """
    method, refuse = registry.get(plan.method), ROWS in inputs.tables
    agreement.check_comparators(plan, inputs.tables, before.tables if before else None)
    if not plan.columns.categorical():
        return []
    now = method.levels(plan, inputs)
    warnings = agreement.across_sites(plan, now, refuse=refuse)
    if before is not None:
        then, again = (method.levels(plan, one, history[-1]) for one in (before, inputs))
        warnings += agreement.across_looks(plan, len(history), then, again, now, refuse=refuse)
    if "margins" in inputs.tables and "uptake" in inputs.tables:
        warnings += agreement.twin_sites(inputs.tables, len(history) + 1)
    return warnings


def result_of(plan: Plan, looks: Sequence[LookResult]) -> Result:
    """The study's result after `looks`."""
    return Result(title=plan.title, method=plan.method, alpha=plan.alpha, looks=tuple(looks))


def _changes(old: Mapping[str, float], new: Mapping[str, float]) -> tuple[str, ...]:
    return tuple(
        f"{name}: was {old.get(name, 0):,.10g}, now {new.get(name, 0):,.10g}"
        for name in {**old, **new}
        if not math.isclose(old.get(name, 0), new.get(name, 0), rel_tol=1e-10)
    )
