"""How to draw each method's data."""

from collections.abc import Sequence
from typing import Protocol

from seqval.data.table import Table
from seqval.plan import Plan
from seqval.simulation.assumptions import Assumptions
from seqval.simulation.generators import cohort, scri
from seqval.simulation.generators.counts import BinomialStudy, ConditionalPoissonStudy, PoissonStudy
from seqval.simulation.population import Population


class Generator(Protocol):
    """A module or a class that says what to simulate."""

    def assumed(self, plan: Plan, population: Population | None) -> Assumptions:
        """From the user's population file, if there is one."""

    def from_pilot(self, plan: Plan, tables: Sequence[Table]) -> Assumptions:
        """From pilot data."""


GENERATORS: dict[str, Generator] = {
    "gs-gee": cohort,
    "gs-iptw": cohort,
    "gs-ld": cohort,
    "cssp": cohort,
    "gs-lrt": cohort,
    "poisson": PoissonStudy,
    "binomial": BinomialStudy,
    "conditional-poisson": ConditionalPoissonStudy,
    "scri": scri,
}
