"""The PDFs that a study's looks stored: against their records, and against reports built afresh."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from seqval.report.reports import look_reports
from seqval.study.ledger import Study
from seqval.study.record import Record
from seqval.validation import printed
from seqval.validation.model import EXACT, Compared, Comparison, Context, NotRun
from seqval.validation.stored_figures import RecordedFigures
from seqval.version import __version__

_FULL, _RELEASABLE = "report.pdf", "releasable.pdf"


class StoredPdfs:
    """The PDFs in the folders of a study's looks."""

    def __init__(self, study: Study, records: Sequence[Record]) -> None:
        self._records = records
        self.paths = {
            (record.look, name): path
            for record in records
            for name in (_FULL, _RELEASABLE)
            if (path := study.chain.folder(record.look) / name).is_file()
        }

    def looks(self) -> dict[str, tuple[list[int], list[int]]]:
        """For each PDF, the looks that have it and those that lack it. Only a plan with a mask has a releasable one."""
        found = {}
        for name in (_FULL, _RELEASABLE):
            due = [record.look for record in self._records if name == _FULL or record.plan.sharing.mask]
            having = [look for look, other in self.paths if other == name]
            found[name] = having, [look for look in due if look not in having]
        return found

    def against_records(self, context: Context) -> Iterator[Comparison]:
        """The results on each PDF's pages, against the look's record."""
        for look, name in self.paths:
            figures, page = RecordedFigures(self._records[look - 1]), self._read(look, name)
            try:
                for comparison in figures.report(page) if name == _FULL else figures.releasable(page):
                    yield replace(comparison, label=f"look {look}, {name}, {comparison.label}")
            except printed.Illegible as error:
                raise printed.Illegible(f"{self.paths[look, name]}: {error}") from error

    def against_rebuilds(self, context: Context) -> Iterator[Comparison]:
        """All that each PDF shows, against the PDF that this installation makes from the record."""
        other_versions = {}
        for record in self._records:
            names = [name for look, name in self.paths if look == record.look]
            fresh = look_reports(record) if names else {}
            for name in names:
                stored = _contents(self._read(record.look, name))
                rebuilt = _contents(printed.read(fresh[name])) if name in fresh else []
                version = record.facts["versions"]["seqval"]
                if stored != rebuilt and version != __version__:
                    other_versions[version] = f"look {record.look}'s {name}"
                    continue
                expected, observed = zip(*zip_longest(rebuilt, stored, fillvalue="nothing"), strict=True)
                label = f"look {record.look}, {name}, all that it shows"
                yield Comparison(label, expected, observed, EXACT, kind=Compared.PAGE_FIGURES)
        for version, example in other_versions.items():
            raise NotRun(
                f"Validate the study with seqval {version}, which wrote its PDFs: {example} differs from what "
                f"seqval {__version__} writes, and only that version can tell new wording from a fault."
            )

    def _read(self, look: int, name: str) -> printed.Printout:
        try:
            return printed.read(self.paths[look, name].read_bytes())
        except printed.Illegible as error:
            raise printed.Illegible(f"{self.paths[look, name]}: {error}") from error


def _contents(page: printed.Printout) -> list[str]:
    """Every piece of text and plotted number, with its place."""
    return [
        f"{place}: {leaf}" if isinstance(leaf, str) else f"{place}: {leaf.value:.8g} ({leaf.beyond})"
        for place, leaf in printed.leaves(page, described=True)
    ]
