"""What GS GEE and GS IPTW share: a look tested against the permutation distribution of its statistic."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import ClassVar

import numpy as np

from seqval import limits
from seqval.arrays import Flags, Floats
from seqval.boundaries import shapes
from seqval.boundaries.draws import exposed_counts, first_exposed
from seqval.boundaries.permutation import allowance
from seqval.boundaries.projection import continued
from seqval.boundaries.strata import Arranged
from seqval.boundaries.stream import Stream
from seqval.data.cells import Cells
from seqval.data.margins import totals
from seqval.errors import PlanError
from seqval.formatting import compact, plural
from seqval.methods.cohort.arms import size_of
from seqval.methods.cohort.base import COHORT_SETTINGS, MODEL_SETTINGS, CohortMethod
from seqval.methods.cohort.looks import cohort_schedule, nothing_new, off_plan
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult
from seqval.sequential import rules
from seqval.sequential import settings as boundary_settings
from seqval.sequential.permutation_test import Draws, PermutationState, permutation_test

PERMUTED_SETTINGS = COHORT_SETTINGS | MODEL_SETTINGS | {"boundary.*", "looks.sizes", "model.adjust_for_look"}

#: The first part of a random stream's seed, after the plan's: what the stream is for.
PERMUTING, PROJECTING, RESAMPLING = range(3)

_COPIES = 8  # arrays of draws by looks that a look by propensity holds at a time


@dataclass(frozen=True)
class Permutable:
    """People who are permuted together, the seed of their streams, and how far their draws are rotated."""

    rows: Arranged
    seed: tuple[int, ...]
    shift: int = 0


class PermutedMethod(CohortMethod):
    """A cohort method whose boundary comes from permuting exposure."""

    scale: ClassVar[shapes.Scale]
    default_min_events: ClassVar[int]

    @abstractmethod
    def permutables(self, plan: Plan, cells: Cells, look: int, growth: Floats) -> Sequence[Permutable]:
        """The people at `look`, with later looks projected to `growth` times their number."""

    @abstractmethod
    def draws(self, plan: Plan, cells: Cells, look: int, growth: Floats, since: int = 0) -> Draws:
        """The statistic on those people, observed and permuted. Looks before `since` are not computed."""

    def min_events(self, plan: Plan) -> int:
        """The events that a look needs before it is tested."""
        return boundary_settings.min_events(plan, self.default_min_events)

    def check(self, plan: Plan) -> Sequence[str]:
        warnings = list(super().check(plan))
        boundary = plan.boundary
        if allowance(plan.alpha, boundary.permutations) < 0:
            raise PlanError(
                f"With {boundary.permutations} permutations no result can signal at alpha {compact(plan.alpha)}. "
                f"Set boundary.permutations to at least {math.ceil(1 / plan.alpha) - 1}; 10000 is usual."
            )
        if boundary.p_threshold and boundary.p_threshold * (boundary.permutations + 1) <= 1 + 1e-9:
            raise PlanError(
                f"With {boundary.permutations} permutations no p-value can be below {compact(boundary.p_threshold)}. "
                "Raise boundary.permutations."
            )
        if allowance(plan.alpha, boundary.permutations) < 2 * (len(plan.looks.days) - 1):
            warnings.append(
                f"{plural(boundary.permutations, 'permutation')} are too few for {len(plan.looks.days)} looks at this "
                "alpha: the boundary is coarse, and the type I error may be above alpha."
            )
        if plan.by_propensity and boundary.null == "marginal":
            raise PlanError(
                'boundary.null = "marginal" permutes the published model, so it cannot go with model.adjustment = '
                '"propensity". Remove one of them.'
            )
        permutes_in_strata = boundary.null == "conditional" and not plan.by_propensity
        if boundary.strata == "exact" and plan.columns.continuous and permutes_in_strata:
            raise PlanError(
                'boundary.strata = "exact" cannot hold continuous confounders. Use "auto", or group them.'
            )
        _check_cost(plan)
        warnings += boundary_settings.without_effect(plan)
        if boundary.null == "marginal" and (
            plan.columns.confounders or plan.columns.continuous or plan.columns.site
        ):
            warnings.append(
                "The marginal null is the published method. It permutes exposure across confounders, and where "
                "these affect exposure its type I error can be well above alpha. The conditional null avoids that."
            )
        return warnings

    def decide(self, plan: Plan, cells: Cells, history: Sequence[LookResult]) -> LookResult:
        """The test at the look after `history`, without estimates. `cells` may hold later looks' people too."""
        look = len(history) + 1
        cells = cells.at(plan.looks.cutoffs[:look])
        counts = totals(cells)
        return self.conclude(
            plan, counts, self.draws(plan, cells, look, growth(plan, look, size_of(counts))), history
        )

    def conclude(
        self, plan: Plan, counts: ArmComparison, draws: Draws, history: Sequence[LookResult]
    ) -> LookResult:
        """The test at the look after `history`, which has `counts`, among `draws`."""
        position, reason = (
            cohort_schedule(plan).position(size_of(counts), history),
            nothing_new(counts, history),
        )
        if not samples_future(plan) and len(ahead := _later(plan, position.look, size_of(counts))):
            known, stream = draws.null[:, : position.look], Stream(plan.seed, PROJECTING)
            later = continued(known[:, -1], ahead, self.scale, stream)
            draws = replace(draws, null=np.hstack([known, later]), growth=ahead)
        decision = permutation_test(
            plan,
            position,
            draws,
            history,
            scale=self.scale,
            min_events=self.min_events(plan),
            nothing_new=reason,
        )
        notes = off_plan(position, new_data=not reason)
        return decision.result(position, decision.state, counts=counts, notes=notes)

    def look_parameters(self, plan: Plan, look: LookResult) -> Sequence[tuple[str, str]]:
        rows = list(super().look_parameters(plan, look))
        if (binned := PermutationState.of(look).people_binned) and math.isfinite(look.boundary or math.inf):
            text = (
                f"For {plural(binned, 'person', 'people')}, exposure is permuted within bins of the propensity "
                "score and not within exact strata, so the type I error is held approximately, not exactly."
            )
            rows.append(("Bins", text))
        return rows

    def assignments(self, plan: Plan, cells: Cells, history: Sequence[LookResult]) -> tuple[Cells, Flags]:
        """The people of the look after `history`, one a row, and its permutations: permutations by people.

        Projected people are among them, in the blocks of later looks. With these, another program can recompute
        the look exactly.
        """
        look = len(history) + 1
        cells = cells.at(plan.looks.cutoffs[:look])
        people, permutations = [], []
        for unit in self.permutables(plan, cells, look, growth(plan, look, int(cells.n.sum()))):
            rows = unit.rows
            arrays = rows.take(np.repeat(np.arange(len(rows)), rows.n)).arrays()
            arrays |= {
                "n": np.ones(rows.n.sum(), dtype=np.int64),
                "exposed": first_exposed(rows.n, rows.exposed),
            }
            people.append(replace(cells, **{name: arrays[name] for name in cells.arrays()}))
            counts = exposed_counts(rows.groups(unit.seed), plan.boundary.permutations)
            permutations.append(np.roll(first_exposed(rows.n, counts), unit.shift, axis=0))
        if not people:
            return cells, np.empty((plan.boundary.permutations, 0), dtype=bool)
        return reduce(Cells.join, people), np.hstack(permutations)


def _check_cost(plan: Plan) -> None:
    """Refuse a plan whose draws cannot fit in memory or in time, whatever the data."""
    looks, draws = len(plan.looks.cutoffs), plan.boundary.permutations
    most = limits.MAX_PERMUTATION_VALUES // (looks * (_COPIES if plan.by_propensity else 1))
    if draws > most:
        raise PlanError(
            f"{draws:,} permutations at each of {looks:,} looks would not fit in memory. Set boundary.permutations to "
            f"at most {most:,}, or plan fewer looks; 10000 is usual."
        )
    people = (
        int(plan.looks.max_n or 0) if plan.columns.follow_up and looks > 1 and samples_future(plan) else 0
    )
    if people > limits.MAX_PERMUTED_PEOPLE or people * draws > limits.MAX_PERMUTING_WORK:
        raise PlanError(
            f"With follow-up, the published model permutes all {people:,} people of looks.max_n one by one, {draws:,} "
            'times at every look, which would take too long. Set model.adjustment = "propensity".'
        )


def samples_future(plan: Plan) -> bool:
    """Whether the plan's shape rests on one sample of the people still to come."""
    return rules.has_shape(plan) and not plan.by_propensity and plan.boundary.projection == "sample"


def growth(plan: Plan, look: int, size: int) -> Floats:
    """The size of each later look that is filled with sampled people, as a multiple of today's `size`."""
    return _later(plan, look, size) if samples_future(plan) else np.empty(0)


def _later(plan: Plan, look: int, size: int) -> Floats:
    """Each later look's size as a multiple of today's `size`. Only a shape needs a projection."""
    if not (rules.has_shape(plan) and size):
        return np.empty(0)
    return cohort_schedule(plan).later_sizes(look, size) / size
