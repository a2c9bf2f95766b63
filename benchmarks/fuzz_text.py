"""Feed the text reader damaged files: `python -m benchmarks.fuzz_text [SECONDS [SEED]]`.

A file must be refused with a `DataError`, or else give the cells that Python's csv module finds in it, whether it is
read whole or in tiny blocks.
"""

import csv
import datetime
import io
import random
import re
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from seqval.data.export import unprotected
from seqval.data.reading import delimited, gather, read_table, records
from seqval.data.source import positions
from seqval.data.table import Table
from seqval.data.values.column import Column, Texts, clean
from seqval.data.values.numbers import number
from seqval.errors import DataError
from seqval.plan.reading import Reading

WANTED = ("day", "site", "bmi", "event")
_SOUND = (
    "day,site,bmi,event\n2005-09-06,04,20.5,0\n2005-10-03,Zürich,1e3,1\n2006-01-16,b,NA,0\n",
    'Title\n\n"","day","site","bmi","event"\r\n"1",06SEP2005,"a,b",1.5,TRUE\r\n"2",7-Sep-05,"x\ny",.,FALSE\r\n',
    "day;site;bmi;event;\n16.09.2005;a;1.234,5;Y;\n;;;;\n17.09.2005;B;0,5;N;\n",
    '"day" "site" "bmi" "event"\n"1" 1 "a b" 2 0\n"2" 2 "c" 3 1\n',
    "day,site,bmi,event\n" + "".join(f"{k},{k % 2},{k}.25,0\n" for k in range(1, 8)),
    "day;site;bmi;event\n" + "".join(f"{k};a;{k},25;0\n" for k in range(1, 8)),
    "id\tday\tsite\tbmi\tevent\n1\t09/16/2005 10:00\ta\t1\tno\n2\t09/17/2005\t.A\t2\tyes\n",
)
_PIECES = (
    *",;\t| \"\n\r\0\x1a\x1b\x0b\x0c\x1c\x85\xa0\ufeff\u2028\u202e.-+eE09\\'=#é²٣",
    *(
        '""',
        '"\n',
        '\n"',
        ',"',
        '",',
        "\n\n",
        "\n ",
        "Total",
        "True",
        "nan",
        "1e",
        "1e 1",
        "1_0",
        "0x1",
        "NA",
        "inf",
        "1e999",
        "9" * 400,
        "day",
        "0000-00-00",
    ),
)
_ENCODINGS = ("utf-8",) * 8 + ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
_SETTINGS = (
    *[Reading()] * 6,
    *(Reading(footer_rows=1), Reading(header_row=1), Reading(decimal=","), Reading(missing="drop")),
    *(Reading(delimiter=" "), Reading(encoding="shift-jis"), Reading(encoding="utf-16")),
)


def damaged(chance: random.Random) -> bytes:
    """A sound file after a few insertions, deletions and copies."""
    text = chance.choice(_SOUND)
    for _ in range(chance.choice((1, 1, 2, 3, 6))):
        at, other = chance.randrange(len(text) + 1), chance.randrange(len(text) + 1)
        piece = chance.choice((chance.choice(_PIECES),) * 3 + ("", text[other : other + 30]))
        end = at + chance.choice((0, 0, 1, 4))
        if chance.random() < 0.3:  # a whole cell
            at, end = chance.choice([cell.span() for cell in re.finditer(r"[^,;\t\n]*", text)])
        text = text[:at] + piece + text[end:]
    raw = bytearray(text.encode(chance.choice(_ENCODINGS), "replace"))
    if raw and chance.random() < 0.1:
        raw[chance.randrange(len(raw))] = chance.randrange(256)
    return bytes(raw)


def check(path: Path, settings: Reading, block: int) -> bool:
    """Raise if the reader crashes or misreads. Returns whether it took the file."""
    with (
        warnings.catch_warnings(action="error"),
        patch.multiple(records, FIRST_BLOCK=block, BLOCK=block),
        patch.object(gather, "MANY", 2),  # so that short columns too are held as numbers
        patch.object(delimited, "_read", wraps=delimited._read) as read,
        patch.object(delimited, "parse_block", wraps=delimited.parse_block) as parse,
    ):
        try:
            table = read_table(path, settings, columns=WANTED)
        except DataError:
            return False
        layout, text = parse.call_args.args[2], path.read_text(encoding=read.call_args.args[1])
        lines = io.StringIO(text).readlines()[layout.skip :]
        if layout.delimiter == " ":
            lines = [line.strip(" \n") + "\n" for line in lines]
        rows = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True)
        filled = [row for row in rows if "".join(row).strip(' \t"\x1a')]
        filled = filled[: len(table)] if settings.footer_rows else filled
        for i in positions(layout.headers, WANTED):
            if not _holds(table._columns[i], expected := [clean(unprotected(row[i])) for row in filled]):
                raise AssertionError(f"column {i} is {table._columns[i]}, and not {expected}")
        _use(table)
    return True


def _holds(column: Column, cells: list[str]) -> bool:
    """Whether the column has these cells. Among numbers, a marker of a missing value may have become empty."""
    markers = ("", *Reading().missing_markers)
    if isinstance(column, Texts):
        found = [column.texts[code] for code in column.codes]
        return len(found) == len(cells) and all(
            a == b or (not a and b in markers) or number(a) == number(b)
            for a, b in zip(found, cells, strict=True)
        )
    gaps = [cell in markers for cell in cells]
    return np.isnan(column).tolist() == gaps and any(
        np.allclose(column, [number(cell, mark) for cell in cells], rtol=1e-14, atol=0, equal_nan=True)
        for mark in ".,"
    )


def _use(table: Table) -> None:
    days = partial(table.days, start=datetime.date(2005, 9, 6))
    with suppress(DataError):
        table.complete(WANTED)
    for column, as_type in zip(WANTED, (days, table.labels, table.numbers, table.flags), strict=True):
        with suppress(DataError):
            as_type(column)  # type: ignore[operator]


def trials(seed: int, folder: Path) -> Iterator[bool | str]:
    """For one file after another, whether it was read, or else the fault that it showed."""
    chance, path = random.Random(seed), folder / "fuzz.csv"
    while True:
        raw, settings, block = damaged(chance), chance.choice(_SETTINGS), chance.choice((1, 25, 1 << 20))
        path.write_bytes(raw)
        try:
            yield check(path, settings, block)
        except Exception as error:
            yield f"{error!r} from {raw!r}, {settings.model_dump(exclude_defaults=True)}, blocks of {block}"


def main(seconds: int = 90, seed: int = 1) -> None:
    """Print the faults, and exit with 1 if there are any."""
    found, end = [], time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as folder:
        for outcome in trials(seed, Path(folder)):
            found.append(outcome)
            if time.monotonic() > end:
                break
    faults = sorted((outcome for outcome in found if isinstance(outcome, str)), key=len)
    print(*faults, f"{len(found):,} files, {found.count(True):,} read, {len(faults):,} faults", sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
