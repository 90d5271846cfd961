"""Convert R's values to Python's. pandas is imported only for a value that needs it."""

from typing import Any

import numpy as np

from simstudy.core.errors import InputError
from simstudy.usercode.r import serialization as r
from simstudy.usercode.r.serialization import RObject, UnsupportedError

# A vector of any other class, such as a date, would change its meaning as bare numbers.
_PLAIN_CLASSES = {"ts", "mts", "matrix", "array", "table", "xtabs", "AsIs", "logLik", "numeric"}
_QUIET_BIT = np.uint64(1 << 51)


class RData:
    """What a DGP or a setup in R returned. An R function gets exactly that, whatever it is."""

    def __init__(self, name: str, serialized: bytes) -> None:
        self.serialized, self.size = serialized, len(serialized) // 8
        self.value: Any = None  # in Python's types
        self.refusal = ""  # why it has no such value
        try:
            self.value = as_data(serialized)
        except UnsupportedError as error:
            self.value, self.refusal = f"<{error} of R>", refusal(name, error)

    def __deepcopy__(self, memo: Any) -> "RData":
        return self  # R makes its own copy from the bytes


def in_python(data: Any) -> Any:
    """The data as a Python function gets them, whichever language made them."""
    if not isinstance(data, RData):
        return data
    if data.refusal:
        raise InputError(data.refusal)
    return data.value


def refusal(name: str, error: UnsupportedError) -> str:
    return (
        f"{name} returned {error}, which cannot pass from R to Python. "
        "Return vectors, matrices, data frames, or named lists of them"
    )


def as_data(serialized: bytes) -> Any:
    return _converted(r.read(serialized), is_result=False)


def as_result(serialized: bytes) -> Any:
    """Convert what a method returns. A named vector as the whole result is like a named list."""
    found = r.read(serialized)
    if found.type in r.DTYPES and found.attributes.keys() == {"names"}:
        return _named(found, _array(found).tolist())
    return _converted(found, is_result=True)


def _converted(found: RObject, is_result: bool) -> Any:
    """In a result, NA is NaN, and one number is a number even if it has a name or is a matrix."""
    kind, values, attributes = found
    if kind == r.NULL:
        return None
    if kind == r.RAW:
        return values.tobytes()
    if kind == r.LIST:
        if "data.frame" in _attribute(found, "class"):
            return _frame(found, is_result)
        if "dim" in attributes:
            raise UnsupportedError("a matrix of lists")
        items = [_converted(each, is_result) for each in values]
        return _named(found, items) if "names" in attributes else items
    vector = _vector(found, is_result)
    if len(vector) == 1 and (is_result or not attributes):
        return vector.tolist()[0]
    if "dim" in attributes:
        return _with_dimensions(found, vector)
    return _series(vector, _attribute(found, "names")) if "names" in attributes else vector


def _attribute(found: RObject, name: str) -> Any:
    return found.attributes[name].values if name in found.attributes else []


def _named(found: RObject, items: list[Any]) -> dict[str, Any]:
    names = _attribute(found, "names")
    if not all(names) or len(set(names)) < len(names):
        raise UnsupportedError(f"elements whose names are missing or repeated ({names!s:.60})")
    return dict(zip(names, items, strict=True))


def _array(found: RObject) -> Any:
    """The values as a NumPy array. Integers and logicals become floats if one of them is NA."""
    kind, values, _ = found
    if kind == r.CHARACTER:
        return np.array(values, object)
    if kind in (r.LOGICAL, r.INTEGER):
        if (is_na := values == r.NA_INTEGER).any():
            return np.where(is_na, np.nan, values)
        return values.astype(bool if kind == r.LOGICAL else np.int64)
    values = values.copy()
    if kind == r.DOUBLE and (is_nan := values != values).any():
        values.view(np.uint64)[is_nan] |= _QUIET_BIT  # or NumPy would warn at each use of an NA
    return values


def _vector(found: RObject, is_result: bool) -> Any:
    """The values as an array, of pandas if NumPy has no such type."""
    classes = _attribute(found, "class")
    if "factor" in classes:
        import pandas as pd

        if None in (levels := _attribute(found, "levels")):
            raise UnsupportedError("a factor with NA as a level")
        codes = np.maximum(found.values, 0) - 1
        return pd.Categorical.from_codes(codes, levels, ordered="ordered" in classes)
    if not _PLAIN_CLASSES.issuperset(classes):
        raise UnsupportedError(f"a vector of class {classes[0]}")
    values = _array(found)
    has_na = found.type in (r.LOGICAL, r.INTEGER) and values.dtype == float
    if has_na and not is_result and "dim" not in found.attributes:
        import pandas as pd

        return pd.array(values, "boolean" if found.type == r.LOGICAL else "Int64")
    return values


def _series(values: Any, labels: list[str], axis: str | None = None) -> Any:
    import pandas as pd

    return pd.Series(values, pd.Index(labels, name=axis))


def _with_dimensions(found: RObject, vector: Any) -> Any:
    array = np.ascontiguousarray(np.reshape(np.asarray(vector), _attribute(found, "dim"), "F"))
    labels = [each.values or None for each in _attribute(found, "dimnames")]
    if not any(labels):
        return array
    if array.ndim > 2:
        raise UnsupportedError("an array with dimnames and more than two dimensions")
    axes = [name or None for name in _attribute(found.attributes["dimnames"], "names")]
    rows, columns = [*axes, None, None][:2]
    if array.ndim == 1:
        return _series(array, labels[0] or [], rows)
    import pandas as pd

    return pd.DataFrame(array, *labels).rename_axis(index=rows, columns=columns)


def _frame(found: RObject, is_result: bool) -> Any:
    import pandas as pd

    if any(each.type == r.LIST or "dim" in each.attributes for each in found.values):
        raise UnsupportedError("a data frame with a list or a matrix as a column")
    columns = _named(found, [_vector(each, is_result) for each in found.values])
    rows = _attribute(found, "row.names")
    if len(rows) == 2 and rows[0] == r.NA_INTEGER:  # how R stores the row names 1, 2, ...
        rows = range(abs(rows[1]))
    elif isinstance(rows, np.ndarray):
        rows = rows.astype(np.int64) - 1  # Python counts rows from 0
    return pd.DataFrame(columns, rows, copy=False)
