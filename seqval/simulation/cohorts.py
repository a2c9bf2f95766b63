"""Drawing a cohort study's people, as cells, from an assumed population."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from seqval.arrays import Floats, Ints
from seqval.data.cells import Cells
from seqval.data.cohort import as_analysed
from seqval.errors import ArgumentError, PlanError
from seqval.plan import Plan
from seqval.simulation.claims import claimed
from seqval.simulation.entrants import EntrantRows, Entrants, entry_periods, schedule
from seqval.simulation.hazards import Hazard
from seqval.simulation.population import Population
from seqval.simulation.tallies import Tally

_MAX_RELATIVE_RISK = 1e6


class CohortSource(Protocol):
    """A source of simulated studies for one plan."""

    relative_risk: float

    def draw(self, rng: np.random.Generator) -> Cells:
        """All who enter by the last look."""


class AssumedCohort:
    """`plan.looks.max_n` people from a population, in which exposure multiplies the risk by `relative_risk`.

    Exposure adds a constant on the scale of the link. With the logit link it is solved for, so that the risk
    if all were exposed is `relative_risk` times the risk if none were. The intercepts are solved for too.
    A confounder of the population that the plan does not name still acts, and is not in the cells.
    """

    def __init__(self, plan: Plan, population: Population, relative_risk: float = 1.0) -> None:
        check_relative_risk(relative_risk)
        self.population, self.relative_risk = population, relative_risk
        self._days, _, self._size = schedule(plan)
        self._window = plan.looks.outcome_window
        self._plan, self._columns = plan, plan.columns
        self._check()
        if stay := population.follow_up:
            self._hazard = Hazard(stay.hazard_shape, population.season, int(self._days[-1]))
        self._entrants = Entrants(plan, population)
        self._solve(relative_risk)
        self._tally = self._tallied(*self._entrants.grid) if self._entrants.grid else None

    def draw(self, rng: np.random.Generator) -> Cells:
        """All who enter by the last look, once every claim is in. With a `claim_delay`, looks see `extracts`."""
        return as_analysed(self._plan, self._people(rng)[0])

    def extracts(self, rng: np.random.Generator) -> Iterator[Cells]:
        """What each look sees of one study, in turn. Until an event's claim is in, the person seems to have none."""
        plan, looks, delay = self._plan, self._plan.looks, self.population.claim_delay
        cells, stay = self._people(rng)
        is_case = cells.event & (cells.n > 0)
        cases, others = cells.take(is_case), cells.take(~cells.event)
        unclaimed = replace(cases, event=~cases.event, follow_up=None if stay is None else stay[is_case])
        assert cases.entry is not None
        day, window = (cases.entry, self._window) if stay is None else (cases.entry + cases.time - 1, 0)
        claims = claimed(rng, cases.n, day, looks.days, delay=delay, window=window)
        for look, known in enumerate(claims, 1):
            seen = others.join(replace(cases, n=known).join(replace(unclaimed, n=cases.n - known)))
            yield as_analysed(plan, seen.at(looks.cutoffs[:look]))

    def _people(self, rng: np.random.Generator) -> tuple[Cells, Floats | None]:
        """The study's rows before they are merged; and with follow-up, each one's days if it had no event."""
        if self._tally is not None:
            return self._tally.draw(rng, self._size), None
        people, n = self._entrants.draw(rng), np.ones(self._size, np.int64)
        exposed = rng.random(self._size) < expit(self._exposure + people.exposure_score)
        score = self._outcome + people.outcome_score + self._effect * exposed
        if self.population.follow_up is None:
            return self._cells(people, n, exposed, rng.random(self._size) < self._risk(score, None)), None
        days = self._days_at_risk(people, exposed)
        threshold = rng.standard_exponential(self._size) * np.exp(-score)
        onset = self._hazard.onset(people.entry, days, threshold)
        cells = self._cells(people, n, exposed, onset <= days)
        return replace(cells, follow_up=np.minimum(onset, days)), days

    def _tallied(self, people: EntrantRows, weights: Floats) -> Tally:
        unknown = np.zeros(len(weights), dtype=bool)
        tally = Tally(
            kinds=self._cells(people, np.ones(len(weights), np.int64), unknown, unknown),
            share=weights,
            exposed=expit(self._exposure + people.exposure_score),
            risks=self._risk(
                self._outcome + people.outcome_score + self._effect * np.arange(2)[:, None], None
            ),
        )
        ends, reads_entry = entry_periods(self._plan)
        # Late claims need each day of entry. Pooling the rest too would change what a seed has always drawn.
        pools = (reads_entry or self.population.season) and not self.population.claim_delay
        return tally.pooled(ends) if pools else tally

    def _solve(self, relative_risk: float) -> None:
        """Find the intercepts and the effect."""
        population = self.population
        as_odds = population.effect_is == "odds-ratio"
        people, weights = self._entrants.quadrature()
        self._exposure = _root(lambda a: weights @ expit(a + people.exposure_score), population.exposed_share)
        exposed = expit(self._exposure + people.exposure_score)
        hazards = [
            self._hazard.cumulative(people.entry, self._days_at_risk(people, arm))
            if population.follow_up
            else None
            for arm in (False, True)
        ]

        def risks(intercept: float, arm: int = 0) -> Floats:
            return self._risk(intercept + people.outcome_score, hazards[arm])

        def unexposed_risk(intercept: float) -> float:
            return float(weights @ risks(intercept))

        def effect(intercept: float) -> float:
            if population.follow_up or population.link == "log" or as_odds or relative_risk == 1:
                return math.log(relative_risk)
            wanted = min(relative_risk * unexposed_risk(intercept), 1 - 1e-9)
            return _root(unexposed_risk, wanted) - intercept

        def risk(intercept: float) -> float:
            if population.risk_is == "unexposed":
                return unexposed_risk(intercept)
            return weights @ (
                (1 - exposed) * risks(intercept) + exposed * risks(intercept + effect(intercept), 1)
            )

        assert population.risk is not None
        self._outcome = _root(risk, population.risk)
        self._effect = effect(self._outcome)
        if not (population.follow_up or as_odds) and relative_risk * unexposed_risk(self._outcome) >= 1:
            raise ArgumentError(
                f"relative_risk is {relative_risk:g}, which with risk = {population.risk:g} would give the "
                "exposed a risk of 1 or more. Lower either."
            )

    def _risk(self, score: Floats, hazard: Floats | None) -> Floats:
        if hazard is not None:
            return -np.expm1(-np.exp(np.minimum(score, 100)) * hazard)
        return expit(score) if self.population.link == "logit" else np.exp(np.minimum(score, 0))

    def _days_at_risk(self, people: EntrantRows, exposed: np.ndarray | bool) -> Floats:
        assert self.population.follow_up is not None
        stay = np.ceil(people.stay * np.where(exposed, self.population.follow_up.exposed_ratio, 1))
        return np.clip(stay, 1, self._days[-1] - people.entry + 1)

    def _cells(self, people: EntrantRows, n: Ints, exposed: np.ndarray, event: np.ndarray) -> Cells:
        population, columns = self.population, self._columns
        coded = {
            v.name: (code, len(v.shares))
            for v, code in zip(population.confounders, people.codes, strict=True)
        }
        measured = {v.name: value for v, value in zip(population.continuous, people.values, strict=True)}
        for variable in population.continuous:
            if variable.name in columns.confounders:
                coded[variable.name] = (
                    np.digitize(measured[variable.name], variable.cuts),
                    len(variable.cuts) + 1,
                )
        factors = np.array([coded[name][0] for name in columns.confounders], dtype=np.int64)
        covariates = np.array([measured[name] for name in columns.continuous])
        return Cells(
            block=np.searchsorted(self._days, people.entry + self._window).astype(np.int64),
            site=people.site if columns.site else np.zeros_like(people.site),
            factors=factors.reshape(len(factors), len(n)).T,
            covariates=covariates.reshape(len(covariates), len(n)).T,
            exposed=exposed,
            event=event,
            n=n,
            entry=people.entry,
            sites=tuple(s.name for s in self._entrants.sites) if columns.site else ("",),
            levels={name: tuple(map(str, range(1, coded[name][1] + 1))) for name in columns.confounders},
            continuous=columns.continuous,
        )

    def _check(self) -> None:
        population, columns = self.population, self._columns
        if population.risk is None:
            raise PlanError(
                "The population needs risk, the share of people who have the event, such as 0.01."
            )
        categorical = [v.name for v in population.confounders] + [
            v.name for v in population.continuous if v.cuts
        ]
        for name in columns.confounders:
            if name not in categorical:
                raise PlanError(
                    f"The plan has the confounder {name!r}, but the population has no levels for it. Add it "
                    "under [[confounders]], or under [[continuous]] with cuts."
                )
        for name in columns.continuous:
            if name not in [variable.name for variable in population.continuous]:
                raise PlanError(
                    f"The plan has the continuous {name!r}. Add it to the population's [[continuous]]."
                )
        if columns.site and not population.sites:
            raise PlanError("The plan has a site column. Add [[sites]] to the population.")
        if bool(columns.follow_up) != bool(population.follow_up):
            raise PlanError(
                "Chronic exposure needs both columns.follow_up in the plan and [follow_up] in the "
                "population, and only one is given. Give both or neither."
            )


def check_relative_risk(relative_risk: float) -> None:
    """Refuse a relative risk that is not a positive number."""
    if not 1 / _MAX_RELATIVE_RISK <= relative_risk <= _MAX_RELATIVE_RISK:
        raise ArgumentError(f"relative_risk is {relative_risk:g}, but must be from 0.000001 to 1,000,000.")


def _root(increasing: Callable[[float], float], target: float) -> float:
    low, high = -16.0, 1.0
    for _ in range(8):
        if increasing(low) <= target <= increasing(high):
            return float(brentq(lambda x: increasing(x) - target, low, high, xtol=1e-10))
        low, high = 2 * low, 4 * high
    raise PlanError(f"No intercept gives a share of {target:g}. Bring the population's ratios nearer to 1.")
