"""The adjusted ratio of a look, overall and by site, from the propensity model."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from seqval.arrays import Flags
from seqval.errors import DataError
from seqval.estimators.likelihood import Estimate, stratified_binomial_estimate, stratified_binomial_interval
from seqval.estimators.propensity.model import Propensity
from seqval.estimators.propensity.score import ExposureScore
from seqval.estimators.regression import Z_95, Ratio, adjusted_ratio
from seqval.methods.cohort import ratios
from seqval.methods.cohort.arms import size_of
from seqval.methods.cohort.propensity import findings
from seqval.methods.cohort.propensity.adjustment import Adjustment
from seqval.plan import Plan
from seqval.results import LookResult


def with_estimates(plan: Plan, found: Adjustment, look: LookResult, *, robust: bool) -> LookResult:
    """`look` with its ratio, its sites, and what the models call for."""
    look = ratios.with_ratios(plan, look, found.sites, partial(fit_ratio, found, robust=robust))
    return found.recorded_in(
        replace(look, warnings=(*look.warnings, *findings.few_compared(look, found.compared)))
    )


def fit_ratio(found: Adjustment, site: str | None = None, *, robust: bool) -> tuple[Ratio | None, str]:
    """The ratio of everyone or of one `site`, and a note on it. It is an odds ratio if the score holds everyone."""
    counts, rows = found.counts if site is None else found.sites[site], found.rows_of(site)
    if not (rows & found.score.compared).any():
        return None, ratios.why_no_ratio(counts)
    if counts.time_exposed is None:
        exposed, comparator = (min(events / size_of(counts), 1.0) for events in _standardised(found, rows))
    else:
        time = counts.time_exposed + (counts.time_comparator or 0)
        exposed, comparator = (events / time for events in _standardised(found, rows))
    if found.model is None:
        estimate, lower, upper = (value or 0.0 for value in case_ratio(found, rows))
        return Ratio(estimate, lower, upper, None, exposed, comparator), ""
    try:
        ratio = _odds_ratio(found.score, found.model, rows, robust=robust)
    except DataError:
        return None, ratios.NOT_CONVERGED
    if ratio is None:
        return None, ratios.why_no_ratio(counts)
    return replace(ratio, risk_exposed=exposed, risk_comparator=comparator), ratios.remark_on(ratio, counts)


def case_ratio(found: Adjustment, rows: Flags) -> Estimate:
    """The factor on the odds that a case is exposed: conditional maximum likelihood, with exact limits.

    It is a rate ratio with follow-up, and a risk ratio without.
    """
    score = found.score
    cases = rows & score.compared
    chance = score.chance[cases]
    return stratified_binomial_interval(
        int(score.exposed[cases].sum()), score.n[cases], (1 - chance) / chance
    )


def _odds_ratio(score: ExposureScore, model: Propensity, rows: Flags, *, robust: bool) -> Ratio | None:
    """An odds ratio is the same from either side, so exposure is regressed on the outcome.

    Two terms stand for the whole propensity model: its linear predictor, and the part of the outcome that it explains.
    """
    assert model.logit
    kept = rows[model.fitted]
    fitted = model.fitted[kept]
    event = score.case[fitted]
    terms = np.array([np.ones(len(fitted)), model.logit.predictor[kept], event - score.weight[fitted]])
    terms[1:] -= terms[1:].mean(axis=1, keepdims=True)
    terms = terms[np.abs(terms).max(axis=1) > 1e-9]
    ratio = adjusted_ratio(terms.T, event, score.exposed[fitted] > 0, score.n[fitted], robust=robust)
    if ratio is None or not ratio.standard_error:
        return ratio
    error = ratio.standard_error * math.sqrt(score.shrinkage)
    lower, upper = (math.exp(min(math.log(ratio.estimate) + sign * Z_95 * error, 700)) for sign in (-1, 1))
    return replace(ratio, lower=lower, upper=upper, standard_error=error)


def _standardised(found: Adjustment, rows: Flags) -> tuple[float, float]:
    """The events had everyone been exposed and had nobody.

    With R the estimate of `case_ratio`, a case with the chance p stands for 1 / (1 - p + p R) events among comparators,
    and R times that among the exposed. One who had nobody like them in the other arm stands for one event in either.
    """
    score = found.score
    cases = rows & score.compared
    n, chance, others = score.n[cases], score.chance[cases], score.n @ (rows & score.case & ~cases)
    ratio = stratified_binomial_estimate(int(score.exposed @ cases), n, (1 - chance) / chance)
    exposed = n @ (1 / (chance + (1 - chance) / ratio)) if ratio else 0.0
    comparator = n @ (1 / (1 - chance + chance * ratio))
    return float(exposed + others), float(comparator + others)
