"""What a conditional Poisson look stores, beyond what every count method does."""

from __future__ import annotations

from dataclasses import dataclass

from seqval.sequential.details import Details


@dataclass(frozen=True, kw_only=True)
class PersonTime(Details):
    """The person-time under surveillance so far, and that of the historical data."""

    person_time: float
    historical_time: float
