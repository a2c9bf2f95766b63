"""The plan's `[scri]` table: the self-controlled risk interval design."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from seqval.plan.section import SettingsTable
from seqval.plan.units import DAYS, Unit

Window = tuple[int, int]

_FARTHEST_DAY = 3_653


class Baseline(SettingsTable):
    """`[scri.baseline]`: what the baseline risk varies with, and how its file is read.

    `age`, `month`, `rate`, `events` and `person_days` name the file's columns. Ages and `knots` are in
    completed `unit`s. `between` applies to a table of rates; `degree`, `knots` and `harmonics` apply to a
    sample. `table_events` is the number of events from which a table's rates were estimated.
    """

    by: Annotated[tuple[Literal["age", "site", "season"], ...], Field(min_length=1)] = ("age",)
    unit: Unit = "day"
    age: str = "age"
    month: str = "month"
    rate: str = "rate"
    events: str = "events"
    person_days: str = "person_days"
    between: Literal["linear", "step"] = "linear"
    table_events: Annotated[int, Field(ge=1)] | None = None
    degree: Annotated[int, Field(ge=1, le=6)] = 2
    knots: Annotated[tuple[float, ...], Field(max_length=20)] = ()
    harmonics: Annotated[int, Field(ge=1, le=5)] = 1

    @property
    def unit_days(self) -> float:
        """The length of the unit of age, in days."""
        return DAYS[self.unit]

    @field_validator("by")
    @classmethod
    def _varies_in_time(cls, values: tuple[str, ...]) -> tuple[str, ...]:
        if "age" not in values and "season" not in values:
            raise ValueError('must hold "age" or "season": the site alone does not change within a case')
        return tuple(sorted(set(values)))

    @field_validator("knots")
    @classmethod
    def _increasing(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if any(after <= before for before, after in pairwise(values)):
            raise ValueError("must increase")
        return values


class Scri(SettingsTable):
    """`[scri]`. A window is its first and last day, both included; the day of exposure is day 0.

    `analysis` is the one that decides: unadjusted, or with a baseline that is fixed, known (the gold
    standard) or random. `incomplete` is the rule for a case whose follow-up does not cover both windows.
    `birth` names the column of dates of birth, which gives the ages when exposure and event are dates. `unit` is
    that of the cases' ages; left unset, they are taken as days unless they look otherwise.
    """

    risk: Window | None = None
    control: Window | None = None
    analysis: Literal["u", "f", "g", "r"] = "u"
    incomplete: Literal["exclude", "shorten"] = "exclude"
    birth: str | None = None
    unit: Unit | None = None
    baseline: Baseline = Baseline()

    @field_validator("risk", "control", mode="before")
    @classmethod
    def _first_and_last(cls, value: object) -> object:
        if value is None:
            return None
        if not (isinstance(value, list | tuple) and len(value) == 2):
            raise ValueError("must be the window's first and last day, such as [1, 7]")
        return value

    @field_validator("risk", "control")
    @classmethod
    def _in_order(cls, window: Window | None) -> Window | None:
        if window and window[0] > window[1]:
            raise ValueError(f"is {list(window)}, but its first day must not come after its last")
        if window and max(map(abs, window)) > _FARTHEST_DAY:
            raise ValueError(f"is {list(window)}, but must lie within {_FARTHEST_DAY:,} days of exposure")
        return window

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if self.risk and self.risk[0] < 0:
            raise ValueError(f"has the risk window {list(self.risk)}, which must not start before day 0")
        if self.risk and self.control and self.risk[0] <= self.control[1] and self.control[0] <= self.risk[1]:
            raise ValueError(
                f"has windows that overlap, risk {list(self.risk)} and control {list(self.control)}; "
                "a window includes its first and last day"
            )
        return self
