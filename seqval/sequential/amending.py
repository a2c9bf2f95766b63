"""Which changes to the schedule and the spending of a running study hold alpha. docs/amendments.md says why."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from scipy.optimize import brentq

from seqval import limits
from seqval.errors import PlanError
from seqval.formatting import listed
from seqval.plan import Plan
from seqval.results import LookResult, has_ended
from seqval.sequential import budget, rules
from seqval.sequential.schedule import Schedule, max_size, reaches, size_reached, sizes_are_marks

#: The dotted keys of the schedule and the spending that an amendment may change.
AMENDABLE = frozenset(
    {
        *("looks.max_n", "looks.days", "looks.sizes", "counts.every", "counts.start"),
        *("boundary.spending", "boundary.rho", "boundary.shape", "counts.maxsprt", "counts.critical_value"),
        *(
            "boundary.lower_spending",
            "boundary.lower_rho",
            "boundary.thresholds",
            "boundary.lower_thresholds",
        ),
    }
)

_GOVERNED = ("method", "alpha", "seed", "looks", "boundary", "counts")
_SAME_DRAWS = "later looks repeat the random draws of the earlier ones"
_WHY_FROZEN = {
    "alpha": "the earlier looks have spent their shares of it",
    "seed": _SAME_DRAWS,
    "boundary.permutations": _SAME_DRAWS,
}
_LISTS = ("spending", "lower_spending", "thresholds", "lower_thresholds")
_ALWAYS_SPEND = ("gs-ld", "cssp")
_LITTLE_LEFT = 0.1  # of alpha


def check_amendment(old: Plan, new: Plan, history: Sequence[LookResult]) -> list[str]:
    """Raise `PlanError` unless `new` can take over from `old` after the looks of `history`; return warnings.

    It judges the method, alpha, the seed and the tables `[looks]`, `[boundary]` and `[counts]`. The caller judges the
    other keys, and checks that the method can run `new` at all.
    """
    changed = [key for key in old.differences(new) if key.partition(".")[0] in _GOVERNED]
    if not history or not changed:
        return []
    for key in changed:
        if key not in AMENDABLE:
            why = _WHY_FROZEN.get(key, "the earlier looks' tests rest on it")
            raise PlanError(f"{key} cannot be amended, because {why}. Restore it, or start a new study.")
    if has_ended(history):
        how = "with a signal" if history[-1].signal else "as planned"
        raise PlanError(
            f"Surveillance ended {how} at look {len(history)}, so its schedule and spending cannot be amended. "
            "Further testing needs a new study, of new data."
        )
    reached = size_reached(old, history)
    _keep_rule(old, new)
    _keep_entries(old, new, history, reached)
    _keep_days(old, new, history)
    _keep_sizes(old, new, len(history), reached)
    _keep_first_test(old, new, history)
    _leave_a_look(new, len(history), reached)
    return list(_warnings(old, new, history, reached))


def _keep_rule(old: Plan, new: Plan) -> None:
    if rules.is_fixed(old) != rules.is_fixed(new):
        raise PlanError(
            "A study cannot change between thresholds and a rule that holds alpha. Restore boundary.thresholds, or "
            "start a new study."
        )
    if rules.at_set_events(old) or rules.at_set_events(new):
        raise PlanError(
            "Looks that wait for numbers of events cannot be amended, because the deadlines of all of them were fixed "
            "before look 1. Restore the plan, or start a new study."
        )
    if not all(map(math.isclose, rules.tails(old), rules.tails(new))):
        raise PlanError(
            "The amendment would change how much of alpha each side has, and the earlier looks have spent their shares "
            "of that. Keep the last entry of each side's list."
        )


def _keep_entries(old: Plan, new: Plan, history: Sequence[LookResult], reached: float) -> None:
    """The entries of the planned looks that the study has passed must stay. One threshold stands for every look."""
    waits = sizes_are_marks(old) and bool(old.looks.sizes or old.counts.every)
    steps = Schedule(old, None, waits_for_sizes=waits).position(reached, history[:-1]).step
    for key in _LISTS:
        before, after = (getattr(plan.boundary, key) for plan in (old, new))
        if "spending" in key and not (isinstance(before, tuple) and isinstance(after, tuple)):
            continue
        kept, given = (one[:steps] if isinstance(one, tuple) else (one,) * steps for one in (before, after))
        if kept != given:
            shown = listed(["none" if value is None else f"{value:.10g}" for value in kept], limit=12)
            raise PlanError(
                f"boundary.{key} must begin with the entries of the looks that the study has passed: {shown}. Change "
                "only the entries after these."
            )


def _keep_days(old: Plan, new: Plan, history: Sequence[LookResult]) -> None:
    if not (old.looks.days or new.looks.days):
        return
    days = [look.day for look in history]
    if None in days:
        raise PlanError(
            "looks.days cannot be added, because the recorded looks have no days. Amend the sizes instead."
        )
    if list(new.looks.days[: len(days)]) != days:
        raise PlanError(
            f"looks.days must begin with the days of the recorded looks: {listed(days, limit=12)}. Change only the "
            "days after these."
        )


def _keep_sizes(old: Plan, new: Plan, looks: int, reached: float) -> None:
    def past(plan: Plan) -> list[float]:
        sizes = plan.looks.sizes
        return [s for s in sizes if reaches(reached, s)] if sizes_are_marks(plan) else list(sizes[:looks])

    comparable = old.looks.sizes and new.looks.sizes and sizes_are_marks(old) == sizes_are_marks(new)
    if comparable and past(old) != past(new):
        raise PlanError(
            "looks.sizes must begin with the sizes that the study has passed, and no others: "
            f"{listed([f'{size:,.10g}' for size in past(old)], limit=12)}. Change only the sizes still to come."
        )


def _keep_first_test(old: Plan, new: Plan, history: Sequence[LookResult]) -> None:
    first = next((look for look in history if look.boundary is not None), None)
    if first and new.counts.start != old.counts.start:
        raise PlanError(
            f"counts.start delays the first test, which look {first.look} has made. Restore it, and amend the later "
            "looks instead."
        )


def _leave_a_look(new: Plan, looks: int, reached: float) -> None:
    end, planned = max_size(new), _planned_looks(new)
    if planned is not None and planned <= looks:
        raise PlanError(
            f"The amended plan has no look after look {looks}. To end the study soon, plan one more: it will be the "
            "final look, and may spend the alpha that is left."
        )
    if rules.needs_end(new) if end is None else reaches(reached, end):
        raise PlanError(
            f"looks.max_n must be above the size that the study has reached, which is {reached:,.10g}. To end the "
            "study at the next look, set it just above that."
        )


def _planned_looks(plan: Plan) -> int | None:
    """How many looks the plan lists; None if there are as many as it takes to reach the maximum size."""
    if sizes_are_marks(plan):
        return None if plan.looks.sizes or plan.counts.every else rules.listed_looks(plan)
    one_time = plan.method == "scri" and not plan.columns.look
    return len(plan.looks.days or plan.looks.sizes) or (1 if one_time else rules.listed_looks(plan))


def _warnings(old: Plan, new: Plan, history: Sequence[LookResult], reached: float) -> Iterator[str]:
    spent, before, end = history[-1].alpha_spent, max_size(old) or 0, max_size(new) or 0
    yield from _pause(new, len(history), reached, spent)
    if end > before and not rules.is_fixed(new) and new.alpha - spent < _LITTLE_LEFT * new.alpha:
        yield (
            f"Only {new.alpha - spent:.2g} of alpha is left for the extended study, so its boundaries will be high and "
            "the added data will bring little power."
        )
    if end != before and new.counts.critical_value and new.counts.critical_value == old.counts.critical_value:
        yield (
            "counts.critical_value was chosen for the earlier maximum size. It is raised at any look where it would "
            "pass alpha, and may otherwise leave alpha unspent. `seqval design` gives the value for the new size."
        )
    if new.method == "conditional-poisson" and new.counts.size_unit == "events":
        yield (
            "This study's size is the count that it tests, so whoever knows the size knows the result. Alpha is held "
            "only if the amendment would have been the same at any count."
        )


def _pause(plan: Plan, looks: int, reached: float, spent: float) -> Iterator[str]:
    """A warning if the next look is expected at a size where the spending function has not caught up with `spent`."""
    spends = not rules.has_shape(plan) or plan.method in _ALWAYS_SPEND
    if not spends or rules.is_fixed(plan) or rules.listed_looks(plan) or not 0 < spent < plan.alpha:
        return
    if plan.counts.every and (max_size(plan) or 0) - plan.counts.start > limits.MAX_LOOKS * plan.counts.every:
        return  # Too many looks to list. The method refuses such a plan.
    marks = sizes_are_marks(plan) and bool(plan.looks.sizes or plan.counts.every)
    schedule = Schedule(plan, _planned_looks(plan), waits_for_sizes=marks)
    end, size = schedule.max_size or math.inf, float(schedule.later_sizes(looks, reached)[0])

    def room(share: float) -> float:
        sides = (False, True)[: plan.boundary.sides]
        return sum(budget.allowed(plan, share, 1, final=False, below=below) for below in sides) - spent * (
            1 + 1e-9
        )

    if schedule.is_final(looks + 1, size) or room(size / end) > 0 or room(1.0) <= 0:
        return
    resumes = end * brentq(room, size / end, 1.0)
    rho = min(math.log(spent / plan.alpha) / math.log((reached or size) / end), 100)
    yield (
        f"The earlier looks have spent {spent:.3g} of alpha, which the amended plan does not allow until a size of "
        f"about {float(f'{resumes:.3g}'):,.10g}. No look before then can signal, unless it is the final one. To test "
        f'without a pause, set boundary.spending = "power" with rho = {_rounded_down(rho):g}.'
    )


def _rounded_down(value: float) -> float:
    """To two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.floor(value / unit) * unit
