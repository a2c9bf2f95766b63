"""The plan's tables that most methods share."""

import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from seqval import limits
from seqval.plan.section import SettingsTable

Spending = Literal["pocock", "obrien-fleming", "power"]


class Labels(SettingsTable):
    """`[labels]`: words for the report. They change no number."""

    exposed: str | None = None
    comparator: str | None = None
    outcome: str | None = None


class Columns(SettingsTable):
    """`[columns]`: which column of the data plays which part. Each method says which it needs."""

    entry: str | None = None
    exposure: str | None = None
    exposed_value: str | bool | None = None
    outcome: str | None = None
    site: str | None = None
    confounders: tuple[str, ...] = ()
    continuous: tuple[str, ...] = ()
    follow_up: str | None = None
    count: str | None = None
    matched_set: str | None = None
    end: str | None = None
    look: str | None = None
    events: str | None = None
    expected: str | None = None
    person_time: str | None = None
    cases: str | None = None
    controls: str | None = None
    ratio: str | None = None

    def names(self) -> tuple[str, ...]:
        """Every column that the plan names."""
        found: list[str] = []
        for key, value in self:
            if key != "exposed_value" and value is not None:
                found.extend(value if isinstance(value, tuple) else [value])
        return tuple(found)

    def categorical(self) -> tuple[str, ...]:
        """The site's column, if there is one, and the categorical confounders."""
        return (self.site, *self.confounders) if self.site else self.confounders

    @model_validator(mode="after")
    def _one_part_each(self) -> Self:
        names = self.names()
        for name in names:
            if names.count(name) > 1:
                hint = " The site is adjusted for without being a confounder." if name == self.site else ""
                raise ValueError(f"names the column {name!r} twice; give each column one part.{hint}")
        return self


class Looks(SettingsTable):
    """`[looks]`: when the data are tested, and the size at which surveillance ends.

    `start` is study day 1. `sizes` are cumulative, in the unit of `max_n`. `lag` is the days that a look waits for
    claims to arrive.
    """

    days: Annotated[
        tuple[Annotated[int, Field(ge=0, le=100_000)], ...], Field(max_length=limits.MAX_LOOKS)
    ] = ()
    sizes: Annotated[tuple[Annotated[float, Field(gt=0)], ...], Field(max_length=limits.MAX_LOOKS)] = ()
    max_n: Annotated[float, Field(gt=0, le=limits.MAX_PEOPLE)] | None = None
    start: datetime.date | None = None
    outcome_window: Annotated[int, Field(ge=0)] = 0
    lag: Annotated[int, Field(ge=0)] = 0

    @property
    def cutoffs(self) -> tuple[int, ...]:
        """The last study day of each look's data: its own day, less the lag."""
        return tuple(day - self.lag for day in self.days)

    @property
    def last_entries(self) -> tuple[int, ...]:
        """The last day of entry that each look holds: its cut-off, less the outcome window."""
        return tuple(day - self.outcome_window for day in self.cutoffs)

    @model_validator(mode="after")
    def _lag_within_the_calendar(self) -> Self:
        if self.lag and not self.days:
            raise ValueError("needs days with lag, which is counted back from each look's day")
        if self.lag and self.cutoffs[-1] < 1:
            raise ValueError(
                f"has lag = {self.lag}, so even the look on day {self.days[-1]} would hold no data; add a later look"
            )
        return self

    @field_validator("days", "sizes")
    @classmethod
    def _increasing(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        for before, after in pairwise(values):
            if after <= before:
                raise ValueError(f"must increase, but {after:g} follows {before:g}")
        return values

    @field_validator("start", mode="before")
    @classmethod
    def _not_a_number(cls, value: object) -> object:
        if isinstance(value, int | float):
            raise ValueError("must be a date such as 2005-09-06")
        return value


class Model(SettingsTable):
    """`[model]`. `statistic` chooses among a method's statistics, where it has several.

    `adjustment` is by a flexible model of the "propensity" score, or by each method's "published" model.
    The first is fitted to the "pooled" data or "by-site", as `propensity` says. `interactions` are pairs of
    confounders whose products are always in the model.
    """

    adjustment: Literal["propensity", "published"] = "published"
    propensity: Literal["pooled", "by-site"] = "pooled"
    interactions: tuple[tuple[str, str], ...] | None = None
    adjust_for_look: bool = False
    statistic: str | None = None


class Boundary(SettingsTable):
    """`[boundary]`: a unifying `shape`, or an error-`spending` function in its place."""

    shape: Literal["pocock", "obrien-fleming"] | float = "pocock"
    spending: Spending | None = None
    rho: Annotated[float, Field(gt=0, le=100)] | None = None
    min_events: Annotated[int, Field(ge=1)] | None = None
    permutations: Annotated[int, Field(ge=1, le=limits.MAX_PERMUTATIONS)] = 10_000
    null: Literal["conditional", "marginal"] = "conditional"
    strata: Literal["auto", "exact", "propensity"] = "auto"
    corrected_count: Literal["last-boundary", "by-method"] = "by-method"
    projection: Literal["average", "sample"] = "sample"
    bins: Annotated[int, Field(ge=2, le=100)] = 25

    @property
    def omega(self) -> float:
        """The unifying family's parameter: 1/2 is Pocock, 0 is O'Brien-Fleming."""
        if isinstance(self.shape, str):
            return 0.5 if self.shape == "pocock" else 0.0
        return self.shape

    @field_validator("shape", mode="before")
    @classmethod
    def _known_shape(cls, value: object) -> object:
        is_omega = isinstance(value, int | float) and not isinstance(value, bool) and -1 <= value <= 1
        if not is_omega and value not in ("pocock", "obrien-fleming"):
            raise ValueError('must be "pocock", "obrien-fleming", or omega as a number from -1 to 1')
        return value

    @model_validator(mode="after")
    def _rho_with_power(self) -> Self:
        if self.spending == "power" and self.rho is None:
            raise ValueError('needs rho with spending = "power": alpha is spent as information ** rho')
        return self
