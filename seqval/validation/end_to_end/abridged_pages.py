"""How an abridged report must differ from the whole one, by the rules of docs/report.md."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from seqval.content import Block, Bullets, Column, DotPlot, Facts, Grid, Row, Section, Text
from seqval.validation.end_to_end.formats import digits, fixed, in_words
from seqval.validation.end_to_end.population_pages import BOTH, TOTAL, Counts, Level, with_percent
from seqval.validation.end_to_end.standing import ARMS, Standing

_DIFFERENCE = Column(
    "Standardised difference",
    note="Exposed minus comparator, over the root of the two arms' mean variance, before any adjustment. Sizes above "
    "0.1 are commonly read as imbalance.",
)
_TWO_LEVELS = "A confounder with two levels has one row; the other level is the rest of the total."
_PEOPLE = "People (%). The total's percentages are of its row, and all others are of their column."


def abridged(at: Standing, sections: Sequence[Section]) -> Sequence[Section]:
    """The whole report's `sections`; abridged, if R gave the order of the confounders."""
    population = at.expected[-1].population or {}
    if "balance" not in population:
        return sections
    pages = _Abridger(at, population)
    body = [replace(one, blocks=pages.blocks(one)) for one in sections]
    return [*body, Section("Appendix", [pages.all_confounders(), pages.all_weighted(), *pages.further])]


def _label(term: Any) -> str:
    return f"{term.variable} = {term.level}" if term.level else f"{term.variable}, mean (SD)"


def _cut(warning: str, longest: int) -> str:
    return warning if len(warning) <= longest else f"{warning[:330].rpartition(' ')[0]} …"


class _Abridger:
    """For a study of one-time exposure, weighted by site, which has too many warnings on columns for its body."""

    def __init__(self, at: Standing, population: Mapping[str, Any]) -> None:
        self._at, self._counts, self._moments = at, Counts(at, population), population["moments"]
        self._crude, self._weighted = population["balance"], population["weighted_balance"]
        self._look, self._most = at.now["look"], at.study.setting("report.confounders")
        self._terms = list(self._crude["terms"].itertuples())
        self._shown = [term for term in self._terms if term.shown]
        self._kept = [one for one in at.recorded[-1]["warnings"] if ", column '" not in one]
        self.further: list[Section] = []

    def blocks(self, section: Section) -> Sequence[Block]:
        """What a section of the whole report keeps."""
        changes: dict[str, Callable[..., Iterator[Block]]] = {
            "Summary": self._summary,
            "Warnings and revisions": self._warnings,
            "Parameters": self._parameters,
            "Weights and balance": self._weights,
            "Population and uptake": self._demographics,
            "Counts by look and stratum": self._by_look,
        }
        return list(changes[section.title](*section.blocks)) if section.title in changes else section.blocks

    def all_confounders(self) -> Section:
        """The appendix's counts and differences."""

        def cells(level: Level) -> Iterator[str]:
            for arm, people in zip((BOTH, *ARMS), self._people(level), strict=True):
                counted = level == TOTAL or level[1]
                yield people
                yield self._at.events(*self._counts.of(self._look, arm, level)[1:]) if counted else ""

        rows = [Row(["Total", *cells(TOTAL), ""], "strong")]
        rows += [Row([_label(t), *cells((t.variable, t.level)), fixed(t.difference, 3)]) for t in self._terms]
        groups = ("Total", *self._at.headings.values())
        columns = [Column(title, group=group) for group in groups for title in ("People (%)", "Events (%)")]
        text = (
            f"The worst-balanced confounder comes first. {_TWO_LEVELS} Counts are cumulative and crude, and are of "
            "everyone in the data. Each earlier look's own report has the counts of that look."
        )
        notes = [
            f"{_PEOPLE} Events have their % of the row's people in that arm.",
            "A dash (–) stands where there are too few people to give a figure.",
        ]
        title = f"People, events and balance by confounder at look {self._look}"
        return Section("All confounders", [Text(text), Grid(["", *columns, _DIFFERENCE], rows, title, notes)])

    def all_weighted(self) -> Section:
        """The appendix's differences before and after weighting, two to a line."""
        terms = self._weighted["terms"].itertuples()
        cells = [cell for one in terms for cell in (one.term, fixed(one.before, 3), fixed(one.after, 3))]
        rows = [[*cells, "", "", ""][start : start + 6] for start in range(0, len(cells), 6)]
        text = (
            "Read along each line: the worst-balanced after weighting come first. A confounder with two levels has "
            "the same figures for both, and is given once. Each figure is the largest among the sites."
        )
        title = "Absolute standardised differences, before and after weighting"
        table = Grid(["Confounder", "Before", "After"] * 2, rows, title)
        return Section("Balance before and after weighting", [Text(text), table])

    def _summary(self, *blocks: Any) -> Iterator[Block]:
        *rest, brief = blocks
        opening = brief.text.partition("The first: ")[0].replace(
            "revisions.", "revisions or in the appendix."
        )
        yield from rest
        yield Text(f"{opening}The first: {_cut(self._kept[0], 330)}")

    def _warnings(self, listed: Bullets, *rest: Block) -> Iterator[Block]:
        on_columns = [one for one in listed.items if one not in self._kept]
        moved = [one for one in listed.items if one in on_columns or len(one) > 600]
        self.further.append(Section("Further warnings", [Bullets(moved)]))
        yield Bullets([_cut(one, 600) for one in self._kept], numbered=True)
        yield Text("A warning that ends in … stands in full in the appendix.")
        yield Text(f"The appendix has {len(on_columns)} warnings on how confounders' columns were read.")
        for block in rest:
            yield (
                replace(block, blocks=self._revisions(*block.blocks)) if isinstance(block, Section) else block
            )

    def _revisions(self, *blocks: Any) -> list[Block]:
        text, listed = blocks
        self.further.append(Section("Further revisions", [Text(" ".join(listed.items[10:]), "note")]))
        more = f"The list goes on in the appendix: {len(listed.items)} counts changed in all."
        return [text, Bullets([*listed.items[:10], more])]

    def _parameters(self, table: Facts) -> Iterator[Block]:
        sizes = (len(self._at.study.setting(f"columns.{key}")) for key in ("confounders", "continuous"))
        counted = "{} categorical and {} continuous, named in the appendix".format(*sizes)
        yield replace(table, rows=list((dict(table.rows) | {"Confounders": counted}).items()))

    def _weights(self, weights: Grid, plot: DotPlot) -> Iterator[Block]:
        worst = self._weighted["worst"]
        shown = worst[: self._most]
        note = (
            f"Weighting leaves {sum(worst['after'] > 0.1)} of {len(worst)} confounders above 0.1. The plot shows the "
            f"{self._most} that it leaves worst balanced, each by its worst level. The appendix has them all."
        )
        series = [(f"{when.title()} weighting", list(shown[when])) for when in ("before", "after")]
        yield weights
        yield replace(plot, labels=list(shown["term"]), series=series, notes=[note, *plot.notes])

    def _people(self, level: Level) -> list[str]:
        if level != TOTAL and not level[1]:
            return [f"{digits(mean, 4)} ({digits(sd, 3)})" for mean, sd in self._moments[level[0]]]
        of, look = self._counts.of, self._look
        return [
            with_percent(of(look, arm, level)[0], of(look, BOTH if level == TOTAL else arm)[0])
            for arm in (BOTH, *ARMS)
        ]

    def _demographics(self, table: Grid, *charts: Block) -> Iterator[Block]:
        def cells(term: Any) -> list[str]:
            return [*self._people((term.variable, term.level)), fixed(term.difference, 3)]

        rows = [
            Row(["Total", *self._people(TOTAL), ""], "strong"),
            *(Row([_label(term), *cells(term)]) for term in self._shown),
            Row(["Site"], "heading"),
            *(Row([site.level, *cells(site)], "indent") for site in self._crude["sites"].itertuples()),
        ]
        names = dict.fromkeys(term.variable for term in self._shown)
        cut = dict.fromkeys(one.variable for one in self._terms if one.variable in names and not one.shown)
        choice = (
            f"The arms differ by more than 0.1 in {fixed(self._crude['uneven'])} of "
            f"{self._crude['terms']['variable'].nunique()} confounders. The table shows the {self._most} "
            "worst-balanced, in order of their largest difference, and the appendix has them all. "
            f"Of {in_words(cut)}, only the 6 worst-balanced levels are shown."
        )
        yield Grid([*table.columns, _DIFFERENCE], rows, table.title, [_PEOPLE, choice, _TWO_LEVELS])
        yield from charts

    def _by_look(self, text: Text, *tables: Grid) -> Iterator[Block]:
        first = "come from the latest data."
        added = (
            "The levels are those of the table of demographics; the appendix has every level at this look."
        )
        yield Text(text.text.replace(first, f"{first} {added}"))
        for table in tables:
            rows = [row for row in table.rows if isinstance(row, Row)]
            figures, variable = {}, ""
            for row in rows:
                variable = row.cells[0] if row.style == "heading" else variable
                figures[variable, row.cells[0]] = row.cells[1:]
            levels = [Row([_label(t), *figures[t.variable, t.level]]) for t in self._shown if t.level]
            sites = rows[rows.index(Row(["Site"], "heading")) :]
            yield replace(table, rows=[rows[0], *levels, *sites], notes=table.notes[:1])
