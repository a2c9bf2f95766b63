"""GS IPTW: a weighted risk difference, with a permutation boundary (Cook et al., 2013, VI.A; 2012, IV)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seqval import limits
from seqval.arrays import Floats
from seqval.content import Section
from seqval.data.cells import Cells
from seqval.data.cohort import Cohort
from seqval.data.margins import margin_totals
from seqval.errors import DataError, PlanError
from seqval.estimators import iptw
from seqval.methods.base import Description, Inputs
from seqval.methods.cohort.arms import size_of
from seqval.methods.cohort.base import cells_of, without_people
from seqval.methods.cohort.permuted import (
    PERMUTED_SETTINGS,
    Permutable,
    PermutedMethod,
    growth,
    samples_future,
)
from seqval.methods.cohort.warnings import cohort_warnings
from seqval.methods.cohort.weighting import differences
from seqval.methods.cohort.weighting.estimator import Weighting, units
from seqval.methods.cohort.weighting.flexible import weightings_under
from seqval.methods.cohort.weighting.streams import shifts
from seqval.methods.gs_iptw import report, site_part, site_tables
from seqval.methods.gs_iptw.intervals import with_interval
from seqval.methods.gs_iptw.site_part import takes_shares, takes_site_share
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.permutation_test import Draws


class GsIptw(PermutedMethod):
    """The risk difference after one-time exposure."""

    scale = "z"
    default_min_events = 1
    settings = PERMUTED_SETTINGS | {"iptw.*"}

    def check(self, plan: Plan) -> Sequence[str]:
        if plan.columns.follow_up:
            raise PlanError(
                "gs-iptw is for one-time exposure, but the plan has columns.follow_up. "
                "Remove it, or use gs-gee or cssp."
            )
        warnings = list(super().check(plan))
        if takes_site_share(plan) and len(plan.looks.days) > 1:
            warnings.append(
                'With iptw.permuted_propensity = "site", the permuted statistics are not adjusted for the look of '
                "entry. Where uptake changes over time, the type I error can then be many times alpha. Use the "
                'conditional null, or permuted_propensity = "look".'
            )
        if "iptw.permuted_propensity" in plan.settings_changed() and not takes_shares(plan):
            warnings.append(
                "The plan sets iptw.permuted_propensity, which only weights under the marginal null use."
            )
        return warnings

    def permutables(self, plan: Plan, cells: Cells, look: int, growth: Floats) -> Sequence[Permutable]:
        sites = [site_part.permutable(plan, unit, look, growth) for unit in units(cells, plan.iptw)]
        turns = shifts([site.seed[-1] for site in sites])
        return [replace(site, shift=shift) for site, shift in zip(sites, turns, strict=True)]

    def draws(self, plan: Plan, cells: Cells, look: int, growth: Floats, since: int = 0) -> Draws:
        if plan.by_propensity:
            return _drawn(plan, weightings_under(plan, cells), look)
        sites = units(cells, plan.iptw)
        _check_room(plan, len(sites), look + len(growth))
        parts = [site_part.part_of(plan, unit, look, growth, since) for unit in sites]
        return site_part.combined(plan, parts, look, growth)

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        margins, number = inputs.tables["margins"], len(history) + 1
        counts = margin_totals(margins, number)
        if "cells" in inputs.tables:
            cells, ahead = cells_of(inputs, plan), growth(plan, number, size_of(counts))
            fits = weightings_under(plan, cells)
            draws = (
                _drawn(plan, fits, number) if plan.by_propensity else self.draws(plan, cells, number, ahead)
            )
            parts, sites = differences.summaries(plan, cells, fits)
        else:
            sent, parts, total = site_tables.from_tables(plan, inputs.tables)
            draws, sites = site_part.combined(plan, sent, number, growth(plan, number, total)), parts
        if not plan.by_propensity:
            # Taken from the reported estimate, so that pooled data and packets give the same last digit.
            statistic = float(iptw.standardised(differences.overall(plan, parts)))
            draws = replace(draws, observed=lambda _: statistic)
        look = self.conclude(plan, counts, draws, history)
        look = replace(look, warnings=(*look.warnings, *cohort_warnings(plan, margins, number)))
        return with_interval(plan, differences.with_estimates(plan, margins, look, parts, sites), history)

    def needs_total(self, plan: Plan, look: int) -> bool:
        return plan.iptw.by_site and samples_future(plan) and look < len(plan.looks.days)

    def person_level(self, plan: Plan) -> str | None:
        return None if plan.iptw.by_site else super().person_level(plan)

    def site_inputs(self, plan: Plan, cohort: Cohort, look: int, total: int | None) -> Inputs:
        whole = super().site_inputs(plan, cohort, look, total)
        if not plan.iptw.by_site:
            return whole
        return without_people(
            plan, whole, site_tables.to_tables(plan, cells_of(whole, plan), look, total or 0)
        )

    def describe(self, plan: Plan) -> Description:
        return report.describe(plan, self.min_events(plan))

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        return report.sections(plan, looks[-1])


def _drawn(plan: Plan, fits: Sequence[Weighting], look: int) -> Draws:
    _check_room(plan, len(fits), len(plan.looks.cutoffs))  # at look 1, while the plan can still change
    return site_part.combined(
        plan, [site_part.drawn_part(plan, fit, look) for fit in fits], look, np.empty(0)
    )


def _check_room(plan: Plan, sites: int, looks: int) -> None:
    if 2 * sites * looks * plan.boundary.permutations > limits.MAX_PERMUTATION_VALUES:
        raise DataError(
            f"The permutations of {sites} sites over {looks} looks would hold more than "
            f"{limits.MAX_PERMUTATION_VALUES:,} numbers. Plan fewer looks or permutations."
        )


METHOD = GsIptw()
