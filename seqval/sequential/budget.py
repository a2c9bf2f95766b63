"""What alpha a look may spend. All three tests ask here.

The limit comes from the plan as it now stands, and the alpha spent from the record. So an amendment changes only what
is still to come.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from seqval.boundaries.normal import log_spent
from seqval.plan import Plan
from seqval.sequential import settings
from seqval.sequential.schedule import Position, size_reached

#: The warning of a look that has nothing to spend.
NONE_TO_SPEND = (
    "The earlier looks have spent all the alpha that the amended plan allows at this size, so no result could "
    "signal at this look."
)

_ROUNDING = 1e-12  # relative
_UNDERFLOW = 1e-300


@dataclass(frozen=True)
class Budget:
    """The cumulative alpha that the look at `position` may reach."""

    position: Position
    limit: float

    @property
    def spent(self) -> float:
        """The alpha of the earlier looks, as they recorded it."""
        return self.position.alpha_spent

    @property
    def used_up(self) -> bool:
        """Whether the earlier looks have reached the limit."""
        return self.spent > _UNDERFLOW and self.limit <= self.spent * (1 + _ROUNDING)

    @property
    def overdrawn(self) -> bool:
        """Whether an amendment has put the limit below the alpha spent. Data that shrink can do so without one."""
        now, below = self.position, self.limit < self.spent * (1 - _ROUNDING)
        return below and now.size >= size_reached(now.schedule.plan, now.history)

    def logs(self, before: float) -> tuple[float, float]:
        """The logarithms of `spent` and `limit`, finite where these underflow. The last test had the share `before`."""
        plan = self.position.schedule.plan

        def log_of(alpha: float, share: float) -> float:
            if alpha > _UNDERFLOW:
                return math.log(alpha)
            exact = log_spent(share, plan.alpha, settings.spending(plan), plan.boundary.rho)
            return min(exact, math.log(_UNDERFLOW))

        return log_of(self.spent, before), log_of(self.limit, self.position.information)


def budget_of(plan: Plan, position: Position, target: float | None = None) -> Budget:
    """The budget under the plan's spending function, or a `target` in its place. A final look has all of alpha."""
    if target is None or position.final:
        target = settings.alpha_allowed(plan, position.information, final=position.final)
    return Budget(position, min(target, plan.alpha))
