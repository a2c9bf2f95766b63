"""A file of plain arrays, one after another. A JSON file says where each is and how it is written.

Nothing is compressed or pickled, so the same values give the same bytes everywhere, and reading them runs no code.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

HEADER = b"seqval arrays, format 2\n"

_BITS, _FLOATS = "bits", "<f8"
_WHOLE = ("u1", "<u2", "<i4", "<i8")


class Writer:
    """Gathers the arrays of one file."""

    def __init__(self) -> None:
        self._parts, self._size = [HEADER], len(HEADER)

    def add(self, values: NDArray[Any]) -> dict[str, Any]:
        """Append numbers in the shortest form that keeps their values. Gives the place that `read` needs."""
        form = _form(values)
        written = np.packbits(values != 0) if form == _BITS else canonical(values).astype(form, copy=False)
        place = {"as": form, "count": len(values), "offset": self._size}
        self._parts.append(written.tobytes())
        self._size += written.nbytes
        return place

    def to_bytes(self) -> bytes:
        """The file."""
        return b"".join(self._parts)


def read(raw: bytes, place: Mapping[str, Any]) -> NDArray[Any]:
    """The numbers at a `place` in the file `raw`. Raises ValueError if it has no such place."""
    form, count, offset = place["as"], place["count"], place["offset"]
    if not (raw.startswith(HEADER) and form in (_BITS, _FLOATS, *_WHOLE) and count >= 0):
        raise ValueError("an array is not of a known form")
    if form == _BITS:
        return np.unpackbits(np.frombuffer(raw, np.uint8, (count + 7) // 8, offset), count=count)
    return np.frombuffer(raw, form, count, offset)


def canonical(values: NDArray[Any]) -> NDArray[Any]:
    """`values` with one pattern of bits for 0 and -0, and one for every NaN."""
    return np.where(np.isnan(values), np.nan, values + 0.0) if values.dtype.kind == "f" else values


def _form(values: NDArray[Any]) -> str:
    if not len(values):
        return _BITS
    low, high = values.min().item(), values.max().item()
    if values.dtype.kind == "f" and not (max(-low, high) < 2**53 and (values == np.floor(values)).all()):
        return _FLOATS
    if low >= 0 and high <= 1:
        return _BITS
    return next(form for form in _WHOLE if np.iinfo(form).min <= low and high <= np.iinfo(form).max)
