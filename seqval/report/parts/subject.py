"""What a look report is about, and the units in which it speaks."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from seqval import formatting
from seqval.methods.base import Description, Inputs, Method
from seqval.methods.cohort.arms import arm_labels
from seqval.plan import Plan
from seqval.results import LookResult

PER = 10_000
DAYS_A_YEAR = 365.25
MOST_LOOKS = 40  # that are tabulated by stratum, or marked on a chart
NOT_ADJUSTED = "not adjusted for repeated looks"

Item = TypeVar("Item")


@dataclass(frozen=True)
class Subject:
    """A study at its latest look."""

    plan: Plan
    method: Method[Any]
    description: Description
    inputs: Inputs
    looks: Sequence[LookResult]

    @property
    def latest(self) -> LookResult:
        """The look that is reported."""
        return self.looks[-1]

    @property
    def two_arms(self) -> bool:
        """Whether two groups of people are compared, and not two windows, or one group with its expectation."""
        return self.latest.n_comparator is not None

    @property
    def exposed(self) -> str:
        """What the exposed counts are headed."""
        return arm_labels(self.plan)[0] if self.two_arms else "Under exposure"

    @property
    def comparator(self) -> str:
        """What the counts that they are compared with are headed."""
        return arm_labels(self.plan)[1] if self.two_arms else "For comparison"

    @property
    def abridged(self) -> bool:
        """Whether the report is on a cohort with so many confounders that it has an appendix."""
        return self.plan.abridges_report and "margins" in self.inputs.tables

    @property
    def chronic(self) -> bool:
        """Whether risks are per person-day, rather than per person."""
        return self.plan.columns.follow_up is not None

    @property
    def per(self) -> str:
        """The unit of `per_ten_thousand`."""
        return f"per {PER:,} {'person-years' if self.chronic else 'people'}"

    @property
    def effect_unit(self) -> str:
        """The unit of `effect`; a ratio has none."""
        if self.description.scale == "ratio":
            return ""
        return self.per if self.chronic else "percentage points"

    def reads(self, key: str) -> bool:
        """Whether the method uses the plan's setting with this dotted key."""
        return self.method.reads(key)

    def per_ten_thousand(self, risk: float | None) -> float | None:
        """A risk or a difference of risks, for 10,000 people or person-years."""
        return None if risk is None else risk * PER * (DAYS_A_YEAR if self.chronic else 1)

    def risk(self, risk: float | None) -> str:
        """A risk in a table. One that is not zero never reads as zero."""
        value, decimals = self._in_risk_unit(risk), 1 if self.chronic else 3
        if value and abs(value) < 0.5 * 10**-decimals:
            return formatting.significant(value, 1) if abs(value) > 1e-8 else formatting.number(0, decimals)
        return formatting.number(value, decimals)

    def events(self, events: float | None, size: float | None) -> str:
        """Events with their crude risk among `size` people or person-days: 5 (0.040)."""
        if events is None:
            return formatting.DASH
        return f"{formatting.count(events)} ({self.risk(events / size if size else None)})"

    def effect(self, value: float | None) -> str:
        """An estimate or one of its limits, in `effect_unit`."""
        return formatting.ratio(value) if self.description.scale == "ratio" else self.risk(value)

    def plotted(self, value: float | None) -> float | None:
        """The number that `effect` prints."""
        return value if self.description.scale == "ratio" else self._in_risk_unit(value)

    def date(self, day: int | None) -> str:
        """A study day's date, or nothing if the plan has no calendar."""
        start = self.plan.looks.start
        if (
            day is None
            or start is None
            or not 1 <= start.toordinal() + day - 1 <= datetime.date.max.toordinal()
        ):
            return ""
        return (start + datetime.timedelta(days=day - 1)).isoformat()

    def _in_risk_unit(self, risk: float | None) -> float | None:
        return self.per_ten_thousand(risk) if self.chronic or risk is None else 100 * risk


def person_years(days: float | None) -> str:
    """Person-days as person-years."""
    return formatting.number(None if days is None else days / DAYS_A_YEAR, 1)


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` items, evenly spread, the first and the last among them."""
    if len(items) <= most:
        return list(items)
    return [items[round(k * (len(items) - 1) / (most - 1))] for k in range(most)]
