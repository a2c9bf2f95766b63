"""The plan's `[counts]` table: the settings of the count methods."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, field_validator

from seqval.plan.section import SettingsTable

Ratio = Annotated[float, Field(ge=1e-4, le=1e4)]
Reported = tuple[tuple[Annotated[int, Field(ge=0)], Annotated[float, Field(gt=0, le=1)]], ...]


class CountSettings(SettingsTable):
    """`[counts]`.

    `size_unit` is what `looks.max_n`, `looks.sizes`, `every` and `start` count; each method has its default.
    `every` plans a look at each such step in size, and nothing is tested before the size `start`. `maxsprt`
    takes the boundary from continuous monitoring: "flat" is its critical value, or `critical_value` if given,
    and "spending" spends alpha at its pace. `ratio` is the binomial z, and `null_ratio` is the relative risk
    under the null. `inference` is the conditional Poisson test's view of the historical period. `reported`
    lists delays in days, each with the share of events whose claims have arrived by then. `totals` says whether
    the rows hold running totals; left unset, they are taken as new counts, with a warning if they look like totals.
    `limits` is the kind of the plain 95% interval.
    """

    size_unit: Literal["expected", "events", "people", "person-time"] | None = None
    every: Annotated[float, Field(gt=0)] | None = None
    start: Annotated[float, Field(ge=0)] = 0.0
    maxsprt: Literal["flat", "spending"] | None = None
    critical_value: Annotated[float, Field(ge=0.001, le=100)] | None = None
    ratio: Ratio | None = None
    null_ratio: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    inference: Literal["conservative", "exact", "liberal"] = "conservative"
    reported: Reported | None = None
    totals: bool | None = None
    limits: Literal["exact", "mid-p"] = "exact"

    @field_validator("reported")
    @classmethod
    def _cumulative(cls, table: Reported | None) -> Reported | None:
        if table == () or any(
            after[0] <= before[0] or after[1] < before[1] for before, after in pairwise(table or ())
        ):
            raise ValueError(
                "must list delays that increase, with shares that never fall, as in [[14, 0.5], [28, 0.8]]"
            )
        return table
