"""Counts by stratum, from a look's "margins": Tables 1, 3 to 6, 8 and 10 of the 2013 report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from seqval.content import Column, Grid, Row, Section, Text
from seqval.data.table import natural_key
from seqval.formatting import DASH, count_percent, listed, plural, sentence_case, significant
from seqval.report.parts.subject import MOST_LOOKS, Subject, person_years, spread

Stratum = tuple[str | None, str]  # a confounder and its level; None stands for the site
_TOTAL: Stratum = ("", "")


class Counts(NamedTuple):
    """People, events and person-days."""

    n: float = 0
    events: float = 0
    time: float = 0


class Strata:
    """The margins, added up by look, arm and stratum."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.looks = spread([look.look for look in subject.looks], MOST_LOOKS)
        margins = subject.inputs.tables["margins"]
        margins = margins[margins["look"].isin(self.looks)]
        sites = margins[(margins["variable"] == "") & (margins["site"] != "")]
        self._counts: dict[tuple[int, bool, Stratum], Counts] = {}
        for (look, exposed, variable, level), *sums in _sums(margins, "variable", "level"):
            self._counts[look, bool(exposed), (variable, level) if variable else _TOTAL] = Counts(*sums)
        for (look, exposed, site), *sums in _sums(sites, "site"):
            self._counts[look, bool(exposed), (None, site)] = Counts(*sums)
        present = {stratum for (_, _, stratum), counts in self._counts.items() if counts.n}
        variables = dict.fromkeys([*subject.plan.columns.confounders, *margins["variable"].unique(), None])
        self._levels = {
            variable: sorted((level for name, level in present if name == variable), key=natural_key)
            for variable in variables
            if variable != ""
        }

    def at(self, look: int, exposed: bool | None, stratum: Stratum = _TOTAL) -> Counts:
        """One arm's counts, or with `exposed` None both arms'."""
        arms = (False, True) if exposed is None else (exposed,)
        found = [self._counts.get((look, arm, stratum), Counts()) for arm in arms]
        return Counts(*map(sum, zip(*found, strict=True)))

    def rows(self, cells: Callable[[Stratum], Sequence[str]]) -> list[Row]:
        """The total, and each level of each confounder and of the site under its heading."""
        rows = [Row(["Total", *cells(_TOTAL)], "strong")]
        for variable, levels in self._levels.items():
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
    subject, look = strata.subject, strata.subject.latest.look
    arms = (None, False, True)

    def cells(stratum: Stratum) -> list[str]:
        return [
            count_percent(
                strata.at(look, arm, stratum).n, strata.at(look, None if stratum == _TOTAL else arm).n
            )
            for arm in arms
        ]

    rows = strata.rows(cells)
    notes = ["People (%). The total's percentages are of its row, and all others are of their column."]
    if subject.chronic:
        rows.insert(1, Row(["Person-years", *(person_years(strata.at(look, arm).time) for arm in arms)]))
    if len(moments := subject.inputs.tables.get("moments", pd.DataFrame())):
        rows.append(Row(["Mean (standard deviation)"], "heading"))
        for variable, part in moments.groupby("variable", sort=False):
            parts = [part if arm is None else part[part["exposed"] == arm] for arm in arms]
            rows.append(Row([variable, *map(_mean_and_sd, parts)], "indent"))
    if look in strata.differing():
        notes.append("This table counts everyone in the data, with those whom the analysis leaves out.")
    columns = [Column("", "left"), *map(Column, ("Total", subject.comparator, subject.exposed))]
    return Grid(columns, rows, f"Demographics by arm at look {look}", [*notes, *_dashes(rows)])


def _mean_and_sd(groups: pd.DataFrame) -> str:
    """Pool groups' means and sample standard deviations: the sums of squares within and between them add up."""
    groups = groups[groups["n"] > 0]
    n, mean, sd = (groups[name].to_numpy(dtype=float) for name in ("n", "mean", "sd"))
    if not n.sum():
        return DASH
    overall = np.average(mean, weights=n)
    squares = np.sum((n - 1) * np.nan_to_num(sd) ** 2 + n * (mean - overall) ** 2)
    pooled = np.sqrt(squares / (n.sum() - 1)) if n.sum() > 1 else None
    return f"{significant(overall, 4)} ({significant(pooled, 3)})"


def by_look(strata: Strata) -> Section:
    """Events and people by look and stratum, in both arms and among the exposed."""
    subject = strata.subject
    unit = f"rate {subject.per}" if subject.chronic else "% of the stratum's people"

    def events(look: int, arm: bool | None, stratum: Stratum) -> str:
        counts = strata.at(look, arm, stratum)
        return subject.events(counts.events, counts.time if subject.chronic else counts.n)

    def people(look: int, arm: bool | None, stratum: Stratum) -> str:
        return count_percent(strata.at(look, arm, stratum).n, strata.at(look, arm).n)

    def table(
        what: str, cell: Callable[[int, bool | None, Stratum], str], arm: bool | None, note: str
    ) -> Grid:
        rows = strata.rows(lambda stratum: [cell(look, arm, stratum) for look in strata.looks])
        columns = [Column("", "left"), *(Column(f"Look {look}") for look in strata.looks)]
        title = f"{sentence_case(what)} by look and stratum: {subject.exposed if arm else 'both arms'}"
        return Grid(columns, rows, title, [note, *_dashes(rows)])

    words = ["Counts are cumulative and crude, and come from the latest data."]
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
            ("events", events, f"Events ({unit})."),
            ("people", people, "People (% of column)."),
        )
        for arm in (None, True)
    ]
    return Section("Counts by look and stratum", [Text(" ".join(words)), *tables])


def _dashes(rows: Sequence[Row]) -> list[str]:
    dashed = any(DASH in cell for row in rows for cell in row.cells[1:])
    return [f"A dash ({DASH}) stands where there are too few people to give a figure."] if dashed else []
