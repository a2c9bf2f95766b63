"""Which cases a look of a self-controlled study holds.

A case waits until both of its windows have ended. Counted sooner, events in the earlier window would arrive
before those in the later one, which would look like an effect of exposure.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from seqval.data.accounts import AFTER_LAST, HELD, NOT_DUE, Account
from seqval.data.scri_cases import CONTROL, RISK, windows
from seqval.errors import DataError, NoLookDue
from seqval.formatting import count, plural
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.schedule import Schedule


def scri_schedule(plan: Plan) -> Schedule:
    """A look for each of the plan's days or sizes; else as `columns.look` numbers them; else one. Sizes are cases."""
    looks = len(plan.looks.days or plan.looks.sizes) or (rules.listed_looks(plan) if plan.columns.look else 1)
    return Schedule(plan, looks, whole_sizes=True)


def is_sequential(plan: Plan) -> bool:
    """Whether the plan has more than one look."""
    return scri_schedule(plan).looks != 1


def select(
    plan: Plan, cases: pd.DataFrame, history: Sequence[LookResult]
) -> tuple[pd.DataFrame, int | None, list[str]]:
    """The next look's cases, each with the first `look` that covers it; the look's day; and notes."""
    look, looks = len(history) + 1, plan.looks
    if plan.columns.look:
        if cases["look"].max() < look:
            raise NoLookDue(
                f"Look {look} is not due: column {plan.columns.look!r} ends at {count(cases['look'].max())}."
            )
        held = cases["look"] <= look
        notes = _after_the_end(plan, look, cases, held, "numbered after this last look")
        return cases[held], looks.days[look - 1] if looks.days else None, notes
    if not (is_sequential(plan) or looks.lag) and (not looks.days or cases["entry"].isna().all()):
        return cases.assign(look=1), None, []
    if cases["entry"].isna().any():
        raise DataError(
            "Ages alone do not tell which look a case belongs to. Under [columns], name the date or study day "
            "of exposure as entry, or the number of the case's look as look."
        )

    closes = _closes(plan, cases)
    used, latest = cases["status"].isin([RISK, CONTROL]), cases["latest"].max()
    before = [(earlier.day or 0) - looks.lag for earlier in history]
    if looks.days:
        day = looks.cutoffs[look - 1]
        if history and latest <= before[-1]:
            raise NoLookDue(
                f"Look {look} is not due: nothing in the data comes after look {look - 1} (day {before[-1]}). If "
                "there was no new case, show how far the data reach in the end-of-follow-up column (columns.end)."
            )
    else:
        so_far = cases["n"][used].groupby(closes).sum().cumsum()
        reached = so_far.index[so_far >= looks.sizes[look - 1]]
        if reached.empty:
            raise NoLookDue(
                f"Look {look} is due at {plural(math.ceil(looks.sizes[look - 1]), 'case')} in the two windows; "
                f"the data hold {cases['n'][used].sum():,}."
            )
        day = max([int(reached[0]), *before])

    held, notes = closes <= day, []
    if open_cases := cases["n"][held & used & (closes > latest)].sum():
        notes.append(
            f"The last day that the data mention is study day {count(latest)}, and the windows of "
            f"{plural(open_cases, 'case')} end later. This look assumes that the data are complete through day "
            f"{day}. If they are not, the later window misses events and the estimate is biased."
        )
    which = f"whose windows end after this last look's {'cut-off' if looks.lag else 'day'}"
    notes += _after_the_end(plan, look, cases, held, which)
    return cases[held].assign(look=np.searchsorted(before, closes[held]) + 1), day + looks.lag, notes


def accounted(plan: Plan, account: Account, cases: pd.DataFrame, held: pd.DataFrame) -> pd.DataFrame:
    """The account of a look that has `held` of all the `cases`. A case is left out only once a look holds it."""
    fate = pd.Series(NOT_DUE, index=cases.index)
    if plan.columns.look:
        fate[cases["look"] > (scri_schedule(plan).looks or math.inf)] = AFTER_LAST
    elif plan.looks.days:
        fate[_closes(plan, cases) > plan.looks.cutoffs[-1]] = AFTER_LAST
    fate[held.index] = held["status"].replace({RISK: HELD, CONTROL: HELD})
    for name, n in cases["n"].groupby(fate):
        account = account.adding(name, len(n), n.sum())
    return account.table()


def _closes(plan: Plan, cases: pd.DataFrame) -> pd.Series:
    """The study day by which each case's windows have ended, and its event has happened."""
    return cases["entry"] + cases["day"].clip(lower=max(last for _, last in windows(plan)))


def _after_the_end(plan: Plan, look: int, cases: pd.DataFrame, held: pd.Series, which: str) -> list[str]:
    """At the final look, a note of the cases that no look will hold."""
    used = cases["status"].isin([RISK, CONTROL])
    if scri_schedule(plan).is_final(look, cases["n"][held & used].sum()) and (
        late := cases["n"][~held & used].sum()
    ):
        return [f"The data also hold {plural(late, 'case')} {which}."]
    return []
