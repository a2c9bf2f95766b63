"""The rows that the plan keeps, and the numbers that it cuts into groups."""

from collections.abc import Sequence

import numpy as np

from seqval.arrays import Flags
from seqval.data.far_values import far_values, far_warning
from seqval.data.table import Table
from seqval.data.values.column import Texts, text_of
from seqval.data.values.levels import listed
from seqval.data.values.spelling import alike
from seqval.errors import DataError
from seqval.plan import Plan
from seqval.plan.groups import group_named, group_names
from seqval.results import caution


def selected(
    plan: Plan, tables: Sequence[Table], reference: Sequence[bool], *, two_arms: bool
) -> list[Table]:
    """The tables after `columns.keep`, `columns.comparator_value` and `columns.cut`. Some may have no row left.

    The tables marked as `reference` hold historical data or a baseline, and need not have the filter's columns.
    `two_arms` is whether the method compares two groups of people.
    """
    columns, tables = plan.columns, list(tables)
    main = [k for k, is_reference in enumerate(reference) if not is_reference]
    for column, values in (columns.keep or {}).items():
        before = [tables[k] for k in main]
        for k, table in enumerate(tables):
            if k in main or table.has(column):
                tables[k] = table.without(~_kept(plan, table, column, values), "keep", column)
            else:
                table.note(f"{table.name} has no column {column!r}, so columns.keep leaves all its rows in.")
        if main and not any(len(tables[k]) for k in main):
            raise DataError(
                f"{names_of(before)}: columns.keep leaves no row. The column {column!r} holds "
                f"{listed(labels_in(before, column)) or 'nothing'}, and the plan keeps {_quoted(values)}."
            )
        if main and column not in (columns.cut or {}):
            _doubt_spellings(before, column, values, "columns.keep")
            if absent := [one for one in values if not any(t.matches(column, [one]).any() for t in before)]:
                before[0].note(f"No row has {_quoted(absent)} in {column!r}, though columns.keep lists it.")
    if columns.comparator_value is not None and two_arms:
        tables = _two_arms(plan, tables)
    for column, cuts in (columns.cut or {}).items():
        if column in columns.confounders:
            tables = _grouped(tables, column, cuts)
    return tables


def names_of(tables: Sequence[Table]) -> str:
    """The files, for the start of a message."""
    return " and ".join(table.name for table in tables[:3]) + (" and others" if tables[3:] else "")


def labels_in(tables: Sequence[Table], column: str) -> list[str]:
    """The distinct values of a column, in any of the tables."""
    return sorted({label for table in tables for label in table.label_counts(column)})


def _quoted(values: Sequence[object]) -> str:
    return listed([text_of(value) for value in values])


def _kept(plan: Plan, table: Table, column: str, values: Sequence[str | bool]) -> Flags:
    if (cuts := (plan.columns.cut or {}).get(column)) is None:
        return table.matches(column, values)
    wanted = {group_named(str(value), cuts) for value in values}
    groups = _groups(table, column, cuts)
    return np.array([name in wanted for name in groups.texts], dtype=bool)[groups.codes]


def _groups(table: Table, column: str, cuts: Sequence[float]) -> Texts:
    """Each row's group. A missing number stays missing."""
    values = table.numbers(column, allow_missing=True)
    codes = np.where(np.isnan(values), -1, np.searchsorted(cuts, values, side="right"))
    return Texts.of(codes, group_names(cuts))


def _grouped(tables: Sequence[Table], column: str, cuts: Sequence[float]) -> list[Table]:
    holding = [table for table in tables if table.has(column)]
    if holding:
        values = np.concatenate([table.numbers(column, allow_missing=True) for table in holding])
        if len(far := far_values(*np.unique(values[~np.isnan(values)], return_counts=True))):
            holding[0].note(far_warning({column: far}, codes_only=True))
    return [
        table.with_column(column, _groups(table, column, cuts)) if table.has(column) else table
        for table in tables
    ]


def _two_arms(plan: Plan, tables: Sequence[Table]) -> list[Table]:
    """Without the rows of other arms. A row with no arm is left to the rule for missing values."""
    column = str(plan.columns.exposure)
    arms = {key: getattr(plan.columns, key) for key in ("exposed_value", "comparator_value")}
    found = [[table.matches(column, [arm], yes_no=True) for arm in arms.values()] for table in tables]
    others = [~(a | b | table.gaps(column)) for table, (a, b) in zip(tables, found, strict=True)]
    if not any(mask.any() for mask in others):
        return list(tables)
    for place, (key, arm) in enumerate(arms.items()):
        if not any(masks[place].any() for masks in found):
            raise DataError(
                f"{names_of(tables)}: column {column!r} holds {listed(labels_in(tables, column))}, but not the "
                f"{key} {text_of(arm)!r}. Set {key} under [columns] to that arm's label."
            )
    _doubt_spellings(tables, column, list(arms.values()), "the choice of two arms")
    whole = [table for table, (a, b) in zip(tables, found, strict=True) if a.any() and b.any()]
    for table, (a, b) in zip(tables, found, strict=True):
        own = sorted(set(table.label_counts(column)) - set(labels_in(whole, column)))
        if whole and a.any() != b.any() and own and not table.matches(column, own)[a | b].any():
            table.note(
                caution(
                    f"{table.name} has only one of the two arms, beside {listed(own)}, which the files with both "
                    f"arms lack. Check that it codes {column!r} as they do."
                )
            )
    return [table.without(mask, "arm") for table, mask in zip(tables, others, strict=True)]


def _doubt_spellings(tables: Sequence[Table], column: str, wanted: Sequence[object], rule: str) -> None:
    """Warn of labels that are left out, though they look like one that is kept."""
    names = [text_of(value) for value in wanted]
    for table in tables:
        near = [label for label in table.label_counts(column) if any(alike(label, name) for name in names)]
        if near and (missed := table.matches(column, near) & ~table.matches(column, wanted)).any():
            labels = listed(sorted(table.label_counts(column, missed)))
            table.note(
                caution(
                    f"{table.name}, column {column!r}: {rule} leaves out {labels}, which may be a misspelling of a "
                    "label that is kept. If so, correct it."
                )
            )
