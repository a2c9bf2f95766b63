"""The binomial method's part of a look's report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from seqval.content import Block, Column, Grid, Row, Section
from seqval.formatting import compact, count, number
from seqval.methods.base import Description, Inputs
from seqval.methods.counting import periods
from seqval.methods.counting import report as shared
from seqval.methods.counting.details import CountDetails
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.tables import LookColumn

_MOST_RATIOS = 12  # past this many distinct ratios, the table by stratum gives their range


def describe(plan: Plan) -> Description:
    """The method in words."""
    planned = compact(plan.counts.ratio or 1.0)
    varying = "Given for each row" + (f"; planned as {planned}" if plan.counts.ratio else "")
    return Description(
        title="Binomial likelihood ratio test",
        summary="Given the number of events, the cases among them are compared with the share that the null "
        "expects. The boundary comes from their exact distribution, with no simulation.",
        hypothesis=shared.null_ratio(plan),
        estimate="relative risk",
        scale="ratio",
        statistic=shared.STATISTIC,
        size_unit="events",
        parameters=(
            *shared.tabulated_only(plan, "the ratio z"),
            ("Ratio z", varying if plan.columns.ratio else planned),
            ("Boundary", shared.boundary_name(plan)),
            *shared.parameters(plan, "events", "case"),
        ),
        footnotes=(
            "An event is a case with probability RR / (RR + z), where z is the control time, or the controls, "
            "for each unit of exposed. The relative risk RR is the maximum likelihood estimate.",
        ),
    )


def primary_table(plan: Plan, looks: Sequence[LookResult]) -> Grid:
    """The results by look."""
    counts: list[LookColumn] = [
        (Column("Controls"), lambda look: count(look.events_comparator)),
        (Column("Cases"), lambda look: count(look.events_exposed)),
        (Column("Expected cases"), lambda look: number(CountDetails.of(look).expected)),
    ]
    return shared.primary_table(plan, looks, counts, "Relative risk", "cases")


def sections(plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
    """The sections that follow the results."""
    blocks: list[Block] = [shared.count_chart(looks, "cases")]
    frame = inputs.tables["periods"]
    if frame["stratum"].nunique() > 1 or frame["ratio"].nunique() > 1:
        blocks.append(_by_stratum(plan, inputs, looks[-1].look))
    return [Section("Observed and expected cases", blocks)]


def _by_stratum(plan: Plan, inputs: Inputs, look: int) -> Grid:
    frame = inputs.tables["periods"].drop(columns="period")
    frame = periods.summed([frame], ["stratum", "ratio"])
    frame["expected"] = (frame["cases"] + frame["controls"]) / (1 + frame["ratio"] / plan.counts.null_ratio)

    def cells(name: str, part: Any) -> list[str]:
        ratios = " to ".join(dict.fromkeys(f"{z:.4g}" for z in (part["ratio"].min(), part["ratio"].max())))
        return [
            name,
            ratios,
            count(part["controls"].sum()),
            count(part["cases"].sum()),
            number(part["expected"].sum()),
        ]

    keys = ["stratum", "ratio"] if frame["ratio"].nunique() <= _MOST_RATIOS else ["stratum"]
    rows = [Row(cells(key[0] or "All", part)) for key, part in frame.groupby(keys, sort=False)]
    columns = [Column("Stratum", "left"), *map(Column, ("Ratio z", "Controls", "Cases", "Expected cases"))]
    return Grid(
        columns,
        [*rows, Row(cells("Total", frame), "strong")],
        f"Events by stratum and ratio at look {look}",
        ["Expected cases are those under the null, given the events. No stratum is tested on its own."],
    )
