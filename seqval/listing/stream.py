"""R's default random stream: `set.seed`, `runif`, `sample` and `rbinom`, draw for draw.

The generator is the Mersenne Twister (Matsumoto and Nishimura, 1998), here NumPy's, started from the state
that R derives from a seed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seqval.errors import ArgumentError
from seqval.listing import binomial
from seqval.listing.arguments import numbers, one_of, whole

SampleKind = Literal["rejection", "rounding"]

MAX_TRIALS = 10_000_000  # at 10^9 trials R's draws part from the published algorithm's in the far tails
_LARGEST = 2**31 - 1  # of R's integers
_LARGEST_SHUFFLE = 10_000_000  # above it R may sample without replacement by another method
_UNIT = 2.0**-32
_FOR_ZERO = 0.5 / (2**32 - 1)  # R's uniforms are never 0
_STATE_WORDS = 624
_SIDE_BY_SIDE = 24  # from this many samples on, one NumPy step for all beats a Python step for each


class RStream:
    """R's default stream of random numbers, draw for draw.

    Parameters
    ----------
    seed : int
        The argument of R's ``set.seed``.
    sample_kind : {"rejection", "rounding"}, default "rejection"
        R's ``sample.kind``. It was "rounding" before R 3.6.0.

    Notes
    -----
    The generator is NumPy's Mersenne Twister, started from the state that R derives from the seed.

    Examples
    --------
    This is ``set.seed(1); sample(5)`` in R before 3.6.0.

    >>> from seqval.listing import RStream
    >>> RStream(1, sample_kind="rounding").sample(5).tolist()
    [2, 5, 4, 3, 1]
    """

    def __init__(self, seed: int, *, sample_kind: SampleKind = "rejection") -> None:
        one_of("sample_kind", sample_kind, ("rejection", "rounding"))
        self._rounding = sample_kind == "rounding"
        self._words = _words(whole("seed", seed, -_LARGEST, _LARGEST))

    def runif(self, n: int, low: float = 0.0, high: float = 1.0) -> NDArray[np.float64]:
        """Draw uniform numbers, as R's ``runif`` does.

        Parameters
        ----------
        n : int
            How many to draw.
        low, high : float, default 0 and 1
            The limits, which are R's ``min`` and ``max``.

        Returns
        -------
        numpy.ndarray
            The draws.

        Examples
        --------
        This is ``set.seed(1); runif(2)`` in R.

        >>> from seqval.listing import RStream
        >>> RStream(1).runif(2).round(7).tolist()
        [0.2655087, 0.3721239]
        """
        n = whole("n", n, 0, _LARGEST)
        if not (math.isfinite(low) and math.isfinite(high) and low <= high):
            raise ArgumentError(f"low and high are {low!r} and {high!r}, but must be finite and in order.")
        if low == high:
            return np.full(n, float(low))
        words = np.fromiter(islice(self._words, n), dtype=float, count=n)
        return low + (high - low) * np.where(words == 0, _FOR_ZERO, words * _UNIT)

    def sample(self, n: int, size: int | None = None, *, replace: bool = False) -> NDArray[np.int64]:
        """Draw whole numbers from 1 to `n`, as R's ``sample.int`` does.

        Parameters
        ----------
        n : int
            The largest number. Without replacement, it is at most ten million.
        size : int, optional
            How many to draw. By default it is `n`.
        replace : bool, default False
            Whether a number may be drawn again.

        Returns
        -------
        numpy.ndarray
            The draws. R's ``sample(x)`` is ``x[stream.sample(len(x)) - 1]``.

        Examples
        --------
        This is ``set.seed(1); sample(5)`` in R.

        >>> from seqval.listing import RStream
        >>> RStream(1).sample(5).tolist()
        [1, 4, 3, 5, 2]
        """
        n = whole("n", n, 1, _LARGEST if replace else _LARGEST_SHUFFLE)
        size = whole("size", n if size is None else size, 0, _LARGEST if replace else n)
        if replace:
            return self._positions(n, size, shrink=0) + 1
        return _take_out(n, self._positions(n, size, shrink=1)[None, :])[0] + 1

    def rbinom(self, n: int, size: ArrayLike, prob: ArrayLike) -> NDArray[np.float64]:
        """Draw binomial counts, as R's ``rbinom`` does.

        Parameters
        ----------
        n : int
            How many to draw.
        size : array_like
            The numbers of trials, each at most ten million. They are recycled, as in R.
        prob : array_like
            The chances of success, also recycled.

        Returns
        -------
        numpy.ndarray
            The counts, as floats. A `prob` of NaN gives NaN, for R's NA.

        Examples
        --------
        This is ``set.seed(1); rbinom(5, 10, 0.3)`` in R.

        >>> from seqval.listing import RStream
        >>> RStream(1).rbinom(5, 10, 0.3).tolist()
        [2.0, 2.0, 3.0, 5.0, 2.0]
        """
        n = whole("n", n, 0, _LARGEST)
        sizes = numbers("size", np.atleast_1d(size), minimum=0, maximum=MAX_TRIALS, integer=True)
        probs = numbers("prob", np.atleast_1d(prob), minimum=0, maximum=1, allow_nan=True)
        period = min(n, math.lcm(len(sizes), len(probs)))
        samplers: list[Callable[[], float]] = [
            (lambda: math.nan) if math.isnan(p) else binomial.sampler(int(trials), p, self._uniform)
            for trials, p in zip(np.resize(sizes, period), np.resize(probs, period).tolist(), strict=True)
        ]
        return np.fromiter((samplers[i % period]() for i in range(n)), dtype=float, count=n)

    def _uniform(self) -> float:
        return next(self._words) * _UNIT or _FOR_ZERO

    def _positions(self, n: int, count: int, shrink: int) -> NDArray[np.int64]:
        """`count` positions from 0, among n things that become fewer by `shrink` (0 or 1) with each draw."""
        if self._rounding:
            return (self.runif(count) * (n - shrink * np.arange(count))).astype(np.int64)
        found: list[int] = []
        keep, words = found.append, self._words
        while len(found) < count:
            # A candidate has just the bits that n needs, taken from the top 16 bits of one word or of two.
            bits = (n - 1).bit_length()
            mask = (1 << bits) - 1
            wanted = count - len(found)
            if shrink:
                wanted = min(wanted, n - (1 << bits >> 1))  # until one bit fewer will do
            for word in words:
                candidate = (word >> 16 if bits < 16 else word & 0xFFFF0000 | next(words) >> 16) & mask
                if candidate < n:
                    keep(candidate)
                    n -= shrink
                    wanted -= 1
                    if not wanted:
                        break
        return np.array(found, dtype=np.int64)


def shuffles(stream: RStream, sizes: Sequence[int], times: int) -> list[NDArray[np.int64]]:
    """For each size, `times` rows of `stream.sample(size) - 1`, drawn a row of every size at a time."""
    rounds = [[stream._positions(size, size, shrink=1) for size in sizes] for _ in range(times)]
    return [_take_out(size, np.array([row[i] for row in rounds])) for i, size in enumerate(sizes)]


def _take_out(n: int, positions: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each row, take from a pool of 0 to n - 1 at these positions, filling each hole with the last one."""
    rows, count = positions.shape
    if rows < _SIDE_BY_SIDE:
        taken = np.empty_like(positions)
        for row in range(rows):
            items, chosen = list(range(n)), []
            for position in positions[row].tolist():
                chosen.append(items[position])
                items[position] = items[-1]
                items.pop()
            taken[row] = chosen
        return taken
    pool = np.repeat(np.arange(n), rows).reshape(n, rows)
    flat, steps = pool.ravel(), np.ascontiguousarray(positions.T) * rows + np.arange(rows)
    taken = np.empty_like(steps)
    for step, places in enumerate(steps):
        taken[step] = flat[places]
        flat[places] = pool[n - 1 - step]
    return taken.T.reshape(rows, count)


def _words(seed: int) -> Iterator[int]:
    """The generator's 32-bit outputs. Its state is terms 52 to 675 of x -> 69069 x + 1, from the seed."""
    terms = [seed]
    for _ in range(51 + _STATE_WORDS):
        terms.append((69069 * terms[-1] + 1) % 2**32)
    generator = np.random.MT19937()
    state = np.array(terms[-_STATE_WORDS:], dtype=np.uint32)
    generator.state = {"bit_generator": "MT19937", "state": {"key": state, "pos": _STATE_WORDS}}
    return chain.from_iterable(iter(lambda: generator.random_raw(4096).tolist(), None))
