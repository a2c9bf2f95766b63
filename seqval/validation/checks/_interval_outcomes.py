"""Every way in which a small study of a count can end, with its exact probability at any ratio."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom, poisson

from seqval.arrays import Floats
from seqval.methods import conditional_poisson
from seqval.methods.conditional_poisson.intervals import with_interval
from seqval.methods.counting.periods import Periods
from seqval.methods.monitoring import monitor
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.validation.checks._counts import plan_of

#: For each look, groups of events with their ratio z.
Groups = Sequence[Sequence[tuple[int, float]]]
Path = tuple[int, ...]

RATIOS = np.array([1, 1.5, 2, *np.geomspace(0.3, 4, 60)])


@dataclass(frozen=True)
class Design:
    """`run` monitors the counts that the looks add. `steps` gives their chances: for each look, ratios by counts."""

    run: Callable[[Path], Sequence[LookResult]]
    steps: Sequence[Floats]
    end: int | None = None  # a count that ends the study without a signal

    def outcomes(self) -> Iterator[tuple[LookResult, Floats]]:
        """The last look of each outcome, and its chance at each of `RATIOS`."""
        quiet = self.run((0,) * len(self.steps))
        stops = [look.details.get("critical_count", look.details.get("critical")) for look in quiet]
        for path, chances in endings(self.steps, [min(filter(None, (s, self.end, np.inf))) for s in stops]):
            looks = self.run((*path, *[0] * (len(self.steps) - len(path))))
            assert len(looks) == len(path)
            yield looks[-1], chances


def endings(steps: Sequence[Floats], stops: Sequence[float]) -> Iterator[tuple[Path, Floats]]:
    """For each look and count at which a study can end: one path that leads there, and the chances of all that do."""
    running: dict[int, tuple[Path, Any]] = {0: ((), 1.0)}
    for look, (step, stop) in enumerate(zip(steps, stops, strict=True), 1):
        reached: dict[int, tuple[Path, Any]] = {}
        for count, (path, chances) in running.items():
            for new in range(step.shape[1]):
                first, so_far = reached.get(count + new, ((*path, new), 0.0))
                reached[count + new] = first, so_far + chances * step[:, new]
        running = {count: one for count, one in reached.items() if count < stop and look < len(steps)}
        yield from (one for count, one in reached.items() if count not in running and one[1].max() > 1e-7)


def misses(outcomes: Sequence[tuple[LookResult, Floats]]) -> Floats:
    """At each of `RATIOS`, the chances that the lower limit is too high and that the upper is too low.

    They are 1 less the chances of a right limit, so an outcome that was left out counts as a miss.
    """
    limits = np.array([[look.sequential_lower, look.sequential_upper] for look, _ in outcomes], dtype=float)
    chances = np.array([chances for _, chances in outcomes])
    right = np.array([limits[:, :1] <= RATIOS, limits[:, 1:] >= RATIOS])
    return 1 - (right * chances).sum(axis=1)


def binomial_steps(groups: Groups, ratios: Floats = RATIOS) -> list[Floats]:
    """The chances of the cases that each look adds."""

    def step(own: Sequence[tuple[int, float]], ratio: float) -> Floats:
        return reduce(np.convolve, (binom.pmf(np.arange(n + 1), n, ratio / (ratio + z)) for n, z in own))

    return [np.array([step(own, ratio) for ratio in ratios]) for own in groups]


def _poisson_steps(means: Sequence[float]) -> list[Floats]:
    counts = [np.arange(poisson.isf(1e-7, RATIOS.max() * mean) + 1) for mean in means]
    return [poisson.pmf(new, RATIOS[:, None] * mean) for new, mean in zip(counts, means, strict=True)]


def _rows(groups: Groups, path: Path) -> pd.DataFrame:
    rows = []
    for period, (own, left) in enumerate(zip(groups, path, strict=True), 1):
        for events, z in own:
            rows.append((period, z, cases := min(left, events), events - cases))
            left -= cases
    return pd.DataFrame(rows, columns=["period", "ratio", "cases", "controls"])


def on_cases(plan: Plan, groups: Groups, data: Callable[[pd.DataFrame], pd.DataFrame]) -> Design:
    """A study of cases among `groups`. `data` puts the binomial method's rows into the form that `plan` reads."""
    return Design(lambda path: monitor(plan, data(_rows(groups, path))).looks, binomial_steps(groups))


def _strata(rows: pd.DataFrame) -> pd.DataFrame:
    table = {"look": rows["period"], "strata": rows["ratio"], "subj_doi": 50, "subj_cmp": 50, "exp_doi": 100}
    return pd.DataFrame(
        table | {"exp_cmp": 100 * rows["ratio"], "evt_doi": rows["cases"], "evt_cmp": rows["controls"]}
    )


def _windows(rows: pd.DataFrame) -> pd.DataFrame:
    days = rows.melt("period", ["cases", "controls"], value_name="n").query("n > 0")
    return days.assign(exposure=100, outcome=np.where(days["variable"] == "cases", 103, 130))


def _sets(rows: pd.DataFrame) -> pd.DataFrame:
    """One exposed person with z comparators for each event."""
    people = [
        (row["period"], f"{place}-{event}", member == 0, member == (event >= row["cases"]))
        for place, row in enumerate(rows.astype(int).to_dict("records"))
        for event in range(row["cases"] + row["controls"])
        for member in range(row["ratio"] + 1)
    ]
    return pd.DataFrame(people, columns=["entry", "matched_set", "exposure", "outcome"])


def designs() -> dict[str, Design]:
    """A study of each method but the conditional Poisson, at an alpha of 0.05. Some wait, and some over-run."""
    spending, means = {"spending": "pocock"}, [0.5, 1.5, 2.5]
    mixed: Groups = [[(2, 1), (5, 2)], [(4, 1), (2, 3)], [(5, 2)]]

    def plan(method: str, **tables: Any) -> Plan:
        return Plan.from_dict({"format": 2, "method": method, "boundary": spending, **tables})

    def counted(path: Path) -> Sequence[LookResult]:
        settings: dict[str, Any] = {"counts": {"null_ratio": 1.5, "start": 1}, "boundary": {"min_events": 3}}
        rows = pd.DataFrame({"period": [1, 2, 3], "events": path, "expected": means})
        return monitor(plan_of("poisson", 4, **settings), rows).looks

    named = {name: name for name in ("exposure", "outcome")}
    windows = {"risk": [1, 7], "control": [22, 42]}
    scri = plan("scri", columns=named | {"look": "period", "count": "n"}, looks={"max_n": 18}, scri=windows)
    matched = named | {"entry": "entry", "matched_set": "matched_set"}
    return {
        "poisson": Design(counted, _poisson_steps(means)),
        "binomial": on_cases(plan_of("binomial", 16, boundary=spending), mixed, lambda rows: rows),
        "cssp": on_cases(plan("cssp", looks={"max_n": 500}), mixed, _strata),
        "scri": on_cases(scri, [[(6, 3)]] * 3, _windows),
        "gs-lrt": on_cases(
            plan("gs-lrt", columns=matched, looks={"days": [1, 2, 3], "max_n": 50}), mixed, _sets
        ),
    }


def conditional_outcomes(
    mean: float, times: Sequence[float], end: int | None
) -> Iterator[tuple[LookResult, Floats]]:
    """Over every historical count with this `mean` too. With none the method does not run, and no limit is wrong."""
    counts = {"critical_value": 2.5, "size_unit": "events" if end else "person-time"}
    looks = {"days": list(range(1, len(times) + 1))}
    plan = plan_of("conditional-poisson", end or sum(times), counts=counts, looks=looks)

    def run(past: int, path: Path) -> list[LookResult]:
        periods = Periods.of(events=path, person_time=times, historical_events=past, historical_time=1.0)
        *history, last = conditional_poisson.METHOD.run(plan, periods)
        return [
            *history,
            with_interval(plan, replace(last, estimate=1.0), history, periods.through(last.look)),
        ]

    yield LookResult(look=1, sequential_lower=0, sequential_upper=np.inf), poisson.pmf(0, mean) + 0 * RATIOS
    steps = _poisson_steps([mean * time for time in times])
    for past in range(1, int(poisson.isf(1e-4, mean)) + 1):
        for look, chances in Design(partial(run, past), steps, end).outcomes():
            yield look, chances * poisson.pmf(past, mean)
