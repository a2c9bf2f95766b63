"""The report of a plan's simulated operating characteristics."""

from collections.abc import Callable, Iterator, Sequence

from seqval import formatting as fmt
from seqval.content import (
    Axis,
    Block,
    Callout,
    Chart,
    Column,
    Document,
    Facts,
    Grid,
    Highlight,
    Highlights,
    Rule,
    Section,
    Series,
    Text,
)
from seqval.methods import registry
from seqval.sequential import report as rule_words
from seqval.sequential.schedule import max_size
from seqval.simulation.plans import SimulatedOutcome, Simulation
from seqval.simulation.sample_size import SizeSearch
from seqval.simulation.summaries import MonteCarloEstimate
from seqval.version import __version__

_ERRORS = "Monte Carlo standard errors are in brackets."
_BARS = "Bars are two Monte Carlo standard errors either side."


def simulation_document(simulation: Simulation) -> Document:
    """The whole report."""
    plan, search = simulation.plan, simulation.search
    description = registry.get(plan.method).describe(plan)
    studies = fmt.plural(simulation.replicates, "synthetic study", "synthetic studies")
    opening = Text(
        f"{description.title}, run look by look on {studies} "
        "at each relative risk. The figures hold only so far as the assumptions at the end of this report do."
    )
    warnings = [Callout("Warning", warning, "caution") for warning in simulation.warnings]
    sections = [
        Section("Results", [_highlights(simulation), opening, *warnings, results_table(simulation)]),
        Section("Curves", list(_curves(simulation))),
    ]
    if simulation.assumptions.analyses:
        sections.append(Section("Estimates and intervals", [accuracy_table(simulation)]))
    if search:
        sections.append(Section("Size for the target power", _search(simulation, search)))
    days = [("Look days", fmt.listed(plan.looks.days, limit=30))] if plan.looks.days else []
    confounders = fmt.listed([*plan.columns.confounders, *plan.columns.continuous])
    settings = [
        ("Method", description.title),
        (f"Alpha, {rule_words.sidedness(plan)}", rule_words.alpha_in_words(plan, fmt.compact(plan.alpha))),
        ("Maximum size", _size(simulation)),
        *days,
        *([("Confounders", confounders)] if confounders else []),
        *description.parameters,
        ("Seed of the simulation", str(simulation.seed)),
    ]
    facts = [Facts(simulation.assumptions.facts, "The data"), Facts(settings, "The plan")]
    sections.append(Section("Assumptions", facts))
    return Document(plan.title, sections, kind="Simulation report", footer=f"seqval {__version__}")


def results_table(simulation: Simulation) -> Grid:
    """Power and times at each relative risk."""
    unit, size_unit = simulation.time_unit, simulation.assumptions.size_unit
    measures = {"time_to_signal": f"{unit} to signal", "time_to_end": f"{unit} to end"}
    if unit != size_unit:
        measures["size_at_end"] = f"{size_unit} at end"
    found = [outcome.characteristics for outcome in simulation.outcomes]
    columns = [[fmt.compact(outcome.relative_risk) for outcome in simulation.outcomes]]
    columns.append([_with_error(each.power, 3) for each in found])
    for measure in measures:
        size = max(getattr(each, measure).value or 0 for each in found)
        decimals = sum(size < limit for limit in (1000, 100, 1))
        columns.append([_with_error(getattr(each, measure), decimals) for each in found])
    rows = list(zip(*columns, strict=True))
    titles = ["Relative risk", "Chance of a signal", *map(fmt.sentence_case, measures.values())]
    note = (
        "The first row is the null, so its chance of a signal is the type I error. The time to signal is the mean "
        f"among studies that signal; the others are means of all. {_ERRORS}"
    )
    if any(each.power.value in (0, 1) for each in found):
        margin = fmt.significant(1 - 0.05 ** (1 / simulation.replicates), 2)
        note += f" A chance of 0 or 1 shows no error, but may be off by {margin} (its 95% limit)."
    return Grid([Column(title) for title in titles], rows, "Operating characteristics", [note])


def accuracy_table(simulation: Simulation) -> Grid:
    """Coverage, bias and width of each self-controlled analysis."""
    rows = [
        [
            name,
            fmt.compact(outcome.relative_risk),
            *(_with_error(value, 3) for value in (found.finite, found.coverage, found.bias, found.width)),
        ]
        for name in simulation.assumptions.analyses
        for outcome in simulation.outcomes
        for found in [outcome.accuracy[name]]
    ]
    titles = ("Relative risk", "Finite", "Coverage", "Median bias", "Median width")
    note = (
        "Each estimate uses all the planned cases, less any whose claims miss the last look. Intervals are the 95% "
        "ones that a look reports: exact, or profile likelihood for SCRI-r. Bias and width are on the log scale, "
        f"among the share of studies whose estimate and limits are finite. {_ERRORS}"
    )
    return Grid([Column("Analysis", "left"), *map(Column, titles)], rows, "Coverage, bias and width", [note])


def search_sentence(simulation: Simulation, search: SizeSearch) -> str:
    """The size found, in words."""
    return (
        f"A power of {fmt.compact(search.power)} at a relative risk of {fmt.compact(search.relative_risk)} needs "
        f"max_n = {_size(simulation)} (Monte Carlo standard error about {float(f'{search.error:.2g}'):,.10g})."
    )


def _with_error(found: MonteCarloEstimate, decimals: int) -> str:
    value = fmt.number(found.value, decimals)
    return value if found.error is None else f"{value} ({fmt.number(found.error, decimals)})"


def _size(simulation: Simulation) -> str:
    return f"{max_size(simulation.plan):,.10g} {simulation.assumptions.size_unit}"


def _highlights(simulation: Simulation) -> Highlights:
    def chance(label: str, outcome: SimulatedOutcome) -> Highlight:
        power = outcome.characteristics.power
        return Highlight(label, fmt.number(power.value, 3), f"Monte Carlo s.e. {fmt.number(power.error, 3)}")

    null, *others = simulation.outcomes
    items = [chance("Type I error", null)]
    items += [
        chance(f"Power at RR {fmt.compact(o.relative_risk)}", o)
        for o in others
        if o.relative_risk > null.relative_risk
    ][:2]
    label = "Size found" if simulation.search else "Maximum size"
    size = Highlight(label, f"{max_size(simulation.plan):,.10g}", simulation.assumptions.size_unit)
    return Highlights([*items, size])


def _series(
    label: str, x: Sequence[float], found: Sequence[MonteCarloEstimate], most: float = float("inf")
) -> Series:
    def moved(sign: int) -> list[float | None]:
        return [
            None if e.value is None else min(max(e.value + 2 * sign * (e.error or 0), 0), most) for e in found
        ]

    return Series(label, x, [e.value for e in found], lower=moved(-1), upper=moved(1))


def _curves(simulation: Simulation) -> Iterator[Chart]:
    plan, outcomes = simulation.plan, sorted(simulation.outcomes, key=lambda outcome: outcome.relative_risk)
    risks, x = [outcome.relative_risk for outcome in outcomes], Axis("Relative risk")
    chance, alpha = Axis("Chance of a signal", minimum=0, maximum=1), [Rule("y", plan.alpha, "Alpha")]

    def each(measure: Callable[[SimulatedOutcome], MonteCarloEstimate]) -> list[MonteCarloEstimate]:
        return [measure(outcome) for outcome in outcomes]

    power = _series("", risks, each(lambda outcome: outcome.characteristics.power), 1)
    yield Chart("Power", x, chance, [power], rules=alpha, notes=[_BARS], height=140)
    looks = max(len(outcome.characteristics.by_look) for outcome in outcomes)
    if looks == 1:
        return
    at = list(plan.looks.days or range(1, looks + 1))
    steps = []
    for outcome in outcomes:
        values = [found.value for found in outcome.characteristics.by_look]
        values += values[-1:] * (looks - len(values))
        steps.append(Series(f"RR {fmt.compact(outcome.relative_risk)}", [0, *at], [0, *values], "step"))
    when = Axis("Study day" if plan.looks.days else "Look", minimum=0, integer=True)
    yield Chart("Chance of a signal so far", when, chance, steps, rules=alpha, height=140)
    times = [
        _series(
            "To a signal, if there is one",
            risks,
            each(lambda outcome: outcome.characteristics.time_to_signal),
        ),
        _series("To the end of the study", risks, each(lambda outcome: outcome.characteristics.time_to_end)),
    ]
    unit = Axis(fmt.sentence_case(simulation.time_unit), minimum=0)
    yield Chart("Mean time", x, unit, times, notes=[_BARS], height=140)


def _search(simulation: Simulation, search: SizeSearch) -> list[Block]:
    sizes, found = zip(*search.tried, strict=True)
    words = (
        f"{search_sentence(simulation, search)} It is the least size tried that reached the target, and the results "
        "above are for it. They come from fresh replicates, so their power may fall a little either side of the "
        "target. With few events, power rises in steps, and a larger size can have less."
    )
    chart = Chart(
        f"Power at the sizes tried, at a relative risk of {fmt.compact(search.relative_risk)}",
        Axis(f"Maximum size ({simulation.assumptions.size_unit})"),
        Axis("Power", maximum=1),
        [_series("", sizes, found, 1)],
        rules=[Rule("y", search.power), Rule("x", search.max_n)],
        notes=[f"The lines mark the target and the size found. {_BARS}"],
        height=140,
    )
    return [Text(words), chart]
