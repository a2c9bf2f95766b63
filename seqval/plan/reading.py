"""The plan's `[data]` table: how data files are read."""

from seqval.plan.section import Section


class Reading(Section):
    """`[data]`."""
