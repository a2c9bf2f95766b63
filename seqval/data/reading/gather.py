"""Gathering a text file's column block by block, in little memory."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval.data.export import unprotected
from seqval.data.values.column import Column, Texts, as_texts, clean, code_type
from seqval.data.values.levels import MOST_SPELLINGS
from seqval.data.values.numbers import marks_shown
from seqval.plan.reading import Reading

MANY = 5_000  # distinct texts: far more than a categorical column may have
_NOT_ITS_OWN_NUMBER = re.compile(r"\n(?:-?0[0-9]|-0\n|-?[0-9]{16})")  # 007, or a long ID

#: Types one block's cells with a known decimal mark, or names the cells that are not numbers.
Careful = Callable[[Texts, str], NDArray[np.float64]]


class Gatherer:
    """Holds a column as codes of its distinct texts until it proves to be many numbers, and as floats after."""

    def __init__(self, settings: Reading, point_is_usual: bool) -> None:
        self._settings, self._point_is_usual = settings, point_is_usual
        self._markers = ["", *settings.missing_markers]
        self._parts: list[NDArray[Any]] = []
        self._index: dict[str, int] = {}
        self._mark: str | None = None  # while held as floats: the decimal mark, or "" for whole numbers
        self._next_try = MANY

    @property
    def decimal_mark(self) -> str | None:
        """Once the column is known to hold measurements, the mark with which pandas may parse it."""
        return self._mark or None

    @property
    def is_many(self) -> bool:
        """Whether the column has too many distinct values to be categorical."""
        return self._mark is not None or len(self._index) > MOST_SPELLINGS

    def add(self, cells: pd.Series, careful: Careful) -> None:
        """Take the next block."""
        if cells.dtype.kind == "f":
            self._parts.append(cells.to_numpy(copy=True))
            return
        if self._mark is not None:
            values = self._plain_numbers(cells.to_numpy(), self._mark)
            if values is None and self._mark:
                codes, texts = pd.factorize(cells)
                values = careful(Texts.of(codes, texts), self._mark)
            if values is not None:
                self._parts.append(values)
                return
            earlier = as_texts(np.concatenate(self._parts))
            self._parts, self._mark = [], None
            self._add_texts(earlier.codes, list(earlier.texts))
        codes, texts = pd.factorize(cells)
        self._add_texts(codes, texts.tolist())
        if len(self._index) > self._next_try:
            self._next_try = 4 * len(self._index)
            self._try_numbers()

    def column(self) -> Column:
        """All that was gathered."""
        whole, self._parts = np.concatenate(self._parts), []
        return whole if self._mark is not None else Texts.of(whole, map(unprotected, self._index))

    def _add_texts(self, codes: NDArray[Any], texts: list[str]) -> None:
        index = self._index
        new = [index.setdefault(text, len(index)) for text in texts]
        self._parts.append(np.array(new, dtype=code_type(len(index)))[codes])

    def _try_numbers(self) -> None:
        texts = np.array(list(self._index), dtype=object)
        mark, values = "", self._plain_numbers(texts, "")
        if values is None:
            sample = [clean(text) for text in texts[:: 1 + len(texts) // MANY]]
            marks = {self._settings.decimal} if self._settings.decimal else marks_shown(sample)
            if len(marks := marks or ({"."} if self._point_is_usual else set())) == 1:
                mark = str(marks.pop())
                values = self._plain_numbers(texts, mark)
        if values is not None:
            self._parts, self._index, self._mark = [values[codes] for codes in self._parts], {}, mark

    def _plain_numbers(self, cells: NDArray[Any], mark: str) -> NDArray[np.float64] | None:
        """The cells as floats, if each is missing or a bare number that loses nothing as one."""
        present = ~pd.Series(cells, dtype=object, copy=False).isin(self._markers).to_numpy()
        texts = cells[present].tolist()
        joined = "\n".join(["", *texts, ""])
        allowed = "0123456789- \n" + (mark + "eE+" if mark else "")
        if joined.encode().translate(None, allowed.encode()) or _NOT_ITS_OWN_NUMBER.search(joined):
            return None
        values = np.full(len(cells), np.nan)
        try:
            values[present] = np.array(
                joined[1:-1].replace(",", ".").split("\n") if mark == "," else texts, float
            )
        except ValueError:
            return None
        return values
