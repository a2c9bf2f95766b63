"""GS IPTW: a weighted risk difference, with a permutation boundary (Cook et al., 2013, VI.A; 2012, IV)."""

from seqval.methods.gs_iptw.method import METHOD

__all__ = ["METHOD"]
