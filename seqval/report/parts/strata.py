"""Counts by stratum, from a look's "margins": Tables 1, 3 to 6, 8 and 10 of the 2013 report."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from seqval.content import Column, Grid, Row, Section, Text
from seqval.data.table import natural_key
from seqval.formatting import DASH, count_percent, listed, plural, sentence_case, significant
from seqval.report.parts.subject import MOST_LOOKS, Subject, person_years, spread

Stratum = tuple[str | None, str]  # a confounder and its level; None stands for the site
Cells = Callable[[Stratum], Sequence[str]]
TOTAL: Stratum = ("", "")
ARMS = (None, False, True)  # both, the comparators and the exposed
PERCENTAGES = "People (%). The total's percentages are of its row, and all others are of their column."

_ABRIDGED_LOOKS = 8  # as many as fit across a page


class Counts(NamedTuple):
    """People, events and person-days."""

    n: float = 0
    events: float = 0
    time: float = 0


class Strata:
    """The margins, added up by look, arm and stratum."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        most = _ABRIDGED_LOOKS if subject.abridged else MOST_LOOKS
        self.looks = spread([look.look for look in subject.looks], most)
        margins = subject.inputs.tables["margins"]
        margins = margins[margins["look"].isin(self.looks)]
        sites = margins[(margins["variable"] == "") & (margins["site"] != "")]
        self._counts: dict[tuple[int, bool, Stratum], Counts] = {}
        for (look, exposed, variable, level), *sums in _sums(margins, "variable", "level"):
            self._counts[look, bool(exposed), (variable, level) if variable else TOTAL] = Counts(*sums)
        for (look, exposed, site), *sums in _sums(sites, "site"):
            self._counts[look, bool(exposed), (None, site)] = Counts(*sums)
        present = {stratum for (_, _, stratum), counts in self._counts.items() if counts.n}
        variables = dict.fromkeys([*subject.plan.columns.confounders, *margins["variable"].unique(), None])
        self.levels = {
            variable: sorted((level for name, level in present if name == variable), key=natural_key)
            for variable in variables
            if variable != ""
        }
        moments = subject.inputs.tables.get("moments", pd.DataFrame())
        self.continuous = dict(list(moments.groupby("variable", sort=False))) if len(moments) else {}

    def at(self, look: int, exposed: bool | None, stratum: Stratum = TOTAL) -> Counts:
        """One arm's counts, or with `exposed` None both arms'."""
        arms = (False, True) if exposed is None else (exposed,)
        found = [self._counts.get((look, arm, stratum), Counts()) for arm in arms]
        return Counts(*map(sum, zip(*found, strict=True)))

    def moments(self, variable: str, exposed: bool | None) -> tuple[float, float]:
        """A continuous confounder's mean and sample standard deviation at the latest look; NaN where it has none."""
        if (groups := self.continuous.get(variable)) is None:
            return math.nan, math.nan
        return _pooled(groups if exposed is None else groups[groups["exposed"] == exposed])

    def mean_and_sd(self, variable: str, exposed: bool | None) -> str:
        """Those two in a table."""
        mean, sd = self.moments(variable, exposed)
        return DASH if math.isnan(mean) else f"{significant(mean, 4)} ({significant(sd, 3)})"

    def people(self, exposed: bool | None, stratum: Stratum) -> str:
        """The people at the latest look, with the `PERCENTAGES`."""
        look = self.subject.latest.look
        whole = self.at(look, None if stratum == TOTAL else exposed)
        return count_percent(self.at(look, exposed, stratum).n, whole.n)

    def events(self, look: int, exposed: bool | None, stratum: Stratum) -> str:
        """The events, with their crude risk or rate."""
        counts = self.at(look, exposed, stratum)
        return self.subject.events(counts.events, counts.time if self.subject.chronic else counts.n)

    def rows(self, cells: Cells, variables: Sequence[str | None] = ()) -> list[Row]:
        """The total, and each level under its heading: of the `variables`, or of all confounders and the site."""
        rows = [Row(["Total", *cells(TOTAL)], "strong")]
        for variable in variables or self.levels:
            levels = self.levels[variable]
            rows += [Row([variable or "Site"], "heading")] if levels else []
            rows += [Row([level, *cells((variable, level))], "indent") for level in levels]
        return rows

    def differing(self) -> list[int]:
        """The looks at which these counts are not those of the primary table."""
        recorded = {
            look.look: (look.n_exposed, look.events_exposed, look.n_comparator, look.events_comparator)
            for look in self.subject.looks
        }
        return [k for k in self.looks if (*self.at(k, True)[:2], *self.at(k, False)[:2]) != recorded[k]]


def _sums(margins: pd.DataFrame, *keys: str) -> list[tuple]:
    return list(margins.groupby(["look", "exposed", *keys])[list(Counts._fields)].sum().itertuples(name=None))


def demographics(strata: Strata) -> Grid:
    """Who is in each arm at the latest look."""
    rows = strata.rows(lambda stratum: [strata.people(arm, stratum) for arm in ARMS])
    if strata.continuous:
        rows.append(Row(["Mean (standard deviation)"], "heading"))
    for variable in strata.continuous:
        rows.append(Row([variable, *(strata.mean_and_sd(variable, arm) for arm in ARMS)], "indent"))
    return demographics_table(strata, rows)


def demographics_table(
    strata: Strata, rows: Sequence[Row], further: Sequence[Column] = (), notes: Sequence[str] = ()
) -> Grid:
    """The table of `rows`, the first of which is the total. They have a cell for each arm and `further` column."""
    subject, look = strata.subject, strata.subject.latest.look
    if subject.chronic:
        years = (person_years(strata.at(look, arm).time) for arm in ARMS)
        rows = [rows[0], Row(["Person-years", *years, *[""] * len(further)]), *rows[1:]]
    notes = [PERCENTAGES, *notes]
    if look in strata.differing():
        notes.append("This table counts everyone in the data, with those whom the analysis leaves out.")
    columns = [Column("", "left"), *map(Column, ("Total", subject.comparator, subject.exposed)), *further]
    return Grid(columns, rows, f"Demographics by arm at look {look}", [*notes, *dashes(rows)])


def _pooled(groups: pd.DataFrame) -> tuple[float, float]:
    """Pool groups' means and sample standard deviations: the sums of squares within and between them add up."""
    groups = groups[groups["n"] > 0]
    n, mean, sd = (groups[name].to_numpy(dtype=float) for name in ("n", "mean", "sd"))
    if not n.sum():
        return math.nan, math.nan
    overall = float(np.average(mean, weights=n))
    squares = np.sum((n - 1) * np.nan_to_num(sd) ** 2 + n * (mean - overall) ** 2)
    return overall, math.sqrt(squares / (n.sum() - 1)) if n.sum() > 1 else math.nan


def by_look(strata: Strata, rows_of: Callable[[Cells], list[Row]], further: Sequence[str] = ()) -> Section:
    """Events and people by look, in both arms and among the exposed. `rows_of` chooses the strata."""
    subject = strata.subject
    unit = f"rate {subject.per}" if subject.chronic else "% of the stratum's people"

    def people(look: int, arm: bool | None, stratum: Stratum) -> str:
        return count_percent(strata.at(look, arm, stratum).n, strata.at(look, arm).n)

    def table(
        what: str, cell: Callable[[int, bool | None, Stratum], str], arm: bool | None, note: str
    ) -> Grid:
        rows = rows_of(lambda stratum: [cell(look, arm, stratum) for look in strata.looks])
        columns = [Column("", "left"), *(Column(f"Look {look}") for look in strata.looks)]
        title = f"{sentence_case(what)} by look and stratum: {subject.exposed if arm else 'both arms'}"
        return Grid(columns, rows, title, [note, *dashes(rows)])

    words = ["Counts are cumulative and crude, and come from the latest data.", *further]
    if differing := strata.differing():
        words.append(
            f"At {'look' if len(differing) == 1 else 'looks'} {listed(differing, limit=8)} they differ from the "
            "primary table, which keeps each look as it was recorded and holds only those who were analysed."
        )
    if len(strata.looks) < len(subject.looks):
        words.append(
            f"Of {plural(len(subject.looks), 'look')}, {len(strata.looks)} are shown, evenly spread; each look's "
            "own report shows that look."
        )
    tables = [
        table(what, cell, arm, note)
        for what, cell, note in (
            ("events", strata.events, f"Events ({unit})."),
            ("people", people, "People (% of column)."),
        )
        for arm in (None, True)
    ]
    return Section("Counts by look and stratum", [Text(" ".join(words)), *tables])


def dashes(rows: Sequence[Row]) -> list[str]:
    """The note on dashes, if the rows have one."""
    dashed = any(DASH in cell for row in rows for cell in row.cells[1:])
    return [f"A dash ({DASH}) stands where there are too few people to give a figure."] if dashed else []
