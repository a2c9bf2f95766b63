"""What the readers of formats other than text share."""

import importlib
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from seqval.data.source import positions
from seqval.data.values.column import Column
from seqval.data.values.levels import listed
from seqval.errors import DataError, SeqvalError

#: Earlier releases return the rows that SAS has deleted. pyproject.toml has the same floor, but pip can be overruled.
PYREADSTAT_FLOOR = (1, 3, 6)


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
    if module == "pyreadstat":
        _check_pyreadstat(name, reader.__version__)
    with explained(name, kind):
        yield reader


def _check_pyreadstat(name: str, version: str) -> None:
    if tuple(map(int, re.findall(r"\d+", version)[:3])) < PYREADSTAT_FLOOR:
        floor = ".".join(map(str, PYREADSTAT_FLOOR))
        raise DataError(
            f"{name} needs pyreadstat {floor} or later, and {version} is installed. Older releases return rows that "
            f"SAS has deleted. Upgrade it with `pip install 'pyreadstat>={floor}'`, or save the file as CSV."
        )


@contextmanager
def explained(name: str, kind: str) -> Iterator[None]:
    """Turn whatever is raised while the file `name` is read as `kind` into a message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (SeqvalError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # each library has its own errors, and a panic in Rust is no Exception
        detail = str(error).strip().partition("\n")[0][:120] or type(error).__name__
        raise DataError(
            f"{name} cannot be read as {kind} ({detail}). If it is damaged, cut short or protected by a "
            "password, get a new copy, or save it as CSV."
        ) from None


def wanted_columns(
    headers: Sequence[str],
    wanted: Sequence[str] | None,
    categorical: Sequence[str],
    read: Callable[[int, bool], Column],
) -> dict[int, Column]:
    """The wanted columns by position. `read` takes a position, and whether the column's values are only levels.

    Without `wanted`, a column that `read` refuses is left out, since nobody has asked for it.
    """
    columns, levels = {}, positions(headers, categorical)
    for i in positions(headers, wanted):
        with suppress(DataError) if wanted is None else nullcontext():
            columns[i] = read(i, i in levels)
    return columns


def holds_lists(name: str, column: str) -> DataError:
    """The refusal of a column that is a list, a matrix or the like."""
    return DataError(f"{name}: column {column!r} holds lists or other objects. Give one value a cell.")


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
