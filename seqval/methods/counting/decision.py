"""One look at a count: its critical count, its boundary on the likelihood-ratio scale, and the decision."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from seqval.boundaries import shapes
from seqval.boundaries.counts import Null, ProjectedLook, SolvedScale, Spent, count_reaching, solve_unifying
from seqval.formatting import plural
from seqval.methods import boundary_settings, ending
from seqval.methods.counting.models import CountModel
from seqval.methods.counting.schedule import Place, max_size, reaches
from seqval.plan import Plan
from seqval.results import LookResult


def min_events(plan: Plan) -> int:
    """The least count that may signal."""
    return plan.boundary.min_events or 1


def decide(
    plan: Plan,
    model: CountModel,
    place: Place,
    history: Sequence[LookResult],
    *,
    flat: float | None = None,
    target: float | None = None,
) -> LookResult:
    """The look after `history`, under the plan's shape or spending, a `flat` critical value, or a given `target`.

    The statistic is at least the boundary exactly when the count is at least `details["critical_count"]`.
    """
    earlier = [Spent(look.details["critical_count"], look.alpha_spent) for look in history]
    spent = earlier[-1].alpha_spent if earlier else 0.0
    tested = [look for look in history if look.boundary is not None]
    statistic = float(model.statistic(model.observed)) if model.extent else None
    details = {
        "count": model.observed,
        "expected": model.expected,
        "critical_count": None,
        "extent": model.extent,
        "size": place.size,
        "period": place.period,
    }
    notes = list(place.notes)

    def result(boundary: float | None, alpha: float, p_value: float | None, signal: bool) -> LookResult:
        return LookResult(
            look=len(history) + 1,
            day=place.day,
            information=place.size / max_size(plan),
            statistic=statistic,
            boundary=boundary,
            alpha_spent=alpha,
            p_value=p_value,
            signal=signal,
            final=place.final,
            warnings=tuple(notes),
            details=details,
        )

    stale = bool(tested) and math.isclose(model.extent, tested[-1].details["extent"], rel_tol=1e-12)
    if reason := _no_test(plan, model, place, stale and model.observed == tested[-1].details["count"]):
        notes.insert(0, f"No test was made and no alpha was spent: {reason}.")
        return result(None, spent, None, False)

    extents = np.array([*(look.details["extent"] for look in history), model.extent], dtype=float)
    null = model.null(np.minimum.accumulate(extents[::-1])[::-1], earlier)
    least = max(min_events(plan), count_reaching(model.statistic, 0.0, null.most) or null.most + 1)
    nominal, limit = None, plan.alpha
    if stale:
        critical = tested[-1].details["critical_count"]
        nominal, limit = tested[-1].boundary, spent
        notes.append(
            "Only the count has changed since the last test: its boundary stands and no alpha is spent."
        )
    elif flat is not None:
        details["critical_value"] = flat
        nominal, critical = flat, count_reaching(model.statistic, flat, null.most)
        if critical is not None:
            held = null.affordable(plan.alpha, max(critical, least))
            if held != max(critical, least) and least <= null.most:
                notes.append(
                    f"The boundary is above the flat value of {flat:.4g}, which would have passed alpha with "
                    "these data."
                )
            critical = held
    elif target is not None or plan.boundary.spending:
        if target is None:
            target = boundary_settings.alpha_allowed(plan, place.size / max_size(plan), final=place.final)
        limit = details["target_alpha"] = plan.alpha if place.final else min(target, plan.alpha)
        critical = null.affordable(limit, least)
    else:
        scale, shape = _unifying(plan, model, place, null)
        nominal, critical = scale.value * shape, scale.critical
        details["boundary_below"] = scale.below * shape

    outcome = null.test(model.observed, critical, limit)
    details["critical_count"] = critical
    if critical is None:
        notes.append(
            "No result could have signalled at this look: there are too few events for the alpha at hand."
        )
    elif model.observed < min_events(plan) and model.observed and min_events(plan) == critical:
        notes.append(
            f"A signal needs at least {plural(min_events(plan), 'event')}, which sets this boundary."
        )
    if place.final and not outcome.signal and outcome.p_value <= plan.alpha:
        notes.append(ending.held_back(_why_held(plan, model, stale)))
    return result(_boundary(model, critical, nominal), outcome.alpha_spent, outcome.p_value, outcome.signal)


def _no_test(plan: Plan, model: CountModel, place: Place, unchanged: bool) -> str | None:
    if not model.extent:
        return model.nothing
    if unchanged:
        return model.nothing_new
    if not place.final and not reaches(place.size, plan.counts.start):
        return f"the plan delays the first test to a size of {plan.counts.start:,.10g}"
    # A size in events may be the very count that is tested, which must not decide whether there is a test.
    if not place.size and not place.final and plan.counts.size_unit != "events":
        return "the data add nothing to the size that the plan counts"
    return None


def _why_held(plan: Plan, model: CountModel, stale: bool) -> str:
    if model.observed < min_events(plan):
        return f"boundary.min_events asks for a count of {min_events(plan):,}"
    if stale:
        return "the boundary of the last test stands"
    return "the planned boundary leaves some alpha unspent at these looks"


def _unifying(plan: Plan, model: CountModel, place: Place, null: Null) -> tuple[SolvedScale, float]:
    """The scale, solved with the later looks made of data like those so far; and this look's shape."""
    sizes = np.append(place.size, place.future)
    shape = shapes.unifying(np.minimum(sizes / max_size(plan), 1.0), plan.boundary.omega, "squared")
    if place.final:
        shape[0] = 1.0
    later = model.projected(model.extent * place.future / (place.size or 1.0))
    looks = [ProjectedLook(np.ones(1), model.statistic, float(shape[0]))]
    looks += [ProjectedLook(*look, u) for look, u in zip(later, shape[1:].tolist(), strict=True)]
    return solve_unifying(null, looks, plan.alpha, min_events(plan)), float(shape[0])


def _boundary(model: CountModel, critical: int | None, nominal: float | None) -> float:
    """The `nominal` boundary if it parts the counts at `critical`; else the statistic of that count."""
    if critical is None:
        return math.inf
    below, at = float(model.statistic(critical - 1)), float(model.statistic(critical))
    return nominal if nominal is not None and below < nominal <= at else at
