"""The parts that the validation report and its protocol share."""

from collections.abc import Iterable, Mapping

from seqval.content import Bullets, Column, Grid, Row, Section, Text
from seqval.formatting import listed, sentence_case
from seqval.validation import findings, statements
from seqval.validation.model import Check, Requirement, Tolerance

_TREES = {"seqval": "Python source", "reference": "R reference", "fixtures": "Fixtures"}


def adverse_findings() -> Section:
    """Every finding, under its group's heading."""
    groups = []
    for group, members in findings.grouped().items():
        rows = [
            row for f in members for row in (Row([f"{f.id}. {f.title}"], "heading"), Row([f.text, f.advice]))
        ]
        groups.append(Section(group, [Grid([Column("Finding", "left"), Column("Advice", "left")], rows)]))
    return Section("Adverse findings", [Text(findings.INTRODUCTION), *groups], new_page=True)


def intended_use() -> Section:
    """What seqval is for, and what a validation does not show."""
    return Section("Intended use and limits", [Text(statements.INTENDED_USE), Bullets(statements.LIMITS)])


def requirements(rows: Iterable[Row], *further: str) -> Section:
    """Rows that begin with `requirement_cells`, and go on with the `further` columns."""
    grid = Grid(["Id", "Requirement", "Risk", *further], list(rows), "Requirements and their checks")
    return Section(
        "Requirements", [Text(statements.REQUIREMENTS), grid, Section("Papers", [Bullets(statements.PAPERS)])]
    )


def requirement_cells(requirement: Requirement, checks: Iterable[Check]) -> list[str]:
    """Its id; its text, source and checks; and its risk."""
    traced = [c.id if c.counts else f"({c.id})" for c in checks if requirement.id in c.requirements]
    text = f"{requirement.text}\nSource: {requirement.source}. Checks: {', '.join(traced) or 'none'}"
    return [requirement.id, text, sentence_case(requirement.risk)]


def evidence_of(check: Check) -> str:
    """The requirements that a check is for, and where its expected values come from."""
    return f"For {listed(check.requirements)}. {sentence_case(check.evidence)}: {check.source}"


def tolerances(labels: Mapping[Tolerance, str]) -> Section:
    """Each tolerance's rule and reason."""
    rows = [[label, t.name, _rule(t), t.reason] for t, label in labels.items()]
    grid = Grid(["Id", "Name", Column("Gap allowed", "left"), "Reason"], rows, "Tolerances and their reasons")
    return Section("Tolerances", [Text(statements.TOLERANCES), grid] if rows else [Text("None.")])


def _rule(tolerance: Tolerance) -> str:
    parts = []
    if tolerance.absolute:
        parts.append(f"{tolerance.absolute:g}{' s.e.' if tolerance.simulated else ''}")
    if tolerance.relative:
        parts.append(f"{tolerance.relative:g} × expected")
    side = {"both": "", "at most": " above; any below", "at least": " below; any above"}[tolerance.side]
    return (" + ".join(parts) or "None") + side


def file_hashes(hashes: Mapping[str, str]) -> list[tuple[str, str]]:
    """The hashes of seqval's files, as rows of facts."""
    return [(_TREES[tree], digest) for tree, digest in hashes.items()]
