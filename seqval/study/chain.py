"""The `looks` folder: an append-only chain of records.

A look is written to a hidden folder and renamed into place, so it is there whole or not at all. `head.json` then
names the newest look, so that its removal shows. After a crash between the two steps the head is one look
behind, which is as good.

Where a look stores only its own result, the study's `result.json` is a copy of them all. It is removed before a look
is added and written after, so it is never out of date.
"""

import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

from seqval.study import storage
from seqval.study.record import MANIFEST, Damaged, Record, read_manifest


class Chain:
    """The recorded looks of the study in the folder `study`."""

    def __init__(self, study: Path) -> None:
        self._looks = study / "looks"
        self._head = study / "head.json"
        self._results = study / "result.json"

    def folder(self, look: int) -> Path:
        """Where `look` is, or will be."""
        return self._looks / f"{look:02d}"

    def length(self) -> int:
        """The highest look that has a folder."""
        names = [path.name for path in self._looks.iterdir()] if self._looks.is_dir() else []
        return max((int(name) for name in names if name.isascii() and name.isdigit()), default=0)

    def seals(self) -> list[str]:
        """Each look's seal. Raises `Damaged` if a look is missing, out of place, or of another study."""
        head_look, head_seal = (
            self._read_head()
        )  # first, so that a look added meanwhile only leaves it behind
        seals: list[str] = []
        for look in range(1, max(self.length(), head_look) + 1):
            if not self.folder(look).is_dir():
                raise Damaged(f"{self.folder(look)} is missing, but look {look} was recorded.")
            manifest = read_manifest(self.folder(look))
            if manifest["facts"]["look"] != look or manifest["previous_seal"] != (
                seals[-1] if seals else None
            ):
                raise Damaged(
                    f"{self.folder(look)} does not follow from the look before it: one of them was replaced."
                )
            seals.append(manifest["seal"])
        if head_look and seals[head_look - 1] != head_seal:
            raise Damaged(
                f"{self.folder(head_look)} is not the look that {self._head} names: it was replaced."
            )
        if head_look < len(seals) - 1 and self._read_head()[0] == head_look:
            raise Damaged(f"{self._head} is missing or out of date.")
        return seals

    def records(self, length: int) -> Iterator[Record]:
        """The first `length` looks, in order. Raises `Damaged` at one that was altered."""
        record = None
        for look in range(1, length + 1):
            yield (record := Record.read(self.folder(look), record))

    def append(self, record: Record, reports: Mapping[str, bytes], previous_seal: str | None) -> str:
        """Add a look, and return its seal. The caller holds the study's lock."""
        manifest = record.manifest(reports, previous_seal)
        draft = self._looks / ".draft"
        shutil.rmtree(draft, ignore_errors=True)  # what a crash left
        try:
            draft.mkdir(parents=True)
            for name, raw in {**record.files, **reports, MANIFEST: storage.encode(manifest)}.items():
                storage.write(draft / name, raw)
            if record.is_increment:
                self._results.unlink(missing_ok=True)
            storage.move(draft, self.folder(record.look))
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        self.point_at(record, manifest["seal"])
        return str(manifest["seal"])

    def point_at(self, newest: Record, seal: str) -> None:
        """Make the head name the `newest` look, and write the copy of the results if it is missing."""
        if self._read_head() != (newest.look, seal):
            storage.replace_file(
                self._head, storage.encode({"format": storage.FORMAT, "look": newest.look, "seal": seal})
            )
        if newest.is_increment and not self._results.exists():
            storage.replace_file(self._results, storage.encode(newest.stored_result))

    def check_results(self, newest: Record) -> None:
        """Raise `Damaged` if there is a copy of the results, and it is not that of the `newest` look."""
        try:
            differs = newest.is_increment and self._results.read_bytes() != storage.encode(
                newest.stored_result
            )
        except FileNotFoundError:
            return
        if differs and self.length() == newest.look:  # or a look was added meanwhile
            raise Damaged(
                f"{self._results} is not a true copy of the recorded results. Remove it; `seqval look` writes it again."
            )

    def _read_head(self) -> tuple[int, str]:
        try:
            head = storage.decode(self._head.read_bytes(), self._head)
            if head["look"] < 1:
                raise ValueError(head["look"])
            return int(head["look"]), str(head["seal"])
        except FileNotFoundError:
            return 0, ""
        except (ValueError, KeyError, TypeError):
            raise Damaged(f"{self._head} was altered or damaged.") from None
