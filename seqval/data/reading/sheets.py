"""A workbook's cells, read in a process of its own. This file is that process's script, and imports nothing of seqval.

calamine lays a sheet out as a full grid, and ends its process when the memory for that is refused. One stray cell far
from the data is enough.
"""

import io
import pickle
import subprocess
import sys
from typing import Any

#: The rows that are not empty, by their number from 0, without their last empty cells.
Rows = dict[int, list[Any]]


class SheetError(Exception):
    """A sheet could not be read. The arguments are its name and what the library said, if it lived to say anything."""


def read_sheets(content: bytes, names: list[str] | None) -> tuple[list[str], dict[str, Rows]]:
    """The names of all sheets, and the rows of the worksheets among `names`, or of every worksheet.

    Raises `SheetError`, or ValueError if the content is no workbook.
    """
    request = pickle.dumps((sys.path, content, names))
    done = subprocess.run([sys.executable, "-P", __file__], input=request, capture_output=True, check=False)
    replies, sheet, everything, sheets = io.BytesIO(done.stdout), None, [], {}
    while True:
        try:
            kind, value = pickle.load(replies)
        except (EOFError, pickle.UnpicklingError):
            kind, value = "error", "out of memory"
        match kind:
            case "names":
                everything = value
            case "sheet":
                sheet = value
            case "rows":
                sheets[str(sheet)] = value
            case "end":
                return everything, sheets
            case _:
                raise ValueError(value) if sheet is None else SheetError(sheet, value)


def _rows(sheet: Any) -> Rows:
    if sheet.end is None:
        return {}
    rows, last, left = {}, 0, [""] * sheet.start[1]
    for last, cells in enumerate(sheet.iter_rows()):
        if cells.count("") < len(cells):
            while cells[-1] == "":
                cells.pop()
            rows[last] = left + cells
    return {number + sheet.end[0] - last: cells for number, cells in rows.items()}


def _serve() -> None:
    def reply(kind: str, value: Any = None) -> None:
        sys.stdout.buffer.write(pickle.dumps((kind, value)))
        sys.stdout.buffer.flush()

    sys.path[:], content, names = pickle.load(sys.stdin.buffer)
    try:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        reply("names", book.sheet_names)
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet and (names is None or about.name in names):
                reply("sheet", about.name)
                reply("rows", _rows(book.get_sheet_by_name(about.name)))
        reply("end")
    except BaseException as error:  # a panic in Rust is no Exception
        reply("error", "out of memory" if isinstance(error, MemoryError) else str(error))


if __name__ == "__main__":
    _serve()
