"""GS LRT: a likelihood ratio test on an exposure-matched cohort (Cook et al., 2011, I.B.3.b)."""

from seqval.methods.gs_lrt.method import METHOD

__all__ = ["METHOD"]
