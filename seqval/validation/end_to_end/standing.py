"""A study as R has it at one look, and the units and names in which its pages must speak."""

from __future__ import annotations

import datetime
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from seqval.validation.end_to_end import formats
from seqval.validation.end_to_end.model import ExpectedLook, Figures, RawStudy, Wording

UNADJUSTED = "not adjusted for repeated looks"
ARMS = ("comparator", "exposed")
YEAR = 365.25


def valued(figures: Figures) -> dict[str, Any]:
    """The figures, with None for each that has no value."""
    present = {name: value for name, value in figures.items() if not formats.absent(value)}
    return defaultdict(
        lambda: None, present | {name: int(present[name]) for name in present.keys() & {"look", "day"}}
    )


def arm_names(study: RawStudy) -> tuple[str, str]:
    """What the comparators and the exposed are called."""
    exposed = study.setting("labels.exposed") or study.setting("columns.exposed_value", "Exposed")
    return study.setting("labels.comparator") or study.setting(
        "columns.comparator_value", "Comparator"
    ), exposed


@dataclass(frozen=True)
class Standing:
    """`expected` runs up to the look reported. `recorded` holds the same looks of result.json.

    Only the warnings, and the order of the revisions, are taken from the record.
    """

    study: RawStudy
    expected: Sequence[ExpectedLook]
    recorded: Sequence[Figures]

    @property
    def words(self) -> Wording:
        """The method's names."""
        return self.study.wording

    @property
    def looks(self) -> list[dict[str, Any]]:
        """R's figures of each look."""
        return [valued(look.figures) for look in self.expected]

    @property
    def now(self) -> dict[str, Any]:
        """R's figures of the look reported."""
        return valued(self.expected[-1].figures)

    @property
    def over(self) -> bool:
        """Whether surveillance has ended."""
        return bool(self.now["signal"] or self.now["final"])

    @property
    def two_arms(self) -> bool:
        """Whether two groups of people are compared."""
        return self.now["n_comparator"] is not None

    @property
    def headings(self) -> dict[str, str]:
        """What each arm's counts are headed."""
        names = arm_names(self.study) if self.two_arms else ("For comparison", "Under exposure")
        return dict(zip(ARMS, names, strict=True))

    @property
    def chronic(self) -> bool:
        """Whether risks are rates."""
        return self.study.setting("columns.follow_up") is not None

    @property
    def per(self) -> str:
        """The unit of `per_10000`."""
        return "per 10,000 person-years" if self.chronic else "per 10,000 people"

    @property
    def unit(self) -> str:
        """The unit of the estimate."""
        return "" if self.words.ratio else self.per if self.chronic else "percentage points"

    def per_10000(self, risk: Any) -> str:
        """A risk per person, or a rate per day, for 10,000 people or person-years."""
        return formats.fixed(formats.times(10_000 * YEAR if self.chronic else 10_000, risk), 1)

    def risk(self, risk: Any) -> str:
        """A risk in a table: a percentage, or a rate."""
        return self.per_10000(risk) if self.chronic else formats.fixed(formats.times(100, risk), 3)

    def events(self, events: Any, size: Any) -> str:
        """5 (0.040)."""
        return f"{formats.fixed(events)} ({self.risk(formats.share(events, size))})"

    def effect(self, value: Any) -> str:
        """An estimate or a limit."""
        return formats.as_ratio(value) if self.words.ratio else self.risk(value)

    def date(self, day: int | None) -> str:
        """A study day's date, if the plan has a calendar."""
        start = self.study.setting("looks.start")
        if start is None or day is None:
            return ""
        return str(datetime.date.fromisoformat(start) + datetime.timedelta(day - 1))
