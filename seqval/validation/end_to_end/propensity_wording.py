"""What the reports must call the methods under the propensity adjustment."""

from dataclasses import replace

from seqval.validation.end_to_end import cohort_wording, cssp
from seqval.validation.end_to_end.cohort_wording import Parameters
from seqval.validation.end_to_end.model import Wording

BY_SITE = {"Fitted": "At each site on its own; the cases are then grouped in strata of the score"}
CHRONIC = {"Time on the drug": "A case is compared with those who are at the same time on their drug"}

_TABLES = {
    "estimate": "The site's size, risk difference, variance and adjusted risks, and the test's two sums",
    "looks": "People and events in the analysis at each look",
    "permuted": "The test's two sums after each random draw of exposure",
    "cases": "Events and exposed events by look and stratum of the propensity score, with the mean score",
    "terms": "The names of the products that joined the propensity model, and of those that it leaves unbalanced",
}


def model(terms: str) -> Parameters:
    """The parameter that names the model's `terms` beside its periods."""
    return {
        "Propensity model": f"Logistic, with the period of entry at each site, {terms}. Products join it where the "
        "data call for them"
    }


def drawn(boundary: str, events: int) -> Parameters:
    """The parameters of a `boundary` from 199 draws, which needs so many `events`."""
    return {
        "Boundary": f"{boundary}, from 199 draws",
        "Null distribution": "Each person's exposure is drawn with their propensity score",
        "Events needed for a test": str(events),
    }


def ratio(method: str, name: str, parameters: Parameters) -> Wording:
    """The `method` "GS GEE" or "GS LD", whose estimate is the "odds ratio", "risk ratio" or "rate ratio"."""
    summary, statistic, error = {
        "GS GEE": (
            "The robust score statistic is compared with a sequential boundary found by drawing exposure.",
            "is on the squared scale, and is 0 when the exposed have fewer events than expected",
            "robust (sandwich)",
        ),
        "GS LD": (
            f"The score statistic {cohort_wording.NORMAL}",
            "is the excess of exposed events over its standard error",
            "model-based",
        ),
    }[method]
    risk = "rate" if name == "rate ratio" else "risk"
    estimated = (
        f"The {name} is the conditional maximum likelihood estimate from the cases, with exact limits."
    )
    if name == "odds ratio":
        estimated = (
            "The odds ratio is the outcome's coefficient in a logistic regression of exposure. Intervals use the "
            f"{error} standard error, or the profile likelihood where the ratio is 0 or unbounded."
        )
    return Wording(
        title=f"{method}: {name} adjusted by propensity",
        summary=f"The exposed events are set against those that each case's propensity score predicts. {summary}",
        hypothesis=f"Null: the adjusted {name} is 1. Alternative: it is above 1.",
        estimate=f"adjusted {name}",
        statistic="score statistic",
        parameters=list(parameters.items()),
        footnotes=[
            f"An adjusted {risk} is the {risk} had everyone been in that arm. The score statistic {statistic}.",
            estimated,
        ],
        site_footnotes=[
            f"The same estimate from each site's people, with the same propensity scores. {cohort_wording.ALONE}"
        ],
        tables=_TABLES,
    )


def difference(parameters: Parameters) -> Wording:
    """GS IPTW by site, with Newcombe's limits."""
    return replace(
        cohort_wording.difference("GS IPTW: stratified risk difference", "", "", parameters),
        summary=f"{parameters['Estimator']}. The risk difference over its standard error is compared with a "
        "sequential boundary found by drawing exposure.",
        parameters=list(parameters.items()),
        footnotes=[
            "An adjusted risk is the risk had everyone been in that arm. People who have nobody like them in the "
            "other arm are left out. The test statistic is the risk difference over its standard error, both as the "
            "null gives them. Intervals are Newcombe's."
        ],
        site_footnotes=[
            f"The same estimator on each site alone, with Newcombe intervals. {cohort_wording.ALONE}"
        ],
        tables=_TABLES,
    )


def chronic_cssp(parameters: Parameters) -> Wording:
    """CSSP with follow-up."""
    strata = {"Strata": "Each case's stratum is the people with its propensity score"}
    return replace(
        cssp.wording(strata | parameters, timed=True),
        footnotes=["The test takes the fitted propensity scores as the strata's exposed shares."],
    )
