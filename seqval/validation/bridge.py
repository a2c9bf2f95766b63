"""Calling R through rpy2: each file in an environment of its own, with plain values both ways.

    reference("gs_gee.R").call("score_statistic", people, family="binomial")
    call("stats::qnorm", 0.975)

No text is pasted into R code: arguments go as data (see `conversion`), and so do file and function names.
"""

import os
import shutil
import subprocess
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from seqval.errors import SeqvalError
from seqval.resources import REFERENCE

_OLDEST_R, _NEWEST_R = (4, 2), (4, 6)
SUPPORTED_R = "R {}.{} to {}.{}".format(*_OLDEST_R, *_NEWEST_R)

_PAIRS = f"rpy2 3.5.17 works with {SUPPORTED_R}, and rpy2 3.6 needs R 4.5 or later."
# rpy2 3.6 is three distributions in one folder, and a cached wheel may have been built for another R.
_REPLACE_RPY2 = (
    "pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects && pip install --no-cache-dir rpy2==3.5.17"
)

# An environment's parent is what lies beyond the global one, so R code neither reads nor writes there.
_HELPERS = """
list(
  load = function(files, definitions) {
    home <- list2env(definitions, parent = parent.env(globalenv()))
    for (file in files) {
      for (expression in parse(file, keep.source = FALSE, encoding = "UTF-8")) eval(expression, home)
    }
    home
  },
  find = function(home, name) get(name, envir = home, mode = "function"),
  guarded = function(f, arguments) {
    tryCatch(
      list(value = suppressMessages(suppressWarnings(do.call(f, arguments, quote = TRUE)))),
      error = function(e) list(error = conditionMessage(e))
    )
  }
)
"""


class RError(SeqvalError):
    """R cannot be used, or stopped with an error. The message is R's own."""


class RFile:
    """The functions that some R files define."""

    def __init__(self, home: Any) -> None:
        self._home = home

    def call(self, function: str, /, *arguments: Any, **named: Any) -> Any:
        """Call one of the functions. R's warnings and printing are dropped; its errors raise `RError`."""
        return _call(_guarded(_helpers()["find"], self._home, function), arguments, named)


def load(*paths: Path, imports: Mapping[str, str] | None = None) -> RFile:
    """Run R files, in order, in one new environment.

    `imports` puts packages' functions there first, as in `{"ginv": "MASS::ginv"}`; nothing is attached.
    """
    definitions = {name: _exported(function) for name, function in (imports or {}).items()}
    return RFile(_guarded(_helpers()["load"], [str(path) for path in paths], definitions))


@cache
def reference(*names: str) -> RFile:
    """Files of reference/, loaded once. Name first those that the last one builds on."""
    return load(*(REFERENCE / name for name in names))


def call(function: str, /, *arguments: Any, **named: Any) -> Any:
    """Call a package's function, named as in "stats::qnorm"."""
    return _call(_exported(function), arguments, named)


@cache
def package_version(name: str) -> str | None:
    """The version of an R package, or None if it is not installed or does not load."""
    if not call("base::requireNamespace", name, quietly=True):
        return None
    return str(call("utils::packageDescription", name, fields="Version"))


def supported() -> bool:
    """Whether the running R is one of `SUPPORTED_R`."""
    major, minor, *_ = map(int, str(package_version("base")).split("."))
    return _OLDEST_R <= (major, minor) <= _NEWEST_R


@cache
def r_problem() -> str | None:
    """Why R cannot be used, with the remedy; None if it can. The first call starts R."""
    try:
        rpy2_version = metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        return f"rpy2 is not installed. {_PAIRS} Install R, then run: pip install rpy2==3.5.17"
    home = os.environ.get("R_HOME")
    if home and not (Path(home) / "library" / "base").is_dir():  # R would end the process
        return f"R_HOME is {home}, which does not hold R. Correct it or unset it."
    if not home and not shutil.which("R") and os.name != "nt":
        return "R was not found. Install R (on Debian: apt-get install r-base), or set R_HOME."
    try:
        _start()
    except Exception as error:  # an rpy2 built for another R raises cffi's errors, OSError and others
        return (
            f"rpy2 {rpy2_version} does not start with {_installed_r(home)} ({error!r}). "
            f"{_PAIRS} With such an R, run: {_REPLACE_RPY2}"
        )
    return None


@contextmanager
def _library_path_kept() -> Iterator[None]:
    """rpy2 adds R's folders to LD_LIBRARY_PATH. A Python started after that can load another build's library."""
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        os.environ["LD_LIBRARY_PATH"] = before or ""
        if before is None:
            del os.environ["LD_LIBRARY_PATH"]


def _start() -> None:
    with warnings.catch_warnings(), _library_path_kept():
        warnings.simplefilter("ignore")  # rpy2 warns of each variable that R's start-up script sets
        from rpy2 import rinterface
        from rpy2.rinterface_lib import callbacks, embedded

        if not embedded.isinitialized():
            # A user's profile or saved workspace could change contrasts or the random stream.
            embedded.set_initoptions(("seqval", "--quiet", "--no-save", "--no-restore", "--no-init-file"))
            callbacks.consolewrite_print = callbacks.consolewrite_warnerror = lambda text: None
            rinterface.initr()


def _installed_r(home: str | None) -> str:
    program = str(Path(home) / "bin" / "R") if home else "R"
    try:
        done = subprocess.run([program, "--version"], capture_output=True, text=True, timeout=30, check=True)
    except (OSError, subprocess.SubprocessError):
        return "an R of unknown version"
    first = next((line for line in done.stdout.splitlines() if line.startswith("R ")), "this R")
    return first.partition(" --")[0]


@cache
def _helpers() -> dict[str, Any]:
    if problem := r_problem():
        raise RError(problem)
    from rpy2 import rinterface

    helpers = rinterface.baseenv["eval"](rinterface.parse(_HELPERS), rinterface.baseenv)
    return dict(zip(helpers.names, helpers, strict=True))


def _exported(function: str) -> Any:
    _helpers()
    from rpy2 import rinterface

    package, _, name = function.partition("::")
    return _guarded(rinterface.baseenv["getExportedValue"], package, name)


def _guarded(function: Any, /, *arguments: Any, **named: Any) -> Any:
    guarded = _helpers()["guarded"]
    from rpy2 import rinterface

    from seqval.validation.conversion import to_r

    packed = rinterface.ListSexpVector([to_r(value) for value in (*arguments, *named.values())])
    if named:
        packed.do_slot_assign("names", rinterface.StrSexpVector([""] * len(arguments) + list(named)))
    outcome = guarded(function, packed)
    if outcome.names[0] == "error":
        raise RError(f"R stopped: {outcome[0][0]}")
    return outcome[0]


def _call(function: Any, arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
    from seqval.validation.conversion import from_r

    return from_r(_guarded(function, *arguments, **named))
