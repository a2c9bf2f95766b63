"""Choosing among the papers' tables, running them, and what came of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from seqval.errors import ArgumentError
from seqval.formatting import listed
from seqval.results import plain
from seqval.simulation.published import report_2011, report_2012, scri, zhao
from seqval.simulation.published.model import Cell, Effort, Experiment, Paper
from seqval.simulation.runner import Runner
from seqval.version import __version__

FORMAT = 1
PAPERS = {paper.key: paper for paper in (report_2011.PAPER, report_2012.PAPER, zhao.PAPER, scri.PAPER)}
ROWS = ("core", "null", "all")

#: Few, because permutations take most of the time. The papers do not say how many their simulations used.
PERMUTATIONS = 99
_LEAST_PERMUTATIONS = 19


@dataclass(frozen=True, kw_only=True)
class Reproduction:
    """Every printed cell of the chosen tables, run or not. `replicates` None means as many as each paper's."""

    tables: tuple[str, ...]
    rows: str
    replicates: int | None
    permutations: int
    seed: int
    cells: tuple[Cell, ...]

    @property
    def papers(self) -> list[Paper]:
        """Those that have cells here."""
        return [PAPERS[key] for key in dict.fromkeys(cell.paper for cell in self.cells)]

    @property
    def command(self) -> str:
        """The command that gives these results."""
        words = [
            "seqval simulate --published",
            *(f"--table {table}" for table in self.tables),
            f"--rows {self.rows}",
        ]
        words += [f"--replicates {self.replicates}"] if self.replicates else []
        return " ".join([*words, f"--permutations {self.permutations}", f"--seed {self.seed}"])

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON values. An infinite `gap`, where neither side has any error, is null."""
        papers = {
            paper.key: {
                name: getattr(paper, name) for name in ("citation", "replicates", "choices", "explanations")
            }
            for paper in self.papers
        }
        head = {"format": FORMAT, "seqval": __version__, "command": self.command}
        return plain(head | {"papers": papers, "cells": [_record(cell) for cell in self.cells]})

    def to_frame(self) -> pd.DataFrame:
        """One row a cell."""
        frame = pd.DataFrame([{"format": FORMAT} | _record(cell) for cell in self.cells])
        return frame.astype({"replicates": "Int64"})


def reproduce(
    runner: Runner,
    *,
    tables: Sequence[str] = (),
    rows: str = "core",
    replicates: int | None = None,
    permutations: int = PERMUTATIONS,
    seed: int = 1,
) -> Reproduction:
    """Run tables named as "2011" or "2011:1a"; by default, all.

    `rows` is "core", a few of each table; "null", those and every row without an effect; or "all".
    """
    if rows not in ROWS:
        raise ArgumentError(f"rows is {rows!r}, but must be {listed(ROWS, 'or')}.")
    if permutations < _LEAST_PERMUTATIONS:
        raise ArgumentError(
            f"permutations is {permutations}, but a signal needs {_LEAST_PERMUTATIONS} or more."
        )
    effort = Effort(runner=runner, seed=seed, replicates=replicates, permutations=permutations)
    cells: list[Cell] = []
    for experiment in _chosen(tables):
        paper = PAPERS[experiment.paper]
        if experiment.core or rows == "all" or (rows == "null" and experiment.null):
            cells += paper.run(experiment, effort)
        else:
            cells += [experiment.cell(row, m) for row in experiment.rows for m in paper.measures if row[m]]
    return Reproduction(
        tables=tuple(tables),
        rows=rows,
        replicates=replicates,
        permutations=permutations,
        seed=seed,
        cells=tuple(cells),
    )


def _chosen(tables: Sequence[str]) -> list[Experiment]:
    every = [experiment for paper in PAPERS.values() for experiment in paper.experiments()]
    wanted = {table.lower() for table in tables}
    for name in sorted(wanted):
        paper, _, table = name.partition(":")
        if paper not in PAPERS:
            raise ArgumentError(
                f"table is {name!r}, but must start with {listed(PAPERS, 'or')}, as in 2011:1a."
            )
        known = list(dict.fromkeys(experiment.table for experiment in every if experiment.paper == paper))
        if name != paper and table not in known:
            raise ArgumentError(f"table is {name!r}, but the tables of {paper} are {listed(known)}.")
    return [e for e in every if not wanted or wanted & {e.paper, f"{e.paper}:{e.table}"}]


def _record(cell: Cell) -> dict[str, Any]:
    """Six digits are more than any simulation here supports, and keep the files the same between machines."""
    values = {name: value for name, value in asdict(cell).items() if name != "run"} | {
        "verdict": cell.verdict
    }
    return {
        name: float(f"{value:.6g}") if isinstance(value, float) and math.isfinite(value) else value
        for name, value in values.items()
    }
