"""Turn arrays and the objects of pandas and xarray into the same tables as files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading.numbers import na_words, tidy
from simstudy.unitroot.series.reading.observed import Places
from simstudy.unitroot.series.reading.table import Column, Table, usual_kind


def as_pandas(data: Any) -> Any:
    """An xarray object as a Series or a DataFrame with time down; anything else as it is."""
    if not (hasattr(data, "dims") and hasattr(data, "to_pandas")):
        return data
    data = data.squeeze(drop=True)
    if hasattr(data, "data_vars"):
        return data.to_dataframe()[list(data.data_vars)]
    if data.ndim not in (1, 2):
        return data.values
    timed = [d for d in data.dims if data[d].dtype.kind == "M" or d in ("time", "year", "date")]
    data = data.transpose(*timed[:1], ...).to_pandas()
    if type(data.index).__name__ == "CFTimeIndex":  # a model's calendar may have a 30 February
        return data.sort_index().reset_index(drop=True)
    return data


def has_plain_index(data: Any) -> bool:
    index = data.index
    counts = index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))
    return counts and index.name is None


def frame_table(data: Any, na: Sequence[str], word: str = "position", first: int = 0) -> Table:
    """The columns of a DataFrame or a Series, then the levels of its index unless that is plain."""
    if not data.size:
        raise InputError("the series has no values.")
    if data.ndim == 1:
        columns = [Column(1, _names(data.name), "number", as_floats(data).astype(object))]
    else:
        columns = [_column(j, each, na) for j, (_, each) in enumerate(data.items(), 1)]
    for k in range(0 if has_plain_index(data) else data.index.nlevels):
        level = _column(len(columns) + 1, data.index.get_level_values(k), ())
        columns.append(replace(level, is_index=True))
    return Table(columns, Places(word, np.arange(len(data)) + first), [])


def array_table(values: NDArray[np.float64]) -> Table:
    if values.shape[1] > values.shape[0] < 7:
        raise InputError(
            f"each column of an array is a series, but its shape is {values.shape}. Transpose it."
        )
    columns = [Column(j + 1, [], "number", each) for j, each in enumerate(values.T.astype(object))]
    return Table(columns, Places("position", np.arange(len(values))), [])


def _names(name: Any) -> list[str]:
    parts = [str(p) for p in (name if isinstance(name, tuple) else [name]) if p is not None]
    return [tidy(part.removesuffix(" 00:00:00")) for part in parts if part]


def _column(position: int, data: Any, na: Sequence[str]) -> Column:
    import pandas as pd

    if data.dtype.kind in "iufb":
        cells = data.to_numpy(dtype=np.float64, na_value=np.nan).astype(object)
        return Column(position, _names(data.name), usual_kind(cells), cells)
    index = pd.Index(data, tupleize_cols=False)
    if isinstance(index, pd.TimedeltaIndex) and index.is_monotonic_decreasing:
        return Column(position, ["day"], "number", np.array(index / pd.Timedelta(days=1), object))
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    given, words = index.astype(str) if index.dtype.kind == "M" else index, na_words(na)
    cells = np.array([float(c) if isinstance(c, float) else tidy(str(c)) for c in given], object)
    cells[index.isna()] = ""
    cells[np.array([cell in words for cell in cells], bool)] = "NA"
    return Column(position, _names(data.name), usual_kind(cells), cells)


def as_floats(data: Any) -> NDArray[np.float64]:
    """The data as an array of one or two dimensions, with NaN for what is missing."""
    try:
        if np.asarray(data).dtype.kind in "cmM":
            raise TypeError(f"it has type {np.asarray(data).dtype}")
        if hasattr(data, "iloc"):
            data = data.to_numpy(dtype=np.float64, na_value=np.nan)
        values = np.ma.filled(np.ma.asarray(data, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"the series must be real numbers: {error}.") from None
    if values.ndim and (not values.size or values.size == max(values.shape)):
        return np.array(values.ravel())
    if values.ndim != 2:
        raise InputError(
            f"the series must have one or two dimensions; its shape is {values.shape}."
        )
    return np.array(values)
