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
from seqval.data.accounts import ROWS, Account
from seqval.data.cells import Cells
from seqval.data.cohort import Cohort
from seqval.data.cssp_strata import PeriodStrata
from seqval.data.running_totals import as_new
from seqval.data.table import Table
from seqval.errors import NoLookDue, PlanError
from seqval.methods.base import Description, Inputs, refuse_lag_without_dates
from seqval.methods.cohort.arms import size_of
from seqval.methods.cohort.base import COHORT_SETTINGS, MODEL_SETTINGS, CohortMethod, adjustment_of, cells_of
from seqval.methods.cohort.looks import change_in_events, change_since, cohort_schedule, nothing_new, off_plan
from seqval.methods.cohort.propensity.adjustment import Adjustment
from seqval.methods.cohort.propensity.ratios import case_ratio
from seqval.methods.cohort.warnings import cohort_warnings
from seqval.methods.cssp import exact, report
from seqval.methods.cssp.cases import Cases
from seqval.methods.cssp.intervals import with_interval
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult, SiteResult
from seqval.sequential import rules
from seqval.sequential import settings as boundary_settings

_UNINFORMATIVE = "No stratum has both an event and exposure time in both arms."


@dataclass(frozen=True)
class _StrataTable:
    frame: pd.DataFrame
    notes: tuple[str, ...]
    account: Account


class Cssp(CohortMethod):
    """Stratification, with error spending on the exact conditional distribution of the exposed events."""

    settings = (
        COHORT_SETTINGS
        | MODEL_SETTINGS
        | {
            "columns.follow_up",
            "counts.totals",
            "looks.sizes",
            "boundary.shape",
            "boundary.spending",
            "boundary.rho",
            "boundary.min_events",
            "boundary.corrected_count",
        }
    )

    def check(self, plan: Plan) -> Sequence[str]:
        looks = plan.looks
        boundary_settings.refuse_shape(plan)
        if plan.columns.continuous and plan.model.adjustment == "published":
            raise PlanError(
                "cssp stratifies, so it cannot adjust for columns.continuous. Group the values and list the groups "
                'under confounders, or stratify on the propensity score with model.adjustment = "propensity".'
            )
        warnings = boundary_settings.without_effect(plan)
        if not reads_table(plan):
            for key, value in (("looks.sizes", looks.sizes), ("counts.totals", plan.counts.totals)):
                if value:
                    warnings.append(f"The plan sets {key}, which cssp uses only with a table of strata.")
            return [*super().check(plan), *warnings]
        refuse_lag_without_dates(plan)
        if looks.max_n is None and cohort_schedule(plan).looks != 1 and rules.needs_end(plan):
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
        return _read_table(plan, tables) if reads_table(plan) else super().prepare(plan, tables)

    def inputs(self, plan: Plan, data: Any, history: Sequence[LookResult]) -> Inputs:
        if not isinstance(data, _StrataTable):
            return super().inputs(plan, data, history)
        look, last = len(history) + 1, int(data.frame["look"].max())
        if look > last:
            raise NoLookDue(f"The table ends at look {last}. Add the rows of look {look}.")
        rows = data.account.table(look, cohort_schedule(plan).looks or np.inf)
        return Inputs({"strata": data.frame[data.frame["look"] <= look], ROWS: rows}, data.notes)

    def person_level(self, plan: Plan) -> str | None:
        return super().person_level(plan) if plan.by_propensity else None

    def site_inputs(self, plan: Plan, cohort: Cohort, look: int, total: int | None) -> Inputs:
        whole = super().site_inputs(plan, cohort, look, total)
        if plan.by_propensity or not plan.columns.follow_up:
            return whole
        # Chronic cells hold each person's days, so the site sends their sums.
        tables = {name: table for name, table in whole.tables.items() if name != "cells"}
        periods = cssp_strata.to_periods(strata_of(plan, whole, look), plan.columns.confounders)
        return Inputs(tables | {"periods": periods}, whole.notes)

    def decide(self, plan: Plan, cells: Cells, history: Sequence[LookResult]) -> LookResult:
        """The test at the look after `history`, without estimates. `cells` may hold later looks' people too."""
        days = plan.looks.cutoffs[: len(history) + 1]
        if plan.by_propensity:
            return _cohort_look(
                plan, Cases.of_propensity(Adjustment.of(plan, cells.at(days), len(days))), history
            )
        return _cohort_look(plan, Cases.of_strata(cssp_strata.from_cells(cells, days)), history)

    def single_look_p_values(self, plan: Plan, cells: Cells, looks: int) -> list[float] | None:
        if plan.by_propensity:
            return None
        return exact.single_look_p_values(cssp_strata.from_cells(cells, plan.looks.cutoffs[:looks]))

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        if plan.by_propensity:
            look = _propensity_look(plan, adjustment_of(plan, inputs, len(history) + 1), history)
        else:
            strata = strata_of(plan, inputs, len(history) + 1)
            cases = Cases.of_strata(strata)
            look = (
                _table_look(plan, strata, history)
                if reads_table(plan)
                else _cohort_look(plan, cases, history)
            )
            look = with_interval(plan, exact.with_estimate(look, strata), history, cases)
            if reads_table(plan):
                return look
            look = replace(look, sites=_sites(strata) if plan.columns.site else ())
        return replace(
            look, warnings=(*look.warnings, *cohort_warnings(plan, inputs.tables["margins"], look.look))
        )

    def tally(self, plan: Plan, inputs: Inputs, through: LookResult) -> Mapping[str, float]:
        if not reads_table(plan):
            return super().tally(plan, inputs, through)
        table = inputs.tables["strata"]
        return {
            f"Look {row['look']}, stratum {row['strata']}, {name}": row[name]
            for row in table[table["look"] <= through.look].to_dict("records")
            for name in cssp_strata.MEASURES
        }

    def events_through(self, plan: Plan, inputs: Inputs, through: LookResult) -> float:
        if not reads_table(plan):
            return super().events_through(plan, inputs, through)
        return float(cssp_strata.from_table(inputs.tables["strata"]).events[: through.look].sum())

    def describe(self, plan: Plan) -> Description:
        return report.describe(plan, tabled=reads_table(plan))

    def primary_table(self, plan: Plan, looks: Sequence[LookResult]) -> Grid:
        return report.monitoring_table(plan, looks)

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        estimates = report.estimates(plan, looks, self.describe(plan).estimate)
        if plan.by_propensity:
            return [estimates]
        return [estimates, report.informative_strata(strata_of(plan, inputs, len(looks)))]


def reads_table(plan: Plan) -> bool:
    """Whether the data are the listing's table of strata, and not people."""
    return not plan.columns.names()


def _read_table(plan: Plan, tables: Sequence[Table]) -> _StrataTable:
    frame, notes = cssp_strata.read(tables)
    measures = cssp_strata.MEASURES
    frame, doubts = as_new(plan, frame, "look", ["strata"], measures[4:], measures[:4])
    notes = (*notes, *cssp_strata.check_copies(tables), *doubts)
    return _StrataTable(frame, notes, Account.of(tables).waiting(frame["look"]))


def strata_of(plan: Plan, inputs: Inputs, look: int) -> PeriodStrata:
    """The strata in the `inputs` of `look`."""
    if reads_table(plan):
        return cssp_strata.from_table(inputs.tables["strata"])
    if "periods" in inputs.tables:
        return cssp_strata.from_periods(inputs.tables["periods"], plan.columns.confounders, look)
    return cssp_strata.from_cells(cells_of(inputs), plan.looks.cutoffs[:look])


def _propensity_look(plan: Plan, found: Adjustment, history: Sequence[LookResult]) -> LookResult:
    def estimate(site: str | None) -> dict[str, Any]:
        return dict(
            zip(("estimate", "ci_lower", "ci_upper"), case_ratio(found, found.rows_of(site)), strict=True)
        )

    sites = []
    for label in found.sites if plan.columns.site else ():
        values = asdict(found.sites[label]) | estimate(label)
        sites.append(
            SiteResult(**values, site=label, note=_UNINFORMATIVE if values["estimate"] is None else "")
        )
    cases = Cases.of_propensity(found)
    look = replace(_cohort_look(plan, cases, history), **estimate(None), sites=tuple(sites))
    return found.recorded_in(with_interval(plan, look, history, cases))


def _cohort_look(plan: Plan, cases: Cases, history: Sequence[LookResult]) -> LookResult:
    counts = cases.totals
    position, reason = cohort_schedule(plan).position(size_of(counts), history), nothing_new(counts, history)
    notes = [reason] if reason else []
    notes += off_plan(position, new_data=not reason)
    return exact.conclude(plan, position, cases, history, change_since(counts, history), notes)


def _table_look(plan: Plan, strata: PeriodStrata, history: Sequence[LookResult]) -> LookResult:
    """A table's looks need no days, and the plan may give their sizes."""
    counts, sizes = strata.totals(), plan.looks.sizes
    position = cohort_schedule(plan).position(sizes[len(history)] if sizes else size_of(counts), history)
    before = history[-1] if history else ArmComparison()
    change = "new data" if strata.time[-1].any() else change_in_events(counts, before)
    notes = []
    if change == "none":
        notes.append(
            "The table has no new exposure time or events, so this look makes no test and spends no alpha."
        )
    elif not position.size and not position.final and rules.needs_end(plan):
        notes.append(
            "The table counts no people, so the plan allows no alpha yet. Give them in subj_doi and subj_cmp, or "
            "give looks.sizes."
        )
    notes += off_plan(position, new_data=change != "none")
    return exact.conclude(plan, position, strata, history, change, notes)


def _sites(strata: PeriodStrata) -> tuple[SiteResult, ...]:
    sites = []
    for site in dict.fromkeys(label[0] for label in strata.labels):
        own = strata.take(np.array([label[0] == site for label in strata.labels]))
        note = "" if own.informative.any() else _UNINFORMATIVE
        sites.append(exact.with_estimate(SiteResult(**asdict(own.totals()), site=site, note=note), own))
    return tuple(sites)


METHOD = Cssp()
