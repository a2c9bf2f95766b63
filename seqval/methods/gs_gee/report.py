"""GS GEE's part of a look's report."""

from __future__ import annotations

from seqval.methods.base import Description
from seqval.methods.cohort.propensity.report import ratio_description
from seqval.methods.cohort.ratios import model_names
from seqval.methods.cohort.report import permutation_parameters, regression_description
from seqval.plan import Plan

_SQUARED = (
    "The score statistic is on the squared scale, and is 0 when the exposed have fewer events than expected."
)


def describe(plan: Plan, min_events: int) -> Description:
    """The method in words."""
    parameters = permutation_parameters(plan, min_events, marginal_within="entry look")
    if plan.by_propensity:
        return ratio_description(
            plan,
            name="GS GEE",
            summary="The robust score statistic is compared with a sequential boundary found by drawing exposure.",
            footnote=_SQUARED,
            error="robust (sandwich)",
            parameters=parameters,
        )
    model, _, _ = model_names(plan)
    return regression_description(
        plan,
        name="GS GEE",
        summary=f"An adjusted {model} regression in the GEE framework. Its robust score statistic is compared "
        "with a sequential boundary found by permuting exposure.",
        statistic="score statistic",
        parameters=parameters,
        footnotes=(
            _SQUARED,
            "Intervals use the robust (sandwich) standard error, or the profile likelihood where the ratio is 0 "
            "or unbounded.",
        ),
    )
