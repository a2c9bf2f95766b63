"""Studies whose data arrive as planned, against the check_ columns of fixtures/peer-values."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from seqval.arrays import Floats
from seqval.methods import registry
from seqval.methods.counting.base import CountMethod
from seqval.methods.counting.periods import Periods
from seqval.plan import Plan
from seqval.resources import FIXTURES
from seqval.results import LookResult
from seqval.validation.checks._counts import peer_runs, plan_of
from seqval.validation.model import EXACT, ITERATED_FIT, Comparison, Context

_SCALES = {"cases": "count", "llr": "llr", "person_time_ratio": "ratio"}


def _rows(name: str) -> list[Any]:
    frame = pd.read_csv(FIXTURES / "peer-values" / f"{name}.csv", dtype=str, keep_default_na=False)
    return [row for row in frame.itertuples() if row.group_sizes]


def _numbers(text: str) -> Floats:
    return np.array([float(part or "nan") for part in text.split(";")])


def _looks(row: Any, boundary: dict[str, Any], alpha: float = 0.05) -> list[LookResult]:
    """A study of the row's design, whose counts are those that the null expects."""
    groups = _numbers(row.group_sizes)
    sizes, period = groups.cumsum(), np.arange(1, len(groups) + 1)
    tables: dict[str, Any] = {"boundary": boundary}
    if row.function.endswith("CondPoisson"):
        method, past = "conditional-poisson", int(row.cc)
        periods = Periods.of(
            period=period, events=groups, person_time=groups, historical_events=past, historical_time=past
        )
        tables |= {
            "counts": {"size_unit": "events", "inference": "liberal"},
            "looks": {"sizes": sizes.tolist()},
        }
    elif row.function.endswith("Poisson"):
        method = "poisson"
        periods = Periods.of(period=period, events=np.diff(sizes // 1, prepend=0), expected=groups)
    else:
        method, ratio = "binomial", np.broadcast_to(_numbers(row.z), len(groups))
        cases = np.diff((groups / (1 + ratio)).cumsum().round(), prepend=0)
        periods = Periods.of(period=period, cases=cases, controls=groups - cases, ratio=ratio)
    return _run(plan_of(method, float(sizes[-1]), alpha, **tables), periods)


def _run(plan: Plan, periods: Periods) -> list[LookResult]:
    registry.check(plan)
    counting = registry.get(plan.method)
    assert isinstance(counting, CountMethod)
    return counting.run(plan, periods)


def _compared(row: Any, looks: list[LookResult], **details: str) -> Iterator[Comparison]:
    name = f"{row.function}, row {row.Index + 1}"
    spent = [look.alpha_spent for look in looks]
    yield Comparison(f"{name}: alpha spent", _numbers(row.check_alpha).tolist(), spent, ITERATED_FIT)
    for key, column in details.items():
        ours, tolerance = [look.details.get(key) for look in looks], ITERATED_FIT if "ratio" in key else EXACT
        yield Comparison(f"{name}: {key}", _numbers(getattr(row, column)).tolist(), ours, tolerance)


def as_planned(context: Context) -> Iterator[Comparison]:
    """Lists of alpha, thresholds and two sides."""
    for row in _rows("alpha_spend_custom"):
        spending = _numbers(row.target_alpha).tolist()
        looks = _looks(row, {"spending": spending}, spending[-1])
        if row.cc:  # Its check_alpha is the error of Sequential's boundaries. The right ones spend the list.
            yield from _compared(
                row._replace(check_alpha=row.target_alpha), looks, critical_time_ratio="check_boundary"
            )
        else:
            yield from _compared(row, looks, critical_count="check_boundary")
    for row in _rows("thresholds"):
        upper = _numbers(row.upper).tolist()
        boundary = {
            "thresholds": upper if len(upper) > 1 else upper[0],
            "threshold_scale": _SCALES[row.scale],
        }
        if row.lower:
            boundary |= {"sides": 2, "lower_thresholds": _numbers(row.lower).tolist()}
        yield from _compared(row, _looks(row, boundary))
    for row in _rows("two_tailed_binomial"):
        if row.tailed == "two":
            name, _, rho = row.spending.partition(" ")
            boundary = {"spending": name, "rho": float(rho) if rho else None}
            if name == "list":
                upper, lower = (_numbers(side).tolist() for side in (row.target_upper, row.target_lower))
                boundary = {"spending": upper, "lower_spending": lower}
            looks = _looks(row, {"sides": 2, **boundary}, float(row.alpha))
            yield from _compared(row, looks, critical_count="check_upper", lower_count="check_lower")


def conditional_spending(context: Context) -> Iterator[Comparison]:
    """The exact deadlines of the recorded runs of Analyze.CondPoisson, under liberal inference."""
    for rows in peer_runs("analyze_condpoisson"):
        first, events = rows.iloc[0], rows["events"].to_numpy(float)
        tables: dict[str, Any] = {
            "boundary": {"spending": "power", "rho": float(first.rho), "min_events": int(first.M)},
            "counts": {"size_unit": "events", "inference": "liberal"},
            "looks": {"sizes": events.cumsum().tolist()},
        }
        past = int(first.cc)
        periods = Periods.of(
            period=rows["look"],
            events=events,
            person_time=events,
            historical_events=past,
            historical_time=past,
        )
        looks = _run(plan_of("conditional-poisson", float(first.K_used), 0.05, **tables), periods)
        ours = [look.details["critical_time_ratio"] for look in looks]
        yield Comparison(
            f"Run {first.run}: deadlines", rows["check_tau_liberal"].tolist(), ours, ITERATED_FIT
        )
