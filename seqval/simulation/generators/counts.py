"""Simulated studies of the methods on counts."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from seqval import limits
from seqval.arrays import Floats
from seqval.data.table import Table
from seqval.errors import DataError, PlanError
from seqval.formatting import compact, listed, significant
from seqval.methods import registry
from seqval.methods.counting.base import CountMethod
from seqval.methods.counting.details import CountDetails
from seqval.methods.counting.due import by_size, calendar, count_schedule, end_size
from seqval.methods.counting.periods import Periods
from seqval.plan import Plan
from seqval.simulation.assumptions import Assumptions
from seqval.simulation.cohorts import check_relative_risk
from seqval.simulation.population import Accrual, Population
from seqval.simulation.summaries import Ending, ending_of

_MOST_EVENTS = 1e9  # expected in one period
_UNITS_WITH_RATE = ("people", "person-time")


class CountStudy(ABC):
    """A replicate for the runner. It returns `summaries.ENDING`; without `looks.days`, its time is the size.

    The class is also its method's generator. A subclass draws the counts, and says what it assumes of them.
    """

    def __init__(self, plan: Plan, accrual: Accrual, relative_risk: float) -> None:
        check_relative_risk(relative_risk)
        self.plan, self.accrual, self.relative_risk = plan, accrual, relative_risk
        self.unit = _method(plan).unit(plan)
        self.sizes = self.new_in_each_period(arrivals(plan, accrual.periods))
        if self.sizes.max() * (accrual.rate or 1) * relative_risk > _MOST_EVENTS:
            raise PlanError(
                f"A period would hold over {_MOST_EVENTS:,.0f} events. Check max_n and counts.rate."
            )
        self.period = calendar(plan) if plan.looks.days else np.arange(1.0, len(self.sizes) + 1)

    def __call__(self, rng: np.random.Generator) -> Ending:
        last = _method(self.plan).run(self.plan, self.draw(rng))[-1]
        return ending_of(self.plan, last, CountDetails.of(last).size)

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Periods:
        """The data of every period."""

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
        accrual, method = (population or Population()).counts, _method(plan)
        if method.unit(plan) in _UNITS_WITH_RATE and not accrual.rate:
            raise PlanError(
                f"The plan counts {method.unit(plan)}, so the population file needs rate under [counts]: the events "
                "that the null expects for each. Give it with --population, or give --pilot."
            )
        facts = tuple(cls.facts(plan, accrual))
        as_planned = (plan.looks.sizes or plan.counts.every) and (plan.looks.days or not accrual.periods)
        evenly = f"Evenly, in {len(arrivals(plan, accrual.periods)):,} periods"
        return Assumptions(
            study=lambda plan, relative_risk: cls(plan, accrual, relative_risk),
            settings={"counts": accrual.model_dump(mode="json")},
            facts=(("Data arrive", "As the plan's sizes say" if as_planned else evenly), *facts),
            size_unit=method.unit_name(plan),
            whole=method.unit(plan) in ("events", "people"),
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
        periods = math.ceil(end_size(plan) / size * len(np.unique(seen.period)) - 1e-9)
        found |= {
            "historical_events": seen.historical_events or None,
            "periods": min(periods, limits.MAX_LOOKS),
        }
        assumptions = cls.assumed(plan, Population.from_dict({"counts": found}))
        source = ("Pilot data", listed(table.name for table in tables))
        return replace(assumptions, facts=(source, *assumptions.facts), warnings=data.notes)


class BinomialStudy(CountStudy):
    """Each event is a case with probability RR / (RR + z)."""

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

    @property
    def rate(self) -> float:
        """The events that the null expects for each unit of size."""
        return self.accrual.rate or 1.0 if self.unit in _UNITS_WITH_RATE else 1.0

    def draw(self, rng: np.random.Generator) -> Periods:
        past, sizes = self.accrual.historical_events, self.sizes
        # With a historical sample, the rate that the analysis takes as known is off by this factor.
        error = _at_least_one(rng, past) / past if past else 1.0
        expected = sizes if self.unit == "expected" else self.rate * error * sizes
        events = rng.poisson(self.relative_risk * expected / error).astype(float)
        return Periods(period=self.period, events=events, expected=expected, people=sizes, person_time=sizes)

    @classmethod
    def facts(cls, plan: Plan, accrual: Accrual) -> Iterator[tuple[str, str]]:
        if plan.counts.reported:
            raise PlanError(
                "A simulation draws complete data. Take counts.reported out of a copy of the plan."
            )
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
            events=rng.poisson(self.relative_risk * self.rate * self.sizes).astype(float),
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
    looks, end = plan.looks, end_size(plan)
    if looks.days and looks.sizes:
        return np.array(looks.sizes)
    if looks.days:
        days = np.maximum(looks.last_entries, 0)
        return end * days / days[-1] if days[-1] else np.full(len(days), end)
    if periods:
        return end * np.arange(1, periods + 1) / periods
    if by_size(plan):
        return count_schedule(plan).marks()
    raise PlanError(
        "In this plan every period is a look, so the number of periods matters. State it in the population file, "
        "as periods under [counts], or give --pilot."
    )


def _method(plan: Plan) -> CountMethod:
    method = registry.get(plan.method)
    assert isinstance(method, CountMethod)
    return method


def _at_least_one(rng: np.random.Generator, mean: float) -> int:
    """A Poisson count, given that it is not 0: a study with no historical event would not be made."""
    while not (count := int(rng.poisson(mean))):
        pass
    return count
