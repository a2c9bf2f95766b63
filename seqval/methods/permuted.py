"""What GS GEE and GS IPTW share: a look tested against the permutation distribution of its statistic."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import ClassVar

import numpy as np

from seqval.arrays import Flags, Floats, Ints
from seqval.boundaries import shapes
from seqval.boundaries.draws import exposed_counts, first_exposed
from seqval.boundaries.permutation import Survivors, allowance, at_least
from seqval.boundaries.projection import future_sizes
from seqval.boundaries.strata import Arranged
from seqval.data.cells import Cells
from seqval.data.margins import totals
from seqval.errors import PlanError
from seqval.formatting import compact, plural
from seqval.methods import boundary_settings
from seqval.methods.cohort import COHORT_SETTINGS, CohortMethod, open_look, size_of
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult

PERMUTED_SETTINGS = COHORT_SETTINGS | {
    "boundary.*",
    "columns.continuous",
    "looks.sizes",
    "model.adjust_for_look",
}

#: The first part of a random stream's seed, after the plan's: what the stream is for.
PERMUTING, PROJECTING, RESAMPLING = range(3)

BOUNDARY_EXAMPLE = """
[boundary]
shape = "pocock"              # "obrien-fleming", or omega as a number
# spending = "pocock"         # error spending in place of a shape; "obrien-fleming", or "power" with rho
permutations = 10000
null = "conditional"          # "marginal" is the papers' null, which does not hold alpha under confounding
"""


@dataclass(frozen=True)
class Draws:
    """A statistic at each look, past, present and projected. Looks count from 0 here.

    `null` is permutations by looks. `growth` is each projected look's size over today's. `events` is what the
    minimum-events rule counts. `binned` is the number of people so far who are permuted within bins of
    the propensity score.
    """

    observed: Callable[[int], float]
    null: Floats
    growth: Floats
    events: Ints
    binned: int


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
        return plan.boundary.min_events or self.default_min_events

    def check(self, plan: Plan) -> Sequence[str]:
        warnings = list(super().check(plan))
        boundary = plan.boundary
        if allowance(plan.alpha, boundary.permutations) < 0:
            raise PlanError(
                f"With {boundary.permutations} permutations no result can signal at alpha {compact(plan.alpha)}. "
                f"Set boundary.permutations to at least {math.ceil(1 / plan.alpha) - 1}; 10000 is usual."
            )
        if allowance(plan.alpha, boundary.permutations) < 2 * (len(plan.looks.days) - 1):
            warnings.append(
                f"{plural(boundary.permutations, 'permutation')} are too few for {len(plan.looks.days)} looks at this "
                "alpha: the boundary is coarse, and the type I error may be above alpha."
            )
        if boundary.strata == "exact" and plan.columns.continuous and boundary.null == "conditional":
            raise PlanError(
                'boundary.strata = "exact" cannot hold continuous confounders. Use "auto", or group them.'
            )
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
        cells = cells.at(plan.looks.days[:look])
        counts = totals(cells)
        return self.conclude(
            plan, counts, self.draws(plan, cells, look, growth(plan, look, size_of(counts))), history
        )

    def conclude(
        self, plan: Plan, counts: ArmComparison, draws: Draws, history: Sequence[LookResult]
    ) -> LookResult:
        """Place the boundary among `draws`, and compare the observed statistic with it."""
        result, fresh = open_look(plan, counts, history)
        now, minimum = len(history), self.min_events(plan)
        removed = [look.details["draws_removed"] for look in history]
        details: dict[str, float] = {"draws_removed": max(removed, default=0), "people_binned": draws.binned}
        enough = draws.events[now] >= minimum
        observed = draws.observed(now) if enough else 0.0
        result = replace(result, statistic=observed, details=details)
        if not fresh:
            return result
        if not enough:
            why = (
                f"This look has {plural(draws.events[now], 'event')} to compare, and a test needs {minimum}. "
                "The statistic is set to 0, no test is made and no alpha is spent."
            )
            return replace(result, p_value=1.0 if result.final else None, warnings=(why, *result.warnings))

        survivors = Survivors(draws.null, removed, plan.alpha)
        placed = survivors.place(*self._rule(plan, result, draws.growth))
        if placed is None:
            why = (
                "The alpha allowed so far has no room for one more permutation's share, so no result could signal "
                "at this look. More permutations would allow a test."
            )
            return replace(result, boundary=math.inf, warnings=(why, *result.warnings))
        signal, p_value, warnings = observed >= placed.boundary, None, list(result.warnings)
        if signal or result.final:
            p_value = survivors.p_value(observed)
            if not signal and p_value <= plan.alpha:
                p_value = 1.0  # only a statistic of 0 or less gets here, and that is no evidence of harm
            if self.scale == "z":
                details = details | {"p_value_two_sided": survivors.p_value(observed, two_sided=True)}
        if not signal and observed > 0 and at_least(np.array([observed]), placed.boundary * (1 - 1e-9)):
            warnings.append(
                "The statistic ties with the boundary. So many permutations share its value that counting it as a "
                "signal would spend more than alpha."
            )
        if draws.binned:
            warnings.append(
                f"For {plural(draws.binned, 'person', 'people')}, exposure is permuted within bins of the propensity "
                "score and not within exact strata, so the type I error is held approximately, not exactly."
            )
        return replace(
            result,
            boundary=placed.boundary,
            alpha_spent=placed.alpha_spent,
            signal=bool(signal),
            p_value=p_value,
            warnings=tuple(warnings),
            details=details | {"draws_removed": placed.removed},
        )

    def _rule(self, plan: Plan, look: LookResult, growth: Floats) -> tuple[float, Floats]:
        """The alpha that may be spent, and the shape over the looks that it is spent on."""
        boundary = plan.boundary
        if look.final:
            return plan.alpha, np.ones(1)
        if boundary.spending:
            return boundary_settings.alpha_allowed(plan, look.information or 0, final=False), np.ones(1)
        # Only the ratios of u between looks matter, so sizes may be measured against today's.
        return plan.alpha, shapes.unifying(np.append(1, growth), boundary.omega, self.scale)

    def assignments(self, plan: Plan, cells: Cells, history: Sequence[LookResult]) -> tuple[Cells, Flags]:
        """The people of the look after `history`, one a row, and its permutations: permutations by people.

        Projected people are among them, in the blocks of later looks. With these, another program can recompute
        the look exactly.
        """
        look = len(history) + 1
        cells = cells.at(plan.looks.days[:look])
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

    def boundary_parameters(self, plan: Plan) -> tuple[tuple[str, str], ...]:
        """The boundary in words, for the report."""
        boundary = plan.boundary
        if boundary.spending:
            kind = f"Error spending, {boundary_settings.spending_name(plan)}"
        else:
            kind = f"Unifying family ({boundary_settings.shape_name(plan)})"
        if boundary.null == "marginal":
            null = f"Marginal, as published: exposure is permuted within entry look{' and site' * (self.scale == 'z')}"
        elif plan.columns.continuous or boundary.strata == "propensity":
            null = (
                "Conditional: exposure is permuted within entry look, site and up to "
                f"{boundary.bins} bins of the propensity score"
            )
        else:
            null = "Conditional: exposure is permuted within entry look, site and confounder stratum"
        return (
            ("Boundary", f"{kind}, from {plural(boundary.permutations, 'permutation')}"),
            ("Null distribution", null),
            ("Events needed for a test", str(self.min_events(plan))),
        )


def growth(plan: Plan, look: int, size: int) -> Floats:
    """Each later look's size as a multiple of today's `size`. Error spending needs no projection."""
    if plan.boundary.spending or not size:
        return np.empty(0)
    return future_sizes(plan, look, size) / size
