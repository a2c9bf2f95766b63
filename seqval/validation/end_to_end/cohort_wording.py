"""What the reports must call GS GEE, GS IPTW and GS LD."""

from seqval.validation.end_to_end.model import Wording

Parameters = dict[str, str]

BY_SITE = "Inverse probability of treatment weighting, with a propensity model for each site"
POOLED = "Inverse probability of treatment weighting, with one propensity model for all sites"

_PERMUTED = "is compared with a sequential boundary found by permuting exposure."
NORMAL = "is compared with a Lan-DeMets error-spending boundary, which takes it to be normal."
ALONE = "No site is tested on its own."


def regression(method: str, covariates: str, parameters: Parameters, *, chronic: bool = False) -> Wording:
    """The `method` "GS GEE" or "GS LD", on a logistic or Poisson model."""
    model, ratio, risk = ("Poisson", "rate ratio", "rate") if chronic else ("logistic", "odds ratio", "risk")
    adjusted = f"Covariates: {covariates}. An adjusted {risk} is the model's prediction had everyone been in that arm."
    summary, statistic, *footnotes = {
        "GS GEE": (
            f"An adjusted {model} regression in the GEE framework. Its robust score statistic {_PERMUTED}",
            "score statistic",
            f"{adjusted} The score statistic is on the squared scale, and is 0 when the exposed have fewer events "
            "than expected.",
            "Intervals use the robust (sandwich) standard error, or the profile likelihood where the ratio is 0 or "
            "unbounded.",
        ),
        "GS LD": (
            f"The Wald statistic of an adjusted {model} regression {NORMAL}",
            "Wald statistic",
            f"{adjusted} The Wald statistic is the log {ratio} over its model-based standard error, which the "
            "intervals also use.",
            "Where the ratio is 0 or unbounded, the statistic is the model's score statistic and the interval comes "
            "from the profile likelihood.",
        ),
    }[method]
    return Wording(
        title=f"{method}: {model} regression",
        summary=summary,
        hypothesis=f"Null: the adjusted {ratio} is 1. Alternative: it is above 1.",
        estimate=f"adjusted {ratio}",
        statistic=statistic,
        parameters=list(parameters.items()),
        footnotes=footnotes,
        site_footnotes=[f"The same {model} regression, fitted to each site alone. {ALONE}"],
    )


def difference(title: str, covariates: str, intervals: str, parameters: Parameters) -> Wording:
    """GS IPTW, or GS LD on its statistic."""
    summary = f"{parameters['Estimator']}. The risk difference over its standard error {_PERMUTED}"
    if title.startswith("GS LD"):
        summary = f"An adjusted risk difference over its standard error {NORMAL}"
    return Wording(
        title=title,
        summary=summary,
        hypothesis="Null: the adjusted risk difference is 0. Alternative: it is above 0.",
        estimate="adjusted risk difference",
        statistic="IPTW test statistic",
        ratio=False,
        parameters=[("Adjusted for look", "Yes"), *parameters.items()],
        footnotes=[
            f"Covariates: {covariates}. An adjusted risk is the risk had everyone been in that arm. The test statistic "
            f"is the risk difference over its standard error. Intervals are {intervals}."
        ],
        site_footnotes=[f"The same estimator on each site alone, with Wald intervals. {ALONE}"],
    )
