"""How two plans of a programme differ, and which differences a running programme can adopt."""

from collections.abc import Mapping

from seqval.errors import PlanError
from seqval.formatting import compact
from seqval.programme.plan import ProgrammePlan, named
from seqval.programme.series import Series
from seqval.study import amendments


def in_words(old: ProgrammePlan, new: ProgrammePlan, *, wording: bool = False) -> list[str]:
    """What is frozen and has changed, one thing a line. With `wording`, what is free to change too."""
    lines = []
    if old.shared != new.shared:
        lines.append(f"alpha: was {_rule(old)}, now {_rule(new)}")
    lines += [f"the series {named([name])} is removed" for name in old.series if name not in new.series]
    lines += [f"the series {named([name])} is added" for name in new.series if name not in old.series]
    edits: dict[str, list[str]] = {}
    for name in (name for name in new.series if name in old.series):
        before, after = old.series[name].plan, new.series[name].plan
        changes = amendments.changes(before, after) if wording else before.differences(after)
        for key, values in changes.items():
            edits.setdefault(amendments.changed(key, *values), []).append(name)
    for edit, names in edits.items():
        lines.append(
            f"{edit}, in {'every series' if len(names) == len(new.series) else named(names, len(names))}"
        )
    return lines


def check(old: ProgrammePlan, new: ProgrammePlan, series: Mapping[str, Series]) -> list[str]:
    """Raise `PlanError` unless `new` can take over from `old`, whose `series` are whole; return warnings."""
    if old.shared != new.shared:
        raise PlanError(
            f"Alpha cannot be amended from {_rule(old)} to {_rule(new)}, because the recorded looks and their reports "
            "rest on it. Restore it, or start a new programme."
        )
    warnings, unseen = [], [name for name in new.series if name not in old.series]
    for name, one in series.items():
        history = one.history()
        if not history.plan:
            if name in new.series and one.plan.differences(new.series[name].plan):
                unseen.append(name)
            continue
        if name not in new.series:
            raise PlanError(
                f"The series {named([name])} cannot be removed, because it has recorded a look, and its result must "
                "stay in sight. To end it soon, amend its size or its looks."
            )
        plan = new.series[name].plan
        if new.shared and plan.alpha != one.plan.alpha:
            raise PlanError(
                f"This would move the share of alpha of {named([name])} from {compact(one.plan.alpha)} to "
                f"{compact(plan.alpha)}, and its looks have spent from that share. Keep the sum of the weights and "
                "programme.reserve as it was: a new series can take its weight only from the reserve."
            )
        try:
            found = (
                amendments.check(history.plan, plan, history.looks) if history.plan.differences(plan) else []
            )
        except PlanError as error:
            raise PlanError(f"Series {named([name])}: {error}") from None
        warnings += [f"Series {named([name])}: {warning}" for warning in found]
    if unseen:
        warnings.append(
            f"The first look of {named(unseen)} will be at data that other series have been tested on. Alpha is held "
            "only if those results, and the data, played no part in this choice."
        )
    if new.family.total > old.family.total and not new.shared:
        warnings.append(
            f"The series' alphas now add up to {compact(new.family.total)}, and no longer to "
            f"{compact(old.family.total)}, so the chance of any false signal rises."
        )
    return warnings


def _rule(plan: ProgrammePlan) -> str:
    return "for each series" if plan.shared is None else f"{compact(plan.shared)} shared"
