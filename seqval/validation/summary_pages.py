"""A programme's summary, in its PDF and its CSV file, against the lines that it should show.

The lines come from R or from the record, in the order of the summary, with the CSV file's names for their figures.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from seqval.programme.summary import Summary
from seqval.validation import printed
from seqval.validation.model import EXACT, Compared, Comparison, Tolerance
from seqval.validation.printed.comparing import plain, same_figures, same_words

Line = Mapping[str, Any]

_PLAIN = ("estimate", "ci_lower", "ci_upper")
_SEQUENTIAL = ("sequential_estimate", "sequential_lower", "sequential_upper")
_FIGURES = (
    *(
        "look",
        "alpha",
        "alpha_spent",
        "information",
        "events_exposed",
        "events_comparator",
        "expected_events",
    ),
    *("statistic", "boundary", "lower_boundary", "p_value", *_PLAIN, *_SEQUENTIAL, "sequential_level"),
)
_TABLES = {"signalled": "Signals", "ended": "Ended with no signal", "running": "No signal so far"}
_STATES = {
    "signalled": "Signal",
    "ended": "Ended, no signal",
    "running": "No signal so far",
    "not started": "No look yet",
}


def recorded_lines(summary: Summary) -> list[Line]:
    """The lines of a recorded summary."""
    lines = [
        (asdict(one.latest) if one.latest else {"look": 0, "alpha_spent": 0.0})
        | {
            "series": one.name,
            "state": one.state,
            "alpha": None if one.attained else one.alpha,
            "factor": one.factor,
        }
        | {"expected_events": one.expected_events}
        | {"sequential_level": one.level if one.latest and one.latest.has_interval else None}
        for one in summary.series
    ]
    return sorted(lines, key=lambda line: (list(_STATES).index(line["state"]), _is_lower(line)))


def in_csv(lines: Sequence[Line], table: pd.DataFrame, tolerance: Tolerance) -> Iterator[Comparison]:
    """The rows of summary.csv."""
    for name in ("series", "state"):
        yield Comparison(f"CSV, {name}", [line[name] for line in lines], table[name].tolist(), EXACT)
    yield Comparison(
        "CSV, signal", [line["state"] == "signalled" for line in lines], table["signal"].tolist(), EXACT
    )
    sides = [
        ("lower" if _is_lower(line) else "upper") * (line["state"] == "signalled") or "none" for line in lines
    ]
    yield Comparison(
        "CSV, signal_side", sides, table["signal_side"].astype(object).fillna("none").tolist(), EXACT
    )
    for name in _FIGURES:
        yield Comparison(
            f"CSV, {name}", [_value(line, name) for line in lines], table[name].tolist(), tolerance
        )


def on_pages(lines: Sequence[Line], page: printed.Printout) -> Iterator[Comparison]:
    """The verdict, the counts of series, and every cell of the tables of results and alpha, and of the plots."""
    states = [line["state"] for line in lines]
    signals, every = states.count("signalled"), len(lines)
    verdict = f"Signal in {signals} of {every} series" if signals else f"No signal in any of {every} series"
    yield same_words("verdict", [verdict], [page.all(printed.PrintedCallout)[0].title])
    counts = [signals, states.count("ended"), states.count("running") + states.count("not started")]
    boxes = page.all(printed.PrintedHighlight)[:3]
    yield same_figures(
        "series by state", [([count], box.value) for count, box in zip(counts, boxes, strict=True)]
    )
    tables = page.all(printed.PrintedTable, "Summary")
    titles = [_table_of(line) for line in lines if line["state"] in _TABLES]
    shown = [table for table in tables if table.title != "No look yet"]
    yield same_words(
        "tables of results", list(dict.fromkeys(titles)), [t.title.partition(" (")[0] for t in shown]
    )
    for table in shown:
        title = table.title.partition(" (")[0]
        yield from _results(
            [line for line in lines if line["state"] in _TABLES and _table_of(line) == title], table
        )
    alpha = page.one(printed.PrintedTable, "Alpha by series")
    yield same_words("alpha, series", [line["series"] for line in lines], alpha.column("Series"))
    said = ["Signal of a lower risk" if _is_lower(line) else _STATES[line["state"]] for line in lines]
    yield same_words("alpha, states", said, alpha.column("State"))
    for title, name in (
        ("Alpha", "alpha"),
        ("Alpha spent", "alpha_spent"),
        ("Sequential p-value", "p_value"),
    ):
        values = [
            [None if name == "p_value" and line["state"] == "running" else _value(line, name)]
            for line in lines
        ]
        yield same_figures(f"alpha, {title}", zip(values, alpha.column(title), strict=False))
    yield from _plots([line for line in lines if line["state"] in _TABLES], page)


def _is_lower(line: Line) -> bool:
    return line.get("signal_side") == "lower"


def _table_of(line: Line) -> str:
    return "Signals of a lower risk" if _is_lower(line) else _TABLES[line["state"]]


def _value(line: Line, name: str, factor: float = 1) -> float | None:
    value = line.get(name)
    return None if value is None or math.isnan(value) else value * factor


def _effect(line: Line, names: Sequence[str]) -> list[float | None]:
    return [_value(line, name, line.get("factor", 1)) for name in names]


def _cell(line: Line, title: str) -> list[float | None]:
    match title:
        case "Expected" | "Compared with":
            expected = _value(line, "expected_events")
            return [_value(line, "events_comparator") if expected is None else expected]
        case "Level" | "Share of planned size":
            return [_value(line, "sequential_level" if title == "Level" else "information", 100)]
        case "Estimate (interval)" | "Plain estimate (95% interval)":
            return _effect(line, _PLAIN if title.startswith("Plain") else _SEQUENTIAL)
        case "Boundary":
            two_sided = _value(line, "lower_boundary") is not None
            return [_value(line, name) for name in ("lower_boundary", "boundary")[not two_sided :]]
    return [_value(line, {"Look": "look", "Events": "events_exposed", "Statistic": "statistic"}[title])]


def _results(lines: Sequence[Line], table: printed.PrintedTable) -> Iterator[Comparison]:
    by_name, names = {plain(line["series"]): line for line in lines}, table.column("Series")
    yield same_words(f"{table.title}, series", sorted(line["series"] for line in lines), sorted(names))
    for column in table.columns[1:]:
        cells = zip(names, table.column(column.title), strict=True)
        pairs = [(_cell(by_name.get(plain(name), {}), column.title), cell) for name, cell in cells]
        yield same_figures(f"{table.title}, {column.title}", pairs)


def _plots(lines: Sequence[Line], page: printed.Printout) -> Iterator[Comparison]:
    rows = {plain(row.label): row for plot in page.all(printed.PrintedForest) for row in plot.rows}
    yield same_words("plots, series", sorted(plain(line["series"]) for line in lines), sorted(rows))
    texts, drawn = [], []
    for line in lines:
        if row := rows.get(plain(line["series"])):
            ended = _value(line, "sequential_lower") is not None
            figures = _effect(line, _SEQUENTIAL if ended else _PLAIN)
            texts.append((figures, row.text))
            marks = zip((row.estimate, row.lower, row.upper), figures, strict=True)
            drawn.append(row.summary == ended and all(mark.agrees(value) for mark, value in marks if mark))
    if texts:
        yield same_figures("plots, figures", texts)
        yield Comparison("plots, marks in their places", True, drawn, EXACT, kind=Compared.PAGE_FIGURES)
