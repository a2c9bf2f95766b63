"""The plan's `[matching]` table: exposure matching for GS LRT."""

from typing import Annotated

from pydantic import Field

from seqval.plan.section import SettingsTable


class Matching(SettingsTable):
    """`[matching]`. `ratio` is M, the comparators for each exposed person."""

    ratio: Annotated[int, Field(ge=1, le=100)] = 1
