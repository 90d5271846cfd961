"""Convert Python's values to R's."""

import struct
from typing import Any

import numpy as np

from simstudy.usercode.r import serialization as r
from simstudy.usercode.r.serialization import RObject, UnsupportedError
from simstudy.usercode.returns import as_mapping, is_frame

_NA_DOUBLE = struct.unpack("=d", struct.pack("=Q", 0x7FF8_0000_0000_07A2))[0]
_NULL = RObject(r.NULL, [], {})
_SCALARS = {bool: r.LOGICAL, float: r.DOUBLE, complex: r.COMPLEX, str: r.CHARACTER}
_LARGEST_INTEGER, _LARGEST_EXACT_DOUBLE = 2**31 - 1, 2**53


class List(list[Any]):
    """Items that become an R list even if they are all numbers. An empty name is no name."""

    names: list[str] | None = None


def serialized(value: Any) -> bytes:
    return r.write(_converted(value))


def _converted(value: Any) -> RObject:
    if value is None:
        return _NULL
    if kind := _SCALARS.get(type(value)):
        return RObject(kind, [value], {})
    if isinstance(value, RObject):
        return value
    if isinstance(value, List):
        return _list(value, value.names)
    if isinstance(value, bytes):
        return RObject(r.RAW, np.frombuffer(value, np.uint8), {})
    if isinstance(value, np.ndarray | np.generic | int):
        return _array(np.asanyarray(value))
    if is_frame(value):
        return _frame(value)
    if type(value).__module__.startswith("pandas"):
        return _of_pandas(value)
    if (named := as_mapping(value)) is not None:
        if not all(isinstance(key, str) for key in named):
            raise UnsupportedError("a dict whose keys are not text")
        return _list(named.values(), list(named))
    if isinstance(value, list | tuple | range):
        for kinds in (str, bool | np.bool_, int | float | np.number):
            if all(isinstance(each, kinds) for each in value) and value:
                return _array(np.array(value, object if kinds is str else None))
        return _list(value, None)
    raise UnsupportedError(f"an object of type {type(value).__name__}")


def _texts(*values: Any) -> RObject:
    return RObject(r.CHARACTER, list(map(str, values)), {})


def _list(items: Any, names: list[str] | None) -> RObject:
    attributes = {} if names is None else {"names": _texts(*names)}
    return RObject(r.LIST, list(map(_converted, items)), attributes)


def _array(array: Any) -> RObject:
    attributes = {"dim": RObject(r.INTEGER, array.shape, {})} if array.ndim > 1 else {}
    values, is_na = array.ravel("F"), None
    if type(values) is not np.ndarray:  # such as a masked array
        values, is_na = np.asarray(array).ravel("F"), np.ma.getmaskarray(array).ravel("F")
    return RObject(*_vector(values, is_na), attributes)


def _vector(values: Any, is_na: Any) -> tuple[int, Any]:
    """R's type for a flat array, and its values with NA wherever ``is_na``."""
    letter = values.dtype.kind
    if letter in "UOT":
        texts = np.ma.array(values, mask=False if is_na is None else is_na).tolist()  # NA is None
        if others := [each for each in texts if not isinstance(each, str | None)]:
            raise UnsupportedError(f"an array of objects, such as {others[0]!r:.40}")
        return r.CHARACTER, texts
    kind = {"b": r.LOGICAL, "i": r.INTEGER, "u": r.INTEGER, "f": r.DOUBLE, "c": r.COMPLEX}.get(
        letter
    )
    if kind is None:
        raise UnsupportedError(f"values of type {values.dtype}")
    if kind == r.INTEGER and values.size:
        largest = max(int(values.max()), -int(values.min()))
        if largest > _LARGEST_EXACT_DOUBLE:
            raise UnsupportedError("an integer beyond 2^53")
        kind = r.INTEGER if largest <= _LARGEST_INTEGER else r.DOUBLE
    if is_na is None:
        return kind, values
    missing = r.NA_INTEGER if kind in (r.LOGICAL, r.INTEGER) else _NA_DOUBLE
    return kind, np.where(is_na, missing, values.astype(r.DTYPES[kind]))


def _of_pandas(value: Any) -> RObject:
    import pandas as pd

    if value is pd.NA:
        return RObject(r.LOGICAL, [r.NA_INTEGER], {})
    if not isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        raise UnsupportedError(f"an object of type {type(value).__name__}")
    series = pd.Series(value)
    vector = _column(series)
    if not series.index.equals(pd.RangeIndex(len(series))):
        vector.attributes["names"] = _texts(*series.index)
    return vector


def _column(series: Any) -> RObject:
    dtype = series.dtype
    if dtype.name == "category":
        codes = series.array.codes.astype(np.int32) + 1
        classes = _texts(*["ordered"] * bool(dtype.ordered), "factor")
        attributes = {"levels": _texts(*dtype.categories), "class": classes}
        return RObject(r.INTEGER, np.where(codes, codes, r.NA_INTEGER), attributes)
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return _array(series.to_numpy())
    if dtype.kind in "biuf":  # pandas' types that have an NA
        values = series.to_numpy(dtype.numpy_dtype, na_value=False)
    else:
        values = series.to_numpy(object)
    return RObject(*_vector(values, series.isna().to_numpy()), {})


def _frame(frame: Any) -> RObject:
    if frame.columns.nlevels > 1 or frame.index.nlevels > 1 or not frame.index.is_unique:
        raise UnsupportedError("a DataFrame with a MultiIndex or with repeated row labels")
    if np.array_equal(frame.index, np.arange(len(frame))):
        rows = RObject(r.INTEGER, [r.NA_INTEGER, -len(frame)], {})  # R's short form of 1, 2, ...
    elif frame.index.dtype.kind == "i" and np.abs(frame.index).max() < _LARGEST_INTEGER:
        rows = RObject(r.INTEGER, frame.index + 1, {})  # R counts rows from 1
    else:
        rows = _texts(*frame.index)
    attributes = {"names": _texts(*frame.columns), "class": _texts("data.frame"), "row.names": rows}
    return RObject(r.LIST, [_column(column) for _, column in frame.items()], attributes)
