"""A study: a folder with a plan and the ledger of its looks."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from filelock import FileLock, Timeout

from seqval.data.table import Table, write_csv
from seqval.errors import ArgumentError, DoubtfulData, NotRecorded, StudyError
from seqval.methods import monitoring, registry
from seqval.plan import Plan
from seqval.results import LookResult, Result
from seqval.sequential.loop import run_looks
from seqval.study import centre, line_ends
from seqval.study.chain import Chain
from seqval.study.doubts import DataCheck
from seqval.study.exchange import is_exchange_file
from seqval.study.history import History
from seqval.study.journal import Amendment, Entry, Update, Void, checked_reason
from seqval.study.record import Record
from seqval.study.status import Status, status
from seqval.study.step import Reporter, Step
from seqval.study.verification import Verification, verify

__all__ = ["Reporter", "Step", "Study"]

_log = logging.getLogger(__name__)

#: A frame or a file, or a list of them; the tables that `monitoring.load` has made of these; or sites' packets.
Data: TypeAlias = monitoring.Source | Sequence[monitoring.Source] | Sequence[Table]


class Study:
    """The study in the folder `path`.

    `look` records the next look, `verify` checks all that are recorded, and `records` reads them. `void`, `amend` and
    `update` add to its `journal`, and `status` says where it stands.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self.chain = Chain(self.path)
        if not (self.plan_file.is_file() or self.chain.exists()):
            raise StudyError(
                f"{self.path} is not a study: it has no plan.toml. `seqval init METHOD {self.path}` makes one."
            )

    @classmethod
    def create(
        cls, path: str | PathLike[str], method: str, *, plan: str | None = None
    ) -> tuple[Study, list[Path]]:
        """Make a study with a commented plan and example data, or with only the text `plan`.

        Returns it, and its data files.
        """
        folder, example = Path(path), registry.get(method).example()
        if plan is not None:
            example = replace(example, plan=plan, data={})
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise StudyError(f"{folder} already exists and is not an empty folder. Choose another name.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, frame in example.data.items():
            write_csv(frame, folder / name)
        (folder / "plan.toml").write_text(example.plan, encoding="utf-8")
        line_ends.protect(folder)
        return cls(folder), [folder / name for name in example.data]

    @property
    def plan_file(self) -> Path:
        """The plan that the user edits."""
        return self.path / "plan.toml"

    @property
    def plan(self) -> Plan:
        """The plan as it stands in `plan_file`."""
        return Plan.load(self.plan_file)

    def records(self) -> list[Record]:
        """The looks that count, in order. Raises `StudyError` if anything was altered."""
        return list(self.chain.records())

    def journal(self) -> list[Entry]:
        """The voids, amendments and updates, in order. Raises `StudyError` if anything was altered."""
        return [link for _, link in self.chain.read(History()) if isinstance(link, Entry)]

    def status(self) -> Status:
        """Where the study stands, and what comes next. It checks the hashes, and recomputes nothing."""
        return status(self.path, self.chain, self.plan_file)

    def verify(self, progress: Callable[[str], None] | None = None) -> Verification:
        """Check that nothing was altered, and recompute every look from its stored inputs."""
        return verify(self.chain, self.plan_file, progress)

    def look(
        self,
        data: Data,
        *,
        through: int | None = None,
        look: int | None = None,
        reason: str = "",
        absent: Mapping[str, centre.Absence] | None = None,
        dry_run: bool = False,
        reporter: Reporter | None = None,
        progress: Callable[[LookResult], None] | None = None,
    ) -> Result:
        """Record the next look, or every look up to `through`, stopping at a signal.

        `data` holds everything from the start of the study. With `look`, the next look must have that number. Data
        that are stale or heavily revised may need a `reason`. `absent` says why a site has no packet. A `dry_run`
        writes nothing.
        """
        monitoring.check_through(through)
        if packets := _packets(data, absent):
            if through is not None:
                raise ArgumentError("Packets are for one look, so --through does not go with them.")
            return centre.look(
                self, packets, absent=absent, reason=reason, look=look, dry_run=dry_run, reporter=reporter
            )
        reason = checked_reason(reason, needed=False)
        with self.next_look(look, reporter=reporter, dry=dry_run) as step:
            if through is not None and through < step.number:
                raise StudyError(
                    f"Look {through} is already recorded, and is never overwritten. The next is look {step.number}."
                )
            method, first = registry.get(step.plan.method), step.number
            prepared, sources = _read(step.plan, data)

            def next_look(history: Sequence[LookResult]) -> LookResult:
                _log.info("tabulating the data of look %d", step.number)
                inputs = method.inputs(step.plan, prepared, history)
                try:
                    inputs = step.admit(inputs, reason, prepared, noted=step.number > first)
                except DoubtfulData as stop:
                    if step.number > first:  # The run ends here, as it does where no look is due.
                        _log.warning("%s", stop)
                    raise
                return step.record(inputs, sources, reporter)

            for made in run_looks(next_look, step.looks, through=through or step.number):
                if progress:
                    progress(made)
            return step.result

    def check(
        self, data: Data, *, look: int | None = None, absent: Mapping[str, centre.Absence] | None = None
    ) -> DataCheck:
        """Read and check the data of the next look. It computes no test, shows no event, and writes nothing."""
        if packets := _packets(data, absent):
            return centre.check(self, packets, absent=absent, look=look)
        with self.next_look(look, dry=True) as step:
            prepared, _ = _read(step.plan, data)
            return step.check(
                registry.get(step.plan.method).inputs(step.plan, prepared, step.looks), prepared
            )

    def update(
        self,
        data: Data,
        *,
        day: int | None = None,
        reason: str = "",
        absent: Mapping[str, centre.Absence] | None = None,
        dry_run: bool = False,
        reporter: Reporter | None = None,
    ) -> Update:
        """Record the counts and estimates of later data, up to study day `day`, once surveillance is over."""
        if packets := _packets(data, absent):
            if day is not None:
                raise ArgumentError(
                    "Packets reach the day that their request names. Give --day to `seqval request`."
                )
            return centre.update(
                self, packets, absent=absent, reason=reason, dry_run=dry_run, reporter=reporter
            )
        reason = checked_reason(reason, needed=False)
        with self.opened(reporter=reporter, dry=dry_run) as step:
            scope = step.ready_for_update(day)
            prepared, sources = _read(scope.plan, data)
            return step.update(scope, scope.inputs(prepared), sources, reason, reporter, prepared)

    def void(self, reason: str, *, look: int | None = None) -> Void:
        """Withdraw the latest look, which stays on the record. With `look`, it must have that number."""
        reason = checked_reason(reason)
        with self.opened() as step:
            return step.void(reason, look)

    def amend(
        self, reason: str, *, remove_sites: Sequence[str] = (), add_sites: Sequence[str] = ()
    ) -> Amendment:
        """Adopt the edited `plan_file`, and change the list of sites. Raises `PlanError` if that is not sound."""
        reason = checked_reason(reason)
        with self.opened() as step:
            return step.amend(reason, _names(remove_sites), _names(add_sites))

    @contextmanager
    def next_look(
        self, look: int | None = None, *, reporter: Reporter | None = None, dry: bool = False
    ) -> Iterator[Step]:
        """Lock the study, and check that it is whole, that its plan stands, and that it has a look to come."""
        with self.opened(reporter=reporter, dry=dry) as step:
            step.ready_for_look(look)
            yield step

    @contextmanager
    def opened(self, *, reporter: Reporter | None = None, dry: bool = False) -> Iterator[Step]:
        """Lock the study, and check that it is whole. A `dry` step takes no lock, since that is a file."""
        if dry:
            yield Step(self, reporter, dry)
            return
        lock = FileLock(self.path / ".lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise StudyError(
                f"Another process is working on {self.path}. Let it finish, then see what it recorded."
            ) from None
        except (OSError, NotImplementedError) as error:
            cause = error if isinstance(error, OSError) else OSError(f"{self.path} cannot be locked")
            raise NotRecorded("This step", cause) from error
        try:
            yield Step(self, reporter)
        finally:
            with suppress(OSError):  # The system lets go of it when the process ends.
                lock.release()


def _packets(data: Data, absent: Mapping[str, centre.Absence] | None) -> list[Path]:
    """The files, if they are sites' packets."""
    given = [data] if isinstance(data, str | PathLike) else data if isinstance(data, Sequence) else []
    paths = [Path(one) for one in given if isinstance(one, str | PathLike)]
    if len(paths) == len(given) and any(map(is_exchange_file, paths)):
        return paths
    if absent:
        raise ArgumentError("--missing, --late and --set-aside go with site packets, not with data files.")
    return []


def _names(sites: Sequence[str]) -> list[str]:
    given = [sites] if isinstance(sites, str) else sites
    return [site for site in dict.fromkeys(site.strip() for site in given) if site]


def _read(plan: Plan, data: Data) -> tuple[Any, list[dict[str, Any]]]:
    """The data as the method prepares them, and each file's name and hash. The raw columns are let go."""
    _log.info("reading the data")
    given: Any = data
    loaded = isinstance(data, Sequence) and len(data) > 0 and all(isinstance(one, Table) for one in data)
    tables = list(given) if loaded else monitoring.load(plan, given)
    sources = [{"name": Path(table.name).name, "sha256": table.sha256} for table in tables]
    return registry.get(plan.method).prepare(plan, tables), sources
