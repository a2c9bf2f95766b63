"""GS IPTW: a weighted risk difference, with a permutation boundary (Cook et al., 2013, VI.A; 2012, IV)."""

from collections.abc import Sequence
from dataclasses import replace

from seqval import limits
from seqval.arrays import Floats
from seqval.content import Facts, Section
from seqval.data.cells import Cells
from seqval.data.cohort import Cohort
from seqval.data.margins import margin_totals
from seqval.errors import DataError, PlanError
from seqval.estimators import iptw
from seqval.formatting import compact, interval, listed, number, p_value
from seqval.methods import differences, share_tables, shares
from seqval.methods.base import Description, Inputs
from seqval.methods.cohort import cells_of, size_of
from seqval.methods.cohort_warnings import cohort_warnings
from seqval.methods.permuted import (
    BOUNDARY_EXAMPLE,
    PERMUTED_SETTINGS,
    Draws,
    Permutable,
    PermutedMethod,
    growth,
)
from seqval.methods.weight_diagnostics import diagnostics_section
from seqval.methods.weighting import units
from seqval.plan import Plan
from seqval.results import LookResult

_ESTIMATORS = {
    "by-site": "Inverse probability of treatment weighting, with a propensity model for each site",
    "pooled": "Inverse probability of treatment weighting, with one propensity model for all sites",
    "wls": "Weighted least squares with robust errors, weighted by one propensity model for all sites",
    "glm": "A linear model adjusted for the confounders, with robust errors",
}


class GsIptw(PermutedMethod):
    """The risk difference after one-time exposure."""

    name = "gs-iptw"
    scale = "z"
    default_min_events = 1
    settings = PERMUTED_SETTINGS | {"iptw.*"}
    example_settings = (
        """
# Confounders that are numbers go under [columns] too: continuous = ["bmi"]

[iptw]
estimator = "by-site"         # "pooled", "wls" or "glm"
site_weights = "size"         # or "inverse-variance"
# trim = 20                   # the largest weight
# restrict = [0.05, 0.95]     # the propensity scores that stay in the analysis
# bootstrap = 1000            # resamples for a percentile interval, in place of Wald's
"""
        + BOUNDARY_EXAMPLE
    )

    def check(self, plan: Plan) -> Sequence[str]:
        if plan.columns.follow_up:
            raise PlanError(
                "gs-iptw is for one-time exposure, but the plan has columns.follow_up. "
                "Remove it, or use gs-gee or cssp."
            )
        return super().check(plan)

    def permutables(self, plan: Plan, cells: Cells, look: int, growth: Floats) -> Sequence[Permutable]:
        sites = [shares.permutable(plan, unit, look, growth) for unit in units(cells, plan.iptw)]
        turns = shares.shifts([site.seed[-1] for site in sites])
        return [replace(site, shift=shift) for site, shift in zip(sites, turns, strict=True)]

    def draws(self, plan: Plan, cells: Cells, look: int, growth: Floats, since: int = 0) -> Draws:
        sites = units(cells, plan.iptw)
        if 2 * len(sites) * (look + len(growth)) * plan.boundary.permutations > limits.MAX_PERMUTATION_VALUES:
            raise DataError(
                f"The permutations of {len(sites)} sites over {look + len(growth)} looks would hold more than "
                f"{limits.MAX_PERMUTATION_VALUES:,} numbers. Plan fewer looks or permutations."
            )
        parts = [shares.share_of(plan, unit, look, growth, since) for unit in sites]
        return shares.combined(plan, parts, look, growth)

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        margins, number = inputs.tables["margins"], len(history) + 1
        counts = margin_totals(margins, number)
        if "cells" in inputs.tables:
            cells = cells_of(inputs)
            draws = self.draws(plan, cells, number, growth(plan, number, size_of(counts)))
            parts, sites = differences.summaries(plan, cells)
        else:
            sent, parts, total = share_tables.from_tables(plan, inputs.tables)
            draws, sites = shares.combined(plan, sent, number, growth(plan, number, total)), parts
        # Taken from the reported estimate, so that pooled data and packets give the same last digit.
        statistic = float(iptw.standardised(differences.overall(plan, parts)))
        look = self.conclude(plan, counts, replace(draws, observed=lambda _: statistic), history)
        look = replace(look, warnings=(*look.warnings, *cohort_warnings(plan, margins, number)))
        return differences.with_estimates(plan, margins, look, parts, sites)

    def needs_total(self, plan: Plan, look: int) -> bool:
        return _by_site(plan) and not plan.boundary.spending and look < len(plan.looks.days)

    def person_level(self, plan: Plan) -> str | None:
        return None if _by_site(plan) else super().person_level(plan)

    def site_inputs(self, plan: Plan, cohort: Cohort, look: int, total: int | None) -> Inputs:
        whole = super().site_inputs(plan, cohort, look, total)
        if not _by_site(plan):
            return whole
        # The mean of a small arm, or the change in a mean between two looks, can be one person's value.
        private = ("cells",) if plan.sharing.rows else ("cells", "moments")
        kept = {name: table for name, table in whole.tables.items() if name not in private}
        return Inputs(kept | share_tables.to_tables(plan, cells_of(whole), look, total or 0), whole.notes)

    def describe(self, plan: Plan) -> Description:
        settings = plan.iptw
        covariates = listed(
            [*plan.columns.confounders, *plan.columns.continuous, "an indicator for each look"]
        )
        within = _by_site(plan) or settings.site_interactions
        where = "" if not plan.columns.site else ", within each site" if within else ", with site"
        limits = (
            f"percentiles of {settings.bootstrap} bootstrap resamples" if settings.bootstrap else "Wald's"
        )
        return Description(
            title="GS IPTW: " + ("stratified " if _by_site(plan) else "") + "risk difference",
            summary=f"{_ESTIMATORS[settings.estimator]}. The risk difference over its standard error is compared "
            "with a sequential boundary found by permuting exposure.",
            hypothesis="Null: the adjusted risk difference is 0. Alternative: it is above 0.",
            estimate="adjusted risk difference",
            scale="difference",
            statistic="IPTW test statistic",
            parameters=(
                ("Adjusted for look", "Yes"),
                *estimator_parameters(plan),
                *self.boundary_parameters(plan),
            ),
            footnotes=(
                f"Covariates: {covariates}{where}. An adjusted risk is the risk had everyone been in that arm. "
                f"The test statistic is the risk difference over its standard error. Intervals are {limits}.",
            ),
            site_footnotes=(
                "The same estimator on each site alone, with Wald intervals. No site is tested on its own.",
            ),
        )

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        look = looks[-1]
        facts = []
        if "p_value_two_sided" in look.details:
            facts += [
                ("One-sided permutation p-value", p_value(look.p_value)),
                ("Two-sided permutation p-value", p_value(look.details["p_value_two_sided"])),
            ]
        if "wald_interval" in look.details:
            for name, ends in (
                ("Bootstrap", (look.ci_lower, look.ci_upper)),
                ("Wald", look.details["wald_interval"]),
            ):
                text = interval(ends[0], ends[1], lambda value: number(10_000 * (value or 0), 1))
                facts.append((f"{name} 95% interval, per 10,000", text))
        note = "The decision rests on the one-sided test. Intervals are not adjusted for repeated looks."
        further = [Section("P-values and intervals", [Facts(facts, notes=[note])])] if facts else []
        weights = (
            [] if plan.iptw.estimator == "glm" else [diagnostics_section(plan, look.details["diagnostics"])]
        )
        return [*weights, *further]


def _by_site(plan: Plan) -> bool:
    return plan.iptw.estimator == "by-site"


def estimator_parameters(plan: Plan) -> tuple[tuple[str, str], ...]:
    """The plan's `[iptw]` table in words, for the report."""
    settings = plan.iptw
    rows = [
        (
            "Estimator",
            _ESTIMATORS[settings.estimator]
            + (", with interactions by site" if settings.site_interactions else ""),
        )
    ]
    if _by_site(plan):
        rows.append(("Sites weighted by", settings.site_weights.replace("-", " ").capitalize()))
    if settings.trim:
        rows.append(("Weights trimmed at", compact(settings.trim)))
    if settings.restrict:
        rows.append(("Propensity scores kept", interval(*settings.restrict, compact)))
    return tuple(rows)


METHOD = GsIptw()
