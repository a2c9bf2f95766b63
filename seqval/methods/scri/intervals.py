"""The sequential interval of a self-controlled study: exact, but for SCRI-r."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate

from scipy.optimize import minimize_scalar
from scipy.special import expit, ndtri

from seqval.boundaries.counts import Pmf
from seqval.estimators.likelihood import Estimate
from seqval.estimators.scri import ScriFit
from seqval.methods.scri.analyses import Analyses
from seqval.methods.scri.decision import ScriState, tested_by
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.count_interval import Stage, binomial_sum, count_interval
from seqval.sequential.decision import RuleDetails
from seqval.sequential.stagewise import is_due, recorded, root


def with_interval(
    plan: Plan, look: LookResult, history: Sequence[LookResult], analyses: Analyses
) -> LookResult:
    """`look` with its sequential estimate and limits, if it ends the study."""
    if not is_due(look):
        return look
    if plan.scri.analysis == "r":
        return recorded(plan, look, joint_interval(analyses.joint(), plan.alpha), null=1.0, exact=False)
    tested = tested_by([*history, look])
    *extents, extent = accumulate(sum(cases.values()) for cases in tested)
    stages = [
        Stage(so_far, ScriState.of(past).critical, RuleDetails.of(past).lower_count)
        for so_far, past in zip(extents, history, strict=True)
    ]

    def increments(ratio: float) -> list[Pmf]:
        return [binomial_sum(list(cases.values()), expit(list(cases)), ratio) for cases in tested]

    observed = look.events_exposed or 0
    found = count_interval(observed, extent, stages, increments, tail=rules.tails(plan), near=look.estimate)
    return recorded(plan, look, found, null=1.0, exact=True)


def joint_interval(fit: ScriFit, alpha: float) -> Estimate:
    """SCRI-r has one look. Its limits are the ratios that its test, corrected for continuity, just rejects."""
    lower, upper = (_limit(fit, side, float(ndtri(alpha)) ** 2 / 2) for side in (-1, 1))
    return Estimate(None, None, None) if math.isnan(lower + upper) else Estimate(fit.ratio, lower, upper)


def _limit(fit: ScriFit, side: int, cut: float) -> float:
    """With half a case moved towards this `side`, the ratio at which the log-likelihood has fallen by `cut`."""
    if fit.log_rr == side * math.inf:
        return fit.ratio

    def drop(log_ratio: float) -> float:
        return fit.drop(log_ratio) - side * log_ratio / 2

    start = fit.log_rr if math.isfinite(fit.log_rr) else 0.0
    best = minimize_scalar(drop, bracket=(start, start + side * 0.1), options={"xtol": 1e-6})
    try:
        return math.exp(
            best.x + side * root(lambda step: drop(best.x + side * step) - best.fun - cut, 0.0, 0.5)
        )
    except ValueError:  # The curve has no finite fit on the way.
        return math.nan
