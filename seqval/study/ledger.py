"""A study: a folder with a plan and the ledger of its looks."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from seqval.data.table import write_csv
from seqval.errors import PlanError, StudyError
from seqval.methods import monitoring, registry
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.results import LookResult, Result
from seqval.sequential.loop import run_looks
from seqval.study.chain import Chain
from seqval.study.record import Damaged, Record
from seqval.study.verification import Verification, after_upgrade, verify

_log = logging.getLogger(__name__)

#: Makes the reports of a look, by file name. They are stored with it, in the same step.
Reporter = Callable[[Record], Mapping[str, bytes]]


class Study:
    """The study in the folder `path`.

    `look` records the next look, `verify` checks all that are recorded, and `records` reads them.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self.chain = Chain(self.path)
        if not (self.plan_file.is_file() or self.chain.length()):
            raise StudyError(
                f"{self.path} is not a study: it has no plan.toml. `seqval init METHOD {self.path}` makes one."
            )

    @classmethod
    def create(cls, path: str | PathLike[str], method: str) -> tuple[Study, list[Path]]:
        """Make a study with a commented plan and example data. Returns it, and its data files."""
        folder, example = Path(path), registry.get(method).example()
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise StudyError(f"{folder} already exists and is not an empty folder. Choose another name.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, frame in example.data.items():
            write_csv(frame, folder / name)
        (folder / "plan.toml").write_text(example.plan, encoding="utf-8")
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
        """The recorded looks, in order. Raises `StudyError` if one was altered."""
        return list(self.chain.records(len(self.chain.seals())))

    def verify(self, progress: Callable[[str], None] | None = None) -> Verification:
        """Check that nothing was altered, and recompute every look from its stored inputs."""
        return verify(self.chain, self.plan_file, progress)

    def look(
        self,
        data: monitoring.Source | Sequence[monitoring.Source],
        *,
        through: int | None = None,
        reporter: Reporter | None = None,
        progress: Callable[[LookResult], None] | None = None,
    ) -> Result:
        """Record the next look, or every look up to `through`, stopping at a signal.

        `data` is a frame or a file, or a list of them, and holds everything from the start of the study.
        """
        monitoring.check_through(through)
        with self.next_look() as step:
            if through is not None and through < step.number:
                raise StudyError(
                    f"Look {through} is already recorded, and is never overwritten. The next is look {step.number}."
                )
            method = registry.get(step.plan.method)
            prepared, sources = _read(step.plan, data)

            def next_look(history: Sequence[LookResult]) -> LookResult:
                _log.info("tabulating the data of look %d", step.number)
                return step.record(method.inputs(step.plan, prepared, history), sources, reporter)

            for look in run_looks(next_look, step.result.looks, through=through or step.number):
                if progress:
                    progress(look)
            return step.result

    @contextmanager
    def next_look(self) -> Iterator[Step]:
        """Lock the study, and check that it is whole, that its plan stands, and that it has a look to come."""
        lock = FileLock(self.path / ".lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise StudyError(
                f"Another process is working on {self.path}. Let it finish, then see what it recorded."
            ) from None
        try:
            yield Step(self)
        finally:
            lock.release()


class Step:
    """A locked study, ready for its next look."""

    def __init__(self, study: Study) -> None:
        self._chain = study.chain
        self.last: Record | None = None
        _log.info("checking the recorded looks")
        try:
            seals = self._chain.seals()
            for record in self._chain.records(len(seals)):
                self.last = record
        except Damaged as error:
            raise StudyError(
                f"{error} No look is added to a damaged study: restore it from a copy."
            ) from None
        self._seal = seals[-1] if seals else None
        if self.last:
            self._chain.point_at(self.last, seals[-1])
        self.plan = study.plan
        self.result = monitoring.result_of(self.plan, self.last.result.looks if self.last else ())
        if self.last and (changes := self.last.plan.differences(self.plan)):
            lines = "".join(
                f"\n  {key}: was {_shown(old)}, now {_shown(new)}" for key, (old, new) in changes.items()
            )
            raise PlanError(
                f"{study.plan_file} has changed since look 1, and its statistical settings are frozen:{lines}\n"
                "Put them back, or start a new study."
            )
        if self.result.finished:
            ending = "signalled" if self.result.signal else "reached its planned end without a signal"
            raise StudyError(
                f"The study {ending} at look {len(seals)}, so surveillance is over: its alpha does not cover another "
                "look. To go on watching, start a new study."
            )
        registry.check(self.plan)

    @property
    def number(self) -> int:
        """The number of the next look."""
        return len(self.result.looks) + 1

    def record(
        self, inputs: Inputs, sources: Sequence[Mapping[str, Any]], reporter: Reporter | None
    ) -> LookResult:
        """Run the next look on `inputs`, and store it with its reports."""
        if self.last and (problem := after_upgrade(self._chain, self.last, _log.info)):
            _log.warning("%s The recorded looks stand, and look %d goes on from them.", problem, self.number)
        _log.info("fitting and testing look %d", self.number)
        look = monitoring.run_look(
            self.plan, inputs, self.result.looks, self.last.inputs if self.last else None
        )
        _log.info("writing look %d", self.number)
        result = monitoring.result_of(self.plan, (*self.result.looks, look))
        record = Record.make(self.plan, inputs, result, sources, self.last)
        self._seal = self._chain.append(record, reporter(record) if reporter else {}, self._seal)
        self.result, self.last = result, record
        return look


def _read(
    plan: Plan, data: monitoring.Source | Sequence[monitoring.Source]
) -> tuple[Any, list[dict[str, Any]]]:
    """The data as the method prepares them, and each file's name and hash. The raw columns are let go."""
    _log.info("reading the data")
    tables = monitoring.load(plan, data)
    sources = [{"name": Path(table.name).name, "sha256": table.sha256} for table in tables]
    return registry.get(plan.method).prepare(plan, tables), sources


def _shown(value: Any) -> str:
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)
