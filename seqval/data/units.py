"""Times in the unit that the plan states, and signs of another unit where it states none."""

import re

import numpy as np

from seqval.arrays import Flags, Floats, Ints
from seqval.data.table import Table
from seqval.data.values import stand_ins
from seqval.errors import DataError
from seqval.formatting import compact, significant
from seqval.plan import Plan
from seqval.plan.units import DAYS, Unit
from seqval.results import caution

OLDEST = 50_000  # days; 137 years

_LEAST_ROWS = 20
_LEAST_VALUES = 10  # distinct ones, for their decimals to tell a unit
_LEAST_FRACTIONS = 5  # so that whole days with a half added are not taken for weeks
_LENGTHS = (365.25, 365, 365.25 / 12, 30, 7)  # by which analysts divide days
_MOST_YEARS, _MOST_MONTHS, _MOST_WEEKS = 50, 40, 120
_NAMED = re.compile(r"(?:^|[^a-z])(?:p?years?|yrs?|months?|weeks?|wks?)$")
_STATE = 'Set {} to "week", "month" or "year"; or to "day" if they are days.'


def in_days(values: Floats, unit: Unit | None) -> Floats:
    """`values` in days. Those of a longer unit go to the nearest whole day, from which they were probably made."""
    return values if unit in (None, "day") else np.rint(values * DAYS[unit or "day"])


def follow_up(plan: Plan, table: Table, entry: Floats, event: Flags, site: Ints | None) -> Floats:
    """Each row's follow-up in days. Each `site` is judged on its own too."""
    column, unit = str(plan.columns.follow_up), plan.columns.follow_up_unit
    values = table.numbers(column, minimum=0)
    table.refuse(values == 0, column, "is 0", "Count the day of entry as one day of follow-up.")
    days = values if unit in (None, "day") else np.maximum(in_days(values, unit), 1)
    # A look's day closes an open end, unless an event is to be placed in it.
    closed = event if plan.looks.days else np.ones(len(days), dtype=bool)
    table.refuse(
        ((days > OLDEST) | stand_ins.numbers(values)) & closed,
        column,
        "is longer than anyone can have been followed",
        "Give the true time, and check columns.follow_up_unit.",
    )
    if unit is None:
        sites = [] if site is None or not site.any() else [site == code for code in np.unique(site)]
        for rows in (np.ones(len(days), dtype=bool), *sites):
            if rows.sum() >= _LEAST_ROWS and _judge(table, column, days[rows], entry[rows], rows):
                break
    return days


def _judge(table: Table, column: str, days: Floats, entry: Floats, rows: Flags) -> bool:
    """Refuse follow-up that is plainly not in days. Warn of any that may not be, and say whether it did."""
    longest, span = days.max(), np.ptp(entry)
    fractional = np.mean(days % 1 > 0) > 0.5
    remedy = _STATE.format("columns.follow_up_unit")
    if fractional and len(values := np.unique(days[:10_000])) >= _LEAST_VALUES:
        if _divided(values) or (longest <= _MOST_YEARS and np.mean(days < 1) >= 0.1):
            raise DataError(
                f"{table.name if rows.all() else table.where(rows)}: column {column!r} does not look like days: most "
                f"of its values have decimals, and the longest is {significant(longest)}. {remedy}"
            )
    elif np.mean(days == longest) >= 0.2 and not _NAMED.search(column.casefold()) and longest > 5:
        return False  # a risk window of fixed length
    short = longest <= _MOST_MONTHS and (fractional or span >= 360) and days.min() < longest
    # Only the end of the data makes late entrants' follow-up shorter, and so short a time would not reach it.
    cut = days.min() < longest <= span / 4 and np.corrcoef(entry, days)[0, 1] < -max(
        0.1, 5 / len(days) ** 0.5
    )
    if doubtful := bool(short or cut or _NAMED.search(column.casefold())):
        table.note(
            caution(
                f"{table.name}: the follow-up in {column!r} is read as days, but looks like a longer unit"
                f"{'' if rows.all() else ' at one site'}. {remedy}"
            )
        )
    return doubtful


def _divided(values: Floats) -> bool:
    """Whether all are whole days divided by the length of a week, month or year, to the decimals that they have."""
    decimals = next((k for k in range(1, 7) if np.allclose(values, values.round(k), rtol=0, atol=1e-9)), 5)
    if len(np.unique((values % 1).round(6))) < _LEAST_FRACTIONS:
        return False
    for length in _LENGTHS:
        # Other numbers pass with this chance each.
        chance = 1.001 * length * 10.0**-decimals
        fits = np.abs(values * length - np.rint(values * length)) <= chance / 2
        if chance < 0.75 and chance ** len(values) < 1e-6 and fits.all():
            return True
    return False


def check_ages(plan: Plan, table: Table, exposure: Floats, day: Floats, reach: int) -> None:
    """Judge the unit of SCRI's ages at `exposure`, with events on `day`, where the windows `reach` so many days."""
    if (unit := plan.scri.unit) is not None:
        if unit != "day" and not (table.numbers(str(plan.columns.outcome)) % 1).any():
            table.note(
                caution(
                    f"{table.name} gives ages in whole {unit}s, which cannot tell on which day of a window an event "
                    "fell. Give ages in days, or dates."
                )
            )
        return
    if len(exposure) < _LEAST_VALUES or len(np.unique(exposure)) < 3 or exposure.max() > _MOST_WEEKS:
        return
    # Six weeks is the age of the first routine vaccines after those at birth.
    newborn, bunched = exposure.min() > 0 and exposure.max() < 42, np.abs(day).max() <= reach / 3
    said = (
        f"{table.name}: the ages are read as days, but look like a longer unit: those at exposure run from "
        f"{compact(exposure.min())} to {compact(exposure.max())}, and no event is more than "
        f"{compact(np.abs(day).max())} from its exposure. {_STATE.format('scri.unit')}"
    )
    if newborn and bunched:
        raise DataError(said)
    if newborn or bunched:
        table.note(caution(said))
