"""The PDFs that are stored with a look or an update."""

from collections.abc import Callable
from dataclasses import replace

from seqval.content import Document
from seqval.report import multiplicity
from seqval.report.look import look_document
from seqval.report.pdf import render
from seqval.report.releasable import releasable_document
from seqval.report.update import update_document
from seqval.study.journal import Update
from seqval.study.record import Record


def look_reports(record: Record | Update, to_pdf: Callable[[Document], bytes] = render) -> dict[str, bytes]:
    """The full report and, if the plan has a mask, the releasable one, by file name. An update has only the first."""
    if isinstance(record, Update):
        return {"report.pdf": to_pdf(update_document(record))}
    made = {"report.pdf": to_pdf(look_document(record))}
    if record.plan.sharing.mask:
        document = multiplicity.announced(releasable_document(record), record)
        if added := multiplicity.section(record):  # before the last section, which ends with the sign-off
            document = replace(document, sections=[*document.sections[:-1], added, document.sections[-1]])
        made["releasable.pdf"] = to_pdf(document)
    return made
