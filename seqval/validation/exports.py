"""A validation as JSON, and as JUnit XML for continuous integration."""

import math
import re
from dataclasses import asdict
from typing import Any
from xml.etree import ElementTree

from seqval.validation import findings
from seqval.validation.catalogue import area
from seqval.validation.gaps import Gap
from seqval.validation.model import Compared
from seqval.validation.running import Outcome, Status
from seqval.validation.summary import Validation, Verdict

FORMAT = 1

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def to_dict(validation: Validation) -> dict[str, Any]:
    """Strict JSON values. An infinite expected or observed value is the text "Infinity" or "-Infinity"."""
    return {
        "format": FORMAT,
        "verdict": str(validation.verdict),
        "started": validation.started.isoformat(timespec="seconds"),
        "seconds": round(validation.seconds, 1),
        "scope": str(validation.protocol.scope),
        "left_out": validation.left_out,
        "protocol": {"sha256": validation.protocol.sha256, "approved": validation.approved},
        "deviations": list(validation.deviations),
        "only": list(validation.only),
        "failures": list(validation.failures),
        "to_complete": [{"step": step, "ids": ids} for step, ids in validation.to_complete.items()],
        "compared": {str(kind): validation.compared(kind) for kind in Compared},
        "requirements": [
            asdict(requirement)
            | {
                "status": str(validation.status_of(requirement)),
                "checks": [item.check.id for item in validation.checks_of(requirement)],
            }
            for requirement in validation.requirements
        ],
        "checks": [
            _fields(item.check, "id", "title", "requirements", "evidence", "source", "optional")
            | _fields(item.check, "not_counted", "detects")
            | {"own_definitions": list(item.own_definitions)}
            | _outcome(item.outcome)
            | {"comparisons": [_gap(gap) for gap in item.outcome.gaps]}
            for item in validation.checks
        ],
        "differences": [
            _fields(item.difference, "id", "title", "source", "theirs", "ours")
            | {"effect": item.effect}
            | _outcome(item.outcome)
            for item in validation.differences
        ],
        "findings": [asdict(finding) for finding in findings.load()],
        "study": asdict(validation.study) if validation.study else None,
        "environment": dict(validation.environment),
    }


def _fields(item: object, *names: str) -> dict[str, Any]:
    return {name: getattr(item, name) for name in names}


def _outcome(outcome: Outcome) -> dict[str, Any]:
    return {
        "status": str(outcome.status),
        "reasons": list(outcome.reasons),
        "seconds": round(outcome.seconds, 2),
    }


def _gap(gap: Gap) -> dict[str, Any]:
    figures = ("expected", "observed", "gap", "allowed", "detects", "detects_at")
    return asdict(gap) | {name: _strict(getattr(gap, name)) for name in figures} | {"passed": gap.passed}


def _strict(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value if value is None or isinstance(value, str | int | float) else str(value)


def to_junit(validation: Validation) -> bytes:
    """A test case for each check and measurement, and one for the verdict.

    Tools show skipped cases as a success, so an incomplete verdict is written as an error.
    """
    suite = ElementTree.Element("testsuite", name="seqval validate")

    def case(group: str, name: str, seconds: float, kind: str | None, lines: tuple[str, ...]) -> None:
        made = ElementTree.SubElement(suite, "testcase", classname=group, name=name, time=f"{seconds:.3f}")
        if kind:
            lines = tuple(_NOT_XML.sub("\ufffd", line) for line in lines)
            ElementTree.SubElement(made, kind, message=lines[0]).text = "\n".join(lines)

    kinds = {
        Status.PASSED: None,
        Status.FAILED: "failure",
        Status.NOT_RUN: "skipped",
        Status.LEFT_OUT: "skipped",
    }
    items = [(item.check.id, item.check.title, item.outcome) for item in validation.checks]
    items += [(item.difference.id, item.difference.title, item.outcome) for item in validation.differences]
    for name, title, outcome in items:
        case(
            f"seqval.{area(name)}",
            f"{name}: {title}",
            outcome.seconds,
            kinds[outcome.status],
            outcome.problems,
        )
    kind = {Verdict.PASSED: None, Verdict.FAILED: "failure", Verdict.INCOMPLETE: "error"}[validation.verdict]
    said = (f"{validation.headline}.", *validation.failures, *validation.to_complete)
    case("seqval", "verdict", 0.0, kind, said)
    for attribute, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
    suite.set("tests", str(len(suite)))
    suite.set("time", f"{validation.seconds:.3f}")
    suite.set("timestamp", validation.started.strftime("%Y-%m-%dT%H:%M:%S"))
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"
