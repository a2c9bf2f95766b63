"""Files that hold the same people, told without an identifier.

Rows repeat by chance where there are few columns, so equal rows prove nothing. What chance does not give is equal
counts of each kind of row. If two files hold different people, then of the t people of one kind in both, each is in
either file independently of the others. The files then have t / 2 each with probability at most C(t, t / 2) / 2^t,
however common that kind is. docs/data-checks.md gives the rules that rest on this.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import bdtr, gammaln

from seqval.arrays import Flags, Floats
from seqval.errors import DataError
from seqval.results import caution

#: The chance below which equal counts are refused: in tables of counts, among people, and on any weaker sign.
_COUNTS, _PEOPLE, PLAIN = 1e-4, 1e-5, 1e-9
#: The chance below which they get a warning: in the whole of two files, and in the period that they share.
_WHOLE, _PART = 0.1, 0.01
_MOST = 0.75  # of the kinds of row, and of the events, that an overlap must share
_LEAST_KINDS = 40  # of row, all with an even count, in one file that holds everyone twice


class _Verdict(IntEnum):
    APART = 0
    DOUBTFUL = 1
    SAME = 2


@dataclass(frozen=True)
class _Tally:
    """Each kind of row, by its hash and in that order: its count, its time, and whether it is of events."""

    kinds: NDArray[np.uint64]
    n: Floats
    when: Floats
    event: Flags

    @classmethod
    def of(cls, hashes: NDArray[np.uint64], n: ArrayLike, when: Floats, event: Flags) -> _Tally:
        kinds, first, index = np.unique(hashes, return_index=True, return_inverse=True)
        return cls(kinds, np.bincount(index, n).astype(float), when[first], event[first])

    def beside(self, other: _Tally, first: float, last: float) -> tuple[Floats, Floats, Flags]:
        """Both counts of each kind that either has between two times, and which kinds are events."""
        sides = [(one, (one.when >= first) & (one.when <= last) & (one.n > 0)) for one in (self, other)]
        kinds = np.union1d(*(one.kinds[inside] for one, inside in sides))
        counts, event = np.zeros((2, len(kinds))), np.zeros(len(kinds), dtype=bool)
        for own, (one, inside) in zip(counts, sides, strict=True):
            place = np.searchsorted(kinds, one.kinds[inside])
            own[place], event[place] = one.n[inside], one.event[inside]
        return counts[0], counts[1], event


@dataclass(frozen=True)
class Layout:
    """What the columns of the files' frames are. Any other column helps to tell rows apart.

    A row of people has one of `counts`, its people. `event` marks those with one; without it all are cases. `updated`
    are the columns that a later extract may change. With `amounts`, even none, the rows are periods and not people.
    """

    counts: Sequence[str]
    time: str | None = None
    event: str | None = None
    updated: Sequence[str] = ()
    amounts: Sequence[str] | None = None


class _File:
    """One file's rows, tallied with and without their site."""

    def __init__(self, name: str, frame: pd.DataFrame, layout: Layout, site: str | None) -> None:
        self.name, self._frame, self._layout = name, frame, layout
        self.sites = frozenset(frame[site].unique()) if site else frozenset()
        self.when = frame[layout.time].to_numpy(dtype=float) if layout.time else np.zeros(len(frame))
        self.event = (
            frame[layout.event].to_numpy(dtype=bool) if layout.event else np.ones(len(frame), dtype=bool)
        )
        self.first, self.last = self.when.min(), self.when.max()
        self.total = float(frame[list(layout.counts)].to_numpy().sum())
        self._hashes: dict[tuple[str, ...], NDArray[np.uint64]] = {}
        self._tallies: dict[tuple[str, ...], _Tally] = {}

    def hashes(self, without: tuple[str, ...]) -> NDArray[np.uint64]:
        """A number for each row. Single precision is the least that any format keeps."""
        if without not in self._hashes:
            rows = self._frame.drop(columns=[*self._layout.counts, *without]).assign(constant=0)
            rows = rows.astype(dict.fromkeys(rows.select_dtypes("number"), np.float32))
            self._hashes[without] = pd.util.hash_pandas_object(rows, index=False).to_numpy()
        return self._hashes[without]

    def tally(self, without: tuple[str, ...]) -> _Tally:
        if without not in self._tallies:
            layout, frame, copies = self._layout, self._frame, len(self._layout.counts)
            self._tallies[without] = _Tally.of(
                np.concatenate([self.hashes(without) + np.uint64(k) for k in range(copies)]),
                np.concatenate([frame[name].to_numpy() for name in layout.counts]),
                np.tile(self.when, copies),
                np.tile(self.event, copies),
            )
        return self._tallies[without]

    def amounts(self, first: float, last: float) -> Floats:
        """The distinct amounts between two times."""
        inside = (self.when >= first) & (self.when <= last)
        return np.unique(self._frame[list(self._layout.amounts or ())].to_numpy(dtype=np.float32)[inside])


def check(
    names: Sequence[str],
    frames: Sequence[pd.DataFrame],
    layout: Layout,
    *,
    site: str | None = None,
    identified: bool = False,
) -> list[str]:
    """Refuse files that plainly hold the same people, and warn of those that may. `frames` are their typed rows.

    Where people are `identified`, repeats within a `site` are already known, and only different sites are compared.
    """
    if len(frames) < 2:
        return []
    files = [_File(*one, layout, site) for one in zip(names, frames, strict=True) if len(one[1])]
    pairs, warnings = list(combinations(files, 2)), []
    for one, other in pairs:
        if site and not one.sites & other.sites:
            renamed = one.total == other.total and len(one.sites) == len(other.sites)
            verdict = _compared(one, other, layout, (site,), len(pairs)) if renamed else _Verdict.APART
        else:
            verdict = _Verdict.APART if identified else _compared(one, other, layout, (), len(pairs))
        if verdict is _Verdict.SAME:
            remedy = "If they truly differ, join them in one file" + (
                ", or name an identifier as id under [columns]." if layout.amounts is None else "."
            )
            raise DataError(
                f"{one.name} and {other.name} hold the same data, in whole or in part: their rows agree far beyond "
                f"chance, and would count twice. Give each once; of cumulative extracts, give only the newest. {remedy}"
            )
        if verdict is _Verdict.DOUBTFUL:
            warnings.append(
                caution(
                    f"{one.name} and {other.name} agree more than different data usually do. If they overlap, the same "
                    "rows count twice: give each once."
                )
            )
    return warnings[:3]


def doubled(n: NDArray[Any]) -> list[str]:
    """A warning if each of many kinds of row has an even number `n` of people."""
    if len(n) < _LEAST_KINDS or (n % 2).any():
        return []
    return [
        caution(
            "Every row of the data has a twin, as when a file is joined to itself. If so, everyone counts twice: give "
            "each person once, or name an identifier as id under [columns]."
        )
    ]


def log_chance_of_equal(each: ArrayLike) -> Floats:
    """The log of the greatest chance that people fall into two files with so many in `each`."""
    half = np.asarray(each, dtype=float)
    return np.asarray(gammaln(2 * half + 1) - 2 * gammaln(half + 1) - 2 * half * math.log(2))


def _compared(one: _File, other: _File, layout: Layout, without: tuple[str, ...], pairs: int) -> _Verdict:
    """The verdict on the period that two files share. Each of many `pairs` needs more evidence."""
    first, last = max(one.first, other.first), min(one.last, other.last)
    if first > last:
        return _Verdict.APART
    plain, people = math.log(PLAIN / pairs), layout.amounts is None
    if people and _log_chance_of_order(one.hashes(without), other.hashes(without), one.event) < plain:
        return _Verdict.SAME
    a, b, event = one.tally(without).beside(other.tally(without), first, last)
    if np.array_equal(a, b):
        chance = log_chance_of_equal(a).sum() + math.log(pairs)
        if np.array_equal(amounts := one.amounts(first, last), other.amounts(first, last)):
            chance += _log_chance_of_digits(amounts)
        # Without events, equal counts of people may be a design's, such as ten in each arm on each day.
        if chance < math.log(PLAIN if without else _PEOPLE if people else _COUNTS) and (
            event.any() or not people
        ):
            return _Verdict.SAME
        whole = (one.first, one.last) == (other.first, other.last)
        doubtful = _PEOPLE if without else _WHOLE if whole else _PART
        return _Verdict.DOUBTFUL if chance < math.log(doubtful) else _Verdict.APART
    events = _shared(a[event], b[event])
    verdict = _overlap(a, b, events, plain, sparse_too=people)
    if verdict is not _Verdict.SAME and layout.updated:
        loose = (*without, *layout.updated)
        a, b, _ = one.tally(loose).beside(other.tally(loose), first, last)
        verdict = max(verdict, _overlap(a, b, events, plain, sparse_too=False))
    return verdict


def _shared(a: Floats, b: Floats) -> float:
    """The share of the smaller side's people for whom the other has a like one."""
    return float(np.minimum(a, b).sum() / max(min(a.sum(), b.sum()), 1))


def _overlap(a: Floats, b: Floats, events: float, plain: float, *, sparse_too: bool) -> _Verdict:
    """The verdict on counts that are not all equal. `events` is the share of the events that the files share."""
    a, b = sorted((a, b), key=np.sum)
    if not events or events < _MOST * _shared(a, b):
        return _Verdict.APART
    total, equal = a + b, a == b
    if (a <= b).all():
        within = bdtr(total // 2, total.astype(np.int64), a.sum() / total.sum())
        if np.log(within).sum() < plain:
            return _Verdict.SAME
    # A likelihood ratio, against nine in ten of the even kinds being copies. Its mean under chance is at most 1.
    ratio = np.logaddexp(math.log(0.9) - log_chance_of_equal(a[equal]), math.log(0.1)).sum()
    ratio += math.log(0.1) * np.count_nonzero(~equal & (total % 2 == 0))
    if -ratio >= plain:
        return _Verdict.DOUBTFUL if -ratio < plain + math.log(_COUNTS / PLAIN) else _Verdict.APART
    unique_rows = sparse_too and np.mean(total[(a > 0) & (b > 0)] == 2) >= 0.9
    return _Verdict.SAME if equal[a > 0].mean() >= _MOST or unique_rows else _Verdict.DOUBTFUL


def _log_chance_of_order(one: NDArray[np.uint64], other: NDArray[np.uint64], event: Flags) -> float:
    """If one file begins with all the rows of the other, in their order: how irregular that order is.

    Each distinct distance between two rows of a kind halves the chance, and each between two events takes a tenth of
    it. The first two do not count, since sorted rows, or rows in turn, have so many.
    """
    rows = min(len(one), len(other))
    if not np.array_equal(one[:rows], other[:rows]):
        return 0.0
    places = pd.DataFrame({"kind": one[:rows], "place": np.arange(rows)})
    distances = places.groupby("kind")["place"].diff().groupby(places["kind"]).nunique()
    between_events = len(np.unique(np.diff(np.flatnonzero(event[:rows]))))
    return -math.log(2) * float(np.maximum(distances - 2, 0).sum()) - math.log(10) * max(
        between_events - 2, 0
    )


def _log_chance_of_digits(amounts: Floats) -> float:
    """Of equal person-time or expected counts: a tenth for each digit after the second, up to three."""
    digits = [len(f"{amount:.4e}".partition("e")[0].replace(".", "").rstrip("0")) for amount in amounts]
    return -math.log(10) * sum(max(count - 2, 0) for count in digits)
