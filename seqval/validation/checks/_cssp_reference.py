"""CSSP in reference/cssp.R and in seqval: whole studies, and stored looks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from seqval.data.cssp_strata import label_columns
from seqval.methods.cssp.method import reads_table
from seqval.methods.monitoring import monitor
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.validation import bridge
from seqval.validation.model import (
    EXACT,
    ITERATED_FIT,
    ROUNDING,
    Comparison,
    Recomputed,
)
from seqval.validation.people import cutoffs

if TYPE_CHECKING:
    from seqval.study.record import Record

_FIELDS = {
    "statistic": ("Exposed events", EXACT),
    "boundary": ("Critical counts", EXACT),
    "signal": ("Signals", EXACT),
    "alpha_spent": ("Alpha spent", ROUNDING),
    "p_value": ("P-values", ROUNDING),
    "estimate": ("Estimates", ITERATED_FIT),
    "ci_lower": ("Lower limits", ITERATED_FIT),
    "ci_upper": ("Upper limits", ITERATED_FIT),
}


def _settings(plan: Plan) -> dict[str, Any]:
    """The plan, as the R reference takes it."""
    looks, boundary = plan.looks, plan.boundary
    return {
        "planned_looks": len(looks.days or looks.sizes),
        "max_n": looks.max_n,
        "sizes": looks.sizes if reads_table(plan) else (),
        "alpha": plan.alpha,
        "spending": boundary.spending or "pocock",
        "rho": boundary.rho,
        "min_events": boundary.min_events or 1,
    }


def _tabulated(people: pd.DataFrame, days: Sequence[int]) -> pd.DataFrame:
    return bridge.reference("cssp.R").call("cssp_strata", people, list(days))


def _compared(
    theirs: Mapping[str, Any], looks: Sequence[LookResult], fields: Sequence[str] = tuple(_FIELDS)
) -> Iterator[Comparison]:
    for field in fields:
        label, tolerance = _FIELDS[field]
        yield Comparison(label, theirs[field], [getattr(look, field) for look in looks], tolerance)


def against_reference(studies: Sequence[tuple[Plan, pd.DataFrame]]) -> Iterator[Comparison]:
    """Whole studies in R and in seqval. People must have the columns of the synthetic cohort."""
    theirs = []
    ours: list[LookResult] = []
    for plan, frame in studies:
        strata, columns = frame, plan.columns
        if not reads_table(plan):
            people = frame[["exposed", "event"]].assign(
                n=1,
                entry_look=1 + sum(frame["day"] + plan.looks.outcome_window > day for day in cutoffs(plan)),
                stratum=frame.assign(all=0)
                .groupby(["all", *filter(None, [columns.site]), *columns.confounders])
                .ngroup(),
                **({"entry": frame["day"], "follow_up": frame["follow_up"]} if columns.follow_up else {}),
            )
            strata = _tabulated(people, cutoffs(plan))
        theirs.append(bridge.reference("cssp.R").call("cssp_study", strata, **_settings(plan)))
        ours += monitor(plan, frame).looks
    return _compared(pd.concat(theirs), ours)


def standing_count(plan: Plan, earlier: Sequence[LookResult], look: LookResult) -> float | None:
    """The last test's critical count, if the plan keeps it when people, time and events in all are unchanged."""

    def totals(one: LookResult) -> list[float]:
        sizes = one.n_exposed, one.n_comparator, one.time_exposed, one.time_comparator
        return [*(size or 0 for size in sizes), (one.events_exposed or 0) + (one.events_comparator or 0)]

    boundaries = [past.boundary for past in earlier if past.boundary is not None]
    if (
        plan.boundary.corrected_count == "last-boundary"
        and boundaries
        and totals(earlier[-1]) == totals(look)
    ):
        return boundaries[-1]
    return None


def recompute(record: Record) -> Recomputed:
    """A stored look, in R."""
    plan, (*earlier, look) = record.plan, record.result.looks
    if reads_table(plan):
        strata = record.inputs.tables["strata"]
        strata = strata.assign(strata=[repr([label]) for label in strata["strata"]])
    elif len(rows := record.inputs.tables["periods" if "periods" in record.inputs.tables else "cells"]):
        levels = rows[label_columns(plan.columns.confounders)]
        rows = rows.assign(stratum=[repr(row) for row in levels.to_numpy().tolist()])
        if "periods" in record.inputs.tables:
            strata = bridge.reference("cssp.R").call("cssp_from_sites", rows)
        else:
            strata = _tabulated(rows, cutoffs(plan)[: look.look])
    else:
        nothing = Comparison("Exposed events", 0, look.statistic, EXACT)
        return Recomputed((nothing,), "The look holds nobody, so there is nothing to test.")
    held = [
        (past.look, period, repr(label), count)
        for past in earlier
        for period, count, *label in past.details["new_events"]
    ]
    theirs = bridge.reference("cssp.R").call(
        "cssp_look",
        strata,
        dict(zip(("by", "look", "strata", "events"), zip(*held, strict=True), strict=False)),
        [math.inf if past.boundary is None else past.boundary for past in earlier],
        [past.alpha_spent for past in earlier],
        **_settings(plan),
        standing=standing_count(plan, earlier, look),
    )
    tested = look.boundary is not None
    fields = tuple(_FIELDS) if tested else ("statistic", "estimate", "ci_lower", "ci_upper")
    test = ", the critical count, the alpha spent, the p-value, the decision" if tested else ""
    return Recomputed(
        tuple(_compared(theirs, [look], fields)),
        f"From the stored counts: the strata, the exposed events{test}, and the estimate with its limits.",
        "Sites' own estimates, and whether the look had new data to test. Earlier looks' critical counts, alpha and "
        "events are taken as recorded.",
    )
