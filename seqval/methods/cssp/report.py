"""CSSP's part of a look's report."""

import math
from collections.abc import Sequence

from seqval.content import Column, Grid, Row, Section, Text
from seqval.data.cssp_strata import PeriodStrata
from seqval.formatting import (
    INFINITY,
    count,
    count_percent,
    interval,
    listed,
    number,
    p_value,
    percent,
    ratio,
    sentence_case,
)
from seqval.methods.base import Description
from seqval.methods.cohort.arms import arm_labels, events_of, size_of
from seqval.methods.cohort.naming import categorical_names
from seqval.methods.cohort.propensity.report import model_parameters
from seqval.methods.cssp.exact import CsspDetails
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import report as rule_words
from seqval.sequential import rules
from seqval.sequential import settings as boundary_settings
from seqval.tables import (
    LOOK,
    SIGNAL,
    LookColumn,
    alpha_column,
    boundary_notes,
    day_column,
    results_by_look,
    table_of,
)


def describe(plan: Plan, *, tabled: bool) -> Description:
    """CSSP in words. `tabled` is whether the data are a table of strata."""
    columns = plan.columns
    timed = tabled or columns.follow_up is not None
    measure, exposure = ("rate ratio", "exposure time") if timed else ("risk ratio", "people")
    function = sentence_case(boundary_settings.spending_name(plan))
    crossed = listed(["look", *filter(None, [columns.site]), *categorical_names(plan)])
    limit = (
        "The test assumes that within a stratum and period the event rate does not vary with time on the drug."
        if timed
        else "The binomial distribution treats events as rare; with a common outcome the test is cautious."
    )
    strata = [("Strata", "Each row of the table" if tabled else f"By {crossed}")]
    if plan.by_propensity:
        strata = [
            ("Strata", "Each case's stratum is the people with its propensity score"),
            *model_parameters(plan),
        ]
        limit = (
            "The test takes the fitted propensity scores as the strata's exposed shares." if timed else limit
        )
    return Description(
        title="CSSP: conditional sequential sampling procedure",
        summary="Within each stratum and period, the null distribution of the exposed events is binomial, given "
        f"all events and the exposed share of {exposure}. Their total is tested on its exact distribution, "
        + ("against the plan's fixed boundary." if rules.is_fixed(plan) else "with error spending."),
        hypothesis=f"Null: the {measure} is 1 in every stratum. Alternative: it is {rule_words.direction(plan)} 1.",
        estimate=f"stratified {measure}",
        scale="ratio",
        statistic="number of exposed events",
        parameters=(
            *([("Confounders", "Those behind the table's strata")] if tabled else []),
            *strata,
            (
                "Boundary",
                rule_words.boundary_name(
                    plan, f"{function} error spending, exact; alpha that a look cannot use is carried forward"
                ),
            ),
            ("Exposed events needed for a signal", str(boundary_settings.min_events(plan))),
        ),
        footnotes=(limit,),
        site_footnotes=("The same estimate, from each site's strata alone. No site is tested on its own.",),
    )


def monitoring_table(plan: Plan, looks: Sequence[LookResult]) -> Grid:
    """Table 3b of the 2011 report, with the critical count and the alpha really spent."""
    exposed, timed = arm_labels(plan)[0], looks[-1].time_exposed is not None
    size = ("Person-days" if plan.columns.follow_up else "Exposure time") if timed else "People"
    p_note = (
        "The null probability of a signal at an earlier look, or else of at least this many exposed events. The look "
        "signals when it is at most the spending boundary, which is when the exposed events reach the critical count."
    )
    spent_note = (
        "The chance of a false signal by this look. Counts are whole, so it falls short of the boundary."
    )
    if rules.is_fixed(plan) or rules.two_sided(plan):
        p_note = (
            f"The sequential p-value, which is {rule_words.sidedness(plan)} and allows for the earlier looks."
        )
    allowed: list[LookColumn] = [
        (
            Column("Spending boundary", note="The cumulative alpha that the plan allows at this look."),
            lambda look: p_value(CsspDetails.of(look).alpha_allowed),
        )
    ]
    if rules.is_fixed(plan):
        allowed, spent_note = [], "The chance of a false signal by this look."
    columns: list[LookColumn] = [
        LOOK,
        *day_column(looks),
        (Column("All", group="Events"), lambda look: count(events_of(look))),
        (Column(exposed, group="Events"), lambda look: count(look.events_exposed)),
        (Column("All", group=size), lambda look: _sizes(look)[0]),
        (Column(exposed, group=size), lambda look: _sizes(look)[1]),
        (Column("Critical count"), lambda look: count(look.boundary)),
        (Column("P-value", note=p_note), lambda look: p_value(look.p_value)),
        *allowed,
        alpha_column(spent_note),
        SIGNAL,
    ]
    notes = boundary_notes(
        looks,
        untested="A look without a critical count made no test.",
        unbounded=f"With a critical count of {INFINITY}, no result could have signalled.",
    )
    return results_by_look(looks, columns, notes=notes)


def _sizes(look: LookResult) -> list[str]:
    """The people, or the exposure time, of all and of the exposed."""
    if look.time_exposed is None:
        return [count(size_of(look)), count(look.n_exposed)]
    times = float(look.time_exposed + (look.time_comparator or 0)), float(look.time_exposed)
    return [number(time, 0 if times[0] >= 1000 or time.is_integer() else 2) for time in times]


def estimates(plan: Plan, looks: Sequence[LookResult], name: str) -> Section:
    """The ratio called `name`, look by look."""
    exposed, comparator = arm_labels(plan)
    columns: list[LookColumn] = [
        LOOK,
        (Column("People", group=comparator), lambda look: count(look.n_comparator)),
        (Column("Events", group=comparator), lambda look: count(look.events_comparator)),
        (Column("People", group=exposed), lambda look: count(look.n_exposed)),
        (Column("Events", group=exposed), lambda look: count(look.events_exposed)),
        (
            Column("Expected", group=exposed, note="Under the null, given each stratum's events."),
            lambda look: number(CsspDetails.of(look).expected, 1),
        ),
        (
            Column(
                sentence_case(name), note="By conditional maximum likelihood, from the informative strata."
            ),
            lambda look: ratio(look.estimate),
        ),
        (
            Column("95% CI", note="Exact and two-sided, not adjusted for repeated looks."),
            lambda look: interval(look.ci_lower, look.ci_upper, ratio),
        ),
    ]
    notes = []
    if any(look.estimate is None for look in looks):
        notes.append("A dash stands where no stratum is informative.")
    if any(look.ci_upper == math.inf for look in looks):
        notes.append(f"{INFINITY} is unbounded.")
    return Section("Estimates by look", [table_of(looks, columns, f"{sentence_case(name)}, by look", notes)])


def informative_strata(strata: PeriodStrata) -> Section:
    """How many of each period's strata, and of its events, bear on the test."""
    informative, events = strata.informative, strata.events.sum(axis=2)
    by_period = [
        part.sum(axis=1) for part in (strata.time.any(axis=2), informative, events, events * informative)
    ]
    totals = [int(values.sum()) for values in by_period]

    def cells(label: str, all_strata: int, useful: int, all_events: int, useful_events: int) -> list[str]:
        return [
            label,
            count(all_strata),
            count_percent(useful, all_strata),
            count(all_events),
            count_percent(useful_events, all_events),
        ]

    columns = [
        Column("Period, by its look", "left"),
        Column("All", group="Strata"),
        Column("Informative (%)", group="Strata"),
        Column("All", group="Events"),
        Column("In informative strata (%)", group="Events"),
    ]
    rows = [Row(cells(str(look), *row)) for look, row in enumerate(zip(*by_period, strict=True), 1)]
    text = (
        "Each period has strata of its own. A stratum is informative when it has an event and exposure in both arms; "
        "no other can move the test or the estimate."
    )
    if totals[0]:
        text += f" So far {totals[1]:,} of {totals[0]:,} strata are informative ({percent(totals[1] / totals[0])})."
    notes = ["Counts are each period's own, from this look's data. Strata with no exposure are not counted."]
    table = Grid(
        columns, [*rows, Row(cells("All", *totals), "strong")], "Informative strata, by period", notes
    )
    return Section("Informative strata", [Text(text), table])
