"""Which cells are missing."""

import json
import string
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from seqval.data.values.column import Column, Texts, as_texts
from seqval.data.values.levels import MISSING_LEVEL, listed
from seqval.data.values.numbers import number
from seqval.plan.reading import Reading

_SPECIAL = frozenset(f".{letter}" for letter in string.ascii_letters + "_")


def is_marker(texts: Sequence[str], markers: Sequence[str]) -> NDArray[np.bool_]:
    """Which texts stand for a missing value. An empty cell always does, and -99 covers -99.0."""
    words = {"", *markers}
    found = np.array([text in words for text in texts], dtype=bool)
    if codes := _numeric(markers):
        found |= np.isin([number(text, "," if "," in text else ".") for text in texts], codes)
    return found


def is_missing(column: Column, markers: Sequence[str]) -> NDArray[np.bool_]:
    """Which rows have no value."""
    if not isinstance(column, Texts):
        return np.isnan(column) | np.isin(column, _numeric(markers))
    found = is_marker(column.texts, markers)[column.codes]
    return found if column.stored is None else found | is_missing(column.stored, markers)


def special_codes(column: Column, markers: Sequence[str]) -> list[str]:
    """A warning if cells hold SAS's .A to .Z or ._, or Stata's .a to .z, and the plan does not call them missing."""
    if not isinstance(column, Texts) or not (
        found := _SPECIAL.intersection(column.texts).difference(markers)
    ):
        return []
    rows = sum(count for text, count in zip(column.texts, column.counts, strict=True) if text in found)
    return [
        f"{listed(sorted(found))}, in {rows:,} of {len(column):,} rows, is how SAS or Stata writes a special missing "
        f"value, but was read as an ordinary value. If it is missing, set missing_markers = "
        f"{json.dumps([*markers, *sorted(found)])} under [data]."
    ]


def spellings(column: Column, missing: NDArray[np.bool_]) -> list[str]:
    """The markers that the missing cells hold, empty cells aside."""
    return sorted(filter(None, as_texts(column[missing]).texts))


def written_as(column: Column, missing: NDArray[np.bool_]) -> str:
    """Words to follow a count of missing values, so that a real level called NA is seen to be among them."""
    return f", written {listed(found)}" if (found := spellings(column, missing)) else ""


def remedy(column: Column, missing: NDArray[np.bool_], settings: Reading, may_be_level: bool) -> str:
    """What a user can do about missing values that stop a look."""
    text = 'Fill in the values, or set missing = "drop" under [data] in the plan to leave such rows out'
    if may_be_level:
        text += ', or missing = "level" to keep them as a level of their own'
    elif settings.missing == "level":
        text += ': missing = "level" covers only categorical confounders'
    if may_be_level and (found := [word for word in spellings(column, missing) if word != "."]):
        others = json.dumps([marker for marker in settings.missing_markers if marker != found[0]])
        text += f". If {found[0]!r} is a real level, set missing_markers = {others} there"
    return text + "."


def with_missing_level(column: Column, missing: NDArray[np.bool_]) -> Texts:
    """The column with its missing cells as a level of their own."""
    texts = as_texts(column)
    codes = np.where(missing, np.int32(len(texts.texts)), texts.codes)
    return Texts.of(codes, [*texts.texts, MISSING_LEVEL])


def _numeric(markers: Sequence[str]) -> list[float]:
    return [value for value in map(number, markers) if not np.isnan(value)]
