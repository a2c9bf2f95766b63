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
    yes_no,
)
from seqval.methods import boundary_settings
from seqval.methods.base import Description
from seqval.methods.cohort import arm_labels, events_of, size_of
from seqval.plan import Plan
from seqval.results import LookResult


def describe(plan: Plan, *, tabled: bool) -> Description:
    """CSSP in words. `tabled` is whether the data are a table of strata."""
    columns = plan.columns
    timed = tabled or columns.follow_up is not None
    measure, exposure = ("rate ratio", "exposure time") if timed else ("risk ratio", "people")
    function = sentence_case(boundary_settings.spending_name(plan))
    crossed = listed(["look", *filter(None, [columns.site]), *columns.confounders])
    limit = (
        "The test assumes that within a stratum and period the event rate does not vary with time on the drug."
        if timed
        else "The binomial distribution treats events as rare; with a common outcome the test is cautious."
    )
    return Description(
        title="CSSP: conditional sequential sampling procedure",
        summary="Within each stratum and period, the null distribution of the exposed events is binomial, given "
        f"all events and the exposed share of {exposure}. Their total is tested on its exact distribution, "
        "with error spending.",
        hypothesis=f"Null: the {measure} is 1 in every stratum. Alternative: it is above 1.",
        estimate=f"stratified {measure}",
        scale="ratio",
        statistic="number of exposed events",
        parameters=(
            *([("Confounders", "Those behind the table's strata")] if tabled else []),
            ("Strata", "Each row of the table" if tabled else f"By {crossed}"),
            (
                "Boundary",
                f"{function} error spending, exact; alpha that a look cannot use is carried forward",
            ),
            ("Exposed events needed for a signal", str(plan.boundary.min_events or 1)),
        ),
        footnotes=(limit,),
        site_footnotes=("The same estimate, from each site's strata alone. No site is tested on its own.",),
    )


def monitoring_table(plan: Plan, looks: Sequence[LookResult]) -> Grid:
    """Table 3b of the 2011 report, with the critical count and the alpha really spent."""
    exposed, timed, dated = arm_labels(plan)[0], looks[-1].time_exposed is not None, looks[-1].day is not None
    size = ("Person-days" if plan.columns.follow_up else "Exposure time") if timed else "People"
    p_note = (
        "The null probability of a signal at an earlier look, or else of at least this many exposed events. The look "
        "signals when it is at most the spending boundary, which is when the exposed events reach the critical count."
    )
    spent_note = (
        "The chance of a false signal by this look. Counts are whole, so it falls short of the boundary."
    )
    columns = [
        Column("Look", "left"),
        *([Column("Day")] if dated else []),
        Column("All", group="Events"),
        Column(exposed, group="Events"),
        Column("All", group=size),
        Column(exposed, group=size),
        Column("Critical count"),
        Column("P-value", note=p_note),
        Column("Spending boundary", note="The cumulative alpha that the plan allows at this look."),
        Column("Alpha spent", note=spent_note),
        Column("Signal"),
    ]
    rows = []
    for look in looks:
        sizes = [count(size_of(look)), count(look.n_exposed)]
        if timed:
            times = (look.time_exposed or 0) + (look.time_comparator or 0), look.time_exposed or 0
            sizes = [
                number(time, 0 if times[0] >= 1000 or time.is_integer() else 2) for time in map(float, times)
            ]
        cells = [
            count(look.look),
            *([count(look.day)] if dated else []),
            count(events_of(look)),
            count(look.events_exposed),
            *sizes,
            count(look.boundary),
            *map(p_value, (look.p_value, look.details["alpha_allowed"], look.alpha_spent)),
            yes_no(look.signal),
        ]
        rows.append(Row(cells, "alert" if look.signal else "plain"))
    notes = ["Counts are cumulative, and each row stands as it was recorded at its look."]
    if any(look.boundary is None for look in looks):
        notes.append("A look without a critical count made no test.")
    if any(look.boundary == math.inf for look in looks):
        notes.append(f"With a critical count of {INFINITY}, no result could have signalled.")
    return Grid(columns, rows, notes=notes)


def estimates(plan: Plan, looks: Sequence[LookResult], name: str) -> Section:
    """The ratio called `name`, look by look."""
    exposed, comparator = arm_labels(plan)
    columns = [
        Column("Look", "left"),
        Column("People", group=comparator),
        Column("Events", group=comparator),
        Column("People", group=exposed),
        Column("Events", group=exposed),
        Column("Expected", group=exposed, note="Under the null, given each stratum's events."),
        Column(sentence_case(name), note="By conditional maximum likelihood, from the informative strata."),
        Column("95% CI", note="Exact and two-sided, not adjusted for repeated looks."),
    ]
    rows = [
        [
            *map(
                count,
                (look.look, look.n_comparator, look.events_comparator, look.n_exposed, look.events_exposed),
            ),
            number(look.details["expected"], 1),
            ratio(look.estimate),
            interval(look.ci_lower, look.ci_upper, ratio),
        ]
        for look in looks
    ]
    notes = (
        ["A dash stands where no stratum is informative."]
        if any(look.estimate is None for look in looks)
        else []
    )
    notes += [f"{INFINITY} is unbounded."] if any(look.ci_upper == math.inf for look in looks) else []
    return Section("Estimates by look", [Grid(columns, rows, f"{sentence_case(name)}, by look", notes)])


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
