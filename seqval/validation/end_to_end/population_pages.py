"""What a report on a cohort must say of its population: demographics, uptake, and counts by look and stratum."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from seqval.content import Axis, Block, Chart, Grid, Panels, Row, Rule, Section, Series, Text
from seqval.validation.end_to_end.formats import digits, fixed, in_words, share
from seqval.validation.end_to_end.standing import ARMS, YEAR, Standing

Level = tuple[str, str]  # a variable and one of its levels
TOTAL: Level = ("", "")
BOTH = "both"


class Counts:
    """R's people, events and time at risk, by look, arm and level."""

    def __init__(self, at: Standing, population: Mapping[str, Any]) -> None:
        self._counts: defaultdict[tuple[int, str, Level], np.ndarray] = defaultdict(lambda: np.zeros(3))
        self._levels: defaultdict[str, dict[str, None]] = defaultdict(dict)
        for row in population["counts"].itertuples():
            for arm in (BOTH, ARMS[row.exposed]):
                self._counts[row.look, arm, (row.variable, row.level)] += (row.n, row.events, row.time)
            if row.variable and row.look == at.now["look"]:
                self._levels[row.variable][row.level] = None
        self.differing = [
            look["look"]
            for look in at.looks
            if any(
                [*self.of(look["look"], arm)[:2]] != [look[f"n_{arm}"], look[f"events_{arm}"]] for arm in ARMS
            )
        ]

    def of(self, look: int, arm: str, level: Level = TOTAL) -> list[float]:
        """People, events and time."""
        return list(self._counts[look, arm, level].tolist())

    def rows(self, cells: Callable[[Level], Sequence[str]]) -> list[Row]:
        """The total, and each variable's levels under its heading."""
        rows = [Row(["Total", *cells(TOTAL)], "strong")]
        for variable, levels in self._levels.items():
            rows.append(Row(["Site" if variable == "site" else variable], "heading"))
            rows += [Row([level, *cells((variable, level))], "indent") for level in levels]
        return rows


def population_sections(at: Standing) -> Iterator[Section]:
    """The two sections, if the method has a cohort."""
    if population := at.expected[-1].population:
        counts = Counts(at, population)
        figures = [_demographics(at, counts, population["moments"] or {}), *_uptake(at, population)]
        yield Section("Population and uptake", figures)
        yield Section("Counts by look and stratum", list(_by_stratum(at, counts)))


def with_percent(part: float, whole: float) -> str:
    proportion = share(part, whole)
    return f"{fixed(part)} ({fixed(proportion and 100 * proportion, 1)})"


def _table(columns: Sequence[str], rows: Sequence[Row], title: str, notes: list[str]) -> Grid:
    if any("–" in cell for row in rows for cell in row.cells[1:]):
        notes.append("A dash (–) stands where there are too few people to give a figure.")
    return Grid(["", *columns], rows, title, notes)


def _demographics(at: Standing, counts: Counts, moments: Mapping[str, Any]) -> Grid:
    look, arms = at.now["look"], (BOTH, *ARMS)

    def people(level: Level) -> list[str]:
        wholes = [counts.of(look, BOTH if level == TOTAL else arm)[0] for arm in arms]
        return list(map(with_percent, (counts.of(look, arm, level)[0] for arm in arms), wholes))

    rows = counts.rows(people)
    if at.chronic:
        rows.insert(1, Row(["Person-years", *(fixed(counts.of(look, arm)[2] / YEAR, 1) for arm in arms)]))
    if moments:
        rows.append(Row(["Mean (standard deviation)"], "heading"))
    for name, groups in moments.items():
        rows.append(Row([name, *(f"{digits(mean, 4)} ({digits(sd, 3)})" for mean, sd in groups)], "indent"))
    notes = ["People (%). The total's percentages are of its row, and all others are of their column."]
    if look in counts.differing:
        notes.append("This table counts everyone in the data, with those whom the analysis leaves out.")
    return _table(["Total", *at.headings.values()], rows, f"Demographics by arm at look {look}", notes)


def _uptake(at: Standing, population: Mapping[str, Any]) -> Iterator[Block]:
    def chart(title: str, curves: Mapping[str, Any]) -> Chart:
        return Chart(
            title,
            Axis(f"Study day (day 1 is {at.date(1)})" if at.date(1) else "Study day"),
            Axis("People"),
            [Series(at.headings[arm], curves[arm]["x"], curves[arm]["y"], "curve") for arm in reversed(ARMS)],
            rules=[Rule("x", look["day"], f"L{look['look']}") for look in at.looks],
            notes=[
                "People who have entered so far, counted weekly. Dotted lines mark the looks: L1 is look 1."
            ],
        )

    if population["uptake"]:
        yield chart("Uptake over time, by arm", population["uptake"])
    if sites := population["site_uptake"]:
        charts = [chart(f"Site {site}", curves) for site, curves in sites.items()]
        yield Panels("Uptake over time at each site", charts, ["Each site has its own scale."])


def _by_stratum(at: Standing, counts: Counts) -> Iterator[Block]:
    looks = [look["look"] for look in at.looks]

    def events(look: int, arm: str, level: Level) -> str:
        return at.events(*counts.of(look, arm, level)[1:])

    def people(look: int, arm: str, level: Level) -> str:
        return with_percent(counts.of(look, arm, level)[0], counts.of(look, arm)[0])

    def table(what: str, cell: Callable[[int, str, Level], str], arm: str, unit: str) -> Grid:
        rows = counts.rows(lambda level: [cell(look, arm, level) for look in looks])
        title = f"{what} by look and stratum: {at.headings.get(arm, 'both arms')}"
        return _table([f"Look {look}" for look in looks], rows, title, [f"{what} ({unit})."])

    text = "Counts are cumulative and crude, and come from the latest data."
    if differing := counts.differing:
        text += (
            f" At {'looks' if differing[1:] else 'look'} {in_words(differing)} they differ from the primary table, "
            "which keeps each look as it was recorded and holds only those who were analysed."
        )
    yield Text(text)
    risk = f"rate {at.per}" if at.chronic else "% of the stratum's people"
    for what, cell, unit in (("Events", events, risk), ("People", people, "% of column")):
        yield from (table(what, cell, arm, unit) for arm in (BOTH, "exposed"))
