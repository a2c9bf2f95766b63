"""The plan's `[report]` table: how much a look's report shows before its appendix."""

from typing import Annotated

from pydantic import Field

from seqval.plan.section import SettingsTable


class Report(SettingsTable):
    """`[report]`. It changes no number.

    A cohort with more confounders than `confounders` gets an abridged report, which shows that many of the
    worst-balanced and has an appendix. With 0 no report is abridged.
    """

    confounders: Annotated[int, Field(ge=0)] = 0
