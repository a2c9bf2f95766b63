"""Format 2's inputs: each look stores only the rows that the look before lacks, and where the others go.

inputs.json describes the tables, and inputs.bin holds their arrays.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval.arrays import Ints
from seqval.data.values.column import code_type
from seqval.data.values.levels import coded, present
from seqval.methods.base import Inputs
from seqval.study import binary, storage
from seqval.study.shared_rows import Shared, from_runs, origins, to_runs

FORMAT = 2
INDEX, ARRAYS = "inputs.json", "inputs.bin"

_CATEGORY = "category"  # text that a frame holds as codes


class _Column(NamedTuple):
    """Numbers, or for text their places among the `labels`."""

    type: str
    values: NDArray[Any]
    labels: Sequence[str] | None = None


class _Version(NamedTuple):
    """A table as one look stored it, with that look's arrays."""

    table: Mapping[str, Any]
    arrays: bytes

    def shared(self) -> Shared:
        return Shared(*(from_runs(binary.read(self.arrays, self.table[side])) for side in ("old", "new")))


def to_files(inputs: Inputs, before: Inputs | None) -> dict[str, bytes]:
    """The files of a look's `inputs`, given those of the look `before`."""
    writer, earlier = binary.Writer(), before.tables if before else {}
    tables = {name: _written(frame, earlier.get(name), writer) for name, frame in inputs.tables.items()}
    arrays = writer.to_bytes()
    index = {
        "format": FORMAT,
        "notes": list(inputs.notes),
        "sha256": storage.sha256(arrays),
        "tables": tables,
    }
    return {INDEX: storage.encode(index, indent=None), ARRAYS: arrays}


def from_files(looks: Sequence[Mapping[str, bytes]]) -> Inputs:
    """The inputs of the last of the `looks`, from the files of each. Raises ValueError if these do not fit."""
    try:
        indices = [storage.decode(files[INDEX], INDEX) for files in looks]
        if indices[-1]["sha256"] != storage.sha256(looks[-1][ARRAYS]):
            raise ValueError(f"{INDEX} describes another {ARRAYS}")
        tables = {}
        for name in indices[-1]["tables"]:
            versions: list[_Version] = []
            for index, files in zip(indices[::-1], looks[::-1], strict=True):
                versions.append(_Version(index["tables"][name], files[ARRAYS]))
                if not versions[-1].table["rows_shared"]:
                    break
            tables[name] = _read(versions[::-1])
        return Inputs(tables, tuple(indices[-1]["notes"]))
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"{INDEX} does not describe its tables") from error


def _written(frame: pd.DataFrame, before: pd.DataFrame | None, writer: binary.Writer) -> dict[str, Any]:
    columns = _columns(frame)
    shared = _shared({} if before is None else _columns(before), columns) or Shared.nothing(len(frame))
    added, described = ~shared.new, {}
    for name, (kind, values, labels) in columns.items():
        about: dict[str, Any] = {"type": kind}
        values = values[added]
        if labels is not None:
            values, about["labels"] = present(labels, values)
        described[name] = about | writer.add(values)
    return {
        "rows_shared": int(shared.new.sum()),
        "old": writer.add(to_runs(shared.old)),
        "new": writer.add(to_runs(shared.new)),
        "columns": described,
    }


def _columns(frame: pd.DataFrame) -> dict[str, _Column]:
    columns = {}
    for name, values in frame.items():
        kind = _CATEGORY if isinstance(values.dtype, pd.CategoricalDtype) else storage.type_of(values)
        columns[str(name)] = (
            _Column(kind, *coded(values))
            if kind in ("text", _CATEGORY)
            else _Column(kind, values.to_numpy(storage.DTYPES[kind]))
        )
    return columns


def _shared(old: Mapping[str, _Column], new: Mapping[str, _Column]) -> Shared | None:
    """The rows that two tables share, if they have the same columns."""
    if not new or {name: one.type for name, one in old.items()} != {
        name: one.type for name, one in new.items()
    }:
        return None
    return Shared.between(
        [_among(old[name].values, old[name].labels, column.labels) for name, column in new.items()],
        [column.values for column in new.values()],
    )


def _among(values: NDArray[Any], own: Sequence[str] | None, labels: Sequence[str] | None) -> NDArray[Any]:
    """Places among their `own` labels as places among other `labels`, with -1 for one that these lack."""
    if own is None or labels is None or own == labels:
        return values
    place = {label: code for code, label in enumerate(labels)}
    return np.array([place.get(label, -1) for label in own], dtype=code_type(len(labels))).take(values)


def _read(versions: Sequence[_Version]) -> pd.DataFrame:
    """The last of the `versions`, of which the first shares no row with any other."""
    added = [int(binary.read(one.arrays, one.table["new"])[::2].sum()) for one in versions]
    rows = origins(version.shared() for version in versions)
    return pd.DataFrame(
        {name: _values(name, versions, added, rows) for name in versions[-1].table["columns"]}, copy=False
    )


def _values(name: str, versions: Sequence[_Version], added: Sequence[int], rows: Ints) -> Any:
    """One column: these `rows` of all those that the `versions` added."""
    described = [version.table["columns"][name] for version in versions]
    parts = [binary.read(version.arrays, about) for version, about in zip(versions, described, strict=True)]
    if list(map(len, parts)) != list(added):
        raise ValueError(f"the column {name!r} does not have its table's length")
    if (kind := described[-1]["type"]) not in ("text", _CATEGORY):
        return np.concatenate(parts, dtype=storage.DTYPES[kind], casting="unsafe").take(rows)
    labels = sorted({label for about in described for label in about["labels"]})
    codes = [_among(part, about["labels"], labels) for part, about in zip(parts, described, strict=True)]
    found = pd.Categorical.from_codes(*present(labels, np.concatenate(codes).take(rows)))
    return found if kind == _CATEGORY else np.asarray(found, dtype=object)
