"""One series, with its dates and with notes on how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InputError

Rows = NDArray[np.intp] | NDArray[np.bool_] | slice


class Places(NamedTuple):
    """Where the values stand in the user's data, for messages: ``line 5`` or ``position 4``."""

    word: str
    numbers: NDArray[np.intp]

    def at(self, i: int | np.integer) -> str:
        return f"{self.word} {self.numbers[i]}"

    def take(self, rows: Rows) -> "Places":
        return Places(self.word, self.numbers[rows])


@dataclass(frozen=True, eq=False)
class Observed:
    """A series, oldest value first. All values are finite once the series is prepared."""

    values: NDArray[np.float64]
    name: str | None = None
    labels: Sequence[str] | None = None  # the dates as they were written
    times: NDArray[np.float64] | None = None  # the dates as decimal years, or a count of time
    notes: tuple[str, ...] = ()
    days: NDArray[np.float64] | None = None  # the dates as days since the year 1
    places: Places | None = None
    positions: NDArray[np.intp] | None = None  # in time order, before any value was dropped
    written: NDArray[np.object_] | None = None  # the values as they were written
    seasonal_lag: int = 0  # the number of seasons, if a search for the lag must cover it
    seasons_drift: bool = False  # the seasonal pattern changes over time

    def take(self, rows: Rows) -> "Observed":
        names = ("values", "times", "days", "positions", "written")
        kept: dict[str, Any] = {n: a[rows] for n in names if (a := getattr(self, n)) is not None}
        labels = np.array(self.labels, object)[rows].tolist() if self.labels else None
        return replace(self, labels=labels, places=self.places and self.places.take(rows), **kept)

    def noting(self, *notes: str) -> "Observed":
        return replace(self, notes=(*self.notes, *notes)) if notes else self

    def place(self, i: int) -> str:
        """Where value ``i`` stood in the user's data, with its date."""
        position = i if self.positions is None else self.positions[i]
        where = self.places.at(i) if self.places else f"position {position}"
        return f"{where} ({self.labels[i]})" if self.labels else where


class Unread(NamedTuple):
    """One of several series that could not be read, with the reason."""

    name: str | None
    error: InputError
