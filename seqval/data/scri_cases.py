"""The cases of a self-controlled study: where each event falls, and who is left out."""

from __future__ import annotations

import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval import limits
from seqval.data import units
from seqval.data.table import Table
from seqval.data.values import stand_ins
from seqval.data.values.column import Texts, as_texts
from seqval.errors import DataError, PlanError
from seqval.plan import Plan
from seqval.plan.units import DAYS

RISK, CONTROL, UNOBSERVED = "risk", "control", "unobserved"
#: Why a case is left out, by the status that is stored. The first that applies counts.
LEFT_OUT = {
    UNOBSERVED: "Follow-up ended before the exposure",
    "outside": "The event is in neither window",
    "after-end": "The event comes after the end of follow-up",
    "incomplete": "The case was not observed on every day of both windows",
    "one-window": "The case was observed in only one window",
}

_EPOCH = datetime.date(1970, 1, 1)


def windows(plan: Plan) -> tuple[tuple[int, int], tuple[int, int]]:
    """The first and last day of the risk window, and of the control window."""
    if plan.scri.risk is None or plan.scri.control is None:
        raise PlanError(
            "scri needs both windows under [scri], as first and last day from exposure: "
            "risk = [1, 7] and control = [22, 42], say."
        )
    return plan.scri.risk, plan.scri.control


def window_days(plan: Plan) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Each day of the two windows, in order, and whether it is in the risk window."""
    risk, control = (np.arange(first, last + 1) for first, last in windows(plan))
    days = np.union1d(risk, control)
    return days, np.isin(days, risk)


def read_cases(plan: Plan, table: Table) -> pd.DataFrame:
    """One row for each of the table's, with NaN for what the table does not tell.

    `day` is the event's, from exposure; `first` and `last` bound the days observed. At exposure, `age` is in
    days, `entry` is the study day, and `date` counts days from 1970-01-01. `latest` is the last study day
    that the row speaks of.
    """
    c = plan.columns
    assert c.exposure and c.outcome
    needed = (c.exposure, c.outcome, c.entry, c.look, c.count, plan.scri.birth)
    table = table.complete([name for name in needed if name], categorical=[c.site] if c.site else [])
    dated, origin = table.is_date(c.exposure), plan.looks.start or _EPOCH
    exposure = _time(plan, table, c.exposure, dated)
    day = _time(plan, table, c.outcome, dated) - exposure
    end = _end(plan, table, c.end, dated) - exposure if c.end else np.nan * day
    if c.end and np.mean(end < 0) > 0.5:
        remedy = "Give the last age or date that was observed, not the length of follow-up."
        table.refuse(end < 0, c.end, "is before the exposure in most rows", remedy)
    if not dated:
        units.check_ages(plan, table, exposure, day, int(np.abs(window_days(plan)[0]).max()))
    age, entry = _age_and_entry(plan, table, exposure, dated)

    days, _ = window_days(plan)
    cases = pd.DataFrame({"site": "", "age": age, "entry": entry, "day": day.astype(np.int64)})
    cases["first"] = np.fmax(-age, days[0]).astype(np.int64)
    cases["last"] = np.fmin(end, days[-1]).astype(np.int64)
    cases["status"] = _status(plan, cases, unobserved=end < 0, after_end=day > end)
    cases["latest"] = entry + np.fmax(np.maximum(day, 0), end)
    cases["date"] = np.nan
    if dated or (c.entry and (plan.looks.start or table.is_date(c.entry))):
        cases["date"] = entry - 1 + (origin - _EPOCH).days
    cases["n"] = table.numbers(c.count, minimum=0, maximum=limits.MAX_PEOPLE, integer=True) if c.count else 1
    if c.site:
        codes, levels = table.labels(c.site)
        cases["site"] = np.array(levels, dtype=object)[codes]
    if c.look:
        cases["look"] = table.numbers(c.look, minimum=1, maximum=limits.MAX_LOOKS, integer=True)
    return cases


def _end(plan: Plan, table: Table, column: str, dated: bool) -> NDArray:
    """The end of follow-up, or NaN where it is open: empty, or 99999999 or the like."""
    data = as_texts(table.values(column))
    texts = ["" if stand_ins.is_open_end(text) else text for text in data.texts]
    if texts != list(data.texts):
        table = table.with_column(column, Texts.of(data.codes, texts))
    return _time(plan, table, column, dated, is_end=True)


def _time(plan: Plan, table: Table, column: str, dated: bool, *, is_end: bool = False) -> NDArray:
    """Ages in days, or dates as study days. The end of follow-up may be missing, or far in the future."""
    is_date = table.is_date(column)
    if dated and is_date:
        return table.days(column, start=plan.looks.start or _EPOCH, allow_missing=is_end, open_ended=is_end)
    if not is_date:
        unit = plan.scri.unit or "day"
        ages = table.numbers(column, minimum=0, maximum=units.OLDEST // DAYS[unit], allow_missing=is_end)
        remedy = "Give ages in whole days, or name their unit as unit under [scri]."
        table.refuse((ages % 1 > 0) & (unit == "day"), column, "is not a whole number", remedy)
        table.refuse(stand_ins.numbers(ages) & (not is_end), column, stand_ins.PROBLEM, stand_ins.REMEDY)
        if not dated or np.isnan(ages).all():
            return units.in_days(ages.astype(float), unit)
    kinds = ("dates", "numbers") if dated else ("numbers", "dates")
    raise DataError(
        f"{table.name}: column {plan.columns.exposure!r} holds {kinds[0]}, but {column!r} holds {kinds[1]}. "
        "Give exposure, event and end of follow-up all as ages in days, or all as dates."
    )


def _age_and_entry(plan: Plan, table: Table, exposure: NDArray, dated: bool) -> tuple[NDArray, NDArray]:
    entry, birth = plan.columns.entry, plan.scri.birth
    unknown = np.full(len(table), np.nan)
    if spare := (entry if dated else birth):
        key, kind = ("columns.entry", "dates") if dated else ("scri.birth", "ages")
        raise DataError(
            f"{table.name}: column {plan.columns.exposure!r} already holds {kind}, so {spare!r} has no use. "
            f"Take {key} out of the plan."
        )
    if birth:
        born = _time(plan, table, birth, dated)
        event = _time(plan, table, str(plan.columns.outcome), dated)
        table.refuse(
            born > np.minimum(exposure, event), birth, "is after the exposure or event", "Correct it."
        )
        return exposure - born, exposure
    if entry:
        days = table.days(entry, start=plan.looks.start or _EPOCH)
        table.refuse(days % 1 > 0, entry, "is not a whole day", "Correct it.")
        return exposure, days
    return (unknown, exposure) if dated else (exposure, unknown)


def _status(
    plan: Plan, cases: pd.DataFrame, *, unobserved: NDArray[np.bool_], after_end: NDArray[np.bool_]
) -> NDArray[np.str_]:
    risk, control = windows(plan)
    early, late = sorted((risk, control))
    in_risk, in_control = cases["day"].between(*risk), cases["day"].between(*control)
    whole = (cases["first"] <= early[0]) & (cases["last"] >= late[1])
    rules = {
        UNOBSERVED: unobserved,
        "outside": ~in_risk & ~in_control,
        "after-end": after_end,
        "incomplete": ~whole & (plan.scri.incomplete == "exclude"),
        "one-window": (cases["first"] > early[1]) | (cases["last"] < late[0]),
        RISK: in_risk,
    }
    return np.select(list(rules.values()), list(rules), CONTROL)
