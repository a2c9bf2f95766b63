"""People as cells: one row for all who agree in everything that an analysis can see."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from seqval import limits
from seqval.arrays import Codes, Flags, Floats, Ints
from seqval.errors import DataError

WEEK = 7  # days

_PACK_FROM = 1_000  # rows
_KEY_BITS = 63


@dataclass(frozen=True, kw_only=True)
class Profiles:
    """Rows of `n` people each, without their exposure.

    `block` is the look at which they entered, from 0. `site` and the columns of `factors` are codes from 0 into
    `sites` and `levels`; `covariates` has a column for each name in `continuous`. With chronic exposure, `entry`
    is the study day of entry, and `follow_up` is the number of days up to the event or to censoring.
    `interactions` name the pairs of confounders whose products every model holds.
    """

    block: Ints
    site: Ints
    factors: Codes
    covariates: Floats
    event: Flags
    n: Ints
    entry: Floats | None = None
    follow_up: Floats | None = None
    sites: tuple[str, ...] = ("",)
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    continuous: tuple[str, ...] = ()
    interactions: tuple[tuple[str, str], ...] = ()

    def __len__(self) -> int:
        return len(self.n)

    @property
    def family(self) -> str:
        """ "poisson" with chronic exposure, and "binomial" with one-time exposure."""
        return "binomial" if self.follow_up is None else "poisson"

    @property
    def time(self) -> Floats:
        """The time at risk of one person in each row: days, or 1 with one-time exposure."""
        return np.ones(len(self)) if self.follow_up is None else self.follow_up

    def arrays(self) -> dict[str, Any]:
        """The fields that have a value for each row."""
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def take(self, rows: Ints | Flags | slice) -> Self:
        """The rows chosen by a mask, by indices or by a slice."""
        if isinstance(rows, slice):
            taken = {name: value[rows] for name, value in self.arrays().items()}
        else:
            index = np.arange(len(self))[rows]
            taken = {name: _taken(value, index) for name, value in self.arrays().items()}
        return type(self)(**vars(self) | taken)

    def join(self, other: Self) -> Self:
        """These rows, then those of `other`, which uses the same codes."""
        joined: dict[str, Any] = {k: np.concatenate([v, getattr(other, k)]) for k, v in self.arrays().items()}
        return replace(self, **joined)

    def at(self, look_days: Sequence[int]) -> Self:
        """What the last of the looks on `look_days` sees: follow-up is cut at its day, and later events with it."""
        entered = self.block < len(look_days)
        count = int(np.count_nonzero(entered))
        seen = self.take(slice(count) if entered[:count].all() else entered)  # a slice copies nothing
        if seen.follow_up is None or seen.entry is None:
            return seen
        cut = days_until(look_days[-1], seen.entry)
        return replace(
            seen, follow_up=np.minimum(seen.follow_up, cut), event=seen.event & (seen.follow_up <= cut)
        )

    def design(self, *, site: bool = True, look: bool = False) -> Floats:
        """The model matrix: a constant, an indicator for every level, and the standardised covariates.

        No level is set aside as the reference, so the columns are collinear and no result depends on labels.
        """
        coded = [*self.factors.T, *([self.site] if site else []), *([self.block] if look else [])]
        present = [np.flatnonzero(np.bincount(codes)) for codes in coded]
        width = 1 + self.covariates.shape[1] + sum(len(values) for values in present if len(values) > 1)
        check_width(width + self.product_count)
        matrix = np.ones((len(self), width))
        column = 1
        for codes, values in zip(coded, present, strict=True):
            if len(values) > 1:
                matrix[:, column : column + len(values)] = codes[:, None] == values
                column += len(values)
        if len(self) and self.covariates.shape[1]:
            spread = np.ptp(self.covariates, axis=0)
            matrix[:, column:] = (self.covariates - self.covariates.mean(axis=0)) / np.where(
                spread > 0, spread, np.inf
            )
        return np.column_stack([matrix, *self.products()]) if self.interactions else matrix

    @property
    def product_count(self) -> int:
        """How many `products` there are."""
        return sum(math.prod(len(self.levels.get(name, " ")) for name in pair) for pair in self.interactions)

    def products(self) -> list[Floats]:
        """The columns of the `interactions`: each level or standardised value of one, times each of the other."""

        def columns(name: str) -> list[Floats]:
            if name in self.continuous:
                return [standardised(self.covariates[:, self.continuous.index(name)], self.n)]
            codes = self.factors[:, list(self.levels).index(name)]
            return [(codes == code).astype(float) for code in range(len(self.levels[name]))]

        return [a * b for pair in self.interactions for a, b in product(*map(columns, pair))]

    def patterns(self, *, look: bool = False) -> tuple[Ints, Ints]:
        """The first row of each distinct row of `design`, in order, and which of these each row repeats."""
        first, index = distinct(
            [self.site, *self.factors.T, *self.covariates.T, *([self.block] if look else [])]
        )
        order = np.argsort(first)
        return first[order], np.argsort(order)[index]

    def distinct_design(self, *, look: bool = False) -> tuple[Floats, Ints]:
        """The distinct rows of `design`, in order, and which of these each row repeats."""
        first, pattern = self.patterns(look=look)
        return self.take(first).design(look=look), pattern

    def within_stratum(self) -> list[NDArray[Any]]:
        """The columns that tell people of one stratum apart, in an order that cutting follow-up keeps."""
        timing = [] if self.follow_up is None or self.entry is None else [self.entry, self.follow_up]
        return [*self.covariates.T, *timing, ~self.event]


@dataclass(frozen=True, kw_only=True)
class Cells(Profiles):
    """Profiles with their exposure."""

    exposed: Flags

    def collapse(self, *, entry: bool = False) -> Cells:
        """One row for each distinct cell, sorted. With one-time exposure, `entry` keeps the days of entry."""
        cells = self if (self.n > 0).all() else self.take(self.n > 0)
        if cells.follow_up is None and not entry:
            cells = replace(cells, entry=None)
        day = [cells.entry] if cells.follow_up is None and cells.entry is not None else []
        first, index = distinct(
            [cells.block, cells.site, *day, *cells.factors.T, *cells.within_stratum(), cells.exposed]
        )
        if np.array_equal(first, np.arange(len(cells))):
            return cells
        return replace(cells.take(first), n=total(index, cells.n))


def days_until(day: float | Floats, entry: Floats) -> Floats:
    """The most follow-up that a look on `day` can see of those with this `entry`."""
    return day - entry + 1


def _taken(values: NDArray[Any], rows: Ints) -> NDArray[Any]:
    """Some rows of `values`. Codes that lie column by column stay so, since that is how they are read."""
    by_column = values.dtype.kind == "i" and values.strides[0] < values.strides[-1]
    return values.T.take(rows, axis=1).T if by_column else values.take(rows, axis=0)


def check_width(terms: int) -> None:
    """Refuse a model with too many terms."""
    if terms > limits.MAX_TERMS:
        raise DataError(
            f"The model would have {terms} terms, and the limit is {limits.MAX_TERMS}. "
            "Merge levels of the confounders, or name fewer of them."
        )


def standardised(values: Floats, n: Ints) -> Floats:
    """`values` in standard deviations from their mean, for rows of `n` people; zeros if all are the same."""
    if not len(values) or values.min() == values.max():
        return np.zeros(len(values))
    apart = values - n @ values / n.sum()
    scaled: Floats = apart / math.sqrt(n @ apart**2 / n.sum())
    return scaled


def distinct(columns: Sequence[NDArray[Any]]) -> tuple[Ints, Ints]:
    """Sort by `columns`, the first foremost. Gives a row for each distinct value, and each row's rank."""
    order, new = _sorted(columns)
    index = np.empty(len(order), dtype=np.int64)
    index[order] = np.cumsum(new) - 1
    return order[new], index


def _sorted(columns: Sequence[NDArray[Any]]) -> tuple[Ints, Flags]:
    """The stable order of the rows, and whether each row in that order differs from the one before it.

    The first columns are sorted as one integer, which is many times faster. The others only part the rows that tie.
    """
    rows = len(columns[0])
    key, bits, used = _packed(columns) if rows >= _PACK_FROM else (None, 0, 0)
    if key is None or used < min(2, len(columns)):
        order = np.lexsort(tuple(columns[::-1]))
        return order, starts([column[order] for column in columns])
    if bits + (low := rows.bit_length()) <= _KEY_BITS:
        key = np.sort(key << low | np.arange(rows))
        order, new = key & ((1 << low) - 1), starts([key >> low])
    else:
        order = np.argsort(key, kind="stable")
        new = starts([key[order]])
    if used < len(columns):
        tied = np.flatnonzero(~(new & np.append(new[1:], True)))
        among = order[tied]
        within, new[tied] = _sorted([np.cumsum(new[tied]), *(column[among] for column in columns[used:])])
        order[tied] = among[within]
    return order, new


def _packed(columns: Sequence[NDArray[Any]]) -> tuple[Ints, int, int]:
    """As many of the first columns as are whole numbers and fit, as one integer a row; its bits; and how many."""
    key, bits = np.zeros(len(columns[0]), dtype=np.int64), 0
    for used, column in enumerate(columns):
        low, high = float(column.min()), float(column.max())
        if not -(2**52) < low <= high < 2**52:
            return key, bits, used
        width = int(high - low).bit_length()
        whole = column if np.can_cast(column.dtype, np.int64) else column.astype(np.int64)
        if bits + width > _KEY_BITS or (whole is not column and (whole != column).any()):
            return key, bits, used
        key <<= width
        key += whole.astype(np.int64) - int(low) if low else whole
        bits += width
    return key, bits, len(columns)


def starts(columns: Sequence[NDArray[Any]]) -> Flags:
    """Whether each row differs from the one before it in any of `columns`."""
    new = np.zeros(len(columns[0]), dtype=bool)
    new[:1] = True
    for column in columns:
        new[1:] |= column[1:] != column[:-1]
    return new


def total(index: Ints, counts: NDArray[Any], length: int = 0) -> Ints:
    """The sum of `counts` for each value of `index`."""
    return np.bincount(index, counts, length).astype(np.int64)
