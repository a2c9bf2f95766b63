"""The validation report, as a document for the PDF renderer."""

from collections.abc import Iterator, Mapping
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
from seqval.formatting import listed, plural
from seqval.validation import bridge, check_tables, findings, sections, statements
from seqval.validation.model import Compared, Evidence, Requirement
from seqval.validation.protocol import SHORT_HASH, Scope
from seqval.validation.running import Outcome, Status
from seqval.validation.summary import StudySummary, Validation, Verdict

_TONES: dict[Verdict, Literal["good", "alert", "caution"]] = {
    Verdict.PASSED: "good",
    Verdict.FAILED: "alert",
    Verdict.INCOMPLETE: "caution",
}
_MOST_FAILURES = 8  # on the first page
_EMPTY_ROWS = 3  # for deviations in handwriting
_ROOM_TO_WRITE = "\n\u00a0" * 3


def validation_document(validation: Validation) -> Document:
    """The verdict and what counts against it first, then the evidence, then the lines to sign."""
    when = validation.started.strftime("%Y-%m-%d %H:%M UTC")
    environment, protocol = validation.environment, validation.protocol.sha256[:SHORT_HASH]
    statement = (
        f"This report concerns seqval {environment['seqval']} with source hash "
        f"{environment['hashes']['seqval'][:SHORT_HASH]}, as run on {when} under protocol {protocol}. "
        f"{validation.headline}. {statements.SIGNING}"
    )
    requirements = (_requirement(validation, requirement) for requirement in validation.requirements)
    return Document(
        f"seqval {environment['seqval']}",
        [
            _verdict(validation),
            sections.adverse_findings(),
            sections.intended_use(),
            _deviations(validation),
            *([_study(validation.study)] if validation.study else []),
            check_tables.strength(validation),
            sections.requirements(requirements, "Status"),
            check_tables.checks(validation),
            sections.tolerances(validation.tolerances),
            _differences(validation),
            _environment(environment),
            Section("Sign-off", [SignOff(("Run by", "Reviewed by", "Approved by"), statement)]),
        ],
        kind="Validation report",
        subtitle=f"Run on {when}, in {validation.seconds:.0f} seconds",
        footer=f"{validation.headline}. Run on {when}. Protocol {protocol}.",
    )


def _verdict(validation: Validation) -> Section:
    verdict, failures = validation.verdict, validation.failures
    blocks: list[Block] = [
        Callout(validation.headline, f"{validation.tally} {statements.VERDICTS[verdict]}", _TONES[verdict]),
        _highlights(validation),
        Text(
            f"Whatever the verdict, read the {len(findings.load())} adverse findings that follow. On some ordinary "
            "data, seqval's default settings signal falsely far more often than alpha allows."
        ),
    ]
    if validation.study:
        partly = " R left out a part of it: see The study." if validation.study.partial else ""
        title = validation.study.title
        blocks.append(Text(f"The checks of the study “{title}” are added to those of the protocol.{partly}"))
    if validation.protocol.scope is not Scope.FULL:
        blocks += [Text("What was left out", "lead"), Bullets(list(_left_out(validation)))]
    if failures:
        shown = [
            failure if len(failure) <= 240 else f"{failure[:239]}…" for failure in failures[:_MOST_FAILURES]
        ]
        if len(failures) > len(shown):
            shown.append(f"{len(failures) - len(shown)} more: see Checks, Environment and validation.json.")
        blocks += [Text("What failed", "lead"), Bullets(shown)]
    if validation.to_complete:
        steps = [
            f"{step} (For {listed(waiting, limit=6)}.)" if waiting else step
            for step, waiting in validation.to_complete.items()
        ]
        blocks += [Text("What would complete it", "lead"), Bullets(steps, numbered=len(steps) > 1)]
    return Section("Verdict", [*blocks, _run(validation), Contents()])


def _highlights(validation: Validation) -> Highlights:
    met = [r for r in validation.requirements if validation.status_of(r) is Status.PASSED]
    own = sum(_own_only(validation, requirement) for requirement in met)
    passed = [item.check for item in validation.checks if item.outcome.status is Status.PASSED]
    weak = sum(bool(check.not_counted) for check in passed)
    results, figures, draws = (formatting.count(validation.compared(kind), grouped=True) for kind in Compared)
    return Highlights(
        [
            Highlight(
                "Requirements met",
                f"{len(met)} of {len(validation.requirements)}",
                f"{own} by own definitions only" if own else "",
            ),
            Highlight(
                "Checks passed",
                f"{len(passed)} of {len(validation.checks)}",
                f"{weak} too weak to count" if weak else "",
            ),
            Highlight("Results compared", results, "" if draws == "0" else f"without {draws} random numbers"),
            Highlight("Read from pages", figures, "figures and labels"),
        ]
    )


def _left_out(validation: Validation) -> Iterator[str]:
    titles = {item.check.id: item.check.title for item in validation.checks}
    titles |= {item.difference.id: item.difference.title for item in validation.differences}
    yield from (f"{name}: {titles[name]}" for name in validation.left_out)
    for requirement in validation.requirements:
        if validation.status_of(requirement) is Status.LEFT_OUT:
            yield f"So nothing supports the requirement {requirement.id}: {requirement.text}"


def _run(validation: Validation) -> Facts:
    environment = validation.environment
    tie = "The operator gave this hash as that of the approved protocol."
    if not validation.approved:
        tie = "No approved protocol was named for this run."
    measured = sum(item.effect is not None for item in validation.differences)
    return Facts(
        [
            ("Scope", statements.SCOPES[validation.protocol.scope]),
            ("Protocol", f"{validation.protocol.sha256}\n{tie}"),
            ("Operator", _named(environment["operator"])),
            ("Host", _named(environment["host"])),
            ("Installed files", installed_files(environment)),
            ("Deviations", str(len(validation.deviations) or "None recorded during the run")),
            ("Known differences", f"{len(validation.differences)}, of which {measured} were measured"),
        ]
    )


def _named(who: Mapping[str, Any]) -> str:
    return f"{who['name']} ({'as stated' if who['stated'] else 'from the system'})"


def installed_files(environment: Mapping[str, Any]) -> str:
    """What came of comparing them with the wheel's hashes."""
    files, changes = environment["installation"]["files"], environment["installation"]["changes"]
    if changes:
        return f"Not as in the wheel: {plural(len(changes), 'file')} changed, missing or added."
    if files:
        return f"All {files} match the wheel's hashes."
    if environment["installed_from"] == "checkout":
        return "Not compared: this is a checkout or an editable install, which has no hashes from a wheel."
    return "Not compared: this installation has lost the wheel's list of hashes (RECORD)."


def _deviations(validation: Validation) -> Section:
    texts = [*validation.deviations, *[""] * _EMPTY_ROWS]
    rows = [[str(number), text + _ROOM_TO_WRITE, ""] for number, text in enumerate(texts, 1)]
    titles = ("No.", "The deviation, its effect, and the action taken", "Initials and date")
    grid = Grid([Column(title, "left") for title in titles], rows)
    return Section("Deviations", [Text(statements.DEVIATIONS), grid])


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
            *([Bullets(study.notes)] if study.notes else []),
            Facts([*facts, *study.provenance], "The study's last record"),
        ],
    )


def _requirement(validation: Validation, requirement: Requirement) -> Row:
    status = validation.status_of(requirement)
    said = {
        Status.PASSED: "Met, by own definition" if _own_only(validation, requirement) else "Met",
        Status.FAILED: "Failed",
        Status.NOT_RUN: "Incomplete",
        Status.LEFT_OUT: "Left out",
    }[status]
    cells = sections.requirement_cells(requirement, (item.check for item in validation.checks))
    return Row([*cells, said], "alert" if status is Status.FAILED else "plain")


def _own_only(validation: Validation, requirement: Requirement) -> bool:
    ran = [item.check for item in validation.checks_of(requirement) if item.outcome.status is Status.PASSED]
    return all(check.evidence is Evidence.OWN_DEFINITION for check in ran if check.counts)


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
        ("R supported", bridge.SUPPORTED_R),
        *([("R packages", _versions(r["packages"]))] if r and r["packages"] else []),
    ]
    if changes := environment["installation"]["changes"]:
        software.append(
            ("Changed files", listed((f"{name} {how}" for name, how in changes.items()), limit=40))
        )
    hashes = sections.file_hashes(environment["hashes"])
    hashes += [(f"Listing {name}", digest) for name, digest in environment["published_code"].items()]
    notes = [f"validation.json has the hash of each of seqval's {plural(len(environment['files']), 'file')}."]
    for name, differences in environment["transcription"].items():
        notes += differences or [
            f"Each function of {name} parses to the same code as the recorded listing's."
        ]
    return Section("Environment", [Facts(software, "Software"), Facts(hashes, "SHA-256 hashes", notes)])


def _versions(packages: Mapping[str, str | None]) -> str:
    return ", ".join(f"{name} {version or '(not installed)'}" for name, version in packages.items())
