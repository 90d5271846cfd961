"""One column of a user's file, as a series."""

import math
import re
from pathlib import Path

import numpy as np

from simstudy.core.errors import InputError
from simstudy.series.reading import source
from simstudy.series.reading.dates import month_number
from simstudy.series.reading.delimiters import split_text
from simstudy.series.reading.layout import DATE, EMPTY, NUMBER, TEXT, Column, Layout, find_layout
from simstudy.series.reading.numbers import as_text, is_missing, parse_column, shown, tidy
from simstudy.series.reading.observed import Observed, checked
from simstudy.series.reading.order import (
    COUNTER,
    Clock,
    Order,
    find_order,
    is_measurement,
    looks_like_time,
    named_unit,
)

_DATE_UNIT = named_unit("date") or 0


def read_series(
    path: str | Path,
    column: str | None = None,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Observed:
    """Read one series from delimited text, plain columns or an xlsx workbook.

    Parameters
    ----------
    path
        The file, or ``-`` for standard input. Its content decides the format, not its name.
    column
        A column's name, or its position from 1. Needed if several columns hold data.
    decimal
        The decimal mark, ``.`` or ``,``. Needed if the numbers can be read both ways.
    sheet
        A worksheet's name. Needed if several hold numbers.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in more than one way.
    """
    try:
        data, delimiter = source.read_bytes(path), None
        if data.startswith(source.ZIP):
            rows, notes = source.workbook_rows(data, sheet)
        elif sheet is not None:
            raise InputError("it is not an xlsx workbook, so it has no sheets.")
        else:
            text, notes = source.decode(data)
            rows, delimiter = split_text(text, decimal, column)
        table = find_layout(rows, delimiter)
        return _series(table._replace(notes=notes + table.notes), column, decimal, delimiter)
    except InputError as error:
        raise InputError(f"{'standard input' if str(path) == '-' else path}: {error}") from None


def _series(
    table: Layout, name: str | None, decimal: str | None, delimiter: str | None
) -> Observed:
    if len(table.lines) == 1 and len(table.columns) > 3:
        raise InputError(f"the values run along line {table.lines[0]}. Put them in a column.")
    units = {column.position: _time_unit(column, table) for column in table.columns}
    chosen = _only_data_column(table, units) if name is None else _named(table, name)
    places = [f"line {line}" for line in table.lines]
    if all(map(is_missing, chosen.cells)):
        raise InputError(f"{chosen.title} has no values.")
    values, number_notes = parse_column(chosen.cells, places, decimal, delimiter)
    others = [column for column in table.columns if column is not chosen]
    clocks = [Clock(c.title, u, c.cells) for c in others if (u := units[c.position]) is not None]
    if clocks and len(places) > 1:
        order = find_order(clocks, places)
    else:
        order = Order(False, None, [], _undated_notes(chosen, others, values))
    series = Observed(
        np.array(values),
        chosen.names[0] if chosen.names else None,
        order.labels or None,
        None if order.times is None else np.array(order.times),
        (*table.notes, *number_notes, *order.notes),
    )
    return checked(series, places, order.newest_first)


def _time_unit(column: Column, table: Layout) -> int | None:
    """The column's unit if it tells the time, by its cells or its name."""
    named = next((u for name in column.names if (u := named_unit(name)) is not None), None)
    if column.kind == DATE:
        return _DATE_UNIT if named in (None, COUNTER) else named
    if column.kind == TEXT:
        first = as_text(column.cells[0])
        return named if month_number(first) or re.fullmatch(r"[QM]\d\d?", first) else None
    if column.kind == EMPTY:
        return None
    if named is not None and named != COUNTER:
        return None if is_measurement(column.cells) else named
    alone = sum(other.kind == NUMBER for other in table.columns) == 1
    if alone or not looks_like_time(column.cells):
        return None
    counts_rows = min(len(as_text(column.cells[0])), len(as_text(column.cells[-1]))) < 4
    return COUNTER if counts_rows else _DATE_UNIT


def _only_data_column(table: Layout, units: dict[int, int | None]) -> Column:
    untimed = [column for column in table.columns if units[column.position] is None]
    data = [column for column in untimed if column.kind == NUMBER]
    if len(data) > 1:
        raise InputError(
            f"several columns hold numbers: {_listed(data)}. Choose one with --column."
        )
    # With no numbers, a column of text or of nothing gives the more useful message.
    data = data or [c for c in untimed if c.kind == TEXT][-1:] or [c for c in untimed if c.names]
    if not data:
        timed = [column for column in table.columns if column.kind != EMPTY]
        raise InputError(
            f"it has dates ({_listed(timed)}) but no column of values. "
            "If one of these is the series, choose it with --column."
        )
    return data[0]


def _named(table: Layout, name: str) -> Column:
    wanted = tidy(name)
    for fold in (str, str.casefold):
        found = [c for c in table.columns if fold(wanted) in map(fold, c.names)]
        if len(found) > 1:
            positions = " and ".join(str(column.position) for column in found)
            raise InputError(f"columns {positions} are named {name!r}. Give --column a position.")
        if found:
            return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(table.columns):
        return table.columns[int(wanted) - 1]
    raise InputError(f"it has no column {name!r}. Its columns are {_listed(table.columns)}.")


def _listed(columns: list[Column]) -> str:
    names = [shown(c.names[0]) if c.names else str(c.position) for c in columns]
    return ", ".join(names[:20]) + f" and {len(names) - 20} more" * (len(names) > 20)


def _undated_notes(chosen: Column, others: list[Column], values: list[float]) -> list[str]:
    """Without dates, a header or a total can pass for a value, and the order is the file's."""
    unread = any(column.kind != EMPTY for column in others)
    notes = ["No column is read as dates; the rows are taken as oldest first."] * unread
    whole = [cell for cell in chosen.cells if re.fullmatch(r"-?\d+", str(cell))]
    if not chosen.names and whole == chosen.cells[:1]:  # such as a year, or the 0 of pandas
        notes.append(
            f"The first line, {whole[0]}, is used as a value. If it is a header, remove it."
        )
    rest = sum(values[:-1])
    if (
        len(values) > 5
        and abs(rest) > max(map(abs, values[:-1]))
        and math.isclose(values[-1], rest)
    ):
        notes.append("The last value is the sum of the others. If it is a total, remove it.")
    return notes
