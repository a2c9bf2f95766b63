"""A first plan, drafted from the columns of a user's files.

A draft guesses only what names and contents make likely, and says why beside each guess. It leaves open what they
cannot tell, such as which of two drugs is under study, so that a look stops and asks.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

from seqval.data.table import Table
from seqval.drafting import cases, counts, people
from seqval.drafting.extract import read_whole
from seqval.drafting.text import Draft
from seqval.methods import registry
from seqval.plan.reading import Reading

__all__ = ["Draft", "drafted"]

#: Every other method reads people.
_DRAFTERS: dict[str, Callable[[Draft, Sequence[Table]], None]] = {
    "cssp": people.people_or_strata,
    "poisson": counts.poisson,
    "binomial": counts.binomial,
    "conditional-poisson": counts.conditional_poisson,
    "scri": cases.scri,
}


def drafted(method: str, files: Sequence[Path], reading: Reading | None = None) -> Draft:
    """The draft of a plan for `method`. `reading` is the `[data]` table that the files need, if they need one."""
    draft = Draft(method, registry.get(method), reading or Reading())
    _DRAFTERS.get(method, people.people)(draft, [read_whole(path, draft.reading) for path in files])
    return draft
