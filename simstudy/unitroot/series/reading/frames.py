"""Read arrays and the objects of pandas and xarray, through the same tables as files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading.numbers import na_words, tidy
from simstudy.unitroot.series.reading.observed import Observed, Places
from simstudy.unitroot.series.reading.request import Request
from simstudy.unitroot.series.reading.selection import ALL, Selection, select
from simstudy.unitroot.series.reading.table import Column, Table, usual_kind


def select_from(data: Any, request: Request) -> Selection:
    """The requested series of an array, or of an object of pandas or xarray."""
    if hasattr(data, "dims") and hasattr(data, "to_pandas"):
        data = _from_xarray(data.squeeze(drop=True))
    if hasattr(data, "iloc"):
        if data.ndim == 2 and data.shape[1] > 1:
            return select(frame_table(data, request.na), request, every_column=True)
        data = data if data.ndim == 1 or not data.size else data.iloc[:, 0]
    values, name = _as_floats(data), getattr(data, "name", None)
    if values.shape[1] > values.shape[0] < 7:
        raise InputError(
            f"each column of an array is a series, but its shape is {values.shape}. Transpose it."
        )
    index, many = _index(data, 2) if hasattr(data, "iloc") else [], values.shape[1] > 1
    series = dict(enumerate(values.T.copy(), 1))
    if not (index or request.row or request.by or request.where or {*request.column} - {ALL}):
        if many or request.column:  # each column is a series, even one that looks like years
            return Selection([Observed(x, str(name or j)) for j, x in series.items()], many=True)
        return Selection([Observed(series[1], None if name is None else str(name))], many=False)
    columns = [Column(j, _names(name), "number", x.astype(object)) for j, x in series.items()]
    table = Table([*columns, *index], Places("position", np.arange(len(values))), [])
    return select(table, replace(request, column=request.column or (() if many else ("1",))), True)


def frame_table(data: Any, na: Sequence[str], word: str = "position", first: int = 0) -> Table:
    """The columns of a DataFrame, then the levels of its index."""
    if not data.size:
        raise InputError("the series has no values.")
    columns = [_column(j, each, na) for j, (_, each) in enumerate(data.items(), 1)]
    places = Places(word, np.arange(len(data)) + first)
    return Table([*columns, *_index(data, len(columns) + 1)], places, [])


def _from_xarray(data: Any) -> Any:
    """A Series or a DataFrame with time down."""
    if hasattr(data, "data_vars"):
        return data.to_dataframe()[list(data.data_vars)]
    if data.ndim not in (1, 2):
        return data.values
    timed = [d for d in data.dims if data[d].dtype.kind == "M" or d in ("time", "year", "date")]
    data = data.transpose(*timed[:1], ...).to_pandas()
    if type(data.index).__name__ == "CFTimeIndex":  # a model's calendar may have a 30 February
        return data.sort_index().reset_index(drop=True)
    return data


def _index(data: Any, position: int) -> list[Column]:
    """The levels of the index as columns, unless it only counts the rows from 0."""
    index = data.index
    if index.name is None and index.dtype.kind in "iu" and np.array_equal(index, range(len(index))):
        return []
    levels = map(index.get_level_values, range(index.nlevels))
    return [replace(_column(j, each, ()), is_index=True) for j, each in enumerate(levels, position)]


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


def _as_floats(data: Any) -> NDArray[np.float64]:
    """The data with a column for each series, and NaN for what is missing."""
    try:
        if np.asarray(data).dtype.kind in "cmM":
            raise TypeError(f"it has type {np.asarray(data).dtype}")
        if hasattr(data, "iloc"):
            data = data.to_numpy(dtype=np.float64, na_value=np.nan)
        values = np.ma.filled(np.ma.asarray(data, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"the series must be real numbers: {error}.") from None
    if not values.size:
        raise InputError("the series has no values.")
    if values.ndim and values.size == max(values.shape):
        return values.reshape(-1, 1)
    if values.ndim != 2:
        raise InputError(f"the series must have one or two dimensions, not shape {values.shape}.")
    return values
