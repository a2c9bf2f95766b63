"""The form that lets all permutations of a statistic be computed in a few matrix products."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from seqval.arrays import Floats

Rows = NDArray[np.int64] | slice

_CHUNK = 16_384


class FromSums(ABC):
    """A statistic that depends on exposure only through sums of `width` features over the exposed."""

    rows: int
    width: int

    @abstractmethod
    def features(self, rows: Rows) -> Floats:
        """What one exposed person in each of `rows` adds to the sums: rows by `width`."""

    @abstractmethod
    def finish(self, sums: Floats) -> Floats:
        """The statistic for each row of `sums`: an array whose first axis is the assignments."""

    def sums(self, exposed: NDArray[np.generic]) -> Floats:
        """The sums for assignments of exposure, given as the number exposed: assignments by rows."""
        counts = np.atleast_2d(exposed)
        sums = np.zeros((len(counts), self.width))
        for start in range(0, self.rows, _CHUNK):
            rows = slice(start, min(start + _CHUNK, self.rows))
            sums += counts[:, rows].astype(float) @ self.features(rows)
        return sums

    def __call__(self, exposed: NDArray[np.generic]) -> Floats:
        """The statistic for each assignment."""
        return self.finish(self.sums(exposed))
