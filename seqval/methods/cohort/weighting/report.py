"""The report's text and tables on a weighted risk difference."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from seqval.content import Column, Facts, Grid, Row, Section, Text
from seqval.formatting import DASH, compact, count, interval, listed, number
from seqval.methods.base import Description
from seqval.methods.cohort.arms import arm_labels
from seqval.methods.cohort.naming import categorical_names, continuous_names
from seqval.methods.cohort.propensity.report import model_parameters
from seqval.methods.cohort.weighting.balance import balance
from seqval.methods.cohort.weighting.differences import DifferenceDetails
from seqval.methods.cohort.weighting.flexible import has_hybrid_limits
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import report as rule_words

ESTIMATORS = {
    "by-site": "Inverse probability of treatment weighting, with a propensity model for each site",
    "pooled": "Inverse probability of treatment weighting, with one propensity model for all sites",
    "wls": "Weighted least squares with robust errors, weighted by one propensity model for all sites",
    "glm": "A linear model adjusted for the confounders, with robust errors",
}


def difference_description(
    plan: Plan, *, title: str, summary: str, parameters: Sequence[tuple[str, str]]
) -> Description:
    """A method that reports the plan's risk difference. `parameters` are those of its boundary."""
    settings = plan.iptw
    covariates = listed([*categorical_names(plan), *continuous_names(plan), "an indicator for each look"])
    within = settings.by_site or settings.site_interactions
    where = "" if not plan.columns.site else ", within each site" if within else ", with site"
    kind = "Newcombe" if has_hybrid_limits(plan) else "Wald"
    limits = f"percentiles of {settings.bootstrap} bootstrap resamples" if settings.bootstrap else f"{kind}'s"
    adjusted = "An adjusted risk is the risk had everyone been in that arm."
    statistic = "The test statistic is the risk difference over its standard error"
    footnote = f"Covariates: {covariates}{where}. {adjusted} {statistic}. Intervals are {limits}."
    if plan.by_propensity:
        under = ", both as the null gives them" if plan.method == "gs-iptw" else ""
        footnote = (
            f"{adjusted} People who have nobody like them in the other arm are left out. {statistic}{under}. "
            f"Intervals are {limits}."
        )
    model = model_parameters(plan) if plan.by_propensity else [("Adjusted for look", "Yes")]
    return Description(
        title=title,
        summary=summary,
        hypothesis=f"Null: the adjusted risk difference is 0. Alternative: it is {rule_words.direction(plan)} 0.",
        estimate="adjusted risk difference",
        scale="difference",
        statistic="IPTW test statistic",
        parameters=(*model, *_estimator_parameters(plan), *parameters),
        footnotes=(footnote,),
        site_footnotes=(
            f"The same estimator on each site alone, with {kind} intervals. No site is tested on its own.",
        ),
    )


def difference_sections(
    plan: Plan, look: LookResult, p_values: Sequence[tuple[str, str]] = ()
) -> list[Section]:
    """Weights and balance; then the method's `p_values` and the intervals, where there is more than one."""
    details, facts = DifferenceDetails.of(look), list(p_values)
    if details.wald_interval:
        for name, ends in (("Bootstrap", (look.ci_lower, look.ci_upper)), ("Wald", details.wald_interval)):
            text = interval(ends[0], ends[1], lambda value: number(10_000 * (value or 0), 1))
            facts.append((f"{name} 95% interval, per 10,000", text))
    sections = [] if plan.iptw.estimator == "glm" else _weights_and_balance(plan, details.diagnostics)
    if facts:
        sides = rule_words.sidedness(plan)
        note = f"The decision rests on the {sides} test. Intervals are not adjusted for repeated looks."
        sections.append(Section("P-values and intervals", [Facts(facts, notes=[note])]))
    return sections


def _estimator_parameters(plan: Plan) -> Iterator[tuple[str, str]]:
    settings = plan.iptw
    interactions = ", with interactions by site" if settings.site_interactions else ""
    yield "Estimator", ESTIMATORS[settings.estimator] + interactions
    if settings.by_site:
        yield "Sites weighted by", settings.site_weights.replace("-", " ").capitalize()
    if settings.trim:
        yield "Weights trimmed at", compact(settings.trim)
    if settings.restrict:
        yield "Propensity scores kept", interval(*settings.restrict, compact)


def _weights_and_balance(plan: Plan, diagnostics: Sequence[Mapping[str, Any]]) -> list[Section]:
    weighted = [found for found in diagnostics if found["arms"]]
    if not weighted:
        return [Section("Weights and balance", [Text("There are no weights to show at this look.")])]
    rows = [
        Row(
            [
                found["site"] or "All",
                label,
                count(arm["n"]),
                *(number(arm[key]) for key in ("least", "mean", "most")),
                count(arm["effective"]),
                count(arm["trimmed"]) if plan.iptw.trim else DASH,
            ]
        )
        for found in weighted
        for label, arm in zip(arm_labels(plan), found["arms"], strict=True)
    ]
    columns = [
        Column("Site", "left"),
        Column("Arm", "left"),
        Column("People"),
        *(Column(title, group="Weight") for title in ("Least", "Mean", "Largest")),
        Column("Effective size", note="The number of equally weighted people that would be as precise."),
        Column(
            "Trimmed", note="People whose weight was cut to the plan's limit; a dash if the plan has none."
        ),
    ]
    weights = Grid(columns, rows, "Inverse probability weights", key_columns=2)
    plots, appendices = balance(plan, weighted)
    return [Section("Weights and balance", [weights, *plots]), *appendices]
