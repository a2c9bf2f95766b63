"""A small catalogue of checks, for the tests of the validation framework."""

import math

from seqval.validation.catalogue import Catalogue
from seqval.validation.model import (
    EXACT,
    Check,
    Comparison,
    Evidence,
    KnownDifference,
    NotRun,
    Requirement,
    Tolerance,
)
from seqval.validation.runner import validate

REQUIREMENT = Requirement("SUM-1", "Sums are right.", "Euclid, book VII")
LOOSE = Tolerance("a hundredth", "The table prints two decimals.", absolute=0.01)


def check(number=1, run=None, **settings):
    usual = {
        "title": "One and one",
        "requirements": ("SUM-1",),
        "evidence": Evidence.EXACT,
        "source": "counting",
    }
    return Check(id=f"SUM-C{number}", run=run or agrees, **usual | settings)


def difference(measure, **settings):
    words = {"title": "Rounding", "source": "A table", "theirs": "Cuts.", "ours": "Rounds."}
    return KnownDifference(id="SUM-D1", measure=measure, **words, **settings)


def agrees(context):
    return [Comparison("the sum", 2, 2.00390625, LOOSE)]


def disagrees(context):
    return [Comparison("the sum", math.inf, 3, EXACT)]


def crashes(context):
    yield from agrees(context)
    raise ZeroDivisionError("<b>half\x00way</b>")


def gives_up(context):
    raise NotRun("Bring a calculator.")


def run(*found, requirements=(REQUIREMENT,), differences=(), **options):
    return validate(catalogue=Catalogue(requirements, found, differences, tolerances=(LOOSE,)), **options)
