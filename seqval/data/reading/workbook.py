"""Excel and OpenDocument workbooks."""

import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from seqval.data.reading.extras import library, only_part, stated_part
from seqval.data.reading.file import DataFile
from seqval.data.reading.header import ROWS_SEARCHED, Candidate, find_header, footer_remedy, is_total
from seqval.data.source import Source, positions
from seqval.data.table import Table
from seqval.data.values.column import clean, text_of
from seqval.errors import DataError
from seqval.plan.reading import Reading


def read_workbook(file: DataFile, settings: Reading, wanted: Sequence[str] | None) -> Table:
    """Read the plan's sheet, or the only one that has the wanted columns."""
    _refuse_archive(file)
    with file.open() as stream, library("python_calamine", file.name, "a workbook") as calamine:
        book = calamine.CalamineWorkbook.from_filelike(stream)
        names = book.sheet_names
        if settings.sheet is not None:
            names = [stated_part(file.name, "sheet", names, settings.sheet)]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    headers = {name: found for name, rows in sheets.items() if (found := _header(rows, settings, wanted))}
    sheet = only_part(file.name, "sheet", {name: found.names for name, found in headers.items()})
    rows, top = sheets[sheet], headers[sheet].row
    name = file.name if len(book.sheet_names) == 1 else f"{file.name} (sheet {sheet!r})"
    filled = [i for i in range(top + 1, len(rows)) if any(clean(text_of(cell)) for cell in rows[i])]
    filled = filled[: max(len(filled) - settings.footer_rows, 0)]
    if filled and is_total([text_of(cell) for cell in rows[filled[-1]]]):
        raise DataError(
            f"{name}, row {filled[-1] + 1}: the last row holds totals. "
            f"Remove it, or {footer_remedy(settings.footer_rows + 1)}."
        )
    source = Source(name, [text_of(cell) for cell in rows[top]], file.sha256)
    columns = {
        j: pd.Series([rows[i][j] for i in filled], dtype=object) for j in positions(source.headers, wanted)
    }
    return Table(source, columns, np.array(filled) + 1, settings)


def _header(rows: list[list[Any]], settings: Reading, wanted: Sequence[str] | None) -> Candidate | None:
    above = (settings.header_row or 1) - 1
    searched = rows[above : above + (1 if settings.header_row else ROWS_SEARCHED)]
    found = find_header([[text_of(cell) for cell in row] for row in searched], wanted)
    return found and found._replace(row=above + found.row)


def _refuse_archive(file: DataFile) -> None:
    with file.open() as stream:
        try:
            members = zipfile.ZipFile(stream).namelist()
        except zipfile.BadZipFile:
            return
    if file.head.startswith(b"PK") and not any(m.startswith("xl/") or m == "content.xml" for m in members):
        raise DataError(f"{file.name} is a zip archive, not a workbook. Unpack it and name the data file.")
