"""The report of a descriptive update: counts and estimates on later data, and no test."""

from collections.abc import Sequence

from seqval.content import Bullets, Callout, Column, Document, Facts, Section, SignOff, Text
from seqval.formatting import count, number
from seqval.methods import registry
from seqval.report.parts import journal, results
from seqval.report.parts.subject import Subject
from seqval.results import LookResult
from seqval.study.journal import Update, of_kind
from seqval.tables import ColumnOf, table_of

_CAVEAT = (
    "The estimates are descriptive. They include the data on which surveillance stopped, which tends to raise them "
    "after a signal; and a signal that has become known can change who is exposed and what is diagnosed."
)


def update_document(update: Update) -> Document:
    """The report of a recorded update, for `seqval.report.pdf.render`."""
    assert update.after
    plan, method, ended = update.plan, registry.get(update.plan.method), update.after.result.looks[-1]
    earlier = [one for one in of_kind(Update, update.journal) if one.facts["after"] == update.after.id]
    rows = {f"Look {ended.look}": ended} | {f"Update {one.number}": one.result for one in (*earlier, update)}
    subject = Subject(plan, method, method.describe(plan), update.inputs, list(rows.values()))
    ending = "signalled" if ended.signal else "reached its planned end without a signal"
    decision = Callout(
        "Descriptive update: no test was made",
        f"The study {ending} at look {ended.look}, and that result stands. This update spends no alpha, and can "
        "neither raise a signal nor withdraw one.",
    )
    reason = [Text(f"Reason given: {update.reason}")] if update.reason else []
    columns = [*_leading(rows), *results.comparison(subject, subject.looks)]
    table = table_of(
        subject.looks, columns, "The last look and the updates since", ["Counts are cumulative.", _CAVEAT]
    )
    warnings = update.result.warnings
    sections = [
        Section("Summary", [decision, *journal.notice(update.journal), *reason, table]),
        Section(
            "Warnings",
            [Bullets(warnings, numbered=True) if warnings else Text("This update has no warnings.")],
        ),
        journal.section(update.journal),
        results.by_site(subject, f"update {update.number}"),
        Section("Provenance", [Facts(_provenance(update), "Where this report comes from")]),
        Section("Sign-off", [SignOff(statement=f"I have read the report of update {update.number}.")]),
    ]
    day = "all the data given" if update.day is None else f"study day {update.day}"
    when = ", ".join(filter(None, [f"Update {update.number}", day, subject.date(update.day)]))
    return Document(
        plan.title,
        [section for section in sections if section],
        kind=f"Descriptive update {update.number}, with no test",
        subtitle=f"{subject.description.title}\n{when}",
        footer=f"{when}. Record {update.id[:16]}.",
    )


def _leading(rows: dict[str, LookResult]) -> Sequence[ColumnOf[LookResult]]:
    """The row's name, and those of its day, expected events and person-time that there are."""
    names = {id(result): name for name, result in rows.items()}
    columns: list[ColumnOf[LookResult]] = [(Column("Data", "left"), lambda row: names[id(row)])]
    latest = [*rows.values()][-1]
    if latest.day is not None:
        columns.append((Column("Day"), lambda row: count(row.day)))
    if latest.details.get("person_time") is not None:
        columns.append((Column("Person-time"), lambda row: number(row.details["person_time"], 1)))
    if "expected_events" in latest.details:
        columns.append((Column("Expected"), lambda row: number(row.details["expected_events"], 2)))
    return columns


def _provenance(update: Update) -> list[tuple[str, str]]:
    facts = update.facts
    return [
        ("Record (SHA-256)", update.id),
        ("Record of the last look", facts["after"]),
        *((f"Data: {source['name']}", source["sha256"] or "Given in memory") for source in facts["data"]),
        ("Stored inputs (SHA-256)", facts["sha256"]["inputs.json"]),
        ("Software", ", ".join(f"{name} {version}" for name, version in facts["versions"].items())),
    ]
