"""Boundaries for a normal statistic, against rpact, ldbounds and direct integration."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr

from seqval import design
from seqval.boundaries.shapes import spent
from seqval.validation import bridge
from seqval.validation.checks._design_rows import column, rows
from seqval.validation.model import (
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    Needs,
    Requirement,
    Risk,
    Tolerance,
)

QUADRATURE = Tolerance(
    "normal boundary",
    "Both sides integrate numerically; six decimals is more than any report prints.",
    absolute=1e-6,
)
RPACT = Tolerance("rpact, up to 10 looks", "rpact's own integration error, up to 10 looks.", absolute=3e-6)
RPACT_MANY = Tolerance(
    "rpact, 11 to 20 looks", "rpact's own integration error, past 10 looks.", absolute=4e-5
)
LDBOUNDS = Tolerance(
    "ldbounds",
    "ldbounds' own integration error at looks that spend more than 1e-4: it is "
    "up to 1.44e-4 from a separate integration.",
    absolute=1.5e-4,
)
SPENT = Tolerance(
    "alpha by integration",
    "An error of 1e-6 in a boundary moves its alpha by about that share.",
    relative=1e-6,
)
_CLOSE_LOOKS = [0.5, 0.999, 1.0]


def _recorded() -> Iterator[tuple[list[Any], tuple[Any, ...], np.ndarray]]:
    """Each recorded design: its rows, its arguments, and seqval's boundaries."""
    for _, group in groupby(rows("lan_demets"), lambda row: row.design):
        looks = list(group)
        first = looks[0]
        given = (
            column(looks, "information"),
            first.alpha,
            first.spending.replace("obf", "obrien-fleming"),
            first.rho,
        )
        yield looks, given, np.array(design.lan_demets(*given).boundaries)


def _exact(context: Context) -> Iterator[Comparison]:
    pairs = [(row.check_z, z) for looks, _, ours in _recorded() for row, z in zip(looks, ours, strict=True)]
    yield _paired("Boundaries of 12 designs of 3 to 43 looks", pairs, QUADRATURE)


def _paired(label: str, pairs: list[tuple[float, float]], tolerance: Tolerance) -> Comparison:
    return Comparison(label, [pair[0] for pair in pairs], [pair[1] for pair in pairs], tolerance)


def _against_rpact(*, live: bool) -> Iterator[Comparison]:
    few: list[tuple[float, float]] = []
    many: list[tuple[float, float]] = []
    for looks, given, ours in _recorded():
        if len(looks) <= (10 if live else 20):
            theirs = _peer("rpact_spending", given) if live else column(looks, "z_rpact")
            # rpact gives an infinite boundary to a look that spends next to nothing.
            (few if len(looks) <= 10 else many).extend(
                p for p in zip(theirs, ours, strict=True) if p[0] < math.inf
            )
    yield _paired("rpact's finite boundaries, up to 10 looks", few, RPACT)
    if not live:
        yield _paired("rpact's finite boundaries, 11 to 20 looks", many, RPACT_MANY)


def _against_ldbounds(*, live: bool) -> Iterator[Comparison]:
    pairs = []
    for looks, given, ours in _recorded():
        if live and len(looks) > 10:  # these take ldbounds several seconds each
            continue
        theirs = _peer("ldbounds_spending", given) if live else column(looks, "z_ldbounds")
        enough = np.diff(spent(*given), prepend=0) > 1e-4
        pairs += list(zip(np.array(theirs)[enough], ours[enough], strict=True))
    yield _paired("ldbounds' boundaries, at looks that spend over 1e-4", pairs, LDBOUNDS)


def _peer(function: str, given: tuple[Any, ...]) -> Any:
    return bridge.reference("design_peers.R").call(function, *given)


def _rpact(context: Context) -> Iterator[Comparison]:
    yield from _against_rpact(live=True)
    for omega in (0.0, 0.25, 0.5):
        information = [0.2, 0.45, 0.7, 1.0]
        theirs, ours = (
            _peer("rpact_unifying", (information, 0.025, omega, 0.9)),
            design.normal_unifying(information, 0.025, omega),
        )
        drift = ours.drift_for(0.9)
        yield Comparison(
            f"Unifying shape, omega {omega:g}: boundaries, drift for 90% power, and expected length",
            [*theirs["boundaries"], theirs["drift"], theirs["length"]],
            [*ours.boundaries, drift, ours.at_drift(drift).length],
            RPACT,
        )


def error_of_three(information: list[float], boundaries: Any) -> float:
    """The type I error of three looks. Given the middle statistic the other two are independent: one integral."""
    first, second, third = boundaries
    before, after = information[0] / information[1], information[1] / information[2]

    def other_look_signals(z: float) -> float:
        one, three = (ndtr((r**0.5 * z - b) / (1 - r) ** 0.5) for r, b in ((before, first), (after, third)))
        return float((one + three - one * three) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi))

    near = [second - 10.0**-power for power in range(5)]
    return float(
        ndtr(-second) + quad(other_look_signals, -9, second, points=near, epsabs=1e-14, limit=200)[0]
    )


def _awkward(context: Context) -> Iterator[Comparison]:
    plans = [_CLOSE_LOOKS, [0.5, 0.500001, 1.0], [0.01, 0.02, 1.0], [0.3, 0.6, 1.4], [0.3, 0.6, 0.61]]
    for spending in ("obrien-fleming", "pocock"):
        errors = [
            error_of_three(plan, design.lan_demets(plan, 0.025, spending, final=True).boundaries)
            for plan in plans
        ]
        yield Comparison(
            f"Type I error with close, early, over-run and under-run looks: {spending}", 0.025, errors, SPENT
        )


def _close_looks(context: Context) -> str:
    theirs = _peer("rpact_spending", (_CLOSE_LOOKS, 0.025, "obrien-fleming", None))
    ours = design.lan_demets(_CLOSE_LOOKS, 0.025, "obrien-fleming").boundaries
    return (
        f"With O'Brien-Fleming spending of 0.025 at information 0.5, 0.999 and 1, rpact's last boundary is "
        f"{theirs[-1]:.6f} and seqval's is {ours[-1]:.6f}. By direct integration the designs' errors are "
        f"{error_of_three(_CLOSE_LOOKS, theirs):.7f} and {error_of_three(_CLOSE_LOOKS, ours):.7f}."
    )


def _early_looks(context: Context) -> str:
    pairs = [(row, z) for looks, _, ours in _recorded() for row, z in zip(looks, ours, strict=True)]
    gap = max(abs(row.z_ldbounds - z) for row, z in pairs if row.z_ldbounds < math.inf)
    ldbounds, rpact = (
        sum(getattr(row, name) == math.inf for row, _ in pairs) for name in ("z_ldbounds", "z_rpact")
    )
    return (
        f"Of {len(pairs)} recorded boundaries, ldbounds has {ldbounds} infinite and rpact {rpact}. The finite ones "
        f"of ldbounds differ from seqval's by up to {gap:.3f}."
    )


_SOURCE = "Lan and DeMets (1983); Cook et al. (2011), I.B.3.a"
_RPACT = Needs(packages=("rpact",))
REQUIREMENTS = (
    Requirement("NORM-1", "Each Lan-DeMets boundary spends what the spending function allows.", _SOURCE),
    Requirement(
        "NORM-2",
        "Alpha holds with very close or very early looks, and with over- and under-running.",
        _SOURCE,
    ),
    Requirement(
        "NORM-3",
        "Unifying boundaries, power and expected length of a normal design are right.",
        "Kittelson and Emerson (1999)",
        Risk.MEDIUM,
    ),
)

CHECKS = (
    Check(
        id="NORM-C1",
        title="Lan-DeMets boundaries against a separate integration",
        requirements=("NORM-1",),
        evidence=Evidence.EXACT,
        source="A separate NumPy integration: check_z in fixtures/peer-values",
        run=_exact,
    ),
    Check(
        id="NORM-C2",
        title="Lan-DeMets boundaries against recorded rpact and ldbounds",
        requirements=("NORM-1",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source="rpact 3.3.4 and ldbounds 2.0.2, in fixtures/peer-values",
        run=lambda context: (*_against_rpact(live=False), *_against_ldbounds(live=False)),
    ),
    Check(
        id="NORM-C3",
        title="Normal designs against the installed rpact",
        requirements=("NORM-1", "NORM-3"),
        evidence=Evidence.R_PACKAGE,
        source="The R package rpact",
        run=_rpact,
        needs=_RPACT,
    ),
    Check(
        id="NORM-C4",
        title="Lan-DeMets boundaries against the installed ldbounds",
        requirements=("NORM-1",),
        evidence=Evidence.R_PACKAGE,
        source="The R package ldbounds",
        run=lambda context: _against_ldbounds(live=True),
        needs=Needs(packages=("ldbounds",)),
        optional=True,
    ),
    Check(
        id="NORM-C5",
        title="Awkward looks",
        requirements=("NORM-2",),
        evidence=Evidence.EXACT,
        source="Adaptive quadrature of the trivariate normal probability",
        run=_awkward,
    ),
)

DIFFERENCES = (
    KnownDifference(
        id="NORM-D1",
        title="Looks that are very close",
        source="rpact",
        theirs="Its grid is too coarse for a step of 0.001 in information.",
        ours="seqval narrows its grid to the step.",
        measure=_close_looks,
        needs=_RPACT,
    ),
    KnownDifference(
        id="NORM-D2",
        title="Looks that spend next to nothing",
        source="ldbounds 2.0.2 and rpact 3.3.4",
        theirs="At early O'Brien-Fleming looks they give infinite or inexact boundaries.",
        ours="seqval works with the logarithm of alpha, so each boundary is finite.",
        measure=_early_looks,
    ),
)
