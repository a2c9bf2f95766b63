"""What each of the three tests returns, and how it becomes a look's result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from seqval.results import ArmComparison, LookResult
from seqval.sequential.details import Details
from seqval.sequential.schedule import Position

_NO_COUNTS = ArmComparison()


@dataclass(frozen=True, kw_only=True)
class Decision:
    """A look's test. `boundary` is None where there was none, and `alpha_spent` is cumulative.

    `reason` says why no result could signal, and leads the look's warnings.
    """

    alpha_spent: float
    statistic: float | None = None
    boundary: float | None = None
    p_value: float | None = None
    signal: bool = False
    reason: str = ""
    warnings: tuple[str, ...] = ()

    def result(
        self,
        position: Position,
        *details: Details,
        counts: ArmComparison = _NO_COUNTS,
        notes: Sequence[str] = (),
    ) -> LookResult:
        """The look, without estimates. `notes` are warnings on its position, which come before the test's own."""
        stored: dict[str, Any] = {}
        for record in details:
            stored |= record.to_dict()
        return LookResult(
            **vars(counts),
            look=position.look,
            day=position.day,
            information=position.information,
            statistic=self.statistic,
            boundary=self.boundary,
            alpha_spent=self.alpha_spent,
            p_value=self.p_value,
            signal=self.signal,
            final=position.final,
            warnings=(*([self.reason] if self.reason else []), *notes, *self.warnings),
            details=stored,
        )
