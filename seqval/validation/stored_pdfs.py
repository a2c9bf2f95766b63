"""The PDFs that a study's looks stored: against their records, and against reports built afresh."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from seqval.report.reports import look_reports
from seqval.study.journal import Entry, Update
from seqval.study.ledger import Study
from seqval.study.places import Place
from seqval.study.record import Record
from seqval.validation import printed
from seqval.validation.model import EXACT, Compared, Comparison, Context, NotRun
from seqval.validation.stored_figures import RecordedFigures
from seqval.validation.stored_journal import on_the_journal
from seqval.version import __version__

_FULL, _RELEASABLE = "report.pdf", "releasable.pdf"


class StoredPdfs:
    """The PDFs in the folders of a study's looks; and, given the `links` of its chain, of voided looks and updates."""

    def __init__(
        self, study: Study, records: Sequence[Record], links: Sequence[tuple[Place, Record | Entry]] = ()
    ) -> None:
        self._records = records
        self._owners: dict[str, tuple[Path, Record | Update]] = {
            record.name: (study.chain.folder(record.look), record) for record in records
        }
        for place, link in links:
            if isinstance(link, Update) or (isinstance(link, Record) and place.void):
                name = f"voided {link.name} ({place.void.name})" if place.void else link.name
                self._owners[name] = place.folder, link
        self.paths = {
            (owner, name): folder / name
            for owner, (folder, _) in self._owners.items()
            for name in (_FULL, _RELEASABLE)
            if (folder / name).is_file()
        }

    def looks(self) -> dict[str, tuple[list[int], list[int]]]:
        """For each PDF, the looks that have it and those that lack it. Only a plan with a mask has a releasable one."""
        found = {}
        for name in (_FULL, _RELEASABLE):
            due = [record.look for record in self._records if name == _FULL or record.plan.sharing.mask]
            having = [record.look for record in self._records if (record.name, name) in self.paths]
            found[name] = having, [look for look in due if look not in having]
        return found

    def against_records(self, context: Context) -> Iterator[Comparison]:
        """The results on each PDF's pages, against the look's record."""
        for owner, name in self.paths:
            link, page = self._owners[owner][1], self._read(owner, name)
            try:
                for comparison in (
                    *_results(link, name, page),
                    *on_the_journal(link.journal, page, name != _FULL),
                ):
                    yield replace(comparison, label=f"{owner}, {name}, {comparison.label}")
            except printed.Illegible as error:
                raise printed.Illegible(f"{self.paths[owner, name]}: {error}") from error

    def against_rebuilds(self, context: Context) -> Iterator[Comparison]:
        """All that each PDF shows, against the PDF that this installation makes from the record."""
        other_versions = {}
        for owner, (_, link) in self._owners.items():
            names = [name for other, name in self.paths if other == owner]
            fresh = look_reports(link) if names else {}
            for name in names:
                stored = _contents(self._read(owner, name))
                rebuilt = _contents(printed.read(fresh[name])) if name in fresh else []
                version = link.facts["versions"]["seqval"]
                if stored != rebuilt and version != __version__:
                    other_versions[version] = f"{owner}'s {name}"
                    continue
                expected, observed = zip(*zip_longest(rebuilt, stored, fillvalue="nothing"), strict=True)
                label = f"{owner}, {name}, all that it shows"
                yield Comparison(label, expected, observed, EXACT, kind=Compared.PAGE_FIGURES)
        for version, example in other_versions.items():
            raise NotRun(
                f"Validate the study with seqval {version}, which wrote its PDFs: {example} differs from what "
                f"seqval {__version__} writes, and only that version can tell new wording from a fault."
            )

    def _read(self, owner: str, name: str) -> printed.Printout:
        try:
            return printed.read(self.paths[owner, name].read_bytes())
        except printed.Illegible as error:
            raise printed.Illegible(f"{self.paths[owner, name]}: {error}") from error


def _results(link: Record | Update, name: str, page: printed.Printout) -> Iterator[Comparison]:
    if isinstance(link, Update):
        assert link.after
        return RecordedFigures(link.after, link.plan).update(link, page)
    figures = RecordedFigures(link)
    return figures.report(page) if name == _FULL else figures.releasable(page)


def _contents(page: printed.Printout) -> list[str]:
    """Every piece of text and plotted number, with its place."""
    return [
        f"{place}: {leaf}" if isinstance(leaf, str) else f"{place}: {leaf.value:.8g} ({leaf.beyond})"
        for place, leaf in printed.leaves(page, described=True)
    ]
