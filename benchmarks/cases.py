"""The work that is timed: the same job in seqval and in R. All data are synthetic."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Cost, timed
from seqval import LookResult, Plan, design
from seqval.data import cssp_strata
from seqval.methods import monitoring, registry
from seqval.methods.cssp import exact as cssp_exact
from seqval.resources import FIXTURES
from seqval.sequential.schedule import Schedule
from seqval.validation import bridge, listing_cases, published

PERMUTATIONS = 10_000
_TIMED_PERMUTATIONS = (2, 26)  # the listing's, from which its time is extrapolated
_MMRV = Plan.load(FIXTURES / "mmrv" / "plan-gs-gee.toml")


def mmrv_people() -> pd.DataFrame:
    """The MMRV cohort, one row a child, with a made-up weight and days of follow-up."""
    counted, rng = pd.read_csv(FIXTURES / "mmrv" / "data.csv"), np.random.default_rng(0)
    people = counted.loc[counted.index.repeat(counted["n"])].drop(columns="n").reset_index(drop=True)
    days = np.minimum(np.ceil(200 * rng.weibull(2, len(people))), _MMRV.looks.days[-1] - people["day"] + 1)
    return people.assign(weight=rng.normal(10, 1.2, len(people)), follow_up=days)


def _mmrv_plan(null: str, kind: str) -> Plan:
    """With one of the published model's nulls, or with "propensity" the defaults of format 2."""
    settings = _MMRV.to_dict()
    settings["columns"] |= {
        "count": None,
        "continuous": ["weight"] if kind == "continuous" else [],
        "follow_up": "follow_up" if kind == "chronic" else None,
    }
    if null == "propensity":
        return Plan.from_dict(settings | {"model": {}, "boundary": {"permutations": PERMUTATIONS}})
    return Plan.from_dict(settings | {"boundary": settings["boundary"] | {"null": null}})


def _last_look(plan: Plan, people: pd.DataFrame, repeats: int) -> Cost:
    """The last look, from people who have been read. Earlier looks' results do not affect its cost."""
    method = registry.get(plan.method)
    data = method.prepare(plan, monitoring.load(plan, people))
    history = [LookResult(look=k, details={"draws_removed": 0}) for k in range(1, len(plan.looks.days))]
    import statsmodels.genmod.generalized_linear_model  # noqa: F401  Loading it is not part of a look.

    return timed(lambda: method.analyse(plan, method.inputs(plan, data, history), history), repeats)


def our_gee(null: str, kind: str) -> Cost:
    """Look 11 of GS GEE: every look's permuted statistics, the boundary, the estimates and the report's tables."""
    return _last_look(
        _mmrv_plan(null, kind), mmrv_people(), 5 if kind == "categorical" or null == "propensity" else 1
    )


def listing_gee(folder: Path, kind: str) -> Cost:
    """The listing on the same people, extrapolated. It would skip looks without site 2, so that gets no term."""
    people, days = mmrv_people(), _MMRV.looks.days
    z = pd.get_dummies(
        people[["age", "sex"]].assign(site=people["site"].clip(lower=4).astype(str)), drop_first=True
    )
    arguments: dict[str, Any] = {
        "analysis_times": list(days),
        "current_time": days[-1],
        "previous_bounds": [],
        "max_n": len(people),
        "information": [float((people["day"] <= day).mean()) for day in days],
        "y": people["seizure"].to_numpy(),
        "x": (people["vaccine"] == "MMRV").to_numpy(int),
        "z": (z.assign(weight=people["weight"]) if kind == "continuous" else z).to_numpy(float),
        "start": people["day"].to_numpy(),
        "exposure_time": people["follow_up"].to_numpy(),
        "family": "poisson" if kind == "chronic" else "binomial",
        "delta": 0.5,
        "alpha": 0.05,
        "seed": 1,
        "sample_kind": "rejection",
    }
    bridge.call("base::identity", 1)  # start R
    few, more = (
        timed(partial(_listing, folder, "gsee", arguments | {"nsim": n})) for n in _TIMED_PERMUTATIONS
    )
    each = (more.seconds - few.seconds) / (_TIMED_PERMUTATIONS[1] - _TIMED_PERMUTATIONS[0])
    return replace(more, seconds=more.seconds + each * (PERMUTATIONS - _TIMED_PERMUTATIONS[1]))


def _listing(folder: Path, name: str, arguments: dict[str, Any]) -> None:
    if error := published.run(folder, name, arguments).get("error"):
        raise RuntimeError(error)


def our_cssp(whole: bool) -> Cost:
    """The four looks of the strata table: the exact tests, as the listing makes, or the `whole` of `monitor`."""

    plan = Plan.from_dict({"method": "cssp", "looks": {"sizes": [600, 1200, 1800, 2400], "max_n": 2400}})
    frame = listing_cases.strata()
    if whole:
        return timed(lambda: monitoring.monitor(plan, frame), 5)
    table, _ = cssp_strata.read(monitoring.load(plan, frame))
    by_look = [cssp_strata.from_table(table[table["look"] <= look]) for look in range(1, 5)]

    def tests() -> None:
        from seqval.boundaries.counts import binomial_pmf

        binomial_pmf.cache_clear()
        history: list[LookResult] = []
        for look, strata in enumerate(by_look, 1):
            position = Schedule(plan, looks=4).position(600 * look, history)
            history.append(cssp_exact.conclude(plan, position, strata, history))

    return timed(tests, 5)


def listing_cssp(folder: Path) -> Cost:
    """The listing's 10,000 simulations at each of those looks."""
    arguments = dict(listing_cases.cssp_case(listing_cases.strata(), nsim=10_000).arguments)
    return timed(lambda: _listing(folder, "cssp", arguments), 2)


def our_maxsprt(family: str) -> Cost:
    """The critical value at size 1,000 and alpha 0.01, which Sequential has in no table. One call: it is cached."""
    solve = design.poisson_maxsprt if family == "Poisson" else design.binomial_maxsprt
    return timed(lambda: solve(1000, alpha=0.01).critical_value)


def sequential_maxsprt(family: str, patience: float) -> Cost | None:
    """The same in Sequential, stopped after `patience` CPU seconds; None if it is not installed."""
    if bridge.package_version("Sequential") is None:
        return None
    driver, finished = bridge.load(Path(__file__).with_name("sequential.R")), []
    cost = timed(lambda: finished.append(driver.call("critical_value", family, patience)))
    return replace(cost, at_least=not finished[0])


def many_people(size: int) -> pd.DataFrame:
    """`size` children drawn from the MMRV cohort."""
    people = (
        mmrv_people()
        .drop(columns=["weight", "follow_up"])
        .astype({"age": "category", "sex": "category", "vaccine": "category"})
    )
    return people.iloc[np.random.default_rng(1).integers(len(people), size=size)]


def our_scaling(times: int) -> Cost:
    """Look 11 of GS GEE on `times` as many people as the MMRV cohort has."""
    size = 118_328 * times
    plan = _mmrv_plan("conditional", "categorical")
    plan = plan.model_copy(update={"looks": plan.looks.model_copy(update={"max_n": float(size)})})
    return _last_look(plan, many_people(size), 3)
