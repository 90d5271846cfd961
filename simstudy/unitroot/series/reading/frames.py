"""Arrays and the objects of pandas and xarray, as the same tables that files become."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading.numbers import Cell, tidy
from simstudy.unitroot.series.reading.table import EMPTY, NUMBER, Column, Table, usual_kind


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


def frame_table(frame: Any, first_row: str = "position 0") -> Table:
    """The columns, and after them the levels of the index unless it only counts from 0."""
    if not frame.size:
        raise InputError("the series has no values.")
    columns = []
    for j, name in enumerate(frame.columns):
        names = [str(part) for part in (name if isinstance(name, tuple) else [name])]
        names = [tidy(each.removesuffix(" 00:00:00")) for each in names if each]
        columns.append(_column(j + 1, names, frame.iloc[:, j]))
    word, first = first_row.split()
    places = [f"{word} {i + int(first)}" for i in range(len(frame))]
    return Table([*columns, *index_columns(frame, len(columns))], places, [])


def series_table(series: Any) -> Table:
    """The values are column 1, whatever their name."""
    names = [] if series.name is None else [str(series.name)]
    values = Column(1, names, NUMBER, as_floats(series).tolist())
    if not values.cells:
        raise InputError("the series has no values.")
    places = [f"position {i}" for i in range(len(series))]
    return Table([values, *index_columns(series, 1)], places, [])


def array_table(values: NDArray[np.float64]) -> Table:
    if values.shape[1] > values.shape[0] < 7:
        raise InputError(
            f"each column of an array is a series, but its shape is {values.shape}. Transpose it."
        )
    columns = [Column(j + 1, [], NUMBER, each.tolist()) for j, each in enumerate(values.T)]
    return Table(columns, [f"position {i}" for i in range(len(values))], [])


def index_columns(data: Any, before: int) -> list[Column]:
    if has_plain_index(data):
        return []
    levels = [data.index.get_level_values(k) for k in range(data.index.nlevels)]
    return [
        _column(before + k + 1, [] if level.name is None else [str(level.name)], level)._replace(
            is_index=True
        )
        for k, level in enumerate(levels)
    ]


def _column(position: int, names: list[str], data: Any) -> Column:
    import pandas as pd

    if data.dtype.kind in "iufb":
        values = data.to_numpy(dtype=np.float64, na_value=np.nan)
        cells: list[Cell] = values.tolist()
        return Column(position, names, EMPTY if np.isnan(values).all() else NUMBER, cells)
    index = pd.Index(data, tupleize_cols=False)
    if isinstance(index, pd.TimedeltaIndex) and index.is_monotonic_decreasing:
        return Column(position, ["day"], NUMBER, (index / pd.Timedelta(days=1)).tolist())
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    texts = index.astype(str) if index.dtype.kind == "M" else index
    cells = ["" if gone else _cell(cell) for cell, gone in zip(texts, index.isna(), strict=True)]
    return Column(position, names, usual_kind(cells), cells)


def _cell(value: Any) -> Cell:
    return float(value) if isinstance(value, float) else tidy(str(value))


def as_floats(data: Any, most_dimensions: int = 1) -> NDArray[np.float64]:
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise InputError("the series must be numbers, not a file name: read the file first.")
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
    if values.ndim != 2 or most_dimensions < 2:
        raise InputError(f"the series must have one dimension; its shape is {values.shape}.")
    return np.array(values)
