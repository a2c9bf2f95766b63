"""Random numbers from a bit generator's raw stream, which NumPy keeps the same in every release."""

import numpy as np
from scipy.special import ndtri

from seqval.arrays import Flags, Floats


class Stream:
    """The numbers of PCG64 under one `seed`, in order."""

    def __init__(self, *seed: int) -> None:
        self._bits = np.random.PCG64(np.random.SeedSequence(seed))

    def uniform(self, *shape: int) -> Floats:
        """Numbers strictly between 0 and 1."""
        return ((self._bits.random_raw(shape) >> np.uint64(12)) + 0.5) / 2.0**52

    def normal(self, *shape: int) -> Floats:
        """Standard normal numbers."""
        return np.asarray(ndtri(self.uniform(*shape)))

    def below(self, chances: Floats, draws: int) -> Flags:
        """Whether each of `uniform(len(chances), draws)` is below its row's chance, without making those numbers."""
        limits = (np.minimum(chances, 1 - 2.0**-53) * 2.0**64).astype(np.uint64)
        return np.asarray(self._bits.random_raw((len(chances), draws)) < limits[:, None])
