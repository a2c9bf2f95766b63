"""Table 1 of Zhao, Cook, Jackson and Nelson (2012), computed exactly."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from seqval.boundaries import walk
from seqval.design import Design, poisson_maxsprt
from seqval.simulation.published import model
from seqval.simulation.published.model import Cell, Effort, Experiment, Paper, Printed

REPLICATES = 100_000
ALPHA = 0.05

_DAYS = 730
_LOOKS = {"daily": 730, "weekly": 104, "monthly": 24, "quarterly": 8}
_STEP_DOWN = 2e-6  # a solved critical value is 1e-6 above the last attainable statistic that is too low
_MEASURES = {"power": "Power", "time_to_end": "Expected events at the end"}
_ROUNDING = {"power": 5e-4, "time_to_end": 5e-3}


@dataclass(frozen=True)
class _Exact:
    """A measure's value, and the standard error that the paper's replicates give it."""

    value: float
    error: float


@cache
def _neighbours(sizes: tuple[float, ...], shape: str, alpha: float) -> tuple[Design, Design]:
    """The lowest boundary that holds `alpha`, and the next below it, which does not."""
    groups = np.diff(sizes, prepend=0)
    holds = poisson_maxsprt(sizes[-1], alpha, groups=groups, shape=shape)
    lower = holds.critical_value - _STEP_DOWN
    return holds, poisson_maxsprt(sizes[-1], alpha, groups=groups, shape=shape, critical_value=lower)


def _equal_looks(row: Printed) -> tuple[float, ...]:
    """The events expected by each look, as the paper's text spaces them."""
    looks = _LOOKS[row["frequency"]]
    first = max(round(looks * int(row["delay"]) / _DAYS), 1)
    return tuple(np.arange(first, looks + 1) / looks * int(row["expected"]))


def _calendar_looks(row: Printed) -> tuple[float, ...]:
    """The same with a look every 1, 7, 30 or 91 days, and on the last day."""
    step = _DAYS // _LOOKS[row["frequency"]]
    days = np.append(np.arange(step, _DAYS, step), _DAYS)
    return tuple(days[days >= int(row["delay"])] / _DAYS * int(row["expected"]))


def _performance(design: Design, relative_risk: float) -> dict[str, _Exact]:
    sizes = np.array([look.size for look in design.looks])
    critical = np.array([look.critical_count for look in design.looks])
    ends = walk.stopping_probabilities(
        walk.poisson_steps(relative_risk * np.diff(sizes, prepend=0)), critical
    )
    power = min(float(ends.sum()), 1.0)
    signals = ends / ends.sum()
    ends[-1] += 1 - power

    def mean(chances: np.ndarray, replicates: float) -> _Exact:
        time = float(chances @ sizes)
        return _Exact(time, math.sqrt(chances @ (sizes - time) ** 2 / replicates))

    return {
        "power": _Exact(power, math.sqrt(power * (1 - power) / REPLICATES)),
        "time_to_end": mean(ends, REPLICATES),
        "time_to_signal": mean(signals, REPLICATES * power),
    }


def _experiments() -> list[Experiment]:
    delays = {"0": "no delay", "91": "1/4-year delay", "182": "1/2-year delay"}
    return [
        Experiment(
            paper="zhao",
            table="1",
            scenario=f"RR {row['relative_risk']}, {row['expected']} expected, "
            f"{delays[row['delay']]}, {row['frequency']}",
            rows=({**row, "method": row["shape"]},),
            core=True,
        )
        for row in model.read("zhao.csv")
    ]


def _run(experiment: Experiment, effort: Effort) -> list[Cell]:
    (row,) = experiment.rows
    designs = _neighbours(_equal_looks(row), row["shape"], ALPHA)
    ours, lower = (_performance(design, float(row["relative_risk"])) for design in designs)
    cells = []
    for measure, rounding in _ROUNDING.items():
        exact = ours[measure]
        cell = replace(
            experiment.cell(row, measure),
            published_error=exact.error,
            ours=exact.value,
            our_error=0.0,
            gap=model.gap(float(row[measure]), exact.value, exact.error, rounding),
            next_lower=lower[measure].value,
            run=True,
        )
        cells.append(replace(cell, explanation=_explain(row, cell.measure)) if cell.beyond else cell)
    return cells


def _explain(row: Printed, measure: str) -> str:
    """The first reading of the paper under which the printed value lies between two exact ones."""
    ratio = float(row["relative_risk"])
    if (
        row[measure] == "0.999"
        and _neighbours(_equal_looks(row), row["shape"], ALPHA)[0].power(ratio) > 0.9995
    ):
        return "capped"
    margin = model.LIMIT * math.sqrt(ALPHA * (1 - ALPHA) / REPLICATES)
    equal, calendar = _equal_looks(row), _calendar_looks(row)
    readings = [
        ("discrete", equal, 0.0, measure),
        ("simulated boundary", equal, margin, measure),
        ("calendar", calendar, margin, measure),
    ]
    if measure == "time_to_end":
        readings += [("time to signal", looks, margin, "time_to_signal") for looks in (equal, calendar)]
    for name, looks, slack, computed in readings:
        designs = (
            _neighbours(looks, row["shape"], ALPHA - slack)[0],
            _neighbours(looks, row["shape"], ALPHA + slack)[1],
        )
        ends = [_performance(design, ratio)[computed] for design in designs]
        gaps = [model.gap(float(row[measure]), end.value, end.error, _ROUNDING[measure]) for end in ends]
        if min(gaps) <= model.LIMIT and max(gaps) >= -model.LIMIT:
            return name
    return ""


PAPER = Paper(
    key="zhao",
    title="Zhao, Cook, Jackson and Nelson (2012)",
    citation="Statistical performance of group sequential methods for observational post-licensure medical "
    "product safety surveillance: a simulation study, Table 1",
    replicates=REPLICATES,
    measures=_MEASURES,
    core="every row",
    choices=(
        "Our values are exact, so they have no Monte Carlo error. The paper's error is worked out from the exact "
        "distribution and its 100,000 replicates.",
        "Looks are equal shares of the expected events, as the text says: 730, 104, 24 or 8 of them, less those "
        "within the delay.",
        "Counts are whole numbers, so no boundary spends exactly 0.05. Ours is the lowest that holds alpha. The "
        "tables also give the value under the next lower boundary, which does not hold it.",
    ),
    explanations={
        "capped": "The paper prints 0.999 where the exact power is above 0.9995.",
        "discrete": "The printed value lies, within its error, between those of our boundary and of the next "
        "lower one.",
        "simulated boundary": "The paper finds its boundary from 100,000 null replicates, so its alpha may be "
        "anywhere from 0.048 to 0.052. The printed value lies between those of the boundaries at these two ends.",
        "calendar": "The printed value fits, in that same way, looks every 7, 30 or 91 days and on day 730, with "
        "the first at or after the delay. The paper simulates day by day and does not list its days.",
        "time to signal": "The printed value fits, in that same way, the mean time among the studies that "
        "signal. It is not the time to the end of surveillance, which the table's heading names.",
    },
    experiments=_experiments,
    run=_run,
)
