"""Running checks side by side, in copies of this process.

The copies are forked, so they test the very code that this process has loaded. Only Linux forks safely.
"""

import multiprocessing
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial

import joblib

from seqval.validation.running import Outcome, Status

#: Runs a check or measures a difference. Only the latter has an effect to state.
Job = Callable[[], tuple[str | None, Outcome]]

_MOST_BY_DEFAULT = 4  # each starts an R of its own
_LOST = Outcome(
    status=Status.FAILED,
    reasons=(
        "A worker ended before this was done, perhaps for lack of memory. Run it again with --workers 1.",
    ),
)
_inherited: dict[str, Job] = {}


def default_workers() -> int:
    """How many checks to run at once."""
    return min(joblib.cpu_count(), _MOST_BY_DEFAULT)


@contextmanager
def side_by_side(jobs: Mapping[str, Job], workers: int) -> Iterator[Mapping[str, Job]]:
    """Start `jobs`, and give for each a call that waits for it. With one worker, that call does the work.

    Enter before R is started, so that no two processes share R's temporary folder.
    """
    if min(workers, len(jobs)) < 2 or sys.platform != "linux":
        yield jobs
        return
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context("fork"), initializer=_inherited.update, initargs=(jobs,)
    )
    try:
        yield {name: partial(_awaited, pool.submit(_run, name)) for name in jobs}
    finally:
        pool.shutdown(cancel_futures=True)


def _run(name: str) -> tuple[str | None, Outcome]:
    return _inherited[name]()


def _awaited(future: Future[tuple[str | None, Outcome]]) -> tuple[str | None, Outcome]:
    try:
        return future.result()
    except BrokenProcessPool:
        return None, _LOST
