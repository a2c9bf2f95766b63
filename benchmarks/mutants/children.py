"""Running work in forked children, each kept to a scratch folder, off the network, and within limits."""

import multiprocessing
import os
import resource
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

TIME_LIMIT, DIED = "time limit", "died"

_MEMORY = 8 * 2**30
_WAITING = 8  # elapsed seconds allowed for each CPU second, for a child that waits on a lock
_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT
_CHANGES = {"os.remove": 1, "os.rmdir": 1, "os.mkdir": 1, "shutil.rmtree": 1, "os.rename": 2}  # paths named


@dataclass(frozen=True)
class Job:
    """`work` may use `seconds` of CPU time. It may write only in its own folder and in `shared`."""

    work: Callable[[], Any]
    seconds: float
    shared: Path | None = None


# A task yields jobs, one at a time, and is sent what each returned, or TIME_LIMIT or DIED.
Task = Generator[Job, Any, None]


def run_tasks(tasks: Iterable[Task], workers: int) -> None:
    """Carry the tasks through, `workers` at a time."""
    waiting = iter(tasks)
    running: dict[Any, tuple[Task, _Child]] = {}

    def advance(task: Task, answer: Any) -> None:
        with suppress(StopIteration):
            child = _Child(task.send(answer))
            running[child.pipe] = task, child

    try:
        while True:
            while len(running) < workers and (task := next(waiting, None)):
                advance(task, None)
            if not running:
                return
            ready = wait(list(running), timeout=1)
            for pipe, (task, child) in list(running.items()):
                if pipe in ready or time.monotonic() > child.deadline:
                    del running[pipe]
                    advance(task, child.answer())
    finally:
        for _, child in running.values():
            child.end()


class _Child:
    def __init__(self, job: Job) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="seqval-mutant-")).resolve()
        self.pipe, theirs = multiprocessing.Pipe(duplex=False)
        self._process = multiprocessing.get_context("fork").Process(
            target=_work, args=(job, self._folder, theirs)
        )
        self._process.start()
        theirs.close()
        self.deadline = time.monotonic() + _WAITING * job.seconds

    def answer(self) -> Any:
        try:
            return self.pipe.recv() if self.pipe.poll() else TIME_LIMIT
        except EOFError:
            self._process.join(5)
            return TIME_LIMIT if self._process.exitcode == -signal.SIGPROF else DIED
        finally:
            self.end()

    def end(self) -> None:
        assert self._process.pid
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)  # with any workers that it started
        self._process.kill()
        self._process.join()
        self.pipe.close()
        shutil.rmtree(self._folder, ignore_errors=True)


def _work(job: Job, folder: Path, pipe: Connection) -> None:
    os.setpgid(0, 0)
    os.chdir(folder)
    tempfile.tempdir = os.environ["TMPDIR"] = str(folder)
    for stream in (0, 1, 2):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, job.seconds)
    sys.dont_write_bytecode = True
    sys.modules["distributed"] = None  # type: ignore[assignment]  # as if Dask were not installed
    _confine([folder, Path(os.devnull), Path("/dev/shm"), *([job.shared.resolve()] if job.shared else [])])
    pipe.send(job.work())


def _confine(allowed: list[Path]) -> None:
    """A guard against a fault's accidents. It is no defence against code that means harm."""

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            paths = arguments[:1] if arguments[2] & _WRITING else ()
        elif event in _CHANGES:
            paths = arguments[: _CHANGES[event]]
        elif event in ("socket.connect", "socket.bind", "socket.getaddrinfo"):
            raise PermissionError("Faulty code may not use the network.")
        else:
            return
        for path in paths:
            if not isinstance(path, int):
                place = Path(os.path.realpath(os.fsdecode(path)))
                if not any(place.is_relative_to(folder) for folder in allowed):
                    raise PermissionError(f"Faulty code may not change {place}.")

    sys.addaudithook(audit)
