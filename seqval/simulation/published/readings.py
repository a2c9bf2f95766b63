"""Explaining a gap by another reading of a report. Our values stay; a second run only shows a possible cause."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from seqval.plan import Plan
from seqval.simulation.population import Population
from seqval.simulation.published import cohort_tables, model
from seqval.simulation.published.model import Cell, Effort, Experiment

#: What a second run must do to explain a cell, in words.
RULE = "is more than three standard errors from ours, and comes within two of the printed value or passes it."

_NEAR = 2.0  # standard errors


def explained(
    cells: list[Cell],
    experiment: Experiment,
    effort: Effort,
    readings: Mapping[str, tuple[Plan, Population]],
    theirs: int,
) -> list[Cell]:
    """`cells`, each unexplained one with the name of the first reading that accounts for it."""
    for name, (plan, population) in readings.items():
        if any(map(_open, cells)):
            aside = replace(experiment, scenario=f"{experiment.scenario}, {name}")
            again = cohort_tables.run(aside, effort, plan, population, theirs)
            cells = [
                replace(a, explanation=name) if _reaches(a, b) else a
                for a, b in zip(cells, again, strict=True)
            ]
    return cells


def _open(cell: Cell) -> bool:
    """Whether a second run could explain `cell`. A null time to signal rests on too few signals to tell."""
    return cell.verdict == "unexplained" and not (cell.null and cell.measure == "time_to_signal")


def _reaches(cell: Cell, other: Cell) -> bool:
    """Whether `other` is clearly not `cell`, and is near the printed value or on its far side.

    Nearness alone shows nothing: where a gap is chance, most second runs come near, whatever their settings.
    """
    if not _open(cell) or cell.gap is None or other.gap is None:
        return False
    error = math.hypot(cell.our_error or 0, other.our_error or 0)
    moved = abs(model.gap(cell.ours or 0, other.ours or 0, error, 0)) > model.LIMIT
    return moved and (abs(other.gap) <= _NEAR or other.gap * cell.gap < 0)
