"""Cases against controls, conditional on their total (Kulldorff et al., 2011)."""

from seqval.methods.binomial.method import METHOD

__all__ = ["METHOD"]
