"""Reading a packet's tables from their JSON values, each under its own rules."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from seqval.formatting import listed, plural
from seqval.study import storage
from seqval.study.contents.rules import Heading, Layout, layouts
from seqval.study.contents.values import LIST, OBJECT, Fault, Rule, broken, shown


def read_tables(heading: Heading, stored: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """The tables, and their columns, in the order of the rules: JSON's keys may come in any order."""
    allowed = layouts(heading)
    _names("table", stored, allowed, [name for name, layout in allowed.items() if not layout.optional])
    return {name: _table(name, stored[name], layout) for name, layout in allowed.items() if name in stored}


def _names(
    kind: str,
    found: Collection[str],
    allowed: Collection[str],
    needed: Collection[str],
    table: str | None = None,
) -> None:
    if absent := [name for name in needed if name not in found]:
        raise Fault(f"the {kind} {shown(absent[0])} is missing", table)
    if unknown := [name for name in found if name not in allowed]:
        raise Fault(
            f"the {kind} {shown(unknown[0])} is not one that this seqval takes under the plan. If the site has a "
            "newer seqval, upgrade yours",
            table,
        )


def _table(name: str, stored: Any, layout: Layout) -> pd.DataFrame:
    if not OBJECT.allows(stored):
        raise broken("the table", stored, OBJECT, name)
    _names("column", stored, layout.columns, layout.columns, name)
    columns = {key: _column(name, key, stored[key], rule) for key, rule in layout.columns.items()}
    rows = layout.rows or len(columns["site"])
    for key, values in columns.items():
        if len(values) != rows:
            source = "the plan calls for" if layout.rows else "the column 'site' has"
            raise Fault(
                f"column {shown(key)} has {plural(len(values), 'value')}, but {source} {rows:,}", name
            )
    table = pd.DataFrame(columns)
    if layout.key and (again := table.duplicated(list(layout.key))).any():
        same = listed(map(shown, layout.key), limit=6)
        raise Fault(f"an earlier row has the same values of {same}", name, int(again.argmax()))
    return table


def _column(table: str, key: str, stored: Any, rule: Rule) -> np.ndarray:
    what = f"column {shown(key)}"
    if not (OBJECT.allows(stored) and LIST.allows(values := stored.get("values"))):
        raise Fault(f"{what} must be an object with a type and a list of values", table)
    if (row := rule.first_fault(values)) is not None:
        raise broken(what, values[row], rule, table, row)
    kind = stored.get("type")
    # An empty column has whatever type pandas gave it, and format 1 stores that of the margins' time.
    if not values and kind in list(storage.DTYPES):
        kind = "integer" if (rule.type, kind) == ("number", "integer") else rule.type
    elif kind != rule.type:
        raise broken(f"the type of {what}", kind, repr(rule.type), table)
    return np.array(values, dtype=storage.DTYPES[kind])
