"""CSV files that a spreadsheet opens without running anyone's label as a formula."""

import re
from os import PathLike
from typing import Any

import pandas as pd

from seqval.errors import DataError

_FORMULA = re.compile(r"'*\s*[-=+@]")
_NEGATIVE = re.compile(r"-[0-9]+(?:\.[0-9]+)?")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')


def write_csv(frame: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write UTF-8 without the index. Text that starts with =, +, - or @ gets an apostrophe before it.

    A file that is not all ASCII starts with a byte-order mark, without which Excel garbles it.
    """
    safe = frame.rename(columns=_protected)
    for i, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            cells = [_protected(cell) for cell in frame.iloc[:, i]]
            safe.isetitem(i, pd.Series(cells, index=frame.index, dtype=object))
    text = safe.to_csv(index=False, lineterminator="\n")
    try:
        with open(path, "w", encoding="utf-8" if text.isascii() else "utf-8-sig", newline="") as file:
            file.write(text)
    except OSError as error:
        raise DataError(f"{path} cannot be written: {error.strerror}.") from None


def unprotected(text: str) -> str:
    """A cell without the apostrophe that `write_csv` adds, or the ="04" that keeps a code's zeros."""
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    return match[1] if text.startswith("=") and (match := _KEPT_AS_TEXT.fullmatch(text)) else text


def _protected(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r\n", "\n").replace(
        "\r", "\n"
    )  # a bare return is not quoted, and would end the row
    return "'" + cell if _FORMULA.match(cell) and not _NEGATIVE.fullmatch(cell) else cell
