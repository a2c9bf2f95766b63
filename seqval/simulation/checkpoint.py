"""Finished replicates on disk, so that an interrupted run goes on where it stopped.

A run has one file, named by a key of its settings. The first line is a header; each later line holds the
outcomes of the next few replicates. Lines are only appended, so an interruption can damage the last alone.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from seqval.errors import ArgumentError
from seqval.version import __version__

FORMAT = 1


def settings_key(settings: Mapping[str, Any]) -> str:
    """A SHA-256 of JSON values that does not depend on the order of keys."""
    return hashlib.sha256(json.dumps(settings, sort_keys=True, allow_nan=False).encode()).hexdigest()


class Checkpoint:
    """The outcomes of replicates 0, 1, 2... of one run. Use it in a `with` block, which locks the file."""

    def __init__(self, folder: Path, settings: Mapping[str, Any], seed: int) -> None:
        # NumPy's version is in the key because its samplers may change between releases.
        run = {"seqval": __version__, "numpy": np.__version__, "seed": seed, "settings": settings}
        self._header = {"format": FORMAT, "key": settings_key(run), **run}
        self.path = folder / f"{settings_key(run)[:20]}.jsonl"
        self._lock = FileLock(self.path.with_suffix(".lock"), timeout=0)
        self.outcomes: list[list[float]] = []

    def __enter__(self) -> Self:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire()
        except Timeout:
            raise ArgumentError(
                f"Another run is writing {self.path}. Wait for it to end, or use another folder."
            ) from None
        try:
            self._load()
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._lock.release()

    def append(self, outcomes: NDArray[np.float64]) -> None:
        """Keep the outcomes of the next replicates, one row each."""
        # As text, because strict JSON has no NaN or infinity; `repr` of a float reads back exactly.
        rows = [" ".join(map(repr, row)) for row in outcomes.tolist()]
        with self.path.open("a", encoding="utf-8") as file:
            file.write(json.dumps({"first": len(self.outcomes), "outcomes": rows}) + "\n")
        self.outcomes.extend(outcomes.tolist())

    def _load(self) -> None:
        lines = self.path.read_bytes().split(b"\n")[:-1] if self.path.exists() else []
        if not lines:
            self.path.write_text(json.dumps(self._header) + "\n", encoding="utf-8")
            return
        self._check_header(lines[0])
        sound = len(lines[0]) + 1
        for line in lines[1:]:
            try:
                entry = json.loads(line)
                rows = [[float(value) for value in row.split()] for row in entry["outcomes"]]
                if entry["first"] != len(self.outcomes) or len({*map(len, rows + self.outcomes[:1])}) != 1:
                    break
            except (ValueError, KeyError, TypeError, AttributeError):
                break
            self.outcomes.extend(rows)
            sound += len(line) + 1
        # Whatever follows a damaged line is dropped, and so is computed again.
        with self.path.open("r+b") as file:
            file.truncate(sound)

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
            stated, key = header["format"], header["key"]
        except (ValueError, KeyError, TypeError):
            raise ArgumentError(f"{self.path} is not a checkpoint. Delete it to start afresh.") from None
        if stated != FORMAT:
            raise ArgumentError(
                f"{self.path} has format {stated}; this seqval reads format {FORMAT}. "
                "Upgrade seqval, or delete the file to start afresh."
            )
        if key != self._header["key"]:
            raise ArgumentError(
                f"{self.path} belongs to a run with other settings. Delete it to start afresh."
            )
