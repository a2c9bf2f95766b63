"""What happens to a study besides its looks: voids, amendments and descriptive updates.

Each is a folder of `journal/`, and a link in the same chain as the looks.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

from seqval.errors import ArgumentError
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.study import increments, storage
from seqval.study.record import Record, installed_versions, readable, stored_plan

#: Of every file that belongs to a journal or follows one. The release of format 1 then asks for an upgrade.
FORMAT = 2

_LONGEST_REASON = 1000  # characters


@dataclass(frozen=True, kw_only=True)
class Entry:
    """An entry of the journal. `after` is the latest look that stood when it was made, and `journal` is all before it.

    As in a look's record, `facts` hold the hashes of the `files`, and their own hash is the `id`.
    """

    kind: ClassVar[str]

    facts: Mapping[str, Any]
    files: Mapping[str, bytes] = field(repr=False)
    recorded_at: str
    after: Record | None = field(repr=False)
    journal: tuple[Entry, ...] = field(repr=False)

    @classmethod
    def make(
        cls,
        after: Record | None,
        journal: tuple[Entry, ...],
        reason: str,
        files: Mapping[str, bytes],
        **own: Any,
    ) -> Self:
        """The next entry of the `journal`, with facts of its `own`."""
        facts = {
            "kind": cls.kind,
            "entry": len(journal) + 1,
            "looks": after.look if after else 0,
            "after": after.id if after else None,
            "journal": journal[-1].id if journal else None,
            "reason": reason,
            **own,
            "sha256": {name: storage.sha256(raw) for name, raw in files.items()},
            "versions": installed_versions(),
        }
        now = datetime.now(UTC).isoformat(timespec="seconds")
        return cls(facts=facts, files=files, recorded_at=now, after=after, journal=journal)

    @property
    def id(self) -> str:
        """The hash of this entry, and through it of all before."""
        return storage.digest(self.facts)

    @property
    def number(self) -> int:
        """Its place among the entries of its kind, from 1."""
        return len(of_kind(type(self), self.journal)) + 1

    @property
    def name(self) -> str:
        """As a sentence names it."""
        return f"{self.kind} {self.number}"

    @property
    def looks(self) -> int:
        """How many looks stood when it was made."""
        return int(self.facts["looks"])

    @property
    def reason(self) -> str:
        """Why it was made, in the user's words."""
        return str(self.facts["reason"])

    @property
    def date(self) -> str:
        """The day on which it was recorded, in universal time."""
        return self.recorded_at[:10]


@dataclass(frozen=True, kw_only=True)
class Void(Entry):
    """The withdrawal of the latest look."""

    kind = "void"

    @property
    def name(self) -> str:
        return f"the void of look {self.looks}"

    @property
    def record(self) -> Record:
        """The look that was withdrawn."""
        assert self.after
        return self.after

    @property
    def look(self) -> LookResult:
        """Its result."""
        return self.record.result.looks[-1]


@dataclass(frozen=True, kw_only=True)
class Amendment(Entry):
    """The adoption of an edited plan, or of a changed list of sites."""

    kind = "amendment"

    @cached_property
    def plan(self) -> Plan:
        """The plan from here on."""
        return stored_plan(self.files, self.name)

    @property
    def changes(self) -> dict[str, tuple[Any, Any]]:
        """Each setting that changed, by dotted key, with its old and its new value."""
        return {key: (old, new) for key, (old, new) in self.facts["changes"].items()}

    @property
    def sites_removed(self) -> tuple[str, ...]:
        """The sites that take no further part."""
        return tuple(self.facts["sites_removed"])

    @property
    def sites_added(self) -> tuple[str, ...]:
        """The sites that take part from here on."""
        return tuple(self.facts["sites_added"])

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user was told about it."""
        return tuple(self.facts["warnings"])


@dataclass(frozen=True, kw_only=True)
class Update(Entry):
    """Counts and estimates on data that came after surveillance had ended. It holds no test."""

    kind = "update"

    @cached_property
    def plan(self) -> Plan:
        """The study's plan as it then stood."""
        return stored_plan(self.files, self.name)

    @property
    def day(self) -> int | None:
        """The study day that it reaches; None if it holds all the rows that were given."""
        day: int | None = self.facts["day"]
        return day

    @cached_property
    def inputs(self) -> Inputs:
        """What it was computed from."""
        with readable(f"The inputs of {self.name}"):
            return increments.from_files([self.files])

    @cached_property
    def result(self) -> LookResult:
        """Its counts, estimates and warnings. The fields of a test are empty, and `look` is the study's last."""
        with readable(f"The result of {self.name}"):
            return LookResult.from_dict(storage.decode(self.files["update.json"], "update.json")["result"])

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON values, without the fields of a test."""
        result = {key: value for key, value in self.result.to_dict().items() if key in _DESCRIPTIVE}
        return {"format": FORMAT, "update": self.number, "after_look": self.looks, "tested": False} | result


_DESCRIPTIVE = {
    *("day", "estimate", "ci_lower", "ci_upper", "sites", "warnings", "details", "unbounded"),
    *(f"{measure}_{arm}" for measure in ("n", "events", "time", "risk") for arm in ("exposed", "comparator")),
}
KINDS: Mapping[str, type[Entry]] = {kind.kind: kind for kind in (Void, Amendment, Update)}
Kind = TypeVar("Kind", bound=Entry)


def of_kind(kind: type[Kind], journal: Sequence[Entry]) -> list[Kind]:
    """The entries of one kind, in order."""
    return [entry for entry in journal if isinstance(entry, kind)]


def checked_reason(reason: str, *, needed: bool = True) -> str:
    """A user's reason as one line of printable text."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(reason or "")).split())
    if needed and not text:
        raise ArgumentError("The reason is empty. Say why, since it is kept on the record and printed.")
    if len(text) > _LONGEST_REASON:
        raise ArgumentError(
            f"The reason has {len(text):,} characters, and the limit is {_LONGEST_REASON:,}. Shorten it, or name the "
            "document that holds the rest."
        )
    return text
