"""The report of a look, for any method."""

from __future__ import annotations

from dataclasses import replace

from seqval.content import Appendix, Contents, Document, Facts, Section, SignOff
from seqval.methods import registry
from seqval.report import multiplicity
from seqval.report.parts import journal, parameters, results, strata, warnings
from seqval.report.parts.accounts import rows_accounted
from seqval.report.parts.confounders import Confounders
from seqval.report.parts.subject import Subject
from seqval.report.parts.summary import summary
from seqval.report.parts.uptake import uptake
from seqval.report.pdf import page_count
from seqval.study.record import Record


def look_document(record: Record) -> Document:
    """The report of a recorded look, for `seqval.report.pdf.render`.

    What it holds follows from the record: the fields that the looks fill, the tables among the inputs, and the
    method's own description, primary table and sections.
    """
    plan, method = record.plan, registry.get(record.plan.method)
    subject = Subject(plan, method, method.describe(plan), record.inputs, record.result.looks)
    look = subject.latest
    checking = "The command seqval verify recomputes each recorded look and checks that nothing was altered."
    provenance = Facts(list(record.provenance()), "Where this report comes from", [checking])
    statement = f"I have read the report of look {look.look}, with its warnings and its provenance."
    front = multiplicity.announced(_front(subject, record.id), record)
    population, all_confounders = _population(subject)

    def fits(section: Section) -> bool:
        return page_count(replace(front, sections=[section])) == 1

    first_page, moved = journal.first_page(summary(subject, fits), record.journal, fits)
    sections = [
        first_page,
        Section("", [Contents(), *moved], new_page=True),
        warnings.warnings(subject),
        multiplicity.section(record),
        journal.section(record.journal),
        parameters.parameters(subject),
        rows_accounted(subject),
        results.by_look(subject),
        results.by_site(subject),
        *method.sections(plan, record.inputs, subject.looks),
        *population,
        Section("Provenance", [provenance], new_page=True),
        Section("Sign-off", [SignOff(statement=statement)]),
    ]
    body = [section for section in sections if section and not isinstance(section, Appendix)]
    own = [section for section in sections if isinstance(section, Appendix)]
    if appendices := [*all_confounders, *own, *parameters.appendices(subject), *warnings.appendices(subject)]:
        body.append(Section("Appendix", appendices, new_page=True))
    return replace(front, sections=body)


def _population(subject: Subject) -> tuple[list[Section], list[Appendix]]:
    """Demographics, uptake and the counts by stratum, as far as the inputs have them; and their appendix."""
    title, charts = "Population and uptake", uptake(subject)
    if "margins" not in subject.inputs.tables:
        return [Section(title, charts)] if charts else [], []
    counts = strata.Strata(subject)
    if subject.abridged:
        worst = Confounders(counts)
        return [Section(title, [worst.demographics(), *charts]), worst.by_look()], [worst.appendix()]
    return [Section(title, [strata.demographics(counts), *charts]), strata.by_look(counts, counts.rows)], []


def _front(subject: Subject, record_id: str) -> Document:
    """The titles and the footer."""
    look = subject.latest
    day = "" if look.day is None else f"study day {look.day}"
    when = ", ".join(filter(None, [f"Look {look.look}", day, subject.date(look.day)]))
    return Document(
        subject.plan.title,
        [],
        kind=f"Sequential surveillance report, look {look.look}",
        subtitle=f"{subject.description.title}\n{when}",
        footer=f"{when}. Record {record_id[:16]}.",
    )
