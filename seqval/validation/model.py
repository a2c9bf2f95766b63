"""Checks as data, shared by pytest and `seqval validate`.

Each module of `seqval.validation.checks` holds `REQUIREMENTS`, `CHECKS` and `DIFFERENCES`, and may hold
`RECOMPUTATIONS`. Their ids are a prefix of the module's own and a number: GEE-1 for a requirement, GEE-C1 for
a check, GEE-D1 for a difference. Importing a module computes nothing and does not start R.

Define each `Tolerance` as a constant of a module, where the protocol finds it before the run.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from seqval.study.record import Record


class Evidence(StrEnum):
    """Where a check's expected values come from."""

    PUBLISHED_CODE_LIVE = "published code, live"
    PUBLISHED_CODE_RECORDED = "published code, recorded"
    R_PACKAGE = "R package, live"  # base R counts as one
    R_PACKAGE_RECORDED = "R package, recorded"
    R_REFERENCE = "own R reference"
    R_REFERENCE_RECORDED = "own R, recorded"
    PUBLISHED_TABLE = "published table"
    EXACT = "exact calculation"
    SIMULATION = "simulation"
    OWN_DEFINITION = "own definition"  # seqval's documented behaviour, where no outside source exists


class Compared(StrEnum):
    """What the values of a comparison are. The report counts each kind apart."""

    RESULTS = "results"
    PAGE_FIGURES = "page figures"  # numbers and labels read back from a PDF
    RANDOM_NUMBERS = (
        "random numbers"  # draws, and what is computed for each draw, such as permuted statistics
    )


@dataclass(frozen=True)
class Tolerance:
    """How far an observed value may lie from the expected one, and why.

    The gap allowed is `absolute * scale + relative * |expected|`, where `scale` is the comparison's. With
    `side="at most"` the observed value may be any amount below the expected one; with "at least", above.

    With `simulated`, the scale is a Monte Carlo standard error and `absolute` counts those. The report then gives
    the smallest shift that the comparison would catch 9 times in 10.
    """

    name: str
    reason: str
    absolute: float = field(default=0.0, kw_only=True)
    relative: float = field(default=0.0, kw_only=True)
    side: Literal["both", "at most", "at least"] = field(default="both", kw_only=True)
    simulated: bool = field(default=False, kw_only=True)


EXACT = Tolerance("exact", "Counts, decisions and labels have no rounding error.")
ROUNDING = Tolerance(
    "rounding",
    "Both sides evaluate one closed formula in double precision, in a different order.",
    absolute=1e-12,
    relative=1e-10,
)
ITERATED_FIT = Tolerance(
    "iterated fit",
    "Each side fits its model by iteration and stops by its own rule; six digits is well inside both rules, "
    "and more than any report prints.",
    absolute=1e-8,
    relative=1e-6,
)


@dataclass(frozen=True)
class Comparison:
    """Expected and observed values: numbers, booleans or text, single or in sequences of one shape.

    None and NaN both mean "no value" and agree only with each other; an infinity agrees only with itself. A
    single expected value stands for every observed one. Empty sequences fail, since they show nothing.
    `scale` multiplies the tolerance's `absolute`, value by value: standard errors, say, or the unit of the
    last printed digit.

    `own_definition` names the rule, as in "the rank of a tied statistic", where the expected values follow
    seqval's own definition and no outside source. Agreement then shows only that the rule is carried out.
    """

    label: str
    expected: Any
    observed: Any
    tolerance: Tolerance
    scale: Any = field(default=1.0, kw_only=True)
    kind: Compared = field(default=Compared.RESULTS, kw_only=True)
    own_definition: str = field(default="", kw_only=True)


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What must be at hand. R packages and the published listings each imply R.

    `data` maps an environment variable to words for what the file or folder that it names must hold.
    """

    r: bool = False
    packages: tuple[str, ...] = ()
    published_code: bool = False
    data: Mapping[str, str] = field(default_factory=dict)

    @property
    def uses_r(self) -> bool:
        """Whether R is needed, for whatever reason."""
        return self.r or bool(self.packages) or self.published_code


NOTHING = Needs()
R = Needs(r=True)


@dataclass(frozen=True, kw_only=True)
class Context:
    """What a run was given. A check is called only when all that it needs is here."""

    published_code: Path | None = None  # the folder that holds gsee.R and cssp.R
    data: Mapping[str, Path] = field(default_factory=dict)  # by the variable named in `Needs.data`


class NotRun(Exception):
    """Raised by a check that finds it cannot run. The message says what would let it."""


class Risk(StrEnum):
    """How much harm it would do if a requirement were not met."""

    HIGH = "high"  # a look's decision, figures, warnings or record
    MEDIUM = "medium"  # the planning of a study
    LOW = "low"  # only the evidence of parity


@dataclass(frozen=True)
class Requirement:
    """Something that seqval must do, and the paper and section that say so."""

    id: str
    text: str
    source: str
    risk: Risk = Risk.HIGH


@dataclass(frozen=True, kw_only=True)
class Check:
    """Evidence for one or more requirements. It fails if `run` raises or yields no comparison.

    An `optional` check is a further witness that few installations have. It can fail like any other, but if
    it cannot run the verdict is not made incomplete; so it cannot be a requirement's only check. Nor can one that
    gives a reason under `not_counted`: it is run and shown, and can fail, but is too weak to support anything.

    `own_definitions` names each rule, as in "the rank of a tied statistic", for which the expected values follow
    seqval's own definition and no outside source. A check whose evidence is `OWN_DEFINITION` does so throughout.

    A check with simulation error states the smallest fault that it would catch 9 times in 10: through a `simulated`
    tolerance, or in words under `detects`, as in "a type I error of 0.07 where 0.05 is due".
    """

    id: str
    title: str
    requirements: tuple[str, ...]
    evidence: Evidence
    source: str  # of the expected values: a tool and its version, a file of reference/, a paper's table
    run: Callable[[Context], Iterable[Comparison]]
    needs: Needs = NOTHING
    optional: bool = False
    not_counted: str = ""
    own_definitions: tuple[str, ...] = ()
    detects: str = ""

    @property
    def counts(self) -> bool:
        """Whether its requirements rest on it."""
        return not self.optional and not self.not_counted


@dataclass(frozen=True, kw_only=True)
class KnownDifference:
    """A place where seqval departs from a paper, its code or a peer, on purpose.

    `measure` computes the effect afresh and returns it as a sentence or two with the figures.
    """

    id: str
    title: str
    source: str  # the paper and section, or the tool
    theirs: str  # what the source does
    ours: str  # what seqval does, and why
    measure: Callable[[Context], str]
    needs: Needs = NOTHING


@dataclass(frozen=True)
class Recomputed:
    """One stored look against R: expected values are R's, observed ones are the record's.

    `covered` and `not_covered` say in a sentence each what was recomputed and what was not.
    """

    comparisons: tuple[Comparison, ...]
    covered: str
    not_covered: str = ""


@dataclass(frozen=True, kw_only=True)
class Recomputation:
    """How `seqval validate --study` recomputes a stored look of one method.

    `run` gets the look's record: `.plan`, `.inputs` and `.result`, whose last look is the one to recompute.
    """

    method: str
    source: str
    run: Callable[[Record], Recomputed]
    needs: Needs = R
