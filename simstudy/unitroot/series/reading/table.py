"""The cells of a file as they stand (``Grid``), and named columns of data (``Table``)."""

import contextlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.unitroot.series.reading import dates, numbers
from simstudy.unitroot.series.reading.numbers import Cell, Cells, as_text, shown, tidy
from simstudy.unitroot.series.reading.observed import Places, Rows

Kind = Literal["number", "date", "text", "empty"]


class Grid(NamedTuple):
    """The rows that are not blank. They may differ in length, so their cells are in one array."""

    cells: Cells
    starts: NDArray[np.intp]
    lengths: NDArray[np.intp]
    lines: NDArray[np.intp]  # the line of the file on which each row starts
    after_blank: NDArray[np.bool_]
    delimiter: str | None

    @classmethod
    def of(
        cls, cells: list, lengths: ArrayLike, lines: ArrayLike | None, delimiter: str | None
    ) -> "Grid":
        flat, sizes = np.full(len(cells) + 1, "", object), np.asarray(lengths, np.intp)
        flat[:-1] = np.fromiter(cells, object, len(cells))  # the last cell pads short rows
        starts = np.cumsum(sizes) - sizes
        blank = (sizes == 0) | (flat[starts] == "")
        for i in np.flatnonzero(blank & (sizes > 1)):
            blank[i] = cells[starts[i] : starts[i] + sizes[i]].count("") == sizes[i]
        lines = np.arange(len(sizes)) + 1 if lines is None else np.asarray(lines)
        return cls(flat, starts, sizes, lines, np.roll(blank, 1), delimiter).take(~blank)

    @property
    def is_regular(self) -> bool:
        return len(self.lengths) > 0 and self.lengths.min() == self.lengths.max()

    def take(self, rows: Rows) -> "Grid":
        by_row = self.starts[rows], self.lengths[rows], self.lines[rows], self.after_blank[rows]
        return Grid(self.cells, *by_row, self.delimiter)

    def row(self, i: int | np.integer) -> list[Cell]:
        return self.cells[self.starts[i] : self.starts[i] + self.lengths[i]].tolist()

    def columns(self, width: int) -> Cells:
        """The first columns, with empty cells where a row is too short."""
        j = np.arange(width)[:, None]
        return self.cells[np.where(j < self.lengths, self.starts + j, -1)]


@dataclass(frozen=True, eq=False)
class Column:
    position: int  # from 1
    names: list[str]  # one from each header row, the main one first
    kind: Kind
    cells: Cells
    is_index: bool = False  # a level of a pandas index, which never holds the series

    @property
    def name(self) -> str:
        return self.names[0] if self.names else str(self.position)

    @property
    def title(self) -> str:
        if self.names:
            return f"column {shown(self.name)}"
        return "the index" if self.is_index else f"column {self.position}"

    @cached_property
    def texts(self) -> list[str]:
        with contextlib.suppress(TypeError):  # the quickest way to see that all cells are text
            "".join(cells := self.cells.tolist())
            return cells
        return [*map(as_text, cells)]

    @cached_property
    def values(self) -> Floats | None:
        return all_numbers(self.cells)


class Table(NamedTuple):
    columns: list[Column]
    places: Places
    notes: list[str]
    delimiter: str | None = None

    @property
    def length(self) -> int:
        return len(self.places.numbers)

    def take(self, rows: Rows) -> "Table":
        columns = [replace(column, cells=column.cells[rows]) for column in self.columns]
        return self._replace(columns=columns, places=self.places.take(rows))

    def noting(self, *notes: str) -> "Table":
        return self._replace(notes=[*self.notes, *notes])

    def matching(self, name: str) -> list[Column]:
        """The columns with this name in one header row, or in all of them joined by spaces."""
        spellings = [[*c.names, " ".join(c.names), " ".join(c.names[::-1])] for c in self.columns]
        for fold in (str, str.casefold):
            wanted, pairs = fold(tidy(name)), zip(self.columns, spellings, strict=True)
            if wanted and (found := [c for c, names in pairs if wanted in map(fold, names)]):
                return found
        return []

    def named(self, name: str) -> Column:
        """The one column with this name or position."""
        found = self.matching(name)
        if len(found) > 1:
            positions = " and ".join(str(column.position) for column in found)
            full = [" ".join(column.names) for column in found]
            other = f", or a name such as {shown(full[0])}" if len(set(full)) > 1 else ""
            raise InputError(
                f"columns {positions} are named {name!r}. Give --column a position{other}."
            )
        found = found or [c for c in self.columns if str(c.position) == tidy(name).lstrip("0")]
        if not found:
            raise InputError(f"it has no column {name!r}. Its columns are {titles(self.columns)}.")
        return found[0]


def kind_of(cell: Cell) -> Kind:
    if numbers.is_missing(cell) or numbers.is_sheet_error(cell):
        return "empty"
    if numbers.is_number(cell):
        return "number"
    return "date" if dates.looks_like_date(str(cell)) else "text"


def has_data(row: Sequence[Cell]) -> bool:
    """Whether a row holds a number or a date."""
    return any(kind_of(cell) in ("number", "date") for cell in row if cell != "")


def usual_kind(cells: Cells) -> Kind:
    """The kind of most cells in a column, judged from a sample."""
    cells = cells[cells != ""]
    sample = cells[:: 1 + len(cells) // 30]
    with contextlib.suppress(ValueError):
        if np.isfinite(sample.astype(float)).any() and "_" not in str(sample[-1]):
            return "number"
    sample = cells if all(kind_of(cell) == "empty" for cell in sample) else sample
    counts: Counter[Kind] = Counter(kind for kind in map(kind_of, sample) if kind != "empty")
    if counts["date"]:  # a label such as 1990-94 has the shape of a date, but is none
        impossible = counts["date"] - int(dates.are_dates([*map(as_text, sample)]).sum())
        counts.update({"date": -impossible, "text": impossible})
    return max(counts, key=counts.__getitem__, default="empty")


def all_numbers(given: Cells | Sequence[Cell]) -> Floats | None:
    """The values if every cell is a finite number, else None."""
    cells = np.asarray(given, object)
    for mark in ".,":
        if len(cells) and not np.isnan(numbers.parse_all(cells[:20], mark)).any():
            values = numbers.parse_all(cells, mark)
            if (np.abs(values) < 1e20).all():
                return values
    return None


def titles(columns: Sequence[Column]) -> str:
    return listed([shown(c.name) if c.names else c.name for c in columns], 20)


def listed(words: Sequence[str], most: int = 6) -> str:
    rest = len(words) - most
    return ", ".join(words[:most]) + (f" and {rest:,} more" if rest > 0 else "")
