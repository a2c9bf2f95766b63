"""Approximate sequential intervals, for the methods whose test is normal or by random draws.

The plain interval puts the estimate on the scale of z. The stage-wise limits are found there, and taken back. Only
figures that the looks recorded are used, so packets serve as well as people.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from seqval.estimators import iptw
from seqval.estimators.likelihood import Estimate
from seqval.estimators.regression import Z_95
from seqval.methods.cohort import ratios
from seqval.methods.cohort.arms import events_of, size_of
from seqval.methods.cohort.weighting.differences import DifferenceDetails
from seqval.methods.cohort.weighting.flexible import has_hybrid_limits
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.normal_interval import NormalStage, normal_interval, stages_spending
from seqval.sequential.stagewise import recorded

_LARGEST_LOG = 700.0
_FEW_EXPECTED = 10


def drawn_stages(look: LookResult, history: Sequence[LookResult]) -> tuple[float, list[NormalStage]]:
    """For a test by random draws: its events, and the normal boundaries that would have spent the same alpha."""
    spent = [(events_of(past), past.alpha_spent) for past in history if past.boundary is not None]
    return events_of(look), stages_spending(spent, events_of(look))


def with_ratio(
    plan: Plan, look: LookResult, information: float, earlier: Sequence[NormalStage]
) -> LookResult:
    """`look`, which has this `information`, with the sequential estimate and limits of its ratio."""
    estimate, lower, upper = look.estimate, look.ci_lower, look.ci_upper
    if estimate is None or lower is None or upper is None:
        return look
    # With every event in one arm, their chance at the finite limit is 0.025 if it is exact, and else the profile's.
    log_chance = math.log(0.025) if ratios.from_cases(plan) else -(Z_95**2) / 2
    if estimate == 0 and look.two_sided and upper < math.inf:
        z = float(ndtri_exp(log_chance / upper))
        _, _, most = normal_interval(z, information, earlier, tail=rules.tails(plan))
        found = Estimate(0.0, 0.0, upper * float(log_ndtr(z - most)) / log_chance)
    elif estimate == 0:
        found = Estimate(0.0, 0.0, upper * math.log(plan.alpha) / log_chance)
    elif estimate == math.inf and lower > 0:
        z = -float(ndtri_exp(lower * log_chance))
        _, least, _ = normal_interval(z, information, earlier, tail=rules.tails(plan))
        found = Estimate(math.inf, lower * log_chance / float(log_ndtr(least - z)), math.inf)
    elif 0 < lower < estimate < upper < math.inf:
        logs = _limits(plan, math.log(estimate), (math.log(lower), math.log(upper)), information, earlier)
        found = Estimate(*(math.exp(min(value, _LARGEST_LOG)) for value in logs))
    else:
        return look
    return recorded(plan, look, found, null=1.0, exact=False)


def with_difference(
    plan: Plan, look: LookResult, information: float, earlier: Sequence[NormalStage], *, wald: bool = False
) -> LookResult:
    """The same for a risk difference. It starts from Newcombe's limits, or from the `wald` ones."""
    estimate, error = look.estimate, DifferenceDetails.of(look).standard_error
    if estimate is None or look.ci_lower is None or look.ci_upper is None or not error:
        return look
    if wald:
        above = _hybrid_margins(look, error)[1] if _is_sparse(look) else 0.0
        plain = estimate - Z_95 * error, estimate + max(Z_95 * error, above)
    elif has_hybrid_limits(plan) and not plan.iptw.bootstrap:
        plain = look.ci_lower, look.ci_upper
    else:
        below, above = _hybrid_margins(look, error)
        plain = estimate - below, estimate + above
    if not plain[0] < estimate < plain[1]:
        return look
    found = Estimate(*np.clip(_limits(plan, estimate, plain, information, earlier), -1, 1).tolist())
    return recorded(plan, look, found, null=0.0, exact=False)


def _is_sparse(look: LookResult) -> bool:
    """Whether the smaller arm would expect so few events that Wald's upper limit is often too low."""
    return events_of(look) * min(look.n_exposed or 0, look.n_comparator or 0) < _FEW_EXPECTED * size_of(look)


def _hybrid_margins(look: LookResult, error: float) -> tuple[float, float]:
    """Each arm counts as fewer people, by as much as adjustment has raised the variance."""
    risks = np.clip(np.array([look.risk_exposed, look.risk_comparator], dtype=float), 0, 1)
    people = np.array([look.n_exposed, look.n_comparator], dtype=float)
    crude = float(risks * (1 - risks) @ (1 / people))
    lower, upper = iptw.hybrid_limits(risks, people * (min(crude / error**2, 1) or 1), Z_95)
    return risks[0] - risks[1] - lower, upper - risks[0] + risks[1]


def _limits(
    plan: Plan,
    estimate: float,
    plain: tuple[float, float],
    information: float,
    earlier: Sequence[NormalStage],
) -> list[float]:
    """On a scale where 0 is no effect. Each side of the estimate has the standard error of its `plain` 95% limit."""
    below, above = (estimate - plain[0]) / Z_95, (plain[1] - estimate) / Z_95
    z = estimate / (below if estimate > 0 else above)
    means = normal_interval(z, information, earlier, tail=rules.tails(plan))
    return [estimate + (mean - z) * (below if mean < z else above) for mean in means]
