"""A protocol's own rules against the recorded values of Sequential and ldbounds, and where Sequential is wrong."""

from collections.abc import Iterator
from dataclasses import astuple
from typing import Any

import numpy as np

from seqval import design
from seqval.boundaries.continuous import SpendingWatch
from seqval.design import Design
from seqval.estimators.likelihood import poisson_llr
from seqval.validation import bridge
from seqval.validation.checks._design_rows import column, rows
from seqval.validation.checks.normal import LDBOUNDS, RPACT
from seqval.validation.model import EXACT, ROUNDING, Comparison, Context, KnownDifference, Tolerance

RECORDED_ROOT = Tolerance(
    "recorded root",
    "The recorded person-times are roots, and the figures at them carry their error.",
    absolute=1e-12,
    relative=1e-8,
)
PROGRAMME = Tolerance(
    "linear programme", "HiGHS meets each constraint of a linear programme to 1e-7.", relative=1e-6
)
DEADLINES = Tolerance(
    "Sequential, continuous spending",
    "Sequential finds each time by a bisection that stops early. The same boundaries are compared with R to 3e-7.",
    absolute=1e-3,
)
_SCALES = {"cases": "count", "llr": "llr", "person_time_ratio": "ratio"}


def _list(cell: Any) -> list[Any]:
    """A cell's numbers. An empty item is None, and an empty cell has none."""
    return [] if cell is None else [float(item) if item else None for item in str(cell).split(";")]


def _single(cell: Any) -> Any:
    values = _list(cell)
    return values[0] if len(values) == 1 else values or None


def _made(row: Any, **rule: Any) -> Design:
    groups = _list(row.group_sizes)
    if row.function.endswith("CondPoisson"):
        return design.conditional_maxsprt(
            row.cc, events=sum(groups), groups=groups, inference="liberal", **rule
        )
    if row.function.endswith("Poisson"):
        return design.poisson_maxsprt(sum(groups), groups=groups, **rule)
    return design.binomial_maxsprt(sum(groups), _single(row.z), groups=groups, **rule)


def _with_list(row: Any) -> Design:
    return _made(row, spending=_list(row.target_alpha))


def _with_thresholds(row: Any) -> Design:
    lower = {"sides": 2, "lower_thresholds": _single(row.lower)} if row.lower else {}
    return _made(row, thresholds=_single(row.upper), threshold_scale=_SCALES[row.scale], **lower)


def _with_sides(row: Any) -> Design:
    name, _, rho = row.spending.partition(" ")
    if name == "list":
        return _made(row, sides=2, spending=_list(row.target_upper), lower_spending=_list(row.target_lower))
    way: dict[str, Any] = {"sides": 2} if row.tailed == "two" else {"tail": "lower"}
    return _made(row, alpha=row.alpha, spending=name, rho=_single(rho or None), **way)


def _at_its_times(row: Any) -> Design:
    """The design that has the person-times that Sequential gave for a list of alpha."""
    return _made(row, thresholds=_list(row.boundary), threshold_scale="ratio")


def _looks(designs: list[Design], name: str) -> list[Any]:
    return [getattr(look, name) for made in designs for look in made.looks]


def _joined(chosen: list[Any], name: str) -> list[Any]:
    return [value for row in chosen for value in _list(getattr(row, name))]


def _performance(label: str, chosen: list[Any], ours: list[Design]) -> Comparison:
    theirs = np.transpose([_joined(chosen, name) for name in ("power", "signal_time", "sample_size")])
    found = [
        astuple(made.performance(rr))[1:]
        for row, made in zip(chosen, ours, strict=True)
        for rr in _list(row.rr)
    ]
    return Comparison(f"{label}: power and times", theirs, found, ROUNDING)


def where_right(context: Context) -> Iterator[Comparison]:
    """The rows that Sequential has right."""
    for label, name, build, counts in (
        ("Lists of alpha", "alpha_spend_custom", _with_list, {"boundary": "critical_count"}),
        ("Thresholds", "thresholds", _with_thresholds, {}),
        (
            "Two sides",
            "two_tailed_binomial",
            _with_sides,
            {"cases_upper": "critical_count", "cases_lower": "lower_count"},
        ),
    ):
        chosen = rows(name, "ok")
        ours = list(map(build, chosen))
        for theirs, own in counts.items():
            yield Comparison(
                f"{label}: {own.replace('_', ' ')}", _joined(chosen, theirs), _looks(ours, own), EXACT
            )
        spent = _looks(ours, "alpha_spent")
        yield Comparison(f"{label}: alpha spent", _joined(chosen, "actual_alpha"), spent, ROUNDING)
        yield _performance(label, chosen, ours)
    for row in rows("poisson_spending"):
        watch = _continuous(row)._rule
        assert isinstance(watch, SpendingWatch)
        ours_by_count = dict(zip(watch.counts.tolist(), poisson_llr(watch.counts, watch.closes), strict=True))
        theirs_by_count = list(enumerate(_list(row.cvs), 1))[
            1:-1
        ]  # it gives none for one event or at the end
        yield Comparison(
            f"Continuous Poisson, {row.spending} spending to {row.sample_size}: the boundary of each count",
            [value for _, value in theirs_by_count],
            [ours_by_count[count] for count, _ in theirs_by_count],
            DEADLINES,
        )


def _continuous(row: Any) -> Design:
    return design.poisson_maxsprt(row.sample_size, row.alpha, spending=row.spending, rho=row.rho)


def where_wrong(context: Context) -> Iterator[Comparison]:
    """The rows that Sequential has wrong, against the separate calculation."""
    chosen = rows("alpha_spend_custom", "peer_wrong")
    times = _looks(list(map(_with_list, chosen)), "person_time_ratio")
    yield Comparison(
        "Conditional spending: person-times", _joined(chosen, "check_boundary"), times, RECORDED_ROOT
    )
    errors = _looks(list(map(_at_its_times, chosen)), "alpha_spent")
    yield Comparison("The error of Sequential's", _joined(chosen, "check_alpha"), errors, RECORDED_ROOT)
    powers = [_at_its_times(row).power(row.rr) for row in chosen]
    yield Comparison("The power of Sequential's", column(chosen, "check_power"), powers, RECORDED_ROOT)

    chosen = rows("analyze_condpoisson")
    times = []
    for run in dict.fromkeys(column(chosen, "run")):
        looks = [row for row in chosen if row.run == run]
        groups = column(looks, "events")
        made = design.conditional_maxsprt(
            looks[0].cc,
            events=sum(groups),
            groups=groups,
            spending=column(looks, "target_alpha"),
            inference="liberal",
        )
        times += _looks([made], "person_time_ratio")
    yield Comparison("The same, at uneven looks", column(chosen, "check_tau_liberal"), times, RECORDED_ROOT)

    for label, name, build in (
        ("Two-sided Poisson and conditional thresholds", "thresholds", _with_thresholds),
        ("Lower-tailed binomial spending", "two_tailed_binomial", _with_sides),
    ):
        chosen = rows(name, "peer_wrong")
        ours = list(map(build, chosen))
        found = [made.power(rr) for row, made in zip(chosen, ours, strict=True) for rr in _list(row.rr)]
        wanted = _joined(chosen, "check_alpha") + _joined(chosen, "check_power")
        yield Comparison(
            f"{label}: alpha and power", wanted, _looks(ours, "alpha_spent") + found, RECORDED_ROOT
        )
    yield Comparison("Its counts", _joined(chosen, "check_lower"), _looks(ours, "lower_count"), EXACT)

    chosen = _optimal_rows()
    least = [_least_time(row) for row in chosen]
    yield Comparison("The least expected time to signal", column(chosen, "check_optimum"), least, PROGRAMME)


def _optimal_rows() -> list[Any]:
    return [row for row in rows("optimal_binomial") if row.objective == "ETimeToSignal"]


def _least_time(row: Any) -> float:
    groups = _list(row.group_sizes) or None
    best = design.optimal_binomial(
        row.N, row.rr, row.target_power, z=row.z, alpha=row.alpha, groups=groups
    ).optimum
    return (best and best.time_to_signal) or np.nan


def _two_sided_normal(rows_of_ldbounds: list[Any]) -> tuple[list[float], list[float]]:
    """The lower and upper boundaries of ldbounds, and of seqval."""
    theirs, ours = [], []
    for row in rows_of_ldbounds:
        made = design.lan_demets(
            _list(row.information),
            row.lower_alpha + row.upper_alpha,
            row.spending,
            row.rho,
            sides=2,
            lower_alpha=row.lower_alpha,
            lower_spending=row.lower_spending,
            lower_rho=row.lower_rho,
        )
        theirs += _list(row.z_lower) + _list(row.z_upper)
        ours += [*made.lower_boundaries, *made.boundaries]
    return theirs, ours


def against_ldbounds(context: Context) -> Iterator[Comparison]:
    """Two-sided normal designs, with the same spending on each side or not."""
    theirs, ours = _two_sided_normal(rows("two_sided_normal", "ok"))
    yield Comparison("Lower and upper boundaries of four designs", theirs, ours, LDBOUNDS)


def against_rpact(context: Context) -> Iterator[Comparison]:
    """rpact's two-sided designs, and its list of alpha. At an alpha of 0.4 each side takes much from the other."""
    information, listed = [0.3, 0.6, 1.0], [0.01, 0.02, 0.05]
    designs: list[tuple[design.NormalDesign, int, str, dict[str, Any]]] = [
        (design.lan_demets(information, 0.05, "obrien-fleming", sides=2), 2, "asOF", {}),
        (design.lan_demets(information, 0.4, "pocock", sides=2), 2, "asP", {}),
        (design.lan_demets(information, 0.05, listed, sides=2), 2, "asUser", {"userAlphaSpending": listed}),
        (design.lan_demets(information, 0.05, listed), 1, "asUser", {"userAlphaSpending": listed}),
        (design.normal_unifying(information, 0.05, 0.25, sides=2), 2, "WT", {"deltaWT": 0.25}),
    ]
    for made, sides, kind, more in designs:
        theirs = bridge.reference("design_peers.R").call(
            "rpact_sided", information, made.alpha, sides, kind, **more
        )
        found = [*made.boundaries, *(-edge for edge in made.lower_boundaries)]
        yield Comparison(f"Design {kind}, {sides}-sided: boundaries", list(theirs) * sides, found, RPACT)


def _sample_size(context: Context) -> str:
    (row,) = rows("conditional_sample_size")
    real = design.conditional_maxsprt(row.cc, events=row.K, inference="liberal", critical_value=row.cv)
    liberal, default = (
        design.conditional_sample_size(row.cc, row.RR, row.target_power, inference=inference).size
        for inference in ("liberal", "conservative")
    )
    return (
        f"For a power of {row.target_power:g} at a relative risk of {row.RR:g}, with {row.cc} historical events, it "
        f"gives {row.K} events, whose power is {real.power(row.RR):.2f}. seqval gives {liberal} with the same liberal "
        f"inference, and {default} with its default."
    )


def _conditional_errors(context: Context) -> str:
    errors = [_at_its_times(row).attained_alpha for row in rows("alpha_spend_custom", "peer_wrong")]
    return (
        f"On {len(errors)} recorded designs where it reports 0.05, the type I error of its boundaries is "
        f"{min(errors):.3f} to {max(errors):.3f}."
    )


def _lower_crossings(context: Context) -> str:
    (row,) = (row for row in rows("thresholds", "peer_wrong") if row.lower)
    theirs, ours = _list(row.actual_alpha)[-1], _with_thresholds(row).attained_alpha
    return f"On the recorded design it reports a type I error of {theirs:.4f}, which is {ours:.4f}."


def _lower_power(context: Context) -> str:
    row = rows("two_tailed_binomial", "peer_wrong")[0]
    risk, theirs = _list(row.rr)[0], _list(row.power)[0]
    ours = _with_sides(row).power(risk)
    return f"At a relative risk of {risk:g} it reports a power of {theirs:.5f}, which is {ours:.3f}."


def _not_optimal(context: Context) -> str:
    row = max(_optimal_rows(), key=lambda row: row.signal_time / row.check_optimum)
    return (
        f"At worst, of {len(_optimal_rows())} recorded designs, its expected time to signal is {row.signal_time:.2f} "
        f"events, where the least is {_least_time(row):.2f}."
    )


def _continuous_performance(context: Context) -> str:
    pairs = [(row, _continuous(row).performance(row.rr)) for row in rows("poisson_spending")]
    power = max(abs(row.power - at.power) for row, at in pairs)
    time = max(abs(row.signal_time - (at.time_to_signal or 0.0)) for row, at in pairs)
    return (
        f"On {len(pairs)} recorded designs its power differs by up to {power:.3f}, and its time to signal by up to "
        f"{time:.2f} expected events."
    )


def _unequal_sides(context: Context) -> str:
    usual, large = (
        np.abs(np.subtract(*_two_sided_normal(rows("two_sided_normal", status)))).max()
        for status in ("ok", "peer_wrong")
    )
    return (
        f"With an alpha of 0.2 on each side its boundaries are up to {large:.4f} too far out. On the other recorded "
        f"designs the gap is at most {usual:.5f}."
    )


DIFFERENCES = (
    KnownDifference(
        id="PROT-D1",
        title="Conditional Poisson sample sizes",
        source="Sequential 4.5.1, SampleSize.CondPoisson",
        theirs="It overstates the power, so its sample size is far too small.",
        ours="seqval computes the power exactly, with the chance in the historical count.",
        measure=_sample_size,
    ),
    KnownDifference(
        id="PROT-D2",
        title="Conditional Poisson error spending and thresholds",
        source="Sequential 4.5.1, Performance.AlphaSpend.CondPoisson, Performance.Threshold.CondPoisson and "
        "Analyze.CondPoisson",
        theirs="It takes the events of successive looks to be independent, though they share one uncertain rate.",
        ours="seqval carries what the earlier events say of that rate from look to look.",
        measure=_conditional_errors,
    ),
    KnownDifference(
        id="PROT-D3",
        title="Two-sided Poisson thresholds",
        source="Sequential 4.5.1, Performance.Threshold.Poisson",
        theirs="It does not count crossings of the lower boundary after the first look.",
        ours="seqval counts both sides at every look.",
        measure=_lower_crossings,
    ),
    KnownDifference(
        id="PROT-D4",
        title="The power of a lower-tailed binomial test",
        source="Sequential 4.5.1, Performance.AlphaSpend.Binomial",
        theirs="Its boundaries are right, but its power and times are those at the reciprocal of the relative risk.",
        ours="In seqval a relative risk means the same on either side.",
        measure=_lower_power,
    ),
    KnownDifference(
        id="PROT-D5",
        title="Optimal binomial spending",
        source="Sequential 4.5.1, Optimal.Binomial",
        theirs="A limit on the width of the confidence interval stays in force when none is asked for.",
        ours="seqval has no such limit. As the optimum is randomised, it also reports on plain count boundaries.",
        measure=_not_optimal,
    ),
    KnownDifference(
        id="PROT-D6",
        title="The performance of continuous Poisson error spending",
        source="Sequential 4.5.1, Performance.AlphaSpend.Poisson",
        theirs="Its boundaries agree with seqval's, but its power and expected times do not.",
        ours="seqval's agree with a separate recursion in R.",
        measure=_continuous_performance,
    ),
    KnownDifference(
        id="PROT-D7",
        title="Two-sided normal designs whose sides differ",
        source="ldbounds 2.0.2",
        theirs="It gives each side the boundary of a one-sided test, as if the other side stopped no study.",
        ours="seqval allows for the studies that the other side has stopped, so each side spends all of its alpha.",
        measure=_unequal_sides,
    ),
)
