"""The two arms of a cohort: their names and their counts."""

from seqval.plan import Plan
from seqval.results import ArmComparison

_FEW = 5
FEW_EVENTS = f"An arm has fewer than {_FEW} events, so the interval may be too narrow"


def arm_labels(plan: Plan) -> tuple[str, str]:
    """What the report calls the exposed, and the comparators."""
    exposed, comparator = (
        value if isinstance(value, str) and value not in ("0", "1") else None
        for value in (plan.columns.exposed_value, plan.columns.comparator_value)
    )
    return plan.labels.exposed or exposed or "Exposed", plan.labels.comparator or comparator or "Comparator"


def size_of(counts: ArmComparison) -> int:
    """The people in both arms."""
    return (counts.n_exposed or 0) + (counts.n_comparator or 0)


def events_of(counts: ArmComparison) -> int:
    """The events in both arms."""
    return (counts.events_exposed or 0) + (counts.events_comparator or 0)


def has_few_events(counts: ArmComparison) -> bool:
    """Whether an arm has too few events for a Wald interval."""
    return min(counts.events_exposed or 0, counts.events_comparator or 0) < _FEW
