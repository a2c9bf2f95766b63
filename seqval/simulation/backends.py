"""Where batches of replicates run: this machine, or a Dask cluster. Both yield results in order."""

from __future__ import annotations

import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

from seqval.errors import ArgumentError
from seqval.version import __version__

Result = TypeVar("Result")

CONNECT_SECONDS = 30
_BATCHES_AHEAD = 4  # of each thread of a cluster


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
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ArgumentError(
                f"scheduler is {address!r}, where no Dask scheduler answers ({error}). "
                "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from None
        try:
            self._check_workers(address)
        except BaseException:
            self.close()
            raise

    def map(self, work: Callable[[range], Result], batches: Sequence[range]) -> Generator[Result, None, None]:
        """`work` of each batch. Only a few are submitted ahead, so an interruption wastes little."""
        ahead = _BATCHES_AHEAD * max(1, sum(self._client.nthreads().values()))
        running: deque[Any] = deque()
        try:
            for batch in batches:
                running.append(self._client.submit(_call, work, batch, pure=False))
                if len(running) >= ahead:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            if running:
                self._client.cancel(list(running))

    def close(self) -> None:
        """Leave the cluster, which goes on running."""
        self._client.close()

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


def _shielded(parent: int, work: Callable[[range], Result], batch: range) -> Result:
    """Ctrl-C reaches the workers too. They leave it to the parent, which ends them, and print no traceback."""
    if os.getpid() != parent:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return work(batch)


def _call(work: Callable[[range], Result], batch: range) -> Result:
    return work(batch)
