"""Which of a series' looks belong to each look of its programme.

The programme looks on every day on which any series does, so a monthly series waits through the weeks between. A series
without look days may make one look at each of the programme's, and its own data say whether that is due.
"""

from __future__ import annotations

import datetime
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from seqval.methods.counting.due import by_size
from seqval.plan import Plan
from seqval.programme.summary import SeriesSummary


class Calendar:
    """The days of the programme's looks: the `past` ones as they were recorded, and then those of the `plans`.

    Where the series have different starts, days are counted from the first among the `original` plans, which no
    amendment moves.
    """

    def __init__(self, plans: Sequence[Plan], past: Sequence[int], original: Sequence[Plan]) -> None:
        self._start = next((plan.looks.start for plan in (*original, *plans) if plan.looks.start), None)
        planned = {day for plan in plans for day in self._days_of(plan)}
        self.days = (*past, *sorted(day for day in planned if not past or day > past[-1]))

    def target(self, plan: Plan, look: int) -> int:
        """How many looks a series may have made by the programme's `look`."""
        if not (plan.looks.days and look):
            return look
        return bisect_right(self._days_of(plan), self.days[min(look, len(self.days)) - 1])

    def look_of(self, plan: Plan, own: int) -> int:
        """The first of the programme's looks at which a series may make its `own`."""
        return bisect_left(self.days, self._days_of(plan)[own - 1]) + 1 if plan.looks.days else own

    def date(self, look: int) -> str:
        """The date of the programme's `look`, if it has one."""
        if self._start and 0 < look <= len(self.days):
            ordinal = self._start.toordinal() + self.days[look - 1] - 1
            if 1 <= ordinal <= datetime.date.max.toordinal():
                return datetime.date.fromordinal(ordinal).isoformat()
        return ""

    def needs(self, plan: Plan, row: SeriesSummary, look: int) -> float | None:
        """The day or period that data must reach to hold all of a series' part in the programme's `look`, if known."""
        target = self.target(plan, look)
        if plan.looks.days:
            if target == self.target(plan, look - 1):
                return None
            return target if plan.columns.look else plan.looks.last_entries[target - 1]
        if row.waiting and row.reach is not None:
            return row.reach + 1
        if plan.columns.look and not by_size(plan):
            return target
        period = row.latest.details.get("period") if row.latest and row.turn >= look - 1 else None
        return None if period is None else float(period) + 1

    def _days_of(self, plan: Plan) -> list[int]:
        shift = (plan.looks.start - self._start).days if plan.looks.start and self._start else 0
        return [day + shift for day in plan.looks.days]
