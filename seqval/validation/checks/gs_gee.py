"""GS GEE and the permutation boundary."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from seqval.boundaries.shapes import unifying
from seqval.methods.monitoring import monitor
from seqval.validation import bridge
from seqval.validation.checks import _cases as cases
from seqval.validation.checks._cases import awkward, harmful, small
from seqval.validation.checks._propensity_stored import recomputation
from seqval.validation.model import (
    ITERATED_FIT,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    Needs,
    R,
    Requirement,
)
from seqval.validation.parity import cells_at, method_of
from seqval.validation.stored_look import recompute

_CHRONIC = {"follow_up": "follow_up"}
_FAMILIES: dict[str, dict[str, str]] = {"binomial": {}, "poisson": _CHRONIC}
_REFERENCE = "reference/gs_gee.R and permutation.R, on the same permutations"
_OWN_ESTIMATES = ("the ratio's interval, the risks per person-day and the minimum of events",)
_against_r = partial(cases.against_r, method="gs-gee")

REQUIREMENTS = (
    Requirement(
        "GEE-1",
        "The statistic is the one-sided robust score statistic, for one-time and for chronic exposure.",
        "Cook et al. 2013, VI.B.2.a",
    ),
    Requirement(
        "GEE-2",
        "The adjusted ratio, its robust limits and the standardised risks are those of the regression.",
        "Cook et al. 2013, VI.B.2.d",
    ),
    Requirement(
        "GEE-3",
        "Given the permutations, the boundary, alpha spent and sequential p-value follow the report's steps, "
        "under both nulls, with any shape or spending function.",
        "Cook et al. 2013, VI.B.2.b and c",
    ),
    Requirement(
        "GEE-4",
        "Exposure is permuted at random within the groups of the plan's null, and later looks are projected "
        "from the people seen.",
        "Cook et al. 2013, VI.B.2.b",
    ),
    Requirement(
        "GEE-5",
        "Sparse data have a defined result: no events, separation, a site with one arm, a late level, a look "
        "with no new data, an over-run or an under-run.",
        "Cook et al. 2013, VI.B.2.b, extended",
    ),
)


def _recorded_statistics(context: Context) -> Iterator[Comparison]:
    for family, columns in _FAMILIES.items():
        series = (case["statistics"] for case in cases.expected()["gsee"] if case["family"] == family)
        ours = [look.statistic for look in cases.four_looks("gs-gee", columns=columns)]
        yield Comparison(f"{family} statistic at four looks", max(series, key=len), ours, ITERATED_FIT)


def _recorded_ratios(context: Context) -> Iterator[Comparison]:
    theirs = [look["odds_ratio"] for look in cases.expected()["plain"]]
    ours = [look.estimate for look in cases.four_looks("gs-gee")]
    yield Comparison("odds ratio at four looks", theirs, ours, ITERATED_FIT)


def _witness(package: str, context: Context) -> Iterator[Comparison]:
    code = bridge.reference("witnesses.R")
    for family, columns in _FAMILIES.items():
        people, look = (
            cases.for_witnesses(chronic=bool(columns)),
            cases.four_looks("gs-gee", columns=columns)[-1],
        )
        ours = [look.estimate, look.ci_lower, look.ci_upper]
        yield Comparison(
            f"{family} ratio and limits", code.call(f"{package}_ratio", people, family), ours, ITERATED_FIT
        )
        if package == "sandwich":
            theirs = code.call("sandwich_score", people, family)
            yield Comparison(f"{family} statistic", theirs, look.statistic, ITERATED_FIT)


def _draws(context: Context) -> Iterator[Comparison]:
    for null, within in (("conditional", ["look", "site", "stratum"]), ("marginal", ["look"])):
        boundary: dict[str, Any] = {"null": null, "strata": "exact", "permutations": 20_000}
        for family, columns in _FAMILIES.items():
            plan = cases.plan_of("gs-gee", boundary=boundary, columns=columns)
            yield from cases.permutations_are_uniform(f"{null}, {family}", plan, within)
        far = {"max_n": 20_000}
        yield cases.projection_resembles_the_past(cases.plan_of("gs-gee", boundary={"null": null}, looks=far))


CHECKS = (
    Check(
        id="GEE-C1",
        title="Score statistics equal those of the published listing",
        requirements=("GEE-1",),
        evidence=Evidence.PUBLISHED_CODE_RECORDED,
        source="the GS EE listing under R 4.2.2 (fixtures/cases/expected.json)",
        run=_recorded_statistics,
    ),
    Check(
        id="GEE-C2",
        title="Odds ratios equal those of glm",
        requirements=("GEE-2",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source="glm in R 4.2.2 (fixtures/cases/expected.json)",
        run=_recorded_ratios,
    ),
    Check(
        id="GEE-C3",
        title="Ratios, robust limits and statistics agree with sandwich",
        requirements=("GEE-1", "GEE-2"),
        evidence=Evidence.R_PACKAGE,
        source="glm and sandwich, through reference/witnesses.R",
        run=partial(_witness, "sandwich"),
        needs=Needs(packages=("sandwich",)),
    ),
    Check(
        id="GEE-C4",
        title="Ratios and robust limits agree with geepack",
        requirements=("GEE-2",),
        evidence=Evidence.R_PACKAGE,
        source="geeglm, through reference/witnesses.R",
        run=partial(_witness, "geepack"),
        needs=Needs(packages=("geepack",)),
    ),
    Check(
        id="GEE-C5",
        title="Look by look with unifying shapes, under both nulls",
        requirements=("GEE-1", "GEE-2", "GEE-3"),
        evidence=Evidence.R_REFERENCE,
        source=_REFERENCE,
        run=_against_r(
            (small, {}),
            (harmful, {"boundary": {"shape": "obrien-fleming"}, "model": {"adjust_for_look": True}}),
            (harmful, {"boundary": {"null": "marginal"}}),
            (small, {"boundary": {"null": "marginal", "shape": 0.25}, "looks": {"sizes": [150, 450, 600]}}),
        ),
        needs=R,
        own_definitions=(*cases.OWN_BOUNDARY, *_OWN_ESTIMATES),
    ),
    Check(
        id="GEE-C6",
        title="Look by look with Pocock, O'Brien-Fleming and power spending",
        requirements=("GEE-3",),
        evidence=Evidence.R_REFERENCE,
        source=_REFERENCE,
        run=_against_r(
            (small, {"boundary": {"spending": "pocock", "permutations": 199}}),
            (harmful, {"boundary": {"spending": "obrien-fleming"}}),
            (small, {"boundary": {"spending": "power", "rho": 1.5, "null": "marginal"}}),
        ),
        needs=R,
        own_definitions=(*cases.OWN_BOUNDARY, *_OWN_ESTIMATES),
    ),
    Check(
        id="GEE-C7",
        title="Look by look with chronic exposure, and with continuous confounders",
        requirements=("GEE-1", "GEE-2", "GEE-3"),
        evidence=Evidence.R_REFERENCE,
        source=_REFERENCE,
        run=_against_r(
            (small, {"columns": _CHRONIC}),
            (harmful, {"columns": _CHRONIC | {"continuous": ["bmi"]}, "boundary": {"null": "marginal"}}),
            (small, {"columns": {"continuous": ["bmi", "visits"]}, "looks": {"outcome_window": 30}}),
        ),
        needs=R,
        own_definitions=(*cases.OWN_BOUNDARY, *_OWN_ESTIMATES),
    ),
    Check(
        id="GEE-C8",
        title="Look by look on sparse and awkward data",
        requirements=("GEE-5",),
        evidence=Evidence.R_REFERENCE,
        source=_REFERENCE,
        run=_against_r(
            (awkward, {"looks": {"days": [240, 480, 720, 800], "max_n": 700}}),
            (awkward, {"columns": _CHRONIC, "boundary": {"null": "marginal"}, "looks": {"max_n": 350}}),
            (lambda: small().eval("event = event * exposed"), {"boundary": {"shape": "obrien-fleming"}}),
        ),
        needs=R,
        own_definitions=(
            *cases.OWN_BOUNDARY,
            *_OWN_ESTIMATES,
            "the result under separation, its profile limit, and looks without a test",
        ),
    ),
    Check(
        id="GEE-C9",
        title="Permutations keep their groups and are random within them",
        requirements=("GEE-4",),
        evidence=Evidence.SIMULATION,
        source="the hypergeometric distribution's moments, against 20,000 permutations",
        run=_draws,
    ),
)


def _two_nulls(context: Context) -> str:
    first = {
        null: monitor(
            cases.whole_plan("gs-gee", alpha=0.05, boundary=boundary), cases.cohort(), through=1
        ).looks[0]
        for null in ("marginal", "conditional")
        for boundary in [{"null": null, "permutations": 10_000}]
    }
    return (
        f"On the synthetic cohort of 2,400, at alpha 0.05, the first of four flat boundaries is "
        f"{first['marginal'].boundary:.2f} under the marginal null and {first['conditional'].boundary:.2f} under "
        "the conditional one (10,000 permutations)."
    )


def _ties(context: Context) -> str:
    people = small()
    people.loc[people.index[people["event"] == 1][6:], "event"] = 0
    settings = {"looks": {"days": [720]}, "boundary": {"permutations": 9_999}}
    plan = cases.plan_of("gs-gee", alpha=0.05, columns={"confounders": [], "site": None}, **settings)
    null = method_of(plan).draws(plan, cells_at(plan, people, 1), 1, np.empty(0)).null[:, 0].round(7)
    return (
        f"With 6 events among 600 people and one look at alpha 0.05, the report's rule lets "
        f"{np.mean(null >= np.quantile(null, 0.95)):.4f} of the permutations signal. seqval spends "
        f"{monitor(plan, people).looks[0].alpha_spent:.4f}."
    )


def _shape(context: Context) -> str:
    return (
        f"At a quarter of the planned size, an O'Brien-Fleming boundary is {unifying(0.25, 0, 'squared'):g} times "
        f"the last one. The printed formula would make it {0.25 ** (1 - 2 * 0):g} times the last one."
    )


DIFFERENCES = (
    KnownDifference(
        id="GEE-D1",
        title="The default null is conditional on the confounders",
        source="Cook et al. 2013, VI.A.3 and VI.B.2.b",
        theirs="Permutes exposure within entry look (and site, in GS IPTW), across the confounders.",
        ours="Permutes within entry look, site and confounder stratum, because the published permutation can exceed "
        'alpha under confounding. null = "marginal" gives the published one.',
        measure=_two_nulls,
    ),
    KnownDifference(
        id="GEE-D2",
        title="Ties do not cross the boundary",
        source="Cook et al. 2013, VI.A.3 and VI.B.2.b",
        theirs="Takes the 1 - alpha percentile of the permuted statistics, and counts those at or above it.",
        ours="Counts the observed data as one more permutation and puts the boundary just above a tie, so that "
        "ties cannot spend more than alpha. The permutation that an interim boundary rests on leaves with those "
        "above it. This holds for GS IPTW too.",
        measure=_ties,
    ),
    KnownDifference(
        id="GEE-D3",
        title="The unifying shape falls with information",
        source="Cook et al. 2013, VI.B.2.b",
        theirs="Prints u = f^(1 - 2 omega), with f the share of the planned size, which rises with f.",
        ours="Uses its inverse, as the 2011 listing does, and the square root of that for a z statistic.",
        measure=_shape,
    ),
)

RECOMPUTATIONS = (recomputation("gs-gee", "reference/gs_gee.R and permutation.R", recompute),)
