"""Which rows two versions of a table share, and where each row of the last of many versions came from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval.arrays import Flags, Ints
from seqval.study.binary import canonical

Columns = Sequence[NDArray[Any]]

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, so multiplying by it loses nothing


@dataclass(frozen=True)
class Shared:
    """The rows of the `old` version that stay are, in the same order, the marked rows of the `new` one."""

    old: Flags
    new: Flags

    @classmethod
    def nothing(cls, rows: int) -> Shared:
        """For a version of so many `rows` that owes nothing to another."""
        return cls(np.zeros(0, dtype=bool), np.zeros(rows, dtype=bool))

    @classmethod
    def between(cls, old: Columns, new: Columns) -> Shared:
        """Equal rows of two tables with the same columns. One that is repeated or has moved back may be missed."""
        size = len(old[0])
        # Keys are numbered as they first appear, so a number that the old rows lack has no source.
        number, keys = pd.factorize(np.concatenate([_keys(old), _keys(new)]))
        first = np.flatnonzero(_rises(number[:size]))
        source = np.append(first, np.full(len(keys) - len(first), -1))[number[size:]]
        ours, theirs = _rises(source), np.zeros(size, dtype=bool)
        theirs[source[ours]] = True
        # A key only proposes a pair. Every value is compared.
        same = np.ones(np.count_nonzero(ours), dtype=bool)
        for before, after in zip(old, new, strict=True):
            same &= _bits(before[theirs]) == _bits(after[ours])
        ours[ours.copy()], theirs[theirs.copy()] = same, same
        return cls(theirs, ours) if same.any() else cls.nothing(len(ours))


def origins(versions: Iterable[Shared]) -> Ints:
    """For each row of the last of the `versions`, its place among the rows that all of them added, in order.

    Raises ValueError unless each version fits the one before it.
    """
    places, added = np.zeros(0, dtype=np.int64), 0
    for shared in versions:
        staying = int(np.count_nonzero(shared.new))
        if len(shared.old) != len(places) or np.count_nonzero(shared.old) != staying:
            raise ValueError("a table does not fit that of the look before")
        before, places = places, np.empty(len(shared.new), dtype=np.int64)
        places[shared.new] = before[shared.old]
        places[~shared.new] = added + np.arange(len(places) - staying)
        added += len(places) - staying
    return places


def to_runs(marked: Flags) -> Ints:
    """The lengths of the runs of unmarked and of marked rows, in turn."""
    return np.diff(np.flatnonzero(np.diff(marked, prepend=False)), prepend=0, append=len(marked))


def from_runs(lengths: NDArray[Any]) -> Flags:
    """The inverse of `to_runs`."""
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)


def _rises(numbers: Ints) -> Flags:
    """Which numbers are at least 0, and above all before them."""
    return np.diff(np.maximum.accumulate(numbers), prepend=-1) > 0


def _keys(columns: Columns) -> NDArray[np.uint64]:
    """A number for each row, which unequal rows seldom share."""
    keys = np.zeros(len(columns[0]), dtype=np.uint64)
    for column in columns:
        bits = _bits(column).astype(np.uint64)
        keys += bits ^ (bits >> 32) if column.dtype.kind == "f" else bits
        keys *= _MIXER
    return keys


def _bits(values: NDArray[Any]) -> NDArray[Any]:
    """Whole numbers that are equal where the values are, NaN included."""
    return canonical(values).view(np.int64) if values.dtype.kind == "f" else values
