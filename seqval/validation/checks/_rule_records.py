"""Poisson and binomial studies under each rule, recomputed look by look as `validate --study` recomputes them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from seqval.validation import stored_rules
from seqval.validation.checks._counts import plan_of, taken
from seqval.validation.model import Comparison, Context

_PERIODS = [1, 2, 2, 3, 4]
_BINOMIAL = pd.DataFrame(
    {"period": _PERIODS, "ratio": [1, 2, 0.5, 1, 3], "cases": [3, 2, 6, 0, 9], "controls": [5, 4, 2, 0, 6]}
)
_POISSON = pd.DataFrame({"period": _PERIODS, "expected": [4.2, 2.1, 3.3, 0, 5.4], "events": [5, 3, 4, 0, 13]})
_NO_END = {"max_n": None}
_LIST = [0, 0.02, 0.03, 0.05]
_VARIANTS: list[dict[str, Any]] = [
    {"boundary": {"p_threshold": 0.011}, "looks": _NO_END},
    {"boundary": {"p_threshold": 0.04, "mid_p": True, "sides": 2}, "counts": {"limits": "mid-p"}},
    {"boundary": {"spending": _LIST, "min_events": 6}, "looks": _NO_END, "counts": {"null_ratio": 1.1}},
    {"boundary": {"spending": _LIST, "sides": 2}, "looks": {"sizes": [2, 4, 9, 15], "max_n": 15}},
    {"boundary": {"spending": "obrien-fleming", "sides": 2, "lower_alpha": 0.01}},
    {"boundary": {"thresholds": ["none", 3, 2.5, 2], "sides": 2}},
    {"boundary": {"thresholds": [9, 17, 18, 24], "threshold_scale": "count"}},
    {"counts": {"limits": "mid-p"}, "looks": {"max_n": 15}},
]


def against_r(context: Context) -> Iterator[Comparison]:
    """Each variant on an excess of events, on a deficit, and on an excess whose first period is then revised."""
    for method, data, count, size in (
        ("binomial", _BINOMIAL, "cases", 37),
        ("poisson", _POISSON, "events", 15),
    ):
        deficit = data.assign(**{count: [2, 1, 0, 0, 0]})
        revised = data.assign(**{count: data[count] + [2, 0, 0, 0, 0]})
        for number, tables in enumerate(_VARIANTS, 1):
            plan = plan_of(method, size, 0.05, **{name: dict(keys) for name, keys in tables.items()})
            for kind, deliveries in (
                ("excess", [data]),
                ("deficit", [deficit]),
                ("revised", [data, revised]),
            ):
                if kind == "deficit" and plan.boundary.sides == 1:
                    continue
                for inputs, looks in taken((plan, deliveries)):
                    found = stored_rules.recompute(plan, inputs, looks)
                    name = f"{method}, rule {number}, {kind}, look {len(looks)}"
                    yield from (replace(one, label=f"{name}: {one.label}") for one in found.comparisons)
