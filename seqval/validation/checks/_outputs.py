"""Running `seqval design` and `seqval simulate`, and comparing their tables and charts with expected ones."""

import io
import re
import runpy
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import redirect_stderr, redirect_stdout
from typing import Any, NamedTuple

import numpy as np

from seqval.validation import printed
from seqval.validation.model import EXACT, Compared, Comparison, Tolerance

Rows = Sequence[Sequence[str]]

_DRAWN = Tolerance("drawn", "A plotted value is read off its axis to the drawing's resolution.", absolute=1.0)


class Ran(NamedTuple):
    """A command's exit code, output and messages."""

    code: Any
    out: str
    err: str


def run(*words: object) -> Ran:
    """`python -m seqval`, in this process."""
    out, err, before, code = io.StringIO(), io.StringIO(), sys.argv, None
    sys.argv = ["seqval", *map(str, words)]
    try:
        with redirect_stdout(out), redirect_stderr(err):
            runpy.run_module("seqval", run_name="__main__")
    except SystemExit as end:
        code = end.code
    finally:
        sys.argv = before
    return Ran(code or 0, out.getvalue(), err.getvalue())


def succeeded(*words: object) -> Ran:
    """The same for a command that must work."""
    ran = run(*words)
    if ran.code:
        raise RuntimeError(f"seqval {words[0]} ended with code {ran.code}: {ran.err}")
    return ran


def digits(value: float | None, decimals: int) -> str:
    """A figure as it should be printed. This is written apart from `seqval.formatting`, which it checks."""
    return "–" if value is None or np.isnan(value) else f"{value:z.{decimals}f}"


def leading(value: float | None, count: int) -> str:
    """The same with `count` significant digits."""
    if not value:
        return digits(value, 0)
    power = int(f"{value:.{count - 1}e}".split("e")[1])
    return digits(value, max(count - 1 - power, 0)) if power >= -5 else f"{value:.{count - 1}e}"


def on_page(label: str, expected: Any, observed: Any) -> Comparison:
    """Text read back from a PDF."""
    return Comparison(f"PDF, {label}", expected, observed, EXACT, kind=Compared.PAGE_FIGURES)


def lines(tables: Mapping[str, Rows]) -> list[str]:
    """A line for each row of some tables, which names its table."""
    return [f"{title}: {' | '.join(row)}" for title, rows in tables.items() for row in rows]


def terminal_tables(text: str) -> dict[str, Rows]:
    """The tables that a command printed, by title. The first row holds the headings."""
    tables: dict[str, Rows] = {}
    for block in text.split("\n\n"):
        title, *rest = block.splitlines()
        if len(rest) > 2 and set(rest[1]) <= set("- "):
            spans = [found.span() for found in re.finditer("-+", rest[1])]
            rows = [
                row for row in rest[:1] + rest[2:] if all(row[end : end + 2] == "  " for _, end in spans[:-1])
            ]
            tables[title] = [[row[start:end].strip() for start, end in spans] for row in rows]
    return tables


def page_tables(page: printed.Printout) -> dict[str, Rows]:
    """The same for a PDF."""
    return {
        table.title: [[column.title for column in table.columns], *(row.cells for row in table.rows)]
        for table in page.all(printed.PrintedTable)
    }


def plotted(
    label: str,
    plot: printed.PrintedPlot,
    axes: tuple[str, str],
    series: Mapping[str, Sequence[Any]],
    rules: Iterable[tuple[str, float]] = (),
) -> Iterator[Comparison]:
    """A plot's labels and points. Each series is x and y, and perhaps lower and upper limits."""
    rules = list(rules)
    words = [plot.x.label, plot.y.label, *(one.label for one in plot.series), *(r.axis for r in plot.rules)]
    yield on_page(f"{label}: labels", [*axes, *series, *(axis for axis, _ in rules)], words)
    expected, read = [at for _, at in rules], [rule.at for rule in plot.rules]
    for values, one in zip(series.values(), plot.series, strict=False):
        points = [point for point in np.array(values, dtype=float).T if not np.isnan(point[1])]
        expected += [value for point in points for value in point]
        # A bar of no length is not drawn.
        read += [v or p.y or p.x for p in one.points for v in (p.x, p.y, p.lower, p.upper)[: len(values)]]
    observed = [np.nan if value.beyond else value.value for value in read]
    scale = [value.resolution for value in read]
    yield Comparison(f"PDF, {label}", expected, observed, _DRAWN, scale=scale, kind=Compared.PAGE_FIGURES)
