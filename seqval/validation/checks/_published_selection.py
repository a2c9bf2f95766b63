"""Which printed rows the reproduction runs, and how its report heads and groups them, in all four papers."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import pandas as pd

from seqval.content import Grid, Section
from seqval.report.reproduction import reproduction_document
from seqval.resources import FIXTURES
from seqval.simulation.published import model
from seqval.simulation.published.reproduction import PAPERS, Reproduction, reproduce
from seqval.simulation.runner import Runner
from seqval.validation.model import EXACT, Comparison, Context

_TIMES = {"power": "Power", "time_to_signal": "Days to signal", "time_to_end": "Days to end"}
_HEADINGS = {
    "2011": _TIMES,
    "2012": _TIMES,
    "zhao": {"power": "Power", "time_to_end": "Expected events at the end"},
    "scri": {"converged": "Finite fits", "coverage": "Coverage, %", "bias": "Median bias"}
    | {"robust_se": "Robust s.e.", "width": "Median width", "efficiency": "Efficiency"},
}
_NULL = "relative_risk == 1 and method == "
#: Each group of cells that the report sums up, as a query of its paper's file. `number` is the table's.
_GROUPS = {
    "2011": {
        f"Type I error of {method}, {kind} exposure": f"{_NULL}'{method}' and number {tables}"
        for method in ("gs-ld", "cssp", "gs-gee")
        for kind, tables in (("one-time", "< 3"), ("chronic", "> 2"))
    },
    "2012": {
        f"Type I error of {name}": _NULL + query
        for name, query in {
            "by-site, one look": "'by-site' and looks == 1",
            "by-site, seven looks": "'by-site' and looks == 7",
            "pooled, one look": "'pooled' and looks == 1 and number != 4",
            "pooled, seven looks": "'pooled' and looks == 7",
            "pooled, wrong propensity model": "'pooled' and number == 4",
            "pooled, right propensity model": "'pooled-interaction'",
            "regression, one look": "'regression' and looks == 1",
            "regression, seven looks, half exposed": "'regression' and looks == 7 and exposed_share == 0.5",
            "regression, seven looks, a quarter exposed": "'regression' and looks == 7 and exposed_share == 0.25",
        }.items()
    },
    "scri": {
        "SCRI-g holds its coverage": "method == 'true-curve' and scenario != 'flat'",
        "SCRI-u falls short where the baseline is steep, with 100 cases": "method == 'unadjusted' and cases == 100 "
        "and scenario in ('curved', 'two-sites')",
        "SCRI-u does well where the windows are short and close": "method == 'unadjusted' and scenario == 'influenza'",
        "SCRI-f falls short with 4 baseline events for 20 cases": "method == 'fixed' and baseline_events == 4 "
        "and cases == 20",
        "SCRI-f does well with 100 baseline events for 100 cases": "method == 'fixed' and baseline_events == 100 "
        "and cases == 100",
        "SCRI-r holds its coverage": "method == 'random'",
    },
}
_CORE = {
    "2012": "(number == 3 and exposed_share == 0.5 and relative_risk in (1, 2)) or (number == 4 and risk == 0.05 and "
    "exposed_share == 0.5 and sites == 'equal' and relative_risk in (1, 1.3)) or (number not in (3, 4) and "
    "site_odds_ratio == 2 and ((relative_risk == 1 and risk == 0.01) or (relative_risk == 1.5 and (looks == 1) == "
    "(risk == 0.01))))",
    "zhao": "number == 1",
    "scri": "method in ('unadjusted', 'true-curve') or baseline_events == cases "
    "or (number == 1 and relative_risk == 1)",
}


def _printed(paper: str) -> pd.DataFrame:
    rows = pd.read_csv(FIXTURES / "published" / f"{paper}.csv", dtype={"table": str})
    return rows.assign(number=rows["table"].str[0].astype(int))


def _echoed(paper: str, rows: str) -> Reproduction:
    """A reproduction in which each row that is run gives back its printed values."""

    def run(experiment: model.Experiment, effort: model.Effort) -> list[model.Cell]:
        cells = (experiment.cell(row, key) for row in experiment.rows for key in _HEADINGS[paper] if row[key])
        return [replace(cell, ours=float(cell.published), gap=0.0, run=True) for cell in cells]

    with patch.dict(PAPERS, {paper: replace(PAPERS[paper], run=run)}), Runner() as runner:
        return reproduce(runner, tables=[paper], rows=rows)


def _core(paper: str, rows: pd.DataFrame) -> pd.Series:
    if paper in _CORE:
        return rows.eval(_CORE[paper], engine="python")
    chosen = []
    for _, group in rows.groupby(["table", "method"]):
        fewest = group[group["look_every"] == group["look_every"].max()]
        lowest = fewest[fewest["risk"] == fewest["risk"].min()]
        chosen += [*lowest.index[lowest["relative_risk"] == 1][-1:], lowest["relative_risk"].idxmax()]
    return pd.Series(rows.index.isin(chosen))


def _tables(section: Section) -> Iterator[Any]:
    for block in section.blocks:
        if isinstance(block, Section):
            yield from _tables(block)
        elif isinstance(block, Grid):
            yield block


def selection_and_groups(context: Context) -> Iterator[Comparison]:
    """Against the files of printed rows."""
    left_out = pd.read_csv(FIXTURES / "published" / "left-out.csv", dtype=str)
    for paper, headings in _HEADINGS.items():
        rows, measure = _printed(paper), "coverage" if paper == "scri" else "power"
        core = _core(paper, rows)
        for name, wanted in (
            ("core", core),
            ("null", core | (rows["relative_risk"] == 1)),
            ("all", core | True),
        ):
            result = _echoed(paper, name)
            run = [cell.run for cell in result.cells if cell.measure == measure]
            yield Comparison(f"{paper}: the rows that --rows {name} runs", wanted.tolist(), run, EXACT)
        tables = [table for section in reproduction_document(result).sections for table in _tables(section)]
        (each,) = (table for table in tables if table.title == "Printed values and ours")
        titles = dict.fromkeys(column.group or column.title for column in each.columns[2:])
        yield Comparison(f"{paper}: headings", list(headings.values()), list(titles), EXACT)
        groups = {
            name: rows.query(query, engine="python")[measure]
            for name, query in _GROUPS.get(paper, {}).items()
        }
        decimals = 1 if paper == "scri" else 3
        expected = [
            f"{name}; {len(v)}; {v.min():.{decimals}f} to {v.max():.{decimals}f}"
            for name, v in groups.items()
        ]
        expected += ["; ".join(row) for row in left_out[left_out["paper"] == paper].to_numpy()]
        shown = [
            "; ".join(row if table.columns[0].title == "Report" else (*row[:2], row[3]))
            for table in tables
            for row in table.rows
            if table.columns[0].title in ("Group", "Report")
        ]
        yield Comparison(f"{paper}: groups, and cells left out", "\n".join(expected), "\n".join(shown), EXACT)
