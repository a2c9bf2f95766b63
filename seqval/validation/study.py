"""A validator's own study as checks: its ledger, each look in R, its PDFs, and its inputs against their files."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from itertools import groupby
from pathlib import Path

from seqval.errors import StudyError
from seqval.formatting import listed
from seqval.methods import monitoring, registry
from seqval.results import ArmComparison, LookResult
from seqval.study.amendments import in_words
from seqval.study.history import History
from seqval.study.journal import Amendment, Entry, Update, Void, of_kind
from seqval.study.ledger import Study
from seqval.study.record import Damaged, Record
from seqval.study.updates import Scope
from seqval.validation import stored_rules
from seqval.validation.intervals import with_interval
from seqval.validation.model import (
    EXACT,
    ITERATED_FIT,
    NOTHING,
    Check,
    Comparison,
    Context,
    Evidence,
    NotRun,
    Recomputation,
    Requirement,
)
from seqval.validation.stored_inputs import GivenFiles
from seqval.validation.stored_pdfs import StoredPdfs
from seqval.validation.summary import Coverage, StudySummary

_WHOLE = Requirement(
    "STUDY-1",
    "The study's records are unaltered, and this installation gets the same results from their inputs.",
    "The study's ledger",
)
_RECOMPUTED = Requirement(
    "STUDY-2", "R gets each look's recorded results from its stored inputs.", "The study's ledger"
)
_PRINTED = Requirement(
    "STUDY-3", "The PDFs that the looks stored show what was recorded.", "The study's ledger"
)
_FROM_FILES = Requirement(
    "STUDY-4",
    "Each data file or packet given is one that a look recorded, and gives that look's stored inputs.",
    "The study's ledger",
)


class StudyChecks:
    """The requirements and checks of the study in `path`. A damaged study fails them; an empty one is refused.

    `data` are data files or packets to check the stored inputs against.
    """

    def __init__(
        self, path: Path, recomputations: Sequence[Recomputation], data: Sequence[Path] = ()
    ) -> None:
        self._study = Study(path)
        self._looks = self._study.chain.length()
        self._coverage: list[Coverage] = []
        try:
            links = list(self._study.chain.read(History()))
        except Damaged:
            links = []
        else:
            if not any(isinstance(link, Record) for _, link in links):
                raise StudyError(f"{path} has no recorded look to recompute. Run `seqval look` first.")
        self._whole = bool(links)
        self._records = [link for place, link in links if isinstance(link, Record) and not place.void]
        self._journal = [link for _, link in links if isinstance(link, Entry)]
        voided = [void.record for void in of_kind(Void, self._journal)]
        updates = of_kind(Update, self._journal)
        self.requirements: tuple[Requirement, ...] = (_WHOLE, _RECOMPUTED)
        self.checks = [
            Check(
                id="STUDY-C1",
                title="The ledger is whole, and seqval recomputes every look",
                requirements=(_WHOLE.id,) if self._whole else (_WHOLE.id, _RECOMPUTED.id),
                evidence=Evidence.EXACT,
                source="the hashes and results in the study's records",
                run=self._verify,
            )
        ]
        looks = [(f"L{record.look}", f"Look {record.look}", record) for record in self._records]
        looks += [(f"V{k}", f"Voided look {record.look}", record) for k, record in enumerate(voided, 1)]
        by_method = {one.method: one for one in reversed(recomputations)}  # the first of each
        for name, title, record in looks:
            how = by_method.get(record.plan.method)
            source = stored_rules.SOURCE if stored_rules.applies(record.plan) else how and how.source
            self.checks.append(
                Check(
                    id=f"STUDY-{name}",
                    title=f"{title}, recomputed in R",
                    requirements=(_RECOMPUTED.id,),
                    evidence=Evidence.R_REFERENCE,
                    source=source or "none",
                    run=partial(self._recompute, how, record),
                    needs=how.needs if how else NOTHING,
                )
            )
        standing: Sequence[LookResult] = ()
        for _, link in links:
            if isinstance(link, Record):
                standing = link.result.looks
            elif isinstance(link, Update):
                how = by_method.get(link.plan.method)
                self.checks.append(
                    Check(
                        id=f"STUDY-U{link.number}",
                        title=f"Descriptive update {link.number}, recomputed in R",
                        requirements=(_RECOMPUTED.id,),
                        evidence=Evidence.R_REFERENCE,
                        source=how.source if how else "none",
                        run=partial(self._recompute_update, how, link, standing),
                        needs=how.needs if how else NOTHING,
                        optional=True,  # It holds no decision.
                    )
                )
        facts = [record.facts for record in voided] + [update.facts for update in updates]
        others = [source["sha256"] for one in facts for source in one["data"]]
        self._pdfs, self._files = (
            StoredPdfs(self._study, self._records, links),
            GivenFiles(data, self._records, others),
        )
        if self._pdfs.paths:
            self.requirements += (_PRINTED,)
            self.checks += [
                Check(
                    id="STUDY-C2",
                    title="The PDFs' decisions, key figures, results and warnings are the records'",
                    requirements=(_PRINTED.id,),
                    evidence=Evidence.EXACT,
                    source="the results in the study's records",
                    run=self._pdfs.against_records,
                ),
                Check(
                    id="STUDY-C3",
                    title="All else in the PDFs is as in reports built afresh",
                    requirements=(_PRINTED.id,),
                    evidence=Evidence.OWN_DEFINITION,
                    source="the reports that this installation builds from the study's records",
                    run=self._pdfs.against_rebuilds,
                ),
            ]
        if data and self._whole:
            self.requirements += (_FROM_FILES,)
            self.checks.append(
                Check(
                    id="STUDY-C4",
                    title="The stored inputs come from the files given",
                    requirements=(_FROM_FILES.id,),
                    evidence=Evidence.OWN_DEFINITION,
                    source="the files given with --data, as this installation reads them",
                    run=self._files.against_inputs,
                )
            )

    def summary(self) -> StudySummary:
        """What was recomputed by the checks that have run."""
        records = self._records or [void.record for void in of_kind(Void, self._journal)]
        last = records[-1] if records else None
        return StudySummary(
            title=last.plan.title if last else self._study.path.resolve().name,
            method=last.plan.method if last else "unknown, since the records are damaged",
            looks=self._looks,
            provenance=last.provenance() if last else (),
            coverage=tuple(self._coverage),
            notes=tuple(self._notes()),
        )

    def _notes(self) -> Iterator[str]:
        """What there was to check, and what there was not. The checks' outcomes say how it went."""
        if not self._whole:
            yield "No PDF and no data file was checked, since the records are damaged."
            return
        for entry in self._journal:
            yield _in_words(entry)
        for name, (having, lacking) in self._pdfs.looks().items():
            if having:
                yield f"STUDY-C2 and STUDY-C3 cover the {name} of {_looks(having)}."
            if lacking:
                yield f"There is no {name} to check for {_looks(lacking)}."
        covered = self._files.looks
        if covered:
            yield f"STUDY-C4 covers the stored inputs of {_looks(covered)}."
        if others := [record for record in self._records if record.look not in covered]:
            yield (
                f"The stored inputs of {_looks([record.look for record in others])} were not checked against data "
                "files, since --data did not give all the files that were recorded."
            )
        if in_memory := [r.look for r in others if any(not source["sha256"] for source in r.facts["data"])]:
            yield f"No file can cover {_looks(in_memory)}, whose data were given in memory."
        for path in self._files.unmatched:
            yield f"{path.name} matches no look: it has changed since it was used, or is not this study's."

    def _verify(self, context: Context) -> Iterator[Comparison]:
        problems = self._study.verify().problems
        yield Comparison("problems that `seqval verify` finds", 0, len(problems), EXACT)
        if problems:
            raise StudyError(" ".join(problems))

    def _recompute(self, how: Recomputation | None, record: Record, context: Context) -> Iterable[Comparison]:
        if how is None:
            raise NotRun(
                f"Recompute the study by other means: this seqval cannot do so for {record.plan.method}."
            )
        if stored_rules.applies(record.plan):
            recomputed = stored_rules.recompute(record.plan, record.inputs, record.result.looks)
        else:
            recomputed = with_interval(how.run(record), record)
        if any(record is one for one in self._records):
            self._coverage.append(Coverage(record.look, recomputed.covered, recomputed.not_covered))
        return recomputed.comparisons

    def _recompute_update(
        self, how: Recomputation | None, update: Update, looks: Sequence[LookResult], context: Context
    ) -> Iterable[Comparison]:
        """An update's figures are those of a look that was never recorded. R recomputes that look."""
        if not update.plan.columns.names():
            raise NotRun("Recompute the update by other means: R does not do so for a table of strata.")
        scope = Scope.of(update.plan, looks, update.day)
        look = registry.get(scope.plan.method).analyse(scope.plan, update.inputs, scope.history)
        look = replace(look, sequential_estimate=None, sequential_lower=None, sequential_upper=None)
        result = monitoring.result_of(scope.plan, (*scope.history, look))
        names = [field.name for field in fields(ArmComparison)]
        due, stored = ([getattr(one, name) for name in names] for one in (look, update.result))
        yield Comparison("The update has the figures of the look that R is given", due, stored, ITERATED_FIT)
        yield from self._recompute(how, Record.make(scope.plan, update.inputs, result, [], None), context)


def _in_words(entry: Entry) -> str:
    """An entry of the journal, and what covers it."""
    files = "Its stored inputs are not checked against data files."
    if isinstance(entry, Void):
        result = "had signalled" if entry.look.signal else "had not signalled"
        return (
            f"Look {entry.looks} {result}, and was voided on {entry.date}. Reason: “{entry.reason}”. "
            f"STUDY-V{entry.number} covers it in R. {files}"
        )
    if isinstance(entry, Amendment):
        return f"Amendment {entry.number}, on {entry.date}: {'; '.join(in_words(entry))}. Reason: “{entry.reason}”."
    return f"Update {entry.number} is descriptive. STUDY-U{entry.number} covers it in R. {files}"


def _looks(numbers: Sequence[int]) -> str:
    """As in "look 2", or "looks 1 to 4, 6 and 7"."""
    spans: list[object] = []
    for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        spans += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return f"{'look' if len(numbers) == 1 else 'looks'} {listed(spans)}"
