"""The parts that columns play under more than one method."""

import datetime
from collections.abc import Callable, Sequence

import numpy as np

from seqval.drafting import names
from seqval.drafting.extract import FEW, Column, Extract
from seqval.drafting.names import Names
from seqval.drafting.text import Draft, quoted
from seqval.formatting import plural
from seqval.plan.units import Unit

_AGES = (18, 45, 65, 80)  # years


def named(
    draft: Draft,
    extract: Extract,
    key: str,
    usual: Names,
    fits: Callable[[Column], object],
    what: str,
    *,
    needed: bool = False,
    more: str = "",
) -> Column | None:
    """Give the part `key` to the likeliest column whose contents fit. `what` is the part in words."""
    if not (found := extract.matching(usual, fits)):
        if needed:
            could = [column.name for column in extract.free if column.present and fits(column)]
            hint = f" By its contents it could be {quoted(could, 'or')}." if could else ""
            draft.leave_open(key, "COLUMN", f"No column has a usual name for {what}.{hint}")
        return None
    column, *others = found
    why = f"Its name and contents suggest {what}." + (f" {more}" if more else "")
    why += f" It could also be {quoted((other.name for other in others), 'or')}." if others else ""
    if column.missing and needed:
        why += (
            f" It is missing in {plural(column.missing, 'row')}: fill those in, or set missing under [data]."
        )
    draft.guess(key, column.name, why)
    return extract.take(column)


def site(draft: Draft, extract: Extract) -> Column | None:
    """The site."""
    return named(draft, extract, "columns.site", names.SITE, lambda column: column.labels, "the site")


def person(draft: Draft, extract: Extract) -> None:
    """The identifier, which is named and never quoted."""
    more = "It is never stored or sent, and a look stops if one person has two rows."
    named(
        draft,
        extract,
        "columns.id",
        names.ID,
        lambda one: not one.missing,
        "a person's identifier",
        more=more,
    )


def start(draft: Draft, column: Column) -> None:
    """Study day 1, for a column of dates. It is a New Year's Day, since the first date itself is some person's."""
    year, ordered = column.first_year()
    if year is None:
        draft.leave_open("looks.start", datetime.date(2024, 1, 1), "Study day 1. Not every date can be read.")
        return
    why = f"Study day 1 is taken as the start of the first year in {quoted([column.name])}."
    draft.guess("looks.start", datetime.date(year, 1, 1), why)
    if not ordered:
        why = (
            f'The dates in {quoted([column.name])} may have the month first ("mdy") or the day first ("dmy").'
        )
        draft.leave_open("data.date_order", "mdy", why)


def unit_in(*texts: str) -> Unit | None:
    """The unit of time that a name or label states."""
    return next(
        (unit for unit, usual in names.UNITS.items() for text in texts if usual.rank(text) is not None), None
    )


def baseline_traits(extract: Extract) -> list[Column]:
    """The columns that vary, and whose names say that they were known before exposure."""

    def varies(column: Column) -> bool:
        return len(column.labels) != 1 and not column.is_date

    found = [column for kind in names.TRAITS for column in extract.matching(kind, varies)[:1]]
    found += extract.matching(names.BASELINE, varies)
    return [column for column in extract.free if column in found]


def confounders(draft: Draft, extract: Extract, found: Sequence[Column], why: str) -> list[Column]:
    """Adjust for the columns `found`, each as the method can. Gives those that are categorical."""
    levels, measured, cuts = [], [], {}
    for column in found:
        if len(column.numbers) and not 0 < len(column.labels) <= FEW:
            points = [age for age in _AGES if np.ptp(np.sign(column.numbers - age + 0.5))]
            if draft.method.reads("columns.continuous") and not column.missing:
                measured.append(extract.take(column))
            elif (
                names.AGE.rank(column.name) is not None and unit_in(column.name) in (None, "year") and points
            ):
                cuts[column.name] = points
                levels.append(extract.take(column))
        elif 0 < len(column.labels) <= max(column.present // 2, FEW):
            levels.append(extract.take(column))
    if levels:
        draft.guess(
            "columns.confounders", [column.name for column in levels], f"{why} Each is read as categories."
        )
    if cuts:
        draft.guess("columns.cut", cuts, "Age is taken to be in years, and is cut into usual groups.")
    if measured:
        draft.guess(
            "columns.continuous", [column.name for column in measured], f"{why} Each has many numbers."
        )
    return levels


def missing_levels(draft: Draft, categorical: Sequence[Column | None]) -> None:
    """Keep the people who lack a category."""
    gaps = [column.name for column in categorical if column and column.missing]
    if gaps and "missing" not in draft.reading.model_fields_set:
        why = f'Some values of {quoted(gaps)} are missing, and form a level of their own. "drop" leaves those rows out.'
        draft.guess("data.missing", "level", why)
