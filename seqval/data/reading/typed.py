"""Parquet, SAS and Stata files, whose columns have types."""

import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seqval.data.reading.extras import library
from seqval.data.reading.file import DataFile
from seqval.data.source import Source, check_size, positions
from seqval.data.table import Table
from seqval.data.values.column import Column, Texts, from_series, text_of
from seqval.errors import DataError
from seqval.plan.reading import Reading

_CARD = 80  # bytes in each record of a transport file
_MEMBER = b"HEADER RECORD*******MEMB"
# SAS and Stata count from 1960, and only a display format says that a number is a date. pyreadstat knows
# too few of the formats, and takes DTDATE's seconds for days.
_UNITS_IN_A_DAY = {
    r"%-?t[cC].*": 86_400_000,
    r"%-?t?d.*": 1,
    r"(DATETIME|DATEAMPM|MDYAMPM|NLDATM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(E|B|IS)8601D[NTXZ])[A-Z]*[\d.]*": 86_400,
    r"(DATE|(YYMMDD|MMDDYY|DDMMYY|MMYY|YYMM)[BCDNPS]?|(E|B|IS)8601DA|NLDATE[A-Z]*|EURDF(DD|DE|WDX|WKX)"
    r"|WORDDAT[EX]|WEEKDAT[EX]|MONYY|YYMON|JULIAN)[\d.]*": 1,
}


def read_parquet(file: DataFile, settings: Reading, wanted: Sequence[str] | None) -> Table:
    """Read the wanted columns, one at a time."""
    with file.open() as stream, library("pyarrow.parquet", file.name, "a Parquet file") as parquet:
        reader = parquet.ParquetFile(stream)
        check_size(file.name, count := reader.metadata.num_rows)
        headers, columns = reader.schema_arrow.names, {}
        for i in positions(headers, wanted):
            values = reader.read([headers[i]]).column(0)
            if values.type.num_fields:
                raise DataError(f"{file.name}: column {headers[i]!r} holds lists. Give one value a cell.")
            columns[i] = from_series(values.to_pandas(date_as_object=False), settings.decimal)
    return Table(Source(file.name, headers, file.sha256), columns, np.arange(1, count + 1), settings)


def read_sas(file: DataFile, settings: Reading, wanted: Sequence[str] | None) -> Table:
    """Read a sas7bdat data set."""
    return _read_stat(file, "read_sas7bdat", "a SAS data set", settings, wanted)


def read_stata(file: DataFile, settings: Reading, wanted: Sequence[str] | None) -> Table:
    """Read a Stata file. Value labels are the levels; the numbers beneath them are kept too."""
    return _read_stat(file, "read_dta", "a Stata file", settings, wanted)


def read_transport(file: DataFile, settings: Reading, wanted: Sequence[str] | None) -> Table:
    """Read a SAS transport file. pandas' own reader would turn its zeros into 5.4e-79."""
    size = members = 0
    with file.open() as stream:
        while cards := stream.read(_CARD << 16):
            size, members = size + len(cards), members + cards.count(_MEMBER)
    if size % _CARD:
        raise DataError(f"{file.name} is cut short: it ends inside an {_CARD}-byte record. Get a new copy.")
    if members > 1:
        raise DataError(f"{file.name} holds {members} data sets. Export the one with the data on its own.")
    return _read_stat(file, "read_xport", "a SAS transport file", settings, wanted)


def _read_stat(
    file: DataFile, function: str, kind: str, settings: Reading, wanted: Sequence[str] | None
) -> Table:
    with library("pyreadstat", file.name, kind) as pyreadstat, _on_disk(file) as path:
        read = getattr(pyreadstat, function)
        try:
            guessed, (headers, frame, about) = None, _load(read, file.name, path, wanted, None)
        except (UnicodeError, pyreadstat.ReadstatError):
            # Transport files and old Stata files do not state their code page.
            guessed = None if settings.encoding else "cp1252"
            headers, frame, about = _load(read, file.name, path, wanted, settings.encoding or guessed)
    columns = {i: _column(frame[headers[i]], about) for i in positions(headers, wanted)}
    source = Source(file.name, headers, file.sha256, guessed_encoding=guessed)
    return Table(source, columns, np.arange(1, len(frame) + 1), settings)


def _load(
    read: Any, name: str, path: str, wanted: Sequence[str] | None, encoding: str | None
) -> tuple[list[str], pd.DataFrame, Any]:
    about = read(path, metadataonly=True, encoding=encoding)[1]
    check_size(name, about.number_rows or 0)
    headers = about.column_names
    used = [headers[i] for i in positions(headers, wanted) or [0]]
    frame, about = read(path, usecols=used, encoding=encoding, disable_datetime_conversion=True)
    return headers, frame, about


def _column(series: pd.Series, about: Any) -> Column:
    is_text = about.readstat_variable_types[series.name] == "string"
    column = from_series(series if is_text else series.astype(float))
    if isinstance(column, Texts):
        return column
    display = about.original_variable_types.get(series.name) or ""
    for pattern, units in _UNITS_IN_A_DAY.items():
        if re.fullmatch(pattern, display, re.IGNORECASE):
            codes, days = pd.factorize(np.floor(column / units))
            return Texts.of(codes, (np.datetime64("1960-01-01") + days.astype(np.int64)).astype(str).tolist())
    if not (labels := about.variable_value_labels.get(series.name)):
        return column
    codes, values = pd.factorize(column)
    return replace(Texts.of(codes, (labels.get(value, text_of(value)) for value in values)), stored=column)


@contextmanager
def _on_disk(file: DataFile) -> Iterator[str]:
    if file.is_plain:
        yield str(file.path)
        return
    with tempfile.TemporaryDirectory() as folder:
        with file.open() as stream, (copy := Path(folder, "data")).open("wb") as target:
            shutil.copyfileobj(stream, target)
        yield str(copy)
