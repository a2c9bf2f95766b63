"""The outcome of a validation run, and its verdict. The JSON, JUnit and PDF files are all made from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

from seqval.formatting import listed
from seqval.validation.model import Check, Compared, KnownDifference, Requirement, Tolerance
from seqval.validation.protocol import Protocol, Scope
from seqval.validation.running import Outcome, Status

NOT_SELECTED = "Run without --only."


class Verdict(StrEnum):
    """A failure outranks missing evidence."""

    PASSED = "passed"
    FAILED = "failed"
    INCOMPLETE = "incomplete"

    @property
    def exit_code(self) -> int:
        """Of `seqval validate`."""
        return {Verdict.PASSED: 0, Verdict.FAILED: 1, Verdict.INCOMPLETE: 3}[self]


@dataclass(frozen=True)
class Checked:
    """A check and what came of it."""

    check: Check
    outcome: Outcome

    @property
    def own_definitions(self) -> tuple[str, ...]:
        """The rules for which it, or one of its comparisons, only follows seqval's own definition."""
        marked = (gap.own_definition for gap in self.outcome.gaps if gap.own_definition)
        return tuple(dict.fromkeys((*self.check.own_definitions, *marked)))


@dataclass(frozen=True)
class Measured:
    """A known difference and its effect in this run."""

    difference: KnownDifference
    effect: str | None
    outcome: Outcome


@dataclass(frozen=True)
class Coverage:
    """What R recomputed of one look of a study, and what it did not."""

    look: int
    covered: str
    not_covered: str


@dataclass(frozen=True, kw_only=True)
class StudySummary:
    """The study that the validator brought. `provenance` is that of its last look."""

    title: str
    method: str
    looks: int
    provenance: tuple[tuple[str, str], ...]
    coverage: tuple[Coverage, ...]
    notes: tuple[str, ...] = ()  # which PDFs and data files were checked, and which were not

    @property
    def partial(self) -> bool:
        """Whether R left out a part of some look."""
        return any(look.not_covered for look in self.coverage)


@dataclass(frozen=True, kw_only=True)
class Validation:
    """One run. `faults` are flaws in the catalogue of checks; `only` is the selection, if one was made.

    `approved` says that the operator gave the protocol's hash, and `stated` holds the operator's own deviations.
    """

    started: datetime
    seconds: float
    requirements: tuple[Requirement, ...]
    checks: tuple[Checked, ...]
    differences: tuple[Measured, ...]
    faults: tuple[str, ...]
    only: tuple[str, ...]
    titles: Mapping[str, str]
    environment: Mapping[str, Any]
    protocol: Protocol
    approved: bool = False
    stated: tuple[str, ...] = ()
    study: StudySummary | None = None

    def checks_of(self, requirement: Requirement) -> tuple[Checked, ...]:
        """The checks that trace to a requirement."""
        return tuple(item for item in self.checks if requirement.id in item.check.requirements)

    def status_of(self, requirement: Requirement) -> Status:
        """A requirement passes when each check that it must have has passed, and no other has failed."""
        checks = self.checks_of(requirement)
        needed = [item.outcome.status for item in checks if item.check.counts]
        if not needed or any(item.outcome.status is Status.FAILED for item in checks):
            return Status.FAILED
        if Status.NOT_RUN in needed:
            return Status.NOT_RUN
        return Status.PASSED if Status.PASSED in needed else Status.LEFT_OUT

    def count(self, status: Status) -> int:
        """How many checks have this status."""
        return sum(item.outcome.status is status for item in self.checks)

    def compared(self, kind: Compared) -> int:
        """How many values of this kind were compared."""
        return sum(gap.values for item in self.checks for gap in item.outcome.gaps if gap.kind is kind)

    @property
    def failures(self) -> tuple[str, ...]:
        """Everything that failed, in a sentence each."""
        unchecked = [
            r.id for r in self.requirements if not any(item.check.counts for item in self.checks_of(r))
        ]
        return (
            *self.faults,
            *(
                f"The installed file {name} {change}. Install seqval again."
                for name, change in self.environment["installation"]["changes"].items()
            ),
            *(() if self.checks else ("No check was found. Install seqval again.",)),
            *(f"{name} has no check that must run." for name in unchecked),
            *(
                f"{name}: {outcome.problems[0]}"
                for name, outcome in self._outcomes()
                if outcome.status is Status.FAILED
            ),
        )

    @property
    def to_complete(self) -> dict[str, list[str]]:
        """Each step that would let missing evidence run, with the ids that wait for it."""
        optional = {item.check.id for item in self.checks if item.check.optional}
        steps: dict[str, list[str]] = {NOT_SELECTED: []} if self.only else {}
        for name, outcome in self._outcomes():
            if outcome.status is Status.NOT_RUN and name not in optional:
                for reason in outcome.reasons:
                    if reason != NOT_SELECTED:
                        steps.setdefault(reason, []).append(name)
        return steps

    @property
    def verdict(self) -> Verdict:
        """Failed if anything failed; else incomplete if any evidence that is not optional did not run."""
        if self.failures:
            return Verdict.FAILED
        return Verdict.INCOMPLETE if self.to_complete else Verdict.PASSED

    @property
    def headline(self) -> str:
        """The verdict, never without a narrower scope that was declared."""
        narrowed = ", within a declared scope" if self.protocol.scope is not Scope.FULL else ""
        return f"Validation {self.verdict}{narrowed}"

    @property
    def left_out(self) -> list[str]:
        """The ids of the checks and known differences that the declared scope leaves out."""
        return [name for name, outcome in self._outcomes() if outcome.status is Status.LEFT_OUT]

    @property
    def tolerances(self) -> dict[Tolerance, str]:
        """Each tolerance that was used, with its label, which is the protocol's if the protocol has it."""
        used = dict.fromkeys(gap.tolerance for item in self.checks for gap in item.outcome.gaps)
        return {t: label for t, label in self.protocol.labels(used).items() if t in used}

    @property
    def deviations(self) -> tuple[str, ...]:
        """Where the run departed from its protocol: what seqval can see, then what the operator stated."""
        found = []
        if self.failures:
            found.append("The validation failed. Verdict and Checks say where.")
        if self.only:
            found.append(f"The run was limited to {listed(self.only)}.")
        if waiting := dict.fromkeys(name for names in self.to_complete.values() for name in names):
            found.append(f"{listed(waiting, limit=12)} could not run.")
        planned = self.protocol.catalogue.tolerances
        if unplanned := [f"{label} ({t.name})" for t, label in self.tolerances.items() if t not in planned]:
            found.append(f"Tolerances were used that the protocol does not list: {listed(unplanned)}.")
        return (*found, *self.environment["departures"], *self.stated)

    @property
    def tally(self) -> str:
        """The checks' statuses in a sentence."""
        idle = [item for item in self.checks if item.outcome.status is Status.NOT_RUN]
        optional = sum(item.check.optional for item in idle)
        left_out = self.count(Status.LEFT_OUT)
        return (
            f"Of {len(self.checks)} checks, {self.count(Status.PASSED)} passed, {self.count(Status.FAILED)} "
            f"failed and {len(idle)} did not run{f' ({optional} optional)' if optional else ''}."
            + (f" The scope leaves out {left_out}." if left_out else "")
        )

    def _outcomes(self) -> list[tuple[str, Outcome]]:
        return [
            *((item.check.id, item.outcome) for item in self.checks),
            *((item.difference.id, item.outcome) for item in self.differences),
        ]
