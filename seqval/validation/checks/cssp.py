"""CSSP, the conditional sequential sampling procedure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy.stats import binom

from seqval.data.cssp_strata import PeriodStrata
from seqval.methods.cssp import exact as cssp_exact
from seqval.methods.monitoring import monitor
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.schedule import Schedule
from seqval.validation import listing_cases
from seqval.validation.checks._cssp_reference import against_reference, recompute
from seqval.validation.checks._propensity_stored import recomputation
from seqval.validation.model import (
    EXACT,
    ROUNDING,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    R,
    Requirement,
    Tolerance,
)

_SOURCE = "Cook et al. 2011, I.B.3.c"
_SPENDING: tuple[dict[str, Any], ...] = (
    {"spending": "pocock"},
    {"spending": "obrien-fleming"},
    {"spending": "power", "rho": 2},
)
_OWN = (
    "unspent alpha carried forward, the minimum of events and the final look",
    "the estimate and its limits",
)
_LISTING_ERROR = Tolerance(
    "listing's simulation error",
    "The listing's p-value is a share of its simulations. A right one is within 4 standard errors in all but "
    "1 of 15,000 cases.",
    absolute=4,
    simulated=True,
)
_CUT_OFF = Tolerance(
    "cut to three decimals",
    "The table cuts its figures and does not round them, so the value is within 0.0005 of the figure plus 0.0005.",
    absolute=0.0005,
)
_WITHIN_ALPHA = Tolerance(
    "within alpha", "An enumerated error has only rounding error.", absolute=1e-12, side="at most"
)


def _table_plan(max_n: float = 2400, alpha: float = 0.05, **boundary: Any) -> Plan:
    return Plan.from_dict({"method": "cssp", "alpha": alpha, "looks": {"max_n": max_n}, "boundary": boundary})


def _tables(context: Context) -> Iterator[Comparison]:
    table = listing_cases.strata()
    sparse = table[table["strata"] > 6]
    harmful = sparse.assign(exp_cmp=sparse["exp_cmp"] * 1.6)
    studies = [
        (_table_plan(1200, **spending), frame) for spending in _SPENDING for frame in (sparse, harmful)
    ]
    return against_reference(
        [
            *studies,
            (_table_plan(1500), table[table["strata"] > 1]),
            (_table_plan(1200, min_events=30), harmful),
        ]
    )


def _people(context: Context) -> Iterator[Comparison]:
    columns = {
        "entry": "day",
        "exposure": "exposed",
        "outcome": "event",
        "site": "site",
        "confounders": ["sex", "age"],
    }
    days = [180, 360, 540, 720]
    variants: list[tuple[dict[str, Any], ...]] = [
        ({}, {"max_n": 2400}, _SPENDING[0]),
        ({}, {"max_n": 3000, "outcome_window": 42}, _SPENDING[1]),
        ({"follow_up": "follow_up"}, {"max_n": 2400}, _SPENDING[2]),
        (
            {"follow_up": "follow_up", "site": None},
            {"max_n": 2000, "days": list(range(90, 721, 90))},
            _SPENDING[0],
        ),
    ]
    plans = [
        Plan.from_dict(
            {
                "method": "cssp",
                "columns": columns | more,
                "looks": {"days": days} | looks,
                "boundary": boundary,
            }
        )
        for more, looks, boundary in variants
    ]
    return against_reference([(plan, listing_cases.cohort()) for plan in plans])


def _listing(context: Context) -> Iterator[Comparison]:
    entries = listing_cases.expected()["cssp"]
    looks = [monitor(_table_plan(**spending), listing_cases.strata()).looks for spending in _SPENDING]
    theirs = np.array([entry["p_value"] for entry in entries])
    errors = np.sqrt(theirs * (1 - theirs) / [[entry["nsim"]] for entry in entries])
    ours = [[look.p_value for look in study] for study in looks]
    yield Comparison("P-values", theirs, ours, _LISTING_ERROR, scale=errors)
    events = [[look.statistic for look in study] for study in looks]
    yield Comparison("Exposed events", [entry["events"] for entry in entries], events, EXACT)


def _table_3b(context: Context) -> Iterator[Comparison]:
    # The study of Figure 1: 10,000 people, 2,500 by the first look and 417 more by the second.
    plan = Plan.from_dict({"method": "cssp", "looks": {"max_n": 10_000, "sizes": [2500, 2917, 10_000]}})
    looks = monitor(plan, listing_cases.strata(), through=2).looks
    allowed = [look.details["alpha_allowed"] for look in looks]
    yield Comparison("Spending boundary, looks 1 and 2", np.array([0.017, 0.020]) + 0.0005, allowed, _CUT_OFF)


def _enumerated(plan: Plan, rows: Sequence[tuple[int, int, int, float]]) -> tuple[float, float]:
    """The null probability of a signal, over every outcome of a two-look study; and the alpha that it reports.

    Each row is a stratum: its period, the look at which it arrives, its events, and its exposed share.
    """
    periods, arrivals, events, shares = (np.array(column) for column in zip(*rows, strict=True))
    labels, place = [(str(k),) for k in range(len(rows))], (periods - 1, np.arange(len(rows)))
    time, split = np.zeros((2, len(rows), 2)), np.zeros((2, len(rows), 2), dtype=np.int64)
    time[place] = np.column_stack([1 - shares, shares])
    error = reported = 0.0
    for outcome in product(*(range(count + 1) for count in events)):
        split[place] = np.column_stack([events - outcome, outcome])
        history: list[LookResult] = []
        while (look := len(history) + 1) <= 2 and not (history and history[-1].signal):
            seen = PeriodStrata(labels, split, time, split, timed=True).take(arrivals <= look)
            position = Schedule(plan, looks=2).position(look / 2 * (plan.looks.max_n or 1), history)
            history.append(cssp_exact.conclude(plan, position, seen, history))
        error += history[-1].signal * math.prod(binom.pmf(outcome, events, shares))
        reported = max(reported, history[-1].alpha_spent)
    return error, reported


def _enumeration(context: Context) -> Iterator[Comparison]:
    plan = _table_plan(alpha=0.2)
    on_time = _enumerated(plan, [(1, 1, 3, 0.3), (1, 1, 2, 0.55), (2, 2, 3, 0.4)])
    late = _enumerated(plan, [(1, 1, 3, 0.45), (1, 2, 5, 0.3), (2, 2, 1, 0.4)])
    yield Comparison("Alpha spent, all data on time", on_time[0], on_time[1], ROUNDING)
    yield Comparison("Alpha spent, a stratum of period 1 first seen at look 2", late[0], late[1], ROUNDING)
    yield Comparison("Type I error", plan.alpha, [on_time[0], late[0]], _WITHIN_ALPHA)


def _exact_for_simulated(context: Context) -> str:
    table, entry = listing_cases.strata(), listing_cases.expected()["cssp"][0]
    looks = monitor(_table_plan(), table).looks
    gap = max(abs(p - (look.p_value or 0)) for p, look in zip(entry["p_value"], looks, strict=True))
    return (
        f"On the synthetic table with Pocock spending, the listing's p-values from {entry['nsim']:,} simulations are "
        f"up to {gap:.4f} from the exact ones. At look 1 it counts {entry['cumulative_alpha'][0]:.4f} as spent, "
        f"where the exact test spends {looks[0].alpha_spent:.4f} and carries the rest forward."
    )


REQUIREMENTS = (
    Requirement(
        "CSSP-1",
        "CSSP's p-value and critical count follow from each stratum's binomial distribution, allowing for earlier "
        "looks, under Pocock, O'Brien-Fleming and power spending.",
        f"{_SOURCE} and Table 3b",
    ),
    Requirement(
        "CSSP-2",
        "People with one-time or chronic exposure are counted into each period's strata.",
        _SOURCE,
    ),
    Requirement(
        "CSSP-3",
        "Under its binomial null, CSSP's type I error is the alpha that it reports and at most the plan's, also when "
        "a stratum arrives late.",
        _SOURCE,
    ),
)

CHECKS = (
    Check(
        id="CSSP-C1",
        title="Studies on a table of strata",
        requirements=("CSSP-1",),
        evidence=Evidence.R_REFERENCE,
        source="reference/cssp.R",
        run=_tables,
        needs=R,
        own_definitions=_OWN,
    ),
    Check(
        id="CSSP-C2",
        title="Studies on people, with one-time and chronic exposure",
        requirements=("CSSP-1", "CSSP-2"),
        evidence=Evidence.R_REFERENCE,
        source="reference/cssp.R",
        run=_people,
        needs=R,
        own_definitions=_OWN,
    ),
    Check(
        id="CSSP-C3",
        title="Exact p-values against the listing's simulated ones",
        requirements=("CSSP-1",),
        evidence=Evidence.PUBLISHED_CODE_RECORDED,
        source="The CSSP listing on R 4.2.2, in fixtures/cases/expected.json",
        run=_listing,
    ),
    Check(
        id="CSSP-C4",
        title="The spending boundary of the 2011 report's example",
        requirements=("CSSP-1",),
        evidence=Evidence.PUBLISHED_TABLE,
        source="Cook et al. 2011, section I, Table 3b",
        run=_table_3b,
    ),
    Check(
        id="CSSP-C5",
        title="Type I error over every outcome of two small studies",
        requirements=("CSSP-3",),
        evidence=Evidence.EXACT,
        source="Enumeration, with SciPy's binomial probabilities",
        run=_enumeration,
    ),
)

DIFFERENCES = (
    KnownDifference(
        id="CSSP-D1",
        title="CSSP is computed exactly, and carries unspent alpha forward",
        source=_SOURCE,
        theirs="It simulates the null distribution, and breaks ties so that each look uses up all its alpha.",
        ours="seqval convolves the strata's binomials. No seed is needed, and alpha that a whole count cannot use "
        "stays for later looks.",
        measure=_exact_for_simulated,
    ),
)

RECOMPUTATIONS = (recomputation("cssp", "reference/cssp.R", recompute),)
