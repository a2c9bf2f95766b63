"""From tables of people to cells, and cells to and from the table that the ledger keeps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from seqval import limits
from seqval.arrays import Codes, Floats
from seqval.data import codings, copies, outcomes, units
from seqval.data.accounts import Account
from seqval.data.cells import WEEK, Cells
from seqval.data.table import Table
from seqval.data.values.column import code_type
from seqval.data.values.levels import coded, present
from seqval.errors import DataError
from seqval.plan import Plan

FACTOR, COVARIATE = "confounder:", "continuous:"

_VARIED = 20  # distinct follow-up times, from which an event is unlikely to match another file's by chance


@dataclass(frozen=True)
class Cohort:
    """Everyone in the data, with their entry day, and notes on what happened while they were read.

    `account` has the rows by the look that first holds them. `comparator` is that arm's label, if the plan names only
    the other's.
    """

    cells: Cells
    notes: tuple[str, ...] = ()
    account: Account | None = None
    comparator: str | None = None


def gather(plan: Plan, tables: Sequence[Table]) -> Cohort:
    """Check the plan's columns in each table, and put the tables' people together."""
    columns = plan.columns
    complete = [
        table.complete(columns.names(), categorical=columns.categorical()) for table in tables if len(table)
    ]
    frames = [_people(plan, table) for table in complete]
    outcomes.check_coding(plan, complete, [one["event"].to_numpy() for one in frames])
    comparator = codings.comparator_label(plan, complete, [one["exposed"].to_numpy() for one in frames])
    doubts = _across_files(plan, complete, frames)
    frame = _joined([one if (one["n"] > 0).all() else one[one["n"] > 0] for one in frames])
    if frame["n"].sum() > limits.MAX_PEOPLE:
        raise DataError(
            f"The data hold {frame['n'].sum():,.0f} people, and the limit is {limits.MAX_PEOPLE:,}. "
            f"Check that the column {columns.count!r} is a number of people."
        )
    frame["entry_look"] = np.searchsorted(plan.looks.cutoffs, frame["entry"] + plan.looks.outcome_window) + 1
    if len(frame) and (frame["entry_look"] > len(plan.looks.cutoffs)).all():
        reach = f"{'holds data up to' if plan.looks.lag else 'is on'} day {plan.looks.cutoffs[-1]:,}"
        raise DataError(
            f"{tables[0].name}: everyone enters after the last look. The column {columns.entry!r} starts at day "
            f"{frame['entry'].min():,.0f}, and the last look {reach}. Give study days, or dates with looks.start."
        )
    cells = from_frame(frame).collapse(entry=True)
    doubts += [] if columns.count or columns.id else copies.doubled(cells.n)
    account = Account.of(tables).adding("empty", sum(map(len, frames)) - len(frame), 0)
    return Cohort(
        cells,
        (*(note for table in tables for note in table.notes), *doubts),
        account.waiting(frame["entry_look"], frame["n"]),
        comparator if columns.comparator_value is None else None,
    )


def _across_files(plan: Plan, tables: Sequence[Table], frames: Sequence[pd.DataFrame]) -> list[str]:
    """Refuse files that hold the same people. Warn of those that may, and of one whose outcome looks reversed."""
    if len(frames) == 1:
        return []
    columns = plan.columns
    varied = columns.follow_up and frames[0]["follow_up"][:1000].nunique() >= _VARIED
    warnings = copies.check(
        [table.name for table in tables],
        frames,
        copies.Layout(["n"], "entry", "event", ("event", "follow_up") if varied else ()),
        site="site" if columns.site else None,
        identified=bool(columns.id) and columns.repeats != "all",
    )
    sums = np.array([(one["n"][one["event"]].sum(), one["n"].sum()) for one in frames], dtype=float)
    if not outcomes.reversed_outcome("", *sums.sum(axis=0)):
        for table, (cases, people) in zip(tables, sums, strict=True):
            # A file of nothing but cases is a way to split the data.
            warnings += (
                outcomes.reversed_outcome(f" in {table.name}", cases, people) if cases < people else []
            )
    return warnings


def entry_days(plan: Plan, table: Table) -> Floats:
    """Each row's study day of entry. In a one-time analysis without that column, everyone enters on day 1."""
    if not (column := plan.columns.entry):
        return np.ones(len(table))
    entry = table.days(column, start=plan.looks.start)
    table.refuse(
        entry < (1 if table.is_date(column) else 0),
        column,
        "is before the start of the study",
        "Leave these people out, or start the study earlier.",
    )
    return entry


def _people(plan: Plan, table: Table) -> pd.DataFrame:
    """The rows of one table, with everything that the plan names."""
    columns = plan.columns
    assert columns.exposure and columns.outcome
    values: dict[str, Any] = {"entry": entry_days(plan, table)}
    if columns.site:
        values["site"] = pd.Categorical.from_codes(*table.labels(columns.site))
    for name in columns.confounders:
        values[FACTOR + name] = pd.Categorical.from_codes(*table.labels(name))
    for name in columns.continuous:
        values[COVARIATE + name] = numbers = table.numbers(name)
        numbers[numbers == 0] = numbers[numbers == 0][:1]  # 0 and -0 are one value, spelt as it is first
    values["exposed"] = table.flags(columns.exposure, true_value=columns.exposed_value)
    values["event"] = outcomes.events(plan, table)
    if columns.follow_up:
        site = values["site"].codes if columns.site else None
        values["follow_up"] = units.follow_up(plan, table, values["entry"], values["event"], site)
    n = (
        table.numbers(columns.count, minimum=0, maximum=limits.MAX_PEOPLE, integer=True)
        if columns.count
        else 1
    )
    return pd.DataFrame(values, copy=False).assign(n=n)


def _joined(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Frames one below the other. Labels stay codes, where `pd.concat` would spell them out in every row."""
    if len(frames) == 1:
        return frames[0]
    labelled = frames[0].select_dtypes("category")
    return pd.DataFrame(
        {
            name: (union_categoricals if name in labelled else np.concatenate)([one[name] for one in frames])
            for name in frames[0]
        },
        copy=False,
    )


def as_analysed(plan: Plan, cells: Cells) -> Cells:
    """`cells`, merged as far as the plan allows, and with its interactions.

    With one-time exposure, `entry` becomes the last day of the person's period of entry, or of their look's entries
    if that is sooner. It is dropped if the plan has no use for it.
    """
    matches = plan.method == "gs-lrt" and not plan.columns.matched_set
    days = WEEK if plan.by_propensity else plan.matching.period if matches else 0
    if days and cells.follow_up is None:
        assert cells.entry is not None
        ends = np.maximum(np.ceil(cells.entry / days), 1) * days
        cells = replace(cells, entry=np.minimum(ends, np.array(plan.looks.last_entries)[cells.block]))
    return replace(cells.collapse(entry=bool(days)), interactions=plan.model.interactions or ())


def to_frame(cells: Cells) -> pd.DataFrame:
    """Cells as a table of labels, in their present order. It shares their memory."""
    table: dict[str, Any] = {"entry_look": cells.block + 1, "site": _labels(cells.sites, cells.site)}
    for (name, levels), codes in zip(cells.levels.items(), cells.factors.T, strict=True):
        table[FACTOR + name] = _labels(levels, codes)
    for name, values in zip(cells.continuous, cells.covariates.T, strict=True):
        table[COVARIATE + name] = values
    timing = {
        name: getattr(cells, name) for name in ("entry", "follow_up") if getattr(cells, name) is not None
    }
    counts = {"exposed": cells.exposed, "event": cells.event, "n": cells.n}
    return pd.DataFrame(table | timing | counts, copy=False)


def from_frame(frame: pd.DataFrame) -> Cells:
    """The inverse of `to_frame`. The levels are those present, in natural order."""
    site, sites = coded(frame["site"]) if "site" in frame else (np.zeros(len(frame), dtype=np.int64), ("",))
    factors = {name.removeprefix(FACTOR): coded(frame[name]) for name in frame if name.startswith(FACTOR)}
    covariates = [name for name in frame if name.startswith(COVARIATE)]
    entry, follow_up = (
        frame[name].to_numpy(dtype=float) if name in frame else None for name in ("entry", "follow_up")
    )
    most = max((len(levels) for _, levels in factors.values()), default=0)
    return Cells(
        block=frame["entry_look"].to_numpy(dtype=np.int64) - 1,
        site=site.astype(np.int64),
        factors=np.array([codes for codes, _ in factors.values()], dtype=code_type(most))
        .reshape(len(factors), len(frame))
        .T,
        covariates=np.ascontiguousarray(frame[covariates].to_numpy(dtype=float)),
        exposed=frame["exposed"].to_numpy(dtype=bool),
        event=frame["event"].to_numpy(dtype=bool),
        n=frame["n"].to_numpy(dtype=np.int64),
        entry=entry,
        follow_up=follow_up,
        sites=sites,
        levels={name: levels for name, (_, levels) in factors.items()},
        continuous=tuple(name.removeprefix(COVARIATE) for name in covariates),
    )


def _labels(levels: Sequence[str], codes: Codes) -> pd.Categorical:
    """The categories are the levels that are present, so none tells of the people of a later look."""
    return pd.Categorical.from_codes(*present(levels, codes))
