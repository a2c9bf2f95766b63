"""The adjusted ratio of a look, overall and by site, from the propensity model."""

import math
from dataclasses import replace

import numpy as np

from seqval.arrays import Flags
from seqval.data.margins import totals
from seqval.errors import DataError
from seqval.estimators.likelihood import Estimate, stratified_binomial_estimate, stratified_binomial_interval
from seqval.estimators.propensity.score import Adjusted
from seqval.estimators.regression import Z_95, Ratio, adjusted_ratio
from seqval.methods.cohort import ratios
from seqval.methods.cohort.propensity import findings
from seqval.plan import Plan
from seqval.results import LookResult


def with_estimates(plan: Plan, found: Adjusted, look: LookResult, *, robust: bool) -> LookResult:
    """`look` with its ratio, its sites, and what the models call for."""
    look = ratios.with_ratios(plan, found.cells, look, lambda site: fit_ratio(found, site, robust=robust))
    compared = int(found.score.n @ found.score.compared)
    look = replace(look, warnings=(*look.warnings, *findings.few_compared(look, compared)))
    return findings.with_findings(
        look, findings.added(found.models), findings.unbalanced(found.models), compared
    )


def fit_ratio(found: Adjusted, site: int | None = None, *, robust: bool) -> tuple[Ratio | None, str]:
    """The odds ratio, or with follow-up the rate ratio, of everyone or of one `site`; and a note on it."""
    cells = found.cells if site is None else found.cells.take(found.cells.site == site)
    counts, rows = totals(cells), rows_of(found, site)
    if not (rows & found.score.compared).any():
        return None, ratios.why_no_ratio(counts)
    risks = _risks(found, rows, float(cells.n @ cells.time))
    if cells.follow_up is not None:
        estimate, lower, upper = (value or 0.0 for value in case_ratio(found, rows))
        return Ratio(estimate, lower, upper, None, *risks), ""
    try:
        ratio = _odds_ratio(found, rows, robust=robust)
    except DataError:
        return None, ratios.NOT_CONVERGED
    if ratio is None:
        return None, ratios.why_no_ratio(counts)
    exposed, comparator = (min(risk, 1.0) for risk in risks)
    return replace(ratio, risk_exposed=exposed, risk_comparator=comparator), ratios.remark_on(ratio, counts)


def rows_of(found: Adjusted, site: int | None) -> Flags:
    """The rows of the score that are of one `site`, or all of them."""
    return np.full(len(found.score.n), True) if site is None else found.site == site


def case_ratio(found: Adjusted, rows: Flags) -> Estimate:
    """The factor on the odds that a case is exposed: conditional maximum likelihood, with exact limits.

    It is a rate ratio with follow-up, and a risk ratio without.
    """
    score = found.score
    cases = rows & score.compared
    chance = score.chance[cases]
    return stratified_binomial_interval(
        int(score.exposed[cases].sum()), score.n[cases], (1 - chance) / chance
    )


def _odds_ratio(found: Adjusted, rows: Flags, *, robust: bool) -> Ratio | None:
    """An odds ratio is the same from either side, so exposure is regressed on the outcome.

    Two terms stand for the whole propensity model: its linear predictor, and the part of the outcome that it explains.
    """
    (model,), score = found.models, found.score
    assert model.logit
    kept = rows[model.fitted]
    fitted = model.fitted[kept]
    event = score.case[fitted]
    terms = np.array([np.ones(len(fitted)), model.logit.predictor[kept], event - score.weight[fitted]])
    terms[1:] -= terms[1:].mean(axis=1, keepdims=True)
    terms = terms[np.abs(terms).max(axis=1) > 1e-9]
    ratio = adjusted_ratio(terms.T, event, found.cells.exposed[fitted], score.n[fitted], robust=robust)
    if ratio is None or not ratio.standard_error:
        return ratio
    error = ratio.standard_error * math.sqrt(score.shrinkage)
    lower, upper = (math.exp(min(math.log(ratio.estimate) + sign * Z_95 * error, 700)) for sign in (-1, 1))
    return replace(ratio, lower=lower, upper=upper, standard_error=error)


def _risks(found: Adjusted, rows: Flags, time: float) -> tuple[float, float]:
    """The events for each unit of `time`, had everyone been exposed and had nobody.

    With R the estimate of `case_ratio`, a case with the chance p stands for 1 / (1 - p + p R) events among comparators,
    and R times that among the exposed. One who had nobody like them in the other arm stands for one event in either.
    """
    score = found.score
    cases = rows & score.compared
    n, chance, others = score.n[cases], score.chance[cases], score.n @ (rows & score.case & ~cases)
    ratio = stratified_binomial_estimate(int(score.exposed @ cases), n, (1 - chance) / chance)
    exposed = n @ (1 / (chance + (1 - chance) / ratio)) if ratio else 0.0
    comparator = n @ (1 / (1 - chance + chance * ratio))
    return float((exposed + others) / time), float((comparator + others) / time)
