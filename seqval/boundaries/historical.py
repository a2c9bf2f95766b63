"""A Poisson process whose rate is known only from a historical count (Li and Kulldorff, 2010).

Time is surveillance person-time over historical person-time. Given the count at some time, the events are
uniform before it whatever the rate. So the chance of an earlier signal, given the count, follows by binomial
thinning, and the rate's uncertainty enters only through the count's own distribution.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammaln

from seqval.arrays import Floats, Ints
from seqval.boundaries.counts import Null
from seqval.boundaries.search import first_passing
from seqval.boundaries.walk import reach

Inference = Literal["conservative", "exact", "liberal"]

#: The least alpha that a look spends. The error is found as 1 less a sum, so a smaller one is lost in rounding.
LEAST_SPENT = 1e-12


@dataclass(frozen=True)
class History:
    """A historical count c, and what is assumed of the count V that its period was expected to hold.

    "liberal": the period ended at its last event, so V is Gamma(c). "conservative": it ended just before the
    next, so V is Gamma(c + 1). "exact": it ended a uniform share of the way between the two.
    """

    events: int
    inference: Inference

    def distribution(self, time: float, size: int) -> Floats:
        """The probabilities of 0 to `size` - 1 events by `time`, at a relative risk of 1."""
        counts, odds = np.arange(size), time / (1 + time)
        shape = self.events + (self.inference == "conservative")
        ratios = np.log(odds * (shape + counts[:-1]) / counts[1:])
        mass = np.exp(np.append(0.0, np.cumsum(ratios)) - shape * np.log1p(time))
        if self.inference != "exact":
            return mass
        # The share of the gap adds j events with probability sum(odds^i / i for i > j) / time.
        added = np.log1p(time) - np.append(0.0, np.cumsum(odds ** counts[1:] / counts[1:]))
        return np.convolve(mass, np.maximum(added, 0) / time)[:size]

    def signalled(self, time: float, no_signal: Floats) -> float:
        """The probability of a signal by `time`, from the chances of none given each count then."""
        return max(1 - float(self.distribution(time, len(no_signal)) @ no_signal), 0.0)


@dataclass(frozen=True, eq=False)
class Tested:
    """What the tests so far leave for the next: `Tested(history)` before the first, then `after` each.

    A test signals if the count has reached its critical count by its time. A look at a set time chooses the count,
    from `null`. A look at a set count chooses the time, its `deadline`.

    >>> first = Tested(History(10, "liberal"))
    >>> time = first.deadline(10, 0.01)
    >>> round(time, 6), round(first.after(time, 10).deadline(20, 0.02), 6)
    (0.340398, 0.889263)
    """

    history: History
    time: float = 0.0
    no_signal: Floats = field(default_factory=lambda: np.ones(1), repr=False)

    def after(self, time: float, critical: int) -> "Tested":
        """Once the count has not reached `critical` by `time`, which is no earlier than the last test's."""
        return Tested(self.history, time, carry_forward(self.no_signal, self.time / time, critical))

    def signalled(self, relative_risk: float = 1.0) -> float:
        """The probability of a signal so far."""
        return self.history.signalled(relative_risk * self.time, self.no_signal) if self.time else 0.0

    def null(self, time: float, most: int) -> Null:
        """The distribution that a look at `time` tests. Its last entry stands for `most` events and more."""
        mass, spent = (
            self.history.distribution(time, most) * self.after(time, most).no_signal,
            self.signalled(),
        )
        return Null(np.append(mass, max(1 - spent - mass.sum(), 0.0)), 0, most, spent)

    def deadline(self, count: int, target: float) -> float | None:
        """The latest time at which event number `count` may signal, with cumulative alpha up to `target`.

        `count` is above the earlier critical counts. It is None if there is nothing to spend.
        """
        if target - self.signalled() < LEAST_SPENT:
            return None
        earliest = self.time or 1e-30

        def excess(time: float) -> float:
            return self.after(max(time, earliest), count).signalled() - target

        late = max(count / self.history.events, 1.1 * self.time)
        while excess(late) <= 0:
            late *= 2
        found = first_passing(lambda x: excess(math.exp(-x)), -math.log(late), -math.log(earliest), 1e-13)
        return max(math.exp(-found), earliest)


def no_signal_given_count(times: Floats, critical: Ints) -> Iterator[Floats]:
    """At each time, the chance of no signal so far given each count below the critical one."""
    before, no_signal = 0.0, np.ones(1)
    for time, count in zip(times.tolist(), critical.tolist(), strict=True):
        no_signal = carry_forward(no_signal, before / time, count)
        before = time
        yield no_signal


def carry_forward(no_signal: Floats, share: float, size: int) -> Floats:
    """Carry `no_signal` on to counts below `size`, when each event fell in the earlier period with chance `share`."""
    if share == 0:
        return np.ones(size)
    padded = np.append(no_signal, np.zeros(max(size - len(no_signal), 0)))[:size]
    if share >= 1:
        return padded
    mean = size * (1 - share)
    most = min(int(mean + reach(mean * share)), size - 1)  # events in the new period
    counts, new = np.arange(size), np.arange(most, -1, -1)
    log_factorial = gammaln(counts + 1)
    with np.errstate(divide="ignore"):
        earlier = np.log(padded) + counts * np.log(share) - log_factorial
    terms = sliding_window_view(np.append(np.full(most, -np.inf), earlier), most + 1) + log_factorial[:, None]
    terms += new * np.log1p(-share) - log_factorial[new]
    return np.exp(terms, out=terms).sum(axis=1)
