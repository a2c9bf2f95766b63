"""Levels from a file whose code page had to be assumed."""

from collections.abc import Sequence

from seqval.data.values.column import Unreadable
from seqval.data.values.levels import listed
from seqval.plan.encoding import is_garbled

REMEDY = (
    'Set encoding under [data] in the plan ("cp1252" Western, "cp1250" Central European, "cp1251" Cyrillic, '
    '"mac-roman", "shift-jis"...), or save the file as UTF-8.'
)


def check_guess(texts: Sequence[str], encoding: str) -> list[str]:
    """Refuse texts that the assumed code page garbles, and give a sentence on those that depend on it."""
    if any(garbled := [is_garbled(text) for text in texts]):
        raise Unreadable(garbled, "is neither UTF-8 nor Western European text", REMEDY)
    if affected := sorted(text for text in texts if not text.isascii()):
        return [
            f"the file is not UTF-8 and was read as {encoding}, which gives {listed(affected)}. "
            "If that is misspelt, set encoding under [data]."
        ]
    return []
