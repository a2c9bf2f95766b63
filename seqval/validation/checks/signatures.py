"""Electronic signatures.

Only the first check runs without the `sign` extra. It shows that such an installation passes no signature.
"""

from dataclasses import replace

from seqval.validation.checks._guards import signatures
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.model import KnownDifference, Requirement

REQUIREMENTS = [
    Requirement(
        "SIGN-1",
        "`seqval verify` calls a signature valid only if its certificate is trusted, it is on this record's PDF and "
        "names this record, and nothing but signatures was added. Without --trust or the sign extra, signatures are "
        "reported as not checked. A study that does not verify is not signed.",
        "seqval's manual, Electronic signatures",
    )
]
_WITH_THE_EXTRA = [
    check_of(
        "SIGN-C2",
        "Signing, from the key to the page",
        "SIGN-1",
        signatures.signed_in_turn,
        signatures.refusals,
        signatures.voided,
    ),
    check_of(
        "SIGN-C3",
        "Signatures that must not pass",
        "SIGN-1",
        signatures.certificates,
        signatures.altered,
        signatures.moved_and_rebuilt,
    ),
]
CHECKS = [
    check_of("SIGN-C1", "Signatures that were not checked", "SIGN-1", signatures.unchecked),
    *(replace(check, optional=True) for check in _WITH_THE_EXTRA),
]
DIFFERENCES: list[KnownDifference] = []
