"""The binomial method against an R reference, enumeration and Sequential's Analyze.Binomial."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import pandas as pd
from scipy.stats import binom

from seqval.boundaries.counts import binomial_pmf, crossing
from seqval.methods.base import Inputs
from seqval.methods.binomial import METHOD
from seqval.methods.counting.periods import Periods
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.validation import bridge
from seqval.validation.checks import _counts
from seqval.validation.checks._counts import BOUNDARIES, HOLDS_ALPHA, plan_of
from seqval.validation.model import (
    ROUNDING,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    R,
    Recomputation,
    Requirement,
)

_PEER = "Sequential 4.5.1, Analyze.Binomial"


def reference(plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> dict[str, Any]:
    """The last of `looks`, by reference/binomial.R."""
    arguments = _counts.r_arguments(plan, looks, "events")
    return bridge.reference("counts.R", "binomial.R").call(
        "binomial_look", inputs.tables["periods"], **arguments
    )


def _against_r(context: Context) -> list[Comparison]:
    data = pd.DataFrame(
        {
            "period": [1, 2, 2, 3, 4, 4, 5],
            "ratio": [1, 2, 0.5, 1, 3, 1, 1.5],
            "cases": [3, 2, 4, 0, 3, 5, 9],
            "controls": [0, 4, 2, 0, 6, 3, 4],
        }
    )
    variants: list[dict[str, Any]] = [
        *({"boundary": boundary} for boundary in BOUNDARIES),
        {"counts": {"maxsprt": "flat", "ratio": 1}},
        {"counts": {"maxsprt": "spending", "ratio": 1.5}},
        {"counts": {"every": 8, "null_ratio": 1.2, "ratio": 2}, "columns": {"ratio": None}},
        {"looks": {"days": [2, 3, 4]}, "columns": {"look": None, "entry": "period"}},
    ]
    studies: list[_counts.Study] = [(plan_of("binomial", 40, **tables), [data]) for tables in variants]
    revisions = (data.assign(controls=[3, 5, 2, 0, 6, 3, 4]), data.assign(ratio=[1, 1.5, 0.5, 1, 3, 1, 1.5]))
    for boundary, revised in product((BOUNDARIES[0], BOUNDARIES[3]), revisions):
        studies.append((plan_of("binomial", 40, boundary=boundary), [data, data, revised]))
    return _counts.against_reference(reference, studies)


def _outcomes(
    plan: Plan, rows: Sequence[tuple[int, int, int, float]]
) -> Iterator[tuple[float, list[LookResult]]]:
    """Every outcome's probability and looks. A row is its period, the look it arrives for, its events and z."""
    for cases in product(*(range(row[2] + 1) for row in rows)):
        looks: list[LookResult] = []
        while len(looks) < rows[-1][0] and not (looks and looks[-1].signal):
            seen = [
                (p, c, n - c, z)
                for (p, due, n, z), c in zip(rows, cases, strict=True)
                if due <= len(looks) + 1
            ]
            period, case, control, ratio = zip(*seen, strict=True)
            looks.append(
                METHOD.decide(
                    plan, Periods.of(period=period, cases=case, controls=control, ratio=ratio), looks
                )
            )
        yield math.prod(binom.pmf(cases, [row[2] for row in rows], [1 / (1 + row[3]) for row in rows])), looks


def _enumeration(context: Context) -> Iterator[Comparison]:
    varying = [(1, 1, 2, 3.0), (1, 1, 1, 1.5), (2, 2, 2, 1.0), (3, 3, 3, 2.0)]
    late = [(1, 1, 3, 2.0), (1, 2, 3, 2.0), (2, 2, 1, 2.0), (3, 3, 1, 2.0)]
    variants: list[dict[str, Any]] = [
        {},
        {"boundary": BOUNDARIES[3]},
        {"counts": {"maxsprt": "flat", "ratio": 1}},
    ]
    results = [
        _counts.error_over(_outcomes(plan_of("binomial", 8, 0.2, **tables), rows))
        for tables, rows in product(variants, (varying, late))
    ]
    errors, recorded = zip(*results, strict=True)
    yield Comparison("Alpha spent, with varying ratios and with late events", errors, recorded, ROUNDING)
    yield Comparison("Type I error", 0.2, errors, HOLDS_ALPHA)


def _rerun(rows: pd.DataFrame) -> list[LookResult]:
    """Our looks on a recorded run. Sequential's M counts cases and controls, so it is a delayed start."""
    run = rows.iloc[0]
    counts, boundary = {"start": int(run.M), "null_ratio": run.R0}, {"spending": "power", "rho": run.rho}
    if run.spending == "Wald":  # There M is also the least cases of the continuous design.
        counts, boundary = counts | {"maxsprt": "spending", "ratio": run.zp}, {"min_events": int(run.M)}
    names = {"look": "period", "z": "ratio", "cases": "cases", "controls": "controls"}
    strata = rows.assign(**{name: rows[name].str.split(";") for name in ("z", "cases", "controls")})
    strata = strata.explode(["z", "cases", "controls"])
    periods = Periods.of(**{ours: strata[theirs].astype(float) for theirs, ours in names.items()})
    return METHOD.run(plan_of("binomial", run.N, run.alpha, counts=counts, boundary=boundary), periods)


def _sequential(context: Context) -> Iterator[Comparison]:
    runs = _counts.peer_runs("analyze_binomial")
    pairs = [pair for rows in runs for pair in zip(rows.itertuples(), _rerun(rows), strict=True)]
    return _counts.against_peer([(row, look) for row, look in pairs if row.status == "ok"])


def _early_ratios(context: Context) -> str:
    runs = {rows["run"].iloc[0]: rows for rows in _counts.peer_runs("analyze_binomial")}
    theirs, ours = runs["B7"].iloc[-1], _rerun(runs["B7"])[-1]
    error = crossing([binomial_pmf(4, 1 / 1.25), binomial_pmf(6, 1 / 5)], [None, int(theirs.cv)]).sum()
    counts = [look.details["critical_count"] for look in _rerun(runs["B6"])[1:]]
    return (
        f"With 4 events at z = 0.25 and then 6 at z = 4, Sequential signals at {theirs.cv:.0f} cases and reports an "
        f"error of {theirs.actual_alpha:.3f}; it is {error:.3f}. seqval needs {ours.details['critical_count']} cases. "
        f"In the other such run the critical counts are {runs['B6']['cv'][1:].astype(int).tolist()} and ours {counts}."
    )


REQUIREMENTS = (
    Requirement(
        "BINOM-1",
        "Test cases among events by the binomial log likelihood ratio, with a ratio z that may vary and any null "
        "relative risk, and hold the type I error within alpha.",
        "Cook et al. (2011), I.B.3.b",
    ),
)
CHECKS = (
    Check(
        id="BINOM-C1",
        title="Binomial looks of every kind, with revised data",
        requirements=("BINOM-1",),
        evidence=Evidence.R_REFERENCE,
        source="reference/binomial.R",
        run=_against_r,
        needs=R,
        own_definitions=(*_counts.OWN_RULES, "several ratios, and a null ratio"),
    ),
    Check(
        id="BINOM-C2",
        title="Binomial type I error over every outcome",
        requirements=("BINOM-1",),
        evidence=Evidence.EXACT,
        source="Every split of eight events over three looks, run through the method",
        run=_enumeration,
    ),
    Check(
        id="BINOM-C3",
        title="Binomial power-type and Wald-type alpha spending",
        requirements=("BINOM-1",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source=_PEER,
        run=_sequential,
    ),
)
DIFFERENCES = (
    KnownDifference(
        id="BINOM-D1",
        title="The ratio of events before the first test",
        source=_PEER,
        theirs="Events of looks that make no test are given the ratio z of the first look that does.",
        ours="Every event keeps its own ratio.",
        measure=_early_ratios,
    ),
)
RECOMPUTATIONS = (
    Recomputation(
        method="binomial", source="reference/binomial.R", run=partial(_counts.recomputed, reference)
    ),
)
