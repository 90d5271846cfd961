"""Find the header and the rows of data among a file's titles, metadata and footnotes."""

import re
from typing import NamedTuple

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.wording import counted
from simstudy.unitroot.series.reading import dates, table
from simstudy.unitroot.series.reading.numbers import Cell, Cells, as_text, is_number, parse, shown
from simstudy.unitroot.series.reading.observed import Places
from simstudy.unitroot.series.reading.request import SPACE, SPACES, Request
from simstudy.unitroot.series.reading.table import Column, Grid, Kind, Table, has_data, kind_of
from simstudy.unitroot.series.reading.time_columns import looks_like_time, named_unit
from simstudy.unitroot.series.reading.wide import dated_names

_SUMMARY = re.compile(
    r"\W*(grand total|totals?|totale|sum|summe|somme|suma|gesamt|mean|average|avg|median|count)\b",
    re.IGNORECASE,
)
Row = list[Cell]


class _Pattern(NamedTuple):
    """What the rows of data look like, judged from a sample."""

    kinds: list[Kind]
    numeric: dict[int, bool]  # the columns of numbers, and whether all their numbers have fractions
    key: int | None  # the column in which a row of data has a date or a number, and never a word
    years: bool = False  # whether a bare year in a column of dates marks a row of data

    def label(self, row: Row) -> str:
        return "" if self.key is None else dates.without_footnote(_at(row, self.key))

    def has_value(self, row: Row) -> bool:
        """Whether a number fits its column. A whole number above fractions may be a name."""
        cells = ((_at(row, j), fractions) for j, fractions in self.numeric.items())
        return any(is_number(c) and not (fractions and _is_whole(c)) for c, fractions in cells)

    def is_data(self, row: Row) -> bool:
        label = self.label(row)
        if "date" in self.kinds:
            return kind_of(label) == "date" or (self.years and dates.per_year(label) == 1)
        if kind_of(label) != "empty":
            return is_number(label)
        return any(is_number(_at(row, j)) for j in self.numeric) or self.kinds == ["number"]

    def has_word(self, row: Row) -> bool:
        """Whether a word stands in a column of values."""
        return any(kind_of(_at(row, j)) == "text" for j in self.numeric if j != self.key)

    def is_names(self, row: Row) -> bool:
        """Whether a row has a word in place of its last number, and no data, as a header does."""
        last = _at(row, max(self.numeric)) if self.numeric and len(self.kinds) > 1 else ""
        return kind_of(last) == "text" and not has_data(row)


def find_table(grid: Grid, request: Request) -> Table:
    """The table in the grid, with notes on the lines that are skipped."""
    grid, is_named = grid.take(grid.lines > request.lines_above), isinstance(request.header, int)
    if is_named and request.lines_above + 1 not in grid.lines[:1]:
        raise InputError(f"--header names line {request.lines_above + 1}, which holds no names.")
    if not len(grid.lines):
        raise InputError("it is empty after the skipped lines." if request.skip else "it is empty.")
    top = _header_of_dates(grid) if request.header is None else int(is_named)
    pattern = _pattern(grid.take(slice(top, None)))
    first, last = _extent(grid, top, pattern)
    headers = [top - 1] if top else []
    if top and not is_named:  # under dates, even a row without numbers is a series
        first = top + int(np.argmax(grid.lengths[top:] == grid.lengths[first]))
    elif request.header is None:
        headers = _header_rows(grid, first, pattern)
        if not headers and first < last and _is_header(grid, first, pattern, request):
            # The numbers that pandas gives to columns are no names, and would hide the positions.
            headers, first = [] if _is_numbered(grid.row(first)) else [first], first + 1
    _check_edges(grid, top, first, last, pattern)
    body, names = grid.take(slice(first, last + 1)), [_names(grid, i, pattern) for i in headers]
    cells = body.columns(len(pattern.kinds))
    _check_rows(body, cells, names, pattern)
    columns = []
    for j, kind in enumerate(pattern.kinds):
        own = [name for row in names if (name := _at(row, j))]
        kind = table.usual_kind(cells[j]) if kind == "empty" else kind  # the sample may miss all
        columns.append(Column(j + 1, own, kind, cells[j]))
    notes = _skipped(grid, [i for i in range(first) if i not in headers], "above")
    notes += _skipped(grid, [*range(last + 1, len(grid.lines))], "below")
    blanks = np.diff(body.lines) - 1
    if blanks.any() and sum(column.kind != "empty" for column in columns) == 1:
        notes.append(
            f"Skipped {counted(blanks.sum(), 'blank line')} among the values, from line "
            f"{body.lines[np.argmax(blanks > 0)] + 1}. If a value is missing there, "
            "the series has a gap."
        )
    return Table(columns, Places("line", body.lines), notes, grid.delimiter)


def _at(row: Row, j: int) -> str:
    return as_text(row[j]) if j < len(row) else ""


def _bare(cell: Cell) -> str:
    return dates.without_footnote(as_text(cell))


def _is_whole(text: str) -> bool:
    return text.removeprefix("-").isdecimal()


def _is_numbered(row: Row) -> bool:
    """Whether the row is ``0,1,2`` and so on, as pandas heads columns that have no names."""
    values = [parse(cell, ".") for cell in row if cell != ""]
    return len(values) > 1 and row[0] != "" and values == [*range(len(values))]


def _is_summary(row: Row) -> bool:
    return any(_SUMMARY.match(cell) for cell in row if isinstance(cell, str))


def _quoted(row: Row) -> str:
    return shown(" ".join(as_text(cell) for cell in row if cell != ""))


def _skipped(grid: Grid, rows: list[int], where: str) -> list[str]:
    starts = (f"line {grid.lines[i]}: {_quoted(grid.row(i))}" for i in rows[:1])
    return [f"Skipped {counted(len(rows), 'line')} {where} the table, from {s}." for s in starts]


def _header_of_dates(grid: Grid) -> int:
    """The number of rows up to a header of dates, which would pass for data; 0 if there is none."""
    for i in range(min(100, len(grid.lines) - 1)):
        names = [*map(_bare, grid.row(i))]
        if sum(has_data([name]) for name in names) >= 3:
            dated = dated_names(names)
            return i + 1 if dated and "date" not in map(kind_of, names[: min(dated)]) else 0
    return 0


def _pattern(grid: Grid) -> _Pattern:
    some = np.arange(0, len(grid.lines), 1 + len(grid.lines) // 500)
    sample = grid.take(some[[has_data(grid.row(i)) for i in some]])
    if not len(sample.lines):
        raise InputError("it has no rows of numbers.")
    lengths, counts = np.unique(sample.lengths, return_counts=True)
    columns = sample.columns(lengths[counts >= min(counts.max(), counts.sum() / 4)].max())
    kinds = [*map(table.usual_kind, columns)]
    ends = {j: columns[j][1:][-10:] for j, kind in enumerate(kinds) if kind == "number"}
    numeric = {j: not any(_is_whole(as_text(c)) for c in cells) for j, cells in ends.items()}
    if "date" in kinds:  # some offices put years, quarters and months in one column
        periods = [dates.per_year(as_text(cell)) for cell in columns[kinds.index("date")]]
        years = periods.count(1) >= 3 and ("text" in kinds or len(set(periods) - {None, 1}) > 1)
        return _Pattern(kinds, numeric, kinds.index("date"), years)
    key = min(numeric, default=0)
    initials = "".join(kind_of(_bare(cell))[0] for cell in columns[key])
    are_labels = len(numeric) > 1 and "t" in initials.strip("te")  # text among the numbers
    return _Pattern(kinds, numeric, None if are_labels else key)


def _extent(grid: Grid, top: int, pattern: _Pattern) -> tuple[int, int]:
    """The first and the last row of data."""

    def data_row(rows: range) -> int:
        if (found := next((i for i in rows if pattern.is_data(grid.row(i))), None)) is None:
            raise InputError("it has no rows of numbers.")
        return found

    count, width = len(grid.lines), len(pattern.kinds)
    first, last = data_row(range(top, count)), data_row(range(top, count)[::-1])
    early: list[Row] = []  # rows that pass for data, but may stand above the header
    for i in range(first, last)[:20] if not top else ():
        row = grid.row(i)
        if pattern.is_names(row) or (width == 1 and kind_of(row[0]) == "text"):
            apart = width > 1 and len(early) == 1 and grid.after_blank[first + 1 : i + 1].any()
            if apart or not any(len(each) >= width and pattern.has_value(each) for each in early):
                first, early = data_row(range(i, count)), []
        elif pattern.is_data(row):
            early.append(row)
    is_total = first < last and _is_summary(grid.row(last)) and not _is_summary(grid.row(last - 1))
    return first, last - is_total


def _header_rows(grid: Grid, first: int, pattern: _Pattern) -> list[int]:
    """The adjacent rows above the data that name or describe its columns, the main one first."""
    used = [j for j, kind in enumerate(pattern.kinds) if kind != "empty"]
    merits: dict[int, tuple[int, bool, bool]] = {}
    for i in reversed(range(first)):
        row = _names(grid, i, pattern)
        too_long = grid.delimiter in (SPACE, SPACES) and len(row) > len(pattern.kinds)
        ended = any(m[0] for m in merits.values()) and (grid.after_blank[i + 1] or len(used) == 1)
        if too_long or ended or (len(used) > 1 and len(row) <= used[0] + 1):
            break
        label, is_second = pattern.label(row), i and not grid.after_blank[i]
        spoilt = kind_of(label) == "empty" or re.search(r"\b\d+\.\d", label)
        if is_second and spoilt and pattern.kinds[0] == "text" and grid.lengths[i - 1] == len(row):
            continue  # a labelled row of data whose value is missing or damaged
        names = [_at(row, j) for j in used]
        own = set(names[1:] or names) - {""}  # the first cell of a row of metadata is its label
        if merits or own or i == first - 1:
            words = not all(has_data([name]) for name in own)
            merits[i] = len(own), words, named_unit(*names) is not None
    # A row with a first cell only is a title, unless pandas names its index there, under the rest.
    highest = min((i for i, merit in merits.items() if merit[0]), default=first)
    return sorted(sorted(i for i in merits if i >= highest), key=merits.__getitem__, reverse=True)


def _names(grid: Grid, i: int, pattern: _Pattern) -> Row:
    """A row as names. R's ``write.table`` gives the column of row names none."""
    row = grid.row(i)
    if len(row) != len(pattern.kinds) - 1 or grid.delimiter == ",":
        return row
    below = table.all_numbers(grid.take(slice(i + 1, i + 20)).columns(1)[0][:-1])
    return ["", *row] if pattern.kinds[0] == "date" or looks_like_time(below) else row


def _is_header(grid: Grid, i: int, pattern: _Pattern, request: Request) -> bool:
    """Whether a first row that passes for data is a header, such as the ``0,1,2`` of pandas."""
    row, columns = grid.row(i), grid.take(slice(i, i + 50)).columns(len(pattern.kinds))
    whole = all(_is_whole(_at(row, j)) for j in pattern.numeric if is_number(_at(row, j)))
    values = [v for j in pattern.numeric if (v := table.all_numbers(columns[j])) is not None]
    continues = any(looks_like_time(v[:4]) for v in values)
    if pattern.has_word(row):
        shapes = dates.shapes([pattern.label(row), pattern.label(grid.row(i + 1))])
        doubtful = shapes[0] == shapes[1] if "date" in pattern.kinds else continues
        sure = not doubtful
    elif "date" in pattern.kinds or not (whole or _is_numbered(row)):
        return False
    else:
        far = any(len(v) > 5 and abs(v[0] - v[1]) > 3 * np.ptp(v[1:]) for v in values)
        fits, numbered = pattern.has_value(row), _is_numbered(row)
        unnamed_index = row[0] == "" and "" not in columns[0][1:] and not pattern.numeric.get(0)
        sure = unnamed_index or (numbered and not fits)
        doubtful = not continues and ((numbered and whole) or (far and (numbered or not fits)))
    if doubtful and not sure:
        raise InputError(
            f"line {grid.lines[i]} is ambiguous. {table.listed([*map(shown, row)])} could be the "
            f"header (--header {grid.lines[i] - request.skip}) or the first data (--header none)."
        )
    return sure


def _check_edges(grid: Grid, top: int, first: int, last: int, pattern: _Pattern) -> None:
    """Refuse a damaged first or last row of data, which would pass for a header or a footnote."""
    for i in [*range(top, first)[-1:], *range(last + 1, len(grid.lines))]:
        row, on_top = grid.row(i), i < first
        is_header = on_top and (pattern.has_word(row) or named_unit(*map(as_text, row)))
        if is_header or _is_summary(row):
            continue
        label = pattern.label(row)
        has_digit, words = re.search(r"\d", label), re.findall(r"[^\W\d]+", label)
        if pattern.has_value(row):
            damaged = bool(has_digit) or not (on_top or label)
        else:  # such as <0.1, 1O or "about 15". But a lone header may be 10Y or PM 2.5.
            lone_header = on_top and (i == 0 or grid.after_blank[i])
            worded = not lone_header and len(words) == 1 and re.search(r"(?<!\w)\d", label)
            nearly = has_digit and (not words or worded or re.match(r"\W?\d+[.,]\d", label))
            damaged = len(pattern.kinds) == 1 and bool(nearly)
        if damaged and not is_number(label):
            expected = "a date" if "date" in pattern.kinds else "a number"
            hint = " The row is ambiguous: if it is the header, give --header." if on_top else ""
            raise InputError(
                f"line {grid.lines[i]}: {shown(label)} is not {expected}. "
                f"Correct it, or remove the row.{hint}"
            )


def _check_rows(body: Grid, cells: Cells, headers: list[Row], pattern: _Pattern) -> None:
    """Refuse a second table, and a row whose cells a stray delimiter has shifted."""
    initials = cells[max(pattern.numeric, default=0)].astype("U1")
    for i in np.flatnonzero(~np.isin(initials, ["", *"0123456789-."])):
        if pattern.is_names(body.row(i)):
            title, *rest = body.row(i - 1)
            i -= bool(i and kind_of(title) == "text" and not any(rest))
            raise InputError(
                f"a second table begins on line {body.lines[i]}: {_quoted(body.row(i))}. "
                "Keep one table in the file, or leave out the first with --skip."
            )
    expected = max(map(len, headers)) if headers else np.bincount(body.lengths).argmax()
    short = (body.lengths > 1) & (body.lengths < len(cells)) & (body.delimiter in (SPACE, SPACES))
    for i in np.flatnonzero(short | (body.lengths > expected)) if body.delimiter else ():
        if short[i] or re.search(r"\d", "".join(map(as_text, body.row(i)[expected:]))):
            hint = " Numbers that contain commas need quotes." if body.delimiter == "," else ""
            raise InputError(
                f"line {body.lines[i]} has {body.lengths[i]} cells where the table has "
                f"{expected} columns.{hint}"
            )
