"""Running replicates, each on a random stream of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from threadpoolctl import ThreadpoolController

from seqval.errors import ArgumentError
from seqval.simulation.backends import Cluster, Local
from seqval.simulation.checkpoint import Checkpoint

#: A picklable function of a random stream, which returns the same number of floats every time.
Replicate = Callable[[np.random.Generator], ArrayLike]
#: Told a run's label, how many replicates are done, and how many there are.
Progress = Callable[[str, int, int], None]

MAX_REPLICATES = 10_000_000
MAX_WORKERS = 1_024


def stream(seed: int, replicate: int) -> np.random.Generator:
    """The random stream of one replicate, which depends on nothing but the seed and its number."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replicate,)))


class Runner:
    """Runs replicates in `workers` processes, or on the Dask cluster whose scheduler has the given address.

    With a `checkpoints` folder, finished replicates are kept there and are not run again.

    >>> with Runner() as runner:
    ...     runner.run(np.random.Generator.random, 3, seed=1, settings={}).shape
    (3, 1)
    """

    def __init__(
        self,
        *,
        workers: int = 1,
        scheduler: str | None = None,
        checkpoints: str | PathLike[str] | None = None,
        progress: Progress | None = None,
    ) -> None:
        if not 1 <= workers <= MAX_WORKERS:
            raise ArgumentError(f"workers is {workers}, but must be from 1 to {MAX_WORKERS:,}.")
        self._backend = Local(workers) if scheduler is None else Cluster(scheduler)
        self._checkpoints = None if checkpoints is None else Path(checkpoints)
        self._progress = progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._backend.close()

    def run(
        self,
        replicate: Replicate,
        replicates: int,
        *,
        seed: int,
        settings: Mapping[str, Any],
        label: str = "",
        batch: int | None = None,
    ) -> NDArray[np.float64]:
        """The outcomes of replicates 0 to `replicates` - 1, one row each.

        `settings` are JSON values that, with the seed, determine what `replicate` returns. They are the key
        of the checkpoint, so a longer run with the same ones goes on from a shorter. `batch` is the number of
        replicates that a worker gets at a time; like the number of workers, it changes no result.
        """
        if not 1 <= replicates <= MAX_REPLICATES:
            raise ArgumentError(f"replicates is {replicates}, but must be from 1 to {MAX_REPLICATES:,}.")
        if seed < 0:
            raise ArgumentError(f"seed is {seed}, but must be 0 or more.")
        size = batch or min(max(replicates // 100, 1), 50)
        with ExitStack() as stack:
            parts, done, checkpoint = [], 0, None
            if self._checkpoints is not None:
                checkpoint = stack.enter_context(Checkpoint(self._checkpoints, settings, seed))
                if done := min(len(checkpoint.outcomes), replicates):
                    parts.append(np.array(checkpoint.outcomes[:done]))
            self._report(label, done, replicates)
            batches = [range(first, min(first + size, replicates)) for first in range(done, replicates, size)]
            results = self._backend.map(partial(_run_batch, replicate, seed), batches)
            for outcomes in stack.enter_context(closing(results)):
                if checkpoint is not None:
                    checkpoint.append(outcomes)
                parts.append(outcomes)
                done += len(outcomes)
                self._report(label, done, replicates)
        return np.concatenate(parts)

    def _report(self, label: str, done: int, total: int) -> None:
        if self._progress is not None:
            self._progress(label, done, total)


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be found.

    return ThreadpoolController()


def _run_batch(replicate: Replicate, seed: int, numbers: range) -> NDArray[np.float64]:
    # One BLAS thread: workers do not fight for cores, and sums are added in the same order everywhere.
    with _thread_pools().limit(limits=1):
        return np.array([np.ravel(replicate(stream(seed, number))) for number in numbers], dtype=float)
