"""A look's warnings and revisions, and those of them that an abridged report keeps for its appendix."""

from __future__ import annotations

from collections.abc import Sequence

from seqval.content import Appendix, Block, Bullets, Section, Text
from seqval.formatting import listed, plural
from seqval.report.parts.subject import Subject
from seqval.results import CAUTION

_MOST_REVISIONS = 500
_MOST_IN_BODY = 10  # of an abridged report: revisions, and notes on single confounders' columns
_LONGEST_IN_BODY = 600  # characters of a warning
QUOTED = 330  # characters of a warning that a quotation keeps


def warnings(subject: Subject) -> Section:
    """This look's warnings, and how its data revise those of the look before."""
    look, earlier, notes = subject.latest, subject.looks[:-1], column_notes(subject)
    shown = [quoted(one) if _too_long(subject, one) else one for one in look.warnings if one not in notes]
    blocks: list[Block] = [Bullets(shown, numbered=True)] if shown else []
    if not look.warnings:
        blocks.append(Text("This look has no warnings."))
    if any(_too_long(subject, warning) for warning in look.warnings):
        blocks.append(Text("A warning that ends in … stands in full in the appendix."))
    if notes:
        blocks.append(
            Text(f"The appendix has {len(notes):,} warnings on how confounders' columns were read.")
        )
    if others := [one.look for one in earlier if set(one.warnings) - set(look.warnings)]:
        blocks.append(Text(f"Other warnings stand in the {_reports(others)}.", "note"))
    if look.revisions:
        blocks.append(_revisions(subject))
    elif earlier:
        blocks.append(Text(f"No revision was found in the counts that look {look.look - 1} used."))
    if revised := [one.look for one in earlier if one.revisions]:
        blocks.append(Text(f"Earlier revisions are listed in the {_reports(revised)}.", "note"))
    return Section("Warnings and revisions", blocks)


def appendices(subject: Subject) -> list[Appendix]:
    """The warnings and revisions that the body does not give in full."""
    look, notes, found = subject.latest, column_notes(subject), []
    if further := [one for one in look.warnings if one in notes or _too_long(subject, one)]:
        found.append(Appendix("Further warnings", [Bullets(further)]))
    if rest := look.revisions[_revisions_shown(subject) : _MOST_REVISIONS]:
        lines = [*rest, *_unlisted(look.revisions)]
        found.append(Appendix("Further revisions", [Text("\n".join(lines), "note")]))
    return found


def column_notes(subject: Subject) -> set[str]:
    """The warnings on how single confounders' columns were read, if an abridged report has too many for its body."""
    if not subject.abridged:
        return set()
    columns = subject.plan.columns
    names = (*columns.confounders, *columns.continuous)
    marks = [mark for name in names for mark in (f", column {name!r}: ", f"In {name}, a site's ")]
    notes = {warning for warning in subject.latest.warnings if any(mark in warning for mark in marks)}
    return notes if len(notes) > _MOST_IN_BODY else set()


def quoted(warning: str, room: int = QUOTED) -> str:
    """The warning, or as many of its words as `room` characters hold."""
    return warning if len(warning) <= room else warning[:room].rsplit(" ", 1)[0] + " …"


def _too_long(subject: Subject, warning: str) -> bool:
    return subject.abridged and len(warning) > _LONGEST_IN_BODY and CAUTION not in warning


def _revisions_shown(subject: Subject) -> int:
    return _MOST_IN_BODY if subject.abridged else _MOST_REVISIONS


def _revisions(subject: Subject) -> Section:
    look, most = subject.latest, _revisions_shown(subject)
    text = (
        f"These data revise the periods that look {look.look - 1} covered. This look uses the new data; "
        "earlier results and boundaries stay as they were recorded."
    )
    more = _unlisted(look.revisions)
    if look.revisions[most:_MOST_REVISIONS]:
        more = [f"The list goes on in the appendix: {plural(len(look.revisions), 'count')} changed in all."]
    return Section("Revisions to earlier data", [Text(text), Bullets([*look.revisions[:most], *more])])


def _unlisted(revisions: Sequence[str]) -> list[str]:
    more = len(revisions) - _MOST_REVISIONS
    return [f"{more:,} more are in result.json."] if more > 0 else []


def _reports(looks: list[int]) -> str:
    return f"{'report of look' if len(looks) == 1 else 'reports of looks'} {listed(looks, limit=12)}"
