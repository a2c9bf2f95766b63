"""Levels of a categorical column: their order, and spellings that mean the same."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

MISSING_LEVEL = "(missing)"
_DIGITS = re.compile(r"([0-9]+)")
_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_WHOLE = re.compile(r"(-?(?:0|[1-9][0-9]*))([.,]00?)")
_LIKE_MISSING = {"na", "n/a", "nan", "null", "<na>", "?", "-", "--", "#value!", "#ref!", "#div/0!", "#name?"}


def natural_key(label: str) -> tuple[float, list[str | tuple[int, str]], str]:
    """A sort key that puts 2 before 4 before 15, and site9 before site10.

    >>> sorted(["15", "b", "4", "A", "2"], key=natural_key)
    ['2', '4', '15', 'A', 'b']
    """
    parts = _DIGITS.split(label.casefold())
    runs = [(len(part.lstrip("0")), part.lstrip("0")) if i % 2 else part for i, part in enumerate(parts)]
    return float(label) if _NUMBER.fullmatch(label) else float("inf"), runs, label


def fold(text: str) -> str:
    """What is left of a level when case and spaces are ignored."""
    return "".join(text.casefold().split())


def without_zero_decimals(texts: Sequence[str]) -> Sequence[str]:
    """1.0, 2.0, 3.0 as 1, 2, 3: whole codes that passed through a float. 250.0 beside 250.00 is kept."""
    endings = set()
    for text in texts:
        if match := _WHOLE.fullmatch(text):
            endings.add(match[2])
        elif text != MISSING_LEVEL:
            return texts
    return [text.removesuffix(next(iter(endings))) for text in texts] if len(endings) == 1 else texts


def merge(texts: Sequence[str], counts: Sequence[int]) -> tuple[list[str], list[str]]:
    """The commonest spelling of each text's level, and a sentence for each merger."""
    size = dict(zip(texts, counts, strict=True))
    usual: dict[str, str] = {}
    notes = []
    for group in _groups(texts, fold):
        first, *others = sorted(group, key=lambda text: (-size[text], text))
        usual |= dict.fromkeys(group, first)
        if others:
            notes.append(f"{listed(others)} counted as {first!r}, which differs only in case or spaces.")
    return [usual[text] for text in texts], notes


def doubts(levels: Sequence[str]) -> Iterator[str]:
    """A sentence for each level that is kept as it is, though it may be a slip."""
    for group in _groups(filter(_NUMBER.fullmatch, levels), float):
        if len(group) > 1:
            yield f"{listed(group)} are the same number, but are kept as separate levels."
    for level in levels:
        if fold(level) in _LIKE_MISSING:
            yield (
                f"{level!r} is kept as a level. If it stands for a missing value, "
                "add it to missing_markers under [data]."
            )


def listed(texts: Sequence[str], most: int = 6) -> str:
    """The first few texts, quoted, for a message."""
    shown = ", ".join(repr(text if len(text) <= 40 else text[:37] + "...") for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def _groups(texts: Iterable[str], key: Callable[[str], object]) -> Iterable[list[str]]:
    groups = defaultdict(list)
    for text in texts:
        groups[key(text)].append(text)
    return groups.values()
