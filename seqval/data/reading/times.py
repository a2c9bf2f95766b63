"""What a stored number means as a time: a date, or a count of months or seconds that must not pass for days."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval.data.values.column import Texts
from seqval.errors import DataError

# SAS and Stata count from 1960, and only a display format says that a number is a date. pyreadstat knows
# too few of the formats, and takes DTDATE's seconds for days. SAS's months, quarters and years are days beneath.
_UNITS_IN_A_DAY = {
    r"%-?t[cC].*": 86_400_000,
    r"%-?t?d.*": 1,
    r"(DATETIME|DATEAMPM|MDYAMPM|NLDATM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(E|B|IS)8601D[NTXZ])[A-Z]*[\d.]*": 86_400,
    r"(DATE|(YYMMDD|MMDDYY|DDMMYY|MMYY|YYMM|YYQR?)[BCDNPS]?|(E|B|IS)8601DA|NLDATE[A-Z]*|EURDF(DD|DE|MY|WDX|WKX)"
    r"|WORDDAT[EX]|WEEKDAT[EX]|MONYY|YYMON|(YY)?WEEK[UVW]|YEAR|JULIAN)[\d.]*": 1,
}
_STATA_PERIODS = {
    "w": "weeks",
    "m": "months",
    "q": "quarters",
    "h": "half-years",
    "y": "years",
    "b": "business days",
}
_SAS_TIMES = r"(TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(E|B|IS)8601(TM|TZ|LZ))[\d.]*"


def units_in_a_day(display: str) -> int | None:
    """How many of a column's numbers make a day, if its SAS or Stata format is that of a date."""
    formats = _UNITS_IN_A_DAY.items()
    return next((units for pattern, units in formats if re.fullmatch(pattern, display, re.IGNORECASE)), None)


def as_dates(days: NDArray[Any], origin: str) -> Texts:
    """Days from `origin` as dates. One that no calendar holds is a text that is refused as a date."""
    codes, distinct = pd.factorize(np.floor(np.where(np.isfinite(days), days, np.nan)))
    dates = np.datetime64(origin) + np.clip(distinct, -1e9, 1e9).astype(np.int64)
    return Texts.of(codes, dates.astype(str).tolist())


def check_format(name: str, column: str, display: str) -> None:
    """Refuse a column whose SAS or Stata format shows that it counts something other than days."""
    if period := re.match(r"%-?t([wmqhyb])", display):
        remedy = f"in Stata, `generate day = dof{period[1]}(...)` and `format day %td` give each period's first day"
        raise not_days(name, column, f"{_STATA_PERIODS[period[1]]} (format {display})", remedy)
    if re.fullmatch(_SAS_TIMES, display, re.IGNORECASE):
        raise not_days(name, column, f"seconds (format {display})", "in SAS, divide by 86400")


def not_days(name: str, column: str, unit: str, how: str) -> DataError:
    """The refusal of a column that counts `unit`. `how` says how to convert it."""
    return DataError(
        f"{name}: column {column!r} counts {unit}, not days. Give dates or days: {how}. "
        "If it is meant as an ordinary number, save it as one."
    )
