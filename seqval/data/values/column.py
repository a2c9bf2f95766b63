"""One column of any source, held as numbers or as codes of its distinct texts."""

from __future__ import annotations

import datetime
import decimal
import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

LARGEST_EXACT = 2**53  # whole numbers past it, such as long IDs, do not survive as floats
_FEW = 16  # codes, up to which seeking each is faster than counting all
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad")) | dict.fromkeys(b"\xa0", " ")

#: Small whole numbers, such as the 0 and 1 of a confounder, may take one byte each.
Numbers = NDArray[np.float64 | np.int8]


class Unreadable(Exception):
    """Some of a column's distinct texts cannot be understood. The table adds the file and the rows."""

    def __init__(self, which: ArrayLike, problem: str, remedy: str) -> None:
        super().__init__(problem)
        self.which, self.problem, self.remedy = np.asarray(which, dtype=bool), problem, remedy


@dataclass(frozen=True)
class Texts:
    """Row i holds `texts[codes[i]]`, so each distinct text is interpreted once. Every text is in use.

    `stored` has the numbers beneath the value labels of a Stata file.
    """

    codes: NDArray[np.signedinteger[Any]]
    texts: Sequence[str]
    stored: Numbers | None = None

    @classmethod
    def of(cls, codes: NDArray[Any], texts: Iterable[str]) -> Texts:
        """Trim and unite the texts. Code -1 is an empty cell."""
        index: dict[str, int] = {}
        new = [index.setdefault(text, len(index)) for text in [*map(clean, texts), ""]]
        return cls(np.array(new, dtype=code_type(len(new))).take(codes), list(index))[:]

    @cached_property
    def counts(self) -> list[int]:
        """How many rows hold each text."""
        return list(np.bincount(self.codes).tolist())

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: NDArray[np.bool_] | slice) -> Texts:
        codes = self.codes[rows]
        used = in_use(codes, len(self.texts))
        return Texts(
            recoded(codes, np.where(used, np.cumsum(used) - 1, np.arange(len(used)))),
            [text for text, keep in zip(self.texts, used.tolist(), strict=True) if keep],
            None if self.stored is None else self.stored[rows],
        )


Column = Texts | Numbers


def code_type(count: int) -> type[np.signedinteger[Any]]:
    """The narrowest type that can number `count` texts."""
    return np.int8 if count < 2**7 else np.int16 if count < 2**15 else np.int32


def in_use(codes: NDArray[Any], count: int) -> NDArray[np.bool_]:
    """Which of the numbers below `count` are among the `codes`."""
    if count <= _FEW:
        return np.array([(codes == code).any() for code in range(count)], dtype=bool)
    return np.bincount(codes, minlength=count) > 0


def recoded(codes: NDArray[Any], new: ArrayLike) -> NDArray[Any]:
    """Each of the `codes` replaced by its entry in `new`. Codes that stay as they are are not copied."""
    new = np.asarray(new, dtype=code_type(int(np.max(new, initial=0)) + 1))
    return codes.astype(new.dtype, copy=False) if np.array_equal(new, range(len(new))) else new.take(codes)


def clean(text: str) -> str:
    """A cell without padding, invisible marks and no-break spaces, and with its accents composed."""
    return (text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))).strip()


def text_of(value: Any) -> str:
    """A typed value as a CSV file would hold it: 1, 1.0 and "1" are all "1"."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating | decimal.Decimal):
        if math.isnan(value):
            return ""
        return str(int(value)) if math.isfinite(value) and value == int(value) else str(value)
    if isinstance(value, datetime.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    return str(value)


def as_texts(column: Column) -> Texts:
    """The column as text, whichever way it is held."""
    if isinstance(column, Texts):
        return column
    codes, values = pd.factorize(column)
    return Texts.of(codes, map(text_of, values.tolist()))


def from_series(series: pd.Series, decimal_mark: str | None = None) -> Column:
    """A copy of any pandas column. Numbers that stand among texts are written with `decimal_mark`."""
    if series.dtype.kind == "m":
        series = series.astype("timedelta64[us]") / pd.Timedelta(days=1)
    if series.dtype.kind in "iu" and not series.hasnans:
        whole = series.to_numpy()
        if np.array_equal(small := whole.astype(np.int8), whole):
            return small
    if series.dtype.kind in "iuf":
        numbers = series.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        if series.dtype.kind == "f" or not (np.abs(numbers) >= LARGEST_EXACT).any():
            return numbers
    if pd.api.types.is_datetime64_any_dtype(series.dtype) and not isinstance(series.dtype, pd.ArrowDtype):
        series = series.dt.tz_localize(None).dt.normalize()
    codes, distinct = pd.factorize(series)
    return Texts.of(codes, (_marked(value, decimal_mark) for value in distinct.tolist()))


def _marked(value: Any, decimal_mark: str | None) -> str:
    is_fraction = isinstance(value, float | np.floating | decimal.Decimal)
    return text_of(value).replace(".", decimal_mark) if is_fraction and decimal_mark else text_of(value)
