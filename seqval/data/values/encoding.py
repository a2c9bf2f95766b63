"""Levels from a file whose code page had to be assumed."""

import re
from collections.abc import Sequence

from seqval.data.values.column import Unreadable
from seqval.data.values.levels import listed

# Western words have no control codes, no run of accented letters, and no symbols inside them. The last
# pattern is UTF-8 read as a code page, in a file that joins the two.
_GARBLED = re.compile(r"[\x80-\x9f]|[^\x00-\x7f]{3}|[A-Za-z][¡-¬®-³¹-¿ƒ†‡ˆ‰˜][A-Za-z]|[ÂÃ][^\x00-\x7fÀ-ÿ]")
REMEDY = (
    'Set encoding under [data] in the plan ("cp1252" Western, "cp1250" Central European, "cp1251" Cyrillic, '
    '"mac-roman", "shift-jis"...), or save the file as UTF-8.'
)


def check_guess(texts: Sequence[str], encoding: str) -> list[str]:
    """Refuse texts that the assumed code page garbles, and give a sentence on those that depend on it."""
    if any(garbled := [bool(_GARBLED.search(text)) for text in texts]):
        raise Unreadable(garbled, "is neither UTF-8 nor Western European text", REMEDY)
    if affected := sorted(text for text in texts if not text.isascii()):
        return [
            f"the file is not UTF-8 and was read as {encoding}, which gives {listed(affected)}. "
            "If that is misspelt, set encoding under [data]."
        ]
    return []
