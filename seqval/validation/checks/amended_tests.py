"""The tests after an amendment of the schedule or the spending."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import TYPE_CHECKING, cast

import pandas as pd

from seqval.methods.cohort.arms import size_of
from seqval.validation import bridge
from seqval.validation.checks import _amended_studies as studies
from seqval.validation.checks._amended_errors import AMENDMENTS, AmendedDesign
from seqval.validation.checks._amended_studies import AmendedStudy
from seqval.validation.checks._counts import HOLDS_ALPHA
from seqval.validation.checks._guards import amended_plans
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.checks.normal import RPACT
from seqval.validation.model import (
    EXACT,
    ROUNDING,
    Check,
    Comparison,
    Context,
    Evidence,
    Needs,
    R,
    Requirement,
    Tolerance,
)

if TYPE_CHECKING:
    from seqval.study.record import Record

GRID = Tolerance(
    "normal error on a grid",
    "The trapezoid rule with a step of 0.02 is off by a few millionths.",
    absolute=5e-6,
)
_OWN = ("the alpha allowed after an amendment",)


def _against_r(*sources: Callable[[], Iterable[AmendedStudy]]) -> Callable[[Context], Iterator[Comparison]]:
    """The looks from the first amendment to that after the last, recomputed as `seqval validate --study` does it."""

    def run(context: Context) -> Iterator[Comparison]:
        reached = defaultdict(list)
        for study in (study for source in sources for study in source()):
            name, made = study.settings["method"], list(study.looks())
            (how,) = import_module(f"{__package__}.{name.replace('-', '_')}").RECOMPUTATIONS
            reached[name].append(len(made) > max(study.amendments))
            for look in made[min(study.amendments) : max(study.amendments) + 1]:
                yield from how.run(cast("Record", look)).comparisons
        for name, flags in reached.items():
            yield Comparison(f"{name}: the study reaches its last amendment", True, flags, EXACT)

    return run


def _against_rpact(context: Context) -> Iterator[Comparison]:
    published = next(studies.cohort_studies())
    slower = {"looks.days": [120, 240, 480, 720], "looks.max_n": 600, "boundary.spending": "obrien-fleming"}
    faster = {"boundary.spending": "power", "boundary.rho": 0.5}
    for amendments in (published.amendments, {1: slower, 2: faster}, {1: {"looks.max_n": 150}}):
        made = list(AmendedStudy(published.settings, published.data, amendments).looks())
        looks = made[-1].result.looks
        plans = pd.DataFrame(
            {
                "size": [size_of(look) for look in looks],
                "max_n": [one.plan.looks.max_n for one in made],
                "spending": [one.plan.boundary.spending or "pocock" for one in made],
                "rho": [one.plan.boundary.rho or 1.0 for one in made],
            }
        )
        theirs = bridge.reference("permutation.R", "amendments.R").call("amended_boundaries", plans, 0.05)
        yield Comparison("Boundaries", theirs["boundaries"], [look.boundary for look in looks], RPACT)
        yield Comparison("Alpha spent", theirs["alpha_spent"], [look.alpha_spent for look in looks], ROUNDING)


def _exact_error(context: Context) -> Iterator[Comparison]:
    for method, boundary, amendment in (
        ("poisson", "flat", "Extended"),
        ("binomial", "shape", "Shortened"),
        ("conditional-poisson", "flat", "Shortened"),
        *((method, "spending", "Doubled, then cut") for method in ("cssp", "gs-lrt", "scri", "gs-ld")),
    ):
        design = AmendedDesign(method, boundary)
        stages = design.stages(AMENDMENTS[amendment])
        errors = [design.error(stages[:looks]) for looks in range(1, len(stages) + 1)]
        normal, recorded = method == "gs-ld", [stage.alpha_spent for stage in stages]
        yield Comparison(
            f"{method}: alpha spent by each look", errors, recorded, GRID if normal else ROUNDING
        )
        yield Comparison(f"{method}: type I error", 0.05, errors[-1], GRID if normal else HOLDS_ALPHA)


_SOURCE = "seqval's manual, Amendments; Lan and DeMets (1983)"
REQUIREMENTS = (
    Requirement(
        "REPLAN-1",
        "After an amendment, earlier boundaries and alpha spent stand, and later looks follow the amended plan with "
        "what is left of alpha.",
        _SOURCE,
    ),
    Requirement("REPLAN-2", "An amendment that does not depend on the results holds alpha.", _SOURCE),
    Requirement(
        "REPLAN-3",
        "An amendment that would change the recorded looks, or leave no look, is refused. One that pauses the tests or "
        "leaves little alpha gets a warning.",
        _SOURCE,
    ),
)
CHECKS = (
    Check(
        id="REPLAN-C1",
        title="The methods on counts and SCRI, amended once and twice",
        requirements=("REPLAN-1",),
        evidence=Evidence.R_REFERENCE,
        source="reference/counts.R, scri.R and each method's own file, given the earlier looks as recorded",
        run=_against_r(studies.count_studies, studies.case_studies),
        needs=R,
        own_definitions=_OWN,
    ),
    Check(
        id="REPLAN-C2",
        title="The methods on people, extended and then shortened",
        requirements=("REPLAN-1",),
        evidence=Evidence.R_REFERENCE,
        source="reference/permutation.R, propensity_decisions.R and each method's own file, given the earlier looks",
        run=_against_r(studies.cohort_studies),
        needs=R,
        own_definitions=_OWN,
    ),
    Check(
        id="REPLAN-C3",
        title="GS LD's amended boundaries against rpact",
        requirements=("REPLAN-1", "REPLAN-2"),
        evidence=Evidence.R_PACKAGE,
        source="The R package rpact, given the cumulative alpha that reference/amendments.R works out",
        run=_against_rpact,
        needs=Needs(packages=("rpact",)),
        own_definitions=_OWN,
    ),
    Check(
        id="REPLAN-C4",
        title="The exact type I error of amended studies",
        requirements=("REPLAN-2",),
        evidence=Evidence.EXACT,
        source="Every count that the null can reach, with SciPy's probabilities; for GS LD, numerical integration",
        run=_exact_error,
    ),
    check_of(
        "REPLAN-C5", "Refusals and warnings", "REPLAN-3", amended_plans.refusals, amended_plans.warnings
    ),
)
DIFFERENCES = ()
