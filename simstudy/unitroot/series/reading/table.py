"""The cells of a file as they stand (``Grid``), and named columns of data (``Table``)."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from statistics import mode
from typing import Any, Literal, NamedTuple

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
    def of(cls, cells: list, lengths: ArrayLike, mark: str | None, above: Any = None) -> "Grid":
        """The grid of these cells, given each row's length and the number of lines above it."""
        cells.append("")  # the last cell pads short rows
        flat, sizes = np.fromiter(cells, object, len(cells)), np.asarray(lengths, np.intp)
        starts = np.cumsum(sizes) - sizes
        filled = sizes > 0
        for i in np.flatnonzero(flat[starts] == ""):
            filled[i] = cells[starts[i] : starts[i] + sizes[i]].count("") < sizes[i]
        lines = np.add(above or np.arange(len(sizes)), 1)
        after_blank = np.append(True, ~filled)[:-1]
        return cls(flat, starts, sizes, lines, after_blank, mark).take(filled)

    @property
    def is_regular(self) -> bool:
        return len(self.lengths) > 0 and self.lengths.min() == self.lengths.max()

    def take(self, rows: Rows) -> "Grid":
        by_row = self.starts[rows], self.lengths[rows], self.lines[rows], self.after_blank[rows]
        return Grid(self.cells, *by_row, self.delimiter)

    def row(self, i: int | np.integer) -> list[str]:
        cells = self.cells[self.starts[i] : self.starts[i] + self.lengths[i]].tolist()
        return cells if self.delimiter else [*map(as_text, cells)]

    def columns(self, width: int) -> Cells:
        """The first columns, with empty cells where a row is too short."""
        block = self.cells[self.starts[0] : self.starts[-1] + width]
        if (self.lengths == width).all() and len(block) == width * len(self.lines):
            return block.reshape(-1, width).T  # a regular table needs no copy
        j = np.arange(width)[:, None]
        return self.cells[np.where(j < self.lengths, self.starts + j, -1)]


@dataclass(frozen=True, eq=False)
class Column:
    position: int  # from 1
    names: list[str]  # one from each header row, the main one first
    kind: Kind
    cells: Cells
    is_index: bool = False  # a level of a pandas index, which never holds the series
    is_text: bool = False  # whether all the cells are known to be strings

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
        return self.cells.tolist() if self.is_text else [*map(as_text, self.cells)]

    @cached_property
    def text(self) -> str:
        """All the cells, a line for each. One search of this is quicker than one of each cell."""
        return "\n".join(self.texts)

    @cached_property
    def values(self) -> Floats | None:
        return all_numbers(self.cells, self.text)


class Table(NamedTuple):
    columns: list[Column]
    places: Places
    notes: list[str]
    delimiter: str | None = None

    @property
    def length(self) -> int:
        return len(self.places.numbers)

    def take(self, kept: NDArray[np.intp]) -> "Table":
        is_block = (np.diff(kept) == 1).all()  # a slice of the cells needs no copy
        rows = slice(kept[0], kept[-1] + 1) if is_block else kept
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


@lru_cache(4096)
def kind_of(cell: Cell) -> Kind:
    if numbers.is_missing(cell) or numbers.SHEET_ERROR.match(str(cell)):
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
    kinds = [kind for kind in map(kind_of, sample) if kind != "empty"]
    # A label such as 1990-94 has the shape of a date, but is none.
    if "date" in kinds and 2 * dates.are_dates([*map(as_text, sample)]).sum() < kinds.count("date"):
        return "text"
    return mode(kinds or ["empty"])


def all_numbers(given: Cells | Sequence[Cell], text: str = "") -> Floats | None:
    """The values if every cell is a finite number, else None."""
    cells = np.asarray(given, object)
    for mark in ".,":
        starts_well = len(cells) and not any(math.isnan(numbers.parse(c, mark)) for c in cells[:9])
        if starts_well and (np.abs(values := numbers.parse_all(cells, mark, text)) < 1e20).all():
            return values
    return None


def joined(columns: list[Column], between: str = " ") -> list[str]:
    """For each row, the texts of these columns as one label."""
    texts = [column.texts for column in columns]
    return texts[0] if len(texts) == 1 else [*map(between.join, zip(*texts, strict=True))]


def titles(columns: Sequence[Column]) -> str:
    return listed([shown(c.name) if c.names else c.name for c in columns], 20)


def listed(words: Sequence[str], most: int = 6) -> str:
    rest = len(words) - most
    return ", ".join(words[:most]) + (f" and {rest:,} more" if rest > 0 else "")
