"""Find the header and the rows of data among a file's titles, metadata and footnotes.

A sample of the rows gives the pattern of a row of data. The table runs from the first row that fits
the pattern to the last, and its header is the block of rows directly above.
"""

import re
from typing import NamedTuple

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.wording import counted
from simstudy.unitroot.series.reading import dates, table
from simstudy.unitroot.series.reading.numbers import is_number, parse, shown
from simstudy.unitroot.series.reading.observed import Places
from simstudy.unitroot.series.reading.request import SPACE, SPACES, Request
from simstudy.unitroot.series.reading.table import Column, Grid, Kind, Table, has_data, kind_of
from simstudy.unitroot.series.reading.time_columns import looks_like_time, named_unit
from simstudy.unitroot.series.reading.wide import dated_names

_SUMMARY = re.compile(
    r"(?im)^\W*(grand total|total[se]?|sum|summe|somme|suma|gesamt|mean|average|avg|median|count)\b"
)
_WHOLE = re.compile(r"-?\d+").fullmatch
Row = list[str]


class _Pattern(NamedTuple):
    """What the rows of data look like."""

    kinds: list[Kind]
    numeric: dict[int, bool]  # the columns of numbers, and whether all their numbers have fractions
    key: int | None  # the column in which a row of data has a date or a number, and never a word

    def label(self, row: Row) -> str:
        return "" if self.key is None else dates.without_footnote(_at(row, self.key))

    def has_word(self, row: Row) -> bool:
        """Whether a word stands in a column of values."""
        return any(kind_of(_at(row, j)) == "text" for j in self.numeric if j != self.key)

    def has_value(self, row: Row) -> bool:
        """Whether a number fits its column. A whole number above fractions may be a name."""
        cells = ((_at(row, j), fractions) for j, fractions in self.numeric.items())
        return any(is_number(c) and not (fractions and _WHOLE(c)) for c, fractions in cells)

    def is_data(self, row: Row) -> bool:
        label, has_number = self.label(row), any(is_number(_at(row, j)) for j in self.numeric)
        if "date" in self.kinds:  # some offices put years, quarters and months in one column
            return kind_of(label) == "date" or (dates.per_year(label) == 1 and has_number)
        if kind_of(label) != "empty":
            return is_number(label)
        return has_number or self.kinds == ["number"]

    def is_names(self, row: Row) -> bool:
        """Whether a row has a word in place of its last number, and no data, as a header does."""
        last = _at(row, max(self.numeric)) if self.numeric else ""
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
    below = [*range(last + 1, len(grid.lines))]
    for i in [*range(top, first)[-1:], *below]:
        _check_edge(grid, i, i < first, pattern)
    body, names = grid.take(slice(first, last + 1)), [_names(grid, i, pattern) for i in headers]
    columns = []
    for j, cells in enumerate(body.columns(len(pattern.kinds))):
        kind = table.usual_kind(cells) if pattern.kinds[j] == "empty" else pattern.kinds[j]
        own = [name for row in names if (name := _at(row, j))]
        columns.append(Column(j + 1, own, kind, cells, is_text=grid.delimiter is not None))
    _check_rows(body, columns, names, pattern)
    notes = [
        f"Skipped {counted(len(rows), 'line')} {where} the table, from {_cited(grid, rows[0])}."
        for where, rows in (("above", sorted({*range(first)} - {*headers})), ("below", below))
        if rows
    ]
    blanks = np.diff(body.lines) - 1
    if blanks.any() and sum(column.kind != "empty" for column in columns) == 1:
        notes.append(
            f"Skipped {counted(blanks.sum(), 'blank line')} among the values, from line "
            f"{body.lines[np.argmax(blanks > 0)] + 1}. If a value is missing there, "
            "the series has a gap."
        )
    return Table(columns, Places("line", body.lines), notes, grid.delimiter)


def _at(row: Row, j: int) -> str:
    return row[j] if j < len(row) else ""


def _is_numbered(row: Row) -> bool:
    """Whether the row is ``0,1,2`` and so on, as pandas heads columns that have no names."""
    values = [parse(cell, ".") for cell in row if cell]
    return len(values) > 1 and row[0] != "" and values == [*range(len(values))]


def _is_summary(row: Row) -> bool:
    return bool(_SUMMARY.search("\n".join(row)))


def _cited(grid: Grid, i: int) -> str:
    return f"line {grid.lines[i]}: {shown(' '.join(filter(None, grid.row(i))))}"


def _header_of_dates(grid: Grid) -> int:
    """The number of rows up to a header of dates, which would pass for data; 0 if there is none."""
    for i in range(min(100, len(grid.lines) - 1)):
        names = [*map(dates.without_footnote, grid.row(i))]
        if sum(has_data([name]) for name in names) >= 3:
            dated = dated_names(names)
            return i + 1 if dated and "date" not in map(kind_of, names[: min(dated)]) else 0
    return 0


def _pattern(grid: Grid) -> _Pattern:
    some = np.arange(0, len(grid.lines), 1 + len(grid.lines) // 100)
    sample = grid.take(some[[has_data(grid.row(i)) for i in some]])
    if not len(sample.lines):
        raise InputError("it has no rows of numbers.")
    lengths, counts = np.unique(sample.lengths, return_counts=True)
    columns = sample.columns(lengths[counts >= min(counts.max(), counts.sum() / 4)].max())
    kinds = [*map(table.usual_kind, columns)]
    ends = {j: columns[j][1:][-10:] for j, kind in enumerate(kinds) if kind == "number"}
    numeric = {j: not any(_WHOLE(table.as_text(c)) for c in cells) for j, cells in ends.items()}
    if "date" in kinds:
        return _Pattern(kinds, numeric, kinds.index("date"))
    key = min(numeric, default=0)
    initials = "".join(kind_of(dates.without_footnote(str(cell)))[0] for cell in columns[key])
    are_labels = len(numeric) > 1 and "t" in initials.strip("te")  # text among the numbers
    return _Pattern(kinds, numeric, None if are_labels else key)


def _extent(grid: Grid, top: int, pattern: _Pattern) -> tuple[int, int]:
    """The first and the last row of data."""

    def data_row(rows: range) -> int:
        if (found := next((i for i in rows if pattern.is_data(grid.row(i))), None)) is None:
            raise InputError("it has no rows of numbers.")
        return found

    rows, width = range(top, len(grid.lines)), len(pattern.kinds)
    first, last = data_row(rows), data_row(rows[::-1])
    for i in range(first, last)[:20] if not top else ():  # a title above the names may hold numbers
        if i > first and pattern.is_names(grid.row(i)):
            early = [row for row in map(grid.row, range(first, i)) if pattern.is_data(row)]
            apart = width > 1 and len(early) == 1 and grid.after_blank[first + 1 : i + 1].any()
            if apart or not any(len(row) >= width and pattern.has_value(row) for row in early):
                first = data_row(rows[i:])
    is_total = first < last and _is_summary(grid.row(last)) and not _is_summary(grid.row(last - 1))
    return first, last - is_total


def _header_rows(grid: Grid, first: int, pattern: _Pattern) -> list[int]:
    """The adjacent rows above the data that name or describe its columns, the main one first."""
    used = [j for j, kind in enumerate(pattern.kinds) if kind != "empty"]
    merits: dict[int, tuple[int, bool, bool]] = {}
    highest = first
    for i in reversed(range(first)):
        row = _names(grid, i, pattern)
        too_long = grid.delimiter in (SPACE, SPACES) and len(row) > len(pattern.kinds)
        ended = highest < first and (grid.after_blank[i + 1] or len(used) == 1)
        if too_long or ended or (len(used) > 1 and len(row) <= used[0] + 1):
            break
        spoilt = kind_of(label := pattern.label(row)) == "empty" or re.search(r"\b\d+\.\d", label)
        is_second = not grid.after_blank[i] and grid.lengths[i - 1] == len(row)
        if is_second and spoilt and pattern.kinds[0] == "text":
            continue  # a labelled row of data whose value is missing or damaged
        names = [_at(row, j) for j in used]
        own = set(names[1:] or names) - {""}  # the first cell of a row of metadata is its label
        count = len(own) - [*map(kind_of, {*names})].count("date")  # a date of release is no name
        merits[i] = count, "text" in map(kind_of, own), bool(named_unit(*names))
        highest = i if own else highest
    # A row with a first cell only is a title, unless pandas names its index there, under the rest.
    return sorted(sorted(i for i in merits if i >= highest), key=merits.__getitem__, reverse=True)


def _names(grid: Grid, i: int, pattern: _Pattern) -> Row:
    """A row as names. R's ``write.table`` gives the column of row names none."""
    row = grid.row(i)
    if len(row) != len(pattern.kinds) - 1 or grid.delimiter == ",":
        return row
    below = grid.take(slice(i + 1, i + 20)).columns(1)[0][:-1]
    if len(row) > 1:  # so it is no title, and rows of metadata may stand under it
        below = [*filter(is_number, below)]
    is_index = pattern.kinds[0] == "date" or looks_like_time(table.all_numbers(below))
    return ["", *row] if is_index else row


def _is_header(grid: Grid, i: int, pattern: _Pattern, request: Request) -> bool:
    """Whether a first row that passes for data is a header, such as the ``0,1,2`` of pandas."""
    row, columns = grid.row(i), grid.take(slice(i, i + 50)).columns(len(pattern.kinds))
    whole = all(_WHOLE(_at(row, j)) for j in pattern.numeric if is_number(_at(row, j)))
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


def _check_edge(grid: Grid, i: int, on_top: bool, pattern: _Pattern) -> None:
    """Refuse a damaged first or last row of data, which would pass for a header or a footnote."""
    row, label = grid.row(i), pattern.label(grid.row(i))
    is_header = on_top and (pattern.has_word(row) or named_unit(*row))
    if is_header or _is_summary(row) or is_number(label):
        return
    has_digit, words = re.search(r"\d", label), re.findall(r"[^\W\d]+", label)
    if pattern.has_value(row):
        damaged = bool(has_digit) or not (on_top or label)
    else:  # such as <0.1, 1O or "about 15". But a lone header may be 10Y or PM 2.5.
        worded = len(words) == 1 and re.search(r"(?<!\w)\d", label)
        nearly = not words or re.match(r"\W?\d+[.,]\d", label)
        lone_header = on_top and grid.after_blank[i]
        damaged = bool(has_digit and (nearly or (worded and not lone_header)))
        damaged &= len(pattern.kinds) == 1
    if damaged:
        expected = "a date" if "date" in pattern.kinds else "a number"
        hint = " The row is ambiguous: if it is the header, give --header." if on_top else ""
        raise InputError(
            f"line {grid.lines[i]}: {shown(label)} is not {expected}. "
            f"Correct it, or remove the row.{hint}"
        )


def _check_rows(body: Grid, columns: list[Column], headers: list[Row], pattern: _Pattern) -> None:
    """Refuse a second table, and a row whose cells a stray delimiter has shifted."""
    last = columns[max(pattern.numeric, default=0)]
    has_words = len(columns) > 1 and re.search(r"\n[^-.\d\n]", last.text)
    for i, text in enumerate(last.texts) if has_words else ():
        if text[:1] not in "0123456789-." and pattern.is_names(body.row(i)):
            title, *rest = body.row(i - 1)
            i -= bool(i and kind_of(title) == "text" and not any(rest))
            raise InputError(
                f"a second table begins on {_cited(body, i)}. "
                "Keep one table in the file, or leave out the first with --skip."
            )
    expected = max(map(len, headers)) if headers else np.bincount(body.lengths).argmax()
    short = (body.lengths > 1) & (body.lengths < len(columns)) & (body.delimiter in (SPACE, SPACES))
    for i in np.flatnonzero(short | (body.lengths > expected)).tolist() if body.delimiter else ():
        if short[i] or re.search(r"\d", "".join(body.row(i)[expected:])):
            hint = " Numbers that contain commas need quotes." if body.delimiter == "," else ""
            raise InputError(
                f"line {body.lines[i]} has {body.lengths[i]} cells where the table has "
                f"{len(columns) if short[i] else expected} columns.{hint}"
            )
