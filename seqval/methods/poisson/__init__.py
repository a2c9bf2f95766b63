"""Events against the count that historical rates expect (Zhao et al., 2012; Kulldorff et al., 2011)."""

from seqval.methods.poisson.method import METHOD

__all__ = ["METHOD"]
