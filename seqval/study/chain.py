"""A study's append-only chain: its looks and its journal, each sealed to the link before it.

A link is written to a hidden folder and renamed into place, so it is there whole or not at all. That rename records
it. `head.json` then names the newest link, so that its removal shows. If that step fails, the head is one link behind,
which is as good, and it catches up before the next link is added.

Where a look stores only its own result, the study's `result.json` is a copy of them all. It is removed before the
results change and written after, so it is never out of date.
"""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from seqval import limits
from seqval.errors import NotRecorded, in_words
from seqval.formatting import sentence_case
from seqval.study import journal, line_ends, places, storage
from seqval.study.history import History
from seqval.study.journal import Entry, Void
from seqval.study.places import Place
from seqval.study.record import MANIFEST, Damaged, Record, altered, altered_reports, read_manifest, sealed

_log = logging.getLogger(__name__)

Head = tuple[int, int, str | None]  # the looks that stand, the entries of the journal, and the newest seal
_NO_HEAD: Head = (0, 0, None)


class Chain:
    """The record of the study in the folder `study`."""

    def __init__(self, study: Path) -> None:
        self._study = study
        self._head = study / "head.json"
        self._results = study / "result.json"

    def folder(self, look: int) -> Path:
        """Where `look` is, or will be."""
        return places.look_folder(self._study, look)

    def entry_folder(self, entry: Entry) -> Path:
        """Where an entry of the journal is, or will be."""
        return places.entry_folder(self._study, entry.facts["entry"], entry.kind)

    def exists(self) -> bool:
        """Whether anything was recorded."""
        return bool(self.length()) or self._head.is_file()

    def length(self) -> int:
        """The highest look that has a folder."""
        try:
            expected = self._read_head()[0]
        except Damaged:
            expected = 0
        return places.numbered_looks(self._study, expected)[0]

    def places(self) -> list[Place]:
        """The links in order, as far as the folders show them. Raises `Damaged` if the journal does not."""
        return places.in_order(self._study, places.entry_folders(self._study, 0), self.length())

    def links(self) -> list[tuple[Place, str]]:
        """Each link with its seal. Raises `Damaged` if one is missing, out of place, or of another study."""
        # The head comes first, so that a link added meanwhile only leaves it behind.
        looks, entries, _ = head = self._read_head()
        highest, strays = places.numbered_looks(self._study, looks)
        folders = places.entry_folders(self._study, entries)
        found: list[tuple[Place, str]] = []
        for place in places.in_order(self._study, folders, max(highest, looks * (entries == len(folders)))):
            if not place.folder.is_dir():
                raise Damaged(f"{place.folder} is missing, but look {place.looks} was recorded.")
            manifest = read_manifest(place.folder)
            if (place.kind == "look" and manifest["facts"].get("look") != place.looks) or manifest[
                "previous_seal"
            ] != (found[-1][1] if found else None):
                raise Damaged(
                    f"{place.folder} does not follow from the look before it: one of them was replaced."
                )
            found.append((place, manifest["seal"]))
        self._check_head(head, found)
        if strays:
            raise places.stray(strays[0])
        return found

    def seals(self) -> list[str]:
        """The seal of each look that counts. Raises `Damaged` as `links` does."""
        return [seal for place, seal in self.links() if place.kind == "look" and not place.void]

    def read(self, history: History, *, reports: bool = True) -> Iterator[tuple[Place, Record | Entry]]:
        """Each link in order, added to `history`. Raises `Damaged` at one whose data or `reports` were altered."""
        for place, _ in self.links():
            for _, fault in altered_reports(place.folder) if reports else ():
                raise fault
            link = history.read(place)
            history.add(link, to_be_voided=bool(place.void))
            yield place, link

    def records(self, length: int | None = None, *, reports: bool = True) -> Iterator[Record]:
        """The first `length` of the looks that count, in order. Raises `Damaged` as `read` does."""
        for place, link in self.read(History(), reports=reports):
            if isinstance(link, Record) and not place.void and (length is None or link.look <= length):
                yield link

    def append(self, link: Record | Entry, reports: Mapping[str, bytes], previous_seal: str | None) -> str:
        """Add a link, and return its seal. The caller holds the study's lock.

        Raises `NotRecorded` if the link is not in the chain. A later fault is only logged, since the link is recorded.
        """
        name, after = sentence_case(link.name), link.after if isinstance(link, Entry) else link
        if isinstance(link, Entry):
            manifest = sealed(journal.FORMAT, link.facts, link.recorded_at, reports, previous_seal)
            folder = self.entry_folder(link)
        else:
            manifest, folder = link.manifest(reports, previous_seal), self.folder(link.look)
        try:
            self._bring_up_to_date(with_journal=isinstance(link, Entry))
            line_ends.protect(self._study)
            storage.write_folder(
                folder,
                {**link.files, **reports, MANIFEST: storage.encode(manifest)},
                last_step=lambda: self._drop_results(link),
            )
        except OSError as error:
            raise NotRecorded(name, error) from error
        try:
            if isinstance(link, Void):
                after = next((one for one in self.records(reports=False) if one.look == link.looks - 1), None)
            self.point_at(after)
        except OSError as error:
            _log.warning(
                "%s is recorded, so do not repeat the command. A step after that failed: %s. seqval will finish it "
                "before it records anything else.",
                name,
                in_words(error),
            )
        return str(manifest["seal"])

    def point_at(self, newest: Record | None) -> None:
        """Finish what follows a link, and write the copy of the results up to the `newest` look if it is missing."""
        self._bring_up_to_date()
        if newest and newest.is_increment and not self._results.exists():
            storage.replace_file(self._results, storage.encode(newest.stored_result))

    def check_results(self, newest: Record) -> None:
        """Raise `Damaged` if there is a copy of the results, and it is not that of the `newest` look."""
        if not (newest.is_increment and self._results.is_file()):
            return
        with suppress(FileNotFoundError):
            copy, true = self._results.read_bytes(), storage.encode(newest.stored_result)
            if line_ends.converted(copy, storage.sha256(true)):
                raise altered(self._results, copy, storage.sha256(true))
            if copy != true and len(self.seals()) == newest.look:  # or a look was added meanwhile
                raise Damaged(
                    f"{self._results} is not a true copy of the recorded results. Remove it; `seqval look` writes it "
                    "again."
                )

    def _drop_results(self, link: Record | Entry) -> None:
        """Remove the copy of the results, if the study keeps one and `link` changes them."""
        changed = link.record if isinstance(link, Void) else link
        if isinstance(changed, Record) and (
            changed.is_increment or (changed.look > 1 and self._is_increment(changed.look - 1))
        ):
            storage.remove(self._results)

    def _is_increment(self, look: int) -> bool:
        return (self.folder(look) / "inputs.bin").exists()

    def _bring_up_to_date(self, *, with_journal: bool = False) -> None:
        """Make the head name the newest link, and move a voided look out of the way.

        The head takes the journal's format before the first entry is made, so no earlier release can overlook one.
        """
        found = self.places()
        head = _NO_HEAD
        if found:
            head = (found[-1].looks, found[-1].entries, read_manifest(found[-1].folder)["seal"])
        with_journal = with_journal or bool(head[1])
        stored = _head_file(head, with_journal=with_journal)
        if (found or with_journal) and not (self._head.is_file() and self._head.read_bytes() == stored):
            storage.replace_file(self._head, stored)
        for place in found:
            if place.void and place.folder.parent != place.void:
                storage.move(place.folder, places.voided_folder(place.void, place.looks))

    def _check_head(self, head: Head, found: Sequence[tuple[Place, str]]) -> None:
        heads = [_NO_HEAD, *((place.looks, place.entries, seal) for place, seal in found)]
        if head not in heads:
            named = next((p.folder for p, _ in found if (p.looks, p.entries) == head[:2]), "The newest link")
            raise Damaged(f"{named} is not the look that {self._head} names: it was replaced.")
        # A journal needs a head of its own format, even if that is a link behind.
        unannounced = heads[-1][1] and not (
            self._head.is_file() and self._head.read_bytes() != _head_file(head, with_journal=False)
        )
        if (unannounced or head not in heads[-2:]) and self._read_head() == head:
            raise Damaged(f"{self._head} is missing or out of date.")

    def _read_head(self) -> Head:
        try:
            raw = self._head.read_bytes()
        except FileNotFoundError:
            return _NO_HEAD
        try:
            stored = storage.decode(raw, self._head)
            with_journal = stored["format"] >= journal.FORMAT
            looks, entries = (stored["looks"], stored["journal"]) if with_journal else (stored["look"], 0)
            if not (int(not with_journal) <= looks <= limits.MAX_LOOKS and entries >= 0):
                raise ValueError(looks)
            head = int(looks), int(entries), stored["seal"]
        except (ValueError, KeyError, TypeError, OverflowError):
            raise Damaged(f"{self._head} was altered or damaged.") from None
        if with_journal and raw != (true := _head_file(head, with_journal=True)):
            raise altered(self._head, raw, storage.sha256(true))
        return head


def _head_file(head: Head, *, with_journal: bool) -> bytes:
    looks, entries, seal = head
    stored: dict[str, Any] = (
        {"format": journal.FORMAT, "looks": looks, "journal": entries}
        if with_journal
        else {"format": storage.FORMAT, "look": looks}
    )
    return storage.encode(stored | {"seal": seal})
