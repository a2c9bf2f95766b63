"""CSSP's test and estimate on strata, without simulation.

Given a period's events in a stratum, those among the exposed are binomial under the null, with the exposed share
of its exposure time (Li, 2009; Cook et al., 2011, I.B.3.c). The statistic is their sum over strata and periods.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from seqval.arrays import Floats
from seqval.boundaries import counts
from seqval.data.cssp_strata import MAX_EVENTS, PeriodStrata
from seqval.errors import DataError
from seqval.estimators.likelihood import stratified_binomial_interval
from seqval.formatting import percent, plural
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult
from seqval.sequential import settings as boundary_settings
from seqval.sequential.count_models import Change, CountModel, CountState
from seqval.sequential.count_test import (
    COUNT_CORRECTED,
    LAST_BOUNDARY_STANDS,
    CountTestOptions,
    count_test,
    held_back,
)
from seqval.sequential.details import Details
from seqval.sequential.schedule import Position

Compared = TypeVar("Compared", bound=ArmComparison)

_FEW_INFORMATIVE = 0.8  # of the events; below it the report warns


_OPTIONS = CountTestOptions(
    corrected_count="new test",
    boundary_shown="at the critical count",
    p_value="every test",
    spends="always",
    needs_excess=False,
    waits_for_size=False,
)


@dataclass(frozen=True, kw_only=True)
class CsspDetails(Details):
    """`new_events` are those that the look was the first to hold, as rows of period, count and stratum."""

    alpha_allowed: float | None
    critical: int | None
    expected: float
    strata: int
    informative_strata: int
    informative_events: int
    new_events: Sequence[Sequence[Any]]


@dataclass(frozen=True)
class ExposedEvents(CountModel):
    """The exposed events of `strata`, which are their own statistic. Each look has one of the `increments`."""

    observed: int
    strata: PeriodStrata
    increments: Sequence[counts.Pmf]
    since_last_look: Change

    @property
    def extent(self) -> float:
        return float(self.strata.events.sum())

    @property
    def expected(self) -> float:
        return float((self.strata.events.sum(axis=2) * self.strata.exposed_share).sum())

    def statistic(self, count: ArrayLike) -> Floats:
        return np.asarray(count, dtype=float)

    def null(self, earlier: Sequence[CountState]) -> counts.Null:
        return counts.null_at(self.increments, earlier)

    def change(self, last_test: CountState | None) -> Change:
        """New people or time make a test, even with no new event."""
        return self.since_last_look


def conclude(
    plan: Plan,
    position: Position,
    strata: PeriodStrata,
    history: Sequence[LookResult],
    change: Change = "new data",
    notes: Sequence[str] = (),
) -> LookResult:
    """The test of `strata` at the look after `history`, with the warnings `notes` on its position."""
    events, informative, totals = strata.events.sum(axis=2), strata.informative, strata.totals()
    if events.sum() > MAX_EVENTS:
        raise DataError(
            f"The data hold {events.sum():,} events, and cssp takes at most {MAX_EVENTS:,}. With so many, use gs-ld."
        )
    recorded = [CsspDetails.of(look) for look in history]
    increments, new_events = _increments(strata.labels, events, strata.exposed_share, recorded)
    model = ExposedEvents(totals.events_exposed or 0, strata, increments, change)
    earlier = [CountState.of_arms(look, past.critical) for look, past in zip(history, recorded, strict=True)]
    decision = count_test(plan, position, model, earlier, _OPTIONS)
    details = CsspDetails(
        alpha_allowed=decision.alpha_allowed,
        critical=decision.critical,
        expected=model.expected,
        strata=int(np.count_nonzero(strata.time.sum(axis=2))),
        informative_strata=int(informative.sum()),
        informative_events=int(events[informative].sum()),
        new_events=new_events,
    )
    warnings = []
    if decision.rule == "last boundary":
        warnings = [COUNT_CORRECTED, *held_back(plan, position, decision, LAST_BOUNDARY_STANDS)]
    elif decision.p_value is not None and decision.alpha_allowed is not None:
        warnings = _warnings(int(events.sum()), details.informative_events, decision.critical, position.final)
        least = boundary_settings.min_events(plan)
        if model.observed < least and decision.p_value <= decision.alpha_allowed:
            warnings.append(
                f"The p-value is within the alpha allowed, but a signal needs {plural(least, 'exposed event')}."
            )
    return decision.result(position, details, counts=totals, notes=[*notes, *warnings])


def single_look_p_values(strata: PeriodStrata) -> list[float]:
    """The p-value of each period's look with no regard to the others, for data that were never revised."""
    events, share = strata.events.sum(axis=2), strata.exposed_share
    null, p_values = counts.Null.start(), []
    for period, observed in enumerate(strata.events[:, :, 1].sum(axis=1).cumsum().tolist()):
        for k in np.flatnonzero(events[period]):
            null = null.add(counts.binomial_pmf(int(events[period, k]), share[period, k]))
        p_values.append(null.tail(observed))
    return p_values


def with_estimate(result: Compared, strata: PeriodStrata) -> Compared:
    """`result` with the common ratio of the informative strata: conditional maximum likelihood, exact limits."""
    events, time = strata.events[strata.informative], strata.time[strata.informative]
    found = stratified_binomial_interval(int(events[:, 1].sum()), events.sum(axis=1), time[:, 0] / time[:, 1])
    return replace(result, estimate=found.estimate, ci_lower=found.lower, ci_upper=found.upper)


def _increments(
    labels: Sequence[tuple[str, ...]], events: np.ndarray, share: np.ndarray, history: Sequence[CsspDetails]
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
        for period, count, *label in past.new_events:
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
