"""Whether IPTW's weights can be trusted: their spread, and the balance that they bring."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from seqval.arrays import Floats
from seqval.estimators import iptw
from seqval.formatting import compact, count, listed, number, plural
from seqval.methods.cohort.arms import arm_labels
from seqval.methods.cohort.propensity import findings
from seqval.methods.cohort.weighting.estimator import Weighting
from seqval.methods.cohort.weighting.flexible import FlexibleWeighting
from seqval.plan import Plan

IMBALANCE = 0.1  # the usual mark for a standardised difference (Austin, 2009)
_LOW_EFFECTIVE_SHARE = 0.25
_MANY_ALONE = 0.25  # people left out for each in the analysis

Item = TypeVar("Item")


def diagnose(fit: Weighting) -> dict[str, Any]:
    """Counts of people outside the comparison, each arm's weights, and standardised differences."""
    rows, kept = fit.rows, fit.included
    found: dict[str, Any] = {
        "restricted": int(rows.n @ ~fit.within_limits),
        "no_overlap": 0,
        "arms": [],
        "balance": [],
    }
    if isinstance(fit, FlexibleWeighting):
        found |= findings.terms_of([model for _, model in fit.fits])
    if not fit.size or fit.settings.estimator == "glm":
        return found
    score = fit.propensity
    found["no_overlap"] = int(rows.n @ (fit.within_limits & ((score == 0) | (score == 1))))
    people = [rows.exposed * kept, (rows.n - rows.exposed) * kept]
    weights = iptw.weights(score, fit.settings.trim)
    for n, weight, untrimmed in zip(people, weights, iptw.weights(score), strict=True):
        found["arms"].append(
            {
                "n": n.sum(),
                "least": weight[n > 0].min(),
                "mean": n @ weight / n.sum(),
                "most": weight[n > 0].max(),
                "effective": (n @ weight) ** 2 / (n @ weight**2),
                "trimmed": n @ (untrimmed > weight),
            }
        )
    if isinstance(fit, FlexibleWeighting):
        for arm, variance in zip(found["arms"], fit.arm_variances, strict=True):
            arm["variance"] = variance
    weighted = [n * weight for n, weight in zip(people, weights, strict=True)]
    for (name, levels), codes in zip(rows.levels.items(), np.ascontiguousarray(rows.factors.T), strict=True):
        sums = np.array([np.bincount(codes, weight, len(levels)) for weight in (*people, *weighted)])
        shares = sums / sums.sum(axis=1, keepdims=True)
        spreads = np.sqrt((shares[:2] * (1 - shares[:2])).mean(axis=0))
        for level, before, after, spread in zip(levels, *(shares[::2] - shares[1::2]), spreads, strict=True):
            if spread:
                found["balance"].append(_balance(level_term(name, level), before, after, spread))
    for term, values in zip(rows.continuous, rows.covariates.T, strict=True):
        (before, spread), (after, _) = _difference(values, people), _difference(values, weighted)
        if spread > 1e-9 * np.abs(values).max():
            found["balance"].append(_balance(term, before, after, spread))
    return found


def _balance(term: str, before: float, after: float, spread: float) -> dict[str, Any]:
    return {"term": term, "before": before / spread, "after": after / spread}


def level_term(confounder: str, level: str) -> str:
    """What the table of balance calls a level."""
    return f"{confounder} = {level}"


def worst_first(items: Iterable[Item], size: Callable[[Item], float]) -> list[Item]:
    """The items from the largest `size` of imbalance down, and NaN last. Ties to nine decimals keep their order."""
    return sorted(items, key=lambda item: 1 if np.isnan(value := size(item)) else -round(value, 9))


def _difference(values: np.ndarray, weights: Sequence[Floats]) -> tuple[float, float]:
    """The arms' difference in means, and the root of their mean variance."""
    means = [np.average(values, weights=weight) for weight in weights]
    variances = [np.average((values - mean) ** 2, weights=w) for mean, w in zip(means, weights, strict=True)]
    return float(means[0] - means[1]), float(np.sqrt(np.mean(variances)))


def diagnostic_warnings(plan: Plan, site: str, found: Mapping[str, Any]) -> list[str]:
    """What the diagnostics of one site, or of the pooled model, call for."""
    where = f"At site {site}, " if site else "In the propensity model, "
    warnings = []
    if found["restricted"] and plan.iptw.restrict:
        low, high = map(compact, plan.iptw.restrict)
        people = plural(found["restricted"], "person", "people")
        warnings.append(f"{where}restriction to propensity scores from {low} to {high} leaves out {people}.")
    if plan.by_propensity:
        if found["no_overlap"] > _MANY_ALONE * sum(arm["n"] for arm in found["arms"]):
            warnings.append(
                f"{where}{plural(found['no_overlap'], 'person has', 'people have')} nobody like them in the other "
                "arm. They are left out, so the estimate is for the others."
            )
    elif found["no_overlap"]:
        warnings.append(
            f"{where}{plural(found['no_overlap'], 'person has', 'people have')} a propensity score of 0 or 1: nobody "
            "like them entered the other arm. They stay in with weight 1, so the estimate may be biased and its "
            "interval too narrow. A plan with iptw.restrict leaves such people out."
        )
    for label, arm in zip(arm_labels(plan), found["arms"], strict=False):
        if arm["effective"] < _LOW_EFFECTIVE_SHARE * arm["n"]:
            warnings.append(
                f"{where}a few large weights (up to {number(arm['most'], 1)}) dominate the arm {label}: its "
                f"{count(arm['n'], grouped=True)} people count as {count(arm['effective'], grouped=True)}."
            )
    if uneven := [term["term"] for term in found["balance"] if abs(term["after"]) > IMBALANCE]:
        warnings.append(
            f"{where}weighting leaves a standardised difference above {IMBALANCE} in {listed(uneven, limit=6)}."
        )
    return warnings
