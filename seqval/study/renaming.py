"""Source columns that get new names while a study runs. Each keeps its part, so no number changes."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from seqval.data.cohort import COVARIATE, FACTOR
from seqval.errors import PlanError
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.study.record import Record

_SCRI_KEYS = (
    "scri.birth",
    *(f"scri.baseline.{key}" for key in ("age", "month", "rate", "events", "person_days")),
)
_REMEDY = "Restore it, or start a new study."


def new_names(old: Plan, new: Plan) -> dict[str, str]:
    """The new name of each column that was renamed. Raises `PlanError` if one was added, dropped or moved."""
    in_use = {_plain(name) for names in dict(_named(old, old)).values() for name in names}
    found = {}
    for (key, before), (_, after) in zip(_named(old, new), _named(new, old), strict=True):
        if len(before) != len(after):
            raise PlanError(
                f"{key} cannot gain or lose a column, because the earlier looks' tests rest on the same model. A "
                f"column can only be renamed. {_REMEDY}"
            )
        for was, now in zip(before, after, strict=True):
            if _plain(was) != _plain(now) and _plain(now) in in_use:
                raise PlanError(
                    f"{key} has {now!r} in place of {was!r}, but {now!r} had another part or place in the plan. A "
                    f"column can only be renamed, and confounders keep their order. {_REMEDY}"
                )
            if was != now:
                found[was] = now
    return found


def other_differences(old: Plan, new: Plan) -> list[str]:
    """The statistical settings on which two plans differ by more than the names of columns."""
    names, keys = new_names(old, new), dict(_named(old, new))
    before, after = {}, new.statistical_settings()
    for key, value in old.statistical_settings().items():
        if key.startswith("columns.") and key.count(".") > 1:  # a setting that is listed by column
            *table, column = key.split(".", 2)
            key = ".".join([*table, names.get(column, column)])
        before[key] = _translated(value, names) if key == "model.interactions" else value
    return [key for key in before | after if key not in keys and before.get(key) != after.get(key)]


def inputs_under(plan: Plan, record: Record) -> Inputs:
    """A recorded look's inputs, with the names that its columns have in a later `plan`."""
    if not (names := new_names(record.plan, plan)):
        return record.inputs
    return replace(
        record.inputs, tables={key: _renamed(one, names) for key, one in record.inputs.tables.items()}
    )


def _named(plan: Plan, other: Plan) -> Iterator[tuple[str, list[str]]]:
    """Each key that names columns in either plan, with the names in the first."""
    ours, theirs = plan.statistical_settings(), other.statistical_settings()
    columns = {*plan.columns.names(), *other.columns.names()}
    for key in sorted(ours.keys() | theirs.keys()):
        both = [_as_list(settings.get(key)) for settings in (ours, theirs)]
        is_name = key.rpartition(".")[0] == "columns" and not key.endswith("_value")
        is_name = is_name and all(isinstance(name, str) and name in columns for name in both[0] + both[1])
        if is_name or (key in _SCRI_KEYS and plan.method == "scri"):
            yield key, both[0]


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _plain(name: str) -> str:
    """Headers are matched in any case and with any separators."""
    return re.sub(r"[\W_]+", "", name).casefold()


def _translated(value: Any, names: Mapping[str, str]) -> Any:
    return (
        [_translated(item, names) for item in value] if isinstance(value, list) else names.get(value, value)
    )


def _renamed(table: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """A table holds a column's name in its headers, as a `variable`, or in a `stratum` such as "site = A, sex = F"."""
    table = table.rename(
        columns={kind + old: kind + new for old, new in names.items() for kind in (FACTOR, COVARIATE)}
    )
    if "variable" in table:
        table = table.assign(variable=[names.get(name, name) for name in table["variable"]])
    if "stratum" in table:
        named = re.compile(f"(^|, )({'|'.join(map(re.escape, names))}) = ")
        table = table.assign(
            stratum=[named.sub(lambda at: f"{at[1]}{names[at[2]]} = ", text) for text in table["stratum"]]
        )
    return table
