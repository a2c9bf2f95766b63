"""Data files as analysts save them."""

import hashlib
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from seqval.data.source import Source
from seqval.data.table import Table
from seqval.errors import DataError
from seqval.plan.reading import Reading


def read_table(
    path: str | PathLike[str], settings: Reading | None = None, *, columns: Iterable[str] | None = None
) -> Table:
    """Read a data file. Of `columns`, those that the file lacks are an error only when they are used."""
    path = Path(path)
    try:
        frame = pd.read_csv(path, dtype="category", na_filter=False)
    except (OSError, ValueError) as error:
        raise DataError(f"{path} cannot be read: {error}") from None
    source = Source(path.name, list(frame.columns), hashlib.sha256(path.read_bytes()).hexdigest(), "line")
    data = {i: frame.iloc[:, i] for i in range(frame.shape[1])}
    return Table(source, data, np.arange(len(frame)) + 2, settings or Reading())
