"""What `look` and `demo` do around a look: make its reports, and say how it went."""

from seqval.cli.console import say
from seqval.content import Document
from seqval.formatting import number
from seqval.report.pdf import notices, render
from seqval.report.reports import look_reports
from seqval.results import LookResult, Result
from seqval.study.ledger import Study
from seqval.study.record import Record


def pdf(document: Document) -> bytes:
    """Render a document, and warn of any character that the fonts lack."""
    for notice in notices(document):
        say(f"Warning: {notice}")
    return render(document)


def reports(record: Record) -> dict[str, bytes]:
    """The PDFs that are stored with a look."""
    return look_reports(record, pdf)


def outcome(look: LookResult) -> str:
    """A look in one line."""
    name = f"Look {look.look}" + ("" if look.day is None else f", day {look.day}")
    if look.boundary is None:
        return f"{name}: no test"
    decision = "SIGNAL" if look.signal else "no signal"
    statistic, boundary = (number(value, 3).removesuffix(".000") for value in (look.statistic, look.boundary))
    return f"{name}: {decision} (statistic {statistic}, boundary {boundary})"


def announce(look: LookResult) -> None:
    """Say that a look is recorded."""
    say(f"Recorded. {outcome(look)}")


def summary(study: Study, result: Result) -> str:
    """The latest look, where the study stands, and where the reports are."""
    look = result.looks[-1]
    state = "Surveillance is over." if result.finished else "Surveillance continues."
    paths = sorted(study.chain.folder(look.look).glob("*.pdf"), reverse=True)
    return "\n".join([f"{outcome(look)}. {state}", *(f"  {path}" for path in paths)])
