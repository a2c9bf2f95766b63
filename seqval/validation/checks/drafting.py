"""Drafting a plan from a file's columns.

Each trial drafts a plan from a small synthetic file, and runs its first look.
"""

from seqval.validation.checks._guards import drafts
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.model import KnownDifference, Requirement

REQUIREMENTS = [
    Requirement(
        "DRAFT-1",
        "A drafted plan marks each guess for review, and holds no person's values. Where names and contents do not "
        "tell the exposed arm, the event or the outcome under study, it leaves that open, and a look stops.",
        "seqval's manual, Drafting a plan",
    )
]
CHECKS = [check_of("DRAFT-C1", "Drafted plans", "DRAFT-1", drafts.cohorts, drafts.counts_and_cases)]
DIFFERENCES: list[KnownDifference] = []
