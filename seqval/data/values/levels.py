"""Levels of a categorical column: their order, and spellings that mean the same."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress

import pandas as pd

from seqval import limits
from seqval.arrays import Codes
from seqval.data.values.column import Texts, in_use, recoded
from seqval.errors import DataError

MISSING_LEVEL = "(missing)"
MOST_SPELLINGS = 10 * limits.MAX_LEVELS  # of one column's levels, before they are merged
TOTALS = frozenset({"total", "totals", "subtotal", "grandtotal", "sum"})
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


def present(labels: Sequence[str], codes: Codes) -> tuple[Codes, tuple[str, ...]]:
    """The `codes` as places among the `labels` that they use, and those labels in natural order."""
    levels = sorted(compress(labels, in_use(codes, len(labels))), key=natural_key)
    place = {level: code for code, level in enumerate(levels)}
    return recoded(codes, [place.get(label, 0) for label in labels]), tuple(levels)


def coded(column: pd.Series) -> tuple[Codes, tuple[str, ...]]:
    """A column of labels as codes, and the labels that are `present`."""
    labels = column.astype("category").array
    if (labels.codes < 0).any():
        raise ValueError(f"the column {column.name!r} lacks a label")
    return present(labels.categories.tolist(), labels.codes)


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


def unify(own: Texts, everywhere: Sequence[Texts], case_sensitive: bool) -> tuple[list[str], int, list[str]]:
    """The level of each of `own`'s texts, the number of levels `everywhere`, and sentences for the report.

    A level takes its commonest spelling.
    """
    texts = without_zero_decimals(own.texts)
    sizes = Counter(dict.fromkeys(texts, 0))
    for data in everywhere:
        sizes.update(dict(zip(without_zero_decimals(data.texts), data.counts, strict=True)))
    usual: dict[str, str] = {}
    notes = []
    for group in _groups(sizes, str if case_sensitive else fold):
        first, *others = sorted(group, key=lambda text: (-sizes[text], text))
        usual |= dict.fromkeys(group, first)
        if others := [text for text in others if text in texts]:
            notes.append(f"{listed(others)} counted as {first!r}, which differs only in case or spaces.")
    levels = sorted(set(usual.values()), key=natural_key)
    return [usual[text] for text in texts], len(levels), [*notes, *_doubts(levels, set(texts))]


def too_many(name: str, column: str, count: int | None = None) -> DataError:
    """The refusal of a column with more levels than seqval's limit."""
    shown = f"{count:,}" if count else f"more than {MOST_SPELLINGS:,}"
    return DataError(
        f"{name}: column {column!r} has {shown} levels, and the limit is {limits.MAX_LEVELS}. "
        "If it is an ID, take it out of the plan; if a measurement, list it as continuous."
    )


def _doubts(levels: Sequence[str], own: set[str]) -> Iterator[str]:
    """A sentence for each level that is kept as it is, though it may be a slip."""
    for group in _groups(filter(_NUMBER.fullmatch, levels), float):
        if len(group) > 1 and own.intersection(group):
            yield f"{listed(group)} are the same number, but are kept as separate levels."
    for group in _groups(levels, _outline):
        if len(set(map(fold, group))) > 1 and own.intersection(group):
            yield f"{listed(group)} differ only in accents or punctuation, but are kept as separate levels."
    for level in levels:
        if level in own and fold(level) in TOTALS and len(levels) > 1:
            yield f"{level!r} is kept as a level. If its rows add up the others, they count twice: remove them."
        if level in own and fold(level) in _LIKE_MISSING:
            yield (
                f"{level!r} is kept as a level. If it stands for a missing value, "
                "add it to missing_markers under [data]."
            )


def _outline(text: str) -> str:
    """A level without its accents, its kind of dash and a last full stop."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", fold(text)))
    return re.sub("[‐–—−]", "-", letters).rstrip(".,;")


def listed(texts: Sequence[str], most: int = 6) -> str:
    """The first few texts, quoted, for a message."""
    shown = ", ".join(repr(text if len(text) <= 40 else text[:37] + "...") for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def _groups(texts: Iterable[str], key: Callable[[str], object]) -> Iterable[list[str]]:
    groups = defaultdict(list)
    for text in texts:
        groups[key(text)].append(text)
    return groups.values()
