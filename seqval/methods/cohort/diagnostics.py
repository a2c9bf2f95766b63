"""Signs of bias in a cohort that the plan's model cannot mend: what a published model leaves out, and far values."""

import numpy as np

from seqval.arrays import Floats, Ints
from seqval.data.cells import Cells
from seqval.errors import DataError
from seqval.estimators.propensity import model
from seqval.estimators.propensity.products import SITE, Name
from seqval.estimators.propensity.risk_sets import on_their_day
from seqval.estimators.propensity.terms import ENTRY
from seqval.formatting import listed
from seqval.methods.cohort.propensity import findings
from seqval.plan import Plan
from seqval.results import caution

_TIME_ON_DRUG = "time on the drug"
_TAIL = 0.1  # the share of the people among whom a far value is sought
_GAP = 2.0  # times the spread of the values on its inner side


def cautions(plan: Plan, seen: Cells) -> list[str]:
    """The warnings on the people whom a look has `seen`. They hold no value, since a site may send them."""
    found = []
    if far := [
        name for name, values in zip(seen.continuous, seen.covariates.T, strict=True) if _far(values, seen.n)
    ]:
        found.append(
            caution(
                f"Some values of {listed(far, limit=4)} lie far outside the rest, and weaken the adjustment. Correct "
                "them, or if they stand for a missing value, list that code in data.missing_markers."
            )
        )
    if not plan.by_propensity and (left := findings.labels(_left_out(plan, seen))):
        setting = "matching.period = 28" if plan.method == "gs-lrt" else 'model.adjustment = "propensity"'
        found.append(findings.imbalance(left, f"A new plan with {setting} allows for that."))
    return found


def _left_out(plan: Plan, seen: Cells) -> set[Name]:
    """What confounds the comparison under a published model, judged by a propensity model with the same terms."""
    if plan.method == "gs-lrt" and (plan.columns.matched_set or 0 < plan.matching.period <= 28):
        return set()
    stratifies = plan.method in ("cssp", "gs-lrt")
    by_look = stratifies or plan.weights_people or plan.model.adjust_for_look
    strata = seen.site + len(seen.sites) * seen.block * by_look
    time = None if seen.follow_up is None else seen.follow_up / seen.follow_up.max(initial=1)
    try:
        fitted = model.fit(seen, seen.n * seen.exposed, time, strata=strata)
    except DataError:  # The plan's own model may have fewer terms, and stands.
        return set()
    by_site = plan.weights_people and (plan.iptw.by_site or plan.iptw.site_interactions)
    left = {
        name
        for name in fitted.unbalanced
        if name == (ENTRY,) or not (stratifies or (by_site and SITE in name))
    }
    return left | {(_TIME_ON_DRUG,)} if time is not None and _time_matters(seen, fitted.chance) else left


def _time_matters(seen: Cells, chance: Floats) -> bool:
    """Whether the cases come at times on the drug when the exposed share is clearly not its average."""
    n, average = seen.n[seen.event], chance[seen.event]
    change = on_their_day(seen, chance) - average
    moved = (n @ change) ** 2
    return bool(
        moved > model.HARMFUL**2 * n @ (average * (1 - average)) and moved > model.CLEAR**2 * n @ change**2
    )


def _far(values: Floats, n: Ints) -> bool:
    """Whether a wide gap parts the highest or the lowest values from the rest."""
    order = np.argsort(values)
    for ordered, people in ((values[order], n[order]), (-values[order[::-1]], n[order[::-1]])):
        share = np.cumsum(people) / people.sum()
        inner = ordered[:-1] - ordered[share >= _TAIL][:1]
        if ((share[:-1] >= 1 - _TAIL) & (inner > 0) & (np.diff(ordered) > _GAP * inner)).any():
            return True
    return False
