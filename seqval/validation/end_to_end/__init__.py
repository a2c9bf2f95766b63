"""Studies run from untidy raw files through the commands, with every page set against R's reading of the same files."""

from seqval.validation.end_to_end.harness import comparisons
from seqval.validation.end_to_end.model import ExpectedLook, ExpectedPacket, RawStudy, Wording

__all__ = ["ExpectedLook", "ExpectedPacket", "RawStudy", "Wording", "comparisons"]
