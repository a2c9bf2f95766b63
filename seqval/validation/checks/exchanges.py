"""The contents of packets and requests.

Each trial changes an honest file in one way, and gives it a checksum that fits, so that only its contents show the
fault. The honest file itself must then be recorded.
"""

from seqval.validation.checks._guards import packet_contents
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.model import KnownDifference, Requirement

REQUIREMENTS = [
    Requirement(
        "PACKET-1",
        "A packet whose tables are missing, out of range or at odds with each other is refused with the file, table, "
        "row, column and remedy, and nothing is recorded. An honest packet is accepted.",
        "seqval's manual, Distributed analysis",
    ),
    Requirement(
        "PACKET-2",
        "A request with an impossible look, site or size is refused, and so is JSON that is too large, too deeply "
        "nested or has a key twice.",
        "seqval's manual, Distributed analysis",
    ),
]
CHECKS = [
    check_of("PACKET-C1", "The tables of a packet", "PACKET-1", packet_contents.contents),
    check_of("PACKET-C2", "Requests, and the JSON of both", "PACKET-2", packet_contents.files),
]
DIFFERENCES: list[KnownDifference] = []
