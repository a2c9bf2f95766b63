"""The count methods' exact type I error: the real look decides each count that the null can reach."""

import math
from typing import NamedTuple

import numpy as np
import pytest

from tests.properties.count_studies import STUDIES
from tests.properties.running import ROUNDING, for_all, require_error, spendable

_COUNTS = np.arange(400)


@pytest.mark.parametrize("method", STUDIES)
def test_the_error_is_within_alpha_and_no_lower_boundary_would_be(method):
    designs, examples = STUDIES[method]
    for_all(designs, check_every_outcome, examples)


class Stage(NamedTuple):
    """One look of all the studies still open. Each count has its probability, one route to it, and its decision."""

    mass: np.ndarray
    routes: dict
    looks: dict
    no_signal: list
    #: The probability of a signal before this look, and by its end.
    before: float
    error: float


def stages(study):
    """Each look in turn. A route is a path of counts, with the real results of its earlier looks."""
    mass, routes, error = np.append(1.0, np.zeros(len(_COUNTS) - 1)), {0: ((), [])}, 0.0
    for k in range(len(study.sizes)):
        mass, routes = advance(study, k, mass, routes)
        looks = decisions(study, routes)
        no_signal = [count for count, look in looks.items() if not look.signal]
        before, error = error, error + np.delete(mass, no_signal).sum()
        yield Stage(mass, routes, looks, no_signal, before, error)
        routes = {n: (routes[n][0], [*routes[n][1], looks[n]]) for n in no_signal if not looks[n].final}
        mass = np.where(np.isin(_COUNTS, list(routes)), mass, 0.0)
        if not routes:
            return


def check_error(study, found=None):
    require_error((found or list(stages(study)))[-1].error, study.plan.alpha)


def check_every_outcome(study):
    plan, found = study.plan, list(stages(study))
    check_error(study, found)
    for k, (mass, routes, looks, no_signal, before, error) in enumerate(found):
        look, critical = looks[min(looks)], min(looks.keys() - no_signal, default=len(_COUNTS))
        # This is also why one route can stand for all that reach its count.
        tests = {(one.boundary, round(one.alpha_spent, 12)) for one in looks.values()}
        assert len(tests) == 1, "the boundary depends on the outcome"
        assert all(count < critical for count in no_signal), "a higher count removes the signal"
        if critical in looks:
            assert study.look(plan, *routes[critical], 1).signal, "one more exposed event removes the signal"
        assert critical >= (plan.boundary.min_events or 1)
        for count, one in looks.items():
            check_p_value(plan, one, count, before + mass[count:].sum())
        if plan.counts.size_unit == "events":  # Studies that end early are still counted as at risk.
            require_error(error, look.alpha_spent)
            continue
        assert look.alpha_spent == pytest.approx(error, rel=ROUNDING, abs=1e-30)
        grown = np.diff(study.sizes if plan.method == "cssp" else study.expected, prepend=0)[k] > 0
        assert (look.boundary is not None) == grown
        if grown and no_signal:
            check_least(study, k, look, mass, no_signal[-1], error)


def advance(study, k, mass, routes):
    """The counts that look `k` can see."""
    reached, ways = np.zeros(len(_COUNTS)), {}
    for count, (path, history) in routes.items():
        adds = study.adds(k, count)
        reached[count : count + len(adds)] += mass[count] * adds
        for added in np.flatnonzero(adds).tolist():
            ways.setdefault(count + added, ((*path, added), history))
    return reached, ways


def decisions(study, routes):
    """The real look at each count up to its second signal, and at the highest. Those between count as signals."""
    looks = {}
    for count in sorted(routes):
        if sum(look.signal for look in looks.values()) < 2 or count == max(routes):
            looks[count] = study.look(study.plan, *routes[count], 0)
    return looks


def is_flat(plan):
    return plan.counts.maxsprt == "flat" or plan.method == "conditional-poisson"


def check_p_value(plan, look, count, stagewise):
    """It is the chance of an earlier signal or so high a count, and agrees with the decision."""
    if look.boundary is None or not (look.signal or look.final):
        return
    if plan.counts.size_unit != "events":
        # conditional-poisson takes its far tail from 1 by subtraction, so rounding there is absolute.
        assert look.p_value == pytest.approx(stagewise, rel=1e-6, abs=1e-13)
    if look.signal:
        assert look.p_value <= plan.alpha
    elif look.p_value <= plan.alpha:
        assert count < (plan.boundary.min_events or 1) or is_flat(plan) or plan.counts.maxsprt
        assert any("p-value" in warning for warning in look.warnings), "the disagreement is not explained"


def check_least(study, k, look, mass, lower, error):
    """Had the highest count without a signal, `lower`, signalled too, the look would have passed what it is allowed."""
    plan = study.plan
    allowed = plan.alpha
    if plan.counts.maxsprt == "spending":
        # The pace of the continuous design is taken as the method states it.
        allowed = look.details["target_alpha"]
    elif not look.final and (plan.boundary.spending or plan.method == "cssp"):
        allowed = spendable(plan, study.sizes[k] / plan.looks.max_n)
    require_error(error, allowed)
    if lower < (plan.boundary.min_events or 1) or lower <= study.expected[k] * (1 + ROUNDING):
        return
    error += mass[lower]
    if is_flat(plan):
        if study.llr is None or study.llr(k, lower) < look.details["critical_value"] * (1 + ROUNDING):
            return
    elif not (look.final or plan.boundary.spending or plan.counts.maxsprt or plan.method == "cssp"):
        if study.llr is None or not plan.looks.sizes:
            return  # The later looks are the method's guess. Its final look is checked.
        error += later_error(study, k, mass, lower)
    assert error > allowed


def later_error(study, k, mass, lower):
    """What the planned looks after `k` would spend, on the plan's shape through the statistic of `lower`."""
    shape = study.sizes ** (2 * study.plan.boundary.omega - 1)
    scale, least = study.llr(k, lower) / shape[k], study.plan.boundary.min_events or 1
    mass, spent = mass[:lower], []
    for later in range(k + 1, len(shape)):
        mass = np.convolve(mass, study.adds(later, 0))
        counts = np.arange(len(mass))
        signal = (study.llr(later, counts) >= scale * shape[later] * (1 - ROUNDING)) & (counts >= least)
        spent.append(mass[signal].sum())
        mass = np.where(signal, 0.0, mass)
    return math.fsum(spent)
