"""A Poisson process whose rate is known only from a historical count (Li and Kulldorff, 2010).

Time is surveillance person-time over historical person-time. Given the count at some time, the events are
uniform before it whatever the rate. So the chance of an earlier signal, given the count, follows by binomial
thinning, and the rate's uncertainty enters only through the count's own distribution.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammaln

from seqval.arrays import Floats, Ints
from seqval.boundaries.walk import reach

Inference = Literal["conservative", "exact", "liberal"]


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
