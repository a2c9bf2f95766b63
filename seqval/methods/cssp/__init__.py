"""CSSP: the conditional sequential sampling procedure, computed exactly (Li, 2009; Cook et al., 2011)."""

from seqval.methods.cssp.method import METHOD

__all__ = ["METHOD"]
