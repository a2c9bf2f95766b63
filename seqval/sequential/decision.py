"""What each of the three tests returns, and how it becomes a look's result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from seqval.formatting import compact
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult
from seqval.sequential import rules
from seqval.sequential.details import Details
from seqval.sequential.schedule import Position

_NO_COUNTS = ArmComparison()


@dataclass(frozen=True, kw_only=True)
class RuleDetails(Details):
    """Under a p-value threshold, the look's own one-sided p-value. With two sides, the greatest count that signals."""

    own_p_value: float | None = None
    lower_count: int | None = None


@dataclass(frozen=True, kw_only=True)
class Decision:
    """A look's test. `boundary` is None where there was none, and `alpha_spent` is cumulative.

    `reason` says why no result could signal, and leads the look's warnings. `side` is that of a two-sided signal.
    """

    alpha_spent: float
    statistic: float | None = None
    boundary: float | None = None
    p_value: float | None = None
    signal: bool = False
    reason: str = ""
    warnings: tuple[str, ...] = ()
    side: Literal["upper", "lower"] | None = None
    lower_boundary: float | None = None
    lower_alpha_spent: float | None = None
    lower_count: int | None = None
    own_p_value: float | None = None

    def result(
        self,
        position: Position,
        *details: Details,
        counts: ArmComparison = _NO_COUNTS,
        notes: Sequence[str] = (),
    ) -> LookResult:
        """The look, without estimates. `notes` are warnings on its position, which come before the test's own."""
        stored: dict[str, Any] = {}
        for record in (*details, RuleDetails(own_p_value=self.own_p_value, lower_count=self.lower_count)):
            stored |= record.to_dict()
        schedule, below = position.schedule, self.lower_alpha_spent
        if below is None and rules.two_sided(schedule.plan):
            below = position.spent_below
        endless = schedule.max_size is None and schedule.looks != 1
        passed = (
            [_passed(schedule.plan, self.alpha_spent)]
            if passes_alpha(schedule.plan, self.alpha_spent)
            else []
        )
        return LookResult(
            **vars(counts),
            look=position.look,
            day=position.day,
            information=None if endless else position.information,
            statistic=self.statistic,
            boundary=self.boundary,
            alpha_spent=self.alpha_spent,
            p_value=self.p_value,
            signal=self.signal,
            final=position.final,
            warnings=(*([self.reason] if self.reason else []), *passed, *notes, *self.warnings),
            details=stored,
            signal_side=self.side,
            lower_boundary=self.lower_boundary,
            lower_alpha_spent=below,
        )


def passes_alpha(plan: Plan, spent: float) -> bool:
    """Whether a fixed rule has taken the chance of a false signal above the plan's alpha."""
    return rules.is_fixed(plan) and spent > plan.alpha * (1 + 1e-9)


def _passed(plan: Plan, spent: float) -> str:
    return (
        f"The plan's fixed rule has brought the chance of a false signal by this look to {spent:.4g}, which is above "
        f"alpha = {compact(plan.alpha)}. It rises with every further test."
    )
