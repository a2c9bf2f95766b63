"""The listings' faults as known differences, each with its effect measured through the twins."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from seqval import formatting
from seqval.estimators.score import score_statistics
from seqval.listing import FAULTS, RStream
from seqval.listing.gsee_twin import assignments
from seqval.methods.monitoring import monitor
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.validation import bridge, published
from seqval.validation import listing_cases as cases
from seqval.validation.model import NOTHING, Context, KnownDifference, Needs

_FOUR_LOOKS = (180, 360, 540, 720)
_SEVEN_LOOKS = range(180, 721, 90)


def _people() -> pd.DataFrame:
    return cases.cohort().iloc[::3]


def _gsee(people: pd.DataFrame, days: Any, look: int, **changes: Any) -> dict[str, Any]:
    return cases.twin(cases.gsee_case(people, days, look, **changes))


def _cssp(frame: pd.DataFrame, **changes: Any) -> dict[str, Any]:
    return cases.twin(cases.cssp_case(frame, **changes))


def _exact(frame: pd.DataFrame, max_n: float | None = None) -> LookResult:
    """The last look of seqval's own CSSP."""
    size = max_n or float(frame["subj_doi"].sum() + frame["subj_cmp"].sum())
    return monitor(Plan.from_dict({"method": "cssp", "looks": {"max_n": size}}), frame).looks[-1]


def _does_not_run(context: Context) -> str:
    assert context.published_code is not None
    given = cases.gsee_case(_people(), _FOUR_LOOKS, 4).arguments
    names = {"ATime": "analysis_times", "propinfo": "information", "Y": "y", "X": "x", "Z": "z", "S": "start"}
    version = bridge.package_version("base")
    try:
        published.unrepaired(context.published_code).call(
            "seqEECovAdjUnif", **{theirs: given[ours] for theirs, ours in names.items()}, nsim=5
        )
    except bridge.RError as error:
        return f'On R {version}, a call with 4 looks of 800 people ends in "{error}".'
    return f"The supplied copy runs on R {version} as it is, so it has been repaired for this."


def _overlap(context: Context) -> str:
    people = _people()
    x, sizes = people["exposed"].to_numpy(float), [int((people["day"] <= day).sum()) for day in _FOUR_LOOKS]
    change = assignments(x, sizes, 500, RStream(1)).sum(axis=1) - x.sum()
    return (
        f"With 4 looks of {len(x)} people, {np.mean(change != 0):.0%} of 500 permutations have another number of "
        f"exposed people than the data, by up to {np.abs(change).max():.0f}. A true permutation has the same."
    )


def _wrong_information(context: Context) -> str:
    first = _gsee(_people(), _SEVEN_LOOKS, 1, delta=0, nsim=200)["boundaries"]
    bounds = _gsee(_people(), _SEVEN_LOOKS, 2, delta=0, nsim=200, previous_bounds=first)["all_boundaries"]
    return (
        f"With 7 O'Brien-Fleming looks, the call at look 2 returns {len(bounds)} boundaries. Look 2 gets "
        f"{bounds[1]:.1f}, where its shape gives {bounds[2]:.1f}."
    )


def _stops(context: Context) -> str:
    people, series, stopped = cases.cohort().iloc[::6], 12, 0
    for seed in range(series):
        result: dict[str, Any] = {"boundaries": ()}
        for look in range(1, len(_SEVEN_LOOKS) + 1):
            earlier = result["boundaries"]
            result = _gsee(people, _SEVEN_LOOKS, look, previous_bounds=earlier, seed=10 * seed + look)
            if "error" in result:
                stopped += result["error"] == "L4"
                break
    return (
        f"Of {series} series of 7 Pocock looks at the same {len(people)} people, each with its own seeds and 60 "
        f"permutations a look, {stopped} stop before their end."
    )


def _not_rescaled(context: Context) -> str:
    used = _gsee(_people(), _FOUR_LOOKS, 3, previous_bounds=[4, 4], nsim=500)["previous_alpha"]
    return (
        f"With {used:.4f} spent at two earlier looks, the last two get {(0.05 - used) * (1 - used):.4f} of the "
        f"{0.05 - used:.4f} that remains."
    )


def _one_arm(context: Context) -> str:
    people = _people().assign(exposed=np.arange(800) % 2, event=(np.arange(800) % 66 == 65).astype(int))
    case = cases.gsee_case(people, _FOUR_LOOKS, 4)
    result, given = cases.twin(case), case.arguments
    ours = score_statistics(np.column_stack([np.ones(800), given["z"]]), given["y"], given["x"][None, :])[0]
    return (
        f"With {given['y'].sum()} exposed events and none in an equal comparator arm, the listing's statistic is "
        f"{result['statistics'][-1]:g} and seqval's is {ours:.1f}; the listing's boundary is "
        f"{result['boundaries'][-1]:.1f}."
    )


def _three_strata() -> pd.DataFrame:
    counts = {
        "exp_doi": [300, 400, 500],
        "exp_cmp": [700, 600, 500],
        "evt_doi": [7, 8, 9],
        "evt_cmp": [4, 5, 5],
    }
    return pd.DataFrame({"look": 1, "strata": [1, 2, 3], "subj_doi": 50, "subj_cmp": 50} | counts)


def _one_too_many(context: Context) -> str:
    theirs = _cssp(_three_strata(), nsim=10_000)["cumulative_alpha"][-1]
    ours = _exact(_three_strata()).alpha_spent
    return f"At alpha 0.05 and 10,000 simulations it reports {theirs:.4f} spent; seqval spends {ours:.4f}."


def _recycled(context: Context) -> str:
    gapped = _three_strata().assign(strata=[1, 2, 6])
    right, wrong = (_cssp(frame, nsim=10_000)["p_value"][0] for frame in (_three_strata(), gapped))
    return (
        f"Numbering three strata 1, 2, 6 for 1, 2, 3 moves its p-value from {right:.4f} to {wrong:.4f}. seqval "
        f"gives {_exact(gapped).p_value:.4f}."
    )


def _no_time(context: Context) -> str:
    frame = _three_strata()
    frame.loc[3] = dict.fromkeys(frame, 0) | {"look": 1, "strata": 4}
    theirs = _cssp(frame)["p_value"][0]
    shown = "NA" if np.isnan(theirs) else f"{theirs:.4f}"
    return f"With an empty fourth stratum its p-value is {shown}. seqval gives {_exact(frame).p_value:.4f}."


def _off_plan(context: Context) -> str:
    calls = {title: case for title, case in cases.awkward_cases().items() if "L10" in title}
    stopped = [title.removesuffix(" (L10)") for title, case in calls.items() if "error" in cases.twin(case)]
    return f"It stops on {len(stopped)} of {len(calls)} such calls: {formatting.listed(stopped)}."


def _badly_scaled(context: Context) -> str:
    assert context.published_code is not None
    given = cases.gsee_case(_people(), _FOUR_LOOKS, 4, nsim=5).arguments
    years = 1940 + np.arange(800) * 7 % 41
    calls = [{**given, "z": np.column_stack([given["z"], born])} for born in (years, (years - 1960) / 10)]
    raw, scaled = (published.run(context.published_code, "gsee", call)["statistics"][-1] for call in calls)
    ours = cases.twin(cases.Case("gsee", calls[0]))["statistics"][-1]
    return (
        f"With the year of birth as a covariate the listing's statistic is {raw:.4f}, and with the year centred "
        f"and scaled it is {scaled:.4f}. seqval gives {ours:.4f} on the raw year."
    )


def _marker(context: Context) -> str:
    counts = {"exp_doi": 1, "exp_cmp": 1, "evt_doi": [6000, 4600], "evt_cmp": [6000, 4000]}
    frame = pd.DataFrame({"look": [1, 2], "strata": 1, "subj_doi": 10**6, "subj_cmp": 10**6} | counts)
    frame["evt_doi"] += 6000
    frame["evt_cmp"] += 6000
    return (
        f"With {frame['evt_doi'].sum():,} exposed events by look 2, its p-value is "
        f"{_cssp(frame, nsim=2000)['p_value'][-1]:.4f}, which leaves out the alpha spent at look 1. seqval gives "
        f"{_exact(frame).p_value:.4f}."
    )


def _over_run(context: Context) -> str:
    theirs = _cssp(_three_strata(), total_size=400, nsim=10_000)["cumulative_alpha"][-1]
    ours = _exact(_three_strata(), max_n=200).alpha_spent
    return f"At 150% of the planned size and alpha 0.05 it spends {theirs:.4f}; seqval spends {ours:.4f}."


def _fault(
    number: int, theirs: str, ours: str, measure: Callable[[Context], str], needs: Needs = NOTHING
) -> KnownDifference:
    section = "IV.B.1, the CSSP listing" if number in (7, 8, 9, 12, 13) else "IV.B.2, the GS EE listing"
    return KnownDifference(
        id=f"LIST-D{number}",
        title=f"L{number}: {FAULTS[f'L{number}']}",
        source=f"Cook et al. 2011, {section}",
        theirs=theirs,
        ours=ours,
        measure=measure,
        needs=needs,
    )


DIFFERENCES = (
    _fault(
        1,
        "It expects a matrix from replicate(), which now returns a three-way array there.",
        "The harness gives it a replicate() that returns the matrix, and changes nothing else.",
        _does_not_run,
        published.NEEDS,
    ),
    _fault(
        2,
        "Each block after the first starts one person early, so exposures slip into the next look.",
        "GS GEE permutes within each look's own entrants. The twin keeps the overlap, and warns.",
        _overlap,
    ),
    _fault(
        3,
        "Later looks' statistics are weighted as the first looks', and each new boundary lands one look late.",
        "GS GEE pairs every look with its own information. The twin keeps the shift, and warns.",
        _wrong_information,
    ),
    _fault(
        4,
        "Every call estimates afresh what the earlier boundaries spent, and may ask for a quantile above 1.",
        "GS GEE carries on to the end of the plan. The twin stops too, with an error that names the fault.",
        _stops,
    ),
    _fault(
        5,
        "It applies the remaining alpha to the surviving permutations alone, and so spends slightly too little.",
        "GS GEE counts alpha over all permutations. The twin keeps the shortfall, and warns.",
        _not_rescaled,
    ),
    _fault(
        6,
        "The strongest evidence there can be, with every event in the exposed arm, scores 0.",
        "GS GEE computes the statistic there. The twin keeps the 0, and warns.",
        _one_arm,
    ),
    _fault(
        7,
        "It counts the simulation at the cut as spent, on top of those above it.",
        "CSSP is exact, and spends at most alpha. The twin keeps the extra simulation, and warns.",
        _one_too_many,
    ),
    _fault(
        8,
        "With a gap in the stratum numbers, R recycles the rows and counts strata twice.",
        "CSSP takes stratum numbers as labels. The twin recycles too, and warns.",
        _recycled,
    ),
    _fault(
        9,
        "The exposed share of no time is 0/0, which spoils this look and every later one.",
        "In CSSP such a stratum adds nothing. The twin gives NaN, and warns.",
        _no_time,
    ),
    _fault(
        10,
        "It needs two looks that it can fit, at least the planned size at the last look, and less before it.",
        "GS GEE allows one look, over-runs and under-runs. The twin stops, with an error that names the fault.",
        _off_plan,
    ),
    _fault(
        11,
        "MASS::ginv treats singular values under 1.5e-8 of the largest as 0, so a covariate's unit matters.",
        "seqval's statistic does not depend on units. The twin does not reproduce this fault, and warns.",
        _badly_scaled,
        published.NEEDS,
    ),
    _fault(
        12,
        "Once a look adds more exposed events than are left below 9,999, signalled simulations count as low.",
        "CSSP keeps the probability of earlier signals apart. The twin keeps the mark, and warns.",
        _marker,
    ),
    _fault(
        13,
        "Its spending functions are not capped at the planned size.",
        "CSSP ends there, within alpha. The twin overspends too, and warns.",
        _over_run,
    ),
)
