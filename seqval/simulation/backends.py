"""Where batches of replicates run: this machine, or a Dask cluster. Both yield results in order."""

from __future__ import annotations

import logging
import os
import signal
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from seqval.errors import ArgumentError, SeqvalError
from seqval.version import __version__

Result = TypeVar("Result")

CONNECT_SECONDS = 30
RESTART_SECONDS = 30  # for a worker to come back, once the last is gone
_POLL_SECONDS = 1
_BATCHES_AHEAD = 4  # of each thread of a cluster

_log = logging.getLogger(__name__)


class ClusterLost(SeqvalError):
    """The scheduler or the last worker was lost during a run."""


class Local:
    """Worker processes on this machine, through joblib. One worker is this process itself."""

    def __init__(self, workers: int) -> None:
        self._workers = workers

    def map(self, work: Callable[[range], Result], batches: Sequence[range]) -> Generator[Result, None, None]:
        """`work` of each batch."""
        if self._workers == 1 or len(batches) <= 1:
            yield from map(work, batches)
            return
        from joblib import Parallel, delayed

        pool = Parallel(n_jobs=self._workers, return_as="generator", batch_size=1)
        yield from pool(delayed(_shielded)(os.getpid(), work, batch) for batch in batches)

    def close(self) -> None:
        """joblib keeps its workers for the next run, and ends them with this process."""


class Cluster:
    """The workers of a Dask scheduler. Each needs this machine's versions of seqval and NumPy."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ArgumentError('A scheduler needs Dask. Run: pip install "seqval[cluster]"') from None
        self._address = address
        with ExitStack() as stack:
            stack.enter_context(_dask_quiet())
            try:
                self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise ArgumentError(
                    f"scheduler is {address!r}, where no Dask scheduler answers ({error}). "
                    "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
                ) from None
            stack.callback(self._leave)
            with self._talking():
                self._check_workers(address)
            self._open = stack.pop_all()

    def map(self, work: Callable[[range], Result], batches: Sequence[range]) -> Generator[Result, None, None]:
        """`work` of each batch. Only a few are submitted ahead, so an interruption wastes little."""
        ahead = _BATCHES_AHEAD * max(1, self._threads())
        running: deque[Any] = deque()
        try:
            for batch in batches:
                with self._talking():
                    running.append(self._client.submit(_call, work, batch, pure=False))
                if len(running) >= ahead:
                    yield self._result(running.popleft())
            while running:
                yield self._result(running.popleft())
        finally:
            if running:
                with suppress(ClusterLost), self._talking():
                    self._client.cancel(list(running))

    def close(self) -> None:
        """Leave the cluster, which goes on running."""
        self._open.close()

    def _leave(self) -> None:
        with suppress(OSError):
            self._client.close()

    def _result(self, future: Any) -> Any:
        """Wait for a batch. With no worker left, Dask itself would wait for ever."""
        from distributed import KilledWorker

        while True:
            with self._talking(), suppress(TimeoutError):
                error = future.exception(timeout=_POLL_SECONDS)
                if error is None:
                    return future.result(timeout=CONNECT_SECONDS)
                break
            self._await_a_worker()
        if isinstance(error, KilledWorker):
            raise ClusterLost(
                f"The workers of the scheduler at {self._address} died one after another on the same replicates. "
                "They may be short of memory; their logs will say."
            )
        raise error

    def _await_a_worker(self) -> None:
        if self._threads():
            return
        _log.warning("The cluster has no worker left. Waiting up to %d s for one.", RESTART_SECONDS)
        deadline = time.monotonic() + RESTART_SECONDS
        while not self._threads():
            if time.monotonic() > deadline:
                raise ClusterLost(
                    f"The scheduler at {self._address} lost its last worker. Start workers again."
                )
            time.sleep(_POLL_SECONDS)

    def _threads(self) -> int:
        with self._talking():
            return int(sum(self._client.nthreads(callback_timeout=CONNECT_SECONDS).values()))

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """Turn the ways in which Dask shows a lost scheduler into one."""
        from distributed.client import ClosedClientError

        if self._client.status == "running":
            with suppress(OSError, CancelledError, ClosedClientError):
                yield
                return
        raise ClusterLost(
            f"The connection to the scheduler at {self._address} was lost. Start the cluster again."
        )

    def _check_workers(self, address: str) -> None:
        try:
            self._client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise ArgumentError(
                f"The scheduler at {address} has no workers. Start some with: dask worker {address}"
            ) from None

        # Nested, so that it is sent whole and runs on a worker that lacks seqval.
        def versions() -> str:
            try:
                import numpy

                import seqval
            except ImportError:
                return "no seqval"
            return f"seqval {seqval.__version__} and NumPy {numpy.__version__}"

        for worker, found in self._client.run(versions).items():
            if found != versions():
                raise ArgumentError(
                    f"The worker at {worker} has {found}, but this machine has {versions()}, so "
                    f'results could differ. Install "seqval[cluster]=={__version__}" and that NumPy there.'
                )


@contextmanager
def _dask_quiet() -> Iterator[None]:
    """Dask logs tracebacks when its scheduler goes. `ClusterLost` says the same in words."""
    levels = {log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))}
    for log in levels:
        log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


def _shielded(parent: int, work: Callable[[range], Result], batch: range) -> Result:
    """Ctrl-C reaches the workers too. They leave it to the parent, which ends them, and print no traceback."""
    if os.getpid() != parent:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return work(batch)


def _call(work: Callable[[range], Result], batch: range) -> Result:
    return work(batch)
