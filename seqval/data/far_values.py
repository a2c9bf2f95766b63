"""Values of a measurement that lie far outside the rest, as a code for "unknown" does."""

import re
from collections.abc import Mapping

import numpy as np

from seqval.arrays import Floats, Ints
from seqval.formatting import compact, listed
from seqval.results import caution

_TAIL = 0.1  # the share of the people among whom a far value is sought
_GAP = 2.0  # times the spread of the values on its inner side
_CODE = re.compile(r"-?(?:9+[6-9]|7{3,}|8{3,})(?:\.9+)?|-[19]")
_NINES = re.compile(r"9{3,}|-9{2,}")


def far_values(values: Floats, n: Ints) -> Floats:
    """The distinct values that a wide gap parts from the rest, where each row holds `n` people.

    A code such as 999 is found however many people have it.
    """
    order, found = np.argsort(values), [np.empty(0)]
    for sign, rows in ((1, order), (-1, order[::-1])):
        ordered, share = sign * values[rows], np.cumsum(n[rows]) / max(n.sum(), 1)
        inner = ordered[:-1] - ordered[share >= _TAIL][:1]
        for gap in np.flatnonzero((inner > 0) & (np.diff(ordered) > _GAP * inner)):
            beyond = np.unique(sign * ordered[gap + 1 :])
            if share[gap] >= 1 - _TAIL or (len(beyond) == 1 and _NINES.fullmatch(compact(beyond[0]))):
                found.append(beyond)
                break
    return np.unique(np.concatenate(found))


def far_warning(far: Mapping[str, Floats], *, codes_only: bool) -> str:
    """The warning on the `far` values of some columns.

    With `codes_only` it names no value that may be a person's own, so that a site can send it.
    """
    named = []
    for column, values in far.items():
        texts = [text for text in map(compact, values) if not codes_only or _CODE.fullmatch(text)]
        if texts:
            named.append(f"{column} has {listed(map(repr, texts[:5]))}{' among others' if texts[5:] else ''}")
    return caution(
        f"Some values of {listed(far, limit=4)} lie far outside the rest, and weaken the adjustment. Correct them, or "
        "if they stand for a missing value, list that code in data.missing_markers."
        + (f" Here {'; '.join(named[:4])}." if named else "")
    )
