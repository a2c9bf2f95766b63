"""A programme that has been checked and is ready for a step. What goes wrong in one series stays with that series."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from seqval.content import Document
from seqval.errors import ArgumentError, NotRecorded, PlanError, SeqvalError, StudyError, in_words
from seqval.plan import Plan
from seqval.programme import changes
from seqval.programme.places import PLAN, SERIES
from seqval.programme.plan import ProgrammePlan, named
from seqval.programme.record import Record
from seqval.programme.report import summary_reports
from seqval.programme.schedule import Calendar
from seqval.programme.series import Series
from seqval.programme.summary import SeriesSummary, Summary
from seqval.report.pdf import notices, render
from seqval.report.reports import look_reports
from seqval.study import membership, reprinting, storage
from seqval.study.chain import Chain
from seqval.study.history import History
from seqval.study.record import Damaged, altered_reports
from seqval.study.step import Reporter

_log = logging.getLogger(__name__)

_MOST_CHANGES = 20  # that a refusal lists


@contextmanager
def opened(path: Path, *, dry: bool = False, reports: bool = True) -> Iterator[Opened]:
    """Lock the programme, and read its record. A `dry` step takes no lock, and writes nothing."""
    if dry:
        yield Opened(path, dry=True)
        return
    lock = FileLock(path / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise StudyError(
            f"Another process is working on {path}. Let it finish, then see what it recorded."
        ) from None
    except (OSError, NotImplementedError) as error:
        raise NotRecorded(
            "This step", error if isinstance(error, OSError) else OSError(str(error))
        ) from error
    try:
        yield Opened(path, reports=reports)
    finally:
        with suppress(OSError):  # The system lets go of it when the process ends.
            lock.release()


class Opened:
    """The programme in `path`, with its `record`. Once it has a `plan`, it has each `series` and its line, in `rows`.

    `look` is the number of its latest look, and `faults` holds what has gone wrong in this step, by series.
    """

    def __init__(self, path: Path, *, dry: bool = False, reports: bool = True) -> None:
        self.path, self.dry, self._reports = path, dry, reports
        self.faults: dict[str, str] = {}
        self._noticed: set[str] = set()
        try:
            self.record = Record(path)
            self.ledgers = sorted(
                one for one in (path / SERIES).glob("*") if one.is_dir() and Chain(one).exists()
            )
            adopted, last = self.record.latest("plan"), self.record.latest("summary")
            if self.ledgers and not adopted:
                raise Damaged(
                    f"{self.ledgers[0]} has looks, but the programme's record of its plan is missing."
                )
        except Damaged as error:
            raise Damaged(str(error), "" if error.remedy else "Restore the programme from a copy.") from None
        #: The plan in force. There is none until a series has recorded a look.
        self.frozen = adopted.plan if adopted and (last or self.ledgers) else None
        self.last = last.summary if last else None
        self.look = self.last.look if self.last else 0
        self.reporter: Reporter | None = partial(look_reports, to_pdf=self._pdf) if reports else None

    def ready(self) -> None:
        """Take up the plan file. Raises `PlanError` if it cannot run, or if what is frozen has changed."""
        plan = ProgrammePlan.load(self.path / PLAN)
        if self.frozen and (lines := changes.in_words(self.frozen, plan)):
            more = [f"and {len(lines) - _MOST_CHANGES:,} more"] if lines[_MOST_CHANGES:] else []
            shown = "".join(f"\n  {line}" for line in [*lines[:_MOST_CHANGES], *more])
            raise PlanError(
                f"{self.path / PLAN} has changed since look 1, and its series and statistical settings are frozen:"
                f"{shown}\nPut them back. `seqval amend` can adopt a new series, schedule, spending or column name."
            )
        plan.check()
        self.take_up(plan)
        if strays := self.strays():
            raise StudyError(strays[0])

    def name_series(self, plan: ProgrammePlan) -> None:
        """Take the series of `plan`, without reading their ledgers."""
        self.plan = plan
        self.series = {name: Series(self.path, one) for name, one in plan.series.items()}

    def take_up(self, plan: ProgrammePlan) -> None:
        """Find where each series of `plan` stands."""
        self.name_series(plan)
        unamended = [entry for entry in self.record.of_kind("plan") if not entry.amendment]
        first = unamended[-1].plan if self.frozen and unamended else plan
        now, original = ([one.plan for one in version.series.values()] for version in (plan, first))
        self.calendar = Calendar(now, self.last.days if self.last else (), original)
        self.rows = (
            {one.name: one for one in self.last.series if one.name in plan.series} if self.last else {}
        )
        for name in plan.series:
            self.refresh(name)

    def strays(self) -> list[str]:
        """The faults of ledgers that are no series of the plan."""
        known = {one.path for one in self.series.values()}
        return [
            f"{folder} has looks, but is not a series of the programme's plan. If it is yours, move it out of "
            f"{folder.parent}."
            for folder in self.ledgers
            if folder not in known
        ]

    def chosen(self, names: Sequence[str] | str | None) -> list[str]:
        """The series with these names or folders, in the plan's order. Without names, all of them."""
        wanted = [names] if isinstance(names, str) else list(names or ())
        known = {one.path.name: name for name, one in self.series.items()} | {
            name: name for name in self.series
        }
        if unknown := [name for name in wanted if name not in known]:
            raise ArgumentError(
                f"There is no series {named(unknown)}. The series are {named(list(self.series), 12)}."
            )
        return [name for name in self.series if not wanted or name in map(known.get, wanted)]

    def refresh(self, name: str) -> None:
        """Read a series' ledger again. One that is damaged keeps the figures that it had."""
        series, before = self.series[name], self.rows.get(name)
        try:
            row = series.standing(before if self.last else None)
        except (SeqvalError, OSError) as error:
            self.faults[name] = self._said(error)
            row = before or series.described(None, History())
            self.rows[name] = replace(row, damaged=True, fault=self.faults[name])
            return
        made_at = before.made_at[: row.looks] if before else ()
        made_at += tuple(
            self.calendar.look_of(series.plan, own + 1) for own in range(len(made_at), row.looks)
        )
        row = replace(row, made_at=made_at)
        if before:
            voided = row.looks < before.looks
            row = replace(
                row, turn=min(before.turn, before.made_at[row.looks] - 1) if voided else before.turn
            )
            still = not (before.damaged or row.finished) and row.looks == before.looks
            row = replace(row, reach=before.reach, fault=before.fault * still, waiting=before.waiting * still)
        self.rows[name] = row

    @property
    def furthest(self) -> int:
        """The latest of the programme's looks in which any series has a look that counts."""
        return max((row.made_at[-1] for row in self.rows.values() if row.made_at), default=0)

    @property
    def _last_rows(self) -> Sequence[SeriesSummary]:
        return self.last.series if self.last else ()

    def adopted_for(self, name: str) -> Iterator[Plan]:
        """Every plan that the programme has given a series, from the latest."""
        for entry in reversed(self.record.of_kind("plan")):
            if name in entry.plan.series:
                yield entry.plan.series[name].plan

    def settle(self) -> None:
        """Put the plan on the record if it is still free, and bring each series' folder and each summary up to date."""
        adopted = self.record.latest("plan")
        if not self.dry and not self.frozen and (not adopted or adopted.plan != self.plan):
            adopted = self.record.append("plan", self.plan.to_dict(), looks=0)
            self._clear_dropped()
        for name, series in self.series.items():
            if not self.rows[name].damaged:
                with self.isolated(name):
                    if self.dry:
                        series.check_plan_file(self.adopted_for(name))
                    else:
                        reason = adopted.facts.get("reason", "") if adopted else ""
                        series.settle(self.plan.membership(name), self.adopted_for(name), reason)
        for entry in self.record.of_kind("summary"):
            for path, fault in altered_reports(entry.folder):
                rebuild = None if self.dry else partial(summary_reports, entry, to_pdf=self._pdf)
                reprinting.mend(self.path, path, fault, rebuild)

    @contextmanager
    def isolated(self, name: str) -> Iterator[None]:
        """Keep whatever goes wrong meanwhile as the fault of one series."""
        try:
            yield
        except Exception as error:  # Even a defect in one method must not cost the other series their look.
            self.faults[name] = self._said(error)

    def summary(self) -> Summary:
        """Where the programme stands now."""
        rows = [self.rows[name] for name in self.series]
        return Summary(
            title=self.plan.title,
            look=self.look,
            family=self.plan.family,
            series=tuple(replace(row, fault=self.faults.get(row.name, row.fault)) for row in rows),
            days=self.calendar.days[: self.look],
            date=self.calendar.date(self.look),
            mask=self.plan.mask,
            amendments=tuple(filter(None, (entry.amendment for entry in self.record.of_kind("plan")))),
        )

    def summarised(self) -> Summary:
        """`summary`, which is recorded with its reports if a ledger has moved or a series has caught up."""
        now, last = self.summary(), self.last
        moved = {one.seal for one in now.series} - {one.seal for one in self._last_rows} - {None}
        mended = last and (
            set(last.behind) - set(now.behind)
            or [one.damaged for one in last.series] != [one.damaged for one in now.series]
            or last.amendments != now.amendments
        )
        if self.dry or not (moved or mended):
            return now
        _log.info("writing the summary")
        reports = partial(summary_reports, to_pdf=self._pdf if self._reports else None)
        self.last = self.record.append("summary", now.to_dict(), reports, looks=self.look).summary
        return self.last

    def _clear_dropped(self) -> None:
        """Remove what seqval wrote for series that left the plan before any look."""
        kept = {one.path for one in self.series.values()}
        for note in (self.path / SERIES).glob(f"*/{membership.FILE}"):
            if note.parent not in kept:
                with suppress(OSError):
                    for name in (PLAN, ".lock", membership.FILE):
                        storage.remove(note.parent / name)
                    note.parent.rmdir()

    def _said(self, error: Exception) -> str:
        """A fault in words, with paths from the programme's folder, since the summary prints them."""
        if isinstance(error, SeqvalError):
            text = str(error)
        elif isinstance(error, OSError):
            text = f"{in_words(error)}."
        else:
            _log.debug("A series failed.", exc_info=error)
            text = f"seqval failed unexpectedly ({type(error).__name__}: {error}). Please report this."
        text = text.replace(f"{self.path / SERIES}{os.sep}", f"{SERIES}{os.sep}")
        return text.encode(errors="backslashreplace").decode()

    def _pdf(self, document: Document) -> bytes:
        for notice in set(notices(document)) - self._noticed:
            self._noticed.add(notice)
            _log.warning("%s", notice)
        return render(document)
