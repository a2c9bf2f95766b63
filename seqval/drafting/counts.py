"""The drafts for counts by period, with or without historical data."""

import math
from collections.abc import Sequence

from seqval import limits
from seqval.data.table import Table
from seqval.drafting import names, parts
from seqval.drafting.extract import Column, Extract
from seqval.drafting.text import Draft

_NEW = "A row must hold what is new in its period, and not a running total."
_HISTORY = "Give `seqval look` the historical data too: a file with the same columns, but for the period."


def poisson(draft: Draft, tables: Sequence[Table]) -> None:
    """Events against expected counts, which a column gives or else historical rates."""
    extract, past = _periods(draft, tables)
    expected = parts.named(
        draft, extract, "columns.expected", names.EXPECTED, _is_amount, "the expected events"
    )
    _events(draft, extract)
    if expected:
        end_size(draft, [expected], "expected events")
        return
    time = parts.named(
        draft, extract, "columns.person_time", names.PERSON_TIME, _is_amount, "the person-time"
    )
    what = "the number of people or doses"
    size = time or parts.named(draft, extract, "columns.count", names.PEOPLE, _is_count, what)
    if not size:
        why = "No column has a usual name for people, person-time or expected events, so each row is one person."
        draft.offer("columns.count", "COLUMN", why, review=True)
    if past:
        strata = [one for one in extract.free if all(table.has(one.name) for table in past)]
        strata = [one for one in strata if not len(one.numbers) or one.is_count]
        why = "The historical data have these columns too, so they are taken as the strata of its rates."
    else:
        strata = [*extract.matching(names.SITE, bool)[:1], *parts.baseline_traits(extract)]
        why = "These names suggest strata of the historical rates."
        draft.remark("columns", _HISTORY)
    parts.missing_levels(draft, parts.confounders(draft, extract, strata, why))
    unit = "person-time" if time else "people"
    draft.guess("counts.size_unit", unit, "What looks.max_n counts, as the data have no expected events.")
    end_size(draft, [size] if size else [], unit, otherwise=0 if size else sum(map(len, extract.tables)))


def binomial(draft: Draft, tables: Sequence[Table]) -> None:
    """Cases against controls."""
    extract, _ = _periods(draft, tables)
    what = "the events in the control window, or among the comparators"
    controls = parts.named(draft, extract, "columns.controls", names.CONTROLS, _is_count, what, needed=True)
    what = "the events in the risk window, or among the exposed"
    cases = parts.named(draft, extract, "columns.cases", names.CASES, _is_count, what, needed=True, more=_NEW)
    what = "the control time, or the comparators, for each unit of the exposed"
    if not parts.named(draft, extract, "columns.ratio", names.RATIO, _is_amount, what):
        why = f"No column gives {what}. It is taken as 1, which is right only for equal windows or 1:1 matching."
        draft.guess("counts.ratio", 1.0, why)
    parts.missing_levels(draft, [parts.site(draft, extract)])
    end_size(draft, [cases, controls] if cases and controls else [], "cases and controls")


def conditional_poisson(draft: Draft, tables: Sequence[Table]) -> None:
    """Events and person-time, against those of a historical period."""
    extract, past = _periods(draft, tables)
    _events(draft, extract)
    what = "the person-time"
    time = parts.named(
        draft, extract, "columns.person_time", names.PERSON_TIME, _is_amount, what, needed=True
    )
    if not past:
        draft.remark("columns", _HISTORY)
    end_size(draft, [time] if time else [], "person-time")


def end_size(
    draft: Draft, columns: Sequence[Column], unit: str, lead: str = "", *, otherwise: int = 0
) -> None:
    """The size at which surveillance ends: the sum of the `columns`, so that it ends with the data."""
    total = math.ceil(min(sum(float(column.numbers.sum()) for column in columns), 1e18)) or otherwise
    ends = f"the size, in {unit}, at which surveillance ends"
    if 0 < total <= limits.MAX_PEOPLE:
        why = (
            f"{lead}Data cannot tell {ends}. This is the data's own total, so the study would end with their last "
            "period. For surveillance, plan it with `seqval design`."
        )
        draft.guess("looks.max_n", total, why)
    else:
        draft.leave_open("looks.max_n", 100, f"{lead}Give {ends}. `seqval design` helps to plan it.")


def _is_amount(column: Column) -> bool:
    return column.is_amount


def _is_count(column: Column) -> bool:
    return column.is_count


def _events(draft: Draft, extract: Extract) -> None:
    parts.named(
        draft, extract, "columns.events", names.EVENTS, _is_count, "the events", needed=True, more=_NEW
    )


def _periods(draft: Draft, tables: Sequence[Table]) -> tuple[Extract, list[Table]]:
    """The surveillance data, with the column that orders their rows; and the files without it, which are historical."""
    found = [column for table in tables for column in _dating(Extract([table], draft.reading))[:1]]
    current = [table for table in tables if not found or table.has(found[0].name)]
    extract = Extract(current, draft.reading)
    each = "Each of its values is a look, unless looks.days or counts.every says otherwise."
    if not (dating := _dating(extract)):
        why = "No column has a usual name for the period. Name one that holds 1, 2, 3 and so on; or dates, as entry."
        draft.leave_open("columns.look", "COLUMN", why)
    elif _numbers_looks(column := extract.take(dating[0])):
        draft.guess(
            "columns.look", column.name, f"Its name and contents suggest periods numbered from 1. {each}"
        )
    else:
        draft.guess(
            "columns.entry", column.name, f"Its name or contents suggest each row's date or day. {each}"
        )
        if column.is_date:
            parts.start(draft, column)
    return extract, [table for table in tables if table not in current]


def _dating(extract: Extract) -> list[Column]:
    def fits(column: Column) -> bool:
        return column.is_date or column.is_amount

    dates = [column for column in extract.free if column.is_date]
    return [*extract.matching(names.PERIOD, fits), *extract.matching(names.ENTRY, fits), *dates]


def _numbers_looks(column: Column) -> bool:
    is_period = names.PERIOD.rank(column.name) is not None and column.is_count
    return is_period and column.numbers.min() == 1 and column.numbers.max() <= limits.MAX_LOOKS
