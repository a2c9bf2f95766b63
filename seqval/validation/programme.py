"""A validator's own programme as checks: its record, its summaries, and each series as a study."""

from __future__ import annotations

import hashlib
import io
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from seqval.data.export import unprotected
from seqval.errors import ArgumentError, StudyError
from seqval.programme.exchange import Bundle
from seqval.programme.opened import Opened
from seqval.programme.places import is_programme
from seqval.programme.plan import named
from seqval.programme.record import Entry
from seqval.programme.report import summary_reports
from seqval.programme.series import Series
from seqval.programme.verification import verify
from seqval.study import storage
from seqval.study.exchange import is_exchange_file
from seqval.study.record import Damaged, read_manifest
from seqval.validation import bridge, printed, summary_pages
from seqval.validation.model import (
    EXACT,
    ROUNDING,
    Check,
    Compared,
    Comparison,
    Context,
    Evidence,
    NotRun,
    R,
    Recomputation,
    Requirement,
)
from seqval.validation.study import StudyChecks
from seqval.validation.summary import StudySummary
from seqval.version import __version__

_WHOLE = Requirement(
    "STUDY-5",
    "The programme has the series and the plan that it recorded, and its summaries show their ledgers.",
    "The programme's record",
)


def checks_of(
    path: Path, recomputations: Sequence[Recomputation], data: Sequence[Path] = ()
) -> StudyChecks | ProgrammeChecks:
    """The checks of the study or programme in `path`."""
    return (ProgrammeChecks if is_programme(path) else StudyChecks)(path, recomputations, data)


class ProgrammeChecks:
    """As `StudyChecks`, for a programme. The checks of its third series have ids that begin STUDY-S3."""

    def __init__(
        self, path: Path, recomputations: Sequence[Recomputation], data: Sequence[Path] = ()
    ) -> None:
        self._path, self._series, self._summaries = path, dict[str, StudyChecks](), list[Entry]()
        self._title, self._notes, self._unmatched = path.resolve().name, list[str](), list(data)
        self._parts = tempfile.TemporaryDirectory()  # the series' parts of the packets that were given
        self.requirements: tuple[Requirement, ...] = (_WHOLE,)
        self.checks = [
            _check(
                1, "The programme's record is whole, and agrees with its series", Evidence.EXACT, self._verify
            )
        ]
        try:
            state = Opened(path, dry=True)
        except Damaged:
            self._notes.append("No series was checked, since the programme's record is damaged.")
            return
        if not state.frozen:
            raise StudyError(f"{path} has no recorded look to recompute. Run `seqval look` first.")
        state.name_series(state.frozen)
        self._title, self._summaries = state.frozen.title, state.record.of_kind("summary")
        files = {file: _read(file) for file in data}
        for number, series in enumerate(state.series.values(), 1):
            self._add(f"STUDY-S{number}", series, recomputations, files)
        if self._summaries:
            self.checks += [
                _check(
                    2, "The summaries' PDFs and CSV files show what was recorded", Evidence.EXACT, self._shown
                ),
                _check(
                    3,
                    "All else in them is as in summaries built afresh",
                    Evidence.OWN_DEFINITION,
                    self._rebuilt,
                ),
                replace(
                    _check(4, "The chance of any false signal", Evidence.R_REFERENCE, self._chances), needs=R
                ),
            ]
        if data:
            self.checks.append(
                _check(5, "Each file given is one that a series recorded", Evidence.EXACT, self._given)
            )

    def summary(self) -> StudySummary:
        """What was recomputed by the checks that have run."""
        found = {name: checks.summary() for name, checks in self._series.items()}
        last = self._summaries[-1].manifest["id"] if self._summaries else "None"
        return StudySummary(
            title=self._title,
            method=", ".join(dict.fromkeys(one.method for one in found.values())) or "unknown",
            looks=sum(one.looks for one in found.values()),
            provenance=(("Series checked", str(len(found))), ("Latest summary (SHA-256)", last)),
            coverage=tuple(
                replace(look, covered=f"{named([name])}: {look.covered}")
                for name, one in found.items()
                for look in one.coverage
            ),
            notes=(*self._notes, *self._notes_of(found)),
        )

    def _notes_of(self, found: dict[str, StudySummary]) -> Iterator[str]:
        series: dict[str, list[str]] = {}
        for name, one in found.items():
            for note in one.notes:
                series.setdefault(re.sub(r"STUDY-(?=[A-Z])", "the series' check ", note), []).append(name)
        return (f"In {named(names, 60)}: {note}" for note, names in series.items())

    def _add(
        self,
        prefix: str,
        series: Series,
        recomputations: Sequence[Recomputation],
        files: dict[Path, str | Bundle],
    ) -> None:
        try:
            checks = StudyChecks(series.path, recomputations, self._files_of(series, files))
        except StudyError:
            self._notes.append(f"The series {named([series.name])} has no look to recompute.")
            return
        self._series[series.name] = checks
        self.requirements = tuple(dict.fromkeys((*self.requirements, *checks.requirements)))
        # Weekly looks of many series would fill the report, so a series' looks are one check.
        looks = [check for check in checks.checks if check.id.startswith("STUDY-L")]
        own = [check for check in checks.checks if check not in looks]
        if looks:
            own.insert(
                1,
                replace(
                    looks[-1], id="STUDY-L", title="Every look, recomputed in R", run=partial(_all, looks)
                ),
            )
        self.checks += [
            replace(check, id=check.id.replace("STUDY-", prefix), title=f"{series.name}: {check.title}")
            for check in own
        ]

    def _files_of(self, series: Series, files: dict[Path, str | Bundle]) -> list[Path]:
        """The given files that a series recorded. A programme's packet stands for the series' part of it."""
        try:
            manifests = [read_manifest(place.folder) for place, _ in series.chain.links()]
        except Damaged:
            return []
        recorded = {source["sha256"] for one in manifests for source in one["facts"].get("data", ())}
        found = []
        for place, (path, content) in enumerate(files.items()):
            own = path
            if isinstance(content, Bundle):
                own = Path(self._parts.name, series.path.name, str(place), path.name)
                own.parent.mkdir(parents=True)
                own.write_bytes(raw := content.part(series.name) if series.name in content.parts else b"")
                content = storage.sha256(raw)
            if content in recorded:
                found.append(own)
                self._unmatched = [other for other in self._unmatched if other != path]
        return found

    def _verify(self, context: Context) -> Iterator[Comparison]:
        problems = verify(self._path, None, recompute=False).problems
        yield Comparison("problems that `seqval verify` finds in the programme", 0, len(problems), EXACT)
        if problems:
            raise StudyError(" ".join(problems))

    def _given(self, context: Context) -> Iterator[Comparison]:
        names = ", ".join(path.name for path in self._unmatched)
        yield Comparison("files that no series recorded", "none", names or "none", EXACT)

    def _shown(self, context: Context) -> Iterator[Comparison]:
        for entry in self._summaries:
            lines, found = summary_pages.recorded_lines(entry.summary), list[Comparison]()
            table = pd.read_csv(
                io.BytesIO((entry.folder / "summary.csv").read_bytes()), converters={"series": unprotected}
            )
            found += summary_pages.in_csv(lines, table, ROUNDING)
            if "summary.pdf" in entry.manifest["reports"]:
                found += summary_pages.on_pages(
                    lines, printed.read((entry.folder / "summary.pdf").read_bytes())
                )
            yield from (replace(one, label=f"summary {entry.folder.name}, {one.label}") for one in found)

    def _rebuilt(self, context: Context) -> Iterator[Comparison]:
        for entry in self._summaries:
            fresh = summary_reports(entry)
            for name in entry.manifest["reports"]:
                stored, again = (
                    _contents(name, raw) for raw in ((entry.folder / name).read_bytes(), fresh[name])
                )
                if stored != again and (version := entry.facts["versions"]["seqval"]) != __version__:
                    raise NotRun(f"Validate the programme with seqval {version}, which wrote its summaries.")
                label = f"summary {entry.folder.name}, {name}, all that it shows"
                yield Comparison(label, again, stored, EXACT, kind=Compared.PAGE_FIGURES)

    def _chances(self, context: Context) -> Iterator[Comparison]:
        for entry in self._summaries:
            summary, chances = (
                entry.summary,
                partial(bridge.reference("programme.R").call, "any_false_signal"),
            )
            planned = chances([0.0, *(one.alpha for one in summary.series if not one.attained)]).tolist()
            spent = chances([one.alpha_spent for one in summary.series]).tolist()
            ours = [min(summary.family.total, 1), summary.family.independent]
            ours += [min(summary.alpha_spent, 1), summary.alpha_spent_if_independent]
            yield Comparison(
                f"summary {entry.folder.name}, as planned and as spent", planned + spent, ours, ROUNDING
            )


def _check(
    number: int, title: str, evidence: Evidence, run: Callable[[Context], Iterator[Comparison]]
) -> Check:
    source = "reference/programme.R" if evidence is Evidence.R_REFERENCE else "the programme's records"
    return Check(
        id=f"STUDY-P{number}",
        title=title,
        requirements=(_WHOLE.id,),
        evidence=evidence,
        source=source,
        run=run,
    )


def _all(checks: Sequence[Check], context: Context) -> Iterator[Comparison]:
    for look, check in enumerate(checks, 1):
        yield from (replace(one, label=f"look {look}, {one.label}") for one in check.run(context))


def _read(path: Path) -> str | Bundle:
    """A programme's packet, or else the file's SHA-256."""
    if not path.is_file():
        raise ArgumentError(
            f"--data is {path}, which is not a file. Give one of the programme's data files or packets."
        )
    if is_exchange_file(path) and (bundle := Bundle.read(path, "packet")):
        return bundle
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _contents(name: str, raw: bytes) -> list[str]:
    if not name.endswith(".pdf"):
        return raw.decode().splitlines()
    return [f"{place}: {leaf}" for place, leaf in printed.leaves(printed.read(raw), described=True)]
