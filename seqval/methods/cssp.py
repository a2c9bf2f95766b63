"""CSSP: the conditional sequential sampling procedure, computed exactly (Li, 2009; Cook et al., 2011).

It reads people, or, when the plan names no columns, the table of looks and strata of the 2011 listing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seqval.content import Grid, Section
from seqval.data import cssp_strata
from seqval.data.cells import Cells
from seqval.data.cohort import Cohort
from seqval.data.cssp_strata import PeriodStrata
from seqval.data.table import Table
from seqval.errors import NoLookDue, PlanError
from seqval.methods import boundary_settings, ending
from seqval.methods.base import Description, Inputs
from seqval.methods.cohort import COHORT_SETTINGS, CohortMethod, cells_of, open_look, size_of
from seqval.methods.cohort_warnings import cohort_warnings
from seqval.methods.stratified import exact, words
from seqval.plan import Plan
from seqval.results import LookResult, SiteResult


@dataclass(frozen=True)
class _StrataTable:
    frame: pd.DataFrame
    notes: tuple[str, ...]


class Cssp(CohortMethod):
    """Stratification, with error spending on the exact conditional distribution of the exposed events."""

    name = "cssp"
    settings = COHORT_SETTINGS | {
        "columns.follow_up",
        "looks.sizes",
        "boundary.shape",
        "boundary.spending",
        "boundary.rho",
        "boundary.min_events",
    }
    example_settings = """
# For chronic exposure, add under [columns]:
#   follow_up = "follow_up"   days on the drug up to the event or censoring
# For a table with a row for each look and stratum, remove [columns]. Its columns are then
#   look, strata, subj_doi, subj_cmp, exp_doi, exp_cmp, evt_doi, evt_cmp

[boundary]
spending = "pocock"           # "obrien-fleming", or "power" with rho
# min_events = 3              # exposed events needed for a signal
"""

    def check(self, plan: Plan) -> Sequence[str]:
        looks = plan.looks
        boundary_settings.refuse_shape(plan)
        if plan.columns.continuous:
            raise PlanError(
                "cssp stratifies, so it cannot adjust for columns.continuous. Group the values and list the groups "
                "under confounders, or use gs-gee."
            )
        warnings = boundary_settings.without_effect(plan)
        if not reads_table(plan):
            unused = (
                ["The plan sets looks.sizes, which cssp uses only with a table of strata."]
                if looks.sizes
                else []
            )
            return [*super().check(plan), *warnings, *unused]
        if looks.max_n is None and _planned_looks(plan) != 1:
            raise PlanError("cssp needs looks.max_n: the number of people at which surveillance ends.")
        if looks.sizes and looks.days and len(looks.sizes) != len(looks.days):
            raise PlanError(
                "looks.sizes and looks.days must each have one value a look. Give either, or match them."
            )
        if looks.outcome_window:
            warnings.append(
                "The plan sets looks.outcome_window, which cssp does not use with a table of strata."
            )
        return warnings

    def columns(self, plan: Plan) -> Sequence[str]:
        return cssp_strata.TABLE_COLUMNS if reads_table(plan) else super().columns(plan)

    def prepare(self, plan: Plan, tables: Sequence[Table]) -> Any:
        return _StrataTable(*cssp_strata.read(tables)) if reads_table(plan) else super().prepare(plan, tables)

    def inputs(self, plan: Plan, data: Any, history: Sequence[LookResult]) -> Inputs:
        if not isinstance(data, _StrataTable):
            return super().inputs(plan, data, history)
        look, last = len(history) + 1, int(data.frame["look"].max())
        if look > last:
            raise NoLookDue(f"The table ends at look {last}. Add the rows of look {look}.")
        return Inputs({"strata": data.frame[data.frame["look"] <= look]}, data.notes)

    def person_level(self, plan: Plan) -> str | None:
        return None

    def site_inputs(self, plan: Plan, cohort: Cohort, look: int, total: int | None) -> Inputs:
        whole = super().site_inputs(plan, cohort, look, total)
        if not plan.columns.follow_up:
            return whole
        # Chronic cells hold each person's days, so the site sends their sums.
        tables = {name: table for name, table in whole.tables.items() if name != "cells"}
        periods = cssp_strata.to_periods(_strata(plan, whole, look), plan.columns.confounders)
        return Inputs(tables | {"periods": periods}, whole.notes)

    def decide(self, plan: Plan, cells: Cells, history: Sequence[LookResult]) -> LookResult:
        """The test at the look after `history`, without estimates. `cells` may hold later looks' people too."""
        strata = cssp_strata.from_cells(cells, plan.looks.days[: len(history) + 1])
        return exact.conclude(plan, strata, *open_look(plan, strata.totals(), history), history)

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        strata = _strata(plan, inputs, len(history) + 1)
        if reads_table(plan):
            look = exact.conclude(plan, strata, *_open_table_look(plan, strata, history), history)
        else:
            look = exact.conclude(plan, strata, *open_look(plan, strata.totals(), history), history)
            warnings = cohort_warnings(plan, inputs.tables["margins"], look.look)
            look = replace(
                look, sites=_sites(strata) if plan.columns.site else (), warnings=(*look.warnings, *warnings)
            )
        return exact.with_estimate(look, strata)

    def tally(self, plan: Plan, inputs: Inputs, through: LookResult) -> Mapping[str, float]:
        if not reads_table(plan):
            return super().tally(plan, inputs, through)
        table = inputs.tables["strata"]
        return {
            f"Look {row['look']}, stratum {row['strata']}, {name}": row[name]
            for row in table[table["look"] <= through.look].to_dict("records")
            for name in cssp_strata.MEASURES
        }

    def describe(self, plan: Plan) -> Description:
        return words.describe(plan, tabled=reads_table(plan))

    def primary_table(self, plan: Plan, looks: Sequence[LookResult]) -> Grid:
        return words.monitoring_table(plan, looks)

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        estimate = self.describe(plan).estimate
        strata = _strata(plan, inputs, len(looks))
        return [words.estimates(plan, looks, estimate), words.informative_strata(strata)]


def reads_table(plan: Plan) -> bool:
    """Whether the data are the listing's table of strata, and not people."""
    return not plan.columns.names()


def _planned_looks(plan: Plan) -> int:
    """0 if the looks go on until `max_n`."""
    return len(plan.looks.days or plan.looks.sizes)


def _strata(plan: Plan, inputs: Inputs, look: int) -> PeriodStrata:
    if reads_table(plan):
        return cssp_strata.from_table(inputs.tables["strata"])
    if "periods" in inputs.tables:
        return cssp_strata.from_periods(inputs.tables["periods"], plan.columns.confounders, look)
    return cssp_strata.from_cells(cells_of(inputs), plan.looks.days[:look])


def _open_table_look(
    plan: Plan, strata: PeriodStrata, history: Sequence[LookResult]
) -> tuple[LookResult, bool]:
    """`open_look` for a table, whose looks need no days and whose sizes the plan may give."""
    looks, counts, number = plan.looks, strata.totals(), len(history) + 1
    size = looks.sizes[number - 1] if looks.sizes else size_of(counts)
    information = 1.0 if looks.max_n is None else size / looks.max_n
    final = information >= 1 or number == _planned_looks(plan)
    before = (
        [getattr(history[-1], name) for name in ("events_exposed", "events_comparator")]
        if history
        else [0, 0]
    )
    fresh = bool(strata.time[-1].any()) or before != [counts.events_exposed, counts.events_comparator]
    warnings = []
    if not fresh:
        warnings.append(
            "The table has no new exposure time or events, so this look makes no test and spends no alpha."
        )
    elif not size and not final:
        warnings.append(
            "The table counts no people, so the plan allows no alpha yet. Give them in subj_doi and subj_cmp, or "
            "give looks.sizes."
        )
    warnings += ending.off_plan(size, looks.max_n, look=number, planned=_planned_looks(plan), fresh=fresh)
    opened = LookResult(
        **asdict(counts),
        look=number,
        day=looks.days[number - 1] if looks.days else None,
        information=information,
        alpha_spent=history[-1].alpha_spent if history else 0.0,
        final=final,
        warnings=tuple(warnings),
    )
    return opened, fresh


def _sites(strata: PeriodStrata) -> tuple[SiteResult, ...]:
    sites = []
    for site in dict.fromkeys(label[0] for label in strata.labels):
        own = strata.take(np.array([label[0] == site for label in strata.labels]))
        note = "" if own.informative.any() else "No stratum has both an event and exposure time in both arms."
        sites.append(exact.with_estimate(SiteResult(**asdict(own.totals()), site=site, note=note), own))
    return tuple(sites)


METHOD = Cssp()
