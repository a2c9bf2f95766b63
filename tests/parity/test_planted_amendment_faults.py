"""`seqval validate` must fail when the tests go wrong after an amendment. No unamended study shows these faults."""

from dataclasses import replace

import pytest

from seqval.sequential import budget, permutation_test, schedule, settings
from seqval.validation.catalogue import discover
from seqval.validation.runner import validate
from seqval.validation.summary import Verdict
from tests.parity.test_planted_faults import plant

pytestmark = pytest.mark.r


def spent_by_the_present_plan(right, plan, position, *target, **side):
    """Earlier alpha as the amended plan would have spent it."""
    if plan.method == "gs-ld" and position.history:
        share = position.share(schedule.size_reached(plan, position.history))
        position = replace(position, alpha_spent=settings.alpha_allowed(plan, share, final=False))
    return right(plan, position, *target, **side)


def forgetting_if_overdrawn(right, plan, position, draws, history, **options):
    """Draws that earlier looks removed come back, if the amended plan has no room for them."""
    if budget.budget_of(plan, position).overdrawn:
        history = [replace(look, details={**look.details, "draws_removed": 0}) for look in history]
    return right(plan, position, draws, history, **options)


FAULTS = {
    "earlier information not rescaled": (
        schedule,
        "size_at",
        lambda right, plan, look: look.information * schedule.max_size(plan),
        "REPLAN-C3",
    ),
    "earlier alpha taken from the amended plan": (
        budget,
        "budget_of",
        spent_by_the_present_plan,
        "REPLAN-C4",
    ),
    "removed draws come back": (permutation_test, "permutation_test", forgetting_if_overdrawn, "REPLAN-C2"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_validate_fails(fault, monkeypatch, catalogue):
    *where, check = FAULTS[fault]
    plant(monkeypatch, *where)
    validation = validate(only=[check], catalogue=catalogue)
    assert validation.verdict is Verdict.FAILED
    (outcome,) = [item.outcome for item in validation.checks if item.check.id == check]
    assert not all(gap.passed for gap in outcome.gaps), f"It failed by a crash: {outcome.reasons}"


@pytest.fixture(scope="module")
def catalogue():
    """Found before any fault is planted, so that no module imports a faulty function and keeps it."""
    return discover()
