"""What a simulation needs to know of a kind of study: how to draw one, and how to describe what it assumes."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from seqval.errors import PlanError
from seqval.plan import Plan
from seqval.simulation.population import Population
from seqval.simulation.runner import Replicate


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """`study(plan, relative_risk)` is a replicate that returns `summaries.ENDING`.

    After that come the logs of an estimate and its limits for each of `analyses`. `settings` are JSON values
    that determine the data, and `facts` say the same in words. `whole` says that `max_n` is a whole number.
    """

    study: Callable[[Plan, float], Replicate]
    settings: Mapping[str, Any]
    facts: tuple[tuple[str, str], ...]
    size_unit: str
    whole: bool = True
    analyses: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def require_days(plan: Plan, key: str) -> None:
    """Refuse a population's `key`, which acts by calendar day, if the plan has no calendar."""
    if not plan.looks.days:
        raise PlanError(
            f"The population has {key}, which needs a calendar, and the plan has none. Give the plan looks.days, "
            f"or take {key} out of the population."
        )


def without_effect(plan: Plan, population: Population, *, drawn: Collection[str]) -> tuple[str, ...]:
    """Warnings of a season or a varying rate that the population has, and that is not among the keys `drawn`."""
    given = {"[season]": population.season, "counts.rate_variation": population.counts.rate_variation}
    return tuple(
        f"The population has {key}, which has no effect on a simulation of {plan.method}."
        for key, value in given.items()
        if value and key not in drawn
    )
