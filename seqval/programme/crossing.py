"""From the `[[series]]` tables of a programme's plan to the settings of each series."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from seqval.errors import PlanError
from seqval.formatting import listed

MAX_SERIES = 1_000

_OUTCOME = "{outcome}"
#: The settings that say which events are counted. The outcomes of one table must differ in one of them.
_COUNTED = ("columns", "scri", "files", "data", "method")

Settings = dict[str, Any]


@dataclass(frozen=True)
class _Choice:
    """One outcome, or one level of a subgroup: its part of the series' name, and its settings."""

    name: str = ""
    settings: Settings = field(default_factory=dict)


def expanded(shared: Settings, tables: Any, overrides: Any) -> dict[str, Settings]:
    """Each series' settings by name: the `shared` ones, then its table's, its outcome's, its subgroups' and its own."""
    if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
        raise PlanError("a programme needs at least one table headed [[series]], with two brackets.")
    found: dict[str, Settings] = {}
    for number, table in enumerate(tables, 1):
        for name, settings in _crossed(
            shared, dict(table), f"[[series]] number {number}", MAX_SERIES - len(found)
        ):
            if name in found:
                raise PlanError(f"two series are named {name!r}. Give each a name of its own.")
            found[name] = settings
    if not (isinstance(overrides, dict) and all(isinstance(own, dict) for own in overrides.values())):
        raise PlanError('the settings of one series go in a table headed [override."NAME"].')
    for name, own in overrides.items():
        if name not in found:
            raise PlanError(
                f"[override] names {name!r}, which is not a series. The series are "
                f"{listed(map(repr, found), limit=8)}."
            )
        found[name] = _merged(found[name], own)
    return found


def _crossed(shared: Settings, table: Settings, where: str, room: int) -> Iterator[tuple[str, Settings]]:
    prefix, subgroups = table.pop("name", ""), table.pop("subgroups", {})
    outcomes = [_Choice()]
    if "outcomes" in table:
        outcomes = [_Choice(*one) for one in _entries(table.pop("outcomes"), f"outcomes of {where}")]
    if not isinstance(subgroups, dict):
        raise PlanError(
            f"subgroups of {where} must give a list for each column, such as {{ dose = [1, 2] }}."
        )
    groups = [
        [_level(column, *one) for one in _entries(levels, f"subgroups.{column} of {where}")]
        for column, levels in subgroups.items()
    ]
    if not (isinstance(prefix, str) and (prefix or outcomes[0].name or groups)):
        raise PlanError(f"{where} needs a name in quotes, or outcomes or subgroups that name its series.")
    if len(outcomes) * math.prod(map(len, groups)) > room:
        raise PlanError(
            f"it has more than {MAX_SERIES:,} series, which is seqval's limit. Split the programme."
        )
    _check_outcomes([(one.name, _with(_merged(shared, table), one, ())) for one in outcomes])
    for outcome, *levels in product(outcomes, *groups):
        name = ", ".join(filter(None, [prefix, outcome.name, *(level.name for level in levels)]))
        yield name, _with(_merged(shared, table), outcome, levels)


def _with(settings: Settings, outcome: _Choice, levels: Sequence[_Choice]) -> Settings:
    labels = settings.get("labels", {})
    if outcome.name and isinstance(labels, dict) and _OUTCOME not in str(labels.get("outcome")):
        settings = _merged(settings, {"labels": {"outcome": _OUTCOME}})
    for choice in (outcome, *levels):
        settings = _merged(settings, choice.settings)
    if not outcome.name:
        return settings
    filled: Settings = _filled(settings, outcome.name)
    return filled


def _entries(given: Any, where: str) -> Iterator[tuple[str, Settings]]:
    """The name and the settings of each entry of a list, which is a plain value or a table with a name."""
    for entry in given if isinstance(given, list) and given else [None]:
        own = dict(entry) if isinstance(entry, dict) else {"name": entry}
        name = own.pop("name", None)
        if not (isinstance(name, str | int | float) and str(name).strip()):
            raise PlanError(
                f'{where} must be a list of names, or of tables such as {{ name = "A", weight = 2 }}.'
            )
        yield str(name).strip(), own


def _level(column: str, name: str, own: Settings) -> _Choice:
    """A level keeps the rows that have its name, or else its `values`. With "all" it keeps every row."""
    if "values" not in own:
        name, values = f"{column} {name}", [name]
    elif (values := own.pop("values")) == "all":
        return _Choice(name, own)
    return _Choice(name, _merged({"columns": {"keep": {column: values}}}, own))


def _check_outcomes(outcomes: Sequence[tuple[str, Settings]]) -> None:
    seen: dict[str, str] = {}
    for name, settings in outcomes:
        if (other := seen.setdefault(repr([settings.get(key) for key in _COUNTED]), name)) != name:
            raise PlanError(
                f"the outcomes {other!r} and {name!r} would count the same events. Put {_OUTCOME} in the name of "
                f'their column, as in columns.events = "{_OUTCOME}", or choose their rows, as in columns.keep = '
                f'{{ outcome = "{_OUTCOME}" }}.'
            )


def _merged(base: Mapping[str, Any], own: Mapping[str, Any]) -> Settings:
    """`base` without the dotted keys that `own` lists under "unset", and with its settings, table by table."""
    merged, unset = deepcopy(dict(base)), own.get("unset", [])
    for key in unset if isinstance(unset, list) else [unset]:
        *path, last = str(key).split(".")
        table: Any = merged
        for part in path:
            table = table.get(part) if isinstance(table, dict) else None
        if not (isinstance(table, dict) and last in table):
            raise PlanError(f"unset names {key!r}, which is not among the settings that the series inherits.")
        del table[last]
    for key, value in own.items():
        if key != "unset":
            both = isinstance(value, dict) and isinstance(merged.get(key), dict)
            merged[key] = _merged(merged[key], value) if both else value
    return merged


def _filled(value: Any, outcome: str) -> Any:
    if isinstance(value, dict):
        return {_filled(key, outcome): _filled(item, outcome) for key, item in value.items()}
    if isinstance(value, list):
        return [_filled(item, outcome) for item in value]
    return value.replace(_OUTCOME, outcome) if isinstance(value, str) else value
