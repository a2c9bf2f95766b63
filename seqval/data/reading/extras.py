"""What the readers of the `formats` extra share."""

import importlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from seqval.data.values.levels import listed
from seqval.errors import DataError, SeqvalError


@contextmanager
def library(module: str, name: str, kind: str) -> Iterator[Any]:
    """Import a reader for the file `name`, and turn whatever it raises into a message."""
    try:
        reader = importlib.import_module(module)
    except ImportError as error:
        raise DataError(
            f"{name} is {kind}, which needs seqval's formats extra ({error}). "
            "Install it with `pip install 'seqval[formats]'`, or save the file as CSV."
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield reader
    except (SeqvalError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # each library has its own errors, and a panic in Rust is no Exception
        detail = str(error).strip().partition("\n")[0][:120] or type(error).__name__
        raise DataError(
            f"{name} cannot be read as {kind} ({detail}). If it is damaged, cut short or protected by a "
            "password, get a new copy, or save it as CSV."
        ) from None


def stated_part(name: str, word: str, parts: Sequence[str], stated: str) -> str:
    """The sheet, or object of an RData file, that the plan names."""
    for part in sorted(parts, key=lambda part: part != stated):
        if part.strip().casefold() == stated.strip().casefold():
            return part
    raise DataError(
        f"{name} has no {word} {stated!r}, only {listed(parts, 20)}. Correct sheet under [data] in the plan."
    )


def only_part(name: str, word: str, names_found: Mapping[str, int]) -> str:
    """The one part that has the most of the wanted columns."""
    if not names_found:
        raise DataError(f"{name} has no {word} with data in it.")
    best = [part for part, count in names_found.items() if count == max(names_found.values())]
    if len(best) > 1:
        raise DataError(
            f"{name} has more than one {word} that may hold the data: {listed(best, 20)}. "
            f'Name one under [data] in the plan, such as sheet = "{best[0]}".'
        )
    return best[0]
