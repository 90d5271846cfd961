"""One series, with its dates and with notes on how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InputError


@dataclass(frozen=True, eq=False)
class Observed:
    """Values, oldest first. They are all finite once the series is prepared."""

    values: NDArray[np.float64]
    name: str | None = None
    labels: Sequence[str] | None = None  # the dates as they were written
    times: NDArray[np.float64] | None = None  # the dates as decimal years, or a count of time
    notes: tuple[str, ...] = ()
    days: NDArray[np.float64] | None = None  # the dates as days since the year 1
    places: Sequence[str] | None = None  # each value's name in messages
    positions: NDArray[np.intp] | None = None  # in time order, before any value was dropped
    written: Sequence[str] | None = None  # the values as they were written

    def take(self, rows: NDArray[np.intp]) -> "Observed":
        def some(words: Sequence[str] | None) -> list[str] | None:
            return [words[i] for i in rows.tolist()] if words else None

        return replace(
            self,
            values=self.values[rows],
            labels=some(self.labels),
            times=None if self.times is None else self.times[rows],
            days=None if self.days is None else self.days[rows],
            places=some(self.places),
            written=some(self.written),
            positions=None if self.positions is None else self.positions[rows],
        )

    def noting(self, *notes: str) -> "Observed":
        return replace(self, notes=(*self.notes, *notes))

    def place(self, i: int) -> str:
        """Where value ``i`` stood in the user's data."""
        position = i if self.positions is None else self.positions[i]
        where = self.places[i] if self.places else f"position {position}"
        return f"{where} ({self.labels[i]})" if self.labels else where


class Unread(NamedTuple):
    """One of several series that could not be read."""

    name: str | None
    error: InputError
