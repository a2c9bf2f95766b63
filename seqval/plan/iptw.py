"""The plan's `[iptw]` table: the risk-difference estimator."""

from seqval.plan.section import Section


class Iptw(Section):
    """`[iptw]`."""
