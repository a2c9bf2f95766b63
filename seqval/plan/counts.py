"""The plan's `[counts]` table: the settings of the count methods."""

from seqval.plan.section import Section


class Counts(Section):
    """`[counts]`."""
