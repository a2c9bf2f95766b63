"""The draft for a self-controlled study: its cases, and a baseline if one is given."""

from collections.abc import Sequence

import numpy as np

from seqval.data.table import Table
from seqval.drafting import names, parts
from seqval.drafting.extract import Column, Extract
from seqval.drafting.text import Draft
from seqval.plan.units import DAYS

_COVERED = 0.5  # of the cases, whose ages a baseline must span under the right unit


def scri(draft: Draft, tables: Sequence[Table]) -> None:
    """Draft the cases' columns, the windows, and one look."""
    baselines = [table for table in tables if _is_baseline(Extract([table], draft.reading))]
    extract = Extract([table for table in tables if table not in baselines] or tables, draft.reading)
    parts.person(draft, extract)
    what = "the date, or the age, at the event"
    event = parts.named(draft, extract, "columns.outcome", names.EVENT_AT, _is_time, what, needed=True)
    dated = bool(event and event.is_date)

    def alike(column: Column) -> bool:
        return _is_time(column) and (event is None or column.is_date == dated)

    what = "the date, or the age, at exposure"
    exposure = parts.named(draft, extract, "columns.exposure", names.EXPOSED_AT, alike, what, needed=True)
    parts.named(draft, extract, "columns.end", names.END_AT, alike, "the last date or age observed")
    if dated:
        parts.named(draft, extract, "scri.birth", names.BIRTH, alike, "the date of birth")
        timing = exposure
    else:
        what, usual = "the date of exposure, which places a case in a look", names.ENTRY
        timing = parts.named(
            draft, extract, "columns.entry", usual, lambda one: one.is_date and not one.missing, what
        )
    if timing and timing.is_date:
        parts.start(draft, timing)
    parts.named(
        draft, extract, "columns.count", names.COUNT, lambda one: one.is_count, "the cases in each row"
    )
    site = parts.site(draft, extract)
    parts.missing_levels(draft, [site])
    unit = parts.unit_in(exposure.name) if exposure and not dated else None
    if unit and unit != "day":
        draft.guess("scri.unit", unit, "The name of the column of exposure says that ages are in this unit.")

    why = (
        "Data cannot tell the windows, and must not choose them. This one is only an example: give the first and last "
        "day from your protocol. The day of exposure is day 0."
    )
    draft.guess("scri.risk", [1, 7], why)
    draft.guess("scri.control", [22, 42], "This window is an example too. It may also lie before exposure.")
    why = "Data cannot tell the schedule. As drafted, this is a one-time analysis. For surveillance, give both keys."
    draft.offer("looks.days", [365, 730], why, review=True)
    draft.offer("looks.max_n", 50)
    if baselines and len(baselines) < len(tables):
        ages = exposure.numbers * DAYS[unit or "day"] if exposure else np.empty(0)
        _baseline(draft, Extract(baselines[:1], draft.reading), ages, site)
    else:
        draft.guess("scri.analysis", "u", "No file holds a baseline, so age and season are not adjusted for.")


def _is_time(column: Column) -> bool:
    return column.is_date or (column.is_amount and column.numbers.max() > 1)


def _is_amount(column: Column) -> bool:
    return column.is_amount


def _is_baseline(extract: Extract) -> bool:
    has_risk = extract.matching(names.RATE, _is_amount) or extract.matching(names.PERSON_TIME, _is_amount)
    return bool(has_risk) and not (
        extract.matching(names.EXPOSED_AT, _is_time) and extract.matching(names.EVENT_AT, _is_time)
    )


def _baseline(draft: Draft, extract: Extract, ages: np.ndarray, site: Column | None) -> None:
    """The baseline's columns. `ages` are the cases' at exposure, in days, if the file gives them."""

    def named(key: str, usual: names.Names, what: str, *, needed: bool = False) -> Column | None:
        return parts.named(draft, extract, f"scri.baseline.{key}", usual, _is_amount, what, needed=needed)

    draft.guess(
        "scri.analysis", "f", "One file looks like a baseline, so the analysis with a fixed baseline decides."
    )
    if named("person_days", names.PERSON_TIME, "the time observed"):
        named("events", names.EVENTS, "the baseline's events", needed=True)
    else:
        named("rate", names.RATE, "the baseline's rate")
    month = named("month", names.MONTH, "the calendar month")
    age = named("age", names.AGE, "the age", needed=not month)
    by = {"age": age or not month, "season": month, "site": site and extract.tables[0].has(site.name)}
    draft.guess(
        "scri.baseline.by", [key for key, has in by.items() if has], "The baseline has a column for each."
    )
    if not age:
        return
    low, high = age.numbers.min(), age.numbers.max() + 1
    spanning = [
        unit
        for unit, days in DAYS.items()
        if len(ages) and np.mean((ages >= low * days) & (ages < high * days)) >= _COVERED
    ]
    if unit := parts.unit_in(age.name):
        draft.guess("scri.baseline.unit", unit, "The name of the column of ages says so.")
    elif spanning:
        why = "This is the shortest unit in which the baseline's ages span those of most cases."
        draft.guess("scri.baseline.unit", spanning[0], why)
    else:
        why = 'Nothing tells the unit of the baseline\'s ages: give "day", "week", "month" or "year".'
        draft.leave_open("scri.baseline.unit", "CHOOSE ONE", why, active=True)
