"""ISO, SAS, US and European dates. The order of day and month is proved by the column, or asked for."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from seqval.data.values.column import Unreadable

# No study's first entry is 27 years after its start, while SAS, R and Excel number today's dates past this.
SERIALS_FROM = 10_000
SERIAL_FAULT = (
    "seems to hold the numbers by which SAS, R or Excel store dates, not study days",
    "Give the column a date format, and save it again.",
)

_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTHS = {form: n for n, name in enumerate(_NAMES, 1) for form in (name, name[:3])} | {"sept": 9}
_ORDERS = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}

# The time of day is passed over: a date counts as written, in whatever zone it was written.
_TIME = r"(?:(?:T|:|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]M)? ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_SETTLED = [
    re.compile(pattern + _TIME, re.ASCII | re.IGNORECASE)
    for pattern in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?|[a-z]{3})[-/.](?P<d>\d\d?)",
        r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<m>[a-z]{{3,9}})[-/., ]*{_YEAR}",
        rf"(?:[a-z]+,? )?(?P<m>[a-z]{{3,9}})[-/. ]+(?P<d>\d\d?)(?:st|nd|rd|th)?[-/, ]+{_YEAR}",
    )
]
_OPEN = re.compile(rf"(\d\d?)(?:[-/]|\. ?)(\d\d?)(?:[-/]|\. ?){_YEAR}{_TIME}", re.ASCII | re.IGNORECASE)


def looks_like_date(text: str) -> bool:
    """Whether the text has the form of a date, be it a possible one or not."""
    return bool(_OPEN.fullmatch(text) or _settled(text))


def parse_dates(texts: Sequence[str], stated: str | None, near: datetime.date) -> NDArray[np.float64]:
    """Each date's ordinal. A two-digit year takes the century that puts it nearest to `near`, or 2000."""
    orders = [stated] if stated else list(_ORDERS)
    year = max(near.year, 2000)
    table = np.array([_ordinals(text, orders, year) for text in texts]).reshape(len(texts), len(orders))
    failed = np.isnan(table)
    if (never := failed.all(axis=1)).any():
        raise Unreadable(
            never,
            "is not a date" + (f' under date_order = "{stated}"' if stated else ""),
            "Write dates as 2005-09-06, 06SEP2005, 09/06/2005 or 06.09.2005. "
            "If it stands for a missing value, add it to missing_markers under [data].",
        )
    fitting = np.flatnonzero(~failed.any(axis=0))
    if not fitting.size:
        best = failed.sum(axis=0).argmin()
        raise Unreadable(
            failed[:, best],
            f"does not have the {_ORDERS[orders[best]]}, as the column's other dates do",
            "Write every date of the column in one order.",
        )
    if (differ := np.ptp(table[:, fitting], axis=1) > 0).any():
        choices = " or ".join(f'date_order = "{orders[i]}" ({_ORDERS[orders[i]]})' for i in fitting)
        raise Unreadable(
            differ,
            "is an ambiguous date, and no other in the column settles the order of day and month",
            f"Set {choices} under [data] in the plan.",
        )
    return table[:, fitting[0]]


def _settled(text: str) -> tuple[str, int, int] | None:
    """Year, month and day of a date whose order is plain from its form."""
    for pattern in _SETTLED:
        if match := pattern.fullmatch(text):
            month = int(match["m"]) if match["m"].isdigit() else _MONTHS.get(match["m"].lower())
            if month is not None:
                return match["y"], month, int(match["d"])
    return None


def _ordinals(text: str, orders: Sequence[str], near: int) -> list[float]:
    if settled := _settled(text):
        return [_ordinal(*settled, near)] * len(orders)
    if match := _OPEN.fullmatch(text):
        readings = (dict(zip(order, match.groups(), strict=True)) for order in orders)
        return [_ordinal(part["y"], int(part["m"]), int(part["d"]), near) for part in readings]
    return [np.nan] * len(orders)


def _ordinal(year: str, month: int, day: int, near: int) -> float:
    full = int(year) if len(year) == 4 else near - 50 + (int(year) - near + 50) % 100
    try:
        return float(datetime.date(full, month, day).toordinal())
    except ValueError:
        return np.nan
