"""A draw's results as a table, and its score."""

import csv
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from scipy.stats import binomtest

from benchmarks.mutants.checking import WRONG, Failure
from benchmarks.mutants.faults import Fault

SURVIVED, NOT_REACHED = "survived", "not reached"
HARMLESS = ("equivalent", "appearance", "speed")  # any other label, or none, counts as missed

Row = dict[str, str]


def read(file: Path) -> list[Row]:
    """The rows of a table of results; none if there is no such file."""
    if not file.exists():
        return []
    with file.open(encoding="utf-8", newline="") as opened:
        return list(csv.DictReader(opened))


def write(file: Path, rows: Sequence[Row]) -> None:
    """Write a table of results."""
    with file.open("w", encoding="utf-8", newline="") as opened:
        writer = csv.DictWriter(opened, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def row(fault: Fault, failure: Failure | None, reached: bool, earlier: Mapping[str, str]) -> Row:
    """What became of a fault. A survivor keeps the label and reason of its `earlier` row."""
    return {
        "id": fault.id,
        "package": fault.package,
        "family": fault.family,
        "place": f"{fault.path}:{fault.line}",
        "before": fault.before,
        "after": fault.after,
        "outcome": failure.how if failure else SURVIVED if reached else NOT_REACHED,
        "check": failure.check.rpartition(":")[2] if failure else "",
        "label": "" if failure else earlier.get("label", ""),
        "reason": "" if failure else earlier.get("reason", ""),
    }


def is_caught(row: Row) -> bool:
    """Whether a check failed."""
    return row["outcome"] not in (SURVIVED, NOT_REACHED)


def is_harmless(row: Row) -> bool:
    """Whether it survived, and is labelled as changing no output."""
    return not is_caught(row) and row["label"] in HARMLESS


def share(rows: Iterable[Row]) -> str:
    """The share caught, with its exact 95% interval."""
    caught = [is_caught(row) for row in rows]
    if not caught:
        return "none drawn"
    low, high = binomtest(sum(caught), len(caught)).proportion_ci()
    return f"{sum(caught)} of {len(caught)}, {sum(caught) / len(caught):.1%} ({low:.1%} to {high:.1%})"


def summary(rows: Sequence[Row]) -> list[str]:
    """The score, and its parts."""
    counted = [row for row in rows if not is_harmless(row)]
    quiet = [row for row in counted if row["outcome"] == WRONG or not is_caught(row)]
    outcomes = Counter(row["outcome"] for row in rows)
    labels = Counter(row["label"] or "unlabelled" for row in rows if not is_caught(row))
    lines = [
        f"Caught, of all faults: {share(rows)}",
        f"Score, of those that change an output: {share(counted)}",
        f"Without crashes and time limits: {share(quiet)}",
        "Outcomes: " + ", ".join(f"{name} {count}" for name, count in outcomes.most_common()),
        "Survivors: " + (", ".join(f"{name} {count}" for name, count in labels.most_common()) or "none"),
    ]
    for column in ("package", "family"):
        lines.append(f"Score by {column}:")
        for name in sorted({row[column] for row in rows}):
            lines.append(f"  {name:<12} {share(row for row in counted if row[column] == name)}")
    return lines
