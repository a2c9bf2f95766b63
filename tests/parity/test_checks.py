"""Every check and known difference of `seqval validate`, as a test. Select one module's with `-k GEE-`."""

import os

import pytest

from seqval.validation.catalogue import discover
from seqval.validation.model import Needs
from seqval.validation.needs import gather, lacking
from seqval.validation.running import Status, measure, run_check

CATALOGUE = discover()


def cases(items):
    def marks(item):
        required = not getattr(item, "optional", False)
        return [pytest.mark.r] * item.needs.uses_r + [pytest.mark.verdict] * required

    return [pytest.param(item, id=item.id, marks=marks(item)) for item in items]


def settle(outcome, needs, *, optional=False):
    if outcome.status is Status.NOT_RUN:
        # CI must have R's packages. The listings and outside data are not ours to ship, so it may lack those.
        packages = () if optional else lacking(Needs(packages=needs.packages), gather([]))
        stop = pytest.fail if packages and os.environ.get("CI") else pytest.skip
        stop(f"Not run: {' '.join(outcome.reasons)}")
    assert outcome.status is Status.PASSED, "\n".join(outcome.problems)


@pytest.mark.parametrize("check", cases(CATALOGUE.checks))
def test_check(check):
    settle(run_check(check, gather([check.needs])), check.needs, optional=check.optional)


@pytest.mark.parametrize("difference", cases(CATALOGUE.differences))
def test_difference_is_measured(difference):
    effect, outcome = measure(difference, gather([difference.needs]))
    settle(outcome, difference.needs)
    assert any(character.isdigit() for character in effect), "An effect is stated with its figures."


def test_the_catalogue_is_sound():
    assert CATALOGUE.faults == ()


def test_every_requirement_has_a_check_that_is_not_optional():
    checked = {name for check in CATALOGUE.checks if not check.optional for name in check.requirements}
    assert {requirement.id for requirement in CATALOGUE.requirements} <= checked
