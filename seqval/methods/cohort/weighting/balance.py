"""The report's plot of balance before and after weighting, and an abridged report's table of it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from seqval.content import Appendix, Axis, Column, DotPlot, Grid, Text
from seqval.formatting import number, plural
from seqval.methods.cohort.weighting.diagnostics import IMBALANCE, level_term, worst_first
from seqval.plan import Plan

_ACROSS = 2  # terms on a line of the appendix


class _Term(NamedTuple):
    """A level or a continuous confounder, with its absolute standardised differences."""

    label: str
    before: float
    after: float


def balance(plan: Plan, weighted: Sequence[Mapping[str, Any]]) -> tuple[list[DotPlot], list[Appendix]]:
    """The plot and the appendix, where there is one, from the diagnostics of each model that has weights."""
    terms = _largest(weighted)
    if not terms:
        return [], []
    several = len(weighted) > 1
    note = f"Differences above {IMBALANCE} are commonly read as imbalance."
    note = f"Each point is the largest among the sites. {note}" if several else note
    if not plan.abridges_report:
        return [_plot(terms, [note])], []
    confounders = _by_confounder(plan, terms)
    worst = worst_first([worst_first(own, _after)[0] for own in confounders], _after)
    uneven = sum(term.after > IMBALANCE for term in worst)
    shown = worst[: plan.report.confounders]
    choice = (
        f"Weighting leaves {uneven:,} of {plural(len(worst), 'confounder')} above {IMBALANCE}. The plot shows the "
        f"{len(shown):,} that it leaves worst balanced, each by its worst level. The appendix has them all."
    )
    every = worst_first([term for own in confounders for term in own], _after)
    return [_plot(shown, [choice, note])], [_appendix(every, several=several)]


def _after(term: _Term) -> float:
    return term.after


def _largest(weighted: Sequence[Mapping[str, Any]]) -> list[_Term]:
    largest: dict[str, _Term] = {}
    for term in (term for found in weighted for term in found["balance"]):
        label, before, after = largest.get(term["term"], _Term(term["term"], 0.0, 0.0))
        largest[label] = _Term(label, max(before, abs(term["before"])), max(after, abs(term["after"])))
    return list(largest.values())


def _by_confounder(plan: Plan, terms: Sequence[_Term]) -> list[list[_Term]]:
    """Each confounder's terms. Of two that mirror each other, the second stands for both."""
    starts = sorted((level_term(name, "") for name in plan.columns.confounders), key=len, reverse=True)
    groups: dict[str, list[_Term]] = {}
    for term in terms:
        groups.setdefault(next(filter(term.label.startswith, starts), term.label), []).append(term)
    return [own[1:] if len(own) == 2 and _mirrored(*own) else own for own in groups.values()]


def _mirrored(one: _Term, other: _Term) -> bool:
    return all(math.isclose(a, b, abs_tol=1e-9) for a, b in zip(one[1:], other[1:], strict=True))


def _plot(terms: Sequence[_Term], notes: Sequence[str]) -> DotPlot:
    labels, before, after = zip(*terms, strict=True)
    return DotPlot(
        "Balance of the confounders between the arms",
        Axis("Absolute standardised difference", minimum=0),
        labels,
        [("Before weighting", before), ("After weighting", after)],
        references=[IMBALANCE],
        notes=notes,
    )


def _appendix(terms: Sequence[_Term], *, several: bool) -> Appendix:
    cells = [[term.label, number(term.before, 3), number(term.after, 3)] for term in terms]
    lines = zip_longest(*(cells[start::_ACROSS] for start in range(_ACROSS)), fillvalue=["", "", ""])
    text = (
        "Read along each line: the worst-balanced after weighting come first. A confounder with two levels has the "
        "same figures for both, and is given once."
    )
    table = Grid(
        [Column("Confounder", "left"), Column("Before", "centre"), Column("After", "centre")] * _ACROSS,
        [[cell for term in line for cell in term] for line in lines],
        "Absolute standardised differences, before and after weighting",
        key_columns=0,
    )
    sites = " Each figure is the largest among the sites." if several else ""
    return Appendix("Balance before and after weighting", [Text(text + sites), table])
