"""The self-controlled risk interval design, one-time and sequential (Li et al., 2015)."""

from seqval.methods.scri.method import METHOD

__all__ = ["METHOD"]
