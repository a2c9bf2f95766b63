"""The PDFs that are stored with a look."""

from collections.abc import Callable

from seqval.content import Document
from seqval.report.look import look_document
from seqval.report.pdf import render
from seqval.report.releasable import releasable_document
from seqval.study.record import Record


def look_reports(record: Record, to_pdf: Callable[[Document], bytes] = render) -> dict[str, bytes]:
    """The full report and, if the plan has a mask, the releasable one, by file name."""
    made = {"report.pdf": to_pdf(look_document(record))}
    if record.plan.sharing.mask:
        made["releasable.pdf"] = to_pdf(releasable_document(record))
    return made
