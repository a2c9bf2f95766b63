"""Excel and OpenDocument workbooks."""

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from seqval import limits
from seqval.data.reading.extras import library, only_part, stated_part
from seqval.data.reading.file import DataFile, unpacks_too_far
from seqval.data.reading.header import ROWS_SEARCHED, Candidate, find_header, footer_remedy, is_total
from seqval.data.reading.hidden import Package, hidden_rows
from seqval.data.reading.sheets import Rows, SheetError, read_sheets
from seqval.data.source import LAST_ROW, LAST_XLS_ROW, Source, cut_off, positions
from seqval.data.table import Table
from seqval.data.values.column import clean, text_of
from seqval.errors import DataError
from seqval.plan.reading import Reading


def read_workbook(
    file: DataFile, settings: Reading, wanted: Sequence[str] | None, categorical: Sequence[str]
) -> Table:
    """Read the plan's sheet, or the only one that has the wanted columns."""
    with file.open() as stream:
        content = stream.read()
    names, sheets = _sheets(file.name, content, settings.sheet)
    headers = {name: found for name, rows in sheets.items() if (found := _header(rows, settings, wanted))}
    sheet = only_part(file.name, "sheet", {name: found.names for name, found in headers.items()})
    rows, top = sheets[sheet], headers[sheet].row
    name = file.name if len(names) == 1 else f"{file.name} (sheet {sheet!r})"
    filled = [i for i, cells in rows.items() if i > top and any(clean(text_of(cell)) for cell in cells)]
    notes = cut_off(name, max(rows) + 1, LAST_ROW if content.startswith(b"PK") else LAST_XLS_ROW)
    filled = filled[: max(len(filled) - settings.footer_rows, 0)]
    if filled and is_total([text_of(cell) for cell in rows[filled[-1]]]):
        raise DataError(
            f"{name}, row {filled[-1] + 1}: the last row holds totals. "
            f"Remove it, or {footer_remedy(settings.footer_rows + 1)}."
        )
    notes += tuple(_on_hidden(name, hidden_rows(content, names.index(sheet), filled), len(filled)))
    source = Source(name, _names(rows[top]), file.sha256, notes=notes)
    columns = {
        j: pd.Series([rows[i][j] if j < len(rows[i]) else "" for i in filled], dtype=object)
        for j in positions(source.headers, wanted)
    }
    return Table(source, columns, np.array(filled) + 1, settings)


def _sheets(name: str, content: bytes, stated: str | None) -> tuple[list[str], dict[str, Rows]]:
    """The library judges what is a workbook. The members' names only explain its refusal."""
    members: dict[str, zipfile.ZipInfo] = {}
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
        members = Package(content).members if content.startswith(b"PK") else {}
    is_archive = members and not any(m.startswith("xl/") or m == "content.xml" for m in members)
    unpacked = sum(member.file_size for member in members.values())
    if not is_archive and unpacked > max(limits.MAX_UNPACKED, limits.MAX_PACKING * len(content)):
        raise unpacks_too_far(name, "save its sheet as CSV")
    try:
        with library("python_calamine", name, "a workbook"):
            only = (
                None if stated is None else [stated_part(name, "sheet", read_sheets(content, [])[0], stated)]
            )
            try:
                return read_sheets(content, only)
            except SheetError as error:
                sheet, detail = error.args
                if "memory" not in detail and "limit" not in detail:
                    raise ValueError(detail) from None
                raise DataError(
                    f"{name}: the sheet {sheet!r} spans more cells than can be held. Delete any stray cell far from "
                    "the data, or save the data as CSV. If they are on another sheet, name it as sheet under [data]."
                ) from None
    except DataError:
        if is_archive:
            raise DataError(
                f"{name} is a zip archive, not a workbook. Unpack it and name the data file."
            ) from None
        raise


def _header(rows: Rows, settings: Reading, wanted: Sequence[str] | None) -> Candidate | None:
    above = (settings.header_row or 1) - 1
    searched = range(above, above + (1 if settings.header_row else ROWS_SEARCHED))
    found = find_header([_names(rows.get(i, ())) for i in searched], wanted)
    return found and found._replace(row=above + found.row)


def _names(cells: Sequence[object]) -> list[str]:
    """A row as column names. No name is long, and a cell may be."""
    return [text_of(cell)[:1_000] for cell in cells]


def _on_hidden(name: str, hidden: int | None, rows: int) -> Iterator[str]:
    if hidden is None:
        yield f"{name}: seqval could not tell whether any rows are hidden. All were read, hidden or not."
    elif hidden:
        yield (
            f"{name}: {hidden:,} of {rows:,} rows {'is' if hidden == 1 else 'are'} hidden or filtered out. Hidden rows "
            "are read like the others: delete them if they do not belong in the study."
        )
