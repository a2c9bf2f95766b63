"""Tables with a row for each look or site. A method's report gives the columns."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

from seqval.content import Column, Grid, Row
from seqval.formatting import INFINITY, count, p_value, yes_no
from seqval.results import LookResult

Item = TypeVar("Item")
#: A column, and how to write an item's cell in it.
ColumnOf: TypeAlias = tuple[Column, Callable[[Item], str]]
LookColumn: TypeAlias = ColumnOf[LookResult]

LOOK: LookColumn = (Column("Look", "left"), lambda look: count(look.look))
SIGNAL: LookColumn = (
    Column("Signal"),
    lambda look: yes_no(look.signal) + (f", {look.signal_side}" if look.signal_side else ""),
)


def day_column(looks: Sequence[LookResult]) -> list[LookColumn]:
    """The study day, if the looks have one."""
    return (
        [(Column("Day"), lambda look: count(look.day))] if any(look.day is not None for look in looks) else []
    )


def alpha_column(note: str = "") -> LookColumn:
    """The cumulative alpha spent."""
    return Column("Alpha spent", note=note), lambda look: p_value(look.alpha_spent)


def table_of(
    items: Sequence[Item],
    columns: Sequence[ColumnOf[Item]],
    title: str = "",
    notes: Sequence[str] = (),
    *,
    alert: Callable[[Item], bool] = lambda item: False,
) -> Grid:
    """A row for each item."""
    rows = [Row([write(item) for _, write in columns], "alert" if alert(item) else "plain") for item in items]
    return Grid([column for column, _ in columns], rows, title, notes)


def results_by_look(
    looks: Sequence[LookResult], columns: Sequence[LookColumn], title: str = "", notes: Sequence[str] = ()
) -> Grid:
    """A row for each look, in which a signal stands out."""
    return table_of(looks, columns, title, notes, alert=lambda look: look.signal)


def boundary_notes(
    looks: Sequence[LookResult],
    untested: str = "A look without a boundary made no test.",
    unbounded: str = f"With a boundary of {INFINITY}, no result could have signalled.",
) -> list[str]:
    """The footnotes of the results by look, with those on a missing and an infinite boundary where they apply."""
    notes = ["Counts are cumulative, and each row stands as it was recorded at its look."]
    if any(look.boundary is None for look in looks):
        notes.append(untested)
    if any(look.boundary == math.inf for look in looks):
        notes.append("An unbounded side could not have signalled." if looks[-1].two_sided else unbounded)
    return notes
