"""Critical values, power, time to signal and sample size, by exact recursion.

The works that the functions cite are in the manual's bibliography.
"""

from seqval.design.binomial import binomial_maxsprt
from seqval.design.conditional import conditional_maxsprt
from seqval.design.normal import NormalDesign, lan_demets, normal_thresholds, normal_unifying
from seqval.design.optimal import optimal_binomial
from seqval.design.poisson import poisson_maxsprt
from seqval.design.results import Design, DesignWarning, Performance, PlannedLook
from seqval.design.size import (
    binomial_sample_size,
    conditional_sample_size,
    normal_sample_size,
    poisson_sample_size,
)

__all__ = [
    "Design",
    "DesignWarning",
    "NormalDesign",
    "Performance",
    "PlannedLook",
    "binomial_maxsprt",
    "binomial_sample_size",
    "conditional_maxsprt",
    "conditional_sample_size",
    "lan_demets",
    "normal_sample_size",
    "normal_thresholds",
    "normal_unifying",
    "optimal_binomial",
    "poisson_maxsprt",
    "poisson_sample_size",
]
