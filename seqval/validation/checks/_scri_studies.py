"""Synthetic self-controlled studies that reach every kind of window, follow-up and baseline."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seqval.methods.monitoring import monitor
from seqval.plan import Plan
from seqval.results import LookResult

_SITES = ("A", "B")
_FIRST_DATE = 18_628  # 2021-01-01, in days from 1970-01-01


@dataclass(frozen=True)
class CaseStudy:
    """A plan and its data. Each case has a site, a date, and ages at exposure, the event and the end."""

    plan: Plan
    cases: pd.DataFrame
    baseline: dict[str, pd.DataFrame]

    def looks(self) -> tuple[LookResult, ...]:
        """As seqval finds them."""
        cases = self.cases.assign(date=pd.to_datetime(self.cases["date"], unit="D"))
        return monitor(self.plan, [cases, *self.baseline.values()]).looks


def plan_of(scri: dict[str, Any], **tables: Any) -> Plan:
    """A plan for the columns of `CaseStudy.cases`."""
    columns = {"exposure": "exposure", "outcome": "event", "end": "end", "site": "site", "entry": "date"}
    return Plan.from_dict(
        {"method": "scri", "scri": scri, **tables, "columns": columns | tables.get("columns", {})}
    )


def study(seed: int, size: int, scri: dict[str, Any], **tables: Any) -> CaseStudy:
    """`size` cases with events in and around the windows, a sample and a table of rates."""
    rng, plan = np.random.default_rng(seed), plan_of(scri, **tables)
    days = np.arange(min(scri["control"][0], 0) - 1, max(scri["control"][1], scri["risk"][1]) + 3)
    age = rng.integers(45, 220, size)
    cases = pd.DataFrame(
        {
            "site": rng.choice(_SITES, size),
            "date": _FIRST_DATE + rng.integers(0, 1_460, size),
            "exposure": age,
            "event": age + rng.choice(days, size),
            "end": np.where(rng.random(size) < 0.3, age + rng.integers(0, days[-1], size), np.nan),
        }
    )
    b = plan.scri.baseline
    keys = {
        "site": _SITES if "site" in b.by else [""],
        "age": np.arange(int(30 / b.unit_days), int(250 / b.unit_days) + 1) if "age" in b.by else [0],
        "month": range(1, 13) if "season" in b.by else [0],
    }
    grid = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    rate = np.exp(-(((grid["age"] * b.unit_days - 180) / 110) ** 2) + 0.6 * np.cos(grid["month"] * np.pi / 6))
    rate = 1e-5 * (rate + 0.3 * (grid["site"] == "B"))
    time = rng.uniform(0.5, 1.5, len(grid)) * 150 / rate.sum()
    sample = grid.assign(events=rng.poisson(rate * time), person_days=time)
    return CaseStudy(plan, cases, {"sample": sample, "rates": grid.assign(rate=rate)})


def one_time_studies() -> Iterator[CaseStudy]:
    """Seven designs; the last two have every event in the risk window, and in the control window."""
    after, before = {"risk": [1, 21], "control": [22, 42]}, {"risk": [0, 7], "control": [-35, -15]}
    designs: list[dict[str, Any]] = [
        after,
        after | {"incomplete": "shorten", "baseline": {"unit": "week", "by": ["age", "site"], "degree": 3}},
        before | {"incomplete": "shorten", "baseline": {"unit": "month", "between": "step"}},
        after | {"baseline": {"unit": "week", "knots": [15, 25], "by": ["age", "season", "site"]}},
        before | {"baseline": {"by": ["season"], "harmonics": 2}},
    ]
    for seed, design in enumerate(designs):
        yield study(seed, 60, design)
    whole = study(len(designs), 24, after | {"analysis": "r"})
    early = whole.cases["event"] - whole.cases["exposure"] <= 21
    for chosen in (early, ~early):
        yield CaseStudy(whole.plan, whole.cases[chosen], whole.baseline)
