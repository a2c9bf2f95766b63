"""GS IPTW's part of a look's report."""

from __future__ import annotations

from seqval.content import Section
from seqval.formatting import p_value
from seqval.methods.base import Description
from seqval.methods.cohort.report import permutation_parameters
from seqval.methods.cohort.weighting.report import ESTIMATORS, difference_description, difference_sections
from seqval.methods.gs_iptw.site_part import takes_site_share
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.permutation_test import PermutationState


def describe(plan: Plan, min_events: int) -> Description:
    """The method in words."""
    parameters = list(permutation_parameters(plan, min_events, marginal_within="entry look and site"))
    if takes_site_share(plan):
        parameters.append(("Propensity in a permutation", "The exposed share of the site's people so far"))
    return difference_description(
        plan,
        title="GS IPTW: stratified risk difference" if plan.iptw.by_site else "GS IPTW: risk difference",
        summary=f"{ESTIMATORS[plan.iptw.estimator]}. The risk difference over its standard error is compared "
        f"with a sequential boundary found by {'drawing' if plan.by_propensity else 'permuting'} exposure.",
        parameters=parameters,
    )


def sections(plan: Plan, look: LookResult) -> list[Section]:
    """Weights and balance, and at a signal or the end both p-values."""
    p_values = []
    if (two_sided := PermutationState.of(look).p_value_two_sided) is not None:
        kind = "sequential" if plan.by_propensity else "permutation"
        p_values = [
            (f"One-sided {kind} p-value", p_value(look.p_value)),
            (f"Two-sided {kind} p-value", p_value(two_sided)),
        ]
    return difference_sections(plan, look, p_values)
