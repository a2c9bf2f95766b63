"""How a report's sentences name the plan's confounders: one by one, or in an abridged report by their number."""

from collections.abc import Sequence

from seqval.plan import Plan

_MOST_NAMED = 5  # of one kind, in an abridged report


def categorical_names(plan: Plan) -> Sequence[str]:
    """The categorical confounders, as items of a list in a sentence."""
    return _named(plan, plan.columns.confounders, "categorical")


def continuous_names(plan: Plan) -> Sequence[str]:
    """The continuous confounders, as items of a list in a sentence."""
    return _named(plan, plan.columns.continuous, "continuous")


def _named(plan: Plan, names: Sequence[str], kind: str) -> Sequence[str]:
    counted = plan.abridges_report and len(names) > _MOST_NAMED
    return [f"{len(names):,} {kind} confounders"] if counted else names
