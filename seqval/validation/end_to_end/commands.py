"""Running a study's commands as a user types them, in this process and in the present folder."""

import io
import runpy
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from seqval.validation.end_to_end.model import RawStudy

STUDY = Path("study")


@dataclass(frozen=True)
class CommandRun:
    """A command for `look`, with its exit code and the lines that it printed. `site` is who ran it, if a site did."""

    arguments: tuple[str, ...]
    look: int
    code: int
    out: list[str]
    err: list[str]
    site: str = ""
    second_round: bool = False  # of an exchange that first collected the sites' sizes


def run(*arguments: object, look: int, site: str = "") -> CommandRun:
    """`python -m seqval` with these arguments."""
    typed, out, err, code = tuple(map(str, arguments)), io.StringIO(), io.StringIO(), 0
    before, sys.argv = sys.argv, ["seqval", *typed]
    try:
        with redirect_stdout(out), redirect_stderr(err):
            runpy.run_module("seqval", run_name="__main__")
    except SystemExit as ending:
        code = int(ending.code or 0)
    finally:
        sys.argv = before
    return CommandRun(typed, look, code, out.getvalue().splitlines(), err.getvalue().splitlines(), site)


def run_study(study: RawStudy) -> Iterator[CommandRun]:
    """Every command of the study, from the first look to `verify`. Look 2 is asked for as JSON."""
    STUDY.mkdir()
    (STUDY / "plan.toml").write_text(study.plan, encoding="utf-8")
    last = len(study.extracts)
    if study.route == "through":
        yield run("look", STUDY, *_copied(study.extracts[-1]), "--through", last, look=last)
    else:
        for look, files in enumerate(study.extracts, 1):
            given = _copied(files)
            if study.route == "packets":
                yield from _exchange(study, look, given)
                given = sorted(outbox(look).glob(f"*-look-{look:02d}.json"))
            yield run("look", STUDY, *given, *(["--json"] if look == 2 else []), look=look)
    yield run("verify", STUDY, look=last)


def outbox(look: int) -> Path:
    """Where the sites write their answers for a look."""
    return Path(f"packets-{look}")


def _copied(files: Sequence[Path]) -> list[Path]:
    return [Path(shutil.copyfile(file, file.name)) for file in files]


def _exchange(study: RawStudy, look: int, files: Sequence[Path]) -> Iterator[CommandRun]:
    """The request and the sites' answers; twice over, if the first answers are sizes."""

    def answers() -> Iterator[CommandRun]:
        request = STUDY / "requests" / f"look-{look:02d}.json"
        for site, file in zip(study.sites, files, strict=True):
            yield run("site", request, file, "--out", outbox(look), look=look, site=site)

    yield run("request", STUDY, *(f"--site={site}" for site in study.sites if look == 1), look=look)
    yield from answers()
    if sizes := sorted(outbox(look).glob("*-size.json")):
        for done in chain([run("request", STUDY, *sizes, look=look)], answers()):
            yield replace(done, second_round=True)
