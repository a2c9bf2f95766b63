"""Labels that may be two spellings of one thing."""

import re
import unicodedata

_TOKEN = re.compile(r"^-(?=[0-9])|[0-9]+(?:\.[0-9]+)?|[^\W\d_]+|[<>=+≤≥]|-$")
_SHORTEST = 5  # letters of a word in which one slip is not likely to make another word


def _tokens(label: str) -> list[str]:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label.casefold()))
    found = _TOKEN.findall(plain.replace("≥", ">=").replace("≤", "<="))
    return [
        f"({float(token):.15g})" if token[0] in "0123456789" else token for token in found if token != "to"
    ]


def outline(label: str) -> str:
    """A label without its case, spaces, accents, punctuation and leading zeros.

    >>> outline("Vax-A") == outline("VaxA"), outline("18 to 64") == outline("18–64"), outline("<65") == outline(">65")
    (True, True, False)
    """
    return "".join(_tokens(label)) or label


def alike(one: str, other: str) -> bool:
    """Whether two labels have one outline, or differ by a letter dropped or two exchanged in a long word."""
    if outline(one) == outline(other):
        return True
    ours, theirs = _tokens(one), _tokens(other)
    differing = [pair for pair in zip(ours, theirs, strict=False) if pair[0] != pair[1]]
    if len(ours) != len(theirs) or len(differing) != 1:
        return False
    short, long = sorted(differing[0], key=len)
    if len(long) < _SHORTEST or not (short + long).isalpha() or short[0] != long[0]:
        return False
    # A last letter often tells two things apart, as in VaxA and VaxAB.
    dropped = {long[:k] + long[k + 1 :] for k in range(len(long) - 1)}
    exchanged = {long[:k] + long[k + 1] + long[k] + long[k + 2 :] for k in range(len(long) - 2)}
    return short in dropped | exchanged
