"""What the commands do around a look: make its reports, and say how it went."""

import json
from collections.abc import Mapping
from typing import Any

from seqval.cli.console import say
from seqval.cli.outcomes import outcome
from seqval.content import Document
from seqval.formatting import estimate, listed, plural, significant
from seqval.methods import registry
from seqval.report.parts import stopping
from seqval.report.pdf import notices, render
from seqval.report.reports import look_reports
from seqval.results import LookResult, Result
from seqval.study.doubts import DataCheck
from seqval.study.journal import Update
from seqval.study.ledger import Study
from seqval.study.record import Record


def pdf(document: Document) -> bytes:
    """Render a document, and warn of any character that the fonts lack."""
    for notice in notices(document):
        say(f"Warning: {notice}")
    return render(document)


def reports(record: Record | Update) -> dict[str, bytes]:
    """The PDFs that are stored with a look or an update."""
    return look_reports(record, pdf)


def announce(look: LookResult) -> None:
    """Say that a look is recorded."""
    say(f"Recorded. {outcome(look)}")


def summary(study: Study, result: Result) -> str:
    """The latest look, where the study stands, and where the reports are."""
    look = result.looks[-1]
    state = "Surveillance is over." if result.finished else "Surveillance continues."
    paths = sorted(study.chain.folder(look.look).glob("*.pdf"), reverse=True)
    estimates = stopping.lines(study.plan, look) if look.has_interval else []
    return "\n".join([f"{outcome(look)}. {state}", *estimates, *(f"  {path}" for path in paths)])


def tried(result: Result) -> str:
    """The latest look of a dry run."""
    state = "would be over" if result.finished else "would continue"
    return f"{outcome(result.looks[-1])}. Surveillance {state}. This was a dry run: nothing was recorded."


def checked(found: DataCheck) -> str:
    """A check of the data."""
    sizes = [f"{round(size, 2):,.10g} {unit}" for unit, size in found.sizes.items()]
    held = f"They hold {listed(sizes)}." if sizes else ""
    named = "The sites are" if len(found.sites) > 1 else "The only site is"
    sites = f"{named} {listed(found.sites, limit=30)}." if found.sites else ""
    verdict = (
        "The look would stop here, unless it is given a --reason."
        if found.stops
        else "The look would go on all the same."
        if found.doubts
        else "They show no sign of being stale or heavily revised."
    )
    day = "" if found.day is None else f", day {found.day},"
    opening = " ".join(filter(None, [f"The data of look {found.look}{day} can be read.", held, sites]))
    return "\n".join(
        [opening, *(f"  {d}" for d in found.doubts), f"{verdict} No test was made, and nothing was recorded."]
    )


def updated(study: Study, update: Update, *, dry_run: bool) -> str:
    """An update, and where its report is."""
    result, words = update.result, registry.get(update.plan.method).describe(update.plan)
    day = "" if update.day is None else f", day {update.day}"
    events = plural((result.events_exposed or 0), "event")
    figure = estimate(result.estimate, result.ci_lower, result.ci_upper, significant)
    line = f"Update {update.number}{day}: descriptive, with no test. {events} under exposure; "
    line += f"{words.estimate} {figure}."
    if dry_run:
        return f"{line} This was a dry run: nothing was recorded."
    return "\n".join([line, *(f"  {path}" for path in study.chain.entry_folder(update).glob("*.pdf"))])


def as_json(values: Mapping[str, Any]) -> str:
    """Strict JSON, as `--json` prints it."""
    return json.dumps(values, indent=2, allow_nan=False)
