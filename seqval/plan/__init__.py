"""The validated plan of a study."""

from seqval.plan.model import METHODS, Plan

__all__ = ["METHODS", "Plan"]
