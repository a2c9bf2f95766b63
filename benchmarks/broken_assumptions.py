"""False signals and warnings under late claims, a season and overdispersion, and in sound studies beside them.

All data are synthetic and have no drug effect. Each look gets the extract that would exist on its day.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from seqval import LookResult, Plan
from seqval.methods import monitoring, registry
from seqval.sequential.loop import run_looks

#: The data that are at hand on a study day.
Extract = Callable[[int], pd.DataFrame]

#: Words of each warning.
WARNINGS = {
    "late claims": ("probably incomplete too", "claims are still to come"),
    "baseline": ("takes the baseline risk as flat",),
    "overdispersion": ("varies between periods",),
}
_CUTOFFS = (120, 240, 360, 480)
_MEAN_DELAY = 60
_CASES, _PEOPLE, _ADULT = 300, 8_000, 15_000


@dataclass(frozen=True)
class Scenario:
    """A plan, and how its data are drawn."""

    plan: Plan
    draw: Callable[[np.random.Generator], Extract]


def _plan(method: str, columns: dict[str, str], size: float, lag: int = 0, **tables: Any) -> Plan:
    looks = {"days": [day + lag for day in _CUTOFFS], "lag": lag, "max_n": size}
    return Plan.from_dict({"format": 2, "method": method, "columns": columns, "looks": looks, **tables})


def _cases(rng: np.random.Generator, delay: float = 0, campaign: bool = False) -> Extract:
    """With a campaign, exposure peaks on 10 April, and the baseline's peak on 15 January is three times its trough."""
    entry, after = np.arange(1, _CUTOFFS[-1] - 41)[:, None], np.arange(1, 43)
    chance = np.ones((len(entry), len(after)))
    if campaign:
        season = 1 + np.cos(2 * np.pi * (entry + after - 15) / 365.25) / 2
        chance = np.exp(-(((entry - 100) / 20) ** 2) / 2) * season
    day, event = np.unravel_index(
        rng.choice(chance.size, _CASES, p=chance.ravel() / chance.sum()), chance.shape
    )
    cases = pd.DataFrame({"entry": day + 1, "exposure": _ADULT, "outcome": _ADULT + event + 1})
    arrives = cases["entry"] + event + 1 + rng.exponential(delay, _CASES)
    return lambda today: cases.assign(end=_ADULT + today - cases["entry"])[arrives <= today]


def _periods(rng: np.random.Generator, variation: float = 0) -> Extract:
    rates = rng.gamma(variation**-2, variation**2, 12) if variation else np.ones(12)
    frame = pd.DataFrame({"look": np.arange(1, 13), "events": rng.poisson(20 * rates), "expected": 20.0})
    return lambda today: frame


def _days(rng: np.random.Generator, delay: float = 0) -> Extract:
    days = np.arange(1, _CUTOFFS[-1] + 1)
    events = days.repeat(rng.poisson(0.5, len(days)))
    arrives = events + rng.exponential(delay, len(events))

    def extract(today: int) -> pd.DataFrame:
        counts = np.bincount(events[arrives <= today], minlength=len(days) + 1)[1:]
        return pd.DataFrame({"entry": days, "events": counts, "expected": 0.5})[:today]

    return extract


def _people(rng: np.random.Generator, delay: float = 0) -> Extract:
    entry, event = rng.integers(1, _CUTOFFS[-1] + 1, _PEOPLE), rng.random(_PEOPLE) < 0.03
    people = pd.DataFrame({"entry": entry, "exposure": rng.integers(2, size=_PEOPLE)})
    arrives = entry + rng.exponential(delay, _PEOPLE)
    return lambda today: people.assign(outcome=event & (arrives <= today))[entry <= today]


def scenarios() -> dict[str, Scenario]:
    """Each scenario by its name in docs/late-claims.md."""

    def named(*columns: str) -> dict[str, str]:
        return {name: name for name in columns}

    windows = {"risk": [1, 21], "control": [22, 42]}
    scri = partial(_plan, "scri", named("entry", "exposure", "outcome", "end"), _CASES, scri=windows)
    poisson = partial(_plan, "poisson", named("entry", "events", "expected"), 240)
    reported = [[days, 1 - np.exp(-days / _MEAN_DELAY)] for days in range(7, 365, 7)]
    cssp = _plan("cssp", named("entry", "exposure", "outcome"), _PEOPLE)
    by_period = Plan.from_dict(
        {
            "format": 2,
            "method": "poisson",
            "columns": named("look", "events", "expected"),
            "looks": {"max_n": 240},
        }
    )
    late_cases, late_days, late_people = (
        partial(draw, delay=_MEAN_DELAY) for draw in (_cases, _days, _people)
    )
    return {
        "SCRI-u, sound": Scenario(scri(), _cases),
        "SCRI-u, late claims": Scenario(scri(), late_cases),
        "SCRI-u, late claims, lag of 120 days": Scenario(scri(120), late_cases),
        "SCRI-u, late claims, lag of 180 days": Scenario(scri(180), late_cases),
        "SCRI-u, spring campaign": Scenario(scri(), partial(_cases, campaign=True)),
        "Poisson by day, sound": Scenario(poisson(), _days),
        "Poisson by day, late claims": Scenario(poisson(), late_days),
        "Poisson by day, late claims, scaled": Scenario(poisson(counts={"reported": reported}), late_days),
        "Poisson by period, sound": Scenario(by_period, _periods),
        "Poisson by period, overdispersed": Scenario(by_period, partial(_periods, variation=0.2)),
        "CSSP, sound": Scenario(cssp, _people),
        "CSSP, late claims": Scenario(cssp, late_people),
    }


def study(scenario: Scenario, seed: tuple[int, ...]) -> dict[str, bool]:
    """Whether one study signals, and whether any of its looks gives each warning."""
    plan, extract = scenario.plan, scenario.draw(np.random.default_rng(seed))
    method, before = registry.get(plan.method), None

    def next_look(history: Sequence[LookResult]) -> LookResult:
        nonlocal before
        today = plan.looks.days[len(history)] if plan.looks.days else 0
        inputs = method.inputs(plan, method.prepare(plan, monitoring.load(plan, extract(today))), history)
        look, before = monitoring.run_look(plan, inputs, history, before), inputs
        return look

    looks = list(run_looks(next_look))
    said = " ".join(warning for look in looks for warning in look.warnings)
    warned = {name: any(words in said for words in phrases) for name, phrases in WARNINGS.items()}
    return {"signal": looks[-1].signal, **warned, "any": any(warned.values())}


def main() -> None:
    """Print the shares of studies, a scenario to a line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.broken_assumptions", description=__doc__)
    parser.add_argument("--studies", type=int, default=2_000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with Parallel(options.workers) as parallel:
        for number, (name, scenario) in enumerate(scenarios().items()):
            rows = pd.DataFrame(
                parallel(delayed(study)(scenario, (number, k)) for k in range(options.studies))
            )
            shares = ", ".join(f"{key} {share:.3f}" for key, share in rows.mean().items())
            warned = rows["any"][rows["signal"]].mean()
            print(f"{name}: {shares}, warned among the signals {warned:.2f}", flush=True)


if __name__ == "__main__":
    main()
