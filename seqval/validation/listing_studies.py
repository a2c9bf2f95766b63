"""Studies that both `seqval.monitor` and a published listing can run, clear of the listings' faults.

The one exception is L2, which touches every call of the GS EE listing: it moves one person a look into the next
block of a permutation.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from seqval import Plan, monitor
from seqval.resources import FIXTURES
from seqval.results import LookResult
from seqval.validation import listing_cases
from seqval.validation.listing_cases import Case

RECORDED = FIXTURES / "listings" / "studies.json"
DAYS = [180, 360, 540, 720]
#: Family and shape. A first look has no earlier boundary, so L3, L4 and L5 do not touch it.
FIRST_LOOKS = tuple(product(("binomial", "poisson"), (0.5, 0.0)))
FIRST_ALPHA, SEEDS, PERMUTATIONS = 0.1, range(1, 21), 999
RECORDED_SIMULATIONS = 50_000

_COLUMNS = {"entry": "day", "exposure": "exposed", "outcome": "event", "site": "site"}
_SPENDING = {1: {"spending": "pocock"}, 2: {"spending": "obrien-fleming"}, 3: {"spending": "power", "rho": 2}}


def people() -> pd.DataFrame:
    """Every third person of the synthetic cohort. A third get an event, so that each arm always has some (L6)."""
    chosen = listing_cases.cohort().iloc[::3]
    added = np.arange(len(chosen)) % 3 == 0
    days = chosen["follow_up"].mask(added, chosen["follow_up"] // 3 + 1)
    return chosen.assign(event=chosen["event"].mask(added, 1), follow_up=days)


def gee_looks(
    family: str, delta: float, alpha: float, permutations: int, seed: int, through: int | None = None
) -> tuple[LookResult, ...]:
    """`gs-gee` as the listing defines it: the marginal null, and no term for the look."""
    columns = _COLUMNS | {"confounders": ["sex", "age"], "follow_up": {"poisson": "follow_up"}.get(family)}
    settings = {
        "looks": {"days": DAYS, "max_n": 800},
        "boundary": {"null": "marginal", "shape": delta, "permutations": permutations},
        "model": {"adjust_for_look": False},
    }
    plan = Plan.from_dict({"method": "gs-gee", "alpha": alpha, "seed": seed, "columns": columns} | settings)
    return monitor(plan, people(), through).looks


def gee_call(look: int, **arguments: Any) -> Case:
    """The listing's call at a look of that study."""
    return listing_cases.gsee_case(people(), DAYS, look, **arguments)


def first_look_calls(family: str, delta: float) -> list[Case]:
    """The first look under each seed."""
    same = {"family": family, "delta": delta, "alpha": FIRST_ALPHA, "nsim": PERMUTATIONS}
    return [gee_call(1, seed=seed, **same) for seed in SEEDS]


def cssp_studies(simulations: int) -> Iterator[tuple[str, Plan, pd.DataFrame, Case]]:
    """Each study's name, plan and data, and the listing's call. For people, pandas counts the listing's strata."""
    table, cohort = listing_cases.strata(), listing_cases.cohort()
    harmful = table.assign(exp_cmp=table["exp_cmp"] * 1.2)
    arms = {"doi": cohort["exposed"], "cmp": 1 - cohort["exposed"]}
    counted = pd.DataFrame(
        {"look": np.searchsorted(DAYS, cohort["day"]) + 1}
        | {f"exp_{arm}": within for arm, within in arms.items()}
        | {f"evt_{arm}": within * cohort["event"] for arm, within in arms.items()}
    )
    counted = (
        counted.groupby(["look", cohort["site"], cohort["sex"], cohort["age"]]).sum().reset_index("look")
    )
    counted = counted.assign(strata=counted.groupby("look").cumcount() + 1).reset_index(drop=True)
    on_people = {
        "columns": _COLUMNS | {"confounders": ["sex", "age"]},
        "looks": {"days": DAYS, "max_n": 2400},
    }
    for name, kind, data, strata, settings in (
        ("strata, Pocock", 1, table, table, {}),
        ("harmful strata, O'Brien-Fleming", 2, harmful, harmful, {}),
        ("harmful strata, power 2", 3, harmful, harmful, {}),
        ("people, O'Brien-Fleming", 2, cohort, counted, on_people),
    ):
        plan = {"method": "cssp", "looks": {"max_n": 2400}, "boundary": _SPENDING[kind]} | settings
        sizes = [int((cohort["day"] <= day).sum()) for day in DAYS] if settings else [600, 1200, 1800, 2400]
        call = listing_cases.cssp_case(strata, boundary_type=kind, nsim=simulations, sizes=sizes)
        yield name, Plan.from_dict(plan), data, call
