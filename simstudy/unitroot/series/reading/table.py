"""Named columns of cells: what a file and a data frame both become."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading.dates import is_date
from simstudy.unitroot.series.reading.numbers import (
    Cell,
    is_missing,
    is_number,
    is_sheet_error,
    shown,
    tidy,
)

NUMBER, DATE, TEXT, EMPTY = "number", "date", "text", "empty"


class Column(NamedTuple):
    position: int  # from 1
    names: list[str]  # one from each header row, the main one first
    kind: str
    cells: list[Cell]
    is_index: bool = False  # a level of a pandas index, which never holds the series

    @property
    def name(self) -> str:
        return self.names[0] if self.names else str(self.position)

    @property
    def spellings(self) -> list[str]:
        return [*self.names, " ".join(self.names), " ".join(reversed(self.names))]

    @property
    def title(self) -> str:
        if self.names:
            return f"column {shown(self.name)}"
        return "the index" if self.is_index else f"column {self.position}"


class Table(NamedTuple):
    columns: list[Column]
    places: list[str]  # each row's name in messages
    notes: list[str]
    delimiter: str | None = None

    def take(self, rows: Sequence[int]) -> "Table":
        columns = [c._replace(cells=[c.cells[i] for i in rows]) for c in self.columns]
        return self._replace(columns=columns, places=[self.places[i] for i in rows])

    def noting(self, *notes: str) -> "Table":
        return self._replace(notes=[*self.notes, *notes])

    def matching(self, name: str) -> list[Column]:
        """The columns with this name in one header row, or in all of them joined by spaces."""
        for fold in (str, str.casefold):
            wanted = fold(tidy(name))
            found = [c for c in self.columns if wanted in map(fold, c.spellings)]
            if found and wanted:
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


def kind_of(cell: Cell) -> str:
    if is_missing(cell) or is_sheet_error(cell):
        return EMPTY
    return NUMBER if is_number(cell) else DATE if is_date(cell) else TEXT


def usual_kind(cells: Sequence[Cell]) -> str:
    counts = Counter(map(kind_of, cells[:: 1 + len(cells) // 200]))
    if set(counts) <= {EMPTY}:
        counts = Counter(map(kind_of, cells))
    del counts[EMPTY]
    return max(counts, key=counts.__getitem__, default=EMPTY)


def titles(columns: Sequence[Column]) -> str:
    return listed([shown(c.name) if c.names else c.name for c in columns], 20)


def listed(words: Sequence[str], most: int = 6) -> str:
    rest = len(words) - most
    return ", ".join(words[:most]) + (f" and {rest:,} more" if rest > 0 else "")
