"""The validation report, as a document for the PDF renderer."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, Literal

from seqval import formatting
from seqval.content import (
    Block,
    Bullets,
    Callout,
    Column,
    Contents,
    Document,
    Facts,
    Grid,
    Highlight,
    Highlights,
    Row,
    Section,
    SignOff,
    Text,
)
from seqval.formatting import DASH, listed, plural, sentence_case
from seqval.validation import statements
from seqval.validation.catalogue import area
from seqval.validation.gaps import Gap
from seqval.validation.model import Compared, Evidence, Tolerance
from seqval.validation.running import Outcome, Status
from seqval.validation.summary import Checked, StudySummary, Validation, Verdict

_TONES: dict[Verdict, Literal["good", "alert", "caution"]] = {
    Verdict.PASSED: "good",
    Verdict.FAILED: "alert",
    Verdict.INCOMPLETE: "caution",
}
_MOST_FAILURES = 8  # on the first page


def validation_document(validation: Validation) -> Document:
    """The verdict first, then the evidence, then the lines to sign."""
    used = dict.fromkeys(gap.tolerance for item in validation.checks for gap in item.outcome.gaps)
    tolerances = {tolerance: f"T{number}" for number, tolerance in enumerate(used, 1)}
    when = validation.started.strftime("%Y-%m-%d %H:%M UTC")
    environment = validation.environment
    statement = (
        f"This report concerns seqval {environment['seqval']} with source hash "
        f"{environment['hashes']['seqval'][:16]}, as run on {when}. Its verdict is: {validation.verdict}. "
        f"{statements.SIGNING}"
    )
    return Document(
        f"seqval {environment['seqval']}",
        [
            _verdict(validation),
            Section(
                "Intended use and limits",
                [Text(statements.INTENDED_USE), Bullets(statements.LIMITS), _evidence(validation)],
            ),
            *([_study(validation.study)] if validation.study else []),
            _requirements(validation),
            _checks(validation, tolerances),
            _tolerances(tolerances),
            _differences(validation),
            _environment(environment),
            Section("Sign-off", [SignOff(("Run by", "Reviewed by", "Approved by"), statement)]),
        ],
        kind="Validation report",
        subtitle=f"Run on {when}, in {validation.seconds:.0f} seconds",
        footer=f"Verdict: {validation.verdict}. Run on {when}.",
    )


def _verdict(validation: Validation) -> Section:
    verdict, failures = validation.verdict, validation.failures
    met = sum(validation.status_of(requirement) is Status.PASSED for requirement in validation.requirements)
    results, figures = (
        formatting.count(validation.compared(kind), grouped=True)
        for kind in (Compared.RESULTS, Compared.PAGE_FIGURES)
    )
    measured = sum(item.effect is not None for item in validation.differences)
    blocks: list[Block] = [
        Callout(
            f"Validation {verdict}", f"{validation.tally} {statements.VERDICTS[verdict]}", _TONES[verdict]
        ),
        Highlights(
            [
                Highlight("Requirements met", f"{met} of {len(validation.requirements)}"),
                Highlight("Checks passed", f"{validation.count(Status.PASSED)} of {len(validation.checks)}"),
                Highlight("Results compared", results, f"and {figures} read from pages"),
                Highlight("Known differences", str(len(validation.differences)), f"{measured} measured"),
            ]
        ),
    ]
    if validation.study:
        partly = " R left out a part of it: see The study." if validation.study.partial else ""
        blocks.append(Text(f"The checks include those of the study “{validation.study.title}”.{partly}"))
    if failures:
        more = [f"{len(failures) - _MOST_FAILURES} more: see Checks."] * (len(failures) > _MOST_FAILURES)
        blocks += [Text("What failed", "lead"), Bullets([*failures[:_MOST_FAILURES], *more])]
    if validation.to_complete:
        steps = [
            f"{step} (For {listed(waiting, limit=6)}.)" if waiting else step
            for step, waiting in validation.to_complete.items()
        ]
        blocks += [Text("What would complete it", "lead"), Bullets(steps, numbered=len(steps) > 1)]
    return Section("Verdict", [*blocks, _areas(validation), Contents()])


def _areas(validation: Validation) -> Grid:
    found: dict[str, list[Status]] = {}
    for item in validation.checks:
        found.setdefault(area(item.check.id), []).append(item.outcome.status)
    rows = [
        Row(
            [name, validation.titles.get(name, ""), *(str(statuses.count(status)) for status in Status)],
            "alert" if Status.FAILED in statuses else "plain",
        )
        for name, statuses in found.items()
    ]
    return Grid(["Group", "Subject", *map(sentence_case, Status)], rows, "Checks by subject")


def _evidence(validation: Validation) -> Grid:
    rows = []
    for kind in Evidence:
        statuses = [item.outcome.status for item in validation.checks if item.check.evidence is kind]
        if statuses:
            counts = [str(statuses.count(status)) for status in Status]
            rows.append([sentence_case(kind), statements.EVIDENCE[kind], *counts])
    columns = ["Kind", "Where the expected values come from", *(sentence_case(status) for status in Status)]
    return Grid(columns, rows, "Checks by kind of evidence")


def _study(study: StudySummary) -> Section:
    rows = []
    for (covered, not_covered), looks in groupby(study.coverage, lambda c: (c.covered, c.not_covered)):
        numbers = [look.look for look in looks]
        span = str(numbers[0]) if len(numbers) == 1 else f"{numbers[0]} to {numbers[-1]}"
        rows.append([span, covered, not_covered or "Nothing."])
    facts = [("Title", study.title), ("Method", study.method), ("Looks recorded", str(study.looks))]
    columns: list[Column | str] = [Column("Look", "left"), "Recomputed in R", "Not recomputed in R"]
    return Section(
        "The study",
        [
            Text(statements.STUDY),
            Grid(columns, rows, "What R recomputed") if rows else Text("R recomputed none of its looks."),
            Facts([*facts, *study.provenance], "The study's last record"),
        ],
    )


def _requirements(validation: Validation) -> Section:
    rows = []
    for requirement in validation.requirements:
        status = validation.status_of(requirement)
        checks = ", ".join(item.check.id for item in validation.checks_of(requirement)) or "None"
        said = {Status.PASSED: "Met", Status.FAILED: "Failed", Status.NOT_RUN: "Incomplete"}[status]
        cells = [requirement.id, f"{requirement.text}\nSource: {requirement.source}", checks, said]
        rows.append(Row(cells, "alert" if status is Status.FAILED else "plain"))
    grid = Grid(["Id", "Requirement", "Checks", "Status"], rows, "Requirements and their checks")
    return Section(
        "Requirements", [Text(statements.REQUIREMENTS), grid, Section("Papers", [Bullets(statements.PAPERS)])]
    )


def _checks(validation: Validation, tolerances: Mapping[Tolerance, str]) -> Section:
    columns = [
        Column("Comparison", "left"),
        *map(Column, ("Values", "Expected", "Observed", "Gap", "Allowed")),
        Column("Tolerance", "left"),
        Column("Result", "left"),
    ]
    groups: dict[str, list[Row]] = {}
    for item in validation.checks:
        groups.setdefault(area(item.check.id), []).extend(_rows(item, tolerances))
    sections = [
        Section(validation.titles.get(name, name), [Grid(columns, rows)]) for name, rows in groups.items()
    ]
    return Section("Checks", [Text(statements.CHECKS), *sections], new_page=True)


def _rows(item: Checked, tolerances: Mapping[Tolerance, str]) -> Iterator[Row]:
    check, outcome = item.check, item.outcome
    status = f"{outcome.status}{', optional' if check.optional else ''}"
    evidence = f"For {listed(check.requirements)}. {sentence_case(check.evidence)}: {check.source}"
    lines = [f"{check.id} ({status}): {check.title}", evidence]
    if item.own_definitions:
        lines.append(f"Follows seqval's own definition of: {'; '.join(item.own_definitions)}.")
    if check.detects:
        lines.append(f"Smallest fault that it would catch 9 times in 10: {check.detects}")
    if check.not_counted:
        lines.append(f"Not counted: {check.not_counted}")
    yield Row(["\n".join(lines)], "heading")
    for gap in outcome.gaps:
        cells = [gap.label, str(gap.values), _value(gap.expected), _value(gap.observed)]
        cells += [_small(gap.gap), _allowed(gap), tolerances[gap.tolerance], _result(gap)]
        yield Row(cells, "plain" if gap.passed else "alert")
    if outcome.reasons:
        cells = [" ".join(outcome.reasons), *[""] * 6, sentence_case(outcome.status)]
        yield Row(cells, "alert" if outcome.status is Status.FAILED else "plain")


def _result(gap: Gap) -> str:
    if gap.passed:
        return "Passed"
    return "Failed" if gap.values == 1 else f"{gap.failures} failed"


def _value(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return formatting.yes_no(value)
    if isinstance(value, float):
        return f"{value:z.7g}".replace("inf", formatting.INFINITY)
    text = str(value)
    return text if len(text) <= 24 else f"{text[:23]}…"


def _small(value: float | None) -> str:
    return DASH if value is None else f"{value:z.2g}"


def _allowed(gap: Gap) -> str:
    if gap.allowed is None or gap.tolerance.side == "both":
        return _small(gap.allowed)
    return f"≤{_small(gap.allowed)}" if gap.tolerance.side == "at most" else f"≥{_small(-gap.allowed)}"


def _tolerances(tolerances: Mapping[Tolerance, str]) -> Section:
    rows = [[label, t.name, _rule(t), t.reason] for t, label in tolerances.items()]
    grid = Grid(["Id", "Name", Column("Gap allowed", "left"), "Reason"], rows, "Tolerances and their reasons")
    return Section("Tolerances", [Text(statements.TOLERANCES), grid] if rows else [Text("No check ran.")])


def _rule(tolerance: Tolerance) -> str:
    parts = [f"{tolerance.absolute:g}"] * bool(tolerance.absolute)
    parts += [f"{tolerance.relative:g} × expected"] * bool(tolerance.relative)
    side = {"both": "", "at most": " above; any below", "at least": " below; any above"}[tolerance.side]
    return (" + ".join(parts) or "None") + side


def _differences(validation: Validation) -> Section:
    blocks: list[Block] = [Text(statements.DIFFERENCES)]
    for item in validation.differences:
        difference = item.difference
        rows = [
            ("Source", difference.source),
            ("What it does", difference.theirs),
            ("What seqval does", difference.ours),
            ("Effect in this run", item.effect or _unmeasured(item.outcome)),
        ]
        blocks.append(Section(f"{difference.id}: {difference.title}", [Facts(rows)]))
    return Section("Known differences", blocks)


def _unmeasured(outcome: Outcome) -> str:
    opening = "The measurement failed." if outcome.status is Status.FAILED else "Not measured."
    return " ".join((opening, *outcome.reasons))


def _environment(environment: Mapping[str, Any]) -> Section:
    r = environment["r"]
    software = [
        ("seqval", f"{environment['seqval']}, run from a {environment['installed_from']}"),
        ("System", environment["system"]),
        ("Python", environment["python"]),
        ("Python packages", _versions(environment["python_packages"])),
        ("BLAS", "\n".join(environment["blas"]) or "Not identified"),
        ("R", f"{r['version']}, LAPACK {r['lapack']}" if r else "Not available"),
        *([("R packages", _versions(r["packages"]))] if r and r["packages"] else []),
    ]
    names = {"seqval": "Python source", "reference": "R reference", "fixtures": "Fixtures"}
    hashes: Sequence[tuple[str, str]] = [
        *((names[tree], digest) for tree, digest in environment["hashes"].items()),
        *((f"Listing {name}", digest) for name, digest in environment["published_code"].items()),
    ]
    note = f"validation.json has the hash of each of seqval's {plural(len(environment['files']), 'file')}."
    return Section("Environment", [Facts(software, "Software"), Facts(hashes, "SHA-256 hashes", [note])])


def _versions(packages: Mapping[str, str | None]) -> str:
    return ", ".join(f"{name} {version or '(not installed)'}" for name, version in packages.items())
