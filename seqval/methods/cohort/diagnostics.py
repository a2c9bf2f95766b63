"""Signs of bias in a cohort that the plan's model cannot mend: what a published model leaves out, and far values."""

from seqval.arrays import Floats
from seqval.data.cells import Cells
from seqval.data.far_values import far_values, far_warning
from seqval.errors import DataError
from seqval.estimators.propensity import model
from seqval.estimators.propensity.products import SITE, Name
from seqval.estimators.propensity.risk_sets import on_their_day
from seqval.estimators.propensity.terms import ENTRY
from seqval.methods.cohort.propensity import findings
from seqval.plan import Plan

_TIME_ON_DRUG = "time on the drug"


def cautions(plan: Plan, seen: Cells, *, at_site: bool = False) -> list[str]:
    """The warnings on the people whom a look has `seen`. Those made `at_site` hold nobody's own value."""
    columns = zip(seen.continuous, seen.covariates.T, strict=True)
    far = {name: own for name, values in columns if len(own := far_values(values, seen.n))}
    found = [far_warning(far, codes_only=at_site and not plan.sharing.rows)] if far else []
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
