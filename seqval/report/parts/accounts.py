"""What became of every row of the data, and the plan's rules that decided it."""

from __future__ import annotations

from collections.abc import Iterator

from seqval.content import Block, Column, Facts, Grid, Row, Section
from seqval.data import accounts
from seqval.data.scri_cases import LEFT_OUT
from seqval.data.values.column import text_of
from seqval.formatting import DASH, count, listed
from seqval.methods.cohort.arms import size_of
from seqval.plan import Plan
from seqval.plan.groups import group_names
from seqval.report.parts.subject import Subject

_REASONS = {
    "keep": "Not among the rows that the plan keeps",
    "arm": "In another arm",
    "missing": "With a missing value",
    "repeat": "A later row of the same person",
    "empty": "With a count of 0",
    "no-comparators": "With no comparators",
    **LEFT_OUT,
    accounts.AFTER_LAST: "Too late for the last planned look",
}
_REPEATS = {
    "refuse": "A repeat is refused",
    "first": "Only the first entry is kept",
    "all": "Every entry is kept",
}


def rows_accounted(subject: Subject) -> Section | None:
    """The account of the look's rows. A look that was recorded without one has no such section."""
    if accounts.ROWS not in subject.inputs.tables:
        return None
    blocks: list[Block] = [_table(subject)]
    if rules := list(_rules(subject.plan)):
        blocks.append(Facts(rules, "The plan's rules for reading the rows"))
    return Section("Rows read and analysed", blocks)


def _table(subject: Subject) -> Grid:
    plan, stored = subject.plan, subject.inputs.tables[accounts.ROWS]
    sums = stored.groupby("fate")[["rows", "people"]].sum()
    of_people = subject.two_arms and plan.columns.exposure
    unit = "People" if of_people else "Cases" if plan.method == "scri" else ""
    measures = ["rows", "people"] if unit and plan.columns.count else ["rows"]

    def cells(*fates: str) -> list[str]:
        return [count(sums[name][sums.index.isin(fates)].sum()) for name in measures]

    reasons = [fate for fate in _REASONS if fate in sums.index]
    rows = [
        Row(["Read", *cells(accounts.READ)], "strong"),
        Row(["Left out", *cells(*reasons)]),
        *(Row([_REASONS[fate], *cells(fate)], "indent") for fate in reasons),
    ]
    if accounts.REFERENCE in sums.index:
        rows.append(
            Row(["Historical or baseline data", cells(accounts.REFERENCE)[0], *[DASH] * len(measures[1:])])
        )
    rows.append(Row(["Not yet due", *cells(accounts.NOT_DUE)]))
    analysed = size_of(subject.latest)
    aside = sums["people"].get(accounts.HELD, 0) - analysed if of_people else 0
    if aside:
        gap = [DASH] * len(measures[1:])
        why = "Without a match" if plan.method == "gs-lrt" else "Set aside by the method"
        rows += [
            Row(["In this look", *cells(accounts.HELD)]),
            Row([why, *gap, count(aside)], "indent"),
            Row(["People analysed", *gap, count(analysed)], "strong"),
        ]
    else:
        rows.append(Row([f"{unit} analysed" if unit else "Analysed", *cells(accounts.HELD)], "strong"))
    note = "A row counts under the first reason that applies."
    if (stored["site"] != "").any():
        note += " The figures are the sums of those in the sites' packets."
    columns = [Column("", "left"), *(Column(title) for title in ("Rows", unit)[: len(measures)])]
    return Grid(columns, rows, "What became of each row", [note])


def _rules(plan: Plan) -> Iterator[tuple[str, str]]:
    c = plan.columns
    for name, values in (c.keep or {}).items():
        yield "Rows kept", f"{name} is {listed(map(text_of, values), 'or')}"
    if c.comparator_value is not None:
        yield "Arms kept", f"{c.exposure} is {text_of(c.exposed_value)} or {text_of(c.comparator_value)}"
    if c.event_value is not None:
        yield "An event", f"{c.outcome} is {text_of(c.event_value)}"
    for name, cuts in (c.cut or {}).items():
        yield f"Groups of {name}", "; ".join(group_names(cuts))
    if c.id:
        yield f"People with the same {c.id}", _REPEATS[c.repeats]
    for label, unit in (("Unit of follow-up", c.follow_up_unit), ("Unit of the cases' ages", plan.scri.unit)):
        if unit:
            yield label, f"{unit.capitalize()}s"
    if plan.counts.totals:
        yield "Counts", "Running totals, of which each period's increase is analysed"
