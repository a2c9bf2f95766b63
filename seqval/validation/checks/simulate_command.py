"""What `seqval simulate` prints and writes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from seqval.simulation.sample_size import find_size, resized
from seqval.simulation.summaries import MonteCarloEstimate
from seqval.validation import bridge, printed
from seqval.validation.checks import _outputs as outputs
from seqval.validation.checks import _replicates, _simulation_refusals
from seqval.validation.checks._simulated import COHORT, CURVES, WINDOWS, plan_of, settings_of
from seqval.validation.checks._simulation_figures import Simulated, SimulationCase, with_bars
from seqval.validation.model import (
    EXACT,
    NOTHING,
    ROUNDING,
    Check,
    Comparison,
    Context,
    Evidence,
    R,
    Requirement,
    Risk,
    Tolerance,
)

_NEAR = Tolerance("search's step", "The search ends when it has the size to within 3%.", relative=0.03)
_DERIVATIVE = Tolerance("numerical slope", "The expected value uses a central difference.", relative=1e-6)
_SPENT = {"spending": "pocock"}

_ON_PEOPLE = SimulationCase(
    plan=settings_of("cssp", looks={"days": [90, 180, 360], "max_n": 900}, alpha=0.2),
    population=COHORT,
    options="--rr 1.3 --rr 0.2 --rr 4 --rr 1.6 --seed 7 --max-n 1500",
    replicates=29,
    size=1500,
    risks=(1, 0.2, 1.3, 1.6, 4),
    unit="people",
    facts=(
        "Look days: 90, 180 and 360",
        "Confounders: sex",
        "Risk: 0.1 by the last look, if nobody were exposed",
        "Site B: Share 0.3; odds ratio of exposure 0.5; odds ratio of the event 1.4",
    ),
)
#: So few historical events that the error is well above alpha.
_ON_COUNTS = SimulationCase(
    plan=settings_of("poisson", looks={"sizes": [10, 25, 40]}, counts={"null_ratio": 2}, boundary=_SPENT),
    population={"counts": {"historical_events": 4}},
    options="",
    replicates=61,
    size=40,
    risks=(2, 3, 4, 6),
    unit="expected events",
    facts=("Data arrive: As the plan's sizes say",),
)
_ON_CASES = SimulationCase(
    plan=settings_of("scri", looks={"max_n": 7}, scri=WINDOWS | {"analysis": "f"}, alpha=0.2),
    population={"scri": CURVES, "counts": {"periods": 1}},
    options="--rr 6",
    replicates=31,
    size=7,
    risks=(1, 6),
    unit="cases",
    analyses=("SCRI-u, unadjusted", "SCRI-f, fixed baseline"),
    facts=("Baseline table: The true rates, without error",),
)
_SEARCHED = SimulationCase(
    plan=settings_of("binomial", looks={}, counts={"ratio": 1.5}, boundary=_SPENT),
    population={"counts": {"periods": 2}},
    options="--power 0.8 --rr 2.5 --rr 2",
    replicates=59,
    size=None,
    risks=(1, 2, 2.5),
    unit="events",
)


def _figures(case: SimulationCase) -> Callable[[Context], Iterator[Comparison]]:
    return lambda _: Simulated(case).comparisons()


def _normal_power(size: Any, needed: float, power: float) -> Any:
    """The power of a z test at alpha 0.05, which is `power` at the size `needed`."""
    critical = stats.norm.isf(0.05)
    return stats.norm.cdf((critical + stats.norm.ppf(power)) * np.sqrt(size / needed) - critical)


def _size_error(size: float, power: float, replicates: int) -> float:
    """The error of the power, over the power's slope in the size."""
    slope = np.diff(_normal_power(size * np.array([1 - 1e-5, 1 + 1e-5]), size, power))[0] / (2e-5 * size)
    return float(np.sqrt(power * (1 - power) / replicates) / slope)


def _search(context: Context) -> Iterator[Comparison]:
    run, code = Simulated(_SEARCHED), bridge.reference("simulation.R")
    yield from run.comparisons()
    search = run.stored["search"]
    raw = sorted(
        (size, rows) for (seed, size, risk), rows in run.raw.items() if seed != run.seed and risk == 2.5
    )
    tried = {size: code.call("share", rows[:, 0] > 0) for size, rows in raw}
    ours = [[one["max_n"], one["power"]["value"], one["power"]["error"]] for one in search["tried"]]
    yield Comparison(
        "Sizes tried, on streams of their own", [[n, *p] for n, p in tried.items()], ours, ROUNDING
    )
    least = min(size for size, (power, _) in tried.items() if power >= 0.8)
    error = _size_error(least, 0.8, _SEARCHED.replicates)
    ours = [search[key] for key in ("power", "relative_risk", "max_n", "error")]
    yield Comparison("The target, the size found and its error", [0.8, 2.5, least, error], ours, _DERIVATIVE)
    sentence = (
        f"A power of 0.8 at a relative risk of 2.5 needs max_n = {least:g} events (Monte Carlo standard error about "
        f"{float(f'{error:.2g}'):g})."
    )
    yield Comparison("The size in words", sentence, run.ran.out.splitlines()[0], EXACT)
    shown = any(block.text.startswith(sentence) for block in run.page.all(printed.PrintedText))
    yield outputs.on_page("the size in words", True, shown)
    (plot,) = run.page.one(printed.PrintedChart, "Power at the sizes tried, at a relative risk of 2.5").plots
    series = {"": with_bars(list(tried), list(tried.values()), 1)}
    axes = "Maximum size (events)", "Power"
    yield from outputs.plotted("sizes tried", plot, axes, series, [("y", 0.8), ("x", least)])


def _known_curves(context: Context) -> Iterator[Comparison]:
    """The search is given an exact power curve, whose root is known."""
    for needed, start, power, whole in (
        (12_345, 100, 0.9, True),
        (437.5, 10**5, 0.8, False),
        (0.37, 0.4, 0.5, False),
        (6.5, 100, 0.99, True),
        (0.5, 3, 0.8, True),
    ):
        curve = partial(_normal_power, needed=needed, power=power)
        found = find_size(
            lambda size: MonteCarloEstimate(curve(size), 0.0),  # noqa: B023
            start=start,
            power=power,
            relative_risk=2,
            alpha=0.05,
            replicates=500,
            whole=whole,
        )
        label, least = f"A root at {needed:g}, from {start:g}", np.ceil(needed) if whole else needed
        yield Comparison(f"{label}: size", least, found.max_n, _NEAR)
        yield Comparison(f"{label}: has the power", True, found.max_n >= needed, EXACT)
        yield Comparison(f"{label}: error", _size_error(found.max_n, power, 500), found.error, _DERIVATIVE)
    listed = resized(plan_of("poisson", looks={"sizes": [2, 5, 8]}), 20)
    stepped = resized(plan_of("poisson", looks={"max_n": 8}, counts={"every": 2, "start": 4}), 20)
    ours = [listed.looks.max_n, *listed.looks.sizes, stepped.counts.every, stepped.counts.start]
    yield Comparison("Other sizes keep their share of a new max_n", [20, 5, 12.5, 20, 5, 10], ours, ROUNDING)


_MORRIS = "Morris, White and Crowther (2019), Statistics in Medicine 38"
REQUIREMENTS = (
    Requirement(
        "SUM-1",
        "Each figure and Monte Carlo error that seqval simulate prints or writes follows from its replicates.",
        _MORRIS,
        risk=Risk.MEDIUM,
    ),
    Requirement(
        "SUM-2",
        "A replicate ends as the plan's own method ends on that replicate's data.",
        "seqval's own requirement",
        risk=Risk.MEDIUM,
    ),
    Requirement(
        "SUM-3",
        "The size found is the least tried that has the power, within 3%.",
        "seqval's own requirement",
        risk=Risk.MEDIUM,
    ),
    Requirement(
        "SUM-4",
        "A simulation that cannot be run as asked is refused.",
        "seqval's own requirement",
        risk=Risk.MEDIUM,
    ),
)

_IN_R = Evidence.R_REFERENCE, "reference/simulation.R, on the replicates in the checkpoints"
_DOCUMENTED = Evidence.OWN_DEFINITION, "docs/simulation.md"
_MONITORED = Evidence.OWN_DEFINITION, "The method's own looks, on each replicate's data"
CHECKS = tuple(
    Check(
        id=f"SUM-C{number}",
        title=title,
        requirements=tuple(f"SUM-{one}" for one in requirements),
        evidence=evidence,
        source=source,
        run=run,
        needs=R if evidence is Evidence.R_REFERENCE else NOTHING,
    )
    for number, (title, requirements, evidence, source, run) in enumerate(
        (
            ("A study of people: tables, JSON, CSV and PDF", (1,), *_IN_R, _figures(_ON_PEOPLE)),
            ("A study of counts, whose error is too high", (1,), *_IN_R, _figures(_ON_COUNTS)),
            ("Self-controlled coverage, bias and width", (1,), *_IN_R, _figures(_ON_CASES)),
            ("A search for the size", (1, 3), *_IN_R, _search),
            (
                "The search on known power curves",
                (3,),
                Evidence.EXACT,
                "The power of a z test",
                _known_curves,
            ),
            ("Replicates of the methods on people", (2,), *_MONITORED, _replicates.on_people),
            ("Replicates of the methods on counts", (2,), *_MONITORED, _replicates.on_counts),
            ("Self-controlled replicates", (2,), *_MONITORED, _replicates.on_cases),
            ("Options", (4,), *_DOCUMENTED, _simulation_refusals.options),
            ("Populations and pilots that do not fit", (4,), *_DOCUMENTED, _simulation_refusals.populations),
            ("Replicates of people with late claims", (2,), *_MONITORED, _replicates.on_late_people),
            ("Replicates of counts with late claims", (2,), *_MONITORED, _replicates.on_late_counts),
            ("Self-controlled replicates on a calendar", (2,), *_MONITORED, _replicates.on_dated_cases),
        ),
        1,
    )
)

DIFFERENCES = ()
