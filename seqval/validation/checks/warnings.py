"""Warnings.

A case must give exactly its sentences, in their order, and no others. `fixtures/guards` holds the cases.
"""

from seqval.validation.checks._guards import ledger
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.model import KnownDifference, Requirement

_SOURCE = "seqval's manual: Running a study, and each method's page"
REQUIREMENTS = [
    Requirement(
        "WARN-1",
        "Each warning on a look, and each note on a site, is given with the right figures when its condition holds, "
        "and is not given when the data fall just short of it.",
        _SOURCE,
    ),
    Requirement("WARN-2", "The same holds for each warning on a plan, a design or a simulation.", _SOURCE),
    Requirement(
        "WARN-3", "Each count of an earlier look that later data change is listed, and no other.", _SOURCE
    ),
]
CHECKS = [
    check_of("WARN-C1", "A cohort's looks, sites and levels", "WARN-1", "warnings-schedule"),
    check_of("WARN-C2", "Regression and the permutation test", "WARN-1", "warnings-regression"),
    check_of("WARN-C3", "IPTW's weights and sites", "WARN-1", "warnings-weights"),
    check_of("WARN-C4", "GS LD's normal approximation", "WARN-1", "warnings-normal"),
    check_of("WARN-C5", "CSSP's strata and GS LRT's matches", "WARN-1", "warnings-strata"),
    check_of("WARN-C6", "The methods on counts", "WARN-1", "warnings-counts"),
    check_of("WARN-C7", "SCRI's cases and baseline", "WARN-1", "warnings-scri"),
    check_of("WARN-C8", "Plans", "WARN-2", "warnings-plans"),
    check_of("WARN-C9", "Designs and simulations", "WARN-2", "warnings-designs"),
    check_of("WARN-C10", "Revised data", "WARN-3", "warnings-revisions", ledger.warnings_of_the_command),
    check_of(
        "WARN-C11", "Late claims, overdispersion and a doubtful baseline", "WARN-1", "warnings-assumptions"
    ),
    check_of(
        "WARN-C12", "What a model leaves out, and the propensity adjustment", "WARN-1", "warnings-propensity"
    ),
]
DIFFERENCES: list[KnownDifference] = []
