"""The Poisson method's part of a look's report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from seqval.content import Block, Column, Grid, Row, Section
from seqval.formatting import compact, count, listed, number, plural, ratio, significant
from seqval.methods.base import Description, Inputs
from seqval.methods.counting import periods
from seqval.methods.counting import report as shared
from seqval.methods.poisson.details import PoissonDetails
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.tables import LookColumn


def describe(plan: Plan, unit: str) -> Description:
    """The method in words. `unit` is what the plan's sizes count."""
    source = "given in the data" if plan.columns.expected else "from the historical rate of each stratum"
    return Description(
        title="Poisson likelihood ratio test, with historical controls",
        summary=f"Observed events are compared with expected counts, {source}. The boundary comes from the "
        "exact Poisson distribution of the count, with no simulation.",
        hypothesis=shared.null_ratio(plan),
        estimate="relative risk",
        scale="ratio",
        statistic=shared.STATISTIC,
        size_unit=unit,
        parameters=(
            *(shared.tabulated_only(plan, "the expected counts") if plan.columns.expected else ()),
            *_reported(plan),
            ("Boundary", shared.boundary_name(plan)),
            *shared.parameters(plan, unit, "event"),
        ),
        footnotes=(
            "The relative risk is observed over expected events. Expected counts are taken as known.",
        ),
    )


def _reported(plan: Plan) -> list[tuple[str, str]]:
    if not plan.counts.reported:
        return []
    shares = listed(f"{compact(share)} within {plural(days, 'day')}" for days, share in plan.counts.reported)
    return [("Share of events reported", f"{shares}. Expected counts are scaled to it")]


def primary_table(plan: Plan, looks: Sequence[LookResult]) -> Grid:
    """The results by look."""
    counts: list[LookColumn] = []
    if looks[-1].n_exposed is not None:
        counts.append((Column("People"), lambda look: count(look.n_exposed)))
    if plan.columns.person_time:
        counts.append((Column("Person-time"), lambda look: significant(PoissonDetails.of(look).person_time)))
    counts.append((Column("Events"), lambda look: count(look.events_exposed)))
    counts.append((Column("Expected"), lambda look: number(PoissonDetails.of(look).expected_events, 3)))
    return shared.primary_table(plan, looks, counts, "Relative risk", "events")


def sections(plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
    """The sections that follow the results."""
    blocks: list[Block] = [shared.count_chart(looks, "events")]
    if len(inputs.tables["periods"]) and (plan.columns.categorical() or "historical" in inputs.tables):
        blocks.append(_by_stratum(plan, inputs, looks[-1].look))
    return [Section("Observed and expected events", blocks)]


def _by_stratum(plan: Plan, inputs: Inputs, look: int) -> Grid:
    frame, past = inputs.tables["periods"], inputs.tables.get("historical")
    totals = periods.summed([frame.drop(columns="period")], ["stratum"])
    sizes = {
        key: title for key, title in (("people", "People"), ("person_time", "Person-time")) if key in frame
    }
    columns = [
        Column(title, group="Surveillance") for title in (*sizes.values(), "Events", "Expected", "Ratio")
    ]
    known: dict[str, list[str]] = {}
    if past is not None:
        basis = "Person-time" if plan.columns.person_time else "People"
        columns += [Column(title, group="Historical") for title in (basis, "Events")]
        known = {row.stratum: [significant(row.exposure), count(row.events)] for row in past.itertuples()}

    def cells(row: Any) -> list[str]:
        amounts = [count(row[key]) if key == "people" else significant(row[key]) for key in sizes]
        observed = ratio(row["events"] / row["expected"] if row["expected"] else None)
        return [*amounts, count(row["events"]), number(row["expected"], 3), observed]

    blank = [""] * (2 if known else 0)
    rows = [
        Row([row["stratum"] or "All", *cells(row), *known.get(row["stratum"], blank)])
        for row in totals.to_dict("records")
    ]
    if len(rows) > 1:
        rows.append(Row(["Total", *cells(totals.drop(columns="stratum").sum()), *blank], "strong"))
    note = "The ratio is observed over expected events. No stratum is tested on its own."
    return Grid([Column("Stratum", "left"), *columns], rows, f"Events by stratum at look {look}", [note])
