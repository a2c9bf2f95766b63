"""Plain values to R and back. Imported only once R has started.

| Python | R |
|---|---|
| None | NULL; NA inside a sequence |
| bool, int, float, str | a vector of length 1 |
| NumPy array, or a flat list | a vector, matrix or array |
| pandas Categorical | a factor, with its levels in order |
| DataFrame | a data frame |
| dict; any other list | a named list; a list |

From R, a vector of length 1 is a scalar, unless it has dimensions or is wrapped in `I()`. Integers and
logicals with an NA are pandas' nullable arrays, a double's NA is NaN, and text is a list.
"""

from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd
from rpy2 import rinterface as ri

_NA_INTEGER = -(2**31)


def to_r(value: Any) -> Any:
    """`value` as an R object. Text is passed as data, and is never parsed."""
    if value is None:
        return ri.NULL
    if isinstance(value, ri.Sexp):
        return value
    if isinstance(value, pd.DataFrame):
        frame = _list({str(name): value[name] for name in value.columns})
        rows = ri.IntSexpVector([_NA_INTEGER, -len(value)] if len(value) else [])
        return _with(frame, {"row.names": rows, "class": ri.StrSexpVector(["data.frame"])})
    if isinstance(value, Mapping):
        return _list(value)
    if isinstance(value, pd.Series | pd.Index):
        value = value.to_numpy() if isinstance(value.dtype, np.dtype) else value.array
    if isinstance(value, pd.Categorical):
        factor = _numbers(
            np.where(value.codes < 0, _NA_INTEGER, value.codes.astype(int) + 1).astype(np.int32)
        )
        levels = ri.StrSexpVector([str(level) for level in value.categories])
        classes = ri.StrSexpVector(["ordered", "factor"] if value.ordered else ["factor"])
        return _with(factor, {"levels": levels, "class": classes})
    if isinstance(value, np.ndarray):
        flat = value.ravel(order="F")
        vector = _numbers(flat) if flat.dtype.kind in "biuf" else _sequence(flat.tolist())
        return _with(vector, {"dim": ri.IntSexpVector(value.shape)}) if value.ndim > 1 else vector
    if isinstance(value, list | tuple | range | pd.api.extensions.ExtensionArray):
        return _sequence(list(value))
    if isinstance(value, PathLike):
        value = fspath(value)
    if isinstance(value, str | int | float | np.generic):
        return _sequence([value])
    raise TypeError(f"A {type(value).__name__} cannot be sent to R; send numbers, text, arrays or frames.")


def _list(items: Mapping[Any, Any]) -> Any:
    made = ri.ListSexpVector([to_r(item) for item in items.values()])
    return _with(made, {"names": ri.StrSexpVector([str(name) for name in items])})


def _with(value: Any, attributes: Mapping[str, Any]) -> Any:
    # Through R, since rpy2's own slot assignment leaves a classed value unmarked and methods then pass it by.
    for name, attribute in attributes.items():
        value = ri.baseenv["attr<-"](value, name, attribute)
    return value


def _numbers(values: np.ndarray) -> Any:
    if values.dtype.kind == "b":
        return ri.baseenv["as.logical"](_numbers(values.astype(np.int32)))
    fits = values.dtype == np.int32 or (values.dtype.kind in "iu" and bool(np.all(np.abs(values) < 2**31)))
    kind, dtype = (ri.IntSexpVector, np.intc) if fits else (ri.FloatSexpVector, np.float64)
    return kind.from_memoryview(np.ascontiguousarray(values, dtype).data) if values.size else kind([])


def _sequence(items: list[Any]) -> Any:
    items = [
        None if item is pd.NA else item.item() if isinstance(item, np.generic) else item for item in items
    ]
    if any(isinstance(item, str) for item in items):  # pandas marks missing text with NaN
        items = [None if isinstance(item, float) and np.isnan(item) else item for item in items]
    present = [item for item in items if item is not None]
    if present and all(isinstance(item, str) for item in present):
        return ri.StrSexpVector([ri.NA_Character if item is None else item for item in items])
    if present and all(isinstance(item, bool) for item in present):
        return ri.BoolSexpVector([ri.NA_Logical if item is None else item for item in items])
    if present and all(isinstance(item, int) and abs(item) < 2**31 for item in present):
        return _numbers(np.array([_NA_INTEGER if item is None else item for item in items], np.int32))
    if all(isinstance(item, int | float) for item in present):
        return ri.FloatSexpVector([ri.NA_Real if item is None else float(item) for item in items])
    return ri.ListSexpVector([to_r(item) for item in items])


def from_r(value: Any, *, scalar: bool = True) -> Any:
    """An R object as plain values that no longer refer to R's memory."""
    if isinstance(value, type(ri.NULL)):
        return None
    attributes = {name: value.do_slot(name) for name in value.list_attrs()}
    classes = tuple(attributes.get("class", ()))
    if isinstance(value, ri.ListSexpVector):
        if "data.frame" in classes:
            columns = zip(attributes.get("names", ()), value, strict=True)
            return pd.DataFrame({name: from_r(column, scalar=False) for name, column in columns})
        items = [from_r(item) for item in value]
        return dict(zip(attributes["names"], items, strict=True)) if "names" in attributes else items
    if "factor" in classes:
        codes = _array(value).astype(int)
        levels = list(attributes["levels"])
        return pd.Categorical.from_codes(np.maximum(codes, 0) - 1, levels, ordered="ordered" in classes)
    single = scalar and "dim" not in attributes and "AsIs" not in classes
    if isinstance(value, ri.StrSexpVector):
        texts = [None if item is ri.NA_Character else item for item in value]
        return texts[0] if single and len(texts) == 1 else texts
    if not isinstance(value, ri.FloatSexpVector | ri.IntSexpVector | ri.BoolSexpVector):
        raise TypeError(f"R returned a {value.rclass[0]}; return numbers, text, factors, lists or frames.")
    values = _array(value)
    if isinstance(value, ri.FloatSexpVector):
        values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN
    else:
        missing = values == _NA_INTEGER
        values = values.astype(bool if isinstance(value, ri.BoolSexpVector) else np.int64)
        if missing.any() and "dim" in attributes:
            values = np.where(missing, np.nan, values)
        elif missing.any():
            nullable = pd.array(values)
            nullable[missing] = pd.NA
            return None if single and len(values) == 1 else nullable
    if "dim" in attributes:
        return values.reshape(tuple(attributes["dim"]), order="F")
    return values.item() if single and values.size == 1 else values


def _array(vector: Any) -> np.ndarray:
    dtype = np.float64 if isinstance(vector, ri.FloatSexpVector) else np.intc
    if not len(vector):
        return np.empty(0, dtype)
    # Not rpy2's memoryview(): each call drops a reference to None, and Python 3.11 aborts when none is left.
    return np.array(vector, dtype).ravel(order="F")
