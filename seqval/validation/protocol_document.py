"""The protocol, as a document to approve before the run."""

from collections import Counter
from collections.abc import Iterable
from itertools import groupby

from seqval.content import Bullets, Callout, Contents, Document, Facts, Grid, Row, Section, SignOff, Text
from seqval.formatting import listed, plural, sentence_case
from seqval.validation import bridge, environment, sections, statements
from seqval.validation.catalogue import area
from seqval.validation.model import Check, Evidence, Needs
from seqval.validation.protocol import SHORT_HASH, Protocol, Scope
from seqval.version import __version__


def protocol_document(protocol: Protocol) -> Document:
    """It holds no result, date or name, so the same files and scope give the same document."""
    catalogue, short = protocol.catalogue, protocol.sha256[:SHORT_HASH]
    rows = (Row(sections.requirement_cells(r, catalogue.checks)) for r in catalogue.requirements)
    statement = (
        f"We approve protocol {short} for seqval {__version__}, with the scope “{protocol.scope}”, before the "
        "validation is run. We have read its adverse findings and limits, and accept its risks and tolerances."
    )
    return Document(
        f"seqval {__version__}",
        [
            _plan(protocol),
            sections.adverse_findings(),
            sections.intended_use(),
            _risk(protocol),
            sections.requirements(rows),
            _checks(protocol),
            sections.tolerances(protocol.labels()),
            _differences(protocol),
            Section("Approval", [SignOff(("Prepared by", "Reviewed by", "Approved by"), statement)]),
        ],
        kind="Validation protocol",
        subtitle="To be approved before the run",
        footer=f"Protocol {short}. Scope: {protocol.scope}.",
    )


def run_command(protocol: Protocol) -> str:
    """The command that follows this protocol."""
    listings = "--published-code DIR" if protocol.scope is Scope.FULL else f"--scope {protocol.scope}"
    return f"seqval validate {listings} --protocol {protocol.sha256[:SHORT_HASH]}"


def _plan(protocol: Protocol) -> Section:
    catalogue = protocol.catalogue
    items = [*((c.id, c.needs) for c in catalogue.checks), *((d.id, d.needs) for d in catalogue.differences)]
    left_out = [name for name, needs in items if protocol.scope.leaves_out(needs)]
    wanted = [item.needs for item in catalogue.checks if not item.optional]
    wanted += [item.needs for item in catalogue.differences]
    packages = _packages(needs for needs in wanted if not protocol.scope.leaves_out(needs))
    contents = (
        f"It sets out {plural(len(catalogue.requirements), 'requirement')}, {plural(len(catalogue.checks), 'check')} "
        f"and {plural(len(catalogue.tolerances), 'tolerance')}. Nothing has been run. The report of the run carries "
        "this hash, and the run is refused if seqval's files or the scope have changed."
    )
    facts = [
        ("Scope", statements.SCOPES[protocol.scope]),
        ("Left out", listed(left_out) if left_out else "Nothing"),
        (
            "Needs",
            f"{bridge.SUPPORTED_R}; seqval's r extra" + (f"; the R packages {packages}" if packages else ""),
        ),
        ("protocol.json", protocol.sha256),
        *sections.file_hashes(environment.tree_hashes()),
    ]
    return Section(
        "Plan",
        [
            Callout(f"Protocol {protocol.sha256[:SHORT_HASH]}", contents),
            Facts(facts, notes=["The hashes are SHA-256. That of protocol.json is the protocol's hash."]),
            Text("Once it is approved, run:"),
            Text(run_command(protocol), "code"),
            Text("Acceptance", "lead"),
            Bullets(statements.ACCEPTANCE),
            Contents(),
        ],
    )


def _packages(wanted: Iterable[Needs]) -> str:
    return listed(sorted({name for needs in wanted for name in needs.packages}, key=str.lower))


def _risk(protocol: Protocol) -> Section:
    counts = Counter(requirement.risk for requirement in protocol.catalogue.requirements)
    classes = [[sentence_case(risk), words, str(counts[risk])] for risk, words in statements.RISKS.items()]
    return Section(
        "Risk",
        [
            Grid(["What could go wrong", "Harm", "Control", "What remains"], statements.HAZARDS, "Hazards"),
            Grid(
                ["Risk", "Meaning", "Requirements"],
                classes,
                "Classes of risk",
                [
                    "The class guides the assessment of a deviation. Every requirement must be met, whatever its class."
                ],
            ),
        ],
    )


def _checks(protocol: Protocol) -> Section:
    catalogue = protocol.catalogue
    rows = []
    for name, checks in groupby(catalogue.checks, lambda check: area(check.id)):
        rows.append(Row([catalogue.titles.get(name, name)], "heading"))
        rows += [Row([check.id, _described(check), _role(check, protocol.scope)]) for check in checks]
    used = {check.evidence for check in catalogue.checks}
    kinds = [(sentence_case(kind), statements.EVIDENCE[kind]) for kind in Evidence if kind in used]
    return Section(
        "Checks",
        [Facts(kinds, "Kinds of evidence"), Grid(["Id", "Check", "Role"], rows, "The checks to be run")],
    )


def _described(check: Check) -> str:
    lines = [check.title, sections.evidence_of(check)]
    if check.own_definitions:
        lines.append(f"Follows seqval's own definition of: {'; '.join(check.own_definitions)}.")
    if check.detects:
        lines.append(f"Catches 9 times in 10: {check.detects}.")
    if check.not_counted:
        lines.append(check.not_counted)
    return "\n".join(lines)


def _role(check: Check, scope: Scope) -> str:
    if scope.leaves_out(check.needs):
        return "Left out"
    if check.optional:
        return "Optional"
    return "Not counted" if check.not_counted else "Required"


def _differences(protocol: Protocol) -> Section:
    rows = [
        [item.id, item.title, "Left out" if protocol.scope.leaves_out(item.needs) else "Measured"]
        for item in protocol.catalogue.differences
    ]
    words = (
        "Here seqval departs from a paper, from its code or from another tool. The run measures each effect."
    )
    return Section(
        "Known differences",
        [Text(words), Grid(["Id", "Difference", "In the run"], rows)] if rows else [Text("None.")],
    )
