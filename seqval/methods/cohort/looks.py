"""The looks of a cohort: their schedule, what is new at each, and the warnings on both."""

import math
from collections.abc import Sequence

from seqval.formatting import plural
from seqval.methods.cohort.arms import events_of, size_of
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult
from seqval.sequential import rules
from seqval.sequential.count_models import Change
from seqval.sequential.schedule import Position, Schedule

_SIZES = ("n_exposed", "n_comparator", "time_exposed", "time_comparator")


def cohort_schedule(plan: Plan) -> Schedule:
    """A look for each of the plan's days, or of its sizes. Sizes count people.

    With neither, people get one look, and a table of strata as many as it has.
    """
    looks = len(plan.looks.days or plan.looks.sizes) or (
        1 if plan.columns.exposure else rules.listed_looks(plan)
    )
    return Schedule(plan, looks, early_end_is_over_run=True)


def change_since(counts: ArmComparison, history: Sequence[LookResult]) -> Change:
    """What `counts` add to those of the look before."""
    if not size_of(counts):
        return "none"
    if not history:
        return "new data"
    before = history[-1]
    same = (math.isclose(getattr(counts, k) or 0, getattr(before, k) or 0, rel_tol=1e-12) for k in _SIZES)
    return change_in_events(counts, before) if all(same) else "new data"


def change_in_events(counts: ArmComparison, before: ArmComparison) -> Change:
    """What `counts` add to those `before`, where people and time are the same."""
    if events_of(counts) != events_of(before):
        return "new data"
    return "none" if (counts.events_exposed or 0) == (before.events_exposed or 0) else "count only"


def nothing_new(counts: ArmComparison, history: Sequence[LookResult]) -> str:
    """The warning of a look that has nothing to test; empty for any other."""
    if change_since(counts, history) != "none":
        return ""
    what = (
        "The data hold nothing new since the look before"
        if size_of(counts)
        else "Nobody has entered the study yet"
    )
    return f"{what}, so this look makes no test and spends no alpha."


def off_plan(position: Position, *, new_data: bool) -> list[str]:
    """The warning of an over-run or an under-run, if there is one."""
    people, planned = plural(position.size, "person", "people"), position.schedule.max_size
    if position.off_plan == "over-run":
        early = f", at look {position.look} of {position.schedule.looks}" if position.early else ""
        return [
            f"Over-run: the study has {people} against a planned {planned:,.0f}{early}. This is the final look"
            + (": it uses everyone and may spend all the alpha that is left." if new_data else ".")
        ]
    if position.off_plan == "under-run":
        return [
            f"Under-run: the last planned look has {people}, short of the planned {planned:,.0f}, so the study has "
            "less power than planned."
            + (" This look may spend all the alpha that is left." if new_data else "")
        ]
    return []
