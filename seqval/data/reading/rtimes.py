"""R's dates and date-times as days from 1970, each the day that R shows."""

import datetime
import re
import time
import zoneinfo
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

_DAY = 86_400
# A zone that is a name and hours west of Greenwich, such as UTC+3, or a name alone. R takes one like PST for UTC.
_FIXED = re.compile(r"(?:[A-Za-z]{3,6}|<[-+\w]+>)(?:(?P<sign>[-+]?)(?P<hours>\d\d?)(?::(?P<minutes>\d\d))?)?")


def offsets_of(zone: str) -> tuple[Callable[[float], float], bool] | None:
    """A zone's seconds east of Greenwich at each time, and whether that had to be assumed. None if it is unknown."""
    if not zone:
        return _local_offset, True
    with suppress(LookupError, ValueError, OSError):
        rules = zoneinfo.ZoneInfo(zone)
        epoch = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)

        def offset(seconds: float) -> float:
            found = (epoch + datetime.timedelta(seconds=seconds)).astimezone(rules).utcoffset()
            return found.total_seconds() if found else 0

        return offset, False
    if not (fixed := _FIXED.fullmatch(zone)):
        return None
    west = 3600 * int(fixed["hours"] or 0) + 60 * int(fixed["minutes"] or 0)
    return lambda seconds: west if fixed["sign"] == "-" else -west, not fixed["hours"]


def _local_offset(seconds: float) -> float:
    try:
        return time.localtime(seconds).tm_gmtoff
    except (OSError, OverflowError):  # Windows knows no time before 1970
        return -time.timezone


def days_of_times(seconds: NDArray[Any], offset: Callable[[float], float]) -> NDArray[Any]:
    """The day of each POSIXct time, by the clock of a zone."""
    distinct, codes = np.unique(np.floor(seconds), return_inverse=True)
    known = np.clip(np.nan_to_num(distinct), -6e10, 2.5e11)  # the years that Python's calendar has
    return np.floor((distinct + [offset(value) for value in known.tolist()]) / _DAY)[codes]


def are_midnights_elsewhere(seconds: NDArray[Any], days: NDArray[Any]) -> bool:
    """Whether the times look like dates that were made in another zone, where they fell on other `days`."""
    seconds, days = seconds[np.isfinite(seconds)], days[np.isfinite(seconds)]
    nearest = np.ceil(seconds / _DAY - 0.5)
    east = nearest * _DAY - seconds
    return bool(len(east) and not (east % 900).any() and np.ptp(east) <= 3600 and (nearest != days).any())


def days_of_parts(parts: Mapping[str, NDArray[Any]], rows: int) -> NDArray[Any]:
    """The day of each POSIXlt time. A part may run over, as after `x$mday + 40`, or be given once for all."""
    year, month, day, hour, minute, second = (
        np.resize(parts[name], rows) for name in ("year", "mon", "mday", "hour", "min", "sec")
    )
    months = (year - 70) * 12 + month
    first = np.nan_to_num(months).astype(np.int64).astype("datetime64[M]").astype("datetime64[D]")
    carried = np.floor((3600 * hour + 60 * minute + np.where(second == 60, 59, second)) / _DAY)
    return np.where(np.isnan(months), np.nan, first.astype(np.int64) + day - 1 + np.nan_to_num(carried))
