"""The test of a self-controlled study's look.

Under the null each case falls in the risk window with a probability of its own, expit(offset), so the count
in that window is a sum of binomials. Its exact distribution is carried from look to look.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, ndtr, ndtri

from seqval.arrays import Floats, Ints
from seqval.boundaries import counts
from seqval.estimators.likelihood import binomial_llr, stratified_binomial_llr
from seqval.estimators.lower_likelihood import stratified_binomial_lower_llr
from seqval.methods.scri.due import scri_schedule
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult
from seqval.sequential import rules
from seqval.sequential.count_models import Change, CountModel, CountState, LaterLook, null_after
from seqval.sequential.count_test import (
    COUNT_CORRECTED,
    LAST_BOUNDARY_STANDS,
    CountTestOptions,
    count_test,
    held_back,
)
from seqval.sequential.decision import Decision
from seqval.sequential.details import Details
from seqval.sequential.schedule import Position
from seqval.sequential.settings import corrects_by_method, min_events

CasesByOffset = Mapping[float, int]

_OPTIONS = CountTestOptions(
    corrected_count="no test",
    boundary_shown="at the critical count",
    p_value="signal or end",
    spends="at the final look",
    needs_excess=False,
    waits_for_size=False,
)


@dataclass(frozen=True)
class WindowCounts:
    """The evidence of SCRI-u, f or g: `in_risk` cases in the risk window, among the cases that each look adds."""

    by_look: Sequence[CasesByOffset]
    in_risk: int


@dataclass(frozen=True)
class JointTest:
    """The evidence of SCRI-r: `ScriFit.corrected_root`, which is about standard normal under the null."""

    cases: int
    root: float


class TestedCases(TypedDict):
    """The cases that each look from `from_look` on added to the null distribution, as rows of offset and cases."""

    from_look: int
    offsets_and_cases: list[list[list[Any]]]


@dataclass(frozen=True, kw_only=True)
class ScriState(Details):
    """What later looks need of an exact test."""

    critical: int | None
    tested: TestedCases


@dataclass(frozen=True)
class RiskWindowCases(CountModel):
    """The `observed` cases in the risk window. Each look has one of the `increments`."""

    observed: int
    increments: Sequence[CasesByOffset]
    withdrawal_is_new: bool = False

    @cached_property
    def _cases(self) -> Ints:
        return np.array([n for part in self.increments for n in part.values()], dtype=int)

    @cached_property
    def _offsets(self) -> Floats:
        return np.array([offset for part in self.increments for offset in part])

    @property
    def extent(self) -> float:
        return float(self._cases.sum())

    @property
    def expected(self) -> float:
        return float(self._cases @ expit(self._offsets))

    def statistic(self, count: ArrayLike) -> Floats:
        return stratified_binomial_llr(count, self._cases, np.exp(-self._offsets))

    def deficit(self, count: ArrayLike) -> Floats:
        return stratified_binomial_lower_llr(count, self._cases, np.exp(-self._offsets))

    def null(self, earlier: Sequence[CountState]) -> counts.Null:
        return null_after([_pmf(part) for part in self.increments], earlier)

    def change(self, last_test: CountState | None) -> Change:
        """A case that no look has tested is new, and with `withdrawal_is_new` so is the loss of one."""
        if self.increments[-1]:
            return "new data"
        if not self.extent:
            return "no data"
        if self.withdrawal_is_new:
            return super().change(last_test)
        return "count only" if last_test and last_test.observed != self.observed else "none"

    def projected(self, position: Position) -> Iterator[LaterLook]:
        """Later cases have the mean null probability of those so far."""
        chance = self.expected / self.extent
        sizes = sorted({int(self.extent), *position.later_sizes.astype(int).tolist()})
        for before, size in pairwise(sizes):
            statistic = partial(binomial_llr, events=size, ratio=1 / chance - 1)
            yield LaterLook(size / sizes[-1], counts.binomial_pmf(size - before, chance), statistic)


def exact_test(plan: Plan, evidence: WindowCounts, history: Sequence[LookResult]) -> LookResult:
    """The look after `history`, without estimates."""
    increments, rebuilt = _increments(evidence.by_look, history)
    model = RiskWindowCases(evidence.in_risk, increments, withdrawal_is_new=not corrects_by_method(plan))
    cases = int(model.extent)
    position = scri_schedule(plan).position(cases, history)
    earlier = [CountState.of_arms(look, ScriState.of(look).critical) for look in history]
    decision = count_test(plan, position, model, earlier, _OPTIONS)

    warnings, why = [], f"boundary.min_events asks for a count of {min_events(plan):,}"
    if rules.in_use(plan) and model.observed >= min_events(plan):
        why = "the planned boundary leaves some alpha unspent at these looks"
    if decision.boundary is None:
        new, why = "new " if history else "", "this look makes no test"
        warnings.append(f"There is no {new}case in either window, so no test is made and no alpha is spent.")
    elif decision.rule == "last boundary":
        warnings, why = [COUNT_CORRECTED], LAST_BOUNDARY_STANDS
    elif not (decision.can_signal or decision.reason):
        warnings.append("The cases are too few for any result to signal at this look.")
    warnings += held_back(plan, position, decision, why)
    if rebuilt:
        warnings.append(
            "These data drop cases that earlier looks tested, or change their baseline. Those looks' critical "
            "counts and alpha stand. The null distribution is rebuilt from these data, so alpha is no longer exact."
        )
    first = 1 if rebuilt else position.look
    stored = [[list(row) for row in sorted(part.items())] for part in increments[first - 1 :]]
    state = ScriState(critical=decision.critical, tested={"from_look": first, "offsets_and_cases": stored})
    windows = ArmComparison(events_exposed=model.observed, events_comparator=cases - model.observed)
    return decision.result(position, state, counts=windows, notes=warnings)


def likelihood_ratio_test(plan: Plan, evidence: JointTest) -> LookResult:
    """The one look of SCRI-r, without estimates."""
    root, z = evidence.root, -float(ndtri(plan.alpha))
    if math.isnan(root):
        decision = Decision(alpha_spent=0.0, reason="There is no case in either window, so no test is made.")
    else:
        decision = Decision(
            statistic=max(root, 0.0) ** 2 / 2,
            boundary=z**2 / 2,
            alpha_spent=plan.alpha,
            p_value=float(ndtr(-root)),
            signal=root >= z,
        )
    return decision.result(scri_schedule(plan).position(evidence.cases, ()))


def tested_by(history: Sequence[LookResult]) -> list[CasesByOffset]:
    """The cases that each of these looks added to the null distribution."""
    increments: list[CasesByOffset] = []
    for look in history:
        stored = ScriState.of(look).tested
        increments[stored["from_look"] - 1 :] = [dict(part) for part in stored["offsets_and_cases"]]
    return increments


def _increments(
    by_look: Sequence[CasesByOffset], history: Sequence[LookResult]
) -> tuple[list[CasesByOffset], bool]:
    """Each look's increment, and whether the earlier ones had to be rebuilt.

    Earlier looks keep the cases that they tested, and this look takes the rest, late arrivals included. That
    is exact. It cannot be done if a tested case is gone or has another offset.
    """
    earlier, left, exact = tested_by(history), Counter[float](), {}
    for sign, parts in ((1, by_look), (-1, earlier)):
        for offset, n in (row for part in parts for row in part.items()):
            left[round(offset, 9)] += sign * n
            exact[round(offset, 9)] = offset
    if any(n < 0 for n in left.values()):
        return list(by_look), True
    return [*earlier, {exact[key]: n for key, n in sorted(left.items()) if n}], False


def _pmf(strata: CasesByOffset) -> counts.Pmf:
    return counts.sum_pmf(
        counts.binomial_pmf(n, float(expit(offset))) for offset, n in sorted(strata.items())
    )
