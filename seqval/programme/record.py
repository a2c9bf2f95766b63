"""A programme's own chain: the plans that it adopted, and its summaries, each sealed to the entry before it.

A summary names the newest seal of every series, so a series that is removed or rolled back shows. As in a study's
chain, an entry is renamed into place whole, and the head that names it may be one entry behind.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from seqval.errors import NotRecorded, in_words
from seqval.programme.places import FOLDERS, HEAD
from seqval.programme.plan import FORMAT, ProgrammePlan
from seqval.programme.summary import Note, Summary
from seqval.study import places, storage
from seqval.study.record import (
    MANIFEST,
    Damaged,
    altered,
    installed_versions,
    read_files,
    read_manifest,
    readable,
    sealed,
)

_log = logging.getLogger(__name__)

_ATTRIBUTES = b"# seqval hashes these files, so git must not change their line ends.\n* -text\n"


@dataclass(frozen=True)
class Entry:
    """An adopted plan or a summary, in its `folder`. `files` are all but its reports."""

    folder: Path
    manifest: Mapping[str, Any]
    files: Mapping[str, bytes]

    @property
    def facts(self) -> Mapping[str, Any]:
        """What its `id` is the hash of."""
        facts: Mapping[str, Any] = self.manifest["facts"]
        return facts

    @property
    def kind(self) -> str:
        """Whether it is a "plan" or a "summary"."""
        return str(self.facts["kind"])

    @cached_property
    def plan(self) -> ProgrammePlan:
        """The plan that was adopted."""
        with readable(str(self.folder / "plan.json")):
            return ProgrammePlan.from_dict(storage.decode(self.files["plan.json"], self.folder / "plan.json"))

    @cached_property
    def summary(self) -> Summary:
        """The summary that was recorded."""
        with readable(str(path := self.folder / "summary.json")):
            return Summary.from_dict(storage.decode(self.files["summary.json"], path), self.folder)

    @property
    def amendment(self) -> Note | None:
        """What it changed and why, if it is a plan that was adopted by an amendment."""
        if not self.facts.get("reason"):
            return None
        what = "\n".join(self.facts["changes"])
        return Note(date=self.manifest["recorded_at"][:10], what=what, reason=self.facts["reason"])


class Record:
    """The chain of the programme in the folder `path`. Raises `Damaged` unless it is whole."""

    def __init__(self, path: Path) -> None:
        self._path = path
        named = self._head()  # first, so that an entry added meanwhile only leaves it behind
        found = [entry for kind in FOLDERS for entry in self._read(kind)]
        self.entries = sorted(found, key=lambda entry: entry.facts["entry"])
        seals: list[str | None] = [None]
        for entry in self.entries:
            if entry.manifest["previous_seal"] != seals[-1]:
                raise Damaged(
                    f"{entry.folder} does not follow the plan or summary before it: one is gone or replaced."
                )
            seals.append(entry.manifest["seal"])
        if named not in seals[-2:] and named == self._head():
            raise Damaged(
                f"{path / HEAD} does not name the newest plan or summary. It is missing or out of date, or the latest "
                "summary was removed."
            )

    def of_kind(self, kind: str) -> list[Entry]:
        """The plans, or the summaries, in order."""
        return [entry for entry in self.entries if entry.kind == kind]

    def latest(self, kind: str) -> Entry | None:
        """The plan in force, or the latest summary."""
        return next(reversed(self.of_kind(kind)), None)

    def append(
        self,
        kind: str,
        content: Mapping[str, Any],
        reports: Callable[[Entry], Mapping[str, bytes]] | None = None,
        **own: Any,
    ) -> Entry:
        """Add an entry that stores `content`, with facts of its `own`. The caller holds the programme's lock."""
        files, last = {f"{kind}.json": storage.encode(content)}, self.entries[-1] if self.entries else None
        facts = {
            "kind": kind,
            "entry": len(self.entries) + 1,
            "previous": last and last.manifest["id"],
            **own,
            "sha256": {name: storage.sha256(raw) for name, raw in files.items()},
            "versions": installed_versions(),
        }
        folder = self._path / FOLDERS[kind] / f"{len(self.of_kind(kind)) + 1:02d}"
        made = reports(Entry(folder, {"facts": facts, "id": storage.digest(facts)}, files)) if reports else {}
        now = datetime.now(UTC).isoformat(timespec="seconds")
        manifest = sealed(FORMAT, facts, now, made, last.manifest["seal"] if last else None)
        try:
            self._point_at_newest()
            folder.parent.mkdir(exist_ok=True)
            if not (attributes := folder.parent / ".gitattributes").exists():
                storage.replace_file(attributes, _ATTRIBUTES)
            storage.write_folder(folder, {**files, **made, MANIFEST: storage.encode(manifest)}, lambda: None)
        except OSError as error:
            raise NotRecorded(f"The programme's {kind}", error) from error
        self.entries.append(Entry(folder, manifest, files))
        try:
            self._point_at_newest()
        except OSError as error:
            _log.warning(
                "The programme's %s is recorded. A step after that failed: %s.", kind, in_words(error)
            )
        return self.entries[-1]

    def _read(self, kind: str) -> list[Entry]:
        home = self._path / FOLDERS[kind]
        folders = [path for path in home.iterdir() if path.name.isdigit()] if home.is_dir() else []
        entries: list[Entry] = []
        for folder in (home / f"{number:02d}" for number in range(1, len(folders) + 1)):
            if folder not in folders and (
                strays := [one for one in folders if not (one / MANIFEST).exists()]
            ):
                raise places.stray(strays[0])
            manifest = read_manifest(folder)
            if manifest["facts"].get("kind") != kind or (
                entries and manifest["facts"]["entry"] < entries[-1].facts["entry"]
            ):
                raise altered(folder / MANIFEST)
            entries.append(Entry(folder, manifest, read_files(folder, manifest)))
        return entries

    def _head(self) -> str | None:
        try:
            return str(storage.decode((self._path / HEAD).read_bytes(), self._path / HEAD)["seal"])
        except FileNotFoundError:
            return None
        except (ValueError, KeyError):
            raise altered(self._path / HEAD) from None

    def _point_at_newest(self) -> None:
        if self.entries and self._head() != (seal := self.entries[-1].manifest["seal"]):
            storage.replace_file(self._path / HEAD, storage.encode({"format": FORMAT, "seal": seal}))
