"""Numbers written with a decimal point or a decimal comma, with or without thousands marks."""

import re
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from seqval.data.values.column import Unreadable

_SPACERS = " \u00a0\u202f\u2009'’"
_OTHER = {".": ",", ",": "."}
_WORDS = {".": "point", ",": "comma"}
_PATTERNS = {
    mark: re.compile(
        rf"[-+−]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_PLAIN = {
    mark: str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(other + _SPACERS, ""))
    for mark, other in _OTHER.items()
}


def number(text: str, mark: str = ".") -> float:
    """The value of `text` under the decimal mark `mark`; NaN if it is not a number."""
    return float(text.translate(_PLAIN[mark])) if _PATTERNS[mark].fullmatch(text) else np.nan


def marks_shown(texts: Sequence[str]) -> set[str]:
    """The decimal marks that the texts prove: 0,5 proves a comma, while 1,234 proves nothing."""
    return {
        mark
        for mark, other in _OTHER.items()
        if any(
            ("." in text or "," in text)
            and _PATTERNS[mark].fullmatch(text)
            and not _PATTERNS[other].fullmatch(text)
            for text in texts
        )
    }


def parse_numbers(
    texts: Sequence[str], stated: str | None, marks_elsewhere: Callable[[], set[str]], point_is_usual: bool
) -> NDArray[np.float64]:
    """The value of each text. The decimal mark is `stated`, shown by this column, or shown by the others.

    Failing those, 1.234 has a decimal point where `point_is_usual`, and 1,234 is always asked about.
    """
    values = {mark: np.array([number(text, mark) for text in texts], dtype=np.float64) for mark in _OTHER}
    failed = {mark: np.isnan(found) for mark, found in values.items()}
    if (neither := failed["."] & failed[","]).any():
        raise Unreadable(
            neither,
            "is not a number",
            "Correct it or, if it stands for a missing value, add it to missing_markers under [data].",
        )
    if stated:
        if failed[stated].any():
            raise Unreadable(
                failed[stated],
                f"is not a number with a decimal {_WORDS[stated]}",
                f'Correct it, or change decimal = "{stated}" under [data].',
            )
        return values[stated]
    fitting = [mark for mark in _OTHER if not failed[mark].any()]
    if not fitting:
        raise Unreadable(
            min(failed.values(), key=np.count_nonzero),
            "mixes decimal commas with decimal points",
            "Write every number of the column in one way.",
        )
    differ = ~failed["."] & ~failed[","] & (values["."] != values[","])
    if not differ.any():
        return values[fitting[0]]
    shown = set(fitting) if len(fitting) == 1 else marks_elsewhere()
    pointed = any("." in text for text in compress(texts, differ))
    if point_is_usual and "," in shown and (pointed or len(fitting) > 1):
        shown = {".", ","}  # the signs disagree, and a wrong guess is out by a factor of 1,000
    elif point_is_usual and not any("," in text for text in texts):
        shown = {"."}
    if len(shown) == 1:
        return values[shown.pop()]
    raise Unreadable(
        differ,
        "is ambiguous: the mark may be a decimal mark or may separate thousands",
        'Set decimal = "." or decimal = "," under [data] in the plan.',
    )
