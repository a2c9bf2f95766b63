"""What the papers' modules share: printed rows, the experiments that reproduce them, and compared cells."""

from __future__ import annotations

import csv
import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from seqval.resources import FIXTURES
from seqval.simulation.runner import Runner
from seqval.simulation.summaries import MonteCarloEstimate

Printed = Mapping[str, str]
Verdict = Literal["agrees", "explained", "unexplained", "not judged", "not run"]

#: A cell agrees if it lies within this many standard errors of ours.
LIMIT = 3.0


@dataclass(frozen=True, kw_only=True)
class Cell:
    """A printed value and ours, with their Monte Carlo errors.

    `gap` is ours less the printed one, beyond its rounding, in standard errors of that difference; it is None
    where the two cannot be compared. `explanation` is a key of the paper's `explanations`. `next_lower` is an
    exact value under the next lower boundary.
    """

    paper: str
    table: str
    scenario: str
    method: str
    measure: str
    published: str
    published_error: float | None = None
    ours: float | None = None
    our_error: float | None = None
    replicates: int | None = None
    gap: float | None = None
    explanation: str = ""
    next_lower: float | None = None
    run: bool = False

    @property
    def null(self) -> bool:
        """Whether exposure has no effect."""
        return self.scenario.partition(",")[0] == "RR 1"

    @property
    def beyond(self) -> bool:
        """Whether the gap passes the limit."""
        return self.gap is not None and abs(self.gap) > LIMIT

    @property
    def verdict(self) -> Verdict:
        """The comparison in a word or two."""
        if self.gap is None:
            return "not judged" if self.run else "not run"
        return "agrees" if not self.beyond else "explained" if self.explanation else "unexplained"


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """One run, and the printed `rows` that it reproduces. `core` ones make up the default selection."""

    paper: str
    table: str
    scenario: str
    rows: tuple[Printed, ...]
    core: bool

    @property
    def null(self) -> bool:
        """Whether exposure has no effect."""
        return float(self.rows[0]["relative_risk"]) == 1

    @property
    def label(self) -> str:
        """Its name, for a line of progress."""
        methods = " and ".join(row["method"] for row in self.rows)
        return f"{self.paper}:{self.table} {self.scenario}, {methods}"

    def cell(self, row: Printed, measure: str) -> Cell:
        """A printed cell that has not been run."""
        return Cell(
            paper=self.paper,
            table=self.table,
            scenario=self.scenario,
            method=row["method"],
            measure=measure,
            published=row[measure],
        )


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How to run. `replicates` None means as many as the paper."""

    runner: Runner
    seed: int
    replicates: int | None
    permutations: int

    def seed_of(self, *names: object) -> int:
        """A seed of their own for these names, so that scenarios are independent."""
        return int.from_bytes(hashlib.sha256(repr((self.seed, *names)).encode()).digest()[:7])


@dataclass(frozen=True)
class Finding:
    """A group of cells of one `measure`, whose range is what a paper draws a conclusion from."""

    text: str
    measure: str
    covers: Callable[[Cell], bool]


@dataclass(frozen=True, kw_only=True)
class Paper:
    """A paper's simulation study. `choices` states what we assume where it is silent; `core`, the default rows."""

    key: str
    title: str
    citation: str
    replicates: int
    measures: Mapping[str, str]
    core: str
    choices: tuple[str, ...]
    explanations: Mapping[str, str]
    findings: tuple[Finding, ...] = ()
    experiments: Callable[[], Sequence[Experiment]]
    run: Callable[[Experiment, Effort], Sequence[Cell]]


def read(name: str) -> list[Printed]:
    """The rows of a file of fixtures/published, as text, so that the printed digits are kept."""
    with (FIXTURES / "published" / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def gap(published: float, ours: float, error: float, rounding: float) -> float:
    """Ours less the printed value, beyond `rounding`, in units of `error`."""
    excess = max(abs(ours - published) - rounding * (1 + 1e-9), 0.0)
    return math.copysign(excess / error if error else math.inf, ours - published) if excess else 0.0


def with_share(
    cell: Cell, ours: MonteCarloEstimate, n: int, their_n: int, *, scale: float, rounding: float
) -> Cell:
    """`cell` beside a proportion of `n` replicates, printed times `scale`. The gap uses the pooled share."""
    if ours.value is None or ours.error is None:
        return replace(cell, run=True)
    theirs = float(cell.published) / scale
    pooled = (ours.value * n + theirs * their_n) / (n + their_n)
    error = math.sqrt(pooled * (1 - pooled) * (1 / n + 1 / their_n))
    return replace(
        cell,
        published_error=scale * math.sqrt(theirs * (1 - theirs) / their_n),
        ours=scale * ours.value,
        our_error=scale * ours.error,
        replicates=n,
        gap=gap(theirs, ours.value, error, rounding / scale),
        run=True,
    )


def with_value(cell: Cell, ours: MonteCarloEstimate, n: int, their_n: int, *, rounding: float) -> Cell:
    """`cell` beside a mean or quantile of `n` values. No paper prints its error, so ours is scaled to `their_n`."""
    if ours.value is None or ours.error is None:
        return replace(cell, ours=ours.value, replicates=n, run=True)
    theirs = ours.error * math.sqrt(n / their_n)
    return replace(
        cell,
        published_error=theirs,
        ours=ours.value,
        our_error=ours.error,
        replicates=n,
        gap=gap(float(cell.published), ours.value, math.hypot(theirs, ours.error), rounding),
        run=True,
    )
