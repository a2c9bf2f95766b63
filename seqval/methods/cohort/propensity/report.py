"""Report text on the adjustment by propensity."""

from collections.abc import Sequence

from seqval.formatting import count, listed
from seqval.methods.base import Description
from seqval.methods.cohort.arms import events_of
from seqval.methods.cohort.naming import categorical_names, continuous_names
from seqval.methods.cohort.propensity.findings import PropensityDetails
from seqval.methods.cohort.ratios import from_cases, model_names
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import report as rule_words

_MOST_NAMED = 12


def model_parameters(plan: Plan) -> list[tuple[str, str]]:
    """The plan's propensity model in words."""
    columns = plan.columns
    terms = [
        "the period of entry" + (" at each site" if columns.site else ""),
        *categorical_names(plan),
        f"splines in {listed([*continuous_names(plan), 'the week of entry'])}"
        if columns.continuous
        else "a spline in the week of entry",
    ]
    rows = [
        ("Propensity model", f"Logistic, with {listed(terms)}. Products join it where the data call for them")
    ]
    if plan.fits_by_site:
        rows.append(("Fitted", "At each site on its own; the cases are then grouped in strata of the score"))
    if columns.follow_up:
        rows.append(
            ("Time on the drug", "A case is compared with those who are at the same time on their drug")
        )
    return rows


def found_parameters(look: LookResult) -> list[tuple[str, str]]:
    """What the data made of that model at `look`."""
    details = PropensityDetails.of(look)
    compared, events = (count(n, grouped=True) for n in (details.events_compared, events_of(look)))
    return [
        ("Products at this look", listed(details.products, limit=_MOST_NAMED) or "None joined the model"),
        (
            "Events compared",
            f"{compared} of {events} are in people who have someone like them in the other arm",
        ),
    ]


def ratio_description(
    plan: Plan, *, name: str, summary: str, footnote: str, error: str, parameters: Sequence[tuple[str, str]]
) -> Description:
    """A method called `name` that tests the score. `footnote` is on that, and `error` names its Wald limits' kind."""
    _, ratio, risk = model_names(plan)
    estimated = (
        f"The {ratio} is the conditional maximum likelihood estimate from the cases, with exact limits."
        if from_cases(plan)
        else "The odds ratio is the outcome's coefficient in a logistic regression of exposure. Intervals use the "
        f"{error} standard error, or the profile likelihood where the ratio is 0 or unbounded."
    )
    return Description(
        title=f"{name}: {ratio} adjusted by propensity",
        summary=f"The exposed events are set against those that each case's propensity score predicts. {summary}",
        hypothesis=f"Null: the adjusted {ratio} is 1. Alternative: it is {rule_words.direction(plan)} 1.",
        estimate=f"adjusted {ratio}",
        scale="ratio",
        statistic="score statistic",
        parameters=(*model_parameters(plan), *parameters),
        footnotes=(f"An adjusted {risk} is the {risk} had everyone been in that arm. {footnote}", estimated),
        site_footnotes=(
            "The same estimate from each site's people, with the same propensity scores. No site is tested on its own.",
        ),
    )
