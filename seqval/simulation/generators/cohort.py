"""What a simulated cohort study assumes, from a population file or from pilot data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seqval.data.cohort import gather
from seqval.data.table import Table
from seqval.errors import ArgumentError, PlanError
from seqval.formatting import listed, percent, plural, significant
from seqval.plan import Plan
from seqval.simulation.assumptions import Assumptions, without_effect
from seqval.simulation.cohort_study import CohortStudy
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.generators.cohort_facts import cohort_facts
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
        facts=cohort_facts(plan, population),
        size_unit="people",
        warnings=(*([warning] if hidden else []), *without_effect(plan, population, drawn=["[season]"])),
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
