"""One series, checked and ready to test."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InputError

_MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, 9999.0)


@dataclass(frozen=True, eq=False)
class Observed:
    """Finite values, oldest first, with notes on how they were read."""

    values: NDArray[np.float64]
    name: str | None = None
    labels: Sequence[str] | None = None  # the dates as they were written
    times: NDArray[np.float64] | None = None  # the dates as numbers, for a figure
    notes: tuple[str, ...] = ()


def checked(series: Observed, places: Sequence[str], newest_first: bool) -> Observed:
    """Put the series in order and trim missing ends. ``places`` names each value in messages."""
    notes, keep = list(series.notes), np.arange(len(series.values))
    if newest_first:
        keep = keep[::-1]
        notes.append("The dates run newest first; the series is put in time order.")
    present = np.flatnonzero(~np.isnan(series.values[keep]))
    if not len(present):
        raise InputError("the series has no values.")
    for count, end in ((present[0], "start"), (len(keep) - 1 - present[-1], "end")):
        if count:
            notes.append(f"Dropped {count} missing value{'s' * int(count > 1)} at the {end}.")
    keep = keep[present[0] : present[-1] + 1]
    values = series.values[keep]

    def place(i: int) -> str:
        return places[i] + (f" ({series.labels[i]})" if series.labels else "")

    if len(infinite := keep[np.isinf(values)]):
        raise InputError(f"{place(infinite.min())}: the value is infinite. Correct or remove it.")
    if len(gaps := keep[np.isnan(values)]):
        more = f", as are {len(gaps) - 1} more" * (len(gaps) > 1)
        raise InputError(
            f"{place(gaps.min())}: the value is missing{more}. The tests need an unbroken series: "
            "fill the gap, remove the row, or keep the part on one side."
        )
    if (i := _missing_code(values)) is not None:
        notes.append(
            f"The value {values[i]:g} at {place(keep[i])} is used as it stands, but it looks like "
            "a code for a missing value."
        )
    return Observed(
        values,
        series.name,
        [series.labels[i] for i in keep.tolist()] if series.labels else None,
        None if series.times is None else series.times[keep],
        tuple(notes),
    )


def _missing_code(values: NDArray[np.float64]) -> int | None:
    coded = np.isin(values, _MISSING_CODES)
    if not coded.any() or coded.all():
        return None
    low, high = values[~coded].min(), values[~coded].max()
    far = coded & ((values < low - (high - low) / 2) | (values > high + (high - low) / 2))
    return int(far.argmax()) if far.any() else None


def from_values(data: Any) -> Observed:
    """A series from a sequence, an array, or a pandas Series, whose dates are respected."""
    if isinstance(data, Observed):
        return data
    if hasattr(data, "columns") and hasattr(data, "iloc"):
        if data.shape[1] != 1:
            raise InputError(f"pass one column of the data frame; it has {list(data.columns)}.")
        data = data.iloc[:, 0]
    values = _as_floats(data)
    places = [f"position {i}" for i in range(len(values))]
    if not hasattr(data, "iloc"):
        return checked(Observed(values), places, newest_first=False)
    name = None if data.name is None else str(data.name)
    if data.index.equals(type(data)(values).index):
        return checked(Observed(values, name), places, newest_first=False)
    return _with_index(Observed(values, name), data.index, places)


def _with_index(series: Observed, index: Any, places: list[str]) -> Observed:
    from simstudy.series.reading.dates import is_date
    from simstudy.series.reading.order import Clock, find_order, looks_like_time

    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    labels = [str(label) for label in index.to_flat_index().astype(str)]
    # Row numbers that run backwards are what sorting a frame by date leaves: they are not dates.
    years = index.dtype.kind in "iuf" and 1500 <= index.min() <= index.max() <= 2300
    years = years and looks_like_time(labels)
    if len(labels) < 3 or not (is_date(labels[0]) or years):
        return checked(Observed(series.values, series.name, labels), places, newest_first=False)
    order = find_order([Clock("the index", 0, [*labels])], places)
    dated = Observed(series.values, series.name, labels, np.array(order.times), (*order.notes,))
    return checked(dated, places, order.newest_first)


def _as_floats(data: Any) -> NDArray[np.float64]:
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
    if values.ndim == 0 or (values.size and values.size != max(values.shape)):
        raise InputError(f"the series must have one dimension; its shape is {values.shape}.")
    return np.array(values.ravel())
