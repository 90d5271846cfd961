"""What a user's DGP may return, and how it is handed to each method."""

import copy
from collections.abc import Iterator, Sized
from typing import Any

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.records import Floats
from simstudy.usercode.r.from_r import RData, in_python
from simstudy.usercode.returns import ReplicationError, as_mapping

BATCH_VALUES = 2**18  # data are made and analysed in batches of about this many numbers
_MOST_COPIED = 2**15  # numbers of one array in a setup. That many take about 10 microseconds
_PLAIN = (bool, int, float, complex, str, bytes, type(None))


def kept(name: str, returned: Any, n: int, warned_of_nan: bool) -> Any:
    """Copy a DGP's data. Any sequence of ``n`` numbers becomes an array of floats.

    Such a series fails if it holds an infinity. NaN is taken for a missing value, unless the series
    holds nothing else, or NumPy warned of an invalid operation as it was made.
    """
    if returned is None:
        raise InputError(f"{name} must return its data, but returned None")
    if isinstance(returned, RData):
        returned.value = kept(name, returned.value, n, warned_of_nan)
        return returned
    values = _series(returned, n)
    if values is None:
        return copied(name, returned)
    is_finite = np.isfinite(values).all()
    if not is_finite and (warned_of_nan or np.isinf(values).any() or np.isnan(values).all()):
        _refuse_non_finite(name, values)
    return values


def _series(returned: Any, n: int) -> Floats | None:
    if not isinstance(returned, Sized) or getattr(returned, "ndim", 1) != 1 or len(returned) != n:
        return None
    values = _real(returned)
    if values is None or not n or values.shape != (n,) or _is_masked(returned):
        return None
    return values.astype(float)


def copied(name: str, data: Any) -> Any:
    if type(data) is np.ndarray and not data.dtype.hasobject:
        return data.copy()
    try:
        return copy.deepcopy(data)
    except (TypeError, ValueError, RuntimeError, copy.Error) as error:
        raise InputError(
            f"{name} returned data that cannot be copied for each call: {error}"
        ) from None


class Shared:
    """The value of ``setup``, protected from the functions that receive it.

    Each call gets a copy, except of large arrays, which are shared but cannot be written to.
    """

    def __init__(self, name: str, value: Any) -> None:
        if value is None:
            raise InputError(f"{name} must return the value of `setup`, but returned None")
        self._value = copied(name, value)
        large = [array for array in arrays_in(self._value) if array.size > _MOST_COPIED]
        for array in large:
            array.flags.writeable = False
        self._uncopied = {id(array): array for array in large}
        self.is_read_only = bool(large)

    def for_one_call(self) -> Any:
        return copy.deepcopy(self._value, dict(self._uncopied))


def arrays_in(data: Any) -> Iterator[np.ndarray]:
    """The arrays of numbers that stand alone, or in dicts, tuples, lists and dataclasses."""
    if isinstance(data, np.ndarray):
        yield from [] if data.dtype.hasobject else [data]
    elif isinstance(data, tuple | list):
        yield from (array for each in data for array in arrays_in(each))
    elif not hasattr(data, "ndim") and (named := as_mapping(data)) is not None:
        yield from arrays_in(list(named.values()))


def numbers_in(data: Any, depth: int = 4) -> Floats:
    """Up to a few thousand of the numbers in each part of the data, in one array."""
    data = data.value if isinstance(data, RData) else data
    if (values := _real(data)) is not None:
        return values.ravel()[:: values.size // 5000 + 1].astype(float)
    if isinstance(data, dict) or type(data).__name__ == "DataFrame":
        parts = [part for _, part in data.items()]
    else:
        is_sequence = isinstance(data, tuple | list)
        parts = list(data if is_sequence else getattr(data, "__dict__", {}).values())
    return np.concatenate([[], *(numbers_in(part, depth - 1) for part in parts[:100] if depth)])


def weight(data: Any) -> int:
    """About how many numbers it holds."""
    if isinstance(data, dict):
        return weight(list(data.values()))
    if isinstance(data, tuple | list):
        return len(data) * weight(data[0]) if len(data) > 32 else sum(map(weight, data))
    if isinstance(size := getattr(data, "size", None), int | np.integer):
        return int(size)
    return 1 if isinstance(data, int | float | str) else BATCH_VALUES // 4


def portable(data: Any) -> Any:
    """The data in types that another process can rebuild without the user's code."""
    data = data.value if isinstance(data, RData) else data
    if (named := as_mapping(data)) is not None and not hasattr(data, "ndim"):
        return {portable(key): portable(value) for key, value in named.items()}
    if isinstance(data, tuple | list):
        return (tuple if isinstance(data, tuple) else list)(map(portable, data))
    library = type(data).__module__.partition(".")[0]
    is_known = library in ("numpy", "pandas", "scipy", "xarray")
    return data if is_known or type(data) in _PLAIN else repr(data)


def as_series(name: str, data: Any, n: int, method: str = "", several: bool = False) -> Floats:
    """The finite series, one or ``several``, that a shipped ``method`` needs."""
    if _is_masked(data := in_python(data)):
        raise ReplicationError(f"{name} returned masked values")
    values = _real(data)
    shape = () if values is None else values.shape
    fits = len(shape) == 2 and shape[0] == n and shape[1] >= 2 if several else shape == (n,)
    if values is None or not fits:
        wanted = f"{n} real numbers, of shape ({n},),"
        if several:
            wanted = f"two series or more, one a column, of shape ({n}, series),"
        found = repr(data)[:60] if values is None else f"shape {shape}"
        purpose = f"for the method {method}, " if method else ""
        raise InputError(f"{purpose}{name} must return {wanted} but returned {found}")
    _refuse_non_finite(name, values)
    return values.astype(float)


def _refuse_non_finite(name: str, values: Floats) -> None:
    if not (finite := np.isfinite(values)).all():
        at = np.unravel_index(finite.argmin(), finite.shape)
        raise ReplicationError(f"{name} returned {values[at]} at index {', '.join(map(str, at))}")


def _real(data: Any) -> Floats | None:
    try:
        values = np.asarray(data)
    except (TypeError, ValueError):
        return None
    return values if values.dtype.kind in "biuf" else None


def _is_masked(data: Any) -> bool:
    return isinstance(data, np.ma.MaskedArray) and bool(np.ma.is_masked(data))
