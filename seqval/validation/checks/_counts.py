"""What the checks of the count methods share: their plans, and a look recomputed by the R reference."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from seqval.errors import NoLookDue
from seqval.methods import monitoring, registry
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.resources import FIXTURES
from seqval.results import LookResult
from seqval.validation.model import EXACT, ITERATED_FIT, ROUNDING, Comparison, Recomputed, Tolerance

if TYPE_CHECKING:
    from seqval.study.record import Record

#: Gives R's values for the last of the looks, from that look's inputs and the earlier looks' records.
Reference = Callable[[Plan, Inputs, Sequence[LookResult]], dict[str, Any]]
#: A plan, and the data handed in at each look. The last data serve for all further looks.
Study = tuple[Plan, Sequence[Any]]

OWN_RULES = (
    "the exact boundary that is reported, and the projection of later looks",
    "looks that wait, hold nothing new or are final",
    "the minimum of events, and revised data",
    "the sequential p-value, the estimate and its limits",
)
HOLDS_ALPHA = Tolerance(
    "count error within alpha",
    "The error is summed over every outcome, so it may pass alpha only by rounding.",
    absolute=1e-12,
    side="at most",
)
BOUNDARIES: tuple[dict[str, Any], ...] = (
    {"shape": "pocock"},
    {"shape": "obrien-fleming"},
    {"shape": 0.25, "min_events": 9},
    {"spending": "pocock"},
    {"spending": "obrien-fleming"},
    {"spending": "power", "rho": 2, "min_events": 9},
)
_COLUMNS = {
    "poisson": ("events", "expected"),
    "binomial": ("cases", "controls", "ratio"),
    "conditional-poisson": ("events", "person_time"),
}


def plan_of(method: str, max_n: float, alpha: float = 0.05, **tables: dict[str, Any]) -> Plan:
    """A plan for data whose columns are named after their parts, with periods in the column "period"."""
    columns = {"look": "period", **{name: name for name in _COLUMNS[method]}, **tables.pop("columns", {})}
    looks = {"max_n": max_n, **tables.pop("looks", {})}
    return Plan.from_dict({"method": method, "alpha": alpha, "columns": columns, "looks": looks, **tables})


def peer_runs(name: str) -> list[pd.DataFrame]:
    """The recorded runs of Sequential in a file of fixtures/peer-values."""
    frame = pd.read_csv(
        FIXTURES / "peer-values" / f"{name}.csv", dtype={"z": str, "cases": str, "controls": str}
    )
    return [rows for _, rows in frame.groupby("run")]


def against_peer(pairs: Sequence[tuple[Any, LookResult]]) -> Iterator[Comparison]:
    """Recorded rows of Sequential's Analyze functions, each beside our look."""
    rows, looks = zip(*pairs, strict=True)
    criticals = [look.details["critical_count"] for look in looks]
    yield Comparison("Critical counts", [row.cv for row in rows], criticals, EXACT)
    yield Comparison("Signals", [bool(row.reject) for row in rows], [look.signal for look in looks], EXACT)
    spent = [look.alpha_spent for look in looks]
    yield Comparison("Alpha spent", [row.actual_alpha for row in rows], spent, ROUNDING)
    shown = [(row.target_alpha, look.details["target_alpha"]) for row, look in pairs if row.actual_alpha]
    yield Comparison("Alpha allowed", [a for a, _ in shown], [b for _, b in shown], ROUNDING)


def r_arguments(plan: Plan, looks: Sequence[LookResult], unit: str) -> dict[str, Any]:
    """The `plan` and the `earlier` looks, as reference/counts.R takes them."""
    boundary, counts, details = plan.boundary, plan.counts, looks[-1].details
    settings = {
        "alpha": plan.alpha,
        "max_n": plan.looks.max_n or max(plan.looks.sizes, default=max(details["size"], 1)),
        "days": list(plan.looks.days),
        "sizes": list(plan.looks.sizes),
        "unit": unit,
        "omega": boundary.omega,
        "min_events": boundary.min_events or 1,
        "flat": details.get("critical_value"),
        "target": details.get("target_alpha") if counts.maxsprt else None,
        **boundary.model_dump(include={"spending", "rho"}),
        **counts.model_dump(include={"every", "start", "null_ratio", "inference"}),
    }
    earlier = [
        (
            look.details["extent"],
            look.details["count"],
            look.details["critical_count"],
            look.boundary,
            look.alpha_spent,
        )
        for look in looks[:-1]
    ]
    names = ["extent", "count", "critical", "boundary", "alpha_spent"]
    return {"plan": settings, "earlier": pd.DataFrame(earlier, columns=names, dtype=float)}


def taken(study: Study) -> Iterator[tuple[Inputs, list[LookResult]]]:
    """Each look's inputs, with the looks up to it."""
    plan, deliveries = study
    method = registry.get(plan.method)
    data = [method.prepare(plan, monitoring.load(plan, delivery)) for delivery in deliveries]
    looks: list[LookResult] = []
    before = None
    while not monitoring.result_of(plan, looks).finished:
        try:
            inputs = method.inputs(plan, data[min(len(looks), len(data) - 1)], looks)
        except NoLookDue:
            return
        looks, before = [*looks, monitoring.run_look(plan, inputs, looks, before)], inputs
        yield inputs, looks


def against_reference(reference: Reference, studies: Iterable[Study]) -> list[Comparison]:
    """Every look of every study, against R."""
    return compared(
        [(reference(s[0], inputs, looks), looks[-1]) for s in studies for inputs, looks in taken(s)]
    )


def recomputed(reference: Reference, record: Record, covered: str = "", not_covered: str = "") -> Recomputed:
    """A stored look against R."""
    looks = record.result.looks
    if "critical_value" in looks[-1].details or record.plan.counts.maxsprt:
        not_covered += " The MaxSPRT critical value or pace of spending is taken as recorded."
    return Recomputed(
        tuple(compared([(reference(record.plan, record.inputs, looks), looks[-1])])),
        f"From the stored counts: {covered}the statistic, the estimate and its limits, the boundary, the alpha "
        "spent, the p-value and the decision.",
        f"Which rows the look holds.{not_covered}",
    )


def error_over(outcomes: Iterable[tuple[float, Sequence[LookResult]]]) -> tuple[float, float]:
    """From each outcome's null probability and looks: the chance of a signal, and the most alpha recorded."""
    pairs = list(outcomes)
    return math.fsum(p for p, looks in pairs if looks[-1].signal), max(
        looks[-1].alpha_spent for _, looks in pairs
    )


def compared(pairs: Sequence[tuple[dict[str, Any], LookResult]]) -> list[Comparison]:
    """Each of R's looks beside ours."""

    def compare(label: str, name: str, tolerance: Tolerance) -> Comparison:
        ours = [look.details[name] if name in look.details else getattr(look, name) for _, look in pairs]
        return Comparison(label, [theirs[name] for theirs, _ in pairs], ours, tolerance)

    ratios = [[look.estimate, look.ci_lower, look.ci_upper] for _, look in pairs]
    return [
        compare("Statistic", "statistic", ROUNDING),
        compare("Boundary", "boundary", ROUNDING),
        compare("Critical count", "critical_count", EXACT),
        compare("Alpha spent", "alpha_spent", ROUNDING),
        compare("Sequential p-value", "p_value", ROUNDING),
        compare("Signal", "signal", EXACT),
        compare("Final look", "final", EXACT),
        Comparison(
            "Estimate and limits", [theirs["ratio"].tolist() for theirs, _ in pairs], ratios, ITERATED_FIT
        ),
        *([compare("Matched exposed people", "n_exposed", EXACT)] if "n_exposed" in pairs[0][0] else []),
    ]
