"""The exposed events of a matched cohort: their exact null distribution, and the two statistics.

Given the people and the events of a group, the null makes its exposed events hypergeometric; in a set with
one exposed person that is the 2011 report's permutation. Both statistics rise with the exposed events once
the totals are given, so this one distribution is exact for both. The binomial distribution that the first
statistic is derived from would be exact only if no two people of a group could both have an event.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from seqval.arrays import Floats, Ints
from seqval.boundaries import counts
from seqval.boundaries.counts import Null, Pmf, Statistic
from seqval.data.cells import distinct, total
from seqval.estimators import likelihood, lower_likelihood
from seqval.estimators.likelihood import Estimate, log_choose
from seqval.methods.gs_lrt.matching import Matched
from seqval.sequential.count_models import (
    MAX_EVENTS,
    CountModel,
    CountState,
    null_after,
    rounded,
    within_limit,
)


@dataclass(frozen=True)
class MatchedModel(CountModel):
    """`groups`, tested with the two-sample statistic or with the one that is conditional on the events."""

    observed: int
    groups: Matched
    two_sample: bool
    nothing = "the matched people have no events yet"
    nothing_new = "the matched people have no new events since the last test"

    @cached_property
    def kinds(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The exposed, comparators, events and copies of each kind of group with events, in order of entry."""
        events = self.groups.events_exposed + self.groups.events_comparator
        groups, events = self.groups.take(events > 0), events[events > 0]
        first, kind = distinct([groups.entry_look, groups.exposed, groups.comparators, events])
        return groups.exposed[first], groups.comparators[first], events[first], total(kind, groups.copies)

    @cached_property
    def arms(self) -> tuple[int, int]:
        """The matched people who are exposed, and who are not."""
        return int(self.groups.copies @ self.groups.exposed), int(
            self.groups.copies @ self.groups.comparators
        )

    @cached_property
    def extent(self) -> float:
        _, _, events, copies = self.kinds
        return float(events @ copies)

    @property
    def expected(self) -> float:
        exposed, comparators, events, copies = self.kinds
        return float(events * copies @ (exposed / (exposed + comparators)))

    def statistic(self, count: ArrayLike) -> Floats:
        if self.two_sample:
            return _two_sample(count, self.extent, *self.arms)
        return likelihood.stratified_binomial_llr(count, *self._strata)

    def deficit(self, count: ArrayLike) -> Floats:
        if self.two_sample:
            return _two_sample(self.extent - np.asarray(count), self.extent, self.arms[1], self.arms[0])
        return lower_likelihood.stratified_binomial_lower_llr(count, *self._strata)

    @cached_property
    def _strata(self) -> tuple[Ints, Floats]:
        exposed, comparators, events, copies = self.kinds
        ratios, index = np.unique(comparators / exposed, return_inverse=True)
        return total(index, events * copies), ratios

    def null(self, earlier: Sequence[CountState]) -> Null:
        within_limit(self.extent, MAX_EVENTS, "matched events")
        return null_after(self.increments(earlier), earlier)

    def increments(self, earlier: Sequence[CountState], odds_ratio: float = 1.0) -> list[Pmf]:
        """The distribution of the exposed events that each earlier look added, and then this one."""
        exposed, comparators, events, copies = self.kinds
        before = np.cumsum(events * copies) - events * copies
        held = np.clip((self.extents(earlier).astype(np.int64)[:, None] - before) // events, 0, copies)
        return [
            counts.sum_pmf(
                _pmf(weights + np.log(odds_ratio) * np.arange(len(weights)))
                for k in np.flatnonzero(new)
                for weights in _log_weights(int(exposed[k]), int(comparators[k]), int(events[k]), int(new[k]))
            )
            for new in np.diff(held, axis=0, prepend=0)
        ]

    def grown_to(self, extents: Floats) -> Iterator[tuple[Pmf, Statistic]]:
        """Each later look is one group, with people and events in today's proportions."""
        within_limit(extents.max(initial=0), MAX_EVENTS, "matched events at the planned end")
        events = rounded(np.append(self.extent, extents))
        exposed, comparators = (rounded(arm * events / self.extent) for arm in self.arms)
        for k in range(1, len(events)):
            n1, n0, new = (int(values[k] - values[k - 1]) for values in (exposed, comparators, events))
            statistic = (
                partial(_two_sample, events=events[k], exposed=exposed[k], comparators=comparators[k])
                if self.two_sample
                else partial(likelihood.binomial_llr, events=events[k], ratio=self.extent / self.expected - 1)
            )
            yield _pmf(_log_weights(n1, n0, min(new, n1 + n0), 1)[0]), statistic

    def odds_ratio(self) -> Estimate:
        """The conditional maximum likelihood odds ratio, with exact limits."""
        kinds = zip(*(values.tolist() for values in self.kinds), strict=True)
        return likelihood.conditional_interval(
            self.observed, [w for kind in kinds for w in _log_weights(*kind)]
        )


def _two_sample(count: ArrayLike, events: float, exposed: float, comparators: float) -> Floats:
    return likelihood.two_sample_llr(count, exposed, events - np.asarray(count), comparators)


@lru_cache(maxsize=4096)
def _log_weights(exposed: int, comparators: int, events: int, copies: int) -> tuple[Floats, ...]:
    """Independent parts of the exposed events of `copies` groups, each as its null log probabilities."""
    cases = np.arange(min(exposed, events) + 1)
    one = log_choose(exposed, cases) + log_choose(comparators, events - cases)
    possible = np.flatnonzero(np.isfinite(one))
    if len(possible) != 2:
        return (one,) * copies
    # Groups with two outcomes each, as sets with one exposed person have, add up to a binomial count.
    higher = np.arange(copies + 1)
    weights = log_choose(copies, higher) + higher * (one[possible[1]] - one[possible[0]])
    return (np.append(np.full(copies * possible[0], -np.inf), weights),)


def _pmf(log_weights: Floats) -> Pmf:
    mass = np.exp(log_weights - log_weights.max())
    return mass / mass.sum()
