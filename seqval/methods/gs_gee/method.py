"""GS GEE: a robust score statistic from regression, with a permutation boundary (Cook et al., 2013, VI.B)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seqval.arrays import Floats
from seqval.boundaries.case_draws import drawn_sums
from seqval.boundaries.draws import permuted
from seqval.boundaries.projection import project
from seqval.boundaries.strata import arrange
from seqval.boundaries.stream import Stream
from seqval.data.cells import Cells
from seqval.estimators.propensity.score import ExposureScore, over_error
from seqval.estimators.score import Score
from seqval.formatting import number
from seqval.methods.base import Description, Inputs
from seqval.methods.cohort import ratios
from seqval.methods.cohort.base import adjustment_of, cells_of
from seqval.methods.cohort.permuted import (
    PERMUTED_SETTINGS,
    PERMUTING,
    PROJECTING,
    Permutable,
    PermutedMethod,
)
from seqval.methods.cohort.propensity.adjustment import Adjustment
from seqval.methods.cohort.propensity.ratios import with_estimates
from seqval.methods.cohort.warnings import cohort_warnings
from seqval.methods.gs_gee import report
from seqval.methods.gs_gee.intervals import with_interval
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.permutation_test import Draws

_UNEVEN_FOLLOW_UP = 1.25


class GsGee(PermutedMethod):
    """Logistic regression for one-time exposure, and Poisson regression for chronic exposure."""

    scale = "squared"
    default_min_events = 5
    settings = PERMUTED_SETTINGS | {"columns.follow_up"}

    def permutables(self, plan: Plan, cells: Cells, look: int, growth: Floats) -> Sequence[Permutable]:
        complete = project(cells, plan, look, growth, (plan.seed, PROJECTING))
        return [Permutable(arrange(complete, plan.boundary, across_sites=True), (plan.seed, PERMUTING))]

    def draws(self, plan: Plan, cells: Cells, look: int, growth: Floats, since: int = 0) -> Draws:
        if plan.by_propensity:
            return _drawn(plan, Adjustment.of(plan, cells, look).score, look)
        (unit,) = self.permutables(plan, cells, look, growth)
        rows, looks = unit.rows, look + len(growth)
        design, pattern = rows.distinct_design(look=plan.model.adjust_for_look)
        # Permuting within exact strata keeps Z'Wx, unless the weights differ with follow-up.
        balanced = plan.boundary.null == "conditional" and not rows.binned.any() and rows.follow_up is None
        scores, events = {}, np.zeros(looks, dtype=np.int64)
        for k in range(since, looks):
            seen = rows.at(plan.looks.cutoffs[: k + 1])
            events[k] = seen.n @ seen.event
            if events[k] >= self.min_events(plan):
                exposed = seen.exposed if balanced else None
                scores[k] = Score(
                    design[: pattern[: len(seen)].max() + 1],
                    seen.event,
                    seen.n,
                    rows.family,
                    seen.follow_up,
                    exposed,
                    pattern[: len(seen)],
                )
        null = np.zeros((plan.boundary.permutations, looks))
        for k, values in zip(
            scores, permuted(rows.groups(unit.seed), list(scores.values()), len(null)), strict=True
        ):
            null[:, k] = values
        binned = int(rows.n @ (rows.binned & (rows.block < look)))
        return Draws(
            lambda k: float(scores[k](rows.exposed[: scores[k].rows])[0]), null, growth, events, binned
        )

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        number = len(history) + 1
        if plan.by_propensity:
            found = adjustment_of(plan, inputs, number)
            look = self.conclude(plan, found.counts, _drawn(plan, found.score, number), history)
            look = with_estimates(plan, found, look, robust=True)
        else:
            cells = cells_of(inputs, plan)
            look = ratios.with_estimates(plan, cells, self.decide(plan, cells, history), robust=True)
        warnings = [*look.warnings, *cohort_warnings(plan, inputs.tables["margins"], number)]
        warnings += [] if plan.by_propensity else _uneven_follow_up(look)
        return with_interval(plan, replace(look, warnings=tuple(warnings)), history)

    def describe(self, plan: Plan) -> Description:
        return report.describe(plan, self.min_events(plan))


def _drawn(plan: Plan, score: ExposureScore, look: int) -> Draws:
    """The robust score statistic, observed and with exposure drawn from the propensity scores."""
    sums = drawn_sums(score, look, plan.boundary.permutations, Stream(plan.seed, PERMUTING))
    null, observed = (
        np.maximum(over_error(*one), 0) ** 2 for one in (sums, (score.total, score.robust_variance))
    )
    return Draws(lambda _: float(observed), null, np.empty(0), score.events(look), 0)


def _uneven_follow_up(look: LookResult) -> list[str]:
    if not (look.time_exposed and look.time_comparator and look.n_exposed and look.n_comparator):
        return []
    days = look.time_exposed / look.n_exposed, look.time_comparator / look.n_comparator
    if max(days) <= _UNEVEN_FOLLOW_UP * min(days):
        return []
    return [
        f"Mean follow-up differs between the arms: {number(days[0], 0)} days for the exposed and {number(days[1], 0)} "
        "for the comparators. The permutation assumes that follow-up does not depend on the drug, given the "
        "confounders; if it does, the type I error is not exact. A plan with "
        'model.adjustment = "propensity" does not make that assumption.'
    ]


METHOD = GsGee()
