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
    """The wall-clock time and memory of one `seqval` command."""
    # A child's peak memory starts at its parent's, so a small process starts it and reports.
    done = subprocess.run([sys.executable, __file__, *arguments], check=True, stdout=subprocess.PIPE)
    seconds, megabytes = map(float, done.stdout.split())
    return Cost(seconds, megabytes)


def _peak_megabytes() -> float:
    # Linux's high-water mark starts afresh with each program, where getrusage's would keep the parent's.
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) / 1024


if __name__ == "__main__":
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "seqval", *sys.argv[1:]], check=True, capture_output=True)
    print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
