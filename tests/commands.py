"""Running `seqval` in a process of its own, without importing its libraries afresh each time."""

import multiprocessing
import os
import runpy
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

# seqval itself is not among them, so each command imports it as a user's does.
_LIBRARIES = (
    "numpy pandas scipy.stats scipy.signal statsmodels.api reportlab.pdfgen.canvas pydantic.main typer"
)


def seqval(*arguments, cwd=None, **options):
    """The finished process. With any of `subprocess.run`'s `options`, it is a new interpreter."""
    arguments = [str(argument) for argument in arguments]
    if options or sys.platform != "linux":
        command = [sys.executable, "-m", "seqval", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=False, cwd=cwd, **options)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_LIBRARIES.split())
    with TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("out", "err")]
        child = context.Process(target=_main, args=(arguments, cwd or Path.cwd(), dict(os.environ), streams))
        child.start()
        child.join()
        printed = [stream.read_text(encoding="utf-8") for stream in streams]
    return subprocess.CompletedProcess(arguments, child.exitcode, *printed)


def _main(arguments, cwd, environment, streams):
    for descriptor, stream in enumerate(streams, 1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT), descriptor)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["seqval", *arguments]
    runpy.run_module("seqval", run_name="__main__")
