"""A draft's settings with the reason for each, and its text as TOML."""

import datetime
import re
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from seqval.formatting import listed
from seqval.methods.base import Method
from seqval.plan.formats import NEWEST
from seqval.plan.reading import Reading

_WIDTH = 110
_TABLES = ("labels", "columns", "looks", "counts", "scri", "scri.baseline", "data")
#: The tables that data cannot inform, which come from the method's example.
_USUAL = re.compile(r"^\[(?:model|boundary|iptw|matching)\].*?(?=^\[|\Z)", re.M | re.S)
_HEAD = """\
# A draft, made from the columns of your data. Check each line marked REVIEW, and settle each one marked OPEN.
# Do that before look 1: after it, the statistical settings are frozen.
format = {format}
title = "Draft plan, not yet reviewed"
method = "{method}"
alpha = 0.05  # one-sided, over all looks
"""


@dataclass(frozen=True)
class Line:
    """A setting by its dotted `key`, with the comment above it. One that is not `active` is commented out."""

    mark: Literal["REVIEW", "OPEN", ""]
    key: str
    value: Any
    why: str
    active: bool

    @property
    def setting(self) -> str:
        """As it is written in its table."""
        return f"{self.key.rpartition('.')[2]} = {literal(self.value)}"


@dataclass
class Draft:
    """The `lines` of a plan for the method `name`, whose files are read under `reading`."""

    name: str
    method: Method[Any]
    reading: Reading
    lines: list[Line] = field(default_factory=list)

    def guess(self, key: str, value: Any, why: str) -> None:
        """Set a key, for review."""
        self.lines.append(Line("REVIEW", key, value, why, active=True))

    def leave_open(self, key: str, example: Any, why: str, *, active: bool = False) -> None:
        """A key without which a look stops. Where its absence would not stop one, an `active` stand-in does."""
        self.lines.append(Line("OPEN", key, example, why, active))

    def offer(self, key: str, example: Any, why: str = "", *, review: bool = False) -> None:
        """A key that the user may want. It is for `review` if leaving it out is itself a guess."""
        self.lines.append(Line("REVIEW" if review else "", key, example, why, active=False))

    def remark(self, table: str, text: str) -> None:
        """Something in a `table` for review, which no one key stands for."""
        self.lines.append(Line("REVIEW", f"{table}.", None, text, active=False))

    def text(self) -> str:
        """The plan's file."""
        given = self.reading.model_dump(exclude_unset=True)
        lines = [
            Line(
                "",
                "labels.outcome",
                "Adverse event",
                "Words for the report, as are exposed and comparator.",
                False,
            ),
            *(Line("", f"data.{key}", value, "", active=True) for key, value in given.items()),
            *self.lines,
        ]
        parts = [_HEAD.format(format=NEWEST, method=self.name)]
        for table in _TABLES:
            if own := [line for line in lines if line.key.rpartition(".")[0] == table]:
                parts.append(f"[{table}]\n" + "".join(map(_written, own)))
        usual = [table.strip() + "\n" for table in _USUAL.findall(self.method.example().plan)]
        return "\n".join([*parts, "# The rest are usual settings, and do not come from your data.", *usual])


def _written(line: Line) -> str:
    comment = f"{line.mark}: {line.why}" if line.mark else line.why
    wrapped = textwrap.wrap(
        comment, _WIDTH, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False
    )
    setting = [] if line.value is None else [("" if line.active else "# ") + line.setting]
    return "\n".join([*wrapped, *setting, ""])


def literal(value: Any) -> str:
    """A value as TOML, on one line and with no character that does not print.

    >>> print(literal({'a "b"': ["x\\ny", "é", 1.5]}))
    { "a \\"b\\"" = ["x\\u000Ay", "é", 1.5] }
    """
    if isinstance(value, str):
        return '"' + "".join(map(_escaped, value)) + '"'
    if isinstance(value, Mapping):
        keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else literal(key) for key in value)
        return (
            "{ "
            + ", ".join(f"{key} = {literal(one)}" for key, one in zip(keys, value.values(), strict=True))
            + " }"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    return value.isoformat() if isinstance(value, datetime.date) else str(value).lower()


def _escaped(character: str) -> str:
    if character.isprintable():
        return "\\" + character if character in '"\\' else character
    return f"\\u{ord(character):04X}" if ord(character) <= 0xFFFF else f"\\U{ord(character):08X}"


def quoted(texts: Iterable[str], conjunction: str = "and", limit: int = 12) -> str:
    """Names or labels for a comment, as the user would type them."""
    return listed(map(literal, texts), conjunction, limit=limit)
