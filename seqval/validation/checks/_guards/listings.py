"""Trials of what the twins of the listings refuse, and of the faults that they name."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from seqval import listing
from seqval.listing.cssp_twin import CsspResult
from seqval.listing.gsee_twin import GseeResult
from seqval.validation import listing_cases
from seqval.validation.checks._guards.commands import error_of
from seqval.validation.checks._guards.trials import Trial

_DAYS = [180, 360, 540, 720]


def _call(case: listing_cases.Case, **changes: Any) -> Any:
    return getattr(listing, case.listing)(**{**case.arguments, **changes})


def _refusals(case: listing_cases.Case, *refused: tuple[dict[str, Any], str]) -> Iterator[Trial]:
    for changes, message in refused:
        yield f"{case.listing}, {', '.join(changes)}", [message], [error_of(partial(_call, case, **changes))]


def arguments_of_twins() -> Iterator[Trial]:
    """Arguments of the listings' twins."""
    case = listing_cases.gsee_case(listing_cases.cohort().iloc[::3], _DAYS, 2)
    ones = np.ones(len(case.arguments["y"]))
    shared = (
        ({"alpha": 1}, "alpha is 1, but must be a finite number above 0 and below 1."),
        ({"alpha": 0}, "alpha is 0, but must be a finite number above 0 and below 1."),
        ({"nsim": 1.5}, "nsim is 1.5, but must be a whole number from 1 to 1,000,000."),
        (
            {"seed": 2**31},
            "seed is 2147483648, but must be a whole number from -2,147,483,647 to 2,147,483,647.",
        ),
    )
    yield from _refusals(
        case,
        *shared,
        ({"family": "normal"}, "family is 'normal', but must be one of 'binomial', 'poisson'."),
        ({"analysis_times": [9, 9]}, "analysis_times is [9.0, 9.0], but must increase."),
        (
            {"analysis_times": []},
            "analysis_times has shape (0,), but must be a vector of one or more numbers.",
        ),
        ({"information": [1, 1]}, "information has shape (2,), but must be a vector of 4 numbers."),
        ({"information": [1, 0, 1, 1]}, "information holds 0 at position 2, but must be above 0."),
        ({"current_time": "a"}, "current_time is 'a', but must be a finite number."),
        ({"current_time": 179}, "current_time is 179, but must not be before the first look, 180."),
        (
            {"previous_bounds": [np.nan]},
            "previous_bounds holds nan at position 1, but must be a finite number.",
        ),
        ({"previous_bounds": [9] * 5}, "previous_bounds has 5 values, but there are 4 looks."),
        ({"delta": np.inf}, "delta is inf, but must be a finite number."),
        ({"max_n": 0}, "max_n is 0, but must be a finite number above 0."),
        (
            {"max_n": 1e9},
            "The looks hold 1,000,000,000 people, and the most is …. Check max_n and information.",
        ),
        ({"y": ["a"]}, "y must hold numbers only (…)."),
        ({"y": 2 * ones}, "y holds 2 at position 1, but must be at most 1."),
        ({"y": -ones}, "y holds -1 at position 1, but must be at least 0."),
        ({"x": ones / 2}, "x holds 0.5 at position 1, but must be a whole number."),
        ({"x": 2 * ones}, "x holds 2 at position 1, but must be at most 1."),
        ({"x": -ones}, "x holds -1 at position 1, but must be at least 0."),
        ({"z": []}, "z has shape (0,), but must have a row a person and a column or more."),
        ({"z": [1]}, f"Column 1 of z has shape (1,), but must be a vector of {len(ones)} numbers."),
        ({"start": [1]}, f"start has shape (1,), but must be a vector of {len(ones)} numbers."),
        (
            {"family": "poisson", "exposure_time": 0 * ones},
            "exposure_time holds 0 at position 1, but must be above 0.",
        ),
        (
            {"family": "poisson", "analysis_times": [180, 360, 360.5, 720]},
            "analysis_times must be at least a day apart for the Poisson family.",
        ),
        (
            {"information": [0.25, 0.5, 0.25, 1]},
            f"L10: …. Look 3 plans 200 people, and follows one with {len(ones)}.",
        ),
    )
    table = listing_cases.strata()
    yield from _refusals(
        listing_cases.cssp_case(table),
        *shared,
        ({"sizes": [0]}, "sizes holds 0 at position 1, but must be above 0."),
        ({"sizes": [1] * 5}, "sizes asks for look 5, but frame has no row of it. The listing stops too."),
        ({"total_size": 0}, "total_size is 0, but must be a finite number above 0."),
        ({"boundary_type": 4}, "boundary_type is 4, but must be one of 1, 2, 3."),
        ({"boundary_type": 3, "rho": 0}, "rho is 0, but must be a finite number above 0."),
        ({"frame": []}, "frame is a list, but must be a pandas DataFrame."),
        (
            {"frame": table.drop(columns=["look", "exp_doi"])},
            "frame lacks the listing's columns look, exp_doi.",
        ),
        ({"frame": table.assign(look=0)}, "The column look holds 0 at position 1, but must be at least 1."),
        (
            {"frame": table.assign(exp_cmp=-1)},
            "The column exp_cmp holds -1 at position 1, but must be at least 0.",
        ),
        (
            {"frame": table.assign(strata=500_001)},
            "Look 1 would take 200,000,400 draws, and the most is 200,000,000. Lower nsim, …",
        ),
    )


def _said(case: listing_cases.Case, fault: str) -> list[str]:
    with warnings.catch_warnings(record=True, action="always") as raised:
        try:
            _call(case)
        except listing.ListingError as error:
            return [str(error)]
    return [str(one.message) for one in raised if getattr(one.message, "fault", "") == fault]


def faults_named() -> Iterator[Trial]:
    """What the twins say of each fault, on the calls that the listings were run on."""
    calls, recorded = listing_cases.awkward_cases(), listing_cases.recorded()["awkward"]
    used = recorded["earlier boundaries (L5)"]["previous_alpha"]
    later = int((calls["earlier boundaries (L5)"].arguments["start"] > _DAYS[0]).sum())
    for title, fault, words in (
        ("earlier boundaries (L5)", "L2", f"It shifts the permuted exposures of {later} people."),
        ("seven looks (L3)", "L3", "Look 3 gets the boundary that suits look 2."),
        ("alpha overspent (L4)", "L4", "The earlier boundaries now spend 0.…, and alpha is 0.05."),
        (
            "earlier boundaries (L5)",
            "L5",
            f"Of the {0.2 - used:.4g} that remains, {(0.2 - used) * (1 - used):.4g} is spent.",
        ),
        ("no comparator events (L6)", "L6", "That happens in the data at time 180."),
        ("a signal", "L7", "Each look's cumulative alpha counts 1/400 more than the simulations it stops."),
        (
            "a gap in the strata (L8)",
            "L8",
            "Look 1 has 12 rows and takes 17 draws: its first rows count again.",
        ),
        ("strata from 0 (L8)", "L8", "Look 1 has 12 rows and takes 11 draws: its last rows are left out."),
        ("no exposure time (L9)", "L9", "Stratum 3 has none at look 2; no later look has a p-value."),
        ("one look (L10)", "L10", "It can fit 1 of the 1 looks, and needs two."),
        ("an under-run (L10)", "L10", "The last look has 800 people, under max_n. Give max_n=800."),
        ("an early over-run (L10)", "L10", "The … people reach max_n, 500, before the last look."),
        ("over 9,999 events (L12)", "L12", "At look … real counts reach it, so the mark is not extreme."),
        ("past the planned size (L13)", "L13", "Look 3 is at 120.0% of total_size."),
    ):
        yield title, [f"{fault}: …. {words}"], _said(calls[title], fault)
    for fault in ("L3", "L4", "L5", "L11"):
        yield f"no {fault} at a first look", [], _said(listing_cases.expected_cases("gsee")[0][0], fault)
    for fault in ("L8", "L9", "L12", "L13"):
        yield f"no {fault} on a sound table", [], _said(calls["a signal"], fault)


def stream_and_results() -> Iterator[Trial]:
    """Arguments of R's random stream, and the twins' results as tables."""
    stream, whole = listing.RStream(1), "but must be a whole number from"
    for call, message in (
        (partial(stream.sample, 3, 4), f"size is 4, {whole} 0 to 3."),
        (partial(stream.sample, 3, -1, replace=True), f"size is -1, {whole} 0 to 2,147,483,647."),
        (partial(stream.sample, 0), f"n is 0, {whole} 1 to 10,000,000."),
        (partial(stream.sample, 0, replace=True), f"n is 0, {whole} 1 to 2,147,483,647."),
        (partial(stream.runif, -1), f"n is -1, {whole} 0 to 2,147,483,647."),
        (partial(stream.runif, 1, 2, 1), "low and high are 2 and 1, but must be finite and in order."),
        (partial(stream.runif, 1, 0, np.inf), "low and high are 0 and inf, but must be finite and in order."),
        (partial(stream.rbinom, 1, 5, 1.5), "prob holds 1.5 at position 1, but must be at most 1."),
        (partial(stream.rbinom, 1, -1, 0.5), "size holds -1 at position 1, but must be at least 0."),
    ):
        yield message, [message], [error_of(call)]
    gsee = partial(
        GseeResult, times=(7, 9), boundaries=(3, 4), all_boundaries=(), previous_alpha=0, faults=()
    )
    for statistic in (4, 5):
        result, above = gsee(statistics=(1, statistic)), statistic > 4
        table = {"time": [7, 9], "statistic": [1, statistic], "boundary": [3, 4], "signal": [False, above]}
        yield "gsee", [str(table), str(above)], [str(result.to_frame().to_dict("list")), str(result.signal)]
    for signal in (True, None):
        columns: dict[str, Any] = {
            "events": [2],
            "p_value": [0.1],
            "cumulative_alpha": [0.05],
            "signal": [signal],
        }
        yield "cssp", [str(columns)], [str(CsspResult(**columns, faults=()).to_frame().to_dict("list"))]
