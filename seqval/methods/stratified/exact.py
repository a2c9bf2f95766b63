"""CSSP's test and estimate on strata, without simulation.

Given a period's events in a stratum, those among the exposed are binomial under the null, with the exposed share
of its exposure time (Li, 2009; Cook et al., 2011, I.B.3.c). The statistic is their sum over strata and periods.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from seqval.boundaries import counts
from seqval.data.cssp_strata import MAX_EVENTS, PeriodStrata
from seqval.errors import DataError
from seqval.estimators.likelihood import stratified_binomial_interval
from seqval.formatting import percent, plural
from seqval.methods import boundary_settings
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult

Counted = TypeVar("Counted", bound=ArmComparison)

_FEW_INFORMATIVE = 0.8  # of the events; below it the report warns


def conclude(
    plan: Plan, strata: PeriodStrata, opened: LookResult, fresh: bool, history: Sequence[LookResult]
) -> LookResult:
    """The look `opened`, tested if it has `fresh` data."""
    events, informative = strata.events.sum(axis=2), strata.informative
    if events.sum() > MAX_EVENTS:
        raise DataError(
            f"The data hold {events.sum():,} events, and cssp takes at most {MAX_EVENTS:,}. With so many, use gs-ld."
        )
    share = strata.exposed_share
    increments, new_events = _increments(strata.labels, events, share, history)
    observed = opened.events_exposed or 0
    details = {
        "alpha_allowed": None,
        "critical": None,
        "expected": float((events * share).sum()),
        "strata": int(np.count_nonzero(strata.time.sum(axis=2))),
        "informative_strata": int(informative.sum()),
        "informative_events": int(events[informative].sum()),
        "new_events": new_events,
    }
    look = replace(opened, statistic=float(observed), details=details)
    if not fresh:
        return look
    allowed = boundary_settings.alpha_allowed(plan, look.information or 0, final=look.final)
    earlier = [counts.Spent(past.details["critical"], past.alpha_spent) for past in history]
    minimum = plan.boundary.min_events or 1
    outcome = counts.spend(increments, earlier, observed=observed, target=allowed, min_events=minimum)
    warnings = _warnings(int(events.sum()), int(events[informative].sum()), outcome.critical, look.final)
    if observed < minimum and outcome.p_value <= allowed:
        warnings.append(
            f"The p-value is within the alpha allowed, but a signal needs {plural(minimum, 'exposed event')}."
        )
    return replace(
        look,
        boundary=math.inf if outcome.critical is None else float(outcome.critical),
        alpha_spent=outcome.alpha_spent,
        p_value=outcome.p_value,
        signal=outcome.signal,
        warnings=(*look.warnings, *warnings),
        details=details | {"alpha_allowed": allowed, "critical": outcome.critical},
    )


def with_estimate(result: Counted, strata: PeriodStrata) -> Counted:
    """`result` with the common ratio of the informative strata: conditional maximum likelihood, exact limits."""
    events, time = strata.events[strata.informative], strata.time[strata.informative]
    found = stratified_binomial_interval(int(events[:, 1].sum()), events.sum(axis=1), time[:, 0] / time[:, 1])
    return replace(result, estimate=found.estimate, ci_lower=found.lower, ci_upper=found.upper)


def _increments(
    labels: Sequence[tuple[str, ...]], events: np.ndarray, share: np.ndarray, history: Sequence[LookResult]
) -> tuple[list[counts.Pmf], list[list[Any]]]:
    """Each look's null increment, and the present look's events as rows of period, count and stratum.

    An event belongs to the look that first held it, whatever its period. Were a late one put with its period,
    earlier looks would seem to have tested it, and the present look would spend more than it is allowed.
    """
    periods, strata = np.nonzero(events)
    keys = [(period + 1, *labels[k]) for period, k in zip(periods.tolist(), strata.tolist(), strict=True)]
    left = dict(zip(keys, events[periods, strata].tolist(), strict=True))
    shares = dict(zip(keys, share[periods, strata].tolist(), strict=True))
    increments = []
    for past in history:
        binomials = []
        for period, count, *label in past.details["new_events"]:
            if kept := min(count, left.get(key := (period, *label), 0)):
                left[key] -= kept
                binomials.append((kept, shares[key]))
        increments.append(_sum_of(tuple(binomials)))
    new = {key: count for key, count in left.items() if count}
    increments.append(_sum_of(tuple((count, shares[key]) for key, count in new.items())))
    return increments, [[key[0], count, *key[1:]] for key, count in new.items()]


@lru_cache(maxsize=128)
def _sum_of(binomials: tuple[tuple[int, float], ...]) -> counts.Pmf:
    return counts.sum_pmf(
        counts.binomial_pmf(events, share) for events, share in sorted(binomials) if share > 0
    )


def _warnings(events: int, informative: int, critical: int | None, final: bool) -> list[str]:
    if not informative:
        why = (
            "No stratum has both an event and exposure time in both arms"
            if events
            else "There are no events yet"
        )
        return [f"{why}, so no result could signal and the ratio cannot be estimated."]
    warnings = []
    if critical is None:
        warnings.append(
            f"With {plural(informative, 'event')} in informative strata, no result could signal at this look."
            + ("" if final else " Its alpha is carried forward.")
        )
    if informative < _FEW_INFORMATIVE * events:
        warnings.append(
            f"Only {informative:,} of {events:,} events ({percent(informative / events)}) are in strata with "
            "exposure time in both arms. The others are counted, but cannot move the test or the estimate: the "
            "strata may be too fine, or the looks too frequent."
        )
    return warnings
