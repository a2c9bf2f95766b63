"""The operating characteristics of a user's plan."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

from seqval.errors import ArgumentError, PlanError
from seqval.methods import registry
from seqval.methods.monitoring import Source, load
from seqval.plan import Plan
from seqval.results import plain
from seqval.sequential import rules
from seqval.sequential.schedule import max_size
from seqval.simulation import summaries
from seqval.simulation.assumptions import Assumptions
from seqval.simulation.cohorts import check_relative_risk
from seqval.simulation.generators import GENERATORS
from seqval.simulation.population import Population
from seqval.simulation.runner import Runner
from seqval.simulation.sample_size import SizeSearch, find_size, resized
from seqval.simulation.summaries import ENDING, Accuracy, Characteristics, MonteCarloEstimate
from seqval.version import __version__

FORMAT = 1
MEASURES = ("power", "time_to_signal", "time_to_end", "size_at_end")

_FIRST_GUESS = {"people": 10_000}
_BOTH_SIDES = "The test is two-sided, so its power, type I error and times count signals of a lower risk too."


@dataclass(frozen=True)
class SimulatedOutcome:
    """The plan at one relative risk. `accuracy` is by analysis, for a self-controlled study."""

    relative_risk: float
    characteristics: Characteristics
    accuracy: dict[str, Accuracy]


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """A plan's outcomes, the first of them under the null. After a `search`, the plan has the size found."""

    plan: Plan
    assumptions: Assumptions
    replicates: int
    seed: int
    outcomes: tuple[SimulatedOutcome, ...]
    search: SizeSearch | None
    warnings: tuple[str, ...]

    @property
    def time_unit(self) -> str:
        """Study days where the plan has a calendar, and otherwise its unit of size."""
        return "days" if self.plan.looks.days else self.assumptions.size_unit

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON values. Each estimate is a `value` with its Monte Carlo `error`."""
        search = None
        if self.search:
            tried = [{"max_n": size, "power": asdict(power)} for size, power in self.search.tried]
            search = asdict(self.search) | {"tried": tried}
        results = [
            {
                "relative_risk": outcome.relative_risk,
                **asdict(outcome.characteristics),
                "accuracy": {name: asdict(found) for name, found in outcome.accuracy.items()},
            }
            for outcome in self.outcomes
        ]
        return plain(
            {
                "format": FORMAT,
                "seqval": __version__,
                "replicates": self.replicates,
                "seed": self.seed,
                "time_unit": self.time_unit,
                "size_unit": self.assumptions.size_unit,
                "results": results,
                "search": search,
                "warnings": self.warnings,
                "plan": self.plan.to_dict(),
                "assumptions": self.assumptions.settings,
            }
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each estimate."""
        size = max_size(self.plan)
        rows = [
            (FORMAT, size, outcome.relative_risk, *keys, found.value, found.error, self.replicates)
            for outcome in self.outcomes
            for *keys, found in _estimates(outcome)
        ]
        names = [
            "format",
            "max_n",
            "relative_risk",
            "measure",
            "look",
            "analysis",
            "value",
            "error",
            "replicates",
        ]
        return pd.DataFrame(rows, columns=names).astype({"look": "Int64"})


def assume(plan: Plan, population: Population | None = None, pilot: Sequence[Source] = ()) -> Assumptions:
    """What to simulate, from a population or from pilot data. Some plans on counts or cases need neither."""
    if population is not None and pilot:
        raise ArgumentError("Give either a population or pilot data, not both.")
    if (generator := GENERATORS.get(plan.method)) is None:
        raise PlanError(f"seqval cannot draw data for {plan.method}, so this plan cannot be simulated.")
    return generator.from_pilot(plan, load(plan, pilot)) if pilot else generator.assumed(plan, population)


def simulate(
    plan: Plan,
    assumptions: Assumptions,
    runner: Runner,
    *,
    relative_risks: Sequence[float] = (),
    replicates: int = 1_000,
    seed: int = 1,
    power: float | None = None,
) -> Simulation:
    """Simulate the null and each relative risk; with `power`, at the size that has it at the first of them."""
    null = plan.counts.null_ratio if "counts.null_ratio" in registry.get(plan.method).settings else 1.0
    for relative_risk in relative_risks:
        check_relative_risk(relative_risk)
    if power is not None and not (relative_risks and relative_risks[0] > null):
        raise ArgumentError(
            f"A target power needs the relative risk to detect, above {null:g}: give it as the first --rr."
        )

    def run(plan: Plan, relative_risk: float, seed: int, label: str = "") -> np.ndarray:
        settings = {"plan": plan.statistical_settings(), "data": plan.data.model_dump(mode="json")}
        return runner.run(
            assumptions.study(plan, relative_risk),
            replicates,
            seed=seed,
            settings=settings | {"assumptions": assumptions.settings, "relative_risk": relative_risk},
            label=f"{label}RR {relative_risk:g}",
        )

    search = None
    if power is not None:
        # The search has streams of its own, so the power reported at its answer is not the one that chose it.
        def power_at(size: float) -> MonteCarloEstimate:
            endings = run(resized(plan, size), relative_risks[0], seed + 2**64, f"max_n {size:,.10g}, ")
            return summaries.proportion(endings[:, 0])

        search = find_size(
            power_at,
            start=max_size(plan) or _FIRST_GUESS.get(assumptions.size_unit, 100),
            power=power,
            relative_risk=relative_risks[0],
            alpha=plan.alpha,
            replicates=replicates,
            whole=assumptions.whole,
        )
        plan = resized(plan, search.max_n)
    elif max_size(plan) is None:
        raise PlanError("The plan has no looks.max_n. Give the size with --max-n, or find it with --power.")
    warnings = [*registry.check(plan), *assumptions.warnings]
    if rules.two_sided(plan):
        warnings.append(_BOTH_SIDES)
    risks = [null, *sorted(set(relative_risks or (1.5 * null, 2 * null, 3 * null)) - {null})]
    for relative_risk in risks:
        assumptions.study(plan, relative_risk)  # refuse an impossible one before any time is spent
    outcomes = tuple(_outcome(plan, assumptions, risk, run(plan, risk, seed)) for risk in risks)
    return Simulation(
        plan=plan,
        assumptions=assumptions,
        replicates=replicates,
        seed=seed,
        outcomes=outcomes,
        search=search,
        warnings=(*_inflated(plan, outcomes[0].characteristics), *warnings),
    )


def _outcome(
    plan: Plan, assumptions: Assumptions, relative_risk: float, rows: np.ndarray
) -> SimulatedOutcome:
    fits = rows[:, len(ENDING) :].reshape(len(rows), len(assumptions.analyses), 3)
    accuracy = {
        name: summaries.accuracy(fits[:, k], relative_risk) for k, name in enumerate(assumptions.analyses)
    }
    return SimulatedOutcome(relative_risk, summaries.characteristics(rows, len(plan.looks.days)), accuracy)


def _inflated(plan: Plan, null: Characteristics) -> Iterator[str]:
    error = null.power.value or 0.0
    if binom.sf(round(error * null.replicates) - 1, null.replicates, plan.alpha) < 0.001:
        yield (
            f"The type I error is {error:.3f}, above alpha = {plan.alpha:g} by more than chance explains. "
            "Under these assumptions the plan signals falsely too often, and its power is flattered."
        )


def _estimates(outcome: SimulatedOutcome) -> Iterator[tuple[str, int | None, str, MonteCarloEstimate]]:
    for measure in MEASURES:
        yield measure, None, "", getattr(outcome.characteristics, measure)
    for look, found in enumerate(outcome.characteristics.by_look, 1):
        yield "signal_by_look", look, "", found
    for name, accuracy in outcome.accuracy.items():
        for field in fields(accuracy):
            yield field.name, None, name, getattr(accuracy, field.name)
