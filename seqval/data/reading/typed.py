"""Parquet, SAS and Stata files, whose columns have types."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seqval.data.reading.extras import holds_lists, library, wanted_columns
from seqval.data.reading.file import DataFile
from seqval.data.reading.times import as_dates, check_format, not_days, units_in_a_day
from seqval.data.source import Source, check_size, positions
from seqval.data.table import Table
from seqval.data.values.column import Column, Texts, from_series, text_of
from seqval.errors import DataError
from seqval.plan.reading import Reading

_CARD = 80  # bytes in each record of a transport file
_MEMBER = b"HEADER RECORD*******MEMB"


def read_parquet(
    file: DataFile, settings: Reading, wanted: Sequence[str] | None, categorical: Sequence[str]
) -> Table:
    """Read the wanted columns, one at a time."""
    with file.open() as stream, library("pyarrow.parquet", file.name, "a Parquet file") as parquet:
        reader = parquet.ParquetFile(stream)
        check_size(file.name, count := reader.metadata.num_rows)
        headers = reader.schema_arrow.names

        def column(i: int, is_level: bool) -> Column:
            field = reader.schema_arrow.field(i)
            if field.type.num_fields:
                raise holds_lists(file.name, headers[i])
            # pandas' periods are stored as counts, and come back as periods only once pandas has met one.
            extension = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode()
            if not is_level and getattr(field.type, "extension_name", extension) == "pandas.period":
                raise not_days(file.name, headers[i], "periods", "in pandas, use .dt.to_timestamp()")
            values = reader.read([headers[i]]).column(0)
            return from_series(values.to_pandas(date_as_object=False), settings.decimal)

        columns = wanted_columns(headers, wanted, categorical, column)
    return Table(Source(file.name, headers, file.sha256), columns, np.arange(1, count + 1), settings)


def read_sas(
    file: DataFile, settings: Reading, wanted: Sequence[str] | None, categorical: Sequence[str]
) -> Table:
    """Read a sas7bdat data set."""
    return _read_stat(file, "read_sas7bdat", "a SAS data set", settings, wanted, categorical)


def read_stata(
    file: DataFile, settings: Reading, wanted: Sequence[str] | None, categorical: Sequence[str]
) -> Table:
    """Read a Stata file. Value labels are the levels; the numbers beneath them are kept too."""
    return _read_stat(file, "read_dta", "a Stata file", settings, wanted, categorical)


def read_transport(
    file: DataFile, settings: Reading, wanted: Sequence[str] | None, categorical: Sequence[str]
) -> Table:
    """Read a SAS transport file. pandas' own reader would turn its zeros into 5.4e-79."""
    size = members = 0
    with file.open() as stream:
        while cards := stream.read(_CARD << 16):
            size, members = size + len(cards), members + cards.count(_MEMBER)
    if size % _CARD:
        raise DataError(f"{file.name} is cut short: it ends inside an {_CARD}-byte record. Get a new copy.")
    if members > 1:
        raise DataError(f"{file.name} holds {members} data sets. Export the one with the data on its own.")
    return _read_stat(file, "read_xport", "a SAS transport file", settings, wanted, categorical)


def _read_stat(
    file: DataFile,
    function: str,
    kind: str,
    settings: Reading,
    wanted: Sequence[str] | None,
    categorical: Sequence[str],
) -> Table:
    with library("pyreadstat", file.name, kind) as pyreadstat, _on_disk(file) as path:
        read = getattr(pyreadstat, function)
        try:
            guessed, (headers, frame, about) = None, _load(read, file.name, path, wanted, None)
        except (UnicodeError, pyreadstat.ReadstatError):
            # Transport files and old Stata files do not state their code page.
            guessed = None if settings.encoding else "cp1252"
            headers, frame, about = _load(read, file.name, path, wanted, settings.encoding or guessed)
    columns = wanted_columns(
        headers,
        wanted,
        categorical,
        lambda i, is_level: _column(file.name, frame[headers[i]], about, is_level),
    )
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


def _column(name: str, series: pd.Series, about: Any, is_level: bool) -> Column:
    is_text = about.readstat_variable_types[series.name] == "string"
    column = from_series(series if is_text else series.astype(float))
    if isinstance(column, Texts):
        return column
    display = about.original_variable_types.get(series.name) or ""
    if units := units_in_a_day(display):
        return as_dates(column / units, "1960-01-01")
    if not is_level:
        check_format(name, str(series.name), display)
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
