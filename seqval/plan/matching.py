"""The plan's `[matching]` table: exposure matching for GS LRT."""

from typing import Annotated

from pydantic import Field

from seqval.plan.section import SettingsTable


class Matching(SettingsTable):
    """`[matching]`. `ratio` is M, the comparators for each exposed person.

    People are matched within a `period` of that many days of entry; with 0, within their whole look.
    """

    ratio: Annotated[int, Field(ge=1, le=100)] = 1
    period: Annotated[int, Field(ge=0, le=100_000)] = 0
