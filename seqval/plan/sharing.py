"""The plan's `[sharing]` table: what may leave a site, and what a releasable report masks."""

from seqval.plan.section import Section


class Sharing(Section):
    """`[sharing]`."""
