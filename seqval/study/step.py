"""A study that has been checked and is ready for its next link: a look, a void, an amendment or an update."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from seqval.errors import ArgumentError, DoubtfulData, NotRecorded, PlanError, StudyError
from seqval.formatting import listed
from seqval.methods import monitoring, registry
from seqval.methods.base import Inputs
from seqval.results import LookResult, Result, caution
from seqval.study import (
    amendments,
    doubts,
    increments,
    journal,
    membership,
    renaming,
    reprinting,
    sites,
    storage,
    updates,
)
from seqval.study.counted import reach_of
from seqval.study.doubts import DataCheck
from seqval.study.history import History
from seqval.study.journal import Amendment, Entry, Update, Void
from seqval.study.record import MANIFEST, Damaged, Record, altered_reports
from seqval.study.verification import after_upgrade

if TYPE_CHECKING:
    from seqval.study.ledger import Study

_log = logging.getLogger(__name__)

#: Makes the reports of a look's `Record` or of an `Update`, by file name. They are stored with it, in the same step.
Reporter = Callable[[Any], Mapping[str, bytes]]
Sources = Sequence[Mapping[str, Any]]


class Step:
    """A whole study. The caller holds its lock, unless the step is `dry`: then nothing is written.

    The `reporter` rebuilds stored PDFs that were altered.
    """

    def __init__(self, study: Study, reporter: Reporter | None = None, dry: bool = False) -> None:
        self._study, self._chain, self._dry = study, study.chain, dry
        self.history = History()
        _log.info("checking the recorded looks")
        try:
            self._seal = next((seal for _, seal in reversed(self._chain.links())), None)
            faults = [
                (path, fault, link)
                for place, link in self._chain.read(self.history, reports=False)
                for path, fault in altered_reports(place.folder)
            ]
            self.looks = self.history.looks
        except Damaged as error:
            remedy = "" if error.remedy else ": restore it from a copy"
            raise StudyError(f"{error} No look is added to a damaged study{remedy}.") from None
        for path, fault, link in faults:
            reprinting.mend(
                study.path, path, fault, partial(reporter, link) if reporter and not dry else None
            )
        if not dry:
            try:
                self._chain.point_at(self.last)
            except OSError as error:
                raise NotRecorded("This step", error) from error
        self._tried: Inputs | None = None  # the inputs of a dry run's latest look

    @property
    def last(self) -> Record | None:
        """The latest look that counts."""
        return self.history.last

    @property
    def number(self) -> int:
        """The number of the next look."""
        return len(self.looks) + 1

    @property
    def result(self) -> Result:
        """The looks so far."""
        return monitoring.result_of(self.plan, self.looks)

    def ready_for_look(self, expected: int | None = None) -> None:
        """Refuse unless the plan stands, and there is a look to come: the one `expected`, if that is given."""
        self._load_plan()
        if self.result.finished:
            ending = "signalled" if self.result.signal else "reached its planned end without a signal"
            raise StudyError(
                f"The study {ending} at look {len(self.looks)}, so surveillance is over: its alpha does not cover "
                "another look. To describe later data without a test, add --update. To go on testing, start a new "
                "study."
            )
        if expected is not None and expected != self.number:
            raise StudyError(f"The next look is look {self.number}, not look {expected}, so nothing was run.")
        registry.check(self.plan)

    def ready_for_update(self, day: int | None) -> updates.Scope:
        """Refuse unless the plan stands and surveillance is over. Gives the scope of an update on `day`."""
        self._load_plan()
        if not self.result.finished:
            raise StudyError(
                f"Surveillance is not over, so later data belong to look {self.number}. An update comes only after a "
                "signal or the planned end."
            )
        latest = self.history.updates[-1].day if self.history.updates else None
        return updates.Scope.of(self.plan, self.looks, updates.next_day(self.plan, self.looks, latest, day))

    def _load_plan(self) -> None:
        self.plan = self._study.plan
        self._member = membership.under(self._study.path, self.plan)
        if self.history.plan and (changes := self.history.plan.differences(self.plan)):
            lines = "".join(f"\n  {amendments.changed(key, *values)}" for key, values in changes.items())
            raise PlanError(
                f"{self._study.plan_file} has changed since look 1, and its statistical settings are frozen:{lines}\n"
                "Put them back, or start a new study. `seqval amend` can adopt a new schedule, spending or column name."
            )

    @property
    def _before(self) -> Inputs | None:
        """The inputs of the look before, under today's names of the columns."""
        return self._tried or (renaming.inputs_under(self.plan, self.last) if self.last else None)

    def check(self, inputs: Inputs, prepared: Any = None, absent: Collection[str] = ()) -> DataCheck:
        """Check the next look's `inputs`, from the `prepared` data or from all but the `absent` sites' packets."""
        plan, stale = self.plan, list(doubts.stale(reach_of(self.plan, self.number, inputs, prepared)))
        revised, renamed = [], False
        if (before := self._before) and self.last:
            excused = {*absent, *sites.removed(self.history.journal)}
            revised = list(doubts.revised(plan, self.looks[-1], before, inputs, excused))
            # Only the data can show that a renamed column is the same one, so this holds under any setting.
            renamed = not self._tried and bool(renaming.new_names(self.last.plan, plan))
        sizes, present = doubts.sizes_of(inputs, self.number)
        return DataCheck(
            look=self.number,
            day=plan.looks.days[self.number - 1] if plan.looks.days else None,
            sizes=sizes,
            sites=present,
            doubts=(*stale, *revised),
            stops=bool(stale or revised) if plan.data.doubtful == "stop" else bool(revised) and renamed,
            warnings=inputs.notes,
        )

    def admit(
        self,
        inputs: Inputs,
        reason: str,
        prepared: Any = None,
        absent: Collection[str] = (),
        *,
        noted: bool = False,
    ) -> Inputs:
        """`inputs` with the user's `reason` among their notes. Raises `DoubtfulData` if they need one and have none.

        A reason that is not needed is kept all the same, unless it is `noted` already.
        """
        found = self.check(inputs, prepared, absent)
        if found.stops and not reason:
            lines = "".join(f"\n  {doubt}" for doubt in found.doubts)
            raise DoubtfulData(
                f"Look {self.number} stopped before its test, and was not recorded:{lines}\nCheck that these are the "
                "right data. If they are, run the look again with --reason TEXT, which the report will print."
            )
        if reason and found.doubts:
            note = caution(
                f"This look went on with doubtful data. Reason given: “{reason}”. {' '.join(found.doubts)}"
            )
            return replace(inputs, notes=(note, *inputs.notes))
        if reason and not noted:
            return replace(inputs, notes=(*inputs.notes, f"Reason given for this look: “{reason}”."))
        return inputs

    def record(self, inputs: Inputs, sources: Sources, reporter: Reporter | None) -> LookResult:
        """Run the next look on `inputs`, and unless this is a dry run store it with its reports."""
        if self.last and not self._tried and (problem := after_upgrade(self._chain, self.last, _log.info)):
            _log.warning("%s The recorded looks stand, and look %d goes on from them.", problem, self.number)
        _log.info("fitting and testing look %d", self.number)
        look = monitoring.run_look(self.plan, inputs, self.looks, self._before)
        if self._dry:
            self._tried = inputs
        else:
            _log.info("writing look %d", self.number)
            result = monitoring.result_of(self.plan, (*self.looks, look))
            member = self._member.to_dict() if self._member else None
            made = Record.make(self.plan, inputs, result, sources, self.last, self.history.journal, member)
            self._append(made, reporter)
        self.looks = (*self.looks, look)
        return look

    def update(
        self,
        scope: updates.Scope,
        inputs: Inputs,
        sources: Sources,
        reason: str,
        reporter: Reporter | None,
        prepared: Any = None,
    ) -> Update:
        """Describe `inputs`, and unless this is a dry run store that with its report."""
        if scope.day is not None:
            reach = reach_of(scope.plan, len(scope.history) + 1, inputs, prepared)
            inputs = replace(inputs, notes=(*doubts.around_update(reach), *inputs.notes))
        result = {
            "format": journal.FORMAT,
            "tested": False,
            "result": updates.describe(scope, inputs).to_dict(),
        }
        files = {"plan.json": storage.encode(self.plan.to_dict()), "update.json": storage.encode(result)}
        files |= increments.to_files(inputs, None)
        update = Update.make(
            self.last, self.history.journal, reason, files, day=scope.day, data=list(sources)
        )
        if not self._dry:
            self._append(update, reporter)
        return update

    def void(self, reason: str, expected: int | None) -> Void:
        """Withdraw the latest look: the one `expected`, if that is given."""
        if not self.last:
            raise StudyError(f"{self._study.path} has no look that counts, so there is nothing to void.")
        if expected is not None and expected != self.last.look:
            raise StudyError(
                f"The latest look is look {self.last.look}, not look {expected}, so nothing was voided."
            )
        manifest = (self._chain.folder(self.last.look) / MANIFEST).read_bytes()
        void = Void.make(self.last, self.history.journal, reason, {}, record_sha256=storage.sha256(manifest))
        self._append(void, None)
        return void

    def amend(self, reason: str, remove: Sequence[str], add: Sequence[str]) -> Amendment:
        """Adopt the edited plan, and `remove` and `add` sites."""
        plan, entries, frozen = self._study.plan, self.history.journal, self.history.plan
        membership.under(self._study.path, plan)
        if remove or add:
            sites.check_changes(sites.on_the_list(self._study.path, entries), remove, add)
        warnings = amendments.check(frozen, plan, self.looks) if frozen else list(registry.check(plan))
        if frozen is None:  # The plan is still free, but the sites may have been sent one.
            earlier = journal.of_kind(Amendment, entries) or sites.requests(self._study.path)
            frozen = earlier[-1].plan if earlier else None
        if frozen is None:
            raise ArgumentError(
                "No look is recorded and no request was issued, so the plan can still be edited without an amendment."
            )
        if not ((changes := amendments.changes(frozen, plan)) or remove or add):
            raise ArgumentError(
                f"There is nothing to amend: {self._study.plan_file} is the plan in force. Edit it first, or name a "
                "site with --remove-site or --add-site."
            )
        counted = {site.site for site in self.looks[-1].sites} if self.looks else set()
        if leaving := [site for site in remove if site in counted]:
            warnings.append(
                f"Site {listed(leaving)} has people in the recorded looks, and later looks will hold none of them. "
                "Alpha is held only if the site's results played no part in this decision."
            )
        amendment = Amendment.make(
            self.last,
            entries,
            reason,
            {"plan.json": storage.encode(plan.to_dict())},
            changes={key: list(values) for key, values in changes.items()},
            sites_removed=list(remove),
            sites_added=list(add),
            warnings=warnings,
        )
        self._append(amendment, None)
        return amendment

    def _append(self, link: Record | Entry, reporter: Reporter | None) -> None:
        self._seal = self._chain.append(link, reporter(link) if reporter else {}, self._seal)
        self.history.add(link)
