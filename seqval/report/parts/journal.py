"""A study's voided looks and amendments, as every later report tells of them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from seqval.content import Block, Callout, Chart, Facts, Section, Text
from seqval.formatting import number, plural
from seqval.report.parts.warnings import quoted
from seqval.results import LookResult
from seqval.study.amendments import in_words
from seqval.study.journal import Amendment, Entry, Update, Void, of_kind

TITLE = "Voided looks and amendments"

_MOST_VOIDS = 10  # on the first page
_ROOM = 1100  # characters there, for all their reasons
_LOWEST_CHART = 60  # points
_ON_VOIDS = "Alpha is held only if a voided look would have been voided whatever its result."
_ON_AMENDMENTS = (
    "Earlier looks keep their boundaries and the alpha that they spent. Alpha is held only if the results played no "
    "part in an amendment."
)
# A number that is not that of a look, a date or part of a word.
_NUMBER = re.compile(r"(\b[Ll]ook \d+\b|\b\d{4}-\d\d-\d\d\b)|(?<![^\W\d])(?<!\d)\d+(?:[.,]\d+)*")


def first_page(
    summary: Section, journal: Sequence[Entry], fits: Callable[[Section], bool]
) -> tuple[Section, list[Block]]:
    """The `summary` with a notice below its decision, and the chart if there is then no room for it on the page."""
    if not (added := notice(journal)):
        return summary, []
    decision, *rest = summary.blocks
    if isinstance(decision, Callout) and any(void.look.signal for void in of_kind(Void, journal)):
        decision = replace(decision, text=f"{decision.text} This leaves aside the voided signal below.")
    blocks = [decision, *added, *rest]
    charts: list[Block] = [block for block in blocks if isinstance(block, Chart)]
    lowered = [replace(one, height=_LOWEST_CHART) if isinstance(one, Chart) else one for one in blocks]
    for page in (blocks, lowered):
        if fits(section := replace(summary, blocks=page)):
            return section, []
    return replace(summary, blocks=[block for block in blocks if block not in charts]), charts


def notice(journal: Sequence[Entry], *, masked: bool = False) -> list[Block]:
    """For a first page: each voided look with its result and reason, and how often the plan was amended."""
    blocks: list[Block] = []
    if voids := of_kind(Void, journal):
        shown = voids[-_MOST_VOIDS:]
        lines = [
            f"Look {void.looks}, voided on {void.date}, had {_result(void.look, masked)}. "
            f"Reason: {quoted(_reason(void, masked), _ROOM // len(shown))}"
            for void in shown
        ]
        earlier = (
            [f"These are the latest {len(shown)}. All are listed under {TITLE}."] if shown != voids else []
        )
        signals = sum(void.look.signal for void in voids)
        title = f"Voided: {plural(len(voids), 'look')}, of which {signals or 'none'} had signalled"
        blocks.append(Callout(title, "\n".join([*earlier, *lines, _ON_VOIDS]), "caution"))
    if amendments := of_kind(Amendment, journal):
        blocks.append(Text(f"This study has {plural(len(amendments), 'amendment')}, listed under {TITLE}."))
    return blocks


def section(journal: Sequence[Entry], *, masked: bool = False) -> Section | None:
    """Every void and amendment in full, in order."""
    if not (entries := [entry for entry in journal if isinstance(entry, Void | Amendment)]):
        return None
    tables: list[Block] = [
        Facts(list(_void(entry, masked)), f"Voided look {entry.looks}")
        if isinstance(entry, Void)
        else Facts(list(_amendment(entry, masked)), f"Amendment {entry.number}")
        for entry in entries
    ]
    notes = {Void: f"A voided look plays no part in later tests. {_ON_VOIDS}", Amendment: _ON_AMENDMENTS}
    words = [text for kind, text in notes.items() if any(isinstance(entry, kind) for entry in entries)]
    if masked:
        words.append(
            "Numbers in a reason are masked. If a voided look had ended the study, no later releasable report gives "
            "the events or the estimate."
        )
    return Section(TITLE, [Text(" ".join(words)), *tables])


def released_notice(journal: Sequence[Entry]) -> list[Block]:
    """`notice` for the releasable report."""
    return notice(journal, masked=True)


def released_sections(journal: Sequence[Entry]) -> list[Section]:
    """`section` for the releasable report, if there is one."""
    return [found] if (found := section(journal, masked=True)) else []


def _void(void: Void, masked: bool) -> Iterator[tuple[str, str]]:
    yield "Voided on", void.date
    yield "Its result", f"It had {_result(void.look, masked)}"
    yield "Reason", _reason(void, masked)
    if followed := [one for one in of_kind(Update, void.journal) if one.facts["after"] == void.record.id]:
        yield "Withdrawn with it", plural(len(followed), "descriptive update")
    if not masked:
        yield "Its record (SHA-256)", void.record.id


def _amendment(amendment: Amendment, masked: bool) -> Iterator[tuple[str, str]]:
    when = f"after look {amendment.looks}" if amendment.looks else "before look 1"
    yield "Made on", f"{amendment.date}, {when}"
    if masked:  # A new size may be set just above the count so far, and sites are never named.
        sites = ["the list of sites"] if amendment.sites_removed or amendment.sites_added else []
        yield "Changes", ", ".join([*amendment.changes, *sites])
    else:
        yield "Changes", "\n".join(in_words(amendment))
    yield "Reason", _reason(amendment, masked)
    if amendment.warnings and not masked:
        yield "Warnings", "\n".join(amendment.warnings)


def _result(look: LookResult, masked: bool) -> str:
    said = "a signal of a lower risk" if look.signals_lower else "a signal" if look.signal else "no signal"
    if masked:
        return said
    if look.boundary is None:
        return "no test"
    edge = look.lower_boundary if look.signals_lower else look.boundary
    statistic, boundary = (number(value, 3).removesuffix(".000") for value in (look.statistic, edge))
    return f"{said} (statistic {statistic}, boundary {boundary})"


def _reason(entry: Entry, masked: bool) -> str:
    return _NUMBER.sub(lambda found: found[1] or "[masked]", entry.reason) if masked else entry.reason
