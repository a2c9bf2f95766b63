"""The null distribution and the statistic of each kind of count.

`extent` is how much data the null distribution rests on: expected events, events in all, or person-time. An
earlier look keeps the extent that it tested, so whatever reached earlier periods late is new to the present
look.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seqval.arrays import Floats, Ints
from seqval.boundaries import counts
from seqval.boundaries.counts import Null, Pmf, Statistic
from seqval.boundaries.historical import History, carry_forward
from seqval.errors import DataError
from seqval.estimators import likelihood, lower_likelihood
from seqval.results import LookResult
from seqval.sequential.decision import RuleDetails
from seqval.sequential.schedule import Position

MAX_EVENTS = 1_000_000  # observed or expected; a convolution then takes about a second
MAX_CONDITIONAL_EVENTS = 4_000  # its transitions are a square matrix


#: What a look's data add to those of the last test. "count only" is a correction of the count that is tested.
Change = Literal["no data", "none", "count only", "new data"]


class LowerState(NamedTuple):
    """A look's lower side: its greatest signalling count, its boundary and its cumulative alpha."""

    critical: int | None
    boundary: float | None
    alpha_spent: float


class CountState(NamedTuple):
    """What later looks need of a look. `critical` is its least signalling count; `alpha_spent` is cumulative.

    These are the upper side's. A two-sided test has the other `below`.
    """

    observed: int
    extent: float
    critical: int | None
    boundary: float | None
    alpha_spent: float
    below: LowerState | None = None

    @classmethod
    def of(cls, look: LookResult, observed: int, extent: float, critical: int | None) -> CountState:
        """The state of `look`, whose method has kept the other three."""
        if look.lower_alpha_spent is None:
            return cls(observed, extent, critical, look.boundary, look.alpha_spent)
        below = LowerState(RuleDetails.of(look).lower_count, look.lower_boundary, look.lower_alpha_spent)
        return cls(
            observed, extent, critical, look.boundary, max(look.alpha_spent - below.alpha_spent, 0.0), below
        )

    @classmethod
    def of_arms(cls, look: LookResult, critical: int | None) -> CountState:
        """The state of a look that tested its exposed events among all its events."""
        exposed = look.events_exposed or 0
        return cls.of(look, exposed, exposed + (look.events_comparator or 0), critical)


def null_after(increments: Sequence[Pmf], earlier: Sequence[CountState]) -> Null:
    """The distribution of the total of `increments`, in studies that the `earlier` looks stopped on neither side."""
    return counts.null_at(increments, earlier, [look.below for look in earlier if look.below])


class LaterLook(NamedTuple):
    """A projected look: its share of the maximum size, its increment, and its statistic by cumulative count."""

    information: float
    increment: Pmf
    statistic: Statistic


class CountModel(ABC):
    """The data of one look, as the exact test of a count sees them."""

    observed: int
    #: Why there is no test, with no extent at all and with none since the last test.
    nothing: ClassVar[str] = "there are no events yet"
    nothing_new: ClassVar[str] = "there are no new events since the last test"
    #: The largest count to be tested, if the null distribution sets no end to it.
    largest: ClassVar[int | None] = None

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
        """The test statistic, had the cumulative count been `count`. It must not fall as the count rises."""

    def deficit(self, count: ArrayLike) -> Floats:
        """The statistic of a lower side, which rises as the count falls. A two-sided test takes it from `statistic`."""
        return np.zeros(np.shape(count))

    @abstractmethod
    def null(self, earlier: Sequence[CountState]) -> Null:
        """The distribution to test now, given that the `earlier` looks did not signal."""

    def change(self, last_test: CountState | None) -> Change:
        """What is new since the last look that made a test."""
        if not self.extent:
            return "no data"
        if last_test is None or not math.isclose(self.extent, last_test.extent, rel_tol=1e-12):
            return "new data"
        return "none" if self.observed == last_test.observed else "count only"

    def projected(self, position: Position) -> Iterator[LaterLook]:
        """The later looks, made of data like those so far. Only a unifying boundary needs them."""
        sizes, end = position.later_sizes, position.schedule.max_size
        looks = self.grown_to(self.extent * sizes / (position.size or 1.0))
        for size, (increment, statistic) in zip(sizes.tolist(), looks, strict=True):
            yield LaterLook(size / (end or size), increment, statistic)

    def grown_to(self, extents: Floats) -> Iterator[tuple[Pmf, Statistic]]:
        """The increment and the statistic of later looks that reach `extents`."""
        raise NotImplementedError(f"{type(self).__name__} takes no unifying boundary.")

    def extents(self, earlier: Sequence[CountState]) -> Floats:
        """The extent of each earlier look, as far as these data still hold it, and then this look's."""
        tested = np.array([*(look.extent for look in earlier), self.extent], dtype=float)
        return np.minimum.accumulate(tested[::-1])[::-1]


@dataclass(frozen=True)
class Poisson(CountModel):
    """`observed` events, where the null expects `mean`."""

    observed: int
    mean: float
    largest = 10 * MAX_EVENTS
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

    def deficit(self, count: ArrayLike) -> Floats:
        return lower_likelihood.poisson_lower_llr(count, self.expected)

    def null(self, earlier: Sequence[CountState]) -> Null:
        within_limit(self.expected, MAX_EVENTS, "expected events")
        means = np.diff(self.extents(earlier), prepend=0)
        return null_after([counts.poisson_pmf(mean) for mean in means], earlier)

    def grown_to(self, extents: Floats) -> Iterator[tuple[Pmf, Statistic]]:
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

    def deficit(self, count: ArrayLike) -> Floats:
        events, ratios = self.strata
        certain = events[ratios == 0].sum()  # cases that have no comparators
        return lower_likelihood.stratified_binomial_lower_llr(
            np.maximum(np.subtract(count, certain), 0), events[ratios > 0], ratios[ratios > 0]
        )

    def null(self, earlier: Sequence[CountState]) -> Null:
        within_limit(self.extent, MAX_EVENTS, "events")
        increments = []
        for events, ratios in self.added_by(earlier):
            rows = zip(events.tolist(), ratios.tolist(), strict=True)
            increments.append(counts.sum_pmf(counts.binomial_pmf(int(n), 1 / (1 + z)) for n, z in rows))
        return null_after(increments, earlier)

    def added_by(self, earlier: Sequence[CountState]) -> list[tuple[Floats, Floats]]:
        """The events that each earlier look added, and then this one, with their ratios."""
        extents, ends, added = self.extents(earlier), np.cumsum(self.events), []
        for first, last in zip([0, *extents[:-1]], extents, strict=True):
            new = np.minimum(ends, last) - np.maximum(ends - self.events, first)
            added.append((new[new > 0], self.ratios[new > 0]))
        return added

    def grown_to(self, extents: Floats) -> Iterator[tuple[Pmf, Statistic]]:
        _, ratios = self.strata
        ratio = float(ratios[0]) if len(ratios) == 1 else self.extent / self.expected - 1
        within_limit(extents.max(initial=0), MAX_EVENTS, "events at the planned end")
        totals = rounded(extents)
        for step, total in zip(np.diff(totals, prepend=self.extent), totals, strict=True):
            statistic = partial(likelihood.binomial_llr, events=total, ratio=ratio)
            yield counts.binomial_pmf(int(step), 1 / (1 + ratio)), statistic


@dataclass(frozen=True)
class ConditionalPoisson(CountModel):
    """`observed` events in `time`, against a `history` of `historical_time`. `flat` is the critical value, if any."""

    observed: int
    time: float
    history: History
    historical_time: float
    flat: float | None
    min_events: int
    largest = MAX_CONDITIONAL_EVENTS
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

    def null(self, earlier: Sequence[CountState]) -> Null:
        """The rate is uncertain, so increments are not independent; but given a count its events are uniform."""
        within_limit(self.observed, MAX_CONDITIONAL_EVENTS, "events")
        most = max(self.observed, self.min_events, self._reach(), *(look.critical or 0 for look in earlier))
        most += max(50, most // 4)  # The last entry of the distribution stands for this count and all above.
        null, no_signal, before = Null.start(), np.ones(most), 0.0
        for time, look in zip(self.extents(earlier) / self.historical_time, [*earlier, None], strict=True):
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

    def _reach(self) -> int:
        """The count that reaches the flat value; without one, a count that the null all but never passes."""
        if self.flat is not None:
            return counts.count_reaching(self.statistic, self.flat, MAX_CONDITIONAL_EVENTS) or 0
        size, time = 32, self.time / self.historical_time
        while (
            size < MAX_CONDITIONAL_EVENTS and time and self.history.distribution(time, size).sum() < 1 - 1e-10
        ):
            size += size // 2
        return min(size, MAX_CONDITIONAL_EVENTS)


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
