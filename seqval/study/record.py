"""One recorded look: the files of its folder, and the hashes that tie them to each other and to the look before."""

from __future__ import annotations

import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from seqval import results
from seqval.errors import StudyError
from seqval.methods import registry
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.results import Result
from seqval.study import increments, storage
from seqval.version import __version__

MANIFEST = "record.json"
_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "reportlab")


class Damaged(StudyError):
    """A stored file is missing, or is not what was recorded."""


@dataclass(frozen=True)
class Record:
    """A look as stored. `files` holds plan.json, inputs.json and result.json, and under format 2 inputs.bin.

    `facts` are the hashes, seed and versions. Their hash is the record's `id`, which depends on neither the clock
    nor the PDF, so the PDF can print it.

    Under format 1, each look's files hold its whole history. Under format 2 they hold only what the look adds to
    the files of the looks before it, which are `earlier`.
    """

    files: Mapping[str, bytes]
    facts: Mapping[str, Any]
    earlier: tuple[Mapping[str, bytes], ...] = ()

    @classmethod
    def make(
        cls,
        plan: Plan,
        inputs: Inputs,
        result: Result,
        sources: Sequence[Mapping[str, Any]],
        before: Record | None,
    ) -> Record:
        """The record of `result`'s last look, made from the data files `sources`."""
        files = {"plan.json": storage.encode(plan.to_dict())}
        if plan.format_needed < increments.FORMAT:
            whole = {"format": storage.FORMAT} | storage.inputs_to_dict(inputs)
            files["inputs.json"], stored = storage.encode(whole, indent=None), result.to_dict()
        else:
            kept = registry.get(plan.method).kept(plan, inputs, len(result.looks))
            files |= increments.to_files(kept, before._kept if before and before.is_increment else None)
            own = replace(result, looks=result.looks[before.look if before else 0 :])
            stored = own.to_dict() | {"format": increments.FORMAT}
        files["result.json"] = storage.encode(stored)
        facts = {
            "look": len(result.looks),
            "previous": before.id if before else None,
            "seed": plan.seed,
            "data": list(sources),
            "sha256": {name: storage.sha256(raw) for name, raw in files.items()},
            "versions": installed_versions(),
        }
        return cls(files, facts)._after(before)

    @classmethod
    def read(cls, folder: Path, before: Record | None) -> Record:
        """The record in `folder`, which follows `before`. Raises `Damaged` unless each file has its recorded hash."""
        manifest = read_manifest(folder)
        for name, expected in manifest["reports"].items():
            _checked(folder / name, expected)
        facts = manifest["facts"]
        files = {name: _checked(folder / name, expected) for name, expected in facts["sha256"].items()}
        return cls(files, facts)._after(before)

    def _after(self, before: Record | None) -> Record:
        return (
            replace(self, earlier=(*before.earlier, before.files)) if before and self.is_increment else self
        )

    @property
    def is_increment(self) -> bool:
        """Whether the files hold only what this look adds."""
        return increments.ARRAYS in self.files

    @property
    def look(self) -> int:
        """The look's number."""
        return int(self.facts["look"])

    @property
    def id(self) -> str:
        """The hash of this record, and through it of all before."""
        return storage.digest(self.facts)

    @cached_property
    def plan(self) -> Plan:
        """The plan as it stood at this look, with every default written out."""
        return Plan.from_dict(
            storage.decode(self.files["plan.json"], "plan.json"), source="The recorded plan"
        )

    @cached_property
    def inputs(self) -> Inputs:
        """What the look was computed from."""
        if self.is_increment:
            return registry.get(self.plan.method).restored(self.plan, self._kept, self.look)
        return storage.inputs_from_dict(storage.decode(self.files["inputs.json"], "inputs.json"))

    @cached_property
    def _kept(self) -> Inputs:
        try:
            return increments.from_files([*self.earlier, self.files])
        except ValueError as error:
            raise Damaged(f"The inputs of look {self.look} cannot be read: {error}.") from None

    @cached_property
    def result(self) -> Result:
        """This look and those before it."""
        return Result.from_dict(self.stored_result)

    @cached_property
    def stored_result(self) -> dict[str, Any]:
        """`result` as the JSON values that were stored, whichever release reads them."""
        parts = [storage.decode(files["result.json"], "result.json") for files in (*self.earlier, self.files)]
        if not self.is_increment:
            return parts[-1]
        return parts[-1] | {
            "format": results.FORMAT,
            "looks": [one for part in parts for one in part["looks"]],
        }

    def provenance(self) -> tuple[tuple[str, str], ...]:
        """Where the look came from, as labels and values for a report."""
        facts = self.facts
        return (
            ("Record (SHA-256)", self.id),
            ("Record of the look before", facts["previous"] or "None: this is the first look"),
            ("Plan (SHA-256)", facts["sha256"]["plan.json"]),
            *((f"Data: {source['name']}", source["sha256"] or "Given in memory") for source in facts["data"]),
            ("Stored inputs (SHA-256)", facts["sha256"]["inputs.json"]),
            ("Seed", str(facts["seed"])),
            ("Software", ", ".join(f"{name} {number}" for name, number in facts["versions"].items())),
        )

    def manifest(self, reports: Mapping[str, bytes], previous_seal: str | None) -> dict[str, Any]:
        """The contents of record.json. Its `seal` covers the time and the reports too."""
        manifest = {
            "format": self.plan.format_needed,
            "id": self.id,
            "recorded_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "facts": self.facts,
            "reports": {name: storage.sha256(raw) for name, raw in reports.items()},
            "previous_seal": previous_seal,
        }
        return manifest | {"seal": storage.digest(manifest)}


def installed_versions() -> dict[str, str]:
    """The releases that a look records."""
    own = {"seqval": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in _LIBRARIES}


def read_manifest(folder: Path) -> dict[str, Any]:
    """A look's record.json. Raises `Damaged` unless it matches its own seal."""
    path = folder / MANIFEST
    try:
        manifest = storage.decode(_read(path), path)
        whole = manifest.get("seal") == storage.digest({k: v for k, v in manifest.items() if k != "seal"})
    except ValueError:
        whole = False
    if not whole:
        raise Damaged(f"{path} was altered or damaged after it was recorded.")
    return manifest


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise Damaged(f"{path} is missing.") from None


def _checked(path: Path, expected: str) -> bytes:
    raw = _read(path)
    if storage.sha256(raw) != expected:
        raise Damaged(f"{path} was altered or damaged after it was recorded.")
    return raw
