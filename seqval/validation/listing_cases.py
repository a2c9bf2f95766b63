"""The calls on which the twins are compared with the listings, and the comparison itself."""

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seqval import listing
from seqval.resources import FIXTURES
from seqval.validation.model import EXACT, Comparison, Tolerance

RECORDED = FIXTURES / "listings" / "recorded.json"
RECORDED_FORMAT = 1

LISTING_FIT = Tolerance(
    "listing's fit",
    "The draws are identical, so only the fits differ: R's glm stops at a relative change in deviance of 1e-8, "
    "and seqval's runs to the limit. One wrong draw moves a boundary in its first two digits.",
    absolute=1e-6,
)
SHARE = Tolerance(
    "share of draws",
    "A count over the number of draws, which R may divide in extended precision. One draw is 1e-6 or more.",
    absolute=1e-15,
)
_FIELDS = {
    "gsee": {
        "times": EXACT,
        "statistics": LISTING_FIT,
        "boundaries": LISTING_FIT,
        "all_boundaries": LISTING_FIT,
        "previous_alpha": SHARE,
    },
    "cssp": {"events": EXACT, "p_value": EXACT, "cumulative_alpha": EXACT, "signal": EXACT},
}


class Case(NamedTuple):
    """One call: "gsee" or "cssp", with every argument of the twin."""

    listing: str
    arguments: Mapping[str, Any]


@cache
def expected() -> dict[str, Any]:
    """fixtures/cases/expected.json."""
    return dict(json.loads((FIXTURES / "cases" / "expected.json").read_text(encoding="utf-8")))


@cache
def recorded() -> dict[str, Any]:
    """The listings' recorded outputs, with their hashes."""
    return dict(json.loads(RECORDED.read_text(encoding="utf-8")))


def cohort() -> pd.DataFrame:
    """The synthetic cohort of fixtures/cases."""
    return pd.read_csv(FIXTURES / "cases" / "cohort.csv")


def strata() -> pd.DataFrame:
    """The synthetic strata table of fixtures/cases."""
    return pd.read_csv(FIXTURES / "cases" / "strata.csv")


def gsee_case(people: pd.DataFrame, days: Sequence[int], look: int, **changes: Any) -> Case:
    """The call at `look` on what it can see of `people`, who have the columns of the synthetic cohort."""
    day = days[look - 1]
    seen = people[people["day"] <= day]
    elapsed = day - seen["day"] + 1
    chronic = changes.get("family") == "poisson"
    levels = [seen["age"] == "middle", seen["age"] == "old", seen["site"] == "B", seen["site"] == "C"]
    arguments = {
        "analysis_times": list(days),
        "current_time": day,
        "previous_bounds": [],
        "max_n": len(people),
        "information": [each / days[-1] for each in days],
        "y": (seen["event"].where(seen["follow_up"] <= elapsed, 0) if chronic else seen["event"]).to_numpy(),
        "x": seen["exposed"].to_numpy(),
        "z": np.column_stack([seen["sex"], *levels]).astype(float),
        "start": seen["day"].to_numpy(),
        "exposure_time": np.minimum(seen["follow_up"], elapsed).to_numpy(),
        "family": "binomial",
        "delta": 0.5,
        "alpha": 0.05,
        "nsim": 60,
        "seed": 1,
        "sample_kind": "rejection",
    }
    return Case("gsee", arguments | changes)


def cssp_case(frame: pd.DataFrame, **changes: Any) -> Case:
    """The call on a strata table, with looks of equal size."""
    looks = int(frame["look"].max())
    arguments = {
        "frame": frame,
        "sizes": [600 * look for look in range(1, looks + 1)],
        "total_size": 600 * looks,
        "alpha": 0.05,
        "boundary_type": 1,
        "rho": 2,
        "nsim": 400,
        "seed": 1,
    }
    return Case("cssp", arguments | changes)


def expected_cases(name: str) -> list[tuple[Case, dict[str, Any]]]:
    """Each entry of expected.json for the listing `name`, with its call."""
    if name == "cssp":
        keys = ("boundary_type", "rho", "seed", "nsim")
        return [
            (cssp_case(strata(), **{key: entry[key] for key in keys}), entry) for entry in expected()[name]
        ]
    people, days, keys_of = (
        cohort(),
        expected()["look_days"],
        ("family", "delta", "seed", "nsim", "previous_bounds"),
    )
    return [
        (gsee_case(people, days, entry["look"], **{key: entry[key] for key in keys_of}), entry)
        for entry in expected()[name]
    ]


def awkward_cases() -> dict[str, Case]:
    """Calls that reach each fault and each branch of the listings. Their outputs are recorded."""
    people, days, table = cohort().iloc[::3], [180, 360, 540, 720], strata()
    early = people["day"] <= 180
    one_sided = people.assign(event=people["event"] * people["exposed"])
    no_time = table.copy()
    no_time.loc[14, ["exp_doi", "exp_cmp", "evt_doi", "evt_cmp"]] = 0
    many = table.assign(evt_doi=table["evt_doi"] * 60, evt_cmp=table["evt_cmp"] * 60)
    return {
        "the sampler before R 3.6": gsee_case(people, days, 2, sample_kind="rounding"),
        "that sampler, Poisson": gsee_case(people, days, 3, sample_kind="rounding", family="poisson"),
        "seven looks (L3)": gsee_case(people, range(180, 721, 90), 3, delta=0, previous_bounds=[9, 6]),
        "earlier boundaries (L5)": gsee_case(people, days, 4, previous_bounds=[4, 5, 5], alpha=0.2),
        "rows in reverse, delta 0.25": gsee_case(people.iloc[::-1], days, 4, delta=0.25, alpha=0.1),
        "alpha overspent (L4)": gsee_case(people, days, 3, previous_bounds=[1.5, 1.5]),
        "no comparator events (L6)": gsee_case(one_sided, days, 4),
        "a site absent at look 1": gsee_case(people[~early | (people["site"] != "C")], days, 4),
        "no events at look 1, Poisson": gsee_case(
            people.assign(event=people["event"].mask(early, 0)), days, 4, family="poisson"
        ),
        "one look (L10)": gsee_case(people, [720], 1),
        "an under-run (L10)": gsee_case(people, days, 4, max_n=900),
        "an early over-run (L10)": gsee_case(people, days, 3, max_n=500),
        "a gap in the strata (L8)": cssp_case(table.replace({"strata": {12: 17}})),
        "strata from 0 (L8)": cssp_case(table.assign(strata=table["strata"] - 1), boundary_type=2),
        "no exposure time (L9)": cssp_case(no_time),
        "over 9,999 events (L12)": cssp_case(many, nsim=100),
        "past the planned size (L13)": cssp_case(table, total_size=1500, boundary_type=3, rho=0.5),
        "a signal": cssp_case(table.assign(exp_cmp=table["exp_cmp"] * 1.25), alpha=0.025),
    }


def random_case(name: str, seed: int) -> Case:
    """A small call with everything drawn from `seed`."""
    rng = np.random.default_rng(seed)
    looks = int(rng.integers(2, 5))
    common = {"seed": int(rng.integers(-(2**31) + 1, 2**31)), "alpha": float(rng.choice([0.025, 0.05, 0.2]))}
    if name == "cssp":
        count = int(rng.integers(1, 7))
        frame = pd.DataFrame(
            {"look": np.repeat(np.arange(looks) + 1, count), "strata": [*range(1, count + 1)] * looks}
        )
        for arm in ("doi", "cmp"):
            frame[f"exp_{arm}"] = rng.uniform(0, 900, len(frame)) * (rng.random(len(frame)) < 0.95)
            frame[f"evt_{arm}"] = rng.poisson(
                frame[f"exp_{arm}"] * rng.choice([0.002, 0.02, 0.3], len(frame))
            )
        options = {"boundary_type": int(rng.integers(1, 4)), "rho": float(rng.uniform(0.3, 3))}
        return cssp_case(frame.sample(frac=1, random_state=rng), nsim=200, **common, **options)
    size = int(rng.integers(150, 400))
    people = cohort().sample(size, random_state=rng)
    people["event"] = (rng.random(size) < rng.uniform(0.1, 0.3)).astype(int)
    look = int(rng.integers(1, looks + 1))
    case = gsee_case(
        people,
        [720 * each // looks for each in range(1, looks + 1)],
        look,
        previous_bounds=rng.uniform(4, 9, look - 1).tolist(),
        family=str(rng.choice(["binomial", "poisson"])),
        delta=float(rng.choice([0, 0.25, 0.5])),
        sample_kind=str(rng.choice(["rejection", "rounding"])),
        nsim=40,
        **common,
    )
    z = case.arguments["z"]
    continuous = np.column_stack([z[:, : rng.integers(0, 6)], rng.normal(size=len(z))])
    return Case(name, {**case.arguments, "z": continuous})


def twin(case: Case) -> dict[str, Any]:
    """The twin's result, without its warnings; or the id of the fault at which it stops, under "error"."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", listing.ListingWarning)
        try:
            return dict(vars(getattr(listing, case.listing)(**case.arguments)))
        except listing.ListingError as error:
            return {"error": error.fault}


def compare(
    name: str, theirs: Sequence[Mapping[str, Any]], ours: Sequence[Mapping[str, Any]]
) -> Iterator[Comparison]:
    """The listing's outputs on some calls against the twin's: a comparison for each field that it reports."""
    label = {"gsee": "GS EE", "cssp": "CSSP"}[name]
    stops = [["error" in result for result in side] for side in (theirs, ours)]
    yield Comparison(f"{label}: calls that stop", stops[0], stops[1], EXACT)
    pairs = [(a, b) for a, b in zip(theirs, ours, strict=True) if "error" not in a and "error" not in b]
    for field, tolerance in _FIELDS[name].items():
        both = [
            [np.array(side[field], dtype=float).ravel() for side in pair]
            for pair in pairs
            if field in pair[0]
        ]
        if any(a.size or b.size for a, b in both):
            left, right = (np.concatenate(side) for side in zip(*both, strict=True))
            yield Comparison(f"{label}: {field.replace('_', ' ')}", left, right, tolerance)
