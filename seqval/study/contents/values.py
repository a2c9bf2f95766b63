"""What one value of a request or packet may be, and how to say that it is not."""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from seqval import limits
from seqval.formatting import listed

_LARGEST = 1e100  # its square is still a number
_LONGEST = 10_000  # characters of one text
_PYTHON: dict[str, set[type]] = {"boolean": {bool}, "integer": {int}, "number": {int, float}, "text": {str}}
_PYTHON |= {"list": {list}, "object": {dict}}
_WORDS = {"boolean": "true or false", "list": "a list", "object": "a JSON object"}


class Fault(Exception):
    """Something wrong in a file's contents, and where it is. The reader adds the file's name and the remedy."""

    def __init__(self, problem: str, table: str | None = None, row: int | None = None) -> None:
        super().__init__(problem)
        self.place = "" if table is None else f", table {shown(table)}"
        self.place += "" if row is None else f", row {row + 1:,}"


@dataclass(frozen=True)
class Rule:
    """A value's `type`, as stored files name it. A number lies from `least` to `most`, and a text is `among` these."""

    type: Literal["boolean", "integer", "number", "text", "list", "object"]
    least: float = -_LARGEST
    most: float = _LARGEST
    among: Collection[str] | None = None

    def __str__(self) -> str:
        if self.among is not None:
            return listed(map(shown, self.among), "or", limit=6)
        if self.type == "text":
            return f"Unicode text of at most {_LONGEST:,} characters"
        if self.type in _WORDS:
            return _WORDS[self.type]
        least, most = (f"{end:,}" if isinstance(end, int) else f"{end:g}" for end in (self.least, self.most))
        kind = "whole number" if self.type == "integer" else "number"
        return least if least == most else f"a {kind} from {least} to {most}"

    def allows(self, value: Any) -> bool:
        """Whether a JSON value keeps the rule. NaN never does, and true is not 1."""
        if type(value) not in _PYTHON[self.type]:
            return False
        if self.type == "text":
            return (
                value in self.among
                if self.among is not None
                else len(value) <= _LONGEST and is_unicode(value)
            )
        return self.type in _WORDS or self.least <= value <= self.most

    def first_fault(self, values: list[Any]) -> int | None:
        """The place of the first value that breaks the rule, if one does."""
        if set(map(type, values)) <= _PYTHON[self.type] and all(map(self.allows, self._telling(values))):
            return None
        return next(place for place, value in enumerate(values) if not self.allows(value))

    def _telling(self, values: list[Any]) -> Iterable[Any]:
        """A few of the values, which keep the rule only if all do. Numbers may be millions."""
        if self.type in ("integer", "number") and values:
            return [min(values), max(values), *(value for value in values if value != value)]
        return set(values) if self.type == "text" else ()


def whole(least: int = 0, most: int = limits.MAX_PEOPLE) -> Rule:
    """The rule of a count."""
    return Rule("integer", least, most)


FLAG, TEXT, NUMBER, AMOUNT = Rule("boolean"), Rule("text"), Rule("number"), Rule("number", 0)
LIST, OBJECT = Rule("list"), Rule("object")


def is_unicode(value: str) -> bool:
    """Whether a string can be stored and printed. JSON can also spell half of a character."""
    return value.encode(errors="replace").decode() == value


def shown(value: Any) -> str:
    """A value for a message: short, and with no character that a terminal would act on."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, list | dict):
        return _WORDS["list" if isinstance(value, list) else "object"]
    text = repr(value[:60]) if isinstance(value, str) else json.dumps(value)
    return text if len(text) <= 50 else text[:47] + "..."


def broken(what: str, value: Any, wanted: object, table: str | None = None, row: int | None = None) -> Fault:
    """The fault of a value that is not what is `wanted`."""
    return Fault(f"{what} is {shown(value)}, but must be {wanted}", table, row)


def member(content: Mapping[str, Any], key: str, rule: Rule, *, optional: bool = False) -> Any:
    """The value under `key`, which keeps the rule. An `optional` one may be null."""
    if key not in content:
        raise Fault(f"the key {key!r} is missing")
    if not (rule.allows(content[key]) or (optional and content[key] is None)):
        raise broken(shown(key), content[key], rule)
    return content[key]


def members(content: Mapping[str, Any], key: str, rule: Rule) -> list[Any]:
    """The list under `key`, whose items keep the rule."""
    items: list[Any] = member(content, key, LIST)
    if (place := rule.first_fault(items)) is not None:
        raise broken(f"item {place + 1:,} of {key!r}", items[place], rule)
    return items


def require(tables: Mapping[str, Any], name: str, column: str, holds: ArrayLike, wanted: str) -> None:
    """Refuse the first row of the table `name` of which something does not hold."""
    if len(rows := np.flatnonzero(~np.asarray(holds, dtype=bool))):
        raise broken(
            f"column {shown(column)}", tables[name][column].iloc[rows[0]], wanted, name, int(rows[0])
        )
