"""A validator's own study as checks: one that its ledger is whole, and one for each look in R."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from seqval.errors import StudyError
from seqval.study.ledger import Study
from seqval.study.record import Damaged, Record
from seqval.validation.model import (
    EXACT,
    NOTHING,
    Check,
    Comparison,
    Context,
    Evidence,
    NotRun,
    Recomputation,
    Requirement,
)
from seqval.validation.summary import Coverage, StudySummary

_WHOLE = Requirement(
    "STUDY-1",
    "The study's records are unaltered, and this installation gets the same results from their inputs.",
    "The study's ledger",
)
_RECOMPUTED = Requirement(
    "STUDY-2", "R gets each look's recorded results from its stored inputs.", "The study's ledger"
)


class StudyChecks:
    """The requirements and checks of the study in `path`. A damaged study fails them; an empty one is refused."""

    def __init__(self, path: Path, recomputations: Sequence[Recomputation]) -> None:
        self._study = Study(path)
        self._looks = self._study.chain.length()
        self._coverage: list[Coverage] = []
        try:
            self._records = self._study.records()
        except Damaged:
            self._records = []
        else:
            if not self._records:
                raise StudyError(f"{path} has no recorded look to recompute. Run `seqval look` first.")
        self.requirements: tuple[Requirement, ...] = (_WHOLE, _RECOMPUTED)
        self.checks = [
            Check(
                id="STUDY-C1",
                title="The ledger is whole, and seqval recomputes every look",
                requirements=(_WHOLE.id,) if self._records else (_WHOLE.id, _RECOMPUTED.id),
                evidence=Evidence.EXACT,
                source="the hashes and results in the study's records",
                run=self._verify,
            )
        ]
        for record in self._records:
            how = next((r for r in recomputations if r.method == record.plan.method), None)
            self.checks.append(
                Check(
                    id=f"STUDY-L{record.look}",
                    title=f"Look {record.look}, recomputed in R",
                    requirements=(_RECOMPUTED.id,),
                    evidence=Evidence.R_REFERENCE,
                    source=how.source if how else "none",
                    run=partial(self._recompute, how, record),
                    needs=how.needs if how else NOTHING,
                )
            )

    def summary(self) -> StudySummary:
        """What was recomputed by the checks that have run."""
        last = self._records[-1] if self._records else None
        return StudySummary(
            title=last.plan.title if last else self._study.path.resolve().name,
            method=last.plan.method if last else "unknown, since the records are damaged",
            looks=self._looks,
            provenance=last.provenance() if last else (),
            coverage=tuple(self._coverage),
        )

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
        recomputed = how.run(record)
        self._coverage.append(Coverage(record.look, recomputed.covered, recomputed.not_covered))
        return recomputed.comparisons
