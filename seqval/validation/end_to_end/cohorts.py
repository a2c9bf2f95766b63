"""The raw files of the synthetic cohort, and R's figures for what every report on a cohort prints."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from seqval.resources import FIXTURES
from seqval.validation import biases, bridge, propensity
from seqval.validation.end_to_end.formats import counted, in_words
from seqval.validation.end_to_end.model import RawStudy
from seqval.validation.end_to_end.standing import arm_names

FOLDER = FIXTURES / "raw_cohort"
SITES = ("H2", "H10", "West Bay")
FIRST, LATER = (
    [FOLDER / f"h2-{k}.csv", FOLDER / f"h10-{k}.txt", FOLDER / f"west-bay-{k}.tsv"] for k in (1, 2)
)
GROUPED, BIASED = [FOLDER / "grouped.csv"], [FOLDER / "biased.csv"]

#: The files of reference/ that read a cohort and count it.
COUNTING = ("raw_files.R", "fitting.R", "gs_gee.R", "cohort_figures.R")


def common(study: RawStudy, look: int) -> dict[str, Any]:
    """A look's population, revisions and warnings on the data, as keywords of `ExpectedLook`."""
    files, before = study.extracts[look - 1], study.extracts[max(look - 2, 0)]
    found = bridge.reference(*COUNTING).call(
        "common_figures", paths(files), paths(before), study.settings, look, arm_names(study)
    )
    revised = [] if found["revisions"] is None else found["revisions"].itertuples(index=False)
    return {
        "population": found["population"],
        "revisions": [f"{name}: was {was:,.10g}, now {now:,.10g}" for name, was, now in revised],
        "warned": [
            *reading_notes(found["dropped"]),
            *_one_armed(study, found["one_armed"]),
            *_biases(study, look),
        ],
    }


def _biases(study: RawStudy, look: int) -> Iterator[str]:
    """The warnings of far values, and of what a published model leaves out. With packets, each site gives its own."""
    files = paths(study.extracts[look - 1])
    parts = {f"Site {site}: ": [file] for site, file in zip(study.sites, files, strict=False)} or {"": files}
    for where, own in parts.items():
        found = propensity.code().call("biases_in_files", own, study.settings, look)
        for words in biases.warnings_due(biases.term_labels(found["unbalanced"]), found["far"]):
            yield where + words


def reading_notes(dropped: pd.DataFrame) -> list[str]:
    """The warnings on missing values, from the attribute "dropped" of R's `read_raw`."""
    notes = []
    for (file, rows, left_out), columns in dropped.groupby(["file", "rows", "left_out"], sort=False):
        gaps = [
            (one.gaps, one.column, one.written and f", written {one.written}") for one in columns.itertuples()
        ]
        if left_out:
            causes = "; ".join(f"{n:,} in {column!r}{written}" for n, column, written in gaps)
            notes.append(
                f"{file}: {left_out:,} of {rows:,} rows were left out for missing values ({causes})."
            )
        else:
            notes += [
                f"{file}, column {column!r}: missing values ({n:,} of {rows:,} rows{written}) form the level"
                for n, column, written in gaps
            ]
    return notes


def _one_armed(study: RawStudy, groups: pd.DataFrame) -> Iterator[str]:
    for site, rows in groups.groupby("site", sort=False):
        named = []
        for row in rows.itertuples():
            arm, people = arm_names(study)[row.exposed], counted(row.n, "person", "people")
            if row.variable:
                named.append(f"{row.variable} = {row.level} ({arm} only, {people})")
            else:
                yield f"{f'Site {site} has' if site else 'The data have'} one arm only ({arm}, {people})"
        if named:
            yield f"{f'At site {site}, some' if site else 'Some'} groups have one arm only: {in_words(named)}."


def site_tables(study: RawStudy, look: int, file: Path) -> dict[str, pd.DataFrame]:
    """The tables cells, margins, uptake and, with continuous confounders, moments of one site's packet."""
    return dict(bridge.reference(*COUNTING).call("site_tables", str(file), study.settings, look))


def paths(files: Sequence[Path]) -> list[str]:
    """Files as R takes them."""
    return [str(file) for file in files]
