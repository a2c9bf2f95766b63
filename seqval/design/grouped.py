"""Designs that test a Poisson or binomial count at fixed looks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqval.arrays import Floats, Ints
from seqval.boundaries import walk
from seqval.boundaries.counts import Null
from seqval.boundaries.search import ANY_EXCESS, CountLooks
from seqval.boundaries.shapes import spent, unifying
from seqval.boundaries.walk import Span
from seqval.design.results import Design, PlannedLook, never_signals, remarks, settled

#: The distributions of a count's steps, from their sizes and a relative risk.
Steps = Callable[[Floats, float], Iterable[Span]]


@dataclass(frozen=True)
class CountRule:
    """Signal at the first look whose count is at least the critical one."""

    sizes: Floats
    critical: Ints
    steps: Steps

    def by_look(self, relative_risk: float) -> Floats:
        """The probability of a first signal at each look."""
        steps = self.steps(np.diff(self.sizes, prepend=0), relative_risk)
        return walk.stopping_probabilities(steps, self.critical)

    def probability(self, relative_risk: float, by: float) -> float:
        """The probability of a signal no later than the size `by`."""
        reached = self.sizes <= by * (1 + 1e-12)
        sizes, critical = self.sizes[reached], self.critical[reached]
        # The count never falls, so a look adds nothing to the total unless the next one asks for more.
        needed = np.diff(critical, append=np.iinfo(np.int64).max) > 0
        steps = self.steps(np.diff(sizes[needed], prepend=0), relative_risk)
        return walk.probability_of_stopping(steps, critical[needed])

    def time_saved(self, relative_risk: float) -> float:
        """The expected size from the signal to the last look."""
        return float(self.by_look(relative_risk) @ (self.sizes[-1] - self.sizes))


@dataclass(frozen=True, kw_only=True)
class GroupedCounts:
    """A count at each of `sizes`: at most `most`, and under the null all but surely at most `likely`.

    `above(L)` is the critical value to report when the attainable statistic L is the last one too low.
    """

    sizes: NDArray[Any]  # whole numbers of events, or expected counts
    llr: Callable[[Ints, Floats], Floats]
    steps: Steps
    most: Ints
    likely: Ints
    min_events: int
    above: Callable[[float], float]

    def design(
        self,
        alpha: float,
        omega: float,
        spending: str | None,
        rho: float | None,
        value: float | None,
        *,
        listed: bool = True,
        **described: Any,
    ) -> Design:
        """The design under a unifying shape or error spending. Its looks are reported if `listed`."""
        slack = False
        if spending is None:
            shape = unifying(self.sizes / self.sizes[-1], omega, "squared")
            if value is None:
                value, slack = self._solve(alpha, shape)
            critical, boundaries = self._looks(shape, self.most).critical_counts(value), value * shape
        else:
            critical = self._spend(spent(self.sizes / self.sizes[-1], alpha, spending, rho))
            reachable = np.minimum(critical, self.most)
            boundaries = np.where(critical <= self.most, self.llr(reachable, self.sizes), np.inf)
            value = float(boundaries[-1])
        rule, possible = CountRule(self.sizes, critical, self.steps), critical <= self.most
        attained = settled(rule.probability(1.0, self.sizes[-1]), alpha)
        looks: tuple[PlannedLook, ...] = ()
        if listed:
            rows = zip(self.sizes, boundaries, critical, possible, np.cumsum(rule.by_look(1.0)), strict=True)
            looks = tuple(
                PlannedLook(
                    float(size), float(bound) if can else None, int(count) if can else None, float(used)
                )
                for size, bound, count, can, used in rows
            )
        return Design(
            size=self.sizes[-1].item(),
            alpha=alpha,
            critical_value=value,
            attained_alpha=attained,
            looks=looks,
            warnings=remarks(alpha, attained, slack=slack) if possible.any() else (self._why_never(),),
            _rule=rule,
            **described,
        )

    def _looks(self, shape: Floats, most: Ints) -> CountLooks:
        return CountLooks(
            lambda counts, at: self.llr(counts, self.sizes[at]) / shape[at], most, self.min_events
        )

    def _solve(self, alpha: float, shape: Floats) -> tuple[float, bool]:
        """The critical value, and whether every lower one would hold alpha too."""
        looks = self._looks(shape, np.minimum(np.maximum(self.likely, self.min_events), self.most))
        too_low = looks.largest_too_low(
            lambda critical: CountRule(self.sizes, critical, self.steps).probability(1.0, np.inf), alpha
        )
        if too_low is None:
            return max(looks.least() - ANY_EXCESS, ANY_EXCESS), True
        return self.above(too_low), False

    def _spend(self, targets: Floats) -> Ints:
        """The critical counts that the look-by-look methods find, if the looks come as planned."""
        null, critical = Null.start(), self.most + 1
        for look, (low, mass) in enumerate(self.steps(np.diff(self.sizes, prepend=0), 1.0)):
            null = null.add(np.pad(mass, (low, 0)))
            count = null.affordable(float(targets[look]), self.min_events)
            null = null.stop(count)
            if count is not None:
                critical[look] = count
        return critical

    def _why_never(self) -> str:
        if self.min_events > self.most[-1]:
            return never_signals(
                f"it asks for {self.min_events:,} cases, but ends at {self.most[-1]:,} events."
            )
        return never_signals(
            "even the most extreme result is not rare enough under the null to reach its boundary. "
            "Plan for more events or more control time, or raise alpha."
        )
