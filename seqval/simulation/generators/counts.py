"""Simulated studies of the methods on counts."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from seqval import limits
from seqval.arrays import Floats
from seqval.data.table import Table
from seqval.errors import DataError, PlanError
from seqval.formatting import compact, listed, significant
from seqval.methods import registry
from seqval.methods.counting.base import CountMethod
from seqval.methods.counting.details import CountDetails
from seqval.methods.counting.due import by_size, calendar, count_schedule, end_size
from seqval.methods.counting.periods import CountTables, Periods
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.loop import run_looks
from seqval.sequential.schedule import max_size
from seqval.simulation.assumptions import Assumptions, require_days, without_effect
from seqval.simulation.claims import claims_fact
from seqval.simulation.cohorts import check_relative_risk
from seqval.simulation.daily_counts import daily_extracts
from seqval.simulation.population import Accrual, Population
from seqval.simulation.summaries import Ending, ending_of

_MOST_EVENTS = 1e9  # expected in one period
_UNITS_WITH_RATE = ("people", "person-time")
_LEAST_VARIANCE = 1e-12  # of a period's rate, whose inverse is the gamma's shape
_REPORTED_IN_FULL = (
    "The plan scales its expected counts by counts.reported, but the simulated data are complete at every look, "
    "which raises the type I error. Give claim_delay in a population file."
)


class CountStudy(ABC):
    """A replicate for the runner. It returns `summaries.ENDING`; without `looks.days`, its time is the size.

    The class is also its method's generator. A subclass draws the counts, and says what it assumes of them.
    """

    #: The keys of `without_effect` that `draw` does use, and what late claims do to its data.
    drawn: ClassVar[tuple[str, ...]]
    when_late: ClassVar[str]

    def __init__(self, plan: Plan, accrual: Accrual, relative_risk: float, claim_delay: float = 0.0) -> None:
        check_relative_risk(relative_risk)
        if _scales(plan):
            _method(plan).check(plan)  # which requires dated rows
        self.claim_delay = claim_delay
        self.plan, self.accrual, self.relative_risk = plan, accrual, relative_risk
        self.unit = _method(plan).unit(plan)
        self.sizes = self.new_in_each_period(arrivals(plan, accrual.periods))
        if self.sizes.max() * (accrual.rate or 1) * relative_risk > _MOST_EVENTS:
            raise PlanError(
                f"A period would hold over {_MOST_EVENTS:,.0f} events. Check max_n and counts.rate."
            )
        self.period = calendar(plan) if plan.looks.days else np.arange(1.0, len(self.sizes) + 1)

    def __call__(self, rng: np.random.Generator) -> Ending:
        plan, method = self.plan, _method(self.plan)
        if self.claim_delay or _scales(plan):
            extracts = self.extracts(rng)
            *_, last = run_looks(
                lambda history: method.decide(plan, _as_tested(plan, next(extracts), history), history)
            )
        else:
            last = method.run(plan, self.draw(rng))[-1]
        return ending_of(plan, last, CountDetails.of(last).size)

    def extracts(self, rng: np.random.Generator) -> Iterator[Periods]:
        """What each of the plan's days sees of one study, in turn: a row for each day, with the claims that are in."""
        return daily_extracts(self.plan, self.draw(rng), self.claim_delay, rng)

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Periods:
        """The data of every period, once every claim is in."""

    @classmethod
    @abstractmethod
    def facts(cls, plan: Plan, accrual: Accrual) -> Iterator[tuple[str, str]]:
        """What `draw` assumes, in words. Raises `PlanError` if `accrual` lacks something that it needs."""

    @classmethod
    @abstractmethod
    def measured(cls, plan: Plan, pilot: Periods, size: float) -> tuple[float, dict[str, float | None]]:
        """The size that a pilot of `size` stands for, 0 if it is of no use; and its values of `[counts]`."""

    def new_in_each_period(self, cumulative: Floats) -> Floats:
        """What each period adds to the size."""
        return np.diff(cumulative, prepend=0)

    @classmethod
    def assumed(cls, plan: Plan, population: Population | None) -> Assumptions:
        """Counts that accrue as the population's `[counts]` table says."""
        population, method = population or Population(), _method(plan)
        accrual, delay = population.counts, population.claim_delay
        if method.unit(plan) in _UNITS_WITH_RATE and not accrual.rate:
            raise PlanError(
                f"The plan counts {method.unit(plan)}, so the population file needs rate under [counts]: the events "
                "that the null expects for each. Give it with --population, or give --pilot."
            )
        if delay:
            require_days(plan, "claim_delay")
        facts = (*cls.facts(plan, accrual), *([claims_fact(plan, delay, cls.when_late)] if delay else []))
        in_full = [_REPORTED_IN_FULL] if _scales(plan) and not delay else []
        as_planned = (plan.looks.sizes or plan.counts.every) and (plan.looks.days or not accrual.periods)
        evenly = f"Evenly, in {len(arrivals(plan, accrual.periods)):,} periods"
        return Assumptions(
            study=lambda plan, relative_risk: cls(plan, accrual, relative_risk, delay),
            settings={"counts": accrual.model_dump(mode="json")} | ({"claim_delay": delay} if delay else {}),
            facts=(("Data arrive", "As the plan's sizes say" if as_planned else evenly), *facts),
            size_unit=method.unit_name(plan),
            whole=method.unit(plan) in ("events", "people"),
            warnings=(*in_full, *without_effect(plan, population, drawn=cls.drawn)),
        )

    @classmethod
    def from_pilot(cls, plan: Plan, tables: Sequence[Table]) -> Assumptions:
        """Counts that accrue at a pilot's pace, with its rate or ratio and the size of its historical data."""
        method = _method(plan)
        data = method.prepare(plan, tables)
        seen = Periods.from_tables(data.tables)
        size, found = cls.measured(plan, seen, float(method.sizes(plan, seen).sum()))
        if not size:
            raise DataError("The pilot data hold nothing to go by. Give more data, or use --population.")
        periods = math.ceil(_end(plan) / size * len(np.unique(seen.period)) - 1e-9)
        found |= {
            "historical_events": seen.historical_events or None,
            "periods": min(periods, limits.MAX_LOOKS),
        }
        assumptions = cls.assumed(plan, Population.from_dict({"counts": found}))
        source = ("Pilot data", listed(table.name for table in tables))
        return replace(
            assumptions, facts=(source, *assumptions.facts), warnings=(*data.notes, *assumptions.warnings)
        )


class BinomialStudy(CountStudy):
    """Each event is a case with probability RR / (RR + z). A rate that cases and controls share cancels out."""

    drawn = ()
    when_late = "Cases and controls are equally late, as with concurrent controls"

    def new_in_each_period(self, cumulative: Floats) -> Floats:
        return super().new_in_each_period(np.rint(cumulative))

    def draw(self, rng: np.random.Generator) -> Periods:
        z, sizes = self.accrual.ratio or self.plan.counts.ratio or 1.0, self.sizes
        cases = rng.binomial(sizes.astype(np.int64), self.relative_risk / (self.relative_risk + z)).astype(
            float
        )
        return Periods(period=self.period, cases=cases, controls=sizes - cases, ratio=np.full(len(sizes), z))

    @classmethod
    def facts(cls, plan: Plan, accrual: Accrual) -> Iterator[tuple[str, str]]:
        z = accrual.ratio or plan.counts.ratio
        if plan.columns.ratio and not z:
            raise PlanError(
                "The plan reads z from the data. State it in the population file, as ratio under [counts]."
            )
        yield "Ratio z", significant(z or 1.0, 4)

    @classmethod
    def measured(cls, plan: Plan, pilot: Periods, size: float) -> tuple[float, dict[str, float | None]]:
        expected_cases = float((pilot.cases + pilot.controls) @ (1 / (1 + pilot.ratio)))
        return size, {"ratio": size / expected_cases - 1 if size else None}


class PoissonStudy(CountStudy):
    """Poisson events. Their expected count is known, or rests on a historical count that is drawn too."""

    drawn = ("counts.rate_variation",)
    when_late = "Only new events are late: person-time and any historical data are complete"

    @property
    def rate(self) -> float:
        """The events that the null expects for each unit of size."""
        return self.accrual.rate or 1.0 if self.unit in _UNITS_WITH_RATE else 1.0

    def events(self, rng: np.random.Generator, means: Floats) -> Floats:
        """Each period's count. With `rate_variation`, its rate is first multiplied by a gamma whose mean is 1."""
        if (variance := self.accrual.rate_variation**2) > _LEAST_VARIANCE:
            means = means * rng.gamma(1 / variance, variance, len(means))
        return rng.poisson(means).astype(float)

    def draw(self, rng: np.random.Generator) -> Periods:
        past, sizes = self.accrual.historical_events, self.sizes
        # With a historical sample, the rate that the analysis takes as known is off by this factor.
        error = _at_least_one(rng, past) / past if past else 1.0
        expected = sizes if self.unit == "expected" else self.rate * error * sizes
        events = self.events(rng, self.relative_risk * expected / error)
        return Periods(period=self.period, events=events, expected=expected, people=sizes, person_time=sizes)

    @classmethod
    def facts(cls, plan: Plan, accrual: Accrual) -> Iterator[tuple[str, str]]:
        if accrual.historical_events:
            mean = compact(accrual.historical_events)
            yield (
                "Historical events",
                f"Drawn afresh for each study: Poisson with mean {mean}, and at least 1",
            )
        else:
            yield "Expected counts", "Known without error"
        if _method(plan).unit(plan) in _UNITS_WITH_RATE:
            yield "Rate under the null", significant(accrual.rate, 4)
        if accrual.rate_variation:
            period = "look's new data" if plan.looks.days else "period"
            spread = f"Gamma with a coefficient of variation of {compact(accrual.rate_variation)}"
            yield "True rate", f"{spread}, drawn afresh for each {period}"

    @classmethod
    def measured(cls, plan: Plan, pilot: Periods, size: float) -> tuple[float, dict[str, float | None]]:
        expected = float(pilot.expected.sum())
        return (size, {"rate": expected / size}) if size and expected else (0.0, {})


class ConditionalPoissonStudy(PoissonStudy):
    """Poisson events, and the historical count that they are compared with."""

    def new_in_each_period(self, cumulative: Floats) -> Floats:
        sizes = super().new_in_each_period(cumulative)
        if self.unit == "events" and not self.plan.looks.days:
            return np.full(limits.MAX_LOOKS, sizes[0])  # Periods go on until the events reach max_n.
        return sizes

    def draw(self, rng: np.random.Generator) -> Periods:
        past = self.accrual.historical_events
        assert past
        seen = _at_least_one(rng, past)
        return Periods(
            period=self.period,
            events=self.events(rng, self.relative_risk * self.rate * self.sizes),
            person_time=self.sizes,
            historical_events=seen,
            historical_time=past / self.rate,
        )

    @classmethod
    def facts(cls, plan: Plan, accrual: Accrual) -> Iterator[tuple[str, str]]:
        if not accrual.historical_events:
            raise PlanError(
                "conditional-poisson needs historical_events under [counts] in the population file. Give it with "
                "--population, or give --pilot."
            )
        yield from super().facts(plan, accrual)
        if _method(plan).unit(plan) == "events":
            periods = len(arrivals(plan, accrual.periods))
            yield "Person-time", f"Such that the null expects max_n events in {periods:,} periods"

    @classmethod
    def measured(cls, plan: Plan, pilot: Periods, size: float) -> tuple[float, dict[str, float | None]]:
        rate, time = pilot.historical_events / pilot.historical_time, float(pilot.person_time.sum())
        return time * rate if _method(plan).unit(plan) == "events" else time, {"rate": rate}


def arrivals(plan: Plan, periods: int | None) -> Floats:
    """The cumulative size at the end of each period: as the plan expects it, or else growing evenly."""
    looks, end = plan.looks, _end(plan)
    if looks.days and looks.sizes:
        return np.array(looks.sizes)
    if looks.days:
        days = np.maximum(looks.last_entries, 0)
        return end * days / days[-1] if days[-1] else np.full(len(days), end)
    if periods := periods or (None if by_size(plan) else rules.listed_looks(plan)):
        return end * np.arange(1, periods + 1) / periods
    if by_size(plan):
        return count_schedule(plan).marks()
    raise PlanError(
        "In this plan every period is a look, so the number of periods matters. State it in the population file, "
        "as periods under [counts], or give --pilot."
    )


def _end(plan: Plan) -> float:
    if not rules.needs_end(plan) and max_size(plan) is None:
        raise PlanError("This plan has no end, but a simulated study needs one. Give its size with --max-n.")
    return end_size(plan)


def _method(plan: Plan) -> CountMethod:
    method = registry.get(plan.method)
    assert isinstance(method, CountMethod)
    return method


def _scales(plan: Plan) -> bool:
    """Whether the plan's method scales its expected counts by the share reported."""
    return bool(plan.counts.reported) and "counts.reported" in _method(plan).settings


def _as_tested(plan: Plan, extract: Periods, history: Sequence[LookResult]) -> Periods:
    """The rows of the look after `history`, scaled as its method scales them."""
    if not _scales(plan):
        return extract
    rows = pd.DataFrame(
        {name: getattr(extract, name) for name in ("period", "events", "expected", "people", "person_time")}
    )
    return Periods.from_tables(_method(plan).inputs(plan, CountTables({"periods": rows}), history).tables)


def _at_least_one(rng: np.random.Generator, mean: float) -> int:
    """A Poisson count, given that it is not 0: a study with no historical event would not be made."""
    while not (count := int(rng.poisson(mean))):
        pass
    return count
