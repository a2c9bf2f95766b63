"""The null distribution and the statistic of each kind of count.

`extent` is how much data the null distribution rests on: expected events, events in all, or person-time. An
earlier look keeps the extent that it tested, so whatever reached earlier periods late is new to the present
look.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from seqval.arrays import Floats, Ints
from seqval.boundaries import counts
from seqval.boundaries.counts import Null, Pmf, Spent, Statistic
from seqval.boundaries.historical import History, carry_forward
from seqval.errors import DataError
from seqval.estimators import likelihood

MAX_EVENTS = 1_000_000  # observed or expected; a convolution then takes about a second
MAX_CONDITIONAL_EVENTS = 4_000  # its transitions are a square matrix


class CountModel(ABC):
    """The data of one look, as the decision sees them."""

    observed: int
    #: Why there is no test, with no extent at all and with none since the last test.
    nothing: ClassVar[str] = "there are no events yet"
    nothing_new: ClassVar[str] = "there are no new events since the last test"

    @property
    @abstractmethod
    def extent(self) -> float:
        """How much data the null distribution rests on."""

    @property
    @abstractmethod
    def expected(self) -> float:
        """The count that the null expects."""

    @abstractmethod
    def statistic(self, count: ArrayLike) -> Floats:
        """The log likelihood ratio, had the cumulative count been `count`."""

    @abstractmethod
    def null(self, extents: Floats, earlier: Sequence[Spent]) -> Null:
        """The distribution to test now. `extents` are the earlier looks' and, last, this one's."""

    def projected(self, extents: Floats) -> Iterator[tuple[Pmf, Statistic]]:
        """The increment and the statistic of later looks that reach `extents`."""
        raise NotImplementedError(f"{type(self).__name__} takes no unifying boundary.")


@dataclass(frozen=True)
class Poisson(CountModel):
    """`observed` events, where the null expects `mean`."""

    observed: int
    mean: float
    nothing = "no events are expected yet"
    nothing_new = "there are no new data since the last test"

    @property
    def extent(self) -> float:
        return self.mean

    @property
    def expected(self) -> float:
        return self.mean

    def statistic(self, count: ArrayLike) -> Floats:
        return likelihood.poisson_llr(count, self.expected)

    def null(self, extents: Floats, earlier: Sequence[Spent]) -> Null:
        within_limit(self.expected, MAX_EVENTS, "expected events")
        return counts.null_at([counts.poisson_pmf(mean) for mean in np.diff(extents, prepend=0)], earlier)

    def projected(self, extents: Floats) -> Iterator[tuple[Pmf, Statistic]]:
        within_limit(extents.max(initial=0), MAX_EVENTS, "expected events at the planned end")
        for step, mean in zip(np.diff(extents, prepend=self.expected), extents, strict=True):
            yield counts.poisson_pmf(max(float(step), 0.0)), partial(likelihood.poisson_llr, expected=mean)


@dataclass(frozen=True)
class Binomial(CountModel):
    """`observed` cases. Rows, in order of time, have `events` in all and the null odds 1 : `ratios` of a case."""

    observed: int
    events: Ints
    ratios: Floats

    @property
    def extent(self) -> float:
        return float(self.events.sum())

    @cached_property
    def strata(self) -> tuple[Ints, Floats]:
        """The events at each distinct ratio, and those ratios."""
        ratios, index = np.unique(self.ratios, return_inverse=True)
        return np.bincount(index, self.events, len(ratios)).astype(np.int64), ratios

    @property
    def expected(self) -> float:
        return float(self.events @ (1 / (1 + self.ratios)))

    def statistic(self, count: ArrayLike) -> Floats:
        return likelihood.stratified_binomial_llr(count, *self.strata)

    def null(self, extents: Floats, earlier: Sequence[Spent]) -> Null:
        within_limit(self.extent, MAX_EVENTS, "events")
        ends = np.cumsum(self.events)
        increments = []
        for first, last in zip([0, *extents[:-1]], extents, strict=True):
            new = np.minimum(ends, last) - np.maximum(ends - self.events, first)
            rows = zip(new[new > 0].tolist(), self.ratios[new > 0].tolist(), strict=True)
            increments.append(counts.sum_pmf(counts.binomial_pmf(int(n), 1 / (1 + z)) for n, z in rows))
        return counts.null_at(increments, earlier)

    def projected(self, extents: Floats) -> Iterator[tuple[Pmf, Statistic]]:
        _, ratios = self.strata
        ratio = float(ratios[0]) if len(ratios) == 1 else self.extent / self.expected - 1
        within_limit(extents.max(initial=0), MAX_EVENTS, "events at the planned end")
        totals = rounded(extents)
        for step, total in zip(np.diff(totals, prepend=self.extent), totals, strict=True):
            statistic = partial(likelihood.binomial_llr, events=total, ratio=ratio)
            yield counts.binomial_pmf(int(step), 1 / (1 + ratio)), statistic


@dataclass(frozen=True)
class ConditionalPoisson(CountModel):
    """`observed` events in `time`, against a `history` of `historical_time`. `flat` is the critical value."""

    observed: int
    time: float
    history: History
    historical_time: float
    flat: float
    min_events: int
    nothing = "there is no person-time yet"
    nothing_new = "there is no new person-time since the last test"

    @property
    def extent(self) -> float:
        return self.time

    @property
    def expected(self) -> float:
        return self.history.events * self.time / self.historical_time

    def statistic(self, count: ArrayLike) -> Floats:
        return likelihood.conditional_poisson_llr(
            count, self.history.events, self.time / self.historical_time
        )

    def null(self, extents: Floats, earlier: Sequence[Spent]) -> Null:
        """The rate is uncertain, so increments are not independent; but given a count its events are uniform."""
        within_limit(self.observed, MAX_CONDITIONAL_EVENTS, "events")
        reaching = counts.count_reaching(self.statistic, self.flat, MAX_CONDITIONAL_EVENTS)
        most = max(self.observed, self.min_events, reaching or 0, *(look.critical or 0 for look in earlier))
        most += max(50, most // 4)  # The last entry of the distribution stands for this count and all above.
        null, no_signal, before = Null.start(), np.ones(most), 0.0
        for time, look in zip(extents / self.historical_time, [*earlier, None], strict=True):
            if time == 0:
                null = Null(null.mass, 0, 0, look.alpha_spent if look else null.spent)
                continue
            unconditional = self.history.distribution(time, most)
            mass = unconditional * carry_forward(no_signal, before / time, most)
            null = Null(np.append(mass, max(null.mass.sum() - mass.sum(), 0.0)), 0, most, null.spent)
            if look is not None:
                null, before = null.stop(look.critical, look.alpha_spent), time
                kept = null.mass[:most]
                whole = unconditional[: len(kept)]
                no_signal = np.divide(kept, whole, out=np.ones(len(kept)), where=whole > 0)
        return null


def rounded(values: Floats) -> Floats:
    """To whole numbers, with halves rounded up whatever their last bit."""
    return np.floor(values + 0.5 + 1e-9)


def within_limit(size: float, limit: int, what: str) -> None:
    """Refuse a count that the recursion cannot take."""
    if size > limit:
        raise DataError(
            f"The data come to {size:,.0f} {what}, and the limit of this method is {limit:,}. Check that the "
            "plan's columns hold each period's new counts, and the unit of looks.max_n."
        )
