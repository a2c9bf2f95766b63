"""Exact designs for counts, against the R package Sequential and against their definitions."""

from collections.abc import Iterator
from dataclasses import astuple

from seqval import design
from seqval.validation import bridge
from seqval.validation.checks import _design_differences, _design_paths
from seqval.validation.checks._design_rows import binomial, column, conditional, poisson, rows
from seqval.validation.model import (
    EXACT,
    ROUNDING,
    Check,
    Comparison,
    Context,
    Evidence,
    Needs,
    Requirement,
    Risk,
    Tolerance,
)

CONTINUOUS = Tolerance(
    "Sequential, continuous value",
    "Sequential stops its search once the error is within 1e-8 of alpha, which is 1e-5 in the critical value at "
    "alpha 0.001.",
    absolute=1e-5,
)
GROUPED = Tolerance(
    "Sequential, grouped value", "Sequential finds the grouped Poisson value to 1e-8.", absolute=1e-8
)
SOLVED_ERROR = Tolerance(
    "Sequential, conditional error", "Sequential solves the conditional Poisson error to 1e-9.", absolute=1e-9
)
SIZE_ROOT = Tolerance(
    "size by search", "The search for a size stops within 1e-7 of its upper bracket.", relative=2e-7
)
POWER_MET = Tolerance("power met", "A sample size must give at least the target power.", side="at least")
POWER_NEAR = Tolerance(
    "Sequential, sample size",
    "Sequential accepts any size whose power is up to 0.001 too high.",
    absolute=1e-3,
)
_RECORDED = "Sequential 4.5.1, in fixtures/peer-values"
_SEPARATE = "A separate NumPy recursion: the check_ columns of fixtures/peer-values"


def _poisson_values(context: Context) -> Iterator[Comparison]:
    for label, grouped, tolerance in (("Continuous", False, CONTINUOUS), ("Grouped", True, GROUPED)):
        chosen = [row for row in rows("poisson_maxsprt", "ok") if bool(row.group_sizes) == grouped]
        ours = [poisson(row).critical_value for row in chosen]
        yield Comparison(f"{label} critical values", column(chosen, "cv"), ours, tolerance)


def _performance(context: Context) -> Iterator[Comparison]:
    for name, build in (("poisson", poisson), ("binomial", binomial)):
        chosen = rows(f"{name}_performance", "ok")
        ours = [build(row, critical_value=row.cv).performance(row.RR) for row in chosen]
        for label, theirs, field in (
            ("power", "power", "power"),
            ("time to signal", "expected_signal_time", "time_to_signal"),
            ("length of surveillance", "expected_sample_size", "length"),
        ):
            yield Comparison(
                f"{name.capitalize()} {label}", column(chosen, theirs), column(ours, field), ROUNDING
            )


def _binomial_values(context: Context) -> Iterator[Comparison]:
    chosen = rows("binomial_maxsprt", "ok")
    ours = [binomial(row) for row in chosen]
    yield Comparison("Critical values", column(chosen, "cv"), column(ours, "critical_value"), ROUNDING)
    yield Comparison(
        "Attained alpha", column(chosen, "type_1_error"), column(ours, "attained_alpha"), ROUNDING
    )


def _conditional_values(context: Context) -> Iterator[Comparison]:
    chosen = rows("conditional_poisson", "ok")
    errors = [conditional(row, critical_value=row.cv).attained_alpha for row in chosen]
    solved = [conditional(row) for row in chosen]
    yield Comparison("Critical values", column(chosen, "cv"), column(solved, "critical_value"), CONTINUOUS)
    yield Comparison("Error at Sequential's critical value", column(chosen, "type_1_error"), errors, ROUNDING)
    yield Comparison(
        "Error at seqval's", column(chosen, "type_1_error"), column(solved, "attained_alpha"), SOLVED_ERROR
    )


def _sample_sizes(context: Context) -> Iterator[Comparison]:
    chosen = rows("poisson_sample_size", "ok")
    ours = [
        design.poisson_sample_size(r.RR, r.target_power, alpha=r.alpha, min_events=r.M, start=r.D)
        for r in chosen
    ]
    powers = [made.power(row.RR) for made, row in zip(ours, chosen, strict=True)]
    yield Comparison("Poisson power against the target", column(chosen, "target_power"), powers, POWER_MET)
    yield Comparison("Poisson power against Sequential's", column(chosen, "power"), powers, POWER_NEAR)
    yield Comparison(
        "Poisson size against the exact root",
        column(chosen, "check_sample_size"),
        column(ours, "size"),
        SIZE_ROOT,
    )
    chosen = rows("binomial_sample_size", "ok")
    ours = [
        design.binomial_sample_size(r.RR, r.target_power, alpha=r.alpha, min_events=r.M, z=r.z)
        for r in chosen
    ]
    yield Comparison("Binomial size", column(chosen, "N"), column(ours, "size"), EXACT)
    yield Comparison(
        "Binomial critical value, attained alpha and power",
        [(row.cv, row.type_1_error, row.power) for row in chosen],
        [
            (made.critical_value, made.attained_alpha, made.power(row.RR))
            for made, row in zip(ours, chosen, strict=True)
        ],
        ROUNDING,
    )


def _beyond_the_peer(context: Context) -> Iterator[Comparison]:
    for label, statuses in (("times out or stops", ("timeout", "peer_error")), ("is wrong", ("peer_wrong",))):
        chosen = [row for row in rows("poisson_maxsprt", *statuses) if row.check_cv is not None]
        ours = [poisson(row).critical_value for row in chosen]
        yield Comparison(
            f"Poisson critical values where Sequential {label}", column(chosen, "check_cv"), ours, GROUPED
        )
    chosen = rows("poisson_performance", "peer_wrong")
    yield Comparison(
        "Poisson power and times with a delayed start",
        [(row.power, row.check_signal_time, row.check_sample_size) for row in chosen],
        [astuple(poisson(row, critical_value=row.cv).performance(row.RR))[1:] for row in chosen],
        ROUNDING,
    )
    chosen = rows("conditional_poisson", "peer_wrong")
    errors = [conditional(row, critical_value=row.cv).attained_alpha for row in chosen]
    yield Comparison(
        "Conditional Poisson errors, every inference", column(chosen, "check_alpha_at_cv"), errors, ROUNDING
    )
    refused = [
        *map(poisson, rows("poisson_maxsprt", "refused")),
        *map(binomial, rows("binomial_maxsprt", "refused")),
    ]
    yield Comparison(
        "Designs that Sequential refuses get a warning",
        True,
        [bool(made.warnings) for made in refused],
        EXACT,
    )
    yield Comparison(
        "Of these, the binomial one can never signal", [True, False], column(refused, "can_signal"), EXACT
    )


def _live(context: Context) -> Iterator[Comparison]:
    peer = bridge.reference("design_peers.R")
    for groups, tolerance in ((None, CONTINUOUS), ([2.0, 3.0, 3.5], GROUPED)):
        kind = "Grouped" if groups else "Continuous"
        value, *theirs = peer.call("sequential_poisson", 8.5, 0.025, 2, groups, 2.5)
        ours = design.poisson_maxsprt(8.5, 0.025, 2, groups=groups)
        yield Comparison(f"{kind} Poisson critical value", value, ours.critical_value, tolerance)
        at = design.poisson_maxsprt(8.5, 0.025, 2, groups=groups, critical_value=value).performance(2.5)
        yield Comparison(f"{kind} Poisson power and times", theirs, astuple(at)[1:], ROUNDING)
    for sizes in (None, [5, 10, 20]):
        ours = design.binomial_maxsprt(35, 1.5, 0.025, 3, sizes)
        yield Comparison(
            f"{'Grouped' if sizes else 'Continuous'} binomial critical value, power and times",
            peer.call("sequential_binomial", 35, 1.5, 0.025, 3, sizes, 2.5),
            [ours.critical_value, *astuple(ours.performance(2.5))[1:]],
            ROUNDING,
        )
    ours = design.conditional_maxsprt(15, events=12, alpha=0.025, min_events=2, inference="liberal")
    value = peer.call("sequential_conditional", 15, 12, 0.025, 2)
    yield Comparison("Conditional Poisson critical value", value, ours.critical_value, CONTINUOUS)


_KULLDORFF = "Kulldorff et al. (2011), Sequential Analysis 30: 58-78"
REQUIREMENTS = (
    Requirement("DES-1", "A Poisson design's critical value is the least that holds alpha.", _KULLDORFF),
    Requirement("DES-2", "A binomial design's critical value is the least that holds alpha.", _KULLDORFF),
    Requirement(
        "DES-3",
        "A conditional Poisson design's critical value is the least that holds alpha.",
        "Li and Kulldorff (2010), Statistics in Medicine 29: 284-295",
    ),
    Requirement(
        "DES-4", "Power, time to signal and length of surveillance are exact.", _KULLDORFF, Risk.MEDIUM
    ),
    Requirement("DES-5", "A sample size gives the target power.", _KULLDORFF, Risk.MEDIUM),
)

CHECKS = (
    Check(
        id="DES-C1",
        title="Poisson critical values",
        requirements=("DES-1",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source=_RECORDED,
        run=_poisson_values,
    ),
    Check(
        id="DES-C2",
        title="Binomial critical values",
        requirements=("DES-2",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source=_RECORDED,
        run=_binomial_values,
    ),
    Check(
        id="DES-C3",
        title="Conditional Poisson critical values",
        requirements=("DES-3",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source=_RECORDED,
        run=_conditional_values,
    ),
    Check(
        id="DES-C4",
        title="Power and expected times",
        requirements=("DES-4",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source=_RECORDED,
        run=_performance,
    ),
    Check(
        id="DES-C5",
        title="Sample sizes",
        requirements=("DES-5",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source=_RECORDED,
        run=_sample_sizes,
    ),
    Check(
        id="DES-C6",
        title="Designs on which Sequential fails",
        requirements=("DES-1", "DES-3", "DES-4"),
        evidence=Evidence.EXACT,
        source=_SEPARATE,
        run=_beyond_the_peer,
    ),
    Check(
        id="DES-C7",
        title="Binomial designs of any shape, with minimum events and delayed starts",
        requirements=("DES-2", "DES-4"),
        evidence=Evidence.EXACT,
        source="All 16,384 orders of 14 cases and controls",
        run=_design_paths.enumerated,
    ),
    Check(
        id="DES-C8",
        title="Poisson and conditional Poisson designs of any shape",
        requirements=("DES-1", "DES-3", "DES-4"),
        evidence=Evidence.SIMULATION,
        source="20,000 simulated studies for each design and relative risk",
        run=_design_paths.simulated,
    ),
    Check(
        id="DES-C9",
        title="Designs against the installed Sequential",
        requirements=("DES-1", "DES-2", "DES-3", "DES-4"),
        evidence=Evidence.R_PACKAGE,
        source="The R package Sequential",
        run=_live,
        needs=Needs(packages=("Sequential",)),
        optional=True,
    ),
)

DIFFERENCES = _design_differences.DIFFERENCES
