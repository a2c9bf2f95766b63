"""The plan's `[sharing]` table: what may leave a site, and what a releasable report masks."""

from typing import Annotated

from pydantic import Field

from seqval.plan.section import SettingsTable


class Sharing(SettingsTable):
    """`[sharing]`.

    `rows` lets sites send de-identified rows where the method needs each person's values. With `mask`, every look
    also gets a releasable report from which no count from 1 to `mask` can be read or worked out.
    """

    rows: bool = False
    mask: Annotated[int, Field(ge=3, le=10_000)] | None = None
