"""Trials of the range of each number that a design takes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from seqval import design
from seqval.validation.checks._guards.commands import error_of
from seqval.validation.checks._guards.trials import Trial

_EVENTS, _Z = "whole number from 1 to 100,000", "number from 0.0001 to 1,000,000"
_ALPHA, _SHAPE = "number from 1e-08 to 0.5", "number from -1 to 1"
_RISK, _HISTORY = "number from 0.01 to 1,000", "whole number from 1 to 100,000,000"
_TARGET = {
    "relative_risk": "number from 1.001 to 1,000",
    "power": "number from 0.0505 to 0.9999",
    "alpha": _ALPHA,
}
_LOOKS = {"looks": "whole number from 1 to 10,000"}


def ranges() -> Iterator[Trial]:
    """The range that each refusal of a design's number states."""
    poisson, normal = design.poisson_maxsprt(2, groups=[1, 1]), design.lan_demets([0.5, 1], events=100)
    conditional = partial(design.conditional_maxsprt, historical_events=5)
    calls: list[tuple[Callable[..., Any], dict[str, str]]] = [
        (
            partial(design.poisson_maxsprt, expected=2),
            {"expected": "number from 1e-06 to 100,000", "min_events": _EVENTS, "start": "number from 0 to 2"}
            | {"alpha": _ALPHA, "shape": _SHAPE, "critical_value": "number from 1e-09 to 1e+15"},
        ),
        (partial(design.binomial_maxsprt, events=9), {"min_events": _EVENTS}),
        (
            partial(conditional, events=10),
            {"historical_events": _HISTORY, "start": "number from 0 to 2", "alpha": _ALPHA, "shape": _SHAPE}
            | dict.fromkeys(("events", "min_events"), "whole number from 1 to 2,000"),
        ),
        (
            partial(conditional, person_time=3),
            {"person_time": "number from 1e-08 to 1,000", "start": "number from 0 to 3"},
        ),
        (partial(design.lan_demets, [1]), {"alpha": _ALPHA, "z": _Z, "events": "number from 1 to 1e+12"}),
        (partial(design.normal_unifying, [1]), {"alpha": _ALPHA, "shape": _SHAPE}),
        (
            partial(design.poisson_sample_size, relative_risk=3),
            _TARGET | _LOOKS | {"start": "number from 0 to 100,000"},
        ),
        (
            partial(design.binomial_sample_size, relative_risk=3),
            _TARGET | _LOOKS | {"z": _Z, "start": "whole number from 0 to 100,000"},
        ),
        (
            partial(design.conditional_sample_size, historical_events=50, relative_risk=3),
            _TARGET | _LOOKS | {"historical_events": _HISTORY, "start": "number from 0 to 1,000"},
        ),
        (partial(design.normal_sample_size, [1], relative_risk=3), _TARGET),
        (poisson.power, {"relative_risk": _RISK}),
        (poisson.performance, {"relative_risk": _RISK}),
        (normal.at_drift, {"drift": "number from -100 to 100"}),
        (normal.drift_for, {"power": "number from 0.05005 to 0.9999"}),
    ]
    for number, (call, allowed) in enumerate(calls, 1):
        for name, words in allowed.items():
            said = error_of(partial(call, **{name: -101}))
            yield f"call {number}, {name}", [f"{name} is -101, but must be a {words}."], [said]
