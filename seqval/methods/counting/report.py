"""The count methods' part of the report: their parameters, their table by look, and their sections."""

from __future__ import annotations

from collections.abc import Sequence

from seqval import formatting
from seqval.content import Axis, Chart, Column, Grid, Series
from seqval.formatting import DASH, compact, count, number, plural
from seqval.methods.counting.details import CountDetails
from seqval.methods.counting.due import by_size
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import report as rule_words
from seqval.sequential import rules
from seqval.sequential import settings as boundary_settings
from seqval.sequential.decision import RuleDetails
from seqval.sequential.settings import min_events
from seqval.tables import LOOK, SIGNAL, LookColumn, alpha_column, boundary_notes, day_column, results_by_look

STATISTIC = "log likelihood ratio"


def boundary_name(plan: Plan) -> str:
    """The plan's boundary in a sentence or two."""
    counts = plan.counts
    if counts.maxsprt == "flat":
        value = (
            f"{compact(counts.critical_value)}, as the plan gives it" if counts.critical_value else "exact"
        )
        return f"Flat: the critical value of continuous MaxSPRT ({value})"
    if counts.maxsprt == "spending":
        return "Exact alpha spending, at the pace of continuous MaxSPRT; unspent alpha carries forward"
    return rule_words.boundary_name(plan, boundary_settings.exact_boundary_name(plan))


def parameters(plan: Plan, unit: str, counted: str) -> tuple[tuple[str, str], ...]:
    """Rows on when the plan looks, and on the least count of what is `counted` that signals."""
    rows = []
    if plan.counts.every:
        rows.append(
            ("Looks", f"At the first period that reaches each step of {compact(plan.counts.every)} {unit}")
        )
    elif by_size(plan):
        rows.append(("Looks", "At the first period that reaches each look size"))
    elif not plan.looks.days:
        rows.append(("Looks", "At every period of the data"))
    if plan.counts.start:
        rows.append(("First test", f"At {compact(plan.counts.start)} {unit}"))
    if plan.counts.limits == "mid-p":
        rows.append(("95% limits", "Mid-p, which count half of the chance of the observed count"))
    return (*rows, ("Minimum for a signal", plural(min_events(plan), counted)))


def tabulated_only(plan: Plan, adjusting: str) -> list[tuple[str, str]]:
    """The report's row on confounders that the test does not use. `adjusting` is what it uses in their place."""
    if not plan.columns.confounders:
        return []
    named = formatting.listed(plan.columns.confounders)
    return [("Confounders", f"{named}: tabulated only. The test is adjusted by {adjusting} alone")]


def null_ratio(plan: Plan) -> str:
    """The hypotheses on the relative risk."""
    null = compact(plan.counts.null_ratio)
    return f"Null: the relative risk is {null}. Alternative: it is {rule_words.direction(plan)} {null}."


def primary_table(
    plan: Plan,
    looks: Sequence[LookResult],
    counts: Sequence[LookColumn],
    estimate: str,
    counted: str,
    critical: LookColumn | None = None,
) -> Grid:
    """Results by look, with the method's own columns of `counts`, and its own in place of the `critical` count."""
    when = day_column(looks)
    if not when and by_size(plan):
        when.append((Column("Period"), lambda look: compact(CountDetails.of(look).period)))
    kind = "Mid-p" if plan.counts.limits == "mid-p" else "Exact"
    limits = f"{kind} two-sided confidence interval, not adjusted for repeated looks."
    needed = f"The least count of {counted} that would have reached the boundary."
    spent = f"Cumulative: the exact chance of a false signal by this look, {rule_words.under_the_null(plan)}."
    if (
        plan.method == "conditional-poisson"
        and plan.counts.size_unit == "events"
        and not rules.has_shape(plan)
    ):
        spent = spent.replace("the exact chance", "an upper bound on the chance")
    columns: list[LookColumn] = [
        LOOK,
        *when,
        *counts,
        (Column(estimate), lambda look: formatting.ratio(look.estimate)),
        (
            Column("95% CI", note=limits),
            lambda look: formatting.interval(look.ci_lower, look.ci_upper, formatting.ratio),
        ),
        (
            Column("LLR", note=f"The {STATISTIC}; a look signals when it reaches the boundary."),
            lambda look: number(look.statistic, 3),
        ),
        (Column("Boundary"), lambda look: number(look.boundary, 3)),
        critical
        or (Column("Critical count", note=needed), lambda look: count(CountDetails.of(look).critical_count)),
        alpha_column(spent),
        SIGNAL,
    ]
    notes = boundary_notes(
        looks,
        untested=f"A look with {DASH} for a boundary made no test.",
        unbounded="Where the boundary is unbounded, no result could have signalled.",
    )
    return results_by_look(looks, columns, notes=notes)


def count_chart(looks: Sequence[LookResult], counted: str) -> Chart:
    """The observed, expected and critical counts by look: the test on the scale of the data."""
    numbers, details = [look.look for look in looks], [CountDetails.of(look) for look in looks]
    series = [
        Series("Observed", numbers, [look.count for look in details]),
        Series("Critical count", numbers, [look.critical_count for look in details]),
        Series("Expected", numbers, [look.expected for look in details]),
    ]
    lower = ""
    if looks[-1].two_sided:
        series.append(Series("Lower count", numbers, [RuleDetails.of(look).lower_count for look in looks]))
        lower = " It signals a lower risk at or below its lower count."
    return Chart(
        f"Cumulative {counted}, by look",
        Axis("Look", integer=True, minimum=0.5, maximum=len(looks) + max(0.5, 0.02 * len(looks))),
        Axis(formatting.sentence_case(counted), minimum=0),
        series,
        notes=[
            f"Expected counts are those under the null. A look signals when it reaches its critical count.{lower}"
        ],
        height=140,
    )
