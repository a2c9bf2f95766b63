"""Showing on standard error which step a long look has reached, and the ledger's warnings as they arise."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from seqval.cli.console import say

_LONG = 5.0  # seconds, after which a look shows its steps
_TICK = 0.5


class Steps(logging.Handler):
    """Prints each step once, from the moment at which the look has become long."""

    def __init__(self) -> None:
        super().__init__()
        self._turn = threading.Lock()
        self._began, self._waiting = time.monotonic(), ""

    def emit(self, record: logging.LogRecord) -> None:
        """Take a step or a warning."""
        with self._turn:
            if record.levelno >= logging.WARNING:
                say(f"Warning: {record.getMessage()}")
            else:
                self._waiting = record.getMessage()
        self.show()

    def show(self) -> None:
        """Print the present step, if the look is long and the step is not yet printed."""
        with self._turn:
            if self._waiting and (seconds := time.monotonic() - self._began) >= _LONG:
                say(f"Working: {self._waiting} ({seconds:,.0f} s so far)")
                self._waiting = ""

    def restart(self) -> None:
        """Time another look."""
        with self._turn:
            self._began, self._waiting = time.monotonic(), ""


@contextmanager
def steps_shown() -> Iterator[Steps]:
    """Print what the package logs meanwhile."""
    log, steps, done = logging.getLogger("seqval"), Steps(), threading.Event()

    def watch() -> None:
        while not done.wait(_TICK):
            steps.show()

    level, watcher = log.level, threading.Thread(target=watch, daemon=True)
    log.setLevel(logging.INFO)
    log.addHandler(steps)
    watcher.start()
    try:
        yield steps
    finally:
        done.set()
        watcher.join()
        log.removeHandler(steps)
        log.setLevel(level)
