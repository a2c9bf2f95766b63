"""Dates and days such as 9999-12-31, which databases hold in place of "unknown" or "never"."""

import datetime
import re

import numpy as np

from seqval.arrays import Flags, Floats

PROBLEM = "holds a stand-in for an unknown or open date"
REMEDY = "Give the true value or, if there is none, add this one to missing_markers under [data]."

_EARLY, _LATE = datetime.date(1860, 1, 1), datetime.date(2099, 1, 1)
_ZERO = datetime.date(
    1900, 1, 1
)  # Spreadsheets count from it, or from up to two days before. Births lie around it.
_CLEAR = 50 * 365  # days between a study's start and a stand-in
_NINES = (9_999, 99_999)
_BEYOND_ANY_LOOK = 100_001
_OPEN_END = re.compile(r"9{5,}|[2-9]9991231")


def dates(days: Floats, start: datetime.date) -> tuple[Flags, Flags]:
    """Which dates, given as study days, stand in for the distant past, and which for the distant future."""
    early, zero, late = ((date - start).days + 1 for date in (_EARLY, _ZERO, _LATE))
    return (days < 0) & ((days <= early) | ((days >= zero - 2) & (days <= zero))), days >= max(late, _CLEAR)


def numbers(days: Floats) -> Flags:
    """Which numbers of days are 9999 or the like, with no ordinary value near them."""
    suspect: Flags = np.isin(days, _NINES) | (days >= _BEYOND_ANY_LOOK)
    if not suspect.any():
        return suspect
    return suspect & (days > 1.1 * np.nanmax(days[~suspect], initial=0))


def is_open_end(text: str) -> bool:
    """Whether a cell is 99999999 or the like: no date, but plainly meant as "never"."""
    return bool(_OPEN_END.fullmatch(text))
