"""A summary, as text for a terminal and as HTML for a notebook. Users' text stays text in both."""

import sys
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape

from seqval.cli.console import as_text, harmless
from seqval.content import Column, Facts, Grid, Row

_WIDTH = 100
_FIRST, _LAST = 3, 7  # the rows that a long table keeps


@dataclass(frozen=True)
class Summary:
    """A `headline`, and under it sentences, labelled facts and tables."""

    headline: str
    parts: Sequence[str | Facts | Grid]

    def text(self) -> str:
        """In aligned columns, with no character that a terminal would obey."""
        parts = (_text(part) for part in (self.headline, *self.parts) if part)
        return "\n".join(line.rstrip() for line in "\n\n".join(parts).split("\n"))

    def html(self) -> str:
        """As paragraphs and tables. The classes keep a notebook from reading dollar signs as formulas."""
        parts = "".join(_html(part) for part in self.parts if part)
        headline = f"<p><strong>{_escaped(self.headline)}</strong></p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{headline}{parts}</div>'


def abridged(table: Grid, whole: str) -> Grid:
    """A table of looks, with only the first and last of many. The expression `whole` gives them all."""
    rows = list(table.rows)
    if len(rows) <= _FIRST + _LAST + 2:
        return table
    note = f"{len(rows) - _FIRST - _LAST:,} of the {len(rows):,} looks are not shown. {whole} has them all."
    gap = ["..."] * len(table.columns)
    return replace(table, rows=[*rows[:_FIRST], gap, *rows[-_LAST:]], notes=[note, *table.notes])


def cells_of(row: Row | Sequence[str]) -> Sequence[str]:
    """The text of a table's row."""
    return row.cells if isinstance(row, Row) else row


def _wrapped(text: str, first: str = "") -> str:
    """`text` in lines, after `first`. One that quotes a command stays in one line, to be copied."""
    width = sys.maxsize if "`seqval " in text else _WIDTH
    wrapper = textwrap.TextWrapper(
        width, first, " " * len(first), break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(harmless(text))


def _text(part: str | Facts | Grid) -> str:
    if isinstance(part, str):
        return _wrapped(part)
    if isinstance(part, Grid):
        return harmless(as_text(replace(part, title="")).lstrip("\n"))
    width = max(len(label) for label, _ in part.rows) + 2
    return "\n".join(_wrapped(value, label.ljust(width)) for label, value in part.rows)


def _html(part: str | Facts | Grid) -> str:
    if isinstance(part, str):
        return f"<p>{_escaped(part)}</p>"
    if isinstance(part, Facts):
        facts = (
            f"<tr>{_cell('th', label, 'left')}{_cell('td', value, 'left')}</tr>" for label, value in part.rows
        )
        return f"<table>{''.join(facts)}</table>"
    columns = [column if isinstance(column, Column) else Column(column) for column in part.columns]

    def line(tag: str, row: Row | Sequence[str]) -> str:
        cells = zip(cells_of(row), columns, strict=True)
        style = ' style="font-weight: bold"' if isinstance(row, Row) and row.style == "alert" else ""
        return f"<tr{style}>{''.join(_cell(tag, cell, column.align) for cell, column in cells)}</tr>"

    head, body = (
        line("th", [column.title for column in columns]),
        "".join(line("td", row) for row in part.rows),
    )
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>{''.join(map(_html, part.notes))}"


def _cell(tag: str, text: str, align: str) -> str:
    return f'<{tag} style="text-align: {align}">{_escaped(text)}</{tag}>'


def _escaped(text: str) -> str:
    return escape(harmless(text))
