"""The population that a simulation assumes, as a TOML file states it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, field_validator, model_serializer, model_validator

from seqval import limits
from seqval.errors import PlanError
from seqval.plan.file import read_toml
from seqval.plan.section import SettingsTable
from seqval.plan.settings import Settings

Ratio = Annotated[float, Field(ge=1e-6, le=1e6)]
Share = Annotated[float, Field(gt=0, le=1)]
Proportion = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]
Day = Annotated[int, Field(ge=-100_000, le=100_000)]

_OLDEST = 45_000  # days
Curve = Annotated[
    tuple[tuple[Annotated[int, Field(ge=0, le=_OLDEST)], Annotated[float, Field(ge=0)]], ...],
    Field(min_length=2),
]

_SHARES_MAY_MISS = 0.011  # three shares written as 0.33


class _Extended(SettingsTable):
    """A table whose `stored_if_set` keys are left out at their defaults, so that older checkpoints keep their key."""

    stored_if_set: ClassVar[tuple[str, ...]]

    @model_serializer(mode="wrap")
    def _stored(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        fields = type(self).model_fields
        unset = {key for key in self.stored_if_set if getattr(self, key) == fields[key].default}
        return {key: value for key, value in serialize(self).items() if key not in unset}


class Confounder(SettingsTable):
    """`[[confounders]]`: a categorical confounder. Each list has one value a level."""

    name: str
    shares: Annotated[tuple[Share, ...], Field(min_length=2, max_length=limits.MAX_LEVELS)]
    exposure_ratios: tuple[Ratio, ...] = ()
    outcome_ratios: tuple[Ratio, ...] = ()

    @model_validator(mode="after")
    def _one_value_a_level(self) -> Self:
        _check_total(self.shares, f"{self.name!r} has shares that")
        for key in ("exposure_ratios", "outcome_ratios"):
            if (count := len(getattr(self, key))) not in (0, len(self.shares)):
                raise ValueError(f"{self.name!r} has {len(self.shares)} shares but {count} {key}")
        return self


class Continuous(_Extended):
    """`[[continuous]]`: uniform from `low` to `high`, or normal with `mean` and `sd`.

    With `step`, a uniform one takes the middle of each step, as age does in whole years. Its ratios are for a
    rise of `per`, and its curves are the ratios for each unit of ((value - median) / per) ** 2. `cuts` make
    levels of it, for a plan that names it under `confounders`.
    """

    stored_if_set = ("exposure_curve", "outcome_curve")

    name: str
    low: float | None = None
    high: float | None = None
    mean: float | None = None
    sd: Positive | None = None
    step: Positive | None = None
    per: Positive = 1.0
    exposure_ratio: Ratio = 1.0
    outcome_ratio: Ratio = 1.0
    exposure_curve: Ratio = 1.0
    outcome_curve: Ratio = 1.0
    cuts: Annotated[tuple[float, ...], Field(max_length=limits.MAX_LEVELS - 1)] = ()

    @property
    def median(self) -> float:
        """The middle of its distribution."""
        if self.low is not None and self.high is not None:
            return (self.low + self.high) / 2
        assert self.mean is not None
        return self.mean

    @property
    def steps(self) -> float:
        """How many values it takes; infinity without a `step`."""
        if self.step is None or self.low is None or self.high is None:
            return math.inf
        return (self.high - self.low) / self.step

    @model_validator(mode="after")
    def _one_distribution(self) -> Self:
        given = {key for key in ("low", "high", "mean", "sd") if getattr(self, key) is not None}
        if given not in ({"low", "high"}, {"mean", "sd"}):
            raise ValueError(f"{self.name!r} needs either low and high, or mean and sd")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError(f"{self.name!r} has low = {self.low:g}, which must be below high")
        if self.step is not None and not (
            2 <= self.steps <= 1e6 and math.isclose(self.steps, round(self.steps))
        ):
            raise ValueError(f"{self.name!r} has a step, which must divide low to high into 2 or more parts")
        if any(after <= before for before, after in pairwise(self.cuts)):
            raise ValueError(f"{self.name!r} has cuts that do not increase")
        return self


class Interaction(SettingsTable):
    """`[[interactions]]`: ratios for each unit of the product of two confounders.

    A continuous one counts as (value - median) / per. A categorical one is 1 at its last level, and 0 otherwise.
    """

    between: tuple[str, ...]
    exposure_ratio: Ratio = 1.0
    outcome_ratio: Ratio = 1.0

    @field_validator("between")
    @classmethod
    def _a_pair(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(names) != 2 or names[0] == names[1]:
            raise ValueError('must name two different confounders, such as ["age", "sex"]')
        return names


class Season(SettingsTable):
    """`[season]`: each ratio is that of the peak to the trough, half a year later. Peaks are study days."""

    peak_day: Day
    outcome_ratio: Ratio = 1.0
    exposure_ratio: Ratio = 1.0
    exposure_peak_day: Day | None = None

    @property
    def exposure_peak(self) -> int:
        """The day on which exposure peaks: the outcome's, unless it has its own."""
        return self.peak_day if self.exposure_peak_day is None else self.exposure_peak_day


class Site(SettingsTable):
    """`[[sites]]`. People enter evenly from `first_day` on.

    `uptake` is the odds of exposure on the last day over those on day 1. `interactions` multiplies the named
    continuous confounders' exposure ratios at this site.
    """

    name: str
    share: Share
    exposure_ratio: Ratio = 1.0
    outcome_ratio: Ratio = 1.0
    first_day: Annotated[int, Field(ge=1)] = 1
    uptake: Ratio = 1.0
    interactions: Mapping[str, Ratio] = Field(default_factory=dict)


class FollowUp(_Extended):
    """`[follow_up]`: Weibull days of chronic exposure. The exposed stay `exposed_ratio` times as long.

    `hazard_shape` is the Weibull shape of the time to the event: below 1, the risk is highest early on the drug.
    """

    stored_if_set = ("hazard_shape",)

    scale: Positive
    shape: Annotated[float, Field(ge=0.1, le=100)] = 1.0
    exposed_ratio: Ratio = 1.0
    hazard_shape: Annotated[float, Field(ge=0.1, le=10)] = 1.0


class Accrual(_Extended):
    """`[counts]`: the data of a method on counts.

    They arrive in `periods` equal parts, where the plan has no `looks.days`. `rate` is the events that the
    null expects for each person or unit of person-time, and `ratio` is the binomial z. `historical_events` is
    the mean count of the historical data; without it, a Poisson study's expected counts have no error.
    `rate_variation` is the coefficient of variation of the true rate, which each period draws from a gamma.
    """

    stored_if_set = ("rate_variation",)

    periods: Annotated[int, Field(ge=1, le=limits.MAX_LOOKS)] | None = None
    rate: Positive | None = None
    ratio: Annotated[float, Field(ge=1e-4, le=1e4)] | None = None
    historical_events: Annotated[float, Field(ge=1, le=1e8)] | None = None
    rate_variation: Annotated[float, Field(ge=0, le=10)] = 0.0


class Ages(SettingsTable):
    """`[scri]`: curves over age in days, as [age, value] points joined by straight lines.

    `exposure` is the relative number exposed at each age, and `rate` the baseline rate on any scale. Sites
    are of equal size, and each adds its `site_excess` to the rate. The baseline sample has `baseline_events`
    events outside the risk windows; it covers the ages of `rate`, or `followed` days from each age of
    exposure.
    """

    exposure: Curve
    rate: Curve
    site_excess: Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1, max_length=20)] = (
        0.0,
    )
    baseline_events: Annotated[int, Field(ge=1, le=limits.MAX_PEOPLE)] | None = None
    followed: Annotated[int, Field(ge=1, le=_OLDEST)] | None = None

    @field_validator("exposure", "rate")
    @classmethod
    def _a_curve(cls, points: Curve) -> Curve:
        if any(after[0] <= before[0] for before, after in pairwise(points)):
            raise ValueError("must have ages that increase")
        if not any(value for _, value in points):
            raise ValueError("must be above 0 at some age")
        return points


class Population(Settings, _Extended):
    """Who enters a study, who is exposed, and who has the event.

    Exposure is logistic in the confounders, and so is the outcome unless `link` is "log". With `follow_up`
    the time to the event is drawn too, and outcome ratios are hazard ratios. `risk` is the share with an
    event by the last look: if nobody were exposed, or, with `risk_is = "overall"`, as they are exposed.
    `uptake` and `outcome_trend` are ratios of the last day of entry to the first. `claim_delay` is the mean
    number of days from an event to its claim.
    """

    stored_if_set = ("claim_delay", "interactions", "season")

    risk: Proportion | None = None
    risk_is: Literal["unexposed", "overall"] = "unexposed"
    exposed_share: Proportion = 0.5
    link: Literal["logit", "log"] = "logit"
    effect_is: Literal["risk-ratio", "odds-ratio"] = "risk-ratio"
    uptake: Ratio = 1.0
    outcome_trend: Ratio = 1.0
    claim_delay: Annotated[float, Field(ge=0, le=100_000)] = 0.0
    confounders: Annotated[tuple[Confounder, ...], Field(max_length=100)] = ()
    continuous: Annotated[tuple[Continuous, ...], Field(max_length=100)] = ()
    sites: Annotated[tuple[Site, ...], Field(max_length=limits.MAX_LEVELS)] = ()
    interactions: Annotated[tuple[Interaction, ...], Field(max_length=1_000)] = ()
    season: Season | None = None
    follow_up: FollowUp | None = None
    counts: Accrual = Accrual()
    scri: Ages | None = None

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Population:
        """Read a TOML file. Raises `PlanError`, which names the file, the key and the remedy."""
        if not Path(path).is_file():
            raise PlanError(f"{path} is not a file. `seqval simulate --example` prints a population file.")
        return cls.from_dict(read_toml(Path(path)), source=str(path))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.effect_is == "odds-ratio" and (self.link != "logit" or self.follow_up):
            raise ValueError('effect_is = "odds-ratio" needs link = "logit", and no [follow_up]')
        measured = [variable.name for variable in self.continuous]
        for names in (
            [variable.name for variable in self.confounders] + measured,
            [s.name for s in self.sites],
        ):
            for name in names:
                if names.count(name) > 1:
                    raise ValueError(f"the name {name!r} is given twice")
        if self.sites:
            _check_total([site.share for site in self.sites], "the sites' shares")
        for site in self.sites:
            for name in set(site.interactions) - set(measured):
                raise ValueError(
                    f"site {site.name!r} has an interaction with {name!r}, which is not continuous"
                )
        return self

    @model_validator(mode="after")
    def _interactions_of_confounders(self) -> Self:
        known = {variable.name for variable in self.confounders} | {v.name for v in self.continuous}
        pairs = [sorted(interaction.between) for interaction in self.interactions]
        for pair in pairs:
            for name in pair:
                if name not in known:
                    raise ValueError(
                        f"an interaction names {name!r}, which is not under [[confounders]] or [[continuous]]"
                    )
            if pairs.count(pair) > 1:
                raise ValueError(f"the interaction of {pair[0]!r} and {pair[1]!r} is given twice")
        return self


def _check_total(shares: tuple[float, ...] | list[float], subject: str) -> None:
    if abs(math.fsum(shares) - 1) > _SHARES_MAY_MISS:
        raise ValueError(f"{subject} add up to {math.fsum(shares):g}, not 1")
