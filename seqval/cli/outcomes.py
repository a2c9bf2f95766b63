"""Saying what was recorded. Nothing here loads the libraries that draw reports."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from seqval.errors import StudyError, in_words
from seqval.formatting import number
from seqval.results import LookResult


def outcome(look: LookResult) -> str:
    """A look in one line."""
    name = f"Look {look.look}" + ("" if look.day is None else f", day {look.day}")
    if look.boundary is None:
        return f"{name}: no test"
    decision = "SIGNAL" if look.signal else "no signal"
    values = look.statistic, look.boundary, look.lower_boundary
    statistic, boundary, lower = (number(value, 3).removesuffix(".000") for value in values)
    if look.two_sided:
        decision += f" of a {'LOWER' if look.signals_lower else 'raised'} risk" if look.signal else ""
        return (
            f"{name}: {decision} (statistic {statistic}, lower boundary {lower}, upper boundary {boundary})"
        )
    return f"{name}: {decision} (statistic {statistic}, boundary {boundary})"


@contextmanager
def once_recorded(what: str) -> Iterator[None]:
    """Around the printing that follows a step, so that a fault in it is never taken for a fault in the step."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        raise StudyError(
            f"{what} is recorded, so do not repeat the command. Only its message could not be written: "
            f"{in_words(error)}."
        ) from None
