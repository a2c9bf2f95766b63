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
from seqval.estimators.propensity.score import NO_VARIANCE, Adjusted, adjusted
from seqval.estimators.wald import Standardised, wald_statistic
from seqval.formatting import plural
from seqval.methods.base import Description, Inputs
from seqval.methods.cohort import ratios
from seqval.methods.cohort.arms import size_of
from seqval.methods.cohort.base import COHORT_SETTINGS, MODEL_SETTINGS, CohortMethod, cells_of
from seqval.methods.cohort.looks import cohort_schedule, nothing_new, off_plan
from seqval.methods.cohort.propensity.ratios import with_estimates
from seqval.methods.cohort.warnings import cohort_warnings
from seqval.methods.cohort.weighting import differences
from seqval.methods.cohort.weighting.estimator import Weighting, combined
from seqval.methods.cohort.weighting.flexible import weightings_under
from seqval.methods.cohort.weighting.report import difference_sections
from seqval.methods.gs_ld import report
from seqval.methods.gs_ld.warnings import normal_warnings
from seqval.plan import Plan
from seqval.plan.iptw import Iptw
from seqval.results import LookResult
from seqval.sequential import settings as boundary_settings
from seqval.sequential.decision import Decision
from seqval.sequential.details import Details
from seqval.sequential.normal_test import normal_test, postponed

_MIN_EVENTS = 5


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
        if _weighted(plan) and plan.columns.follow_up:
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
        if not _weighted(plan) and any(key.startswith("iptw.") for key in plan.settings_changed()):
            warnings.append('The plan sets [iptw], which gs-ld uses only with model.statistic = "iptw".')
        return warnings

    def decide(self, plan: Plan, cells: Cells, history: Sequence[LookResult]) -> LookResult:
        """The test at the look after `history`, without estimates. `cells` may hold later looks' people too."""
        look = len(history) + 1
        cells = cells.at(plan.looks.cutoffs[:look])
        return _tested(plan, cells, history, *_models(plan, cells, look))

    def single_look_p_values(self, plan: Plan, cells: Cells, looks: int) -> list[float] | None:
        if _weighted(plan) or plan.by_propensity:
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
        cells, margins = cells_of(inputs, plan), inputs.tables["margins"]
        fits, found = _models(plan, cells, len(history) + 1)
        look = _tested(plan, cells, history, fits, found)
        look = _warned(look, *cohort_warnings(plan, margins, look.look))
        if _weighted(plan):
            return differences.with_estimates(plan, margins, look, *differences.summaries(plan, cells, fits))
        if found:
            return with_estimates(plan, found, look, robust=False)
        return ratios.with_estimates(plan, cells, look, robust=False)

    def describe(self, plan: Plan) -> Description:
        return report.describe(plan, _min_events(plan), weighted=_weighted(plan))

    def look_parameters(self, plan: Plan, look: LookResult) -> Sequence[tuple[str, str]]:
        return [
            *super().look_parameters(plan, look),
            *([("Limit", report.NOT_NORMAL)] if _weighted(plan) else []),
        ]

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        return difference_sections(plan, looks[-1]) if _weighted(plan) else ()


def _weighted(plan: Plan) -> bool:
    return plan.model.statistic == "iptw"


def _min_events(plan: Plan) -> int:
    return boundary_settings.min_events(plan, _MIN_EVENTS)


def _models(plan: Plan, cells: Cells, look: int) -> tuple[Sequence[Weighting], Adjusted | None]:
    """The weights behind an IPTW statistic, or the propensity behind a score. Wald's statistic has neither."""
    if _weighted(plan):
        return weightings_under(plan, cells), None
    return [], adjusted(cells, plan.looks.cutoffs[:look]) if plan.by_propensity else None


def _tested(
    plan: Plan, cells: Cells, history: Sequence[LookResult], fits: Sequence[Weighting], found: Adjusted | None
) -> LookResult:
    counts = totals(cells)
    position, reason = cohort_schedule(plan).position(size_of(counts), history), nothing_new(counts, history)
    notes = off_plan(position, new_data=not reason)
    statistic, why_none = _statistic(plan, cells, fits, found)
    details = StatisticUsed(
        statistic=None if statistic is None else statistic.kind,
        score_variance=found.score.null_variance if found else None,
    )
    if reason:
        z = None if statistic is None else statistic.z
        decision = Decision(statistic=z, alpha_spent=position.alpha_spent, reason=reason)
    elif statistic is None:
        decision = postponed(position, why_none)
    else:
        used = [*(StatisticUsed.of(past) for past in history if past.boundary is not None), details]
        variances = [one.score_variance for one in used if one.score_variance]
        decision = normal_test(plan, position, statistic.z, history, variances)
        if statistic.kind == "score" and not found:
            notes.append(
                "Wald's statistic does not exist under separation, so this look tests the model's score statistic."
            )
    look = decision.result(position, details, counts=counts, notes=notes)
    if look.boundary is None:
        return look
    return _warned(look, *normal_warnings(look, () if found else history, fits))


def _statistic(
    plan: Plan, cells: Cells, fits: Sequence[Weighting], found: Adjusted | None
) -> tuple[Standardised | None, str]:
    """The look's statistic, or why it has none."""
    events, statistic = int(cells.n @ cells.event), None
    if found:
        score = found.score
        events = int(score.n @ score.compared)
        # The two variances skew the statistic in opposite directions, the robust one twice as much.
        variance = (2 * score.null_variance + score.robust_variance) / 3
        if events >= _min_events(plan) and score.null_variance > NO_VARIANCE:
            statistic = Standardised(score.total / math.sqrt(variance), "score")
    elif events >= _min_events(plan) and _weighted(plan):
        values, events = combined(fits, plan.iptw)
        if values[iptw.VARIANCE] > 0:
            statistic = Standardised(float(iptw.standardised(values)), "iptw")
    elif events >= _min_events(plan):
        design, pattern = cells.distinct_design(look=plan.model.adjust_for_look)
        statistic = wald_statistic(design, cells.exposed, cells.event, cells.n, cells.follow_up, pattern)
    if events < _min_events(plan):
        return (
            None,
            f"This look has {plural(events, 'event')} to compare, and a test needs {_min_events(plan)}.",
        )
    return statistic, "The data do not yet allow the arms to be compared, so there is no statistic."


def _warned(look: LookResult, *warnings: str) -> LookResult:
    return replace(look, warnings=(*look.warnings, *warnings))


METHOD = GsLd()
