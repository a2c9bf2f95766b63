"""Trials of writes that fail, and of files that other programs have harmed."""

import errno
import io
import logging
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from unittest.mock import patch

from filelock import FileLock

import seqval
from seqval.validation.checks._guards.commands import command, error_of
from seqval.validation.checks._guards.ledger import counts, study_of
from seqval.validation.checks._guards.lives import COUNTS, prints, refused
from seqval.validation.checks._guards.trials import Trial

_WRITES = ("replace", "fsync", "mkdir", "unlink", "rmdir")


@contextmanager
def failing(strikes: Callable[[str, Any], bool], code: int) -> Iterator[None]:
    """Make each write fail with the error `code` if `strikes` says so, given its name and its target. Nothing waits."""

    def faulty(name: str, right: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            writes = name != "open" or "w" in (*arguments[1:2], options.get("mode", "r"))[0]
            if writes and strikes(name, arguments[name == "replace"]):
                raise OSError(code, os.strerror(code))
            return right(*arguments, **options)

        return call

    with ExitStack() as stack:
        for home, name in (*((os, name) for name in _WRITES), (io, "open")):
            stack.enter_context(patch.object(home, name, faulty(name, getattr(home, name))))
        stack.enter_context(patch.object(time, "sleep"))
        yield


@contextmanager
def _warnings() -> Iterator[list[str]]:
    log, handler, said = logging.getLogger("seqval"), BufferingHandler(1000), list[str]()
    log.addHandler(handler)
    try:
        yield said
    finally:
        log.removeHandler(handler)
        said += [
            one.getMessage().replace(os.sep, "/") for one in handler.buffer if one.levelno >= logging.WARNING
        ]


def at_each_write(
    study: Path, step: Callable[[seqval.Study], object], code: int, *, lasting: bool
) -> Iterator[tuple[str, bool, seqval.Study]]:
    """Take a `step` on copies of a study, with a fault at its first write, then its second, and so on.

    A `lasting` fault strikes every later write too. Gives the error, if any; whether a link was added; and the copy.
    """
    links = len(seqval.Study(study).chain.links())
    for first in count(1):
        shutil.rmtree(folder := study.with_name("copy"), ignore_errors=True)
        copy, writes, error = seqval.Study(shutil.copytree(study, folder)), count(1), ""

        def strikes(name: str, target: Any, first: int = first, writes: Iterator[int] = writes) -> bool:
            return next(writes) >= first if lasting else next(writes) == first

        with failing(strikes, code), _warnings():
            try:
                step(copy)
            except seqval.StudyError as raised:
                error = str(raised)
        if next(writes) <= first:
            return
        yield error, len(copy.chain.links()) > links, copy


def failed_writes() -> Iterator[Trial]:
    """A full disk at each write of a look and of a void, and the faults of shares and of Windows."""
    study, data = study_of("a", COUNTS), counts("1 5 5; 2 5 5; 3 5 5")
    study.look(data)
    steps: dict[str, Callable[[seqval.Study], object]] = {
        "Look 2": lambda copy: copy.look(data),
        "The void of look 1": lambda copy: copy.void("Wrong file"),
    }
    for name, step in steps.items():
        outcomes = {
            f"{added}: {error.replace('This step', name)}{copy.verify().problems or ''}"
            for error, added, copy in at_each_write(Path("a"), step, errno.ENOSPC, lasting=True)
        }
        unrecorded = (
            f"False: {name} was not recorded. {os.strerror(errno.ENOSPC)}. Mend that and run the command "
            "again."
        )
        yield name, [unrecorded, "True: "], sorted(outcomes)

    def look_while(name: str, strikes: Callable[[str, Any], bool], code: int, *due: str) -> Trial:
        with failing(strikes, code), _warnings() as said:
            try:
                outcome = f"{len(study.look(data).looks)} looks"
            except seqval.StudyError as error:
                outcome = str(error)
        return name, due, [*said, outcome, *study.verify().problems]

    def head(name: str, target: Any) -> bool:
        return name == "replace" and Path(target).name == "head.json"

    tries = count()
    yield look_while(
        "head.json locked twice", lambda *a: head(*a) and next(tries) < 2, errno.EACCES, "2 looks"
    )
    study.void("To try again")
    yield look_while("no fsync", lambda name, _: name == "fsync", errno.EINVAL, "2 looks")
    study.void("To try again")
    Path("a/.gitattributes").unlink()
    no_git = "The study's .gitattributes could not be written, which matters only in git: …"
    yield look_while(
        "no .gitattributes", lambda _, target: "gitattr" in str(target), errno.EACCES, no_git, "2 looks"
    )
    behind = "Look 3 is recorded, so do not repeat the command. A step after that failed: …. seqval will finish it …"
    yield look_while("head.json locked for good", head, errno.EACCES, behind, "3 looks")
    stuck = (
        "This step was not recorded. …. Mend that and run the command again. If a program has a file of "
        "the study open, …"
    )
    yield look_while("and still", head, errno.EACCES, stuck)
    with patch.object(FileLock, "acquire", side_effect=NotImplementedError):
        yield (
            "no locks",
            ["This step was not recorded. a cannot be locked. …"],
            [error_of(lambda: study.look(data))],
        )


def harmed_files() -> Iterator[Trial]:
    """A PDF that was saved again or deleted, Windows line ends, a stray folder and deeply nested JSON."""
    study, data = study_of("a", COUNTS | {"looks.max_n": 100}), counts("{1..5} 5 5")
    command("look", "a", data)
    pdf = Path("a/looks/01/report.pdf")
    recorded = pdf.read_bytes()
    pdf.write_bytes(recorded + b"\n% saved again")
    fault, intact = (
        f"{pdf.as_posix()} was altered or damaged after it was recorded.",
        "The data and results are intact, so the study goes on.",
    )
    yield prints("verify a", "Verification failed: 1 problem.", f"  {fault}", code=1, writes=False)
    yield "status", ["… That does not stop the study."], study.status().warnings
    later = (
        f"{fault} {intact} `seqval verify` reports it until `seqval look` has rebuilt it, or you restore "
        "it from a copy."
    )
    yield "a dry run", [later], command("look", "a", data, "--dry-run").warnings
    with _warnings() as said:
        study.look(data, reporter=lambda record: {"report.pdf": b"as another release prints it"})
    other = "This installation does not give the very PDF that was recorded, … A reprint is at a/altered/…reprint.pdf."
    yield "another release", [f"{fault} {intact} {other}"], said
    with failing(lambda name, target: name == "replace" and Path(target) == pdf, errno.EACCES):
        yield (
            "open in a viewer",
            [f"{fault} {intact} It could not be put back: …"],
            command("look", "a", data, "--look", 9).warnings,
        )
    rebuilt = "The PDF was rebuilt, and has its recorded hash again."
    kept = "The altered copy is kept at a/altered/looks-01-report-….pdf."
    yield (
        "saved again",
        [f"{fault} {intact} {rebuilt} {kept}"],
        command("look", "a", data, "--look", 9).warnings,
    )
    copies = [path.read_bytes() for path in Path("a/altered").iterdir()]
    yield (
        "both versions",
        ["True True"],
        [f"{pdf.read_bytes() == recorded} {recorded + bytes([10]) + b'% saved again' in copies}"],
    )
    pdf.unlink()
    yield (
        "deleted",
        [f"{pdf.as_posix()} is missing. {intact} {rebuilt}"],
        command("look", "a", data, "--look", 9).warnings,
    )
    study.void("Wrong file")
    yield "mended", [], study.verify().problems

    cause = (
        "has Windows line ends, which it did not have when it was recorded. Nothing else in it has changed. Git does "
        "that if core.autocrlf is set. Clone the study again with `git clone -c core.autocrlf=false`, and commit …"
    )
    deep = b'{"format": 1, "a": ' + b"[" * 100_000 + b"]" * 100_000 + b"}"
    for name in ("head.json", "result.json", "looks/01/plan.json", "journal/01-void/record.json"):
        raw = (path := Path("a", name)).read_bytes()
        for harm, changed, problem in (
            ("line ends", raw.replace(b"\n", b"\r\n"), cause),
            ("nested", deep, "…"),
        ):
            path.write_bytes(changed)
            yield (
                f"{name}, {harm}",
                [f"a/{name} {problem}"],
                [p.replace(os.sep, "/") for p in study.verify().problems],
            )
        path.write_bytes(raw)
    yield (
        "a line for git",
        ["True"],
        [str("/looks/** -text\n" in Path("a/.gitattributes").read_text(encoding="utf-8"))],
    )
    for stray in ("looks/20261221", "looks/2", "looks/09", "journal/2026-notes"):
        Path("a", stray).mkdir()
        message = (
            f"a/{stray} is named like a part of the record, but does not follow the others. If it is yours, "
            "move it out of …"
        )
        yield refused(f"look a {data}", message)
        Path("a", stray).rmdir()
    Path("a/looks/notes").mkdir()
    yield "a folder with another name", [], study.verify().problems
