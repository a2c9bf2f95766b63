"""The inputs that a study's looks stored, against the data files or packets that they were made from."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from math import isclose
from pathlib import Path
from typing import Any

from seqval.data.accounts import ROWS
from seqval.data.codings import COMPARATOR
from seqval.errors import ArgumentError
from seqval.formatting import listed
from seqval.methods import monitoring, registry
from seqval.methods.base import Inputs
from seqval.study import storage
from seqval.study.exchange import Packet
from seqval.study.record import Record
from seqval.study.stacking import stacked
from seqval.validation.model import EXACT, ROUNDING, Comparison, Context, NotRun

_PACKET, _SET_ASIDE = "packet of site ", ", set aside"  # how a record names a packet


class GivenFiles:
    """A validator's files, matched to looks by the SHA-256 that each look recorded. Their names do not matter.

    `others` are the hashes of the files of voided looks and of updates, which are matched but not read.
    """

    def __init__(self, paths: Sequence[Path], records: Sequence[Record], others: Sequence[str] = ()) -> None:
        self._paths = {_sha256(Path(path)): Path(path) for path in paths}
        recorded = {source["sha256"] for record in records for source in record.facts["data"]} | set(others)
        self.unmatched = [path for sha256, path in self._paths.items() if sha256 not in recorded]
        self._covered: list[Record] = []
        self._wanting: dict[str, list[str]] = {}  # by a given file's hash, the files that its look also needs
        for record in records:
            absent = [source["name"] for source in _used(record) if source["sha256"] not in self._paths]
            if absent:
                self._wanting |= {source["sha256"]: absent for source in record.facts["data"]}
            else:
                self._covered.append(record)
        self.looks = [record.look for record in self._covered]

    def against_inputs(self, context: Context) -> Iterator[Comparison]:
        """Rebuild each covered look's inputs. Only counts of differences are reported, since inputs are private."""
        for sha256, path in self._paths.items():
            found = "no look" if path in self.unmatched else "a look"
            yield Comparison(f"{path.name} (SHA-256 {sha256[:16]}) is recorded by", "a look", found, EXACT)
        for record, rebuilt in self._rebuilt():
            stored, fresh = (storage.inputs_to_dict(one)["tables"] for one in (record.inputs, rebuilt))
            if ROWS not in stored:  # It was recorded before looks had these.
                fresh = {name: table for name, table in fresh.items() if name not in (ROWS, COMPARATOR)}
            yield Comparison(
                f"look {record.look}, stored tables", listed(sorted(fresh)), listed(sorted(stored)), EXACT
            )
            for name in sorted(stored.keys() & fresh.keys()):
                wrong = _differences(stored[name], fresh[name])
                where = f" in {listed(wrong, limit=5)}" if wrong else ""
                label = f"look {record.look}, stored table {name}: values that differ from the files'{where}"
                yield Comparison(label, 0, sum(wrong.values()), EXACT)
        used = {source["sha256"] for record in self._covered for source in record.facts["data"]}
        for sha256, path in self._paths.items():
            if sha256 in self._wanting and sha256 not in used:
                raise NotRun(
                    f"With {path.name}, give --data the other files of its look: {listed(self._wanting[sha256])}."
                )

    def _rebuilt(self) -> Iterator[tuple[Record, Inputs]]:
        read, data = (
            None,
            None,
        )  # looks that follow each other often share their files, which are then read once
        for record in self._covered:
            plan, sources = record.plan, _used(record)
            paths = [self._paths[source["sha256"]] for source in sources]
            if all(source["name"].startswith(_PACKET) for source in sources):
                parts = [Packet.read(path).inputs for path in paths]
                yield record, stacked(plan, [part for part in parts if part], ())
                continue
            method = registry.get(plan.method)
            if read != (plan, paths):
                read, data = (plan, paths), method.prepare(plan, monitoring.load(plan, paths))
            yield record, method.inputs(plan, data, record.result.looks[:-1])


def _sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise ArgumentError(
            f"--data is {path}, which cannot be read: {error.strerror}. Give one of the study's data files or packets."
        ) from None


def _used(record: Record) -> list[Mapping[str, Any]]:
    return [source for source in record.facts["data"] if not source["name"].endswith(_SET_ASIDE)]


def _differences(stored: Mapping[str, Any], fresh: Mapping[str, Any]) -> dict[str, int]:
    """How many values differ, for each column of a table in which any do."""
    counts = {}
    for column in {**stored, **fresh}:
        values = (table[column]["values"] if column in table else () for table in (stored, fresh))
        counts[column] = sum(not _same(*pair) for pair in zip_longest(*values, fillvalue=...))
    return {column: count for column, count in counts.items() if count}


def _same(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return isclose(one, other, rel_tol=ROUNDING.relative, abs_tol=ROUNDING.absolute)
    return one == other
