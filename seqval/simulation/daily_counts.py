"""A simulated study's counts by day, as each look sees them while claims are still to come."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from seqval.methods.counting.due import calendar
from seqval.methods.counting.periods import Periods
from seqval.plan import Plan
from seqval.simulation.claims import claimed

_COUNTS, _AMOUNTS = ("events", "cases", "controls"), ("expected", "people", "person_time")


def daily_extracts(plan: Plan, whole: Periods, delay: float, rng: np.random.Generator) -> Iterator[Periods]:
    """The rows of each look in turn. `whole` has a row for each of the plan's days, which is spread evenly."""
    looks = plan.looks
    ends = np.array(looks.last_entries)
    lengths = np.maximum(np.diff(np.maximum(ends, 0), prepend=0), 1)
    day = np.concatenate(
        [np.arange(end - length, end) + 1.0 for end, length in zip(ends, lengths, strict=True)]
    )
    columns: dict[str, Any] = {"period": whole.period.repeat(lengths) if plan.columns.look else day}
    columns |= {
        name: (values / lengths).repeat(lengths) for name in _AMOUNTS if len(values := getattr(whole, name))
    }
    if len(whole.ratio):
        columns["ratio"] = whole.ratio.repeat(lengths)
    claims = {}
    for name in _COUNTS:
        if len(totals := getattr(whole, name)):
            parts = [
                rng.multinomial(int(n), np.full(days, 1 / days))
                for n, days in zip(totals, lengths, strict=True)
            ]
            claims[name] = claimed(
                rng, np.concatenate(parts), day, looks.days, delay=delay, window=looks.outcome_window
            )
    for last in calendar(plan):
        columns |= {name: next(known).astype(float) for name, known in claims.items()}
        yield replace(whole, **columns).through(last)
