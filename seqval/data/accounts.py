"""What became of every row of a look's files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seqval.arrays import Floats, Ints
from seqval.data.table import Table

#: The table of a look's inputs that holds the account. Looks of the first release have none.
ROWS = "rows"
READ, REFERENCE, AFTER_LAST, NOT_DUE, HELD = "read", "reference", "after-last", "not-due", "held"

Amount = tuple[int, int]  # rows, and the people or cases that they stand for


@dataclass(frozen=True)
class Account:
    """The rows whose fate is `settled`, and the others by `when` they fall due, in the method's own measure."""

    settled: Mapping[str, Amount]
    when: Floats = field(default_factory=lambda: np.empty(0))
    rows: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    people: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))

    @classmethod
    def of(cls, tables: Iterable[Table], reference: Iterable[Table] = ()) -> Account:
        """What was read and left out of all the `tables`. What is left of those in `reference` is used as such."""
        account, apart = cls({}), set(map(id, reference))
        for table in tables:
            (rows, people), gone = table.read, list(table.left_out)
            account = account.adding(READ, rows, people)
            for fate, (some, theirs) in gone:
                account, rows, people = account.adding(fate, some, theirs), rows - some, people - theirs
            if id(table) in apart:
                account = account.adding(REFERENCE, rows, people)
        return account

    def adding(self, fate: str, rows: int, people: int) -> Account:
        """With more rows of a `fate`."""
        before = self.settled.get(fate, (0, 0))
        return replace(self, settled={**self.settled, fate: (before[0] + int(rows), before[1] + int(people))})

    def waiting(self, when: ArrayLike, people: ArrayLike | None = None) -> Account:
        """With the rows that looks will hold, each of one person unless `people` says otherwise."""
        index, times = pd.factorize(np.asarray(when, dtype=float))
        weights = None if people is None else np.asarray(people, dtype=float)
        return replace(
            self, when=times, rows=np.bincount(index), people=np.bincount(index, weights).astype(np.int64)
        )

    def table(self, through: float = np.inf, last: float = np.inf) -> pd.DataFrame:
        """The account of a look that holds the rows `through` a time, where the last planned look holds up to `last`.

        It has a row for each fate that any row has. "site" is for a site's packet to fill in.
        """
        account = self
        for fate, mask in (
            (AFTER_LAST, self.when > last),
            (NOT_DUE, (self.when > through) & (self.when <= last)),
            (HELD, self.when <= through),
        ):
            account = account.adding(fate, self.rows[mask].sum(), self.people[mask].sum())
        fates: Sequence[str] = sorted(fate for fate, (rows, _) in account.settled.items() if rows)
        rows, people = np.array([account.settled[fate] for fate in fates], dtype=np.int64).reshape(-1, 2).T
        return pd.DataFrame({"site": "", "fate": fates, "rows": rows, "people": people})
