"""What a child does: load a copy of seqval, with or without faults, and run some of its checks."""

import pkgutil
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

import coverage

from benchmarks.mutants.faults import Fault, planted
from benchmarks.mutants.r_answers import RAnswers

WRONG, CRASH = "wrong value", "crash"

_LIBRARIES = """
    scipy.stats scipy.signal scipy.optimize scipy.integrate statsmodels.api
    reportlab.pdfbase.ttfonts pydantic.main pydantic.fields typer rich.console rich.table rich.progress joblib
    filelock threadpoolctl pypdf pyreadstat python_calamine pyarrow.parquet
"""

Lines = dict[str, list[int]]  # by file


@dataclass(frozen=True)
class Failure:
    """The first check that did not pass, in what way, and its own words."""

    check: str
    how: str
    detail: str = ""


def preload() -> None:
    """Import the libraries and start R, once, for every child to inherit."""
    for name in _LIBRARIES.split():
        with suppress(ImportError):
            import_module(name)
    with warnings.catch_warnings(action="ignore"):
        rinterface = import_module("rpy2.rinterface")
        rinterface.embedded.set_initoptions(
            ("seqval", "--quiet", "--no-save", "--no-restore", "--no-init-file")
        )
        rinterface.initr()


@dataclass(frozen=True)
class Copy:
    """A copy of the source, and the folder of R's answers. A check is named as "module:id"."""

    tree: Path
    answers: Path

    def survey(self) -> tuple[list[str], list[str], Lines]:
        """The checks that need only R and the extras, the others, and the lines that run on import."""
        with self._traced() as lines:
            self._load(())
            modules = self._import_all()
        checks = {
            f"{module.__name__}:{check.id}": check
            for module in modules
            if module.__name__.rpartition(".")[0] == "seqval.validation.checks"
            and not module.__name__.rpartition(".")[2].startswith("_")
            for check in module.CHECKS
        }
        from seqval.validation.model import Context
        from seqval.validation.needs import lacking

        left_out = [name for name, check in checks.items() if lacking(check.needs, Context())]
        return [name for name in checks if name not in left_out], left_out, lines

    def trace(self, check: str) -> tuple[Failure | None, float, int, Lines]:
        """A check on the sound code: its failure, its CPU time, its new questions to R, and the lines that it ran."""
        answers = self._load(())
        self._import_all()
        started = time.process_time()
        with self._traced() as lines:
            failure = _failure(check)
        return failure, time.process_time() - started, answers.asked, lines

    def run(self, faults: Sequence[Fault], checks: Sequence[str]) -> tuple[Failure | None, float]:
        """The first failure among the checks with the faults planted, and the CPU time of the last one run."""
        failure, check, started = None, checks[0], time.process_time()
        try:
            self._load(faults)
            for check in checks:
                import_module(check.partition(":")[0])
                started = time.process_time()
                if failure := _failure(check):
                    break
        except (Exception, SystemExit) as error:  # on import
            failure = Failure(check, CRASH, f"{type(error).__name__}: {error}")
        return failure, time.process_time() - started

    def _load(self, faults: Sequence[Fault]) -> RAnswers:
        for name in [name for name in sys.modules if name.partition(".")[0] == "seqval"]:
            del sys.modules[name]
        sys.path.insert(0, str(self.tree))
        sources, sound = planted(self.tree, faults), SourceFileLoader.get_code

        def get_code(loader: Any, name: str) -> Any:
            source = sources.get(Path(loader.path))
            return sound(loader, name) if source is None else loader.source_to_code(source, loader.path)

        SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]
        return RAnswers(self.answers, import_module("seqval.validation.bridge"))

    def _import_all(self) -> list[Any]:
        names = [module.name for module in pkgutil.walk_packages([str(self.tree / "seqval")], "seqval.")]
        return [import_module(name) for name in names if name != "seqval.__main__"]

    @contextmanager
    def _traced(self) -> Iterator[Lines]:
        source = self.tree / "seqval"
        lines: Lines = {}
        tracer = coverage.Coverage(
            None, config_file=False, include=f"{source}/*", omit=f"{source}/validation/*"
        )
        with tracer.collect():
            yield lines
        data = tracer.get_data()
        for file in data.measured_files():
            lines[Path(file).relative_to(self.tree).as_posix()] = sorted(data.lines(file) or ())


def _failure(name: str) -> Failure | None:
    """Judge a check as `seqval validate` does, but stop at its first comparison that fails."""
    from seqval.validation.gaps import judge
    from seqval.validation.model import Context
    from seqval.validation.running import Status, run_check

    module, _, wanted = name.partition(":")
    check = next(check for check in import_module(module).CHECKS if check.id == wanted)

    def until_failure(context: Context) -> Iterator[Any]:
        for comparison in check.run(context):
            yield comparison
            if not judge(comparison).passed:
                break

    outcome = run_check(replace(check, run=until_failure), Context())
    if outcome.status is Status.PASSED:
        return None
    stopped = outcome.reasons or outcome.problems[0].startswith("Exit code")
    return Failure(name, CRASH if stopped else WRONG, " ".join(outcome.problems[0].split())[:300])
