"""Designs judged from their definitions alone, path by path, with none of their recursions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from seqval import design
from seqval.arrays import Floats
from seqval.design import Design
from seqval.estimators.likelihood import binomial_llr, conditional_poisson_llr, poisson_llr
from seqval.validation.model import ROUNDING, Comparison, Context, Tolerance

SIMULATED = Tolerance(
    "simulated design",
    "Four standard errors of the simulation: over the 24 values compared, chance alone passes that about once in "
    "600 seeds.",
    absolute=4.0,
    simulated=True,
)
_STUDIES = 20_000


def enumerated(context: Context) -> Iterator[Comparison]:
    """Every order of cases and controls among 14 events."""
    size, z, risk = 14, 2.0, 3.0
    events = np.arange(1, size + 1)
    cases = np.cumsum((np.arange(2**size)[:, None] >> np.arange(size)) & 1, axis=1)
    null, raised = (
        p ** cases[:, -1] * (1 - p) ** (size - cases[:, -1]) for p in (1 / (1 + z), risk / (risk + z))
    )
    expected, observed, least, found = [], [], [], []
    plans = [
        (0.5, 1, 0, None),
        (0.0, 1, 0, None),
        (0.25, 4, 0, [3, 4, 7]),
        (0.8, 2, 6, None),
        (-1, 1, 5, [2] * 7),
    ]
    for omega, min_events, start, groups in plans:
        made = design.binomial_maxsprt(size, z, 0.05, min_events, groups, start=start, shape=omega)
        tested = np.isin(events, np.cumsum(groups or [1] * size)) & (events >= start) & (cases >= min_events)
        scaled = tested * binomial_llr(cases, events, z) / (events / size) ** (2 * omega - 1)
        highest = scaled.max(axis=1)
        too_low = max(value for value in np.unique(highest) if null @ (highest >= value) > 0.05)
        least.append(np.ceil(too_low * 1e5) / 1e5)
        found.append(made.critical_value)
        signal = highest >= made.critical_value
        stop = np.where(signal, (scaled >= made.critical_value).argmax(axis=1) + 1, size)
        expected += [
            null @ signal,
            raised @ signal,
            raised @ (stop * signal) / (raised @ signal),
            raised @ stop,
        ]
        at = made.performance(risk)
        observed += [made.attained_alpha, at.power, at.time_to_signal, at.length]
    yield Comparison("Critical values of five designs", least, found, ROUNDING)
    yield Comparison("Their type I error, power, time to signal and length", expected, observed, ROUNDING)


def simulated(context: Context) -> Iterator[Comparison]:
    """Event times drawn from the model, and tested against the boundary as the definition says."""
    rng = np.random.default_rng(2011)
    plans: list[dict[str, Any]] = [
        {"shape": 0.0},
        {"shape": 0.25, "start": 2.0, "min_events": 3},
        {"shape": 0.8},
    ]
    runs = []
    for settings in plans:
        made = design.poisson_maxsprt(5, **settings)
        runs += [(made, risk, _poisson_stops(made, risk, rng)) for risk in (1.0, 2.0)]
    yield from _compare("Continuous Poisson designs of three shapes", runs)
    plans = [
        {"events": 12, "inference": "liberal", "start": 0.3, "shape": 0.25},
        {"events": 12, "inference": "exact", "groups": [4, 4, 4], "shape": 0.0},
        {"person_time": 0.5, "inference": "conservative", "start": 0.1, "min_events": 2},
    ]
    runs = []
    for settings in plans:
        made = design.conditional_maxsprt(10, **settings)
        runs += [(made, risk, _conditional_stops(made, risk, rng)) for risk in (1.0, 2.5)]
    yield from _compare("Conditional Poisson designs of three kinds", runs)


def _compare(label: str, runs: list[tuple[Design, float, Floats]]) -> Iterator[Comparison]:
    """Each run holds the size at which each study signalled, infinite for those that did not."""
    samples = {
        "power": np.array([at <= made.size for made, _, at in runs]),
        "length": np.array([np.minimum(at, made.size) for made, _, at in runs]),
    }
    exact = [made.performance(risk) for made, risk, _ in runs]
    for name, values in samples.items():
        observed, errors = [getattr(at, name) for at in exact], values.std(axis=1) / _STUDIES**0.5
        yield Comparison(f"{label}: {name}", values.mean(axis=1), observed, SIMULATED, scale=errors)


def _poisson_stops(made: Design, risk: float, rng: np.random.Generator) -> Floats:
    """The k-th event signals at the first moment, from its own on, at which a count of k is over the boundary."""
    counts = np.arange(1, 41)
    arrivals = rng.exponential(1 / risk, (_STUDIES, len(counts))).cumsum(axis=1)
    moments = np.linspace(max(made.settings["start"], 1e-9), made.size, 20_001)

    def over(count: int, time: Floats) -> Any:
        shape = (time / made.size) ** (2 * made.settings["shape"] - 1)
        return (poisson_llr(count, time) >= made.critical_value * shape) & (time >= moments[0])

    stops = np.full(_STUDIES, np.inf)
    for count in counts[made.settings["min_events"] - 1 :]:
        time, later = arrivals[:, count - 1], np.append(moments[over(count, moments)], np.inf)
        stops = np.minimum(stops, np.where(over(count, time), time, later[np.searchsorted(later, time)]))
    return stops


def _conditional_stops(made: Design, risk: float, rng: np.random.Generator) -> Floats:
    settings, in_events = made.settings, made.unit == "events"
    share: Any = {"liberal": 0.0, "exact": rng.random(_STUDIES), "conservative": 1.0}[settings["inference"]]
    history = rng.gamma(settings["historical_events"], size=_STUDIES) + share * rng.exponential(size=_STUDIES)
    counts = np.arange(1, 1 + (int(made.size) if in_events else 40))
    arrivals = rng.exponential(1 / risk, (_STUDIES, len(counts))).cumsum(axis=1) / history[:, None]
    times = np.maximum(arrivals, settings["start"])
    omega = 0.5 if settings["shape"] == "pocock" else settings["shape"]
    boundary = made.critical_value * (counts / counts[-1]) ** (2 * omega - 1)
    over = conditional_poisson_llr(counts, settings["historical_events"], times) >= boundary
    over &= (counts >= settings["min_events"]) & np.isin(counts, [look.size for look in made.looks] or counts)
    seen = np.maximum(counts, (arrivals <= settings["start"]).sum(axis=1, keepdims=True))
    return np.where(over, seen if in_events else times, np.inf).min(axis=1)
