"""What is said of an amendment to a list of alpha, to thresholds or to two sides. All data are synthetic."""

from collections.abc import Iterator

from seqval.validation.checks._guards.amended_plans import _amend as amend
from seqval.validation.checks._guards.trials import Trial

_ENTRIES = (
    "[refused] boundary.{} must begin with the entries of the looks that the study has passed: {}. Change only the "
    "entries after these."
)
_KIND = (
    "[refused] A study cannot change between thresholds and a rule that holds alpha. Restore boundary.thresholds, or "
    "start a new study."
)
_SHARES = (
    "[refused] The amendment would change how much of alpha each side has, and the earlier looks have spent their "
    "shares of that. Keep the last entry of each side's list."
)
_DEADLINES = (
    "[refused] Looks that wait for numbers of events cannot be amended, because the deadlines of all of them were "
    "fixed before look 1. Restore the plan, or start a new study."
)
_FROZEN = "[refused] boundary.{} cannot be amended, because the earlier looks' tests rest on it. …"


def amendments() -> Iterator[Trial]:
    """Amendments of a protocol's own rules that are refused, and those that just are not."""
    spending, limits = "boundary.spending", "boundary.thresholds"
    first = {spending: [0.01, 0.02, 0.03, 0.05]}
    past = _ENTRIES.format("spending", "0.01 and 0.02")
    for name in ("poisson", "gs-ld", "scri"):
        yield amend(name, 2, {spending: [0.01, 0.021, 0.03, 0.05]}, past, first=first)
        yield amend(name, 2, {spending: [0.01, 0.02, 0.04, 0.05]}, first=first)
    yield amend("poisson", 2, {spending: "pocock"}, first=first)
    yield amend("poisson", 2, first)
    # Two looks have passed the sizes 5, 10 and 20.
    marks, passed = (
        {spending: [0.01, 0.02, 0.03, 0.04, 0.05]},
        _ENTRIES.format("spending", "0.01, 0.02 and 0.03"),
    )
    yield amend("by size", 2, {spending: [0.01, 0.02, 0.035, 0.04, 0.05]}, passed, first=marks)
    yield amend("by size", 2, {spending: [0.01, 0.02, 0.03, 0.035, 0.05]}, first=marks)
    endless = {limits: 3, "looks.max_n": None}
    yield amend("every day", 2, {limits: 2}, _ENTRIES.format("thresholds", "3 and 3"), first=endless)
    yield amend("every day", 2, {limits: [3, 3, 2]}, first=endless)
    yield amend("every day", 2, {limits: 3}, _KIND)
    yield amend("every day", 2, {"boundary.sides": 2}, _FROZEN.format("sides"))
    key = "boundary.p_threshold"
    yield amend("every day", 2, {key: 0.02}, _FROZEN.format("p_threshold"), first={key: 0.01})
    lower = "boundary.lower_spending"
    both = {"boundary.sides": 2, lower: [0.001, 0.002, 0.005, 0.01]}
    yield amend("poisson", 2, {lower: [0.001, 0.002, 0.005, 0.02]}, _SHARES, first=both)
    yield amend("poisson", 2, {lower: [0.001, 0.002, 0.008, 0.01]}, first=both)
    waiting = {spending: "pocock", "counts.every": 10}
    yield amend("by events", 2, {"looks.max_n": 50}, _DEADLINES, first=waiting)
