"""The plan's tables that most methods share."""

import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from seqval import limits
from seqval.formatting import listed
from seqval.plan.groups import group_named, group_names
from seqval.plan.section import SettingsTable
from seqval.plan.units import Unit

#: The cut-off of a one-time analysis without a look day, which no entry or follow-up reaches.
NO_END = 1_000_000

#: The keys of `[columns]` that say how to read a column, and do not name one.
_RULES = ("exposed_value", "comparator_value", "event_value", "follow_up_unit", "repeats", "cut", "keep")

Spending = Literal["pocock", "obrien-fleming", "power"]


class Labels(SettingsTable):
    """`[labels]`: words for the report. They change no number."""

    exposed: str | None = None
    comparator: str | None = None
    outcome: str | None = None


class Columns(SettingsTable):
    """`[columns]`: which column of the data plays which part. Each method says which it needs.

    `keep` lists, by column, the values of the rows to keep, and `cut` the points at which a number is cut into groups.
    `repeats` is the rule for a person whose `id` is in several rows.
    """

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
    id: str | None = None
    repeats: Literal["refuse", "first", "all"] = "refuse"
    comparator_value: str | bool | None = None
    event_value: str | bool | None = None
    follow_up_unit: Unit | None = None
    cut: dict[str, tuple[float, ...]] | None = None
    keep: dict[str, tuple[str | bool, ...]] | None = None

    def __hash__(self) -> int:
        return hash(self.names())  # `cut` and `keep` are dicts, which have none

    def names(self) -> tuple[str, ...]:
        """Every column to which the plan gives a part. Those of `keep` need have none."""
        found: list[str] = []
        for key, value in self:
            if key not in _RULES and value is not None:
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

    @field_validator("exposed_value", "comparator_value", "event_value", mode="before")
    @classmethod
    def _one_value(cls, value: object) -> object:
        if isinstance(value, list | tuple | dict):
            raise ValueError("must be one value of the column, and not a list of them")
        return value

    @field_validator("cut", "keep", mode="before")
    @classmethod
    def _lists_by_column(cls, table: object) -> object:
        if table is None or table == {}:
            return None
        if not isinstance(table, dict) or any(values in ([], ()) for values in table.values()):
            raise ValueError("must give a list for each column, such as { age = [18, 65] }")
        return {
            name: values if isinstance(values, list | tuple) else [values] for name, values in table.items()
        }

    @model_validator(mode="after")
    def _rules_have_their_columns(self) -> Self:
        for rule, needed in (("comparator_value", "exposed_value"), ("follow_up_unit", "follow_up")):
            if getattr(self, rule) is not None and getattr(self, needed) is None:
                raise ValueError(f"has {rule}, which needs {needed} beside it")
        if self.repeats != "refuse" and not self.id:
            raise ValueError("has repeats, which needs id beside it")
        arms = (str(value).casefold() for value in (self.exposed_value, self.comparator_value))
        if self.comparator_value is not None and len(set(arms)) == 1:
            raise ValueError("gives both arms the same label; change comparator_value")
        if self.id in (self.keep or {}):
            raise ValueError(
                "keeps rows by their id, which would put identifiers in the plan; filter the file"
            )
        return self

    @model_validator(mode="after")
    def _groups_are_known(self) -> Self:
        for name, cuts in (self.cut or {}).items():
            if name not in (*self.confounders, *(self.keep or {})):
                raise ValueError(
                    f"cuts {name!r} into groups that nothing uses; list it in confounders or in keep"
                )
            if any(after <= before for before, after in pairwise(cuts)):
                raise ValueError(f"cuts {name!r} at points that do not increase")
            for value in (self.keep or {}).get(name, ()):
                if group_named(str(value), cuts) is None:
                    groups = listed(f'"{group}"' for group in group_names(cuts))
                    raise ValueError(f"keeps {value!r} of {name!r}, but the groups of its cut are {groups}")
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
        """The last study day of each look's data: its own day, less the lag. Without days there is one, `NO_END`."""
        return tuple(day - self.lag for day in self.days) or (NO_END,)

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
    """`[boundary]`: a unifying `shape`; or in its place error `spending`, `thresholds` or a `p_threshold`.

    `spending` is a function's name, or the cumulative alpha at each look. With `sides = 2`, the keys that begin with
    `lower_` are the lower side's own. `sequential.rules` checks how these go together.
    """

    shape: Literal["pocock", "obrien-fleming"] | float = "pocock"
    spending: Spending | tuple[float, ...] | None = None
    rho: Annotated[float, Field(gt=0, le=100)] | None = None
    min_events: Annotated[int, Field(ge=1)] | None = None
    permutations: Annotated[int, Field(ge=1, le=limits.MAX_PERMUTATIONS)] = 10_000
    null: Literal["conditional", "marginal"] = "conditional"
    strata: Literal["auto", "exact", "propensity"] = "auto"
    corrected_count: Literal["last-boundary", "by-method"] = "by-method"
    projection: Literal["average", "sample"] = "sample"
    bins: Annotated[int, Field(ge=2, le=100)] = 25
    p_threshold: Annotated[float, Field(ge=1e-8, le=0.25)] | None = None
    mid_p: bool = False
    thresholds: float | tuple[float | None, ...] | None = None
    threshold_scale: Literal["llr", "count", "ratio", "z"] | None = None
    sides: Literal[1, 2] = 1
    lower_alpha: Annotated[float, Field(gt=0, lt=0.5)] | None = None
    lower_spending: Spending | tuple[float, ...] | None = None
    lower_rho: Annotated[float, Field(gt=0, le=100)] | None = None
    lower_thresholds: float | tuple[float | None, ...] | None = None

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

    @field_validator("spending", "lower_spending", mode="before")
    @classmethod
    def _function_or_list(cls, value: object) -> object:
        values = _by_look(value)
        if values and all(map(_is_number, values)):
            return values
        if value is None or (isinstance(value, str) and value in get_args(Spending)):
            return value
        raise ValueError(
            'must be "pocock", "obrien-fleming", "power", or the cumulative alpha at each look, as in [0.01, 0.05]'
        )

    @field_validator("thresholds", "lower_thresholds", mode="before")
    @classmethod
    def _number_or_list(cls, value: object) -> object:
        values = [None if one == "none" else one for one in _by_look(value)]
        if values and all(one is None or _is_number(one) for one in values):
            return values
        if value is None or _is_number(value):
            return value
        raise ValueError('must be one number, or a number or "none" for each look, as in ["none", 3.0, 2.5]')

    @model_validator(mode="after")
    def _rho_with_power(self) -> Self:
        if self.spending == "power" and self.rho is None:
            raise ValueError('needs rho with spending = "power": alpha is spent as information ** rho')
        return self


def _by_look(value: object) -> list[object]:
    """The entries of a list that could have one for each look; none for anything else."""
    return list(value) if isinstance(value, list | tuple) and len(value) <= limits.MAX_LOOKS else []


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
