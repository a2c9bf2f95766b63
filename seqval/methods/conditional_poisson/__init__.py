"""Events against a historical count that is itself small: CMaxSPRT (Li and Kulldorff, 2010)."""

from seqval.methods.conditional_poisson.method import METHOD

__all__ = ["METHOD"]
