"""GS GEE: a robust score statistic from regression, with a permutation boundary (Cook et al., 2013, VI.B)."""

from seqval.methods.gs_gee.method import METHOD

__all__ = ["METHOD"]
