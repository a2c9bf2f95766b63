"""GS IPTW."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from seqval.estimators import iptw
from seqval.methods.cohort.weighting.estimator import risk_difference
from seqval.plan import Plan
from seqval.resources import FIXTURES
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
from seqval.validation.people import PeopleForR
from seqval.validation.stored_look import recompute

_REFERENCE = "reference/gs_iptw.R and permutation.R, on the same permutations"
_against_r = partial(cases.against_r, method="gs-iptw")

REQUIREMENTS = (
    Requirement(
        "IPTW-1",
        "The risk difference is weighted by each site's propensity model, its variance allows for that model's "
        "estimation, and sites are combined by size.",
        "Cook et al. 2013, VI.A.1 and 2",
    ),
    Requirement(
        "IPTW-2",
        "Given the permutations, the boundary, alpha spent and sequential p-value follow the report's steps, "
        "under both nulls, with any shape or spending function.",
        "Cook et al. 2013, VI.A.3",
    ),
    Requirement(
        "IPTW-3",
        "Exposure is permuted at random within each site and the groups of the plan's null, and later looks are "
        "projected from the people seen.",
        "Cook et al. 2013, VI.A.3",
    ),
    Requirement(
        "IPTW-4",
        "The other estimators and options give what they define: pooled, least squares, linear model, "
        "inverse-variance site weights, trimming and restriction.",
        "Cook et al. 2012, III.D, IV.A and IV.B",
    ),
    Requirement(
        "IPTW-5",
        "Sparse data have a defined result: no events, a site with one arm, a level in one arm only, a late level.",
        "Cook et al. 2013, VI.A, extended",
    ),
)


def _recorded(context: Context) -> Iterator[Comparison]:
    looks, plain = cases.four_looks("gs-iptw"), cases.expected()["plain"]
    for label, key, name in (
        ("risk difference", "iptw_risk_difference", "estimate"),
        ("statistic", "iptw_statistic", "statistic"),
    ):
        ours = [getattr(look, name) for look in looks]
        yield Comparison(f"{label} at four looks", [look[key] for look in plain], ours, ITERATED_FIT)


def _sandwich(context: Context) -> Iterator[Comparison]:
    for estimator, label in (("wls", "weighted least squares"), ("glm", "adjusted linear model")):
        look = cases.four_looks("gs-iptw", iptw={"estimator": estimator})[-1]
        theirs = bridge.reference("witnesses.R").call("sandwich_difference", cases.for_witnesses(), estimator)
        ours = [look.estimate, look.ci_lower, look.ci_upper]
        yield Comparison(f"{label}: difference and limits", theirs, ours, ITERATED_FIT)


def _draws(context: Context) -> Iterator[Comparison]:
    for null, within in (("conditional", ["look", "site", "stratum"]), ("marginal", ["look", "site"])):
        plan = cases.plan_of("gs-iptw", boundary={"null": null, "strata": "exact", "permutations": 20_000})
        yield from cases.permutations_are_uniform(null, plan, within)
        far = {"max_n": 20_000}
        yield cases.projection_resembles_the_past(
            cases.plan_of("gs-iptw", boundary={"null": null}, looks=far)
        )


def _option(null: str, **settings: Any) -> tuple[Any, dict[str, Any]]:
    boundary = {"null": null, "permutations": 19, "spending": "pocock"}
    return small, {"iptw": settings, "boundary": boundary, "looks": {"days": [360, 720]}, "alpha": 0.2}


CHECKS = (
    Check(
        id="IPTW-C1",
        title="Risk differences and statistics equal those recorded from the formulas in R",
        requirements=("IPTW-1",),
        evidence=Evidence.R_REFERENCE_RECORDED,
        source="the report's formulas as this project wrote them in R 4.2.2 (fixtures/cases/expected.json)",
        run=_recorded,
    ),
    Check(
        id="IPTW-C2",
        title="Look by look under the conditional null, with R refitting every propensity model in every permutation",
        requirements=("IPTW-1", "IPTW-2"),
        evidence=Evidence.R_REFERENCE,
        source=_REFERENCE,
        run=_against_r((small, {"boundary": {"shape": "obrien-fleming", "permutations": 39}})),
        needs=R,
        own_definitions=cases.OWN_BOUNDARY,
    ),
    Check(
        id="IPTW-C3",
        title="Look by look under the marginal null with either propensity, and with continuous confounders",
        requirements=("IPTW-1", "IPTW-2"),
        evidence=Evidence.R_REFERENCE,
        source=_REFERENCE,
        run=_against_r(
            (harmful, {"boundary": {"null": "marginal"}}),
            (small, {"boundary": {"null": "marginal", "shape": "obrien-fleming"}, "format": 2}),
            (
                small,
                {"columns": {"continuous": ["bmi"]}, "boundary": {"spending": "pocock", "permutations": 59}},
            ),
        ),
        needs=R,
        own_definitions=(
            *cases.OWN_BOUNDARY,
            "the fit that is held within bins, and its first-order correction",
        ),
    ),
    Check(
        id="IPTW-C4",
        title="The other estimators and options, look by look",
        requirements=("IPTW-4",),
        evidence=Evidence.R_REFERENCE,
        source=_REFERENCE,
        run=_against_r(
            _option("conditional", estimator="pooled", trim=3),
            _option("conditional", estimator="wls", restrict=[0.3, 0.7]),
            _option("conditional", estimator="glm"),
            _option("marginal", estimator="pooled", site_interactions=True),
            _option("marginal", site_weights="inverse-variance"),
            _option("marginal", estimator="pooled", restrict=[0.3, 0.7], permuted_propensity="site"),
            _option("marginal", estimator="glm", permuted_propensity="site"),
        ),
        needs=R,
        own_definitions=(
            *cases.OWN_BOUNDARY,
            "trimming, restriction and site interactions",
            "the linear model's risks, and the permuted statistics of the other estimators",
        ),
    ),
    Check(
        id="IPTW-C5",
        title="The least-squares estimators agree with lm and sandwich",
        requirements=("IPTW-4",),
        evidence=Evidence.R_PACKAGE,
        source="lm and vcovHC, through reference/witnesses.R",
        run=_sandwich,
        needs=Needs(packages=("sandwich",)),
        own_definitions=("the choice of the HC0 variance",),
    ),
    Check(
        id="IPTW-C6",
        title="Look by look on sparse and awkward data",
        requirements=("IPTW-5",),
        evidence=Evidence.R_REFERENCE,
        source=_REFERENCE,
        run=_against_r(
            (awkward, {"boundary": {"permutations": 19, "spending": "pocock"}, "alpha": 0.2}),
            (awkward, {"boundary": {"null": "marginal", "permutations": 59}, "looks": {"max_n": 700}}),
        ),
        needs=R,
        own_definitions=(
            *cases.OWN_BOUNDARY,
            "propensities of 0 or 1, a variance of 0, and sites with one arm or no events",
        ),
    ),
    Check(
        id="IPTW-C7",
        title="Permutations keep their groups and are random within them",
        requirements=("IPTW-3",),
        evidence=Evidence.SIMULATION,
        source="the hypergeometric distribution's moments, against 20,000 permutations",
        run=_draws,
    ),
)


def _held_fit(context: Context) -> str:
    settings = {"looks": {"days": [720]}, "boundary": {"permutations": 199}}
    plan = cases.plan_of("gs-iptw", columns={"continuous": ["bmi", "visits"], "site": None}, **settings)
    cells, exposures = method_of(plan).assignments(plan, cells_at(plan, small(), 1), [])
    held, refitted = (
        PeopleForR.of_cells(plan, cells).statistics(exposures, range(1, 2), w) for w in ("held", "refitted")
    )
    return (
        f"On 600 synthetic people with two continuous confounders, the 95th percentile of 199 permuted statistics is "
        f"{np.quantile(held, 0.95):.3f} with the fit held and {np.quantile(refitted, 0.95):.3f} with it refitted. "
        f"A permutation's two statistics differ by {np.abs(held - refitted).mean():.3f} on average."
    )


def _site_without_events(context: Context) -> str:
    plan = Plan.load(FIXTURES / "mmrv" / "plan-gs-iptw.toml")
    cells = cells_at(plan, pd.read_csv(FIXTURES / "mmrv" / "data.csv"), 4)
    said = []
    for people in (cells, cells.take(cells.site != cells.sites.index("2"))):
        values, _ = risk_difference(people, plan.iptw)
        said.append(
            f"{people.n.sum():,} people, a risk difference of {10_000 * values[iptw.ESTIMATE]:.3f} per 10,000 and a "
            f"statistic of {iptw.standardised(values):.3f}"
        )
    return f"Look 4 of the synthetic MMRV cohort has {said[0]}. Without site 2 it has {said[1]}."


DIFFERENCES = (
    KnownDifference(
        id="IPTW-D1",
        title="Within bins of the propensity score, the fit is held",
        source="Cook et al. 2013, VI.A.3",
        theirs="Gives each permutation a constant propensity, the share exposed in the look and site.",
        ours="Under the conditional null, gives each permutation the fitted propensities. Within exact strata that "
        "is the same as fitting again. Within bins, which continuous confounders need, the estimate moves by the "
        "first-order effect of fitting again, which is an approximation.",
        measure=_held_fit,
        needs=R,
    ),
    KnownDifference(
        id="IPTW-D2",
        title="A site with both arms and no events stays in the estimate",
        source="Cook et al. 2013, II.B.2",
        theirs="Leaves site 2 out of GS IPTW's counts at look 4, though GS GEE's counts have it. The report's "
        "distributed programs ask for an event at a site (II.A.2), which may be why.",
        ours="Includes every site that has both arms, and names any site that it leaves out.",
        measure=_site_without_events,
    ),
)

RECOMPUTATIONS = (recomputation("gs-iptw", "reference/gs_iptw.R and permutation.R", recompute),)
