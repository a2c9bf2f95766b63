"""The tables by confounder of an abridged report: the worst-balanced in its body, and all in its appendix."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from seqval.content import Appendix, Column, Grid, Row, Section, Text
from seqval.formatting import DASH, listed, number, plural
from seqval.methods.cohort.weighting.diagnostics import IMBALANCE, level_term
from seqval.report.parts import strata as tables
from seqval.report.parts.balance import Term, ranked, share_difference
from seqval.report.parts.strata import ARMS, TOTAL, Strata, Stratum
from seqval.report.parts.subject import person_years

_MOST_LEVELS = 6  # of one confounder, in the body
_DIFFERENCE = Column(
    "Standardised difference",
    note="Exposed minus comparator, over the root of the two arms' mean variance, before any adjustment. Sizes above "
    f"{IMBALANCE} are commonly read as imbalance.",
)
_TWO_LEVELS = "A confounder with two levels has one row; the other level is the rest of the total."


class Confounders:
    """A cohort's confounders, in order of their imbalance at the latest look."""

    def __init__(self, strata: Strata) -> None:
        self._strata, self._subject = strata, strata.subject
        self._look = strata.subject.latest.look
        self._all = ranked(strata)
        self._shown = self._all[: strata.subject.plan.report.confounders]
        self._terms = [term for confounder in self._shown for term in confounder.worst(_MOST_LEVELS)]

    def demographics(self) -> Grid:
        """Who is in each arm, by the worst-balanced confounders and by site."""
        strata = self._strata

        def people(stratum: Stratum) -> list[str]:
            difference = "" if stratum == TOTAL else number(share_difference(strata, stratum), 3)
            return [*(strata.people(arm, stratum) for arm in ARMS), difference]

        total, *sites = strata.rows(people, [None])
        rows = [
            Row([_label(term), *(self._people(term, arm) for arm in ARMS), number(term.difference, 3)])
            for term in self._terms
        ]
        notes = [self._choice(), _TWO_LEVELS, *self._unmeasured()]
        return tables.demographics_table(strata, [total, *rows, *sites], [_DIFFERENCE], notes)

    def by_look(self) -> Section:
        """Events and people by look, for the levels that the demographics show and for each site."""

        def rows(cells: Callable[[Stratum], Sequence[str]]) -> list[Row]:
            total, *sites = self._strata.rows(cells, [None])
            levels = [
                Row([_label(term), *cells((term.name, term.level))])
                for term in self._terms
                if term.level is not None
            ]
            return [total, *levels, *sites]

        words = (
            "The levels are those of the table of demographics; the appendix has every level at this look."
        )
        return tables.by_look(self._strata, rows, [words])

    def appendix(self) -> Appendix:
        """People, events and balance at the latest look, for every confounder."""
        subject = self._subject
        titles = ["People (%)", *(["Person-\nyears", "Events (rate)"] if subject.chronic else ["Events (%)"])]
        groups = ("Total", subject.comparator, subject.exposed)
        columns = [Column(title, group=group) for group in groups for title in titles]

        def cells(term: Term) -> list[str]:
            if term.level is None:
                return [cell for arm in ARMS for cell in (self._people(term, arm), *[""] * len(titles[1:]))]
            return self._counts((term.name, term.level))

        rows = [Row(["Total", *self._counts(TOTAL), ""], "strong")]
        rows += [
            Row([_label(term), *cells(term), number(term.difference, 3)])
            for confounder in self._all
            for term in confounder.terms
        ]
        unit = f"their rate {subject.per}" if subject.chronic else "their % of the row's people in that arm"
        text = (
            f"The worst-balanced confounder comes first. {_TWO_LEVELS} Counts are cumulative and crude, and are of "
            "everyone in the data. Each earlier look's own report has the counts of that look."
        )
        notes = [f"{tables.PERCENTAGES} Events have {unit}.", *self._unmeasured(), *tables.dashes(rows)]
        title = f"People, events and balance by confounder at look {self._look}"
        table = Grid([Column("", "left"), *columns, _DIFFERENCE], rows, title, notes)
        return Appendix("All confounders", [Text(text), table])

    def _people(self, term: Term, arm: bool | None) -> str:
        if term.level is None:
            return self._strata.mean_and_sd(term.name, arm)
        return self._strata.people(arm, (term.name, term.level))

    def _counts(self, stratum: Stratum) -> list[str]:
        strata, cells = self._strata, []
        for arm in ARMS:
            years = [person_years(strata.at(self._look, arm, stratum).time)] if self._subject.chronic else []
            cells += [strata.people(arm, stratum), *years, strata.events(self._look, arm, stratum)]
        return cells

    def _choice(self) -> str:
        uneven = sum(confounder.size > IMBALANCE for confounder in self._all)
        text = (
            f"The arms differ by more than {IMBALANCE} in {uneven:,} of {plural(len(self._all), 'confounder')}. The "
            f"table shows the {len(self._shown):,} worst-balanced, in order of their largest difference, and the "
            "appendix has them all."
        )
        if cut := [confounder.name for confounder in self._shown if len(confounder.terms) > _MOST_LEVELS]:
            text += f" Of {listed(cut)}, only the {_MOST_LEVELS} worst-balanced levels are shown."
        return text

    def _unmeasured(self) -> list[str]:
        if not self._subject.plan.columns.continuous or "moments" in self._subject.inputs.tables:
            return []
        return [f"The sites sent no means, so the continuous confounders have a dash ({DASH}) and come last."]


def _label(term: Term) -> str:
    if term.level is None:
        return f"{term.name}, mean (SD)"
    return level_term(term.name, term.level) if term.level else term.name
