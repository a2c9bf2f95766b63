"""Recomputing a stored look of GS GEE or GS IPTW in R, within a time that a validator will wait.

Person-level R cannot redo 10,000 permutations of a large study. So R checks the two halves of the boundary
apart: the statistic under a few permutations, and the rule that turns all the statistics into a boundary.
"""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from seqval.data.cells import Cells
from seqval.formatting import plural
from seqval.methods.cohort.base import cells_of
from seqval.methods.cohort.permuted import growth
from seqval.validation import parity
from seqval.validation.model import NotRun, Recomputed
from seqval.validation.people import PeopleForR

if TYPE_CHECKING:
    from seqval.study.record import Record

MOST_PEOPLE = 2_000_000  # R holds several copies of a model matrix with a row for each

_BUDGET = 4_000_000  # of one look, in people passed through a statistic: a few seconds
_PER_CALL = 500  # what calling a statistic costs, in the same unit
_PER_FIT = 15  # how many passes a model's fit costs
_FEWEST = 3  # permutations


def stored_cells(record: Record) -> Cells:
    """The people of a record, unless it has none or too many for R."""
    if "cells" not in record.inputs.tables:
        raise NotRun(
            "This look was combined from sites' summaries, which hold no people for R to start from. "
            "Validate each site's installation, or a study of the pooled data."
        )
    cells = cells_of(record.inputs, record.plan)
    if cells.n.sum() > MOST_PEOPLE:
        raise NotRun(
            f"The R reference holds a row for each person. Give it a study of at most {MOST_PEOPLE:,}."
        )
    return cells


def recompute(record: Record) -> Recomputed:
    """The record's last look, under a published model, against the R reference."""
    plan, (*history, look), cells = record.plan, record.result.looks, stored_cells(record)
    size = int(cells.n.sum())
    pairs = parity.Pairs()
    counts, observed = parity.compare_estimates(pairs, PeopleForR.of_cells(plan, cells), look)
    sizes = parity.sampled_sizes(plan, look.look, counts)

    planned, looks = plan.boundary.permutations, range(1, look.look + len(sizes))
    refits = plan.method == "gs-iptw" and plan.boundary.null == "conditional"
    calls = len(cells.sites) if plan.method == "gs-iptw" else 1

    def affordable(people: float, at: range) -> int:
        passes = _BUDGET / (people + _PER_CALL * calls * len(at)) - _PER_FIT
        return int(passes / (_PER_FIT if refits else 1))

    drawn = affordable(size * (look.look - 1) + sizes.sum(), looks)
    whole = drawn >= planned
    if whole:
        null = parity.compare_draws(pairs, plan, cells, look.look, sizes)
    else:
        if drawn < _FEWEST:
            looks = range(look.look, look.look + 1)
            drawn = affordable(size, looks)
        drawn = min(int(np.clip(drawn, _FEWEST, 100)), planned)
        # With a spending function nobody is projected, which leaves the people already seen as they are.
        settings = {"permutations": drawn} | ({"spending": "pocock"} if len(looks) == 1 else {})
        few = plan.model_copy(update={"boundary": plan.boundary.model_copy(update=settings)})
        parity.compare_draws(pairs, few, cells, look.look, sizes[: len(looks)], looks[0])
        null = parity.method_of(plan).draws(plan, cells, look.look, growth(plan, look.look, size)).null

    basis = parity.Basis(
        counts=counts,
        before=parity.counts_of(asdict(history[-1])) if history else None,
        observed=observed,
        null=null,
        earlier={"counts": [earlier.details["draws_removed"] for earlier in history]},
        spent=history[-1].alpha_spent if history else 0.0,
    )
    parity.compare_decision(pairs, plan, look, basis)

    every = plural(planned, "permutation")
    covered = "Counts, estimates, limits and the statistic, person by person, overall and by site. "
    left_out = ["The bootstrap limits; R has Wald's."] if plan.iptw.bootstrap else []
    if whole:
        covered += (
            f"The statistics of all {every}, and from them the boundary, alpha spent, p-value and signal."
        )
    else:
        every_look = "at every look, past and projected" if len(sizes) > 1 else "at every look so far"
        where = "at this look alone" if len(looks) == 1 else every_look
        covered += (
            f"The boundary, alpha spent, p-value and signal, from seqval's statistics for all {every}. "
            f"The statistics of {drawn} fresh permutations of these people, {where}."
        )
        left_out.append(f"The statistics of the study's own {every}, which would take R too long.")
    return Recomputed(tuple(pairs.comparisons()), covered, " ".join(left_out))
