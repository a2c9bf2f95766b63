"""Putting the sites' parts of a look together as the pooled data would have given them."""

from collections.abc import Sequence

import pandas as pd

from seqval.data.accounts import ROWS
from seqval.data.cohort import FACTOR
from seqval.data.values.levels import fold
from seqval.methods.base import Inputs
from seqval.methods.cohort.weighting.diagnostics import level_term
from seqval.plan import Plan


def stacked(plan: Plan, parts: Sequence[Inputs], notes: Sequence[str]) -> Inputs:
    """The sites' tables one below the other, with one spelling for each level."""
    tables = {}
    for name in dict.fromkeys(name for part in parts for name in part.tables):
        frames = [part.tables[name] for part in parts if name in part.tables]
        tables[name] = pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
    if ROWS in tables and not all(ROWS in part.tables for part in parts):
        del tables[ROWS]
        notes = [*notes, "A site with an older seqval sent no account of its rows, so this report has none."]
    place = {name: k for k, name in enumerate(("", *plan.columns.confounders))}
    margins = tables["margins"].assign(place=lambda table: table["variable"].map(place))
    margins = tables["margins"] = margins.sort_values(["place", "look"], kind="stable").drop(columns="place")

    respelt = []
    for variable in () if plan.data.case_sensitive else plan.columns.confounders:
        rows = margins["variable"] == variable
        usual = _usual_spellings(margins[rows & (margins["look"] == margins["look"].max())])
        margins.loc[rows, "level"] = margins.loc[rows, "level"].replace(usual)
        for table in tables.values():
            if FACTOR + variable in table:
                table[FACTOR + variable] = table[FACTOR + variable].replace(usual)
        if "balance" in tables:
            terms = {level_term(variable, text): level_term(variable, first) for text, first in usual.items()}
            tables["balance"]["term"] = tables["balance"]["term"].replace(terms)
        respelt += [
            f"In {variable}, a site's {text!r} counted as {first!r}, which differs only in case or spaces."
            for text, first in usual.items()
        ]
    return Inputs(tables, (*notes, *respelt))


def _usual_spellings(margins: pd.DataFrame) -> dict[str, str]:
    """For each rarer spelling of a level, the commonest."""
    people = margins.groupby("level")["n"].sum()
    first: dict[str, str] = {}
    for text in sorted(people.index, key=lambda text: (-people[text], text)):
        first.setdefault(fold(text), text)
    return {text: first[fold(text)] for text in people.index if first[fold(text)] != text}
