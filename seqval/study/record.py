"""One recorded look: the files of its folder, and the hashes that tie them to each other and to the look before."""

from __future__ import annotations

import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seqval import limits, results
from seqval.errors import StudyError
from seqval.methods import registry
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.results import Result
from seqval.study import increments, line_ends, storage
from seqval.version import __version__

if TYPE_CHECKING:
    from seqval.study.journal import Entry

MANIFEST = "record.json"
_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "reportlab")


class Damaged(StudyError):
    """A stored file is missing, or is not what was recorded. A `remedy` is given where a copy is not needed."""

    def __init__(self, fault: str, remedy: str = "") -> None:
        super().__init__(f"{fault} {remedy}".rstrip())
        self.remedy = remedy


@dataclass(frozen=True)
class Record:
    """A look as stored. `files` holds plan.json, inputs.json and result.json, and under format 2 inputs.bin.

    `facts` are the hashes, seed and versions. Their hash is the record's `id`, which depends on neither the clock
    nor the PDF, so the PDF can print it.

    Under format 1, each look's files hold its whole history. Under format 2 they hold only what the look adds to
    the files of the looks before it, which are `earlier`. `journal` holds the voids, amendments and updates
    that came before the look.
    """

    files: Mapping[str, bytes]
    facts: Mapping[str, Any]
    earlier: tuple[Mapping[str, bytes], ...] = ()
    journal: tuple[Entry, ...] = ()

    @classmethod
    def make(
        cls,
        plan: Plan,
        inputs: Inputs,
        result: Result,
        sources: Sequence[Mapping[str, Any]],
        before: Record | None,
        journal: tuple[Entry, ...] = (),
        programme: Mapping[str, Any] | None = None,
    ) -> Record:
        """The record of `result`'s last look, from the data files `sources`. A series has a place in a `programme`."""
        files = {"plan.json": storage.encode(plan.to_dict())}
        if plan.format_needed < increments.FORMAT:
            whole = {"format": storage.FORMAT} | storage.inputs_to_dict(inputs)
            files["inputs.json"], stored = storage.encode(whole, indent=None), result.to_oldest_dict()
        else:
            kept = registry.get(plan.method).kept(plan, inputs, len(result.looks))
            files |= increments.to_files(kept, before._kept if before and before.is_increment else None)
            own = replace(result, looks=result.looks[before.look if before else 0 :])
            stored = own.to_dict() | {"format": increments.FORMAT}
        files["result.json"] = storage.encode(stored)
        facts = {
            "look": len(result.looks),
            "previous": before.id if before else None,
            **({"journal": journal[-1].id} if journal else {}),
            **({"programme": programme} if programme else {}),
            "seed": plan.seed,
            "data": list(sources),
            "sha256": {name: storage.sha256(raw) for name, raw in files.items()},
            "versions": installed_versions(),
        }
        return cls(files, facts, journal=journal)._after(before)

    @classmethod
    def read(cls, folder: Path, before: Record | None, journal: tuple[Entry, ...] = ()) -> Record:
        """The record in `folder`, which follows `before`. Raises `Damaged` unless its data have their hashes."""
        manifest = read_manifest(folder)
        if "look" not in manifest["facts"]:
            raise altered(folder / MANIFEST)
        return cls(read_files(folder, manifest), manifest["facts"], journal=journal)._after(before)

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
    def name(self) -> str:
        """As a sentence names it."""
        return f"look {self.look}"

    @property
    def id(self) -> str:
        """The hash of this record, and through it of all before."""
        return storage.digest(self.facts)

    @cached_property
    def plan(self) -> Plan:
        """The plan as it stood at this look, with every default written out."""
        return stored_plan(self.files, self.name)

    @cached_property
    def inputs(self) -> Inputs:
        """What the look was computed from."""
        if self.is_increment:
            return registry.get(self.plan.method).restored(self.plan, self._kept, self.look)
        with readable(f"The inputs of {self.name}"):
            return storage.inputs_from_dict(storage.decode(self.files["inputs.json"], "inputs.json"))

    @cached_property
    def _kept(self) -> Inputs:
        with readable(f"The inputs of {self.name}"):
            return increments.from_files([*self.earlier, self.files])

    @cached_property
    def result(self) -> Result:
        """This look and those before it."""
        with readable(f"The result of {self.name}"):
            return Result.from_dict(self.stored_result)

    @cached_property
    def stored_result(self) -> dict[str, Any]:
        """`result` as the JSON values that were stored, whichever release reads them."""
        with readable(f"The result of {self.name}"):
            parts = [
                storage.decode(files["result.json"], "result.json") for files in (*self.earlier, self.files)
            ]
            looks = [one for part in parts for one in part["looks"]]
        if not self.is_increment:
            return parts[-1]
        return parts[-1] | {"format": results.format_of(looks), "looks": looks}

    def provenance(self) -> tuple[tuple[str, str], ...]:
        """Where the look came from, as labels and values for a report."""
        facts = self.facts
        return (
            ("Record (SHA-256)", self.id),
            ("Record of the look before", facts["previous"] or "None: this is the first look"),
            *([("Latest journal entry", facts["journal"])] if "journal" in facts else []),
            ("Plan (SHA-256)", facts["sha256"]["plan.json"]),
            *((f"Data: {source['name']}", source["sha256"] or "Given in memory") for source in facts["data"]),
            ("Stored inputs (SHA-256)", facts["sha256"]["inputs.json"]),
            ("Seed", str(facts["seed"])),
            ("Software", ", ".join(f"{name} {number}" for name, number in facts["versions"].items())),
        )

    def manifest(self, reports: Mapping[str, bytes], previous_seal: str | None) -> dict[str, Any]:
        """The contents of record.json. Its `seal` covers the time and the reports too."""
        now = datetime.now(UTC).isoformat(timespec="seconds")
        needed = max(self.plan.format_needed, increments.FORMAT if self.journal else storage.FORMAT)
        return sealed(needed, self.facts, now, reports, previous_seal)


def sealed(
    needed: int, facts: Mapping[str, Any], time: str, reports: Mapping[str, bytes], previous_seal: str | None
) -> dict[str, Any]:
    """The record.json of a link of the chain, in the format `needed`."""
    manifest = {
        "format": needed,
        "id": storage.digest(facts),
        "recorded_at": time,
        "facts": facts,
        "reports": {name: storage.sha256(raw) for name, raw in reports.items()},
        "previous_seal": previous_seal,
    }
    return manifest | {"seal": storage.digest(manifest)}


def installed_versions() -> dict[str, str]:
    """The releases that a look records."""
    own = {"seqval": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in _LIBRARIES}


def read_manifest(folder: Path) -> dict[str, Any]:
    """A link's record.json. Raises `Damaged` unless it matches its own seal."""
    path = folder / MANIFEST
    raw = _read(path)
    try:
        manifest = storage.decode(raw, path)
        whole = manifest["seal"] == storage.digest({k: v for k, v in manifest.items() if k != "seal"})
        facts = manifest["facts"]
        names = [*manifest["reports"].keys(), *facts["sha256"].keys()]
        whole &= {"id", "recorded_at", "previous_seal"} <= manifest.keys()
        whole &= all(re.fullmatch(r"\w[\w .-]*", name) for name in names)  # none leads out of the folder
        if "kind" in facts:  # an entry of the journal, which has one spelling
            whole &= facts["looks"] in range(limits.MAX_LOOKS + 1) and "entry" in facts
            if whole and raw != (true := storage.encode(manifest)):
                raise altered(path, raw, storage.sha256(true))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        whole = False
    if not whole:
        raise altered(path)
    return manifest


def read_files(folder: Path, manifest: Mapping[str, Any]) -> dict[str, bytes]:
    """A link's files, apart from its reports. Raises `Damaged` unless each has its recorded hash."""
    return {name: _checked(folder / name, expected) for name, expected in manifest["facts"]["sha256"].items()}


def altered_reports(folder: Path) -> Iterator[tuple[Path, Damaged]]:
    """Each report of a link that is missing or is not the recorded one, with its fault."""
    for name, expected in read_manifest(folder)["reports"].items():
        try:
            _checked(folder / name, expected)
        except Damaged as fault:
            yield folder / name, fault


def check_file(path: Path, expected: str) -> None:
    """Raise `Damaged` unless a file has the hash `expected`."""
    _checked(path, expected)


def altered(path: Path, raw: bytes = b"", expected: str = "") -> Damaged:
    """The fault of a file that holds `raw`, and should have the hash `expected`."""
    if line_ends.converted(raw, expected):
        return Damaged(f"{path} {line_ends.CAUSE}", line_ends.REMEDY)
    return Damaged(f"{path} was altered or damaged after it was recorded.")


def stored_plan(files: Mapping[str, bytes], owner: str) -> Plan:
    """The plan among a link's files."""
    with readable(f"The plan of {owner}"):
        settings = storage.decode(files["plan.json"], "plan.json")
    return Plan.from_dict(settings, source="The recorded plan")


@contextmanager
def readable(what: str) -> Iterator[None]:
    """Raise `Damaged` if a file that has its recorded hash does not hold what it should."""
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise Damaged(f"{what} cannot be read: {error}.") from None


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise Damaged(f"{path} is missing.") from None


def _checked(path: Path, expected: str) -> bytes:
    raw = _read(path)
    if storage.sha256(raw) != expected:
        raise altered(path, raw, expected)
    return raw
