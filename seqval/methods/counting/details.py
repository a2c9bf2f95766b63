"""What a look of a count method stores."""

from __future__ import annotations

from dataclasses import dataclass

from seqval.sequential.details import Details


@dataclass(frozen=True, kw_only=True)
class CountDetails(Details):
    """A look of a count method: its count against the null's, its `size` in the plan's unit, and its last `period`.

    The last three fields belong to a flat boundary, to error spending and to a shape.
    """

    count: int
    expected: float
    critical_count: int | None
    extent: float
    size: float
    period: float
    critical_value: float | None = None
    target_alpha: float | None = None
    boundary_below: float | None = None
