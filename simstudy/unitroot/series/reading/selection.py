"""Find the series that the user asks for in a table, and put each in time order."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.unitroot.series.reading import dates, wide
from simstudy.unitroot.series.reading.numbers import is_number, parse, parse_column, shown, tidy
from simstudy.unitroot.series.reading.observed import Observed, Unread
from simstudy.unitroot.series.reading.request import Request
from simstudy.unitroot.series.reading.table import Column, Table, joined, listed, titles, usual_kind
from simstudy.unitroot.series.reading.time_columns import Unit, Units, time_units
from simstudy.unitroot.series.reading.time_index import Known, time_index, without_annual_rows

ALL = "all"
Names = Sequence[str | None]


class Selection(NamedTuple):
    series: list[Observed | Unread]  # with their missing values still in
    many: bool  # whether the user asked for a table of series, though it may have one row


def select(table: Table, request: Request, every_column: bool) -> Selection:
    """The requested series. With ``every_column``, several columns of numbers are no error."""
    table = _with_unpacked_keys(table)
    variables = wide.variables_across(table)
    for name, values in request.where.items():
        table = _where(table, name, values)
    by = [table.named(name) for name in _split(table, request.by)]
    if variables:
        return _rows(table, variables, by, request, every_column)
    if request.row:
        raise InputError("--row needs a table whose dates run across. Use --column or --where.")
    names = _split(table, request.column)
    every = names == [ALL] and not table.matching(ALL)
    labels = {c.position for c in by + [c for n in request.where for c in table.matching(n)]}
    single = {name: values[0] for name, values in request.where.items() if len(values) == 1}
    chosen = " ".join(f"{name}={v}" if is_number(v) else v for name, v in single.items())
    groups = _rows_by_text(joined(by, "\0")) if by else {"": None}
    series: list[Observed | Unread] = []
    known: Known = {}
    for key, rows in groups.items():
        label = key.replace("\0", " ").strip() or "(blank)"
        part = _without_footnotes(table if rows is None else table.take(rows))
        part = part if names else wide.periods_across(part)
        units = time_units(part)
        if names and not every:
            columns = [part.named(name) for name in names]
        else:
            columns = _data_columns(part, labels | set(units), every or every_column)
        own = _distinct_names(columns)
        if by:
            own = [f"{label} {name}" if len(columns) > 1 else label for name in own]
        elif chosen and len(columns) == 1:
            own = [f"{own[0]} ({chosen})" if own[0] else chosen]
        series += _as_series(part, units, columns, own, request.decimal, known)
    return Selection(series, every or bool(by) or len(series) > 1)


def _as_series(
    table: Table, units: Units, columns: list[Column], names: Names, mark: str | None, known: Known
) -> list[Observed | Unread]:
    """Each column as a series, oldest value first, or with the reason why it cannot be one."""
    chosen = {column.position for column in columns}
    units = {position: unit for position, unit in units.items() if position not in chosen}
    try:
        table = without_annual_rows(table, units, columns[0])
        labels, notes, times, days, newest_first = time_index(table, units, chosen, known)
    except InputError as error:
        return [Unread(name, error) for name in names]
    if newest_first:
        notes = [*notes, "The dates run newest first; the series is put in time order."]
    by_position, places = {column.position: column for column in table.columns}, table.places
    series: list[Observed | Unread] = []
    for column, name in zip((by_position[c.position] for c in columns), names, strict=True):
        try:
            values, own = parse_column(column.cells, column.text, places, mark, table.delimiter)
            if np.isnan(values).all():
                raise InputError(f"{column.title if column.names else 'the series'} has no values.")
        except InputError as error:
            series.append(Unread(name, error))
            continue
        said = (*table.notes, *notes, *own, *([] if labels else _doubts(column, values)))
        each = Observed(values, name, labels, times, said, days, places, written=column.cells)
        series.append(each.take(np.arange(len(values))[::-1]) if newest_first else each)
    return series


def _doubts(column: Column, values: Floats) -> list[str]:
    """Notes for a series without dates, in which a header or a total can pass for a value."""
    notes = []
    whole = (str(cell).removeprefix("-").isdigit() for cell in column.cells)
    if not column.names and next(whole) and not any(whole):  # only the first is a whole number
        first = f"The first line, {column.cells[0]}, is used as a value."
        notes.append(f"{first} If it is a header, say so with --header.")
    *rest, last = values.tolist()
    if len(rest) > 4 and math.isclose(last, sum(rest)) and abs(last) > max(map(abs, rest)):
        notes.append("The last value is the sum of the others. If it is a total, remove it.")
    return notes


def _with_unpacked_keys(table: Table) -> Table:
    r"""Add a column for each of the keys that Eurostat packs into one, as in ``sex,geo\TIME``."""
    columns = [*table.columns]
    for packed in (c for c in table.columns if re.fullmatch(r"\S+[,\\]\S.*", c.name)):
        names = packed.name.partition("\\")[0].split(",")
        keys = [text.split(",") for text in packed.texts]
        if packed.kind == "text" and {len(parts) for parts in keys} == {len(names)}:
            for name, cells in zip(names, np.array(keys, object).T, strict=True):
                columns.append(Column(len(columns) + 1, [name], "text", cells))
    return table._replace(columns=columns)


def _without_footnotes(table: Table) -> Table:
    """Drop the footnote marks in a column of years or dates, such as the ``(1)`` of 2018."""
    columns, notes = [*table.columns], [*table.notes]
    for j, column in enumerate(columns):
        is_dated = dates.frequency(dates.without_footnote(str(column.cells[0])))
        if is_dated and any(mark in column.text for mark in f"([{dates.FOOTNOTE_MARKS}"):
            bare = np.array([*map(dates.without_footnote, column.texts)], object)
            marked = [*map(shown, column.cells[bare != column.texts])]
            if 0 < len(marked) < len(bare) and all(map(dates.frequency, bare)):
                columns[j] = replace(column, cells=bare, kind=usual_kind(bare))
                notes.append(f"Dropped the footnote marks of the dates {listed(marked)}.")
    return table._replace(columns=columns, notes=notes)


def _split(table: Table, names: Sequence[str]) -> list[str]:
    """Split ``a,b`` into two names, unless a column has exactly that name."""
    each = (part for n in names for part in ([n] if table.matching(n) else n.split(",")))
    return list(dict.fromkeys(each))


def _where(table: Table, name: str, values: Sequence[str]) -> Table:
    """The rows in which a column has one of the values: as text, in any case, or as a number."""
    texts: list[str] = []
    if name.casefold() == "frequency" and not table.matching(name):
        units, order = time_units(table), (Unit.DATE, Unit.MONTH, Unit.QUARTER, Unit.YEAR)
        dated = [c for unit in order for c in table.columns if units.get(c.position) == unit]
        texts = [dates.frequency(dates.without_footnote(t)) for c in dated[:1] for t in c.texts]
    rows, kept = _rows_by_text(texts or table.named(name).texts), set()
    for value in map(tidy, values):
        found = (
            [text for text in rows if text == value]
            or [text for text in rows if text.casefold() == value.casefold()]
            or [text for text in rows if parse(text, ".") == parse(value, ".")]
        )
        if not found:
            known = listed([*map(shown, rows)], 12)
            raise InputError(f"no row has {name} = {value!r}. It has {known}.")
        kept.update(found)
    return table.take(np.sort(np.concatenate([rows[text] for text in kept])))


def _rows_by_text(texts: list[str]) -> dict[str, NDArray[np.intp]]:
    """The rows that have each text, in the order in which the texts first appear."""
    first: dict[str, int] = {}
    codes = np.fromiter(map(first.setdefault, texts, itertools.count()), np.intp)
    order = np.argsort(codes, kind="stable")
    return dict(zip(first, np.split(order, np.flatnonzero(np.diff(codes[order])) + 1), strict=True))


def _data_columns(table: Table, taken: set[int], several: bool) -> list[Column]:
    """The columns of numbers, other than those ``taken`` as dates or labels."""
    free = [c for c in table.columns if c.position not in taken and not c.is_index]
    if table.length == 1 and len(free) > 3:
        raise InputError(f"the values run along {table.places.at(0)}. Put them in a column.")
    data = [column for column in free if column.kind == "number"]
    if len(data) > 1 and not several:
        raise InputError(
            f"several columns hold numbers: {titles(data)}. Choose one with --column, "
            "or test each with --column all."
        )
    # With no numbers, a column of text or of nothing gives the more useful message.
    data = data or [c for c in free if c.kind == "text"][-1:] or [c for c in free if c.names][:1]
    if not data:
        raise InputError("it has dates but no column of values. If it has one, say --column.")
    return data


def _distinct_names(columns: list[Column]) -> Names:
    if len(columns) == 1:
        return [columns[0].name if columns[0].names else None]
    for names in ([c.name for c in columns], [" ".join(c.names) or c.name for c in columns]):
        if len(set(names)) == len(names):
            return names
    return [f"{column.name} ({column.position})" for column in columns]


def _rows(
    table: Table, variables: dict[str, wide.Dated], by: list[Column], request: Request, every: bool
) -> Selection:
    """Select from a table whose dates run across. There, ``--column`` names the variable."""
    asked = [word.casefold() for word in request.column]
    named = [stem for stem in variables if (stem,) == request.column]
    named = named or [stem for stem in variables if [stem.casefold()] == asked]
    if not named and len(variables) > 1:
        known = listed([*map(shown, variables)], 40)
        raise InputError(f"several variables run across: {known}. Choose one with --column.")
    stem = (named or [*variables])[0]
    across = {j for run in variables.values() for j in run}
    labels = [column for j, column in enumerate(table.columns) if j not in across]
    turned = wide.transposed(table, variables[stem], labels, by)
    rows, names = turned.columns[1:], _split(turned, request.row)
    many = asked == [ALL] or (names == [ALL] and not turned.matching(ALL)) or bool(by and not names)
    if names and not many:
        rows = [_row(turned, name) for name in names]
    if (asked not in ([], [ALL]) and not named) or (len(rows) > 1 and not (names or many or every)):
        first, *_, last = variables[stem].values()
        raise InputError(
            f"the {'years' if len(first) == 4 else 'dates'} run across, from {first} to {last}, so "
            "a column is not a time series. Choose a row with --row, or test each with --row all: "
            f"{titles(rows)}."
        )
    own = [f"{name} {stem}" if named else name for name in _distinct_names(rows)]
    series = _as_series(turned, {0: Unit.DATE}, rows, own, request.decimal, {})
    return Selection(series, many or len(rows) > 1)


def _row(turned: Table, label: str) -> Column:
    found = [column for column in turned.matching(label) if not column.is_index]
    if len(found) > 1:
        raise InputError(f"several rows are {label!r}: {titles(found)}. Narrow them with --where.")
    if not found:
        raise InputError(f"it has no row {label!r}. Its rows are {titles(turned.columns[1:])}.")
    return found[0]
