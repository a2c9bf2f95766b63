"""How far apart the arms are in each confounder at the latest look, before any adjustment."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from seqval.methods.cohort.weighting.diagnostics import worst_first
from seqval.report.parts.strata import Strata, Stratum

_ROUNDING = 1e-9  # of a mean: a spread or a gap that is no larger is 0


class Term(NamedTuple):
    """A confounder's level, or with `level` None a continuous confounder. `difference` is standardised, or NaN."""

    name: str
    level: str | None
    difference: float

    @property
    def size(self) -> float:
        """The difference without its sign."""
        return abs(self.difference)


class Confounder(NamedTuple):
    """A confounder with its terms. Of two levels only the second is a term, since the first mirrors it."""

    name: str
    terms: Sequence[Term]

    @property
    def size(self) -> float:
        """The size of its worst-balanced term."""
        return self.worst(1)[0].size

    def worst(self, most: int) -> list[Term]:
        """Its `most` worst-balanced terms, in their own order."""
        chosen = worst_first(self.terms, lambda term: term.size)[:most]
        return [term for term in self.terms if term in chosen]


def ranked(strata: Strata) -> list[Confounder]:
    """Every confounder of the plan, the worst-balanced first."""
    columns = strata.subject.plan.columns
    found = [Confounder(name, _levels(strata, name)) for name in columns.confounders]
    for name in columns.continuous:
        difference = _standardised(strata.moments(name, True), strata.moments(name, False))
        found.append(Confounder(name, [Term(name, None, difference)]))
    return worst_first(found, lambda confounder: confounder.size)


def share_difference(strata: Strata, stratum: Stratum) -> float:
    """The standardised difference between the arms' shares of people in a stratum."""
    look = strata.subject.latest.look

    def moments(arm: bool) -> tuple[float, float]:
        share = strata.at(look, arm, stratum).n / (strata.at(look, arm).n or math.nan)
        return share, math.sqrt(share * (1 - share))

    return _standardised(moments(True), moments(False))


def _levels(strata: Strata, name: str) -> list[Term]:
    terms = [Term(name, level, share_difference(strata, (name, level))) for level in strata.levels[name]]
    return terms[1:] if len(terms) == 2 else terms or [Term(name, "", math.nan)]  # nobody has entered


def _standardised(exposed: tuple[float, float], comparator: tuple[float, float]) -> float:
    """From each arm's mean and standard deviation: the gap over the root of the mean variance (Austin, 2009)."""
    gap, spread = exposed[0] - comparator[0], math.sqrt((exposed[1] ** 2 + comparator[1] ** 2) / 2)
    noise = _ROUNDING * max(abs(exposed[0]), abs(comparator[0]))
    if spread <= noise:
        return math.copysign(math.inf, gap) if abs(gap) > noise else 0.0
    return gap / spread
