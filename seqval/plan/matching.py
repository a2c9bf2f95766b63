"""The plan's `[matching]` table: exposure matching for GS LRT."""

from seqval.plan.section import Section


class Matching(Section):
    """`[matching]`."""
