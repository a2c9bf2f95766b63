"""GS LD: a normal statistic against a Lan-DeMets boundary (Cook et al., 2011, I.B.3.a; 2012, IV.C.2)."""

from seqval.methods.gs_ld.method import METHOD

__all__ = ["METHOD"]
