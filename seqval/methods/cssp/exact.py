"""CSSP's test and estimate on strata, without simulation.

Given a period's events in a stratum, those among the exposed are binomial under the null, with the exposed share
of its exposure time (Li, 2009; Cook et al., 2011, I.B.3.c). The statistic is their sum over strata and periods.
"""

from collections import defaultdict, deque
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
from seqval.methods.cohort.propensity.findings import FEW_COMPARED
from seqval.methods.cssp.cases import Cases
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult
from seqval.sequential import settings as boundary_settings
from seqval.sequential.count_models import Change, CountModel, CountState, null_after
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
#: Groups of events, each with its exposed share.
Binomials = tuple[tuple[int, float], ...]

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
    """The exposed events of `cases`, which are their own statistic. Each look has one of the `increments`."""

    observed: int
    cases: Cases
    increments: Sequence[counts.Pmf]
    since_last_look: Change

    @property
    def extent(self) -> float:
        return float(self.cases.events.sum())

    @property
    def expected(self) -> float:
        return float(self.cases.events @ self.cases.share)

    def statistic(self, count: ArrayLike) -> Floats:
        return np.asarray(count, dtype=float)

    def null(self, earlier: Sequence[CountState]) -> counts.Null:
        return null_after(self.increments, earlier)

    def change(self, last_test: CountState | None) -> Change:
        """New people or time make a test, even with no new event."""
        return self.since_last_look


def conclude(
    plan: Plan,
    position: Position,
    strata: PeriodStrata | Cases,
    history: Sequence[LookResult],
    change: Change = "new data",
    notes: Sequence[str] = (),
) -> LookResult:
    """The test of `strata` at the look after `history`, with the warnings `notes` on its position."""
    cases = strata if isinstance(strata, Cases) else Cases.of_strata(strata)
    events, informative, totals = cases.events, cases.informative, cases.totals
    if events.sum() > MAX_EVENTS:
        raise DataError(
            f"The data hold {events.sum():,} events, and cssp takes at most {MAX_EVENTS:,}. With so many, use gs-ld."
        )
    recorded = [CsspDetails.of(look) for look in history]
    held, new_events = first_held(cases, recorded)
    increments = [_sum_of(binomials) for binomials in held]
    model = ExposedEvents(totals.events_exposed or 0, cases, increments, change)
    earlier = [CountState.of_arms(look, past.critical) for look, past in zip(history, recorded, strict=True)]
    decision = count_test(plan, position, model, earlier, _OPTIONS)
    details = CsspDetails(
        alpha_allowed=decision.alpha_allowed,
        critical=decision.critical,
        expected=model.expected,
        strata=cases.strata,
        informative_strata=int(informative.sum()),
        informative_events=int(events[informative].sum()),
        new_events=new_events,
    )
    warnings = []
    if decision.rule == "last boundary":
        warnings = [COUNT_CORRECTED, *held_back(plan, position, decision, LAST_BOUNDARY_STANDS)]
    elif decision.p_value is not None and not decision.reason:
        carried = decision.rule == "spending" and not position.final
        warnings = _warnings(int(events.sum()), details.informative_events, decision.can_signal, carried)
        least = boundary_settings.min_events(plan)
        if (
            model.observed < least
            and not decision.signal
            and decision.p_value <= (decision.alpha_allowed or 0)
        ):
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


def first_held(cases: Cases, history: Sequence[CsspDetails]) -> tuple[list[Binomials], list[list[Any]]]:
    """The events that each look added, and the present look's events as rows of period, count and stratum.

    An event belongs to the look that first held it, whatever its period. Were a late one put with its period,
    earlier looks would seem to have tested it, and the present look would spend more than it is allowed. Of the rows
    that share a key, the first go to the earlier look.
    """
    left: dict[tuple[Any, ...], deque[tuple[int, float]]] = defaultdict(deque)
    for key, count, share in zip(cases.keys, cases.events.tolist(), cases.share.tolist(), strict=True):
        left[key].append((count, share))
    increments = []
    for past in history:
        binomials = []
        for period, wanted, *label in past.new_events:
            rows = left.get((period, *label), deque())
            while wanted and rows:
                count, share = rows.popleft()
                binomials.append((kept := min(count, wanted), share))
                wanted -= kept
                if count > kept:
                    rows.appendleft((count - kept, share))
        increments.append(tuple(binomials))
    increments.append(tuple(row for rows in left.values() for row in rows))
    return increments, [
        [key[0], sum(count for count, _ in rows), *key[1:]] for key, rows in left.items() if rows
    ]


@lru_cache(maxsize=128)
def _sum_of(binomials: Binomials) -> counts.Pmf:
    possible = [(events, share) for events, share in sorted(binomials) if share > 0]
    singles = counts.bernoulli_pmfs([share for events, share in possible if events == 1])
    return counts.sum_pmf([*singles, *(counts.binomial_pmf(*one) for one in possible if one[0] > 1)])


def _warnings(events: int, informative: int, can_signal: bool, carried: bool) -> list[str]:
    if not informative:
        why = (
            "No stratum has both an event and exposure time in both arms"
            if events
            else "There are no events yet"
        )
        return [f"{why}, so no result could signal and the ratio cannot be estimated."]
    warnings = []
    if not can_signal:
        warnings.append(
            f"With {plural(informative, 'event')} in informative strata, no result could signal at this look."
            + (" Its alpha is carried forward." if carried else "")
        )
    if informative < FEW_COMPARED * events:
        warnings.append(
            f"Only {informative:,} of {events:,} events ({percent(informative / events)}) are in strata with "
            "exposure time in both arms. The others are counted, but cannot move the test or the estimate: the "
            "strata may be too fine, or the looks too frequent."
        )
    return warnings
