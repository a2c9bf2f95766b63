"""The synthetic cohort and the plans that the checks of GS GEE and GS IPTW share."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from seqval.methods.monitoring import monitor
from seqval.plan import Plan
from seqval.resources import FIXTURES
from seqval.results import LookResult
from seqval.validation.model import EXACT, Comparison, Context, Tolerance
from seqval.validation.parity import Pairs, cells_at, compare_study, method_of, stand_ins

SAMPLING = Tolerance(
    "five standard errors",
    "The observed value is a mean of random draws; correct code lands further off less than once in a million.",
    absolute=5.0,
    simulated=True,
)
OWN_BOUNDARY = (
    "the conditional null and its bins",
    "the boundary's rank, its ties, and the observed data as one more draw",
    "the projection of later looks",
    "the p-value of a study that ends without a signal",
)


def cohort() -> pd.DataFrame:
    """The 2,400 people behind `expected()`."""
    return pd.read_csv(FIXTURES / "cases" / "cohort.csv")


def expected() -> dict[str, Any]:
    """What the published listings and plain R gave on them."""
    return dict(json.loads((FIXTURES / "cases" / "expected.json").read_text(encoding="utf-8")))


def small() -> pd.DataFrame:
    """Every fourth of them, which person-level R can permute in seconds, with two numeric confounders."""
    people = cohort().iloc[::4].reset_index(drop=True)
    noise = np.sin(np.arange(len(people)) ** 2)
    return people.assign(bmi=(26 + people["exposed"] + 4 * noise).round(1), visits=people["follow_up"] % 7)


def harmful() -> pd.DataFrame:
    """`small`, with an event added for every third exposed person who entered after day 240."""
    people = small()
    people.loc[people.index[(people["exposed"] == 1) & (people["day"] > 240)][::3], "event"] = 1
    return people


def awkward() -> pd.DataFrame:
    """`small`, with no event by look 1, a late level, a site with one arm at first and a level with no events."""
    people = small()
    people.loc[(people["day"] <= 240) | (people["age"] == "young"), "event"] = 0
    people.loc[(people["site"] == "C") & (people["day"] <= 480), "exposed"] = 0
    people.loc[(people["site"] == "A") & (people["age"] == "old"), "exposed"] = 1
    people.loc[people.index[people["day"] > 480][::9], "age"] = "unknown"
    return people


def plan_of(method: str, **settings: Any) -> Plan:
    """A plan for `small`. A table among `settings` adds to the usual one."""
    usual: dict[str, Any] = {
        "method": method,
        "alpha": 0.1,
        "columns": {"entry": "day", "exposure": "exposed", "outcome": "event", "site": "site"}
        | {"confounders": ["sex", "age"]},
        "looks": {"days": [240, 480, 720], "max_n": 600},
        "boundary": {"permutations": 99},
    }
    merged = {
        key: usual.get(key, {}) | value if isinstance(value, dict) else value
        for key, value in settings.items()
    }
    return Plan.from_dict(usual | merged)


def whole_plan(method: str, **settings: Any) -> Plan:
    """A plan for `cohort`, at the looks of `expected()`."""
    return plan_of(method, looks={"days": expected()["look_days"], "max_n": expected()["max_n"]}, **settings)


def four_looks(method: str, **settings: Any) -> tuple[LookResult, ...]:
    """The looks at `cohort`, under spending so slow that no signal can end the study before its last."""
    boundary = {"permutations": 19, "spending": "power", "rho": 100}
    return monitor(whole_plan(method, boundary=boundary, **settings), cohort()).looks


def against_r(*studies: tuple[Callable[[], pd.DataFrame], dict[str, Any]], method: str) -> Any:
    """A check's `run` that compares whole studies, each given as its data and its plan's settings."""

    def run(context: Context) -> Iterator[Comparison]:
        pairs = Pairs()
        for data, settings in studies:
            compare_study(pairs, plan_of(method, **settings), data())
        return pairs.comparisons()

    return run


def permutations_are_uniform(label: str, plan: Plan, within: list[str]) -> Iterator[Comparison]:
    """At look 2, each permutation keeps each group's number exposed, and deals them out at random.

    The number of exposed events is then a sum of independent hypergeometric counts, one for each group.
    """
    people, exposures = method_of(plan).assignments(plan, cells_at(plan, small(), 2), stand_ins(1))
    keys = {"look": [people.block], "site": [people.site], "stratum": list(people.factors.T)}
    group = np.unique([column for key in within for column in keys[key]], axis=1, return_inverse=True)[
        1
    ].ravel()
    member = np.eye(group.max() + 1)[group]
    n, exposed, events = member.sum(axis=0), people.exposed @ member, people.event @ member
    yield Comparison(
        f"{label}: groups whose number exposed changed", 0, (exposures @ member != exposed).sum(), EXACT
    )
    mean = (events * exposed / n).sum()
    variance = (events * (n - events) * exposed * (n - exposed) / (n**2 * np.maximum(n - 1, 1))).sum()
    apart = exposures @ people.event.astype(float) - mean
    for moment, due, values in (("mean", mean, mean + apart), ("variance", variance, apart**2)):
        error = values.std() / np.sqrt(len(values))
        yield Comparison(f"{label}: {moment} of exposed events", due, values.mean(), SAMPLING, scale=error)


def projection_resembles_the_past(plan: Plan) -> Comparison:
    """People projected at look 1 have the event rate, exposed share and mix of sites of those seen."""
    people, _ = method_of(plan).assignments(plan, cells_at(plan, small(), 1), [])
    traits = np.column_stack([people.event, people.exposed, people.site == 0, people.factors[:, 0] == 0])
    seen, ahead = traits[people.block == 0].mean(axis=0), traits[people.block > 0]
    errors = np.sqrt(seen * (1 - seen) / len(ahead))
    label = f"{plan.boundary.null}: shares among projected people"
    return Comparison(label, seen, ahead.mean(axis=0), SAMPLING, scale=errors)


def for_witnesses(*, chronic: bool = False) -> pd.DataFrame:
    """`cohort` at its last look, as reference/witnesses.R takes it."""
    people, days = cohort(), expected()["look_days"]
    people = people.assign(time=1, block=np.searchsorted(days, people["day"]))
    if not chronic:
        return people
    cut = days[-1] - people["day"] + 1
    return people.assign(
        time=np.minimum(people["follow_up"], cut), event=people["event"] * (people["follow_up"] <= cut)
    )
