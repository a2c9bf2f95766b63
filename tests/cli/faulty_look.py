"""Run `seqval look` with a fault at each of its writes in turn, each time on a new copy of a study.

Usage: faulty_look.py kill|full STUDY DATA. It prints each copy and the exit code of the look in it. One process
imports seqval, and forks for each run.
"""

import errno
import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

import statsmodels.api  # noqa: F401

import seqval.cli.looks  # noqa: F401
from seqval import Study
from seqval.cli.main import run

fault, study, data = sys.argv[1:]
Study(study).look(data, dry_run=True)  # which imports the method


def look_with_fault(copy, at):
    steps, struck = itertools.count(1), Path(f"{study}-struck-{at}")

    def strike():
        if next(steps) == at:
            if fault == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            struck.touch()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def audit(event, arguments):
        writes = event in ("os.mkdir", "os.rename") or (
            event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        )
        if (
            writes
            and str(arguments[0]).startswith(copy)
            and not (event == "os.mkdir" and os.path.isdir(arguments[0]))
        ):
            strike()

    sync = os.fsync
    os.fsync = lambda file: (strike(), sync(file))
    sys.addaudithook(audit)
    sys.argv = ["seqval", "look", copy, data]
    sys.stdout = sys.stderr
    try:
        run()
    except SystemExit as done:
        os._exit(done.code)


for step in range(1, 100):
    folder = shutil.copytree(study, f"{study}-{fault}-{step}")
    if not (child := os.fork()):
        look_with_fault(folder, step)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    print(folder, code, flush=True)
    if code == 0 and not Path(f"{study}-struck-{step}").exists():
        break
