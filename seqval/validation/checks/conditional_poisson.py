"""The conditional Poisson method against an R reference, and its error when the historical count is random."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd
from scipy.stats import poisson

from seqval.boundaries.counts import crossing, poisson_pmf
from seqval.methods.base import Inputs
from seqval.methods.conditional_poisson import METHOD
from seqval.methods.counting.periods import Periods
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.validation import bridge
from seqval.validation.checks import _counts
from seqval.validation.checks._counts import HOLDS_ALPHA, plan_of
from seqval.validation.model import (
    Check,
    Comparison,
    Context,
    Evidence,
    NotRun,
    R,
    Recomputation,
    Requirement,
)

_NAME = "conditional-poisson"


def reference(plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> dict[str, Any]:
    """The last of `looks`, by reference/conditional_poisson.R."""
    if plan.counts.inference == "exact":
        raise NotRun('The R reference covers inference = "conservative" and "liberal", and not "exact".')
    arguments = _counts.r_arguments(plan, looks, METHOD.unit(plan))
    return bridge.reference("counts.R", "conditional_poisson.R").call(
        "conditional_look", inputs.tables["periods"], inputs.tables["historical"], **arguments
    )


def _against_r(context: Context) -> list[Comparison]:
    data = pd.DataFrame(
        {"period": range(1, 7), "person_time": [0, 30, 45, 0, 80, 90], "events": [0, 1, 2, 0, 4, 7]}
    )
    past = pd.DataFrame({"person_time": [300, 100], "events": [5, 3]})
    revised = [data.assign(person_time=[0, 25, 40, 0, 80, 90]), past.assign(events=[7, 3])]
    plan = partial(plan_of, _NAME)
    return _counts.against_reference(
        reference,
        [
            (plan(200), [[data, past]]),
            (
                plan(300, counts={"inference": "liberal", "start": 50}, boundary={"min_events": 3}),
                [[data, past]],
            ),
            (plan(12, counts={"size_unit": "events"}), [[data, past]]),
            (plan(12, counts={"size_unit": "events"}), [[data.assign(events=[0, 0, 0, 0, 4, 7]), past]]),
            (plan(240, counts={"critical_value": 1.5, "every": 60}), [[data, past]]),
            (plan(240), [[data, past]] * 3 + [revised]),
        ],
    )


def unconditional_error(historical_mean: float, time_ratio: float, looks: int, inference: str) -> float:
    """The type I error when both counts are Poisson at one rate. Historical counts too rare to run count as errors."""
    plan, time = plan_of(_NAME, time_ratio, counts={"inference": inference}), [time_ratio / looks] * looks
    increments, last = (
        [poisson_pmf(historical_mean * time[0])] * looks,
        int(poisson.isf(1e-5, historical_mean)),
    )
    error = float(poisson.sf(last, historical_mean))
    for past in range(1, last + 1):  # With no historical event the method refuses to run.
        periods = Periods.of(
            events=[0] * looks, person_time=time, historical_events=past, historical_time=1.0
        )
        criticals = [look.details["critical_count"] for look in METHOD.run(plan, periods)]
        error += float(poisson.pmf(past, historical_mean) * crossing(increments, criticals).sum())
    return error


def _holds_alpha(context: Context) -> Iterator[Comparison]:
    errors = [unconditional_error(mean, ratio, 12, "conservative") for mean, ratio in ((3, 2.0), (10, 1.0))]
    yield Comparison("Type I error, with 3 and with 10 historical events expected", 0.05, errors, HOLDS_ALPHA)


REQUIREMENTS = (
    Requirement(
        "CPOIS-1",
        "Test events against a small historical count by CMaxSPRT, and hold the type I error within alpha.",
        "Li and Kulldorff (2010)",
    ),
)
CHECKS = (
    Check(
        id="CPOIS-C1",
        title="Conditional Poisson looks, with revised data",
        requirements=("CPOIS-1",),
        evidence=Evidence.R_REFERENCE,
        source="reference/conditional_poisson.R",
        run=_against_r,
        needs=R,
        own_definitions=(
            *_counts.OWN_RULES,
            "all else but the likelihood ratio, as the reference was not read against Li and Kulldorff's paper",
        ),
    ),
    Check(
        id="CPOIS-C2",
        title="Conditional Poisson type I error, over every historical count",
        requirements=("CPOIS-1",),
        evidence=Evidence.EXACT,
        source="Poisson probabilities of both counts, with the method's critical counts",
        run=_holds_alpha,
    ),
)
DIFFERENCES = ()
RECOMPUTATIONS = (
    Recomputation(
        method=_NAME, source="reference/conditional_poisson.R", run=partial(_counts.recomputed, reference)
    ),
)
