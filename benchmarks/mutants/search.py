"""Finding, for each fault, a check that fails with that fault alone. All progress is kept on disk.

First each fault meets its likeliest checks, for a few seconds. Then each check meets, at once, all the faults
still at large that it reaches; if it fails, they are halved until one is left. So a survivor has passed every
check that runs its line, at the cost of about one validation for all survivors together.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.mutants.checking import CRASH, Copy, Failure
from benchmarks.mutants.children import DIED, TIME_LIMIT, Job, Task, run_tasks
from benchmarks.mutants.faults import Fault

_ALONE = 4.0  # CPU seconds of checks that each fault first meets by itself
_SOUND_LIMIT = 600.0


class Reach:
    """Which lines each check runs, and its cost. Each runs in a new process, so that no cache hides a line."""

    def __init__(self, copy: Copy, folder: Path, workers: int, say: Callable[[str], None]) -> None:
        self._copy, self._folder, self._say = copy, folder, say
        folder.mkdir(exist_ok=True)
        run_tasks([self._survey()], 1)
        self.checks, self.left_out, self._on_import = self._read("survey")
        self._failed: list[str] = []
        run_tasks(map(self._trace, self.checks), workers)
        if self._failed:
            raise SystemExit("With no fault planted, these fail:\n" + "\n".join(self._failed))
        traces = {check: self._read(check) for check in self.checks}
        self.cost = {check: cost for check, (cost, _) in traces.items()}
        self._lines = {check: lines for check, (_, lines) in traces.items()}

    def of(self, fault: Fault) -> list[str]:
        """The checks that could notice a fault, the best buy first. Any could, if its line runs on import."""
        statement = set(range(fault.statement[0], fault.statement[1] + 1))
        on_import = statement.intersection(self._on_import.get(fault.path, ()))
        price = {}
        for check in self.checks:
            ran = self._lines[check].get(fault.path, ())
            if on_import or statement.intersection(ran):
                promise = (1 + len(ran)) ** 2 * (10 if fault.line in ran else 1)
                price[check] = (self.cost[check] + 0.3) / promise
        return sorted(price, key=price.__getitem__)

    def _file(self, name: str) -> Path:
        return self._folder / f"{name.rpartition(':')[2]}.json"

    def _read(self, name: str) -> Any:
        return json.loads(self._file(name).read_bytes())

    def _survey(self) -> Task:
        if not self._file("survey").exists():
            found = yield Job(self._copy.survey, _SOUND_LIMIT, self._copy.answers)
            if found in (DIED, TIME_LIMIT):
                raise SystemExit("With no fault planted, seqval does not load. Run: seqval validate")
            self._file("survey").write_text(json.dumps(found))

    def _trace(self, check: str) -> Task:
        if self._file(check).exists():
            return
        found = yield Job(partial(self._copy.trace, check), _SOUND_LIMIT, self._copy.answers)
        failure, cost, asked, lines = (found, 0, 0, {}) if found in (DIED, TIME_LIMIT) else found
        if asked and not failure:  # it must also pass on R's answers as they were kept
            found = yield Job(partial(self._copy.run, (), [check]), _SOUND_LIMIT, self._copy.answers)
            failure, cost = (found, 0) if found in (DIED, TIME_LIMIT) else found
        if failure:
            self._failed.append(f"{check}: {failure}")
        else:
            self._file(check).write_text(json.dumps([cost, lines]))
        self._say(f"No fault: {check.rpartition(':')[2]} {'FAILED' if failure else 'passed'} ({cost:.1f} s)")


class Search:
    """`caught` holds the failure of each fault that has one, by the fault's id."""

    def __init__(
        self, copy: Copy, reach: Reach, faults: Sequence[Fault], journal: Path, say: Callable[[str], None]
    ) -> None:
        self._copy, self._cost, self._faults, self._journal, self._say = (
            copy,
            reach.cost,
            faults,
            journal,
            say,
        )
        self.reached = {fault.id: reach.of(fault) for fault in faults}
        self.caught: dict[str, Failure] = {}
        self._passed: dict[str, set[str]] = defaultdict(set)
        for line in journal.read_text().splitlines() if journal.exists() else ():
            self._note(**json.loads(line))

    def run(self, workers: int) -> None:
        """Go on from where the journal ends."""
        run_tasks(map(self._alone, self._faults), workers)
        run_tasks(map(self._together, sorted(self._cost, key=self._cost.__getitem__)), workers)

    def _alone(self, fault: Fault) -> Task:
        checks: list[str] = []
        spent = 0.0
        for check in self.reached[fault.id]:
            if spent >= _ALONE or (checks and spent + self._cost[check] > 2 * _ALONE):
                break
            checks.append(check)
            spent += self._cost[check]
        if checks and self._untried(fault, checks[0]):
            yield from self._passes([fault], checks)

    def _together(self, check: str) -> Task:
        while group := self._group(check):
            if (yield from self._passes(group, [check])):
                continue
            while len(group) > 1:
                half, rest = group[: len(group) // 2], group[len(group) // 2 :]
                group = rest if (yield from self._passes(half, [check])) else half
            if self._untried(group[0], check):
                yield from self._passes(group, [check])

    def _untried(self, fault: Fault, check: str) -> bool:
        return fault.id not in self.caught and check not in self._passed[fault.id]

    def _group(self, check: str) -> list[Fault]:
        group: list[Fault] = []
        for fault in self._faults:
            due = check in self.reached[fault.id] and self._untried(fault, check)
            if due and not any(map(fault.overlaps, group)):
                group.append(fault)
        return group

    def _passes(self, faults: list[Fault], checks: list[str]) -> Generator[Job, Any, bool]:
        limit = 20 + 5 * sum(self._cost[check] for check in checks)
        found = yield Job(partial(self._copy.run, faults, checks), limit, self._copy.answers)
        failure = Failure("", CRASH if found == DIED else found) if found in (DIED, TIME_LIMIT) else found[0]
        if not failure or len(faults) == 1:
            entry: dict[str, Any] = {"ids": [fault.id for fault in faults], "checks": checks}
            entry["failure"] = asdict(failure) if failure else None
            with self._journal.open("a") as journal:
                journal.write(json.dumps(entry) + "\n")
            self._note(**entry)
            if failure:
                where = f"{faults[0].path}:{faults[0].line}"
                self._say(f"Caught {len(self.caught)} of {len(self._faults)}: {where} ({failure.how})")
        return not failure

    def _note(self, ids: list[str], checks: list[str], failure: dict[str, str] | None) -> None:
        for name in ids:
            if failure:
                self.caught.setdefault(name, Failure(**failure))
            else:
                self._passed[name].update(checks)
