"""Running one check, or measuring one known difference. Whatever goes wrong inside is an outcome."""

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TypeVar

from seqval.errors import SeqvalError
from seqval.validation.gaps import Gap, judge
from seqval.validation.model import Check, Context, Evidence, KnownDifference, Needs, NotRun
from seqval.validation.needs import lacking

Value = TypeVar("Value")


class Status(StrEnum):
    """Of a check, a requirement or a measurement."""

    PASSED = "passed"
    FAILED = "failed"
    NOT_RUN = "not run"
    LEFT_OUT = "left out"  # by the declared scope


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """`reasons` hold the error behind a failure, or what would let it run."""

    status: Status
    reasons: tuple[str, ...] = ()
    gaps: tuple[Gap, ...] = ()
    seconds: float = 0.0

    @property
    def problems(self) -> tuple[str, ...]:
        """Every reason why it did not pass."""
        return (*self.reasons, *(str(gap) for gap in self.gaps if not gap.passed))


def run_check(check: Check, context: Context) -> Outcome:
    """Run a check. One that raises has failed, and keeps the comparisons that it had made."""
    gaps: list[Gap] = []

    def work() -> None:
        for comparison in check.run(context):
            gaps.append(judge(comparison))

    _, outcome = _attempt(work, check.needs, context)
    status, reasons = outcome.status, outcome.reasons
    if status is Status.PASSED and not gaps:
        status, reasons = Status.FAILED, ("The check compared nothing.",)
    if status is Status.PASSED and check.evidence is Evidence.SIMULATION and not _states_power(check, gaps):
        status, reasons = Status.FAILED, ("The check does not state the smallest fault that it would catch.",)
    if not all(gap.passed for gap in gaps):
        status = Status.FAILED
    return Outcome(status=status, reasons=reasons, gaps=tuple(gaps), seconds=outcome.seconds)


def _states_power(check: Check, gaps: list[Gap]) -> bool:
    return bool(check.detects) or any(gap.detects is not None for gap in gaps)


def measure(difference: KnownDifference, context: Context) -> tuple[str | None, Outcome]:
    """A known difference's effect in words, or None with the reason in the outcome."""
    return _attempt(lambda: difference.measure(context), difference.needs, context)


def _attempt(work: Callable[[], Value], needs: Needs, context: Context) -> tuple[Value | None, Outcome]:
    started = time.perf_counter()
    value, status = None, Status.NOT_RUN
    try:
        if not (reasons := lacking(needs, context)):
            value, status = work(), Status.PASSED
    except NotRun as reason:
        reasons = (str(reason),)
    except SeqvalError as error:
        status, reasons = Status.FAILED, (str(error),)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        status = Status.FAILED
        reasons = (f"{type(error).__name__} in {Path(place.filename).name}, line {place.lineno}: {error}",)
    return value, Outcome(status=status, reasons=reasons, seconds=time.perf_counter() - started)
