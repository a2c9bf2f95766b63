"""Report text that several of the methods on a cohort share."""

from collections.abc import Sequence

from seqval.formatting import listed, plural
from seqval.methods.base import Description
from seqval.methods.cohort.naming import categorical_names, continuous_names
from seqval.methods.cohort.permuted import samples_future
from seqval.methods.cohort.ratios import model_names
from seqval.plan import Plan
from seqval.sequential import report as rule_words
from seqval.sequential import rules
from seqval.sequential import settings as boundary_settings


def regression_description(
    plan: Plan,
    *,
    name: str,
    summary: str,
    statistic: str,
    parameters: Sequence[tuple[str, str]],
    footnotes: tuple[str, str],
) -> Description:
    """A method called `name` that reports the plan's outcome model. The first footnote follows its covariates."""
    model, ratio, risk = model_names(plan)
    covariates = [*categorical_names(plan), *continuous_names(plan), *filter(None, [plan.columns.site])]
    if plan.model.adjust_for_look:
        covariates.append("an indicator for each look")
    return Description(
        title=f"{name}: {model} regression",
        summary=summary,
        hypothesis=f"Null: the adjusted {ratio} is 1. Alternative: it is {rule_words.direction(plan)} 1.",
        estimate=f"adjusted {ratio}",
        scale="ratio",
        statistic=statistic,
        parameters=(("Adjusted for look", "Yes" if plan.model.adjust_for_look else "No"), *parameters),
        footnotes=(
            f"Covariates: {listed(covariates) or 'none'}. An adjusted {risk} is the model's prediction had "
            f"everyone been in that arm. {footnotes[0]}",
            footnotes[1],
        ),
        site_footnotes=(
            f"The same {model} regression, fitted to each site alone. No site is tested on its own.",
        ),
    )


def permutation_parameters(
    plan: Plan, min_events: int, *, marginal_within: str
) -> tuple[tuple[str, str], ...]:
    """A permutation boundary in words. `marginal_within` names the groups that the papers' null keeps."""
    boundary, unit = plan.boundary, "draw" if plan.by_propensity else "permutation"
    if boundary.spending:
        kind = f"Error spending, {boundary_settings.spending_name(plan)}"
    else:
        kind = f"Unifying family ({boundary_settings.shape_name(plan)})"
    if rules.has_shape(plan) and not samples_future(plan):
        kind += ", averaged over projected futures"
    if plan.by_propensity:
        null = "Each person's exposure is drawn with their propensity score"
    elif boundary.null == "marginal":
        null = f"Marginal, as published: exposure is permuted within {marginal_within}"
    elif plan.columns.continuous or boundary.strata == "propensity":
        null = (
            "Conditional: exposure is permuted within entry look, site and up to "
            f"{boundary.bins} bins of the propensity score"
        )
    else:
        null = "Conditional: exposure is permuted within entry look, site and confounder stratum"
    drawn = plural(boundary.permutations, unit)
    kind = f"{kind}, from {drawn}"
    if rules.in_use(plan):
        kind = f"{rule_words.boundary_name(plan, kind)}. The alpha spent is estimated from {drawn}"
    return (
        ("Boundary", kind),
        ("Null distribution", null),
        ("Events needed for a test", str(min_events)),
    )
