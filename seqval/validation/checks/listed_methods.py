"""The methods gs-gee and cssp against the published listings."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from seqval import monitor
from seqval.validation import listing_studies as studies
from seqval.validation import published
from seqval.validation.listing_cases import LISTING_FIT, Case
from seqval.validation.model import EXACT, Check, Comparison, Context, Evidence, Requirement, Tolerance

_SIMULATED = Tolerance(
    "listing's simulation",
    "Four standard errors of the listing's simulation, and of seqval's where that permutes too. Chance alone passes "
    "that in about 1 value of 15,000, or of 1,000 where the error is estimated from a few seeds.",
    absolute=4.0,
    simulated=True,
)
_ONE_MORE = Tolerance(
    "one simulation", "The listing spends whole simulations, and one too many (L7).", absolute=1.001
)
_OUR_SEEDS = 8
_LIVE_PERMUTATIONS, _OUR_PERMUTATIONS, _LIVE_SIMULATIONS = 1_500, 4_999, 2_000
_RECORDED = "on R 4.2.2, in fixtures/listings/studies.json"


def _recorded() -> dict[str, Any]:
    return dict(json.loads(studies.RECORDED.read_text(encoding="utf-8")))


def _gee_recorded(context: Context) -> Iterator[Comparison]:
    recorded = _recorded()
    for family, theirs in recorded["statistics"].items():
        ours = [look.statistic for look in studies.gee_looks(family, 0.5, 0.01, 199, seed=1)]
        yield Comparison(f"{family}: statistics of four looks", theirs, ours, LISTING_FIT)
    for family, delta in studies.FIRST_LOOKS:
        theirs = np.array(recorded["first_boundaries"][f"{family}, {delta}"])
        ours = [
            studies.gee_looks(family, delta, studies.FIRST_ALPHA, studies.PERMUTATIONS, seed, through=1)[
                0
            ].boundary
            for seed in range(_OUR_SEEDS)
        ]
        found = np.array(ours, dtype=float)
        error = np.sqrt(theirs.var(ddof=1) / len(theirs) + found.var(ddof=1) / len(found))
        label = f"{family}, omega {delta}: first boundary, mean over seeds"
        yield Comparison(label, theirs.mean(), found.mean(), _SIMULATED, scale=error)


def _gee_live(context: Context) -> Iterator[Comparison]:
    """The listing is given all four of our boundaries, and counts its own permutations that cross them.

    Its alpha is then only the level at which it would stop (L4), and it solves for no boundary (L3, L5).
    """
    assert context.published_code is not None
    for family, delta in (("binomial", 0.0), ("poisson", 0.5)):
        looks = studies.gee_looks(family, delta, 0.2, _OUR_PERMUTATIONS, seed=1)
        bounds = [look.boundary for look in looks]
        call = studies.gee_call(4, family=family, previous_bounds=bounds, alpha=0.9, nsim=_LIVE_PERMUTATIONS)
        theirs, spent = published.run(context.published_code, *call), looks[-1].alpha_spent
        ours = [look.statistic for look in looks]
        yield Comparison(f"{family}: statistics of four looks", theirs["statistics"], ours, LISTING_FIT)
        error = np.sqrt(spent * (1 - spent) * (1 / _LIVE_PERMUTATIONS + 1 / _OUR_PERMUTATIONS))
        label = f"{family}, omega {delta}: alpha that the four boundaries spend"
        yield Comparison(label, theirs["previous_alpha"], spent, _SIMULATED, scale=error)


def _cssp(simulations: int, listing: Callable[[str, Case], Mapping[str, Any]]) -> Iterator[Comparison]:
    """The listing breaks ties to spend all that is allowed. What seqval has left over can raise its next p-value."""
    for name, plan, data, call in studies.cssp_studies(simulations):
        looks = monitor(plan, data).looks
        theirs = {key: np.array(values)[: len(looks)] for key, values in listing(name, call).items()}
        yield Comparison(f"{name}: exposed events", theirs["events"], [one.statistic for one in looks], EXACT)
        allowed = np.array([look.details["alpha_allowed"] for look in looks])
        yield Comparison(
            f"{name}: alpha allowed", theirs["cumulative_alpha"], allowed, _ONE_MORE, scale=1 / simulations
        )
        ours = np.array([look.p_value for look in looks], dtype=float)
        left_over = np.append(0, allowed - [look.alpha_spent for look in looks])[:-1]
        errors = np.sqrt(ours * (1 - ours) / simulations)
        nearest = np.clip(theirs["p_value"], ours, ours + left_over)
        label = f"{name}: p-values, with up to the alpha left over added"
        yield Comparison(label, theirs["p_value"], nearest, _SIMULATED, scale=errors)
        clear = np.abs(ours - allowed) > _SIMULATED.absolute * errors + left_over
        signals = np.array([look.signal for look in looks])
        label = f"{name}: decisions, where the listing's error cannot change them"
        yield Comparison(label, theirs["signal"][clear] > 0, signals[clear], EXACT)


def _cssp_live(context: Context) -> Iterator[Comparison]:
    folder = context.published_code
    assert folder is not None
    return _cssp(_LIVE_SIMULATIONS, lambda _, call: published.run(folder, *call))


REQUIREMENTS = (
    Requirement(
        "METH-1",
        "Under the marginal null, gs-gee has the GS EE listing's statistics, and its boundaries within simulation "
        "error.",
        "Cook et al. 2011, IV.B.2",
    ),
    Requirement(
        "METH-2",
        "cssp has the CSSP listing's counts and spending, and its p-values and decisions within simulation error.",
        "Cook et al. 2011, IV.B.1",
    ),
)

CHECKS = (
    Check(
        id="METH-C1",
        title="gs-gee against the listing's recorded statistics and first boundaries",
        requirements=("METH-1",),
        evidence=Evidence.PUBLISHED_CODE_RECORDED,
        source=f"The GS EE listing under 20 seeds {_RECORDED}",
        run=_gee_recorded,
    ),
    Check(
        id="METH-C2",
        title="gs-gee against the supplied listing: statistics, and the alpha that its boundaries spend",
        requirements=("METH-1",),
        evidence=Evidence.PUBLISHED_CODE_LIVE,
        source=f"The supplied gsee.R, with {_LIVE_PERMUTATIONS:,} permutations",
        run=_gee_live,
        needs=published.NEEDS,
    ),
    Check(
        id="METH-C3",
        title="cssp against the listing's recorded results",
        requirements=("METH-2",),
        evidence=Evidence.PUBLISHED_CODE_RECORDED,
        source=f"The CSSP listing with {studies.RECORDED_SIMULATIONS:,} simulations {_RECORDED}",
        run=lambda _: _cssp(studies.RECORDED_SIMULATIONS, lambda name, _: _recorded()["cssp"][name]),
    ),
    Check(
        id="METH-C4",
        title="cssp against the supplied listing",
        requirements=("METH-2",),
        evidence=Evidence.PUBLISHED_CODE_LIVE,
        source=f"The supplied cssp.R, with {_LIVE_SIMULATIONS:,} simulations",
        run=_cssp_live,
        needs=published.NEEDS,
    ),
)

DIFFERENCES = ()
