"""What a simulated cohort study assumes, from a population file or from pilot data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from seqval.data.cohort import gather
from seqval.data.table import Table
from seqval.errors import ArgumentError, PlanError
from seqval.formatting import compact, listed, percent, plural, significant
from seqval.plan import Plan
from seqval.simulation.assumptions import Assumptions
from seqval.simulation.cohort_study import CohortStudy
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.pilot import PilotCohort
from seqval.simulation.population import Population

_FEW_EVENTS_A_TERM = 10


def assumed(plan: Plan, population: Population | None) -> Assumptions:
    """A cohort drawn from a stated population."""
    if population is None:
        raise ArgumentError(
            f"To simulate {plan.method}, give --population FILE or --pilot DATA. `seqval simulate --example` "
            "prints a population file."
        )
    _check(plan)

    def study(plan: Plan, relative_risk: float) -> CohortStudy:
        plan = _with_strata(plan, population)
        return CohortStudy(plan, AssumedCohort(plan, population, relative_risk))

    columns = _with_strata(plan, population).columns
    names = [variable.name for variable in population.confounders] + [v.name for v in population.continuous]
    hidden = [name for name in names if name not in (*columns.confounders, *columns.continuous)]
    if len(population.sites) > 1 and not columns.site:
        hidden.append("the site")
    warning = f"The plan does not adjust for {listed(hidden)}. Any confounding by that stays in the results."
    return Assumptions(
        study=study,
        settings={"population": population.to_dict()},
        facts=tuple(_facts(population)),
        size_unit="people",
        warnings=(warning,) if hidden else (),
    )


def from_pilot(plan: Plan, tables: Sequence[Table]) -> Assumptions:
    """A cohort resampled from pilot data."""
    _check(plan)
    if not plan.columns.names():
        raise PlanError("A table of strata cannot serve as a pilot. State the population with --population.")
    cohort = gather(plan, tables)
    cells, warnings = cohort.cells, list(cohort.notes)
    people, events = int(cells.n.sum()), int(cells.n @ cells.event)
    terms = np.linalg.matrix_rank(cells.design()) if people else 1
    if 0 < events < _FEW_EVENTS_A_TERM * terms:
        warnings.append(
            f"The pilot has {plural(events, 'event')} for a model of {plural(terms, 'term')}, so the assumed risks "
            "are rough, and a level without events has none in any replicate. The Monte Carlo errors leave that out."
        )
    if cells.follow_up is not None:
        warnings.append(
            "Follow-up is resampled as the pilot records it. If the pilot cut it short, power is understated."
        )
    facts = (
        ("Pilot data", f"{listed(table.name for table in tables)}: {plural(people, 'person', 'people')}"),
        ("Exposed", percent(int(cells.n @ cells.exposed) / people if people else None)),
        (
            "Risk",
            f"{plural(events, 'event')}, or {significant(events / people if people else None)} a person",
        ),
        ("People", "Sampled with replacement, with their site, confounders and exposure; they enter evenly"),
        ("Events", "Drawn from a regression of the pilot's events, in both arms, on site and confounders"),
    )
    return Assumptions(
        study=lambda plan, relative_risk: CohortStudy(plan, PilotCohort(plan, cells, relative_risk)),
        settings={"pilot": [{"name": table.name, "sha256": table.sha256} for table in tables]},
        facts=facts,
        size_unit="people",
        warnings=tuple(warnings),
    )


def _check(plan: Plan) -> None:
    if plan.columns.matched_set:
        raise PlanError(
            "A simulation does its own matching. Take columns.matched_set out of a copy of the plan, and name "
            "the variables that were matched on as confounders."
        )


def _with_strata(plan: Plan, population: Population) -> Plan:
    """A plan for a table of strata names no columns. It stratifies on every level that the population has."""
    if plan.columns.names():
        return plan
    levelled = [v.name for v in population.confounders] + [v.name for v in population.continuous if v.cuts]
    columns = {"confounders": tuple(levelled), "site": "site" if population.sites else None}
    columns["follow_up"] = "follow_up" if population.follow_up else None
    return plan.model_copy(update={"columns": plan.columns.model_copy(update=columns)})


def _facts(population: Population) -> Iterator[tuple[str, str]]:
    def values(numbers: Sequence[float]) -> str:
        return ", ".join(f"{number:.4g}" for number in numbers) or "1"

    stay = population.follow_up
    kind = "hazard" if stay else "odds" if population.link == "logit" else "risk"
    among = "as people are exposed" if population.risk_is == "overall" else "if nobody were exposed"
    yield "Risk", f"{compact(population.risk)} by the last look, {among}"
    yield "Exposed", percent(population.exposed_share)
    if stay or population.effect_is == "odds-ratio":
        yield "Relative risk", f"Stands for the {kind} ratio of exposure, given the confounders"
    if population.uptake != 1 or population.outcome_trend != 1:
        yield (
            "Last day over first",
            (
                f"Odds of exposure {compact(population.uptake)}; "
                f"{kind} of the event {compact(population.outcome_trend)}"
            ),
        )
    for factor in population.confounders:
        yield (
            factor.name,
            (
                f"Shares {values(factor.shares)}; odds ratios of exposure {values(factor.exposure_ratios)}; "
                f"{kind} ratios of the event {values(factor.outcome_ratios)}"
            ),
        )
    for v in population.continuous:
        spread = f"Uniform from {compact(v.low)} to {compact(v.high)}" + (
            f" in steps of {compact(v.step)}" if v.step else ""
        )
        spread = f"Normal with mean {compact(v.mean)} and s.d. {compact(v.sd)}" if v.sd else spread
        yield (
            v.name,
            (
                f"{spread}; for a rise of {compact(v.per)}, odds ratio of exposure {compact(v.exposure_ratio)} and "
                f"{kind} ratio of the event {compact(v.outcome_ratio)}"
                + (f"; cut at {values(v.cuts)}" if v.cuts else "")
            ),
        )
    for site in population.sites:
        yield (
            f"Site {site.name}",
            (
                f"Share {site.share:.4g}; odds ratio of exposure {compact(site.exposure_ratio)}; {kind} ratio of the "
                f"event {compact(site.outcome_ratio)}"
                + (f"; from day {site.first_day}" if site.first_day > 1 else "")
                + (f"; uptake {compact(site.uptake)}" if site.uptake != 1 else "")
                + "".join(
                    f"; odds ratio of {name} times {compact(by)}" for name, by in site.interactions.items()
                )
            ),
        )
    if stay:
        yield (
            "Follow-up",
            (
                f"Weibull with shape {compact(stay.shape)} and scale {compact(stay.scale)} days"
                + (
                    f"; {compact(stay.exposed_ratio)} times as long among the exposed"
                    if stay.exposed_ratio != 1
                    else ""
                )
            ),
        )
