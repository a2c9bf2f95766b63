"""Who enters a simulated study: their site, day, confounders and time on the drug."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from seqval import limits
from seqval.arrays import Floats, Ints
from seqval.data.cells import Cells
from seqval.data.cohort import as_analysed
from seqval.errors import PlanError
from seqval.plan import Plan
from seqval.simulation.population import Continuous, Population, Site
from seqval.simulation.seasons import exposure_wave, outcome_wave

_QUADRATURE_POINTS = 2**15


@dataclass(frozen=True)
class EntrantRows:
    """Rows before exposure and outcome. The scores are linear predictors without their intercepts."""

    site: Ints
    codes: Ints
    values: Floats
    entry: Floats
    stay: Floats
    exposure_score: Floats
    outcome_score: Floats


class Entrants:
    """The distribution of those who enter a plan's study from a population.

    `grid` lists every kind of person with its chance. It is None where people must be drawn one by one.
    """

    def __init__(self, plan: Plan, population: Population) -> None:
        self.population = population
        self.sites = population.sites or (Site(name="", share=1.0),)
        _, self._last_entry, self._size = schedule(plan)
        for site in self.sites:
            if site.first_day > self._last_entry:
                raise PlanError(
                    f"Site {site.name!r} has first_day = {site.first_day}, but the last look holds only "
                    f"those who enter by day {self._last_entry}."
                )
        self.grid = self._enumerate(plan)
        if self.grid is None:
            check_one_by_one(self._size)

    def draw(self, rng: np.random.Generator) -> EntrantRows:
        """The study's people, one a row."""
        return self._people(rng.random((self._dimensions, self._size)))

    def quadrature(self) -> tuple[EntrantRows, Floats]:
        """Points and weights for means over the population: the grid, or else fixed Sobol points."""
        if self.grid is not None:
            return self.grid
        points = qmc.Sobol(self._dimensions, scramble=False).random(_QUADRATURE_POINTS)
        weight = 1 / _QUADRATURE_POINTS
        return self._people(points.T + weight / 2), np.full(_QUADRATURE_POINTS, weight)

    @property
    def _dimensions(self) -> int:
        return 3 + len(self.population.confounders) + len(self.population.continuous)

    def _people(self, uniforms: Floats) -> EntrantRows:
        """One person for each column of `uniforms`, by inverting each variable's distribution."""
        population, count = self.population, uniforms.shape[1]
        site = _pick([s.share for s in self.sites], uniforms[0])
        first = np.array([s.first_day for s in self.sites])[site]
        entry = first + np.floor(uniforms[1] * (self._last_entry - first + 1))
        rest = iter(uniforms[3:])
        codes = [_pick(variable.shares, next(rest)) for variable in population.confounders]
        values = [_measure(variable, next(rest)) for variable in population.continuous]
        stay = uniforms[2]
        if population.follow_up is not None:
            stay = population.follow_up.scale * (-np.log1p(-stay)) ** (1 / population.follow_up.shape)
        return self._scored(
            site,
            np.array(codes, dtype=np.int64).reshape(len(codes), count),
            np.array(values).reshape(len(values), count),
            entry,
            stay,
        )

    def _scored(self, site: Ints, codes: Ints, values: Floats, entry: Floats, stay: Floats) -> EntrantRows:
        population, sites = self.population, self.sites
        elapsed = (entry - 1) / max(self._last_entry - 1, 1)
        exposure = np.log([s.exposure_ratio for s in sites])[site]
        exposure += np.log([s.uptake * population.uptake for s in sites])[site] * elapsed
        outcome = (
            np.log([s.outcome_ratio for s in sites])[site] + math.log(population.outcome_trend) * elapsed
        )
        for factor, code in zip(population.confounders, codes, strict=True):
            exposure += np.log(factor.exposure_ratios)[code] if factor.exposure_ratios else 0
            outcome += np.log(factor.outcome_ratios)[code] if factor.outcome_ratios else 0
        for variable, value in zip(population.continuous, values, strict=True):
            steps = (value - _measure(variable, np.array(0.5))) / variable.per
            ratios = [variable.exposure_ratio * s.interactions.get(variable.name, 1.0) for s in sites]
            exposure += np.log(ratios)[site] * steps
            outcome += math.log(variable.outcome_ratio) * steps
        for term, exposure_ratio, outcome_ratio in self._products(codes, values):
            exposure += math.log(exposure_ratio) * term
            outcome += math.log(outcome_ratio) * term
        if season := population.season:
            days, day = np.arange(self._last_entry + 1), entry.astype(np.int64)
            exposure += exposure_wave(season, days)[day]
            if population.follow_up is None:  # with follow-up it acts on each day's hazard
                outcome += outcome_wave(season, days)[day]
        return EntrantRows(site, codes, values, entry, stay, exposure, outcome)

    def _products(self, codes: Ints, values: Floats) -> Iterator[tuple[Floats, float, float]]:
        """Each square and each interaction, with its ratios of exposure and of the event."""
        population = self.population
        factors = {v.name: (v, code) for v, code in zip(population.confounders, codes, strict=True)}
        measured = {v.name: (v, value) for v, value in zip(population.continuous, values, strict=True)}

        def units(name: str) -> Floats:
            if name in factors:
                factor, code = factors[name]
                return (code == len(factor.shares) - 1).astype(float)
            variable, value = measured[name]
            return (value - variable.median) / variable.per

        for v in population.continuous:
            if v.exposure_curve != 1 or v.outcome_curve != 1:
                yield units(v.name) ** 2, v.exposure_curve, v.outcome_curve
        for pair in population.interactions:
            yield units(pair.between[0]) * units(pair.between[1]), pair.exposure_ratio, pair.outcome_ratio

    def _enumerate(self, plan: Plan) -> tuple[EntrantRows, Floats] | None:
        """Every kind of person and its chance, where there are fewer kinds than people."""
        population = self.population
        if population.follow_up is not None or any(v.step is None for v in population.continuous):
            return None
        ratios = {population.uptake, population.outcome_trend, *(s.uptake for s in self.sites)}
        steady = ratios == {1} and not (population.season or population.claim_delay)
        # Where nothing changes with time, the last day of a period of entry stands for all of its days.
        ends = entry_periods(plan)[0] if steady else np.arange(self._last_entry) + 1
        shape = [len(self.sites), len(ends), *(len(factor.shares) for factor in population.confounders)]
        shape += [round(variable.steps) for variable in population.continuous]
        if math.prod(shape) > min(self._size, limits.MAX_PERMUTED_PEOPLE):
            return None
        index = np.indices(shape).reshape(len(shape), -1)
        site, period = index[:2]
        codes, steps = np.split(index[2:], [len(population.confounders)])
        first = np.array([s.first_day for s in self.sites])[:, None]
        days = np.diff(np.maximum(ends - first + 1, 0), prepend=0)
        weights = np.array([s.share for s in self.sites])[site] * (days / days.sum(1)[:, None])[site, period]
        for factor, code in zip(population.confounders, codes, strict=True):
            weights *= np.array(factor.shares)[code]
        values = [
            _measure(v, (step + 0.5) / v.steps) for v, step in zip(population.continuous, steps, strict=True)
        ]
        people = self._scored(
            site, codes, np.reshape(values, steps.shape), ends[period].astype(float), np.zeros(len(site))
        )
        return people, weights / weights.sum()


def schedule(plan: Plan) -> tuple[Ints, int, int]:
    """The cut-offs of a cohort plan's looks, the last day of entry, and the number of people."""
    looks = plan.looks
    if not looks.days or looks.max_n is None:
        raise PlanError("To be simulated, the plan needs looks.days and looks.max_n.")
    if looks.last_entries[-1] < 1:
        raise PlanError("Nobody can finish looks.outcome_window by the last of looks.days. Add a later look.")
    return np.array(looks.cutoffs), looks.last_entries[-1], math.ceil(looks.max_n)


def entry_periods(plan: Plan) -> tuple[Ints, bool]:
    """With one-time exposure: the last day of each period of entry that the plan's analysis tells apart.

    Then whether it reads the day of entry at all. If it does not, the periods are the looks.
    """
    last_entries = np.array(plan.looks.last_entries)
    day = np.arange(last_entries[-1]) + 1
    nobody = np.zeros(len(day), dtype=bool)
    one_a_day = Cells(
        block=np.searchsorted(last_entries, day),
        site=np.zeros_like(day),
        factors=np.empty((len(day), 0), dtype=np.int64),
        covariates=np.empty((len(day), 0)),
        exposed=nobody,
        event=nobody,
        n=np.ones_like(day),
        entry=day.astype(float),
    )
    periods = as_analysed(plan, one_a_day)
    return periods.n.cumsum(), periods.entry is not None


def check_one_by_one(size: int) -> None:
    """Refuse more people than can be drawn singly."""
    if size > limits.MAX_PERMUTED_PEOPLE:
        raise PlanError(
            f"max_n is {size:,}, but with follow-up, continuous confounders or very many strata people are "
            f"drawn one by one, and the limit is {limits.MAX_PERMUTED_PEOPLE:,}."
        )


def _pick(shares: tuple[float, ...] | list[float], uniforms: Floats) -> Ints:
    edges = np.cumsum(shares)
    return np.searchsorted(edges[:-1] / edges[-1], uniforms, side="right").astype(np.int64)


def _measure(variable: Continuous, uniforms: Floats) -> Floats:
    if variable.low is not None and variable.high is not None:
        if variable.step is not None:
            uniforms = (np.floor(uniforms * round(variable.steps)) + 0.5) / variable.steps
        return variable.low + (variable.high - variable.low) * uniforms
    return variable.mean + variable.sd * ndtri(np.maximum(uniforms, 1e-300))
