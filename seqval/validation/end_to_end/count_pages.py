"""What the reports of all the exact tests of a count must have in common, from R's figures."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from seqval.content import Axis, Chart, Column, Grid, Row, Series
from seqval.validation.end_to_end.formats import (
    absent,
    capital,
    fixed,
    in_words,
    share,
)
from seqval.validation.end_to_end.model import RawStudy

#: One look, as R gives it.
Look = Mapping[str, Any]
#: The rows of the report's parameters that are the method's own.
Parameters = Mapping[str, str]

FILES = ("raw_files.R", "counts.R", "binomial.R", "count_study.R", "count_files.R")
CUMULATIVE = "Counts are cumulative, and each row stands as it was recorded at its look."


def deliveries(study: RawStudy) -> list[list[str]]:
    """Each look's files, for R."""
    return [[str(path) for path in paths] for paths in study.extracts]


def decision(study: RawStudy, look: Look, number: int) -> dict[str, Any]:
    """The figures of the test."""
    day = None if absent(look.get("day")) else int(look["day"])
    names = ("statistic", "boundary", "alpha_spent", "p_value", "signal", "final")
    return {name: look.get(name) for name in names} | {
        "look": number,
        "day": day,
        "information": share(look["size"], study.setting("looks.max_n")),
    }


def estimate(values: Sequence[float]) -> dict[str, float]:
    """A ratio and its limits, under the names of a result."""
    return dict(zip(("estimate", "ci_lower", "ci_upper"), values, strict=True))


def revisions(look: Look) -> list[str]:
    """A sentence for each earlier count that the look's files change."""
    changed = pd.DataFrame(look.get("revisions")).itertuples()
    return [f"{row.name}: was {row.was:,.10g}, now {row.now:,.10g}" for row in changed]


def by_look(columns: Mapping[Column, Sequence[str]], looks: Sequence[Look], **named: Any) -> Grid:
    """A table with a row for each look, of which a signal's stands out."""
    rows = zip(zip(*columns.values(), strict=True), looks, strict=True)
    return Grid(
        list(columns), [Row(cells, "alert" if look["signal"] else "plain") for cells, look in rows], **named
    )


def written(looks: Sequence[Look], name: str, decimals: int = 0) -> list[str]:
    """One figure of each look."""
    return [fixed(look.get(name), decimals) for look in looks]


def numbers(looks: Sequence[Look]) -> list[str]:
    """The looks' numbers."""
    return [str(number) for number in range(1, len(looks) + 1)]


def count_chart(looks: Sequence[Look], what: str) -> Chart:
    """The observed, critical and expected counts."""
    lines = {"Observed": "count", "Critical count": "critical_count", "Expected": "expected"}
    x = list(range(1, len(looks) + 1))
    return Chart(
        f"Cumulative {what}, by look",
        Axis("Look"),
        Axis(capital(what)),
        [Series(label, x, [look[name] for look in looks]) for label, name in lines.items()],
        notes=[
            "Expected counts are those under the null. A look signals when it reaches its critical count."
        ],
    )


def count_warnings(study: RawStudy, look: Look) -> Iterator[str]:
    """The warnings of an exact test of a count."""
    end, unit, least = (
        study.setting("looks.max_n"),
        study.wording.size_unit,
        study.setting("boundary.min_events"),
    )
    if skipped := [f"{size:,.10g}" for size in look.get("skipped", ())]:
        yield f"no look was made at {in_words(skipped)} {unit}."
    if look["final"] and look["size"] != end:
        run = "Over" if look["size"] > end else "Under"
        yield f"{run}-run: surveillance ends with {round(look['size'], 3):,.10g} {unit}, against {end:,.10g} planned."
    if look["size"] < study.setting("counts.start", 0):
        yield f"the plan delays the first test to a size of {study.setting('counts.start'):,.10g}."
    if (pearson := look.get("overdispersion")) is not None:
        yield f"(Pearson's chi-square is {fixed(pearson[0], 1)} on {pearson[1]:.0f} degrees of freedom)"
    if look["boundary"] == math.inf:
        yield "No result could have signalled at this look"
    if look.get("stale"):
        yield (
            "No test was made"
            if absent(look["boundary"])
            else "Only the count has changed since the last test"
        )
    elif look["boundary"] > (look.get("flat") or math.inf) and look["critical_count"] != least:
        yield f"The boundary is above the flat value of {look['flat']:.4g}, which would have passed alpha"
