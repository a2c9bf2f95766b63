"""GS LD: a normal statistic against a Lan-DeMets boundary (Cook et al., 2011, I.B.3.a; 2012, IV.C.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from seqval.content import Section
from seqval.data.cells import Cells
from seqval.data.margins import totals
from seqval.errors import PlanError
from seqval.estimators import iptw
from seqval.estimators.propensity.score import NO_VARIANCE
from seqval.estimators.wald import Standardised, wald_statistic
from seqval.formatting import plural
from seqval.methods.base import Description, Inputs
from seqval.methods.cohort import ratios
from seqval.methods.cohort.arms import size_of
from seqval.methods.cohort.base import COHORT_SETTINGS, MODEL_SETTINGS, CohortMethod, adjustment_of, cells_of
from seqval.methods.cohort.looks import cohort_schedule, nothing_new, off_plan
from seqval.methods.cohort.propensity.adjustment import Adjustment
from seqval.methods.cohort.propensity.ratios import with_estimates
from seqval.methods.cohort.warnings import cohort_warnings
from seqval.methods.cohort.weighting import differences
from seqval.methods.cohort.weighting.estimator import Weighting, combined
from seqval.methods.cohort.weighting.flexible import weightings_under
from seqval.methods.cohort.weighting.report import difference_sections
from seqval.methods.gs_ld import report
from seqval.methods.gs_ld.intervals import with_interval
from seqval.methods.gs_ld.warnings import normal_warnings
from seqval.plan import Plan
from seqval.plan.iptw import Iptw
from seqval.results import ArmComparison, LookResult
from seqval.sequential import settings as boundary_settings
from seqval.sequential.decision import Decision
from seqval.sequential.details import Details
from seqval.sequential.normal_test import normal_test, postponed

_MIN_EVENTS = 5

#: A look's statistic, if it has one, and the events behind it.
_Found = tuple[Standardised | None, int]


@dataclass(frozen=True, kw_only=True)
class StatisticUsed(Details):
    """Which statistic the look has, if any: "wald", "score" or "iptw". `score_variance` goes with the propensity."""

    statistic: str | None = None
    score_variance: float | None = None


class GsLd(CohortMethod):
    """The adjusted Wald statistic of a logistic or Poisson model, or the IPTW statistic."""

    settings = (
        COHORT_SETTINGS
        | MODEL_SETTINGS
        | {
            "columns.follow_up",
            "model.*",
            *(f"iptw.{key}" for key in Iptw.model_fields if key != "permuted_propensity"),
            "boundary.shape",
            "boundary.spending",
            "boundary.rho",
            "boundary.min_events",
        }
    )

    def check(self, plan: Plan) -> Sequence[str]:
        warnings = list(super().check(plan))
        if plan.model.statistic not in (None, "wald", "iptw"):
            raise PlanError(f'model.statistic is {plan.model.statistic!r}, but gs-ld takes "wald" or "iptw".')
        if plan.weights_people and plan.columns.follow_up:
            raise PlanError(
                'model.statistic = "iptw" is for one-time exposure, but the plan has columns.follow_up. '
                'Remove that, or use statistic = "wald".'
            )
        boundary_settings.refuse_shape(plan)
        warnings += boundary_settings.without_effect(plan)
        if plan.by_propensity and plan.model.statistic == "wald":
            warnings.append(
                'The plan sets model.statistic = "wald", which only model.adjustment = "published" uses. The test is '
                "of the score statistic."
            )
        if not plan.weights_people and any(key.startswith("iptw.") for key in plan.settings_changed()):
            warnings.append('The plan sets [iptw], which gs-ld uses only with model.statistic = "iptw".')
        return warnings

    def decide(self, plan: Plan, cells: Cells, history: Sequence[LookResult]) -> LookResult:
        """The test at the look after `history`, without estimates. `cells` may hold later looks' people too."""
        look = len(history) + 1
        cells = cells.at(plan.looks.cutoffs[:look])
        if plan.weights_people:
            return _weighted_test(plan, cells, weightings_under(plan, cells), history)
        if plan.by_propensity:
            return _score_test(plan, Adjustment.of(plan, cells, look), history)
        return _wald_test(plan, cells, history)

    def single_look_p_values(self, plan: Plan, cells: Cells, looks: int) -> list[float] | None:
        if plan.weights_people or plan.by_propensity:
            return None
        cells = cells.take(np.argsort(cells.block, kind="stable"))
        design, pattern = cells.distinct_design(look=plan.model.adjust_for_look)
        p_values = []
        for look in range(1, looks + 1):
            seen = cells.at(plan.looks.cutoffs[:look])
            found = wald_statistic(
                design, seen.exposed, seen.event, seen.n, seen.follow_up, pattern[: len(seen)]
            )
            p_values.append(1.0 if found is None else float(ndtr(-found.z)))
        return p_values

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        return with_interval(plan, self._estimated(plan, inputs, history), history)

    def _estimated(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        margins, number = inputs.tables["margins"], len(history) + 1
        warnings = cohort_warnings(plan, margins, number)
        if plan.by_propensity and not plan.weights_people:
            found = adjustment_of(plan, inputs, number)
            return with_estimates(
                plan, found, _warned(_score_test(plan, found, history), *warnings), robust=False
            )
        cells = cells_of(inputs, plan)
        if plan.weights_people:
            fits = weightings_under(plan, cells)
            look = _warned(_weighted_test(plan, cells, fits, history), *warnings)
            return differences.with_estimates(plan, margins, look, *differences.summaries(plan, cells, fits))
        return ratios.with_estimates(
            plan, cells, _warned(_wald_test(plan, cells, history), *warnings), robust=False
        )

    def describe(self, plan: Plan) -> Description:
        return report.describe(plan, _min_events(plan), weighted=plan.weights_people)

    def look_parameters(self, plan: Plan, look: LookResult) -> Sequence[tuple[str, str]]:
        return [
            *super().look_parameters(plan, look),
            *([("Limit", report.NOT_NORMAL)] if plan.weights_people else []),
        ]

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        return difference_sections(plan, looks[-1]) if plan.weights_people else ()


def _min_events(plan: Plan) -> int:
    return boundary_settings.min_events(plan, _MIN_EVENTS)


def _tested(
    plan: Plan,
    counts: ArmComparison,
    history: Sequence[LookResult],
    found: _Found,
    *,
    fits: Sequence[Weighting] = (),
    variance: float | None = None,
) -> LookResult:
    """The test of what was `found`. `fits` are behind an IPTW statistic, and `variance` is that of a score."""
    position, reason = cohort_schedule(plan).position(size_of(counts), history), nothing_new(counts, history)
    notes, (statistic, events) = off_plan(position, new_data=not reason), found
    statistic = statistic if events >= _min_events(plan) else None
    details = StatisticUsed(statistic=None if statistic is None else statistic.kind, score_variance=variance)
    if reason:
        z = None if statistic is None else statistic.z
        decision = Decision(statistic=z, alpha_spent=position.alpha_spent, reason=reason)
    elif events < _min_events(plan):
        few = f"This look has {plural(events, 'event')} to compare, and a test needs {_min_events(plan)}."
        decision = postponed(position, few)
    elif statistic is None:
        decision = postponed(
            position, "The data do not yet allow the arms to be compared, so there is no statistic."
        )
    else:
        used = [*(StatisticUsed.of(past) for past in history if past.boundary is not None), details]
        variances = [one.score_variance for one in used if one.score_variance]
        decision = normal_test(plan, position, statistic.z, history, variances)
        if statistic.kind == "score" and not variances:
            notes.append(
                "Wald's statistic does not exist under separation, so this look tests the model's score statistic."
            )
    look = decision.result(position, details, counts=counts, notes=notes)
    if look.boundary is None:
        return look
    return _warned(look, *normal_warnings(look, () if variance else history, fits))


def _score_test(plan: Plan, found: Adjustment, history: Sequence[LookResult]) -> LookResult:
    score, statistic = found.score, None
    if score.null_variance > NO_VARIANCE:
        # The two variances skew the statistic in opposite directions, the robust one twice as much.
        error = math.sqrt((2 * score.null_variance + score.robust_variance) / 3)
        statistic = Standardised(score.total / error, "score")
    return _tested(plan, found.counts, history, (statistic, found.compared), variance=score.null_variance)


def _weighted_test(
    plan: Plan, cells: Cells, fits: Sequence[Weighting], history: Sequence[LookResult]
) -> LookResult:
    events, statistic = int(cells.n @ cells.event), None
    if events >= _min_events(plan):
        values, events = combined(fits, plan.iptw)
        if values[iptw.VARIANCE] > 0:
            statistic = Standardised(float(iptw.standardised(values)), "iptw")
    return _tested(plan, totals(cells), history, (statistic, events), fits=fits)


def _wald_test(plan: Plan, cells: Cells, history: Sequence[LookResult]) -> LookResult:
    events, statistic = int(cells.n @ cells.event), None
    if events >= _min_events(plan):
        design, pattern = cells.distinct_design(look=plan.model.adjust_for_look)
        statistic = wald_statistic(design, cells.exposed, cells.event, cells.n, cells.follow_up, pattern)
    return _tested(plan, totals(cells), history, (statistic, events))


def _warned(look: LookResult, *warnings: str) -> LookResult:
    return replace(look, warnings=(*look.warnings, *warnings))


METHOD = GsLd()
