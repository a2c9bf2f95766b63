"""The plan's `[scri]` table: the self-controlled risk interval design."""

from seqval.plan.section import Section


class Scri(Section):
    """`[scri]`."""
