"""The validation report's tables of checks: what each found, and how much that shows."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from seqval import formatting
from seqval.content import Block, Column, Grid, Row, Section, Text
from seqval.formatting import DASH, listed, plural, sentence_case
from seqval.validation import sections, statements
from seqval.validation.catalogue import area
from seqval.validation.gaps import Gap
from seqval.validation.model import Compared, Evidence, Tolerance
from seqval.validation.running import Status
from seqval.validation.summary import NOT_SELECTED, Checked, Validation

# Of one check. validation.json has every comparison.
_MOST_PASSED = 4
_MOST_FAILED = 12
_MOST_SIMULATED = 6


def strength(validation: Validation) -> Section:
    """Kinds of evidence, what only follows seqval's definitions, and what simulation could miss."""
    kinds = _grouped(validation, lambda item: item.check.evidence)
    statuses = _statuses(validation)
    rows = [
        [sentence_case(kind), statements.EVIDENCE[kind], *_counts(kinds[kind], statuses)]
        for kind in Evidence
        if kind in kinds
    ]
    results, figures, draws = (formatting.count(validation.compared(kind), grouped=True) for kind in Compared)
    tally = (
        f"The checks compared {results} results, and {figures} figures and labels read from PDF pages. They also "
        f"compared {draws} random numbers and values computed for single draws, which are not counted as results."
    )
    columns = ["Kind", "Where the expected values come from", *map(sentence_case, statuses)]
    return Section(
        "Strength of the evidence",
        [
            Text(tally),
            Grid(columns, rows, "Checks by kind of evidence"),
            *_own_definitions(validation.checks),
            *_sensitivity(validation.checks),
        ],
    )


def _own_definitions(checks: Sequence[Checked]) -> Iterator[Block]:
    rules: dict[tuple[str, str], list[str]] = {}
    for item in checks:
        whole = item.check.evidence is Evidence.OWN_DEFINITION
        for rule in ["all that they check"] if whole else item.own_definitions:
            rules.setdefault((area(item.check.id), rule), []).append(item.check.id)
    by_checks: dict[str, list[str]] = {}
    for (_, rule), names in rules.items():
        by_checks.setdefault(_ids(names), []).append(rule)
    if by_checks:
        rows = [[names, sentence_case("; ".join(found))] for names, found in by_checks.items()]
        grid = Grid(["Checks", "Follow seqval's own definition of"], rows)
        yield Section(
            "Evidence that follows seqval's own definitions", [Text(statements.OWN_DEFINITIONS), grid]
        )


def _ids(names: Sequence[str]) -> str:
    """GEE-C5, C6 and C7, for ids of one area."""
    return listed([names[0], *(name.rpartition("-")[2] for name in names[1:])])


def _sensitivity(checks: Sequence[Checked]) -> Iterator[Block]:
    rows: list[list[str]] = []
    for item in checks:
        check = item.check
        simulated = [gap for gap in item.outcome.gaps if gap.detects is not None]
        shown = _foremost(simulated, _bluntness, _MOST_SIMULATED)
        lines = [f"{g.label}: {_small(g.detects)}, where {g.detects_at:z.3g} is expected" for g in shown]
        if len(simulated) > len(shown):
            lines.append(f"{len(simulated) - len(shown)} more, each with a smaller shift for its size.")
        if check.detects:
            lines.append(sentence_case(check.detects))
        if lines:
            rows.append([check.id, "\n".join(lines), "Yes" if check.counts else "No"])
    if rows:
        grid = Grid(["Check", "Smallest fault caught 9 times in 10", "Counted"], rows)
        yield Section("What the simulated checks can detect", [Text(statements.SENSITIVITY), grid])


def _bluntness(gap: Gap) -> float:
    assert gap.detects is not None
    return gap.detects / abs(gap.detects_at) if gap.detects_at else float("inf")


def checks(validation: Validation) -> Section:
    """A summary by subject, then each subject's checks with their comparisons."""
    columns = [
        Column("Comparison", "left"),
        *map(Column, ("Values", "Expected", "Observed", "Gap", "Allowed")),
        Column("Tolerance", "left"),
        Column("Result", "left"),
    ]
    statuses, tolerances = _statuses(validation), validation.tolerances
    summary, subjects = [], []
    for name, items in _grouped(validation, lambda item: area(item.check.id)).items():
        title = validation.titles.get(name, name)
        failed = any(item.outcome.status is Status.FAILED for item in items)
        summary.append(Row([name, title, *_counts(items, statuses)], "alert" if failed else "plain"))
        selected = [item for item in items if NOT_SELECTED not in item.outcome.reasons]
        if rows := [row for item in selected for row in _rows(item, tolerances)]:
            subjects.append(Section(title, [Grid(columns, rows)]))
    grid = Grid(["Group", "Subject", *map(sentence_case, statuses)], summary, "Checks by subject")
    return Section("Checks", [Text(statements.CHECKS), grid, *subjects], new_page=True)


def _grouped(validation: Validation, key: Callable[[Checked], str]) -> dict[str, list[Checked]]:
    groups: dict[str, list[Checked]] = {}
    for item in validation.checks:
        groups.setdefault(key(item), []).append(item)
    return groups


def _statuses(validation: Validation) -> list[Status]:
    return [status for status in Status if status is not Status.LEFT_OUT or validation.count(status)]


def _counts(items: Sequence[Checked], statuses: Sequence[Status]) -> list[str]:
    counted = Counter(item.outcome.status for item in items)
    return [str(counted[status]) for status in statuses]


def _foremost(gaps: Sequence[Gap], rank: Callable[[Gap], Any], most: int) -> list[Gap]:
    """The `most` that rank highest, in their own order."""
    places = sorted(range(len(gaps)), key=lambda place: rank(gaps[place]), reverse=True)
    return [gaps[place] for place in sorted(places[:most])]


def _rows(item: Checked, tolerances: Mapping[Tolerance, str]) -> Iterator[Row]:
    check, outcome = item.check, item.outcome
    marks = {
        outcome.status: True,
        "optional": check.optional,
        "not counted": check.not_counted,
        "in part by own definitions": item.own_definitions and check.evidence is not Evidence.OWN_DEFINITION,
    }
    status = ", ".join(mark for mark, applies in marks.items() if applies)
    lines = [f"{check.id} ({status}): {check.title}", sections.evidence_of(check), check.not_counted]
    yield Row(["\n".join(lines).strip()], "heading")
    failed = sum(not gap.passed for gap in outcome.gaps)
    most = min(max(failed, _MOST_PASSED), _MOST_FAILED)
    if len(outcome.gaps) == most + 1:  # the last takes no more room than a row that sums it up
        most += 1
    shown = _foremost(outcome.gaps, lambda gap: (not gap.passed, gap.strain, gap.values), most)
    for gap in shown:
        cells = [gap.label, str(gap.values), _value(gap.expected), _value(gap.observed), _small(gap.gap)]
        cells += [_allowed(gap), tolerances[gap.tolerance], _result(gap.values, gap.failures)]
        yield Row(cells, "plain" if gap.passed else "alert")
    if rest := len(outcome.gaps) - len(shown):
        values = sum(gap.values for gap in outcome.gaps) - sum(gap.values for gap in shown)
        failures = sum(gap.failures for gap in outcome.gaps) - sum(gap.failures for gap in shown)
        cells = [plural(rest, "more comparison"), str(values), *[""] * 5, _result(values, failures)]
        yield Row(cells, "alert" if failures else "plain")
    if outcome.reasons:
        cells = [" ".join(outcome.reasons), *[""] * 6, sentence_case(outcome.status)]
        yield Row(cells, "alert" if outcome.status is Status.FAILED else "plain")


def _result(values: int, failures: int) -> str:
    if not failures:
        return "Passed"
    return "Failed" if values == 1 else f"{failures} failed"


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
