"""Which rows and columns of a table the user means."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading import wide
from simstudy.unitroot.series.reading.clocks import time_units
from simstudy.unitroot.series.reading.numbers import (
    Cell,
    as_text,
    is_missing,
    is_number,
    parse,
    shown,
    tidy,
)
from simstudy.unitroot.series.reading.order import frequency_of
from simstudy.unitroot.series.reading.request import Request
from simstudy.unitroot.series.reading.stamps import DATE, MONTH, QUARTER, YEAR
from simstudy.unitroot.series.reading.table import (
    EMPTY,
    NUMBER,
    TEXT,
    Column,
    Table,
    listed,
    titles,
)

ALL = "all"


class Group(NamedTuple):
    """Columns that share their rows, with each column's name as a series."""

    table: Table
    units: dict[int, int]
    columns: list[Column]
    names: list[str | None]


class Selection(NamedTuple):
    groups: list[Group]
    many: bool  # the user asked for a table of series, though it may have one row


def select(table: Table, request: Request, every_column: bool) -> Selection:
    """With ``every_column``, several columns of numbers are several series and not an error."""
    run = wide.dates_across(table)
    for name, values in request.where.items():
        table = _where(table, name, values)
    by = [table.named(name) for name in _split(table, request.by)]
    single = {name: values[0] for name, values in request.where.items() if len(values) == 1}
    chosen = " ".join(f"{name}={v}" if is_number(v) else v for name, v in single.items())
    if run:
        return _rows(table, run, by, request, every_column)
    if request.row:
        raise InputError(
            "--row is for a table whose dates run across. Choose with --column or --where."
        )
    names = _split(table, request.column)
    every = names == [ALL] and not table.matching(ALL)
    groups = []
    for label, part in _groups(table, by):
        part = part if names else wide.periods_across(part)
        units = time_units(part)
        if names and not every:
            columns = [part.named(name) for name in names]
        else:
            labels = {c.position for c in by} | {
                c.position for name in request.where for c in table.matching(name)
            }
            columns = _data_columns(part, units, labels, every or every_column)
        own = _distinct_names(columns)
        if by:
            own = [f"{label} {name}" if len(columns) > 1 else label for name in own]
        elif chosen and len(columns) == 1:
            own = [f"{own[0]} ({chosen})" if own[0] else chosen]
        groups.append(Group(part, units, columns, own))
    return Selection(groups, every or bool(by) or len(groups[0].columns) > 1)


def _split(table: Table, names: Sequence[str]) -> list[str]:
    """``a,b`` is two names, unless a column has just that one."""
    each = (part for n in names for part in ([n] if table.matching(n) else n.split(",")))
    return list(dict.fromkeys(each))


def _where(table: Table, name: str, values: Sequence[str]) -> Table:
    if name.casefold() == "frequency" and not table.matching(name):
        units = time_units(table)
        for unit in (DATE, MONTH, QUARTER, YEAR):
            if dated := [c for c in table.columns if units.get(c.position) == unit]:
                break
        cells: list[Cell] = [frequency_of(as_text(c)) for d in dated[:1] for c in d.cells]
    else:
        cells = []
    cells = cells or table.named(name).cells
    distinct = list(dict.fromkeys(cells))
    kept: set[Cell] = set()
    for value in values:
        found = _equal(distinct, tidy(value))
        if not found:
            known = listed([shown(cell) for cell in distinct], 12)
            raise InputError(f"no row has {name} = {value!r}. It has {known}.")
        kept.update(found)
    return table.take([i for i, cell in enumerate(cells) if cell in kept])


def _equal(cells: list[Cell], value: str) -> list[Cell]:
    """The cells that are this text; failing that, this text in any case, or this number."""
    number = parse(value, ".")
    return (
        [cell for cell in cells if as_text(cell) == value]
        or [cell for cell in cells if as_text(cell).casefold() == value.casefold()]
        or [cell for cell in cells if number is not None and parse(cell, ".") == number]
    )


def _groups(table: Table, by: list[Column]) -> list[tuple[str, Table]]:
    if not by:
        return [("", table)]
    rows: dict[tuple[str, ...], list[int]] = {}
    for i in range(len(table.places)):
        rows.setdefault(tuple(as_text(column.cells[i]) for column in by), []).append(i)
    return [(" ".join(key).strip() or "(blank)", table.take(each)) for key, each in rows.items()]


def _data_columns(
    table: Table, units: dict[int, int], labels: set[int], several: bool
) -> list[Column]:
    if len(table.places) == 1 and len(table.columns) > 3 and not labels:
        raise InputError(f"the values run along {table.places[0]}. Put them in a column.")
    taken = labels | set(units)
    free = [c for c in table.columns if c.position not in taken and not c.is_index]
    data = [column for column in free if column.kind == NUMBER]
    if len(data) > 1 and not several:
        raise InputError(
            f"several columns hold numbers: {titles(data)}. Choose one with --column, "
            "or test each with --column all."
        )
    # With no numbers, a column of text or of nothing gives the more useful message.
    data = data or [c for c in free if c.kind == TEXT][-1:] or [c for c in free if c.names][:1]
    if not data:
        timed = [column for column in table.columns if column.kind != EMPTY]
        raise InputError(
            f"it has dates ({titles(timed)}) but no column of values. "
            "If one of these is the series, choose it with --column."
        )
    return data


def _distinct_names(columns: list[Column]) -> list[str | None]:
    if len(columns) == 1:
        return [columns[0].name if columns[0].names else None]
    for names in ([c.name for c in columns], [" ".join(c.names) or c.name for c in columns]):
        if len(set(names)) == len(names):
            return [*names]
    return [f"{column.name} ({column.position})" for column in columns]


def _rows(
    table: Table, run: dict[int, str], by: list[Column], request: Request, every_row: bool
) -> Selection:
    turned = wide.transposed(table, run, by)
    rows = turned.columns[1:]
    names = _split(turned, request.row)
    every = request.column == (ALL,) or (names == [ALL] and not turned.matching(ALL))
    every = every or (not names and bool(by))
    if names and not every:
        rows = [_row(turned, name) for name in names]
    if request.column not in ((), (ALL,)) or (len(rows) > 1 and not (names or every or every_row)):
        first, *_, last = run.values()
        periods = "years" if len(first) == 4 else "dates"
        raise InputError(
            f"the {periods} run across, from {first} to {last}, so a column is not a time series. "
            f"Choose a row with --row, or test each with --row all: {titles(rows)}."
        )
    group = Group(turned, {0: DATE}, rows, _distinct_names(rows))
    return Selection([group], every or len(rows) > 1)


def _row(turned: Table, label: str) -> Column:
    found = [column for column in turned.matching(label) if not column.is_index]
    if len(found) > 1:
        raise InputError(
            f"{len(found)} rows have the label {label!r}: {titles(found)}. "
            "Narrow them with --where COLUMN=VALUE."
        )
    if not found:
        raise InputError(f"it has no row {label!r}. Its rows are {titles(turned.columns[1:])}.")
    return found[0]


def advice_on_repeats(group: Group, labels: Sequence[str]) -> str:
    """What to do about dates that repeat: name the column that tells the series apart."""
    taken = {column.position for column in group.columns}
    others = [c for c in group.table.columns if c.position not in taken | set(group.units)]
    for column in sorted(others, key=lambda c: c.kind != TEXT):
        distinct = set(column.cells)
        separates = len(set(zip(column.cells, labels, strict=True))) == len(labels)
        if separates and 2 * len(distinct) <= len(labels) and not any(map(is_missing, distinct)):
            name, value = column.name, as_text(column.cells[0])
            return (
                f"The table holds {len(distinct)} series. Choose one with --where "
                f"{_quoted(f'{name}={value}')}, or test each with --by {_quoted(name)}."
            )
    return (
        "Keep one row for each date. If the table holds several series, choose one with "
        "--where COLUMN=VALUE, or test each with --by COLUMN."
    )


def _quoted(word: str) -> str:
    return shlex.quote("".join(filter(str.isprintable, word)))
