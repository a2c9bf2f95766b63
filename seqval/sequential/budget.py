"""What alpha a look may spend. All three tests ask here.

The limit comes from the plan as it now stands, and the alpha spent from the record. So an amendment changes only what
is still to come.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from seqval.boundaries.normal import log_spent
from seqval.boundaries.shapes import spent
from seqval.design.boundary import Side
from seqval.plan import Plan
from seqval.sequential import rules, settings
from seqval.sequential.schedule import Position, size_reached

#: The warning of a look that has nothing to spend.
NONE_TO_SPEND = (
    "The earlier looks have spent all the alpha that the amended plan allows at this size, so no result could "
    "signal at this look."
)
#: The same, where a list of alpha or of thresholds says so.
NONE_LISTED = "The plan's list leaves this look no alpha or no threshold, so no result could signal."

_ROUNDING = 1e-12  # relative
_UNDERFLOW = 1e-300


@dataclass(frozen=True)
class Budget:
    """The cumulative alpha that the look at `position` may reach: on the upper side, or on that `below`."""

    position: Position
    limit: float
    below: bool = False

    @property
    def spent(self) -> float:
        """The alpha of the earlier looks on this side, as they recorded it."""
        return self.position.spent_below if self.below else self.position.spent_above

    @property
    def listed(self) -> bool:
        """Whether the limit is an entry of a list."""
        return not isinstance(_side(self.position.schedule.plan, self.below).spending, str)

    @property
    def withheld(self) -> bool:
        """Whether a list allows no alpha at all yet."""
        return self.listed and not self.limit

    @property
    def used_up(self) -> bool:
        """Whether the earlier looks have reached the limit."""
        return self.withheld or (self.spent > _UNDERFLOW and self.limit <= self.spent * (1 + _ROUNDING))

    @property
    def overdrawn(self) -> bool:
        """Whether an amendment has put the limit below the alpha spent. Data that shrink can do so without one."""
        now, below = self.position, self.limit < self.spent * (1 - _ROUNDING)
        return below and now.size >= size_reached(now.schedule.plan, now.history)

    @property
    def why_none(self) -> str:
        """The warning of a look that has nothing to spend."""
        return NONE_LISTED if self.listed else NONE_TO_SPEND

    def logs(self, before: float) -> tuple[float, float]:
        """The logarithms of `spent` and `limit`, finite where these underflow. The last test had the share `before`."""
        side = _side(self.position.schedule.plan, self.below)

        def log_of(alpha: float, share: float) -> float:
            if alpha > _UNDERFLOW:
                return math.log(alpha)
            if not isinstance(side.spending, str):
                return -math.inf
            return min(log_spent(share, side.alpha, side.spending, side.rho), math.log(_UNDERFLOW))

        return log_of(self.spent, before), log_of(self.limit, self.position.information)


def budget_of(plan: Plan, position: Position, target: float | None = None, *, below: bool = False) -> Budget:
    """The budget under the plan's spending, or a `target` in its place. A final look has all that the plan spends."""
    if target is None or position.final:
        target = allowed(plan, position.information, position.step, final=position.final, below=below)
    return Budget(position, min(target, plan.alpha), below)


def allowed(plan: Plan, share: float, step: int, *, final: bool, below: bool = False) -> float:
    """One side's cumulative alpha at the planned look `step`, which has this `share` of the maximum size.

    Of two sides, a normal statistic's each apply the function to their own alpha, and a count's share out its value.
    """
    if not rules.in_use(plan):
        return settings.alpha_allowed(plan, share, final=final)
    side, share = _side(plan, below), 1.0 if final else share
    if isinstance(side.spending, np.ndarray):
        return float(side.spending[-1 if final else min(step, len(side.spending)) - 1])
    if plan.method == "gs-ld":
        return float(spent(share, side.alpha, str(side.spending), side.rho))
    return float(side.allowed(np.array([share]), plan.alpha)[0])


def _side(plan: Plan, below: bool) -> Side:
    if not rules.in_use(plan):
        return Side(plan.alpha, settings.spending(plan), plan.boundary.rho)
    side = rules.rule_of(plan).lower if below else rules.rule_of(plan).upper
    assert side
    return side
