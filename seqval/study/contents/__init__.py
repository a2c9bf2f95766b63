"""Whether a packet holds what a site's people could have given.

`rules` lists the tables and their columns, `tables` reads them under those rules, and `totals` and `weighted` set
them against each other. This finds slips and faulty software. It cannot find a site that misreports consistently.
"""

from typing import Any

from seqval.methods.base import Inputs
from seqval.study.contents import totals, weighted
from seqval.study.contents.rules import Heading
from seqval.study.contents.tables import read_tables
from seqval.study.contents.values import OBJECT, TEXT, Fault, member, members

__all__ = ["Fault", "Heading", "checked_inputs"]

_MOST_IN_NOTES = 1_000_000  # characters; the report prints them all


def checked_inputs(heading: Heading, stored: dict[str, Any]) -> Inputs:
    """A packet's inputs, from their JSON values. Raises `Fault` at the first thing that is wrong."""
    notes = members(stored, "notes", TEXT)
    if sum(len(note) + 100 for note in notes) > _MOST_IN_NOTES:
        raise Fault("the notes are more than a report can print")
    tables = read_tables(heading, member(stored, "tables", OBJECT))
    totals.check(heading, tables)
    if "estimate" in tables:
        weighted.check(heading, tables)
    return Inputs(tables, tuple(notes))
