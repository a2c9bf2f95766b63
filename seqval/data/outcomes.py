"""Which rows of a cohort are events, and signs that its outcome is coded otherwise than the plan says."""

import math
from collections.abc import Sequence

from seqval.arrays import Flags
from seqval.data.selection import labels_in, names_of
from seqval.data.source import name_key
from seqval.data.table import Table
from seqval.data.values.column import text_of
from seqval.data.values.levels import listed
from seqval.data.values.numbers import number
from seqval.data.values.spelling import alike
from seqval.errors import DataError
from seqval.formatting import count
from seqval.plan import Plan
from seqval.results import caution

#: Events that a file or site would have at the others' rate, from which having none is not put down to chance.
MANY_EXPECTED = 20

_NEARLY_ALL = 0.8
_LEAST_PEOPLE = 20


def events(plan: Plan, table: Table) -> Flags:
    """Whether each row is an event. Under `columns.event_value`, every other value is none."""
    column, value = str(plan.columns.outcome), plan.columns.event_value
    return table.flags(column) if value is None else table.matches(column, [value], yes_no=True)


def reversed_outcome(who: str, cases: float, people: float) -> list[str]:
    """A warning if nearly all the `people` have the outcome. `who` follows that word, as in " at site A"."""
    if people < _LEAST_PEOPLE or cases < _NEARLY_ALL * people:
        return []
    return [
        caution(
            f"{count(cases, grouped=True)} of the {count(people, grouped=True)} people{who} have the outcome, so its "
            "coding is probably reversed. columns.event_value names the value that means an event."
        )
    ]


def check_coding(plan: Plan, tables: Sequence[Table], found: Sequence[Flags]) -> None:
    """Refuse an outcome whose values do not fit `columns.event_value`, in any file. `found` are their events."""
    column = str(plan.columns.outcome)
    if plan.columns.event_value is None:
        if name_key(column) in ("cnsr", "censored"):
            tables[0].note(
                caution(
                    f"The outcome {column!r} is read with 1 as an event, but its name says that 1 is censored. "
                    "Set columns.event_value, which is 0 for an ADaM file."
                )
            )
        return
    value = text_of(plan.columns.event_value)
    with_events = [table for table, own in zip(tables, found, strict=True) if own.any()]
    rate = sum(own.sum() for own in found) / max(sum(map(len, with_events)), 1)
    for table, own in zip(tables, found, strict=True):
        others = list(table.label_counts(column, ~own))
        if near := [label for label in others if alike(label, value)]:
            problem = f"looks like the event_value {value!r}, but is not"
            table.refuse(table.matches(column, near), column, problem, "Spell every event alike.")
        strange = set(others) - set(labels_in(with_events, column))
        if not own.any() and len(others) > 1 and strange and rate * len(table) >= MANY_EXPECTED:
            raise DataError(
                f"{table.name}: column {column!r} holds {listed(sorted(others))} and no event, while "
                f"{with_events[0].name} holds {listed(labels_in(with_events[:1], column))}. Code the outcome alike "
                "in every file."
            )
    if not with_events:
        labels = labels_in(tables, column)
        said = f"{names_of(tables)}: column {column!r} holds {listed(labels)}, but not the event_value {value!r}."
        if len(labels) > 1 and not _may_be_censoring(labels, value):
            raise DataError(
                f"{said} Correct event_value under [columns] or, if there is no event yet, give all rows one value."
            )
        tables[0].note(f"{said} So there is no event.")


def _may_be_censoring(labels: Sequence[str], value: str) -> bool:
    """Whether all are numbered codes and the event's is not above them, as with CNSR 1 and 2 before any event."""
    codes = [number(label) for label in labels]
    return not any(map(math.isnan, codes)) and number(value) < max(codes)
