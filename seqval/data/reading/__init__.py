"""Data files as analysts save them. The format is told from the first bytes, never from the name."""

import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from seqval.data.reading.delimited import read_delimited
from seqval.data.reading.file import DataFile
from seqval.data.reading.rfiles import read_r
from seqval.data.reading.typed import read_parquet, read_sas, read_stata, read_transport
from seqval.data.reading.workbook import read_workbook
from seqval.data.table import Table
from seqval.errors import DataError
from seqval.plan.encoding import file_name
from seqval.plan.reading import Reading

__all__ = ["read_table"]

_READERS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": read_workbook,
    rb"PAR1[\x00-\x1f]": read_parquet,
    rb"\x00{12}\xc2\xea\x81\x60": read_sas,
    rb"HEADER RECORD\*{7}LIB": read_transport,
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": read_stata,
    rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n": read_r,
}
_NOT_READ = {
    rb"\*\*COMPRESSED\*\*": "a file from SAS's PROC CPORT, which only SAS reads",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd",
    rb"%PDF-": "a PDF file",
    rb"\$FL[23]": "an SPSS file",
    rb"(?i:(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table))": "a web page or XML, whatever its name says",
}


def read_table(
    path: str | PathLike[str],
    settings: Reading | None = None,
    *,
    columns: Iterable[str] | None = None,
    categorical: Iterable[str] = (),
) -> Table:
    """Read a data file under the plan's `[data]` settings.

    Only `columns` are kept, and they help to find the header. One that the file lacks is an error when it
    is used, so a method may ask for columns that are optional. An ID among the `categorical` columns is
    refused from the first rows of a text file, before its values fill the memory. Months and other
    periods may be `categorical`, and are refused elsewhere.
    """
    try:
        file = DataFile(Path(path))
        for pattern, kind in _NOT_READ.items():
            if re.match(pattern, file.head):
                raise DataError(f"{file.name} is {kind}. Save the data as CSV.")
        read = next((read for start, read in _READERS.items() if re.match(start, file.head)), read_delimited)
        table = read(
            file, settings or Reading(), None if columns is None else tuple(columns), tuple(categorical)
        )
    except MemoryError:
        raise DataError(
            f"{file_name(Path(path).name)} needs more memory than is free. Give one row for each group of like "
            "people, or save only the plan's columns as CSV or Parquet."
        ) from None
    file.check_unchanged()
    return table
