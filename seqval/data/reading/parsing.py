"""A block of records as columns, once its rows are known to fit the header."""

import io
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval.data.reading.gather import Gatherer
from seqval.data.reading.header import footer_remedy
from seqval.data.reading.layout import FileLayout
from seqval.data.reading.records import Block
from seqval.data.source import name_rows
from seqval.errors import DataError
from seqval.plan.reading import Reading


def parse_block(
    block: Block, name: str, layout: FileLayout, columns: Mapping[int, Gatherer], settings: Reading
) -> pd.DataFrame:
    """The wanted columns by position: as text, or as floats where they are known to be measurements."""
    if (ragged := block.fields != layout.fields).any():
        raise _ragged(block, ragged, name, layout, settings)
    surplus = range(len(layout.headers), layout.fields)
    # Text is read as objects: as "category", pandas 3.1 turns the code 04 into the number 4.
    texts = dict.fromkeys([*columns, *surplus] or [0], object)
    read = partial(
        pd.read_csv,
        sep=layout.delimiter,
        header=None,
        names=range(layout.fields),
        usecols=list(texts),
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
    )
    frame, marks = None, {i: column.decimal_mark for i, column in columns.items() if column.decimal_mark}
    if len(set(marks.values())) == 1:
        with suppress(ValueError):  # a cell that is not a bare number is looked into as text
            frame = read(
                io.BytesIO(block.data),
                dtype=texts | dict.fromkeys(marks, float),
                decimal=next(iter(marks.values())),
                keep_default_na=False,
                na_values={i: ["", *settings.missing_markers] for i in marks},
            )
    # pandas takes a block of nothing but TRUE and FALSE for the numbers 1 and 0.
    if frame is None or any(frame[i].fillna(0).isin([0, 1]).all() for i in marks):
        frame = read(io.BytesIO(block.data), dtype=texts, na_filter=False)
    if len(frame) != len(block.lines):
        raise DataError(f"{name} has quotation marks that leave its rows unclear. Save it again as CSV.")
    for i in surplus:
        if (filled := (frame[i].str.strip() != "").to_numpy()).any():
            raise DataError(
                f"{name}, {name_rows('line', block.lines[filled])}: a value stands past the header's last "
                "column. Name that column, or put quotes round values that hold the delimiter."
            )
    return frame


def _ragged(
    block: Block, ragged: NDArray[np.bool_], name: str, layout: FileLayout, settings: Reading
) -> DataError:
    first = int(ragged.argmax())
    found, left = block.fields[first], len(ragged) - first
    if found > layout.fields:
        cause = f"A value that holds {layout.delimiter!r}, as a decimal comma may, needs quotes round it."
    elif ragged[first:].all() and left <= 20:
        remedy = footer_remedy(settings.footer_rows + left)
        cause = f"If the file was cut short, get a new copy; if it ends with notes, {remedy}."
    else:
        cause = "Complete the row, or remove it if it is not data."
    return DataError(
        f"{name}, {name_rows('line', block.lines[ragged])}: the row has {found} "
        f"field{'s' if found > 1 else ''}, where {layout.fields} are expected from the header. {cause}"
    )
