"""Refusals.

A refusal must give its message, change no file and, from a command, exit with 2 and print no traceback.
"""

from seqval.validation.checks._guards import designs, ledger, packets
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.model import KnownDifference, Requirement

REQUIREMENTS = [
    Requirement(
        "REFUSE-1",
        "A plan or design that breaks a rule or limit is refused with the key and the remedy. One that just "
        "keeps it is not.",
        "seqval's manual, The plan",
    ),
    Requirement(
        "REFUSE-2",
        "Data that do not fit the plan are refused with the file, lines, column and remedy, and nothing is recorded.",
        "seqval's manual, Data files",
    ),
    Requirement(
        "REFUSE-3",
        "No look is recorded twice, after a signal or the planned end, or under changed statistical settings.",
        "seqval's manual, Running a study",
    ),
    Requirement(
        "REFUSE-4",
        "A packet that is damaged, a duplicate, or made for another plan, look or request is refused. A site that is "
        "left out is named in the look's warnings.",
        "seqval's manual, Distributed analysis",
    ),
    Requirement(
        "REFUSE-5",
        "No table with a row for each person leaves a site unless the plan allows it.",
        "seqval's manual, Distributed analysis",
    ),
]
CHECKS = [
    check_of(
        "REFUSE-C1",
        "Plans and designs",
        "REFUSE-1",
        "refusals-plans",
        "refusals-designs",
        designs.ranges,
        ledger.limits_of_settings,
    ),
    check_of("REFUSE-C2", "Data", "REFUSE-2", "refusals-data"),
    check_of("REFUSE-C3", "The steps of a study", "REFUSE-3", ledger.steps_of_a_study),
    check_of("REFUSE-C4", "Requests and packets", "REFUSE-4", packets.exchange, packets.spellings_at_sites),
    check_of("REFUSE-C5", "What leaves a site", "REFUSE-5", packets.what_leaves_a_site),
]
DIFFERENCES: list[KnownDifference] = []
