"""CPU time and peak memory of a piece of work, each in a process of its own with one thread."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

Value = TypeVar("Value")

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # for the processes started below


@dataclass(frozen=True)
class Cost:
    """Seconds, and the peak resident megabytes of the whole process. With `at_least`, the work was cut short."""

    seconds: float
    megabytes: float
    at_least: bool = False


def timed(work: Callable[[], object], repeats: int = 1) -> Cost:
    """The least CPU time of `repeats` calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return Cost(min(times), _peak_megabytes())


def apart(function: Callable[..., Value], *arguments: Any) -> Value:
    """Call a module-level function in a new process."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def command(arguments: Sequence[str | Path]) -> Cost:
    """The wall-clock time and memory of one `seqval` command. Call it `apart`, so that no other command is counted."""
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "seqval", *arguments], check=True, capture_output=True)
    return Cost(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)


def _peak_megabytes() -> float:
    # Linux's high-water mark starts afresh with each program, where getrusage's would keep the parent's.
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) / 1024
