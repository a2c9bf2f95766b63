"""R's rds and RData files, read without R."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seqval.data.reading.extras import library, only_part, stated_part
from seqval.data.reading.file import DataFile
from seqval.data.source import Source, positions
from seqval.data.table import Table
from seqval.errors import DataError
from seqval.plan.reading import Reading

_DAYS_IN = {"secs": 1 / 86400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}


def read_r(file: DataFile, settings: Reading, wanted: Sequence[str] | None) -> Table:
    """Read the data frame of an rds file, or the one in an RData file that has the wanted columns."""
    is_workspace = file.head.startswith(b"RD")
    with file.open() as stream, library("rdata", file.name, "an R file") as rdata:
        parsed = rdata.parser.parse_data(stream.read(), extension=".rda" if is_workspace else ".rds")
        constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, **_CONSTRUCTORS}
        content = rdata.conversion.convert(parsed, constructors, default_encoding=settings.encoding)
    objects = content if is_workspace else {"": content}
    frames = {str(name): value for name, value in objects.items() if isinstance(value, pd.DataFrame)}
    if not frames:
        raise DataError(f"{file.name} holds no data frame. Save one with saveRDS(as.data.frame(x), ...).")
    headers = {name: list(map(str, frame.columns)) for name, frame in frames.items()}
    if is_workspace and settings.sheet is not None:
        chosen = stated_part(file.name, "data frame", list(frames), settings.sheet)
    else:
        found = {name: len(positions(names, wanted or ())) for name, names in headers.items()}
        chosen = only_part(file.name, "data frame", found)
    frame = frames[chosen]
    name = file.name if len(frames) == 1 else f"{file.name} ({chosen})"
    columns = {i: frame.iloc[:, i] for i in positions(headers[chosen], wanted)}
    return Table(Source(name, headers[chosen], file.sha256), columns, np.arange(1, len(frame) + 1), settings)


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan)


def _date(values: Any, attributes: Mapping[str, Any]) -> Any:
    days = _floats(values)
    return np.floor(np.where(np.isfinite(days), days, np.nan)).astype("datetime64[D]").astype("datetime64[s]")


def _time(values: Any, attributes: Mapping[str, Any]) -> Any:
    """A time without a zone is local time, as R shows it: midnight in Berlin is the day before in UTC."""
    zone = str(next(iter(attributes.get("tzone", ())), ""))
    seconds = _floats(values)
    if zone:
        return pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone).tz_localize(None).to_numpy()
    return np.array([datetime.date.fromtimestamp(s) if np.isfinite(s) else None for s in seconds], object)


def _duration(values: Any, attributes: Mapping[str, Any]) -> Any:
    return _floats(values) * _DAYS_IN[str(attributes["units"][0])]


def _long_integers(values: Any, attributes: Mapping[str, Any]) -> Any:
    """The bit64 package keeps its integers in the bits of doubles."""
    bits = np.ma.getdata(values).astype(np.float64).view(np.int64)
    return pd.arrays.IntegerArray(bits, bits == np.iinfo(np.int64).min)


_CONSTRUCTORS = {"Date": _date, "POSIXct": _time, "difftime": _duration, "integer64": _long_integers}
