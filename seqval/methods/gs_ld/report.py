"""GS LD's part of a look's report."""

from __future__ import annotations

from seqval.methods.base import Description
from seqval.methods.cohort.propensity.report import ratio_description
from seqval.methods.cohort.ratios import model_names
from seqval.methods.cohort.report import regression_description
from seqval.methods.cohort.weighting.report import difference_description
from seqval.plan import Plan
from seqval.sequential import report as rule_words
from seqval.sequential import rules
from seqval.sequential import settings as boundary_settings

NOT_NORMAL = (
    "Where one arm is rare among the people at most risk, the IPTW statistic is far from normal, and the type I error "
    "can be well above alpha even with hundreds of events. gs-iptw does not assume normality."
)

_BY_VARIANCE = ". The correlation between looks follows the score's variance where that grows faster"
_CHRONIC_LIMIT = (
    ". Where person-time grows faster than people do, the type I error can be somewhat above alpha"
)


def describe(plan: Plan, min_events: int, *, weighted: bool) -> Description:
    """The method in words: with the IPTW statistic if `weighted`, and otherwise with Wald's."""
    against = "is compared with a Lan-DeMets error-spending boundary, which takes it to be normal."
    if rules.is_fixed(plan):
        against = "is compared with the plan's fixed boundary. The alpha spent takes it to be normal."
    size = (
        "People so far, as a share of the planned size"
        if plan.looks.max_n or rules.needs_end(plan)
        else "People so far"
    )
    limit = _CHRONIC_LIMIT if plan.columns.follow_up else ""
    if plan.by_propensity and not weighted:
        limit = _BY_VARIANCE
    boundary = (
        (
            "Boundary",
            rule_words.boundary_name(
                plan, f"Lan-DeMets, with {boundary_settings.spending_name(plan)} error spending"
            ),
        ),
        ("Information", size + limit),
        ("Events needed for a test", str(min_events)),
    )
    if weighted:
        return difference_description(
            plan,
            title="GS LD: weighted risk difference",
            summary=f"An adjusted risk difference over its standard error {against}",
            parameters=boundary,
        )
    if plan.by_propensity:
        return ratio_description(
            plan,
            name="GS LD",
            summary=f"The score statistic {against}",
            footnote="The score statistic is the excess of exposed events over its standard error.",
            error="model-based",
            parameters=boundary,
        )
    model, ratio, _ = model_names(plan)
    return regression_description(
        plan,
        name="GS LD",
        summary=f"The Wald statistic of an adjusted {model} regression {against}",
        statistic="Wald statistic",
        parameters=boundary,
        footnotes=(
            f"The Wald statistic is the log {ratio} over its model-based standard error, which the intervals also "
            "use.",
            "Where the ratio is 0 or unbounded, the statistic is the model's score statistic and the interval "
            "comes from the profile likelihood.",
        ),
    )
