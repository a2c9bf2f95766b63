"""Finding the header among the first rows of a text file or a sheet."""

from collections.abc import Sequence
from typing import NamedTuple

from seqval.data.source import name_key
from seqval.data.values.column import clean
from seqval.data.values.levels import TOTALS

ROWS_SEARCHED = 200


class Candidate(NamedTuple):
    """A row that may be the header: how many wanted `names` and filled `cells` it has, and where it is."""

    names: int
    cells: int
    row: int


def find_header(rows: Sequence[Sequence[str]], wanted: Sequence[str] | None) -> Candidate | None:
    """The first row with the most wanted names or, if no row has several, the first of the usual width."""
    keys = {name_key(name) for name in wanted or ()}
    found = []
    for i, row in enumerate(rows):
        if cells := [cell for cell in row if clean(cell)]:
            names = len(keys.intersection(map(name_key, cells)))
            # One name alone may as well be a word of the title, or a value such as "exposed".
            found.append(Candidate(names if names >= min(2, len(keys)) else 0, len(cells), i))
    if not found:
        return None
    if (best := max(found, key=lambda candidate: candidate.names)).names:
        return best
    usual = sorted(candidate.cells for candidate in found)[len(found) // 2]
    return next(candidate for candidate in found if candidate.cells >= max(usual - 1, min(usual, 2)))


def is_total(cells: Sequence[str]) -> bool:
    """Whether a row is a spreadsheet's row of totals, which would count everyone twice."""
    first = next((name_key(cell) for cell in cells if clean(cell)), "")
    return first.rstrip(":") in TOTALS


def footer_remedy(rows: int) -> str:
    """How to pass over the last `rows` rows."""
    return f"set footer_rows = {rows} under [data] in the plan"
