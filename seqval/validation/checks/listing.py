"""R's random stream and the twins of the published listings."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from seqval.validation import listing_cases as cases
from seqval.validation import published, stream_cases
from seqval.validation.checks import _listing_faults
from seqval.validation.checks._guards import listings
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.model import (
    EXACT,
    Check,
    Compared,
    Comparison,
    Context,
    Evidence,
    R,
    Requirement,
    Risk,
    Tolerance,
)

_LISTINGS = ("gsee", "cssp")
_RANDOM_CALLS = 8  # of each listing
_LAST_BIT = Tolerance(
    "last bit",
    "R may be compiled to fuse the multiplication and addition that scale a uniform. Uniforms are 2e-10 apart.",
    relative=1e-15,
)


def _stream_recorded(context: Context) -> Iterator[Comparison]:
    for kind in stream_cases.KINDS:
        ours = [stream_cases.in_numpy(seed, kind, stream_cases.STEPS) for seed in stream_cases.SEEDS]
        endings = [stream_cases.endings(draws) for draws in ours]
        yield Comparison(
            f"Draws, {kind} sampler",
            cases.recorded()["stream"][kind],
            endings,
            _LAST_BIT,
            kind=Compared.RANDOM_NUMBERS,
        )


def _stream_live(context: Context) -> Iterator[Comparison]:
    runs = [(seed, kind, stream_cases.STEPS) for seed in stream_cases.SEEDS for kind in stream_cases.KINDS]
    sides = [[side(*run) for run in runs] for side in (stream_cases.in_r, stream_cases.in_numpy)]
    for name in ("runif", "sample", "rbinom"):
        steps = [number for number, step in enumerate(stream_cases.STEPS) if step[0] == name]
        theirs, ours = (np.concatenate([draws[step] for draws in side for step in steps]) for side in sides)
        yield Comparison(
            name, theirs, ours, _LAST_BIT if name == "runif" else EXACT, kind=Compared.RANDOM_NUMBERS
        )


def _expected(name: str) -> Iterator[Comparison]:
    calls = cases.expected_cases(name)
    # The entry's own values stand; the recording adds what the entry lacks.
    theirs = [
        again | entry for again, (_, entry) in zip(cases.recorded()["expected"][name], calls, strict=True)
    ]
    return cases.compare(name, theirs, [cases.twin(case) for case, _ in calls])


def _against_twins(calls: Sequence[cases.Case], theirs: Sequence[Mapping[str, Any]]) -> Iterator[Comparison]:
    for name in _LISTINGS:
        chosen = [number for number, case in enumerate(calls) if case.listing == name]
        yield from cases.compare(name, [theirs[i] for i in chosen], [cases.twin(calls[i]) for i in chosen])


def _awkward_recorded(context: Context) -> Iterator[Comparison]:
    calls = cases.awkward_cases()
    return _against_twins(list(calls.values()), [cases.recorded()["awkward"][title] for title in calls])


def _live(context: Context) -> Iterator[Comparison]:
    assert context.published_code is not None
    calls = [
        *cases.awkward_cases().values(),
        *(cases.random_case(name, seed) for name in _LISTINGS for seed in range(_RANDOM_CALLS)),
    ]
    return _against_twins(calls, [published.run(context.published_code, *case) for case in calls])


REQUIREMENTS = (
    Requirement(
        "LIST-1",
        "Given a seed, seqval draws what R draws: runif, rbinom, and sample under both of R's samplers.",
        "Cook et al. 2011, IV.B, whose listings use these functions",
        Risk.LOW,
    ),
    Requirement(
        "LIST-2",
        "Given the same data and seed, seqval.listing.gsee gives the GS EE listing's statistics and boundaries, "
        "and stops where it stops.",
        "Cook et al. 2011, IV.B.2",
        Risk.LOW,
    ),
    Requirement(
        "LIST-3",
        "Given the same data and seed, seqval.listing.cssp gives the CSSP listing's p-values, alpha and signals.",
        "Cook et al. 2011, IV.B.1",
        Risk.LOW,
    ),
)

CHECKS = (
    Check(
        id="LIST-C1",
        title="The random stream against recorded R",
        requirements=("LIST-1",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source="R 4.2.2, in fixtures/listings/recorded.json",
        run=_stream_recorded,
    ),
    Check(
        id="LIST-C2",
        title="The random stream against R, draw for draw",
        requirements=("LIST-1",),
        evidence=Evidence.R_PACKAGE,
        source="R's set.seed, runif, sample.int and rbinom",
        run=_stream_live,
        needs=R,
    ),
    Check(
        id="LIST-C3",
        title="The GS EE twin, look by look, in both families and both shapes",
        requirements=("LIST-2",),
        evidence=Evidence.PUBLISHED_CODE_RECORDED,
        source="The GS EE listing on R 4.2.2, in fixtures/cases/expected.json and fixtures/listings",
        run=lambda context: _expected("gsee"),
    ),
    Check(
        id="LIST-C4",
        title="The CSSP twin under the three spending functions",
        requirements=("LIST-3",),
        evidence=Evidence.PUBLISHED_CODE_RECORDED,
        source="The CSSP listing on R 4.2.2, in fixtures/cases/expected.json",
        run=lambda context: _expected("cssp"),
    ),
    Check(
        id="LIST-C5",
        title="Both twins on calls that reach the listings' faults",
        requirements=("LIST-2", "LIST-3"),
        evidence=Evidence.PUBLISHED_CODE_RECORDED,
        source="The listings on R 4.2.2, in fixtures/listings/recorded.json",
        run=_awkward_recorded,
    ),
    Check(
        id="LIST-C6",
        title="Both twins against the supplied listings, on awkward and on random calls",
        requirements=("LIST-2", "LIST-3"),
        evidence=Evidence.PUBLISHED_CODE_LIVE,
        source="The supplied gsee.R and cssp.R, driven by reference/published_listings.R",
        run=_live,
        needs=published.NEEDS,
    ),
    check_of(
        "LIST-C7",
        "What the twins refuse, and the faults that they name",
        "LIST-2 LIST-3",
        listings.arguments_of_twins,
        listings.faults_named,
        listings.stream_and_results,
    ),
)

DIFFERENCES = _listing_faults.DIFFERENCES
