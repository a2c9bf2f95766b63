"""Designs that test a Poisson or binomial count at fixed looks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqval.arrays import Floats, Ints
from seqval.boundaries import walk
from seqval.boundaries.counts import Null
from seqval.boundaries.search import ANY_EXCESS, CountLooks, largest_too_low
from seqval.boundaries.shapes import unifying
from seqval.boundaries.walk import Span
from seqval.design.boundary import Boundary
from seqval.design.results import Design, PlannedLook, never_signals, remarks, settled

#: The distributions of a count's steps, from their sizes and a relative risk.
Steps = Callable[[Floats, float], Iterable[Span]]
#: A log likelihood ratio, from counts and the numbers of their looks.
Statistic = Callable[[Ints, Ints], Floats]


@dataclass(frozen=True)
class CountRule:
    """Signal at the first look whose count is at least the critical one, or at most the `lower` one (-1: never)."""

    sizes: Floats
    critical: Ints
    lower: Ints
    steps: Steps

    def by_side(self, relative_risk: float) -> tuple[Floats, Floats]:
        """The probabilities of a first signal at each look: on the upper side, and on the lower."""
        steps = self.steps(np.diff(self.sizes, prepend=0), relative_risk)
        return walk.stopping_by_side(steps, self.critical, self.lower)

    def by_look(self, relative_risk: float) -> Floats:
        """The probability of a first signal at each look."""
        return np.add(*self.by_side(relative_risk))

    def probability(self, relative_risk: float, by: float) -> float:
        """The probability of a signal no later than the size `by`."""
        reached = self.sizes <= by * (1 + 1e-12)
        if self.lower.max() >= 0:
            return min(float(self.by_look(relative_risk)[reached].sum()), 1.0)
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

    `llr` measures an excess and `lower_llr` a deficit. `above(L)` is the critical value to report when the attainable
    statistic L is the last one too low.
    """

    sizes: NDArray[Any]  # whole numbers of events, or expected counts
    llr: Statistic
    lower_llr: Statistic
    steps: Steps
    most: Ints
    likely: Ints
    min_events: int
    above: Callable[[float], float]

    def design(self, boundary: Boundary, *, listed: bool = True, **described: Any) -> Design:
        """The design under this `boundary`. Its looks are reported if `listed`."""
        slack, value = False, boundary.value
        stated: list[Floats] = []  # each side's boundaries, where they do not just follow from its counts
        if boundary.kind == "shape":
            shape = unifying(self.sizes / self.sizes[-1], boundary.omega, "squared")
            if value is None:
                value, slack = self._solve(boundary, shape)
            rule, stated = self._reaching(boundary, value, shape, shape, self.most), [value * shape] * 2
        elif boundary.kind == "thresholds" and boundary.scale == "llr":
            stated = self._given(boundary, np.inf, np.inf)
            rule = self._reaching(boundary, 1.0, stated[0], stated[1], self.most)
        elif boundary.kind == "thresholds":
            critical, lower = self._given(boundary, self.most + 1, -1)
            rule = self._rule(np.maximum(critical, self.min_events), np.minimum(lower, self.most))
        else:
            rule = self._by_probability(boundary)
        upper, lower = self._boundaries(rule, stated)
        attained = settled(rule.probability(1.0, self.sizes[-1]), boundary.alpha)
        return Design(
            size=self.sizes[-1].item(),
            alpha=boundary.alpha,
            critical_value=float((upper if boundary.upper else lower)[-1]) if value is None else value,
            attained_alpha=attained,
            looks=self._planned(boundary, rule, upper, lower) if listed or boundary.by_look else (),
            warnings=self._warnings(boundary, rule, attained, slack),
            _rule=rule,
            **described,
        )

    def _rule(self, critical: NDArray[Any], lower: NDArray[Any]) -> CountRule:
        return CountRule(self.sizes, critical.astype(np.int64), lower.astype(np.int64), self.steps)

    def _given(self, boundary: Boundary, *blanks: Any) -> list[Floats]:
        """Each side's thresholds, with its blank where it makes no test."""
        looks = len(self.sizes)
        sides = [
            side.given(looks) if side else np.full(looks, np.nan) for side in (boundary.upper, boundary.lower)
        ]
        return [np.where(np.isnan(side), blank, side) for side, blank in zip(sides, blanks, strict=True)]

    def _excess(self, shape: Floats, most: Ints) -> CountLooks:
        return CountLooks(lambda counts, at: self.llr(counts, at) / shape[at], most, self.min_events)

    def _deficit(self, shape: Floats) -> CountLooks:
        """The lower side, as looks at how far the count falls short of `likely`."""
        return CountLooks(
            lambda short, at: self.lower_llr(self.likely[at] - short, at) / shape[at], self.likely, 0
        )

    def _reaching(
        self, boundary: Boundary, value: float, upper: Floats, lower: Floats, most: Ints
    ) -> CountRule:
        """Signal where a side's statistic reaches `value` times its shape."""
        return self._rule(
            self._excess(upper, most).critical_counts(value) if boundary.upper else self.most + 1,
            self.likely - self._deficit(lower).critical_counts(value)
            if boundary.lower
            else np.full(len(most), -1),
        )

    def _solve(self, boundary: Boundary, shape: Floats) -> tuple[float, bool]:
        """The critical value, and whether every lower one would hold alpha too."""
        most = np.minimum(np.maximum(self.likely, self.min_events), self.most)
        sides = [self._excess(shape, most)] * bool(boundary.upper) + [self._deficit(shape)] * bool(
            boundary.lower
        )
        too_low = largest_too_low(
            sides,
            lambda value: self._reaching(boundary, value, shape, shape, most).probability(1.0, np.inf),
            boundary.alpha,
        )
        if too_low is None:
            return max(min(side.least() for side in sides) - ANY_EXCESS, ANY_EXCESS), True
        return self.above(too_low), False

    def _by_probability(self, boundary: Boundary) -> CountRule:
        """The counts that the look-by-look methods find, if the looks come as planned."""
        null, critical, lower = Null.start(), self.most + 1, np.full(len(self.sizes), -1)
        spends, threshold = boundary.kind == "spending", boundary.p_threshold
        targets = [
            side.allowed(self.sizes / self.sizes[-1], boundary.alpha)
            if side and spends
            else np.zeros(len(lower))
            for side in (boundary.upper, boundary.lower)
        ]
        for look, (low, mass) in enumerate(self.steps(np.diff(self.sizes, prepend=0), 1.0)):
            null = null.add(np.pad(mass, (low, 0)))
            if spends:
                high, small = (float(side[look]) for side in targets)
                count = null.affordable(high, self.min_events) if high else None
                floor = null.affordable_below(small) if small else None
                null = null.stop(count) if floor is None else null.stop(count).stop_below(floor)
            else:
                count = null.significant(threshold, mid_p=boundary.mid_p) if boundary.upper else None
                floor = null.significant_below(threshold, mid_p=boundary.mid_p) if boundary.lower else None
            if count is not None:
                critical[look] = max(count, self.min_events)
            if floor is not None:
                lower[look] = floor
        return self._rule(critical, lower)

    def _boundaries(self, rule: CountRule, stated: list[Floats]) -> tuple[Floats, Floats]:
        """Each side's boundaries as log likelihood ratios; infinite where nothing can signal."""
        looks = np.arange(len(self.sizes))
        upper, lower = stated or (
            self.llr(np.minimum(rule.critical, self.most), looks),
            self.lower_llr(np.maximum(rule.lower, 0), looks),
        )
        return np.where(rule.critical <= self.most, upper, np.inf), np.where(rule.lower >= 0, lower, np.inf)

    def _planned(
        self, boundary: Boundary, rule: CountRule, upper: Floats, lower: Floats
    ) -> tuple[PlannedLook, ...]:
        above, below = np.cumsum(rule.by_side(1.0), axis=1)
        high, low = rule.critical <= self.most, rule.lower >= 0
        return tuple(
            PlannedLook(
                float(self.sizes[k]),
                float(upper[k]) if high[k] else None,
                int(rule.critical[k]) if high[k] else None,
                float(above[k] + below[k]),
                lower_boundary=float(lower[k]) if low[k] else None,
                lower_count=int(rule.lower[k]) if low[k] else None,
                lower_alpha_spent=float(below[k]) if boundary.lower else None,
            )
            for k in range(len(self.sizes))
        )

    def _warnings(self, boundary: Boundary, rule: CountRule, attained: float, slack: bool) -> tuple[str, ...]:
        high, low = (rule.critical <= self.most).any(), (rule.lower >= 0).any()
        if not (high or low):
            return (self._why_never(boundary),)
        found = remarks(boundary.alpha, attained, slack=slack, kind=boundary.kind)
        if boundary.upper and boundary.lower and not (high and low):
            idle = "lower" if high else "upper"
            return (*found, f"No result can reach the {idle} boundary, so the test is in effect one-sided.")
        return found

    def _why_never(self, boundary: Boundary) -> str:
        if self.min_events > self.most[-1]:
            return never_signals(
                f"it asks for {self.min_events:,} cases, but ends at {self.most[-1]:,} events."
            )
        if boundary.kind in ("thresholds", "p_threshold"):
            return never_signals("even the most extreme result falls short of the threshold at every look.")
        return never_signals(
            "even the most extreme result is not rare enough under the null to reach its boundary. "
            "Plan for more events or more control time, or raise alpha."
        )
