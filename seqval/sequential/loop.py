"""Making looks until a signal, the planned end, or the end of the data."""

from collections.abc import Callable, Iterator, Sequence

from seqval.errors import NoLookDue
from seqval.results import LookResult, has_ended


def run_looks(
    next_look: Callable[[Sequence[LookResult]], LookResult],
    history: Sequence[LookResult] = (),
    *,
    through: int | None = None,
) -> Iterator[LookResult]:
    """The looks after `history`, up to look `through`. `next_look` makes one, given all before it.

    It raises `NoLookDue` where the data end. That is passed on only if they allow no look at all.
    """
    looks = list(history)
    while not has_ended(looks) and (through is None or len(looks) < through):
        try:
            looks.append(next_look(looks))
        except NoLookDue:
            if len(looks) == len(history):
                raise
            return
        yield looks[-1]
