"""Many long columns, taken as a matrix a few rows at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from seqval.arrays import Flags, Floats

_CHUNK = 2_048  # rows, which then stay in the processor's cache
_KEPT = 1_000_000  # values, up to which the whole matrix is made once


class Columns:
    """Columns of numbers or of flags, each with `rows` values. Flags are never held as numbers all at once."""

    def __init__(self, columns: Sequence[Floats | Flags], rows: int) -> None:
        self.columns, self.rows = columns, rows
        self._whole = self.at(slice(None)) if len(columns) * rows <= _KEPT else None

    def __len__(self) -> int:
        return len(self.columns)

    def at(self, rows: slice | np.ndarray) -> Floats:
        """Columns by `rows`."""
        if not self.columns:
            return np.empty((0, self.rows))[:, rows]
        return np.array([column[rows] for column in self.columns], dtype=float)

    def chunks(self) -> Iterator[tuple[slice, Floats]]:
        """Each run of rows, with its matrix. That must not be changed."""
        for start in range(0, self.rows, _CHUNK if self._whole is None else self.rows):
            rows = slice(start, start + _CHUNK if self._whole is None else self.rows)
            yield rows, self.at(rows) if self._whole is None else self._whole

    def sums(self, values: Floats) -> Floats:
        """Each column's sum of products with `values`."""
        return np.sum([matrix @ values[rows] for rows, matrix in self.chunks()], axis=0)

    def combined(self, coefficients: Floats) -> Floats:
        """The sum of the columns, each times its coefficient."""
        return np.concatenate([coefficients @ matrix for _, matrix in self.chunks()])
