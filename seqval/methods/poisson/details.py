"""What a Poisson look stores, beyond what every count method does."""

from __future__ import annotations

from dataclasses import dataclass

from seqval.sequential.details import Details


@dataclass(frozen=True, kw_only=True)
class PoissonDetails(Details):
    """`expected_events` are those at a relative risk of 1, whatever the plan's null."""

    expected_events: float
    person_time: float | None = None
