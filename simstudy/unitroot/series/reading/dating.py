"""The chosen columns of a table as series, oldest first, with their missing values still in."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.wording import counted
from simstudy.unitroot.series.reading import dates, stamps
from simstudy.unitroot.series.reading.numbers import as_text, is_missing, parse_column, shown
from simstudy.unitroot.series.reading.observed import Observed, Unread
from simstudy.unitroot.series.reading.order import Order, RepeatedDateError, find_order
from simstudy.unitroot.series.reading.selection import Group, advice_on_repeats
from simstudy.unitroot.series.reading.stamps import DATE, MONTH, QUARTER, ROW, STEP, YEAR, Clock
from simstudy.unitroot.series.reading.table import EMPTY, NUMBER, TEXT, Column

_ANNUAL = re.compile(r"(\d{4}\W?)?M13|Q0?5|S0?3|annual|year", re.IGNORECASE)


def in_time_order(group: Group, decimal: str | None) -> Iterator[Observed | Unread]:
    """Each column of the group as a series, or with the reason why it is none."""
    try:
        group = _without_annual_rows(group)
        order = _order(group)
    except InputError as error:
        yield from (Unread(name, error) for name in group.names)
        return
    table, times, days = group.table, None, None
    if order.times is not None:
        values, in_days = order.times
        days = np.array(values) if in_days else None
        times = np.array([*map(dates.to_year, values)] if in_days else values)
    notes = [*table.notes, *order.notes]
    if order.newest_first:
        notes.append("The dates run newest first; the series is put in time order.")
    rows = np.arange(len(table.places))[:: -1 if order.newest_first else 1]
    for column, name in zip(group.columns, group.names, strict=True):
        try:
            if all(map(is_missing, column.cells)):
                raise InputError(f"{column.title if column.names else 'the series'} has no values.")
            values, own = parse_column(column.cells, table.places, decimal, table.delimiter)
        except InputError as error:
            yield Unread(name, error)
            continue
        if not order.labels and not any(other.is_index for other in table.columns):
            own += _doubts(column, values)
        labels = order.labels or None
        series = Observed(np.array(values), name, labels, times, (*notes, *own), days, table.places)
        yield replace(series, written=[*map(as_text, column.cells)]).take(rows)


def _clocks(group: Group) -> list[tuple[Column, int]]:
    chosen = {column.position for column in group.columns}
    timed = [c for c in group.table.columns if c.position in group.units.keys() - chosen]
    return [(column, group.units[column.position]) for column in timed]


def _order(group: Group) -> Order:
    clocks = [Clock(column.title, unit, column.cells) for column, unit in _clocks(group)]
    chosen = {column.position for column in group.columns}
    others = [c for c in group.table.columns if c.position not in chosen and c.kind != EMPTY]
    if all(unit == ROW or not (c.names or c.kind != NUMBER) for c, unit in _clocks(group)):
        _check_unread_dates(others)
    if not clocks or len(group.table.places) < 2:
        if index := [column.cells for column in others if column.is_index]:
            labels = [" ".join(map(as_text, row)) for row in zip(*index, strict=True)]
            return Order(False, None, labels, [])
        note = "No column is read as dates; the rows are taken as oldest first."
        return Order(False, None, [], [note] if others else [])
    try:
        return find_order(clocks, group.table.places)
    except RepeatedDateError as error:
        timed = [clock for clock in clocks if clock.unit <= STEP]
        keys = [str(row) for row in zip(*(clock.cells for clock in timed), strict=True)]
        raise InputError(f"{error} {advice_on_repeats(group, keys)}") from None


def _check_unread_dates(columns: Sequence[Column]) -> None:
    """Dates in an unknown form still show their years, which must not fall or form a panel."""
    for column in columns:
        if column.kind != TEXT:
            continue
        found = [re.findall(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)", str(c)) for c in column.cells]
        if not all(found):
            continue
        moves = [step for step in stamps.steps([int(years[0]) for years in found]) if step]
        if 2 * sum(abs(move) == 1 for move in moves) <= len(moves):
            continue
        labelled = any(c.kind == TEXT and len(set(c.cells)) > 1 for c in columns if c is not column)
        if min(moves) < 0 or (labelled and 2 * len(set(column.cells)) <= len(column.cells)):
            raise InputError(
                f"{column.title} seems to hold dates that repeat or run backwards, but "
                f"{shown(column.cells[0])} is not a known form. Write them as YYYY-MM-DD."
            )


def _without_annual_rows(group: Group) -> Group:
    """Statistical offices put the year's mean or total among the months, as period 13."""
    clocks = _clocks(group)
    has_years = any(unit == YEAR for _, unit in clocks)
    for column, unit in clocks:
        if unit not in (QUARTER, MONTH, DATE):
            continue
        texts = [as_text(cell) for cell in column.cells]
        annual = [bool(_ANNUAL.fullmatch(text)) for text in texts]
        if not any(annual) and all(text.isdecimal() and len(text) in (1, 2, 6) for text in texts):
            numbers = [int(text) % 100 for text in texts]
            is_month = unit == MONTH or len(texts[0]) == 6
            if max(numbers) == 13 and (has_years or len(texts[0]) == 6):
                sums_up = is_month or _sums_up(numbers, group.columns[0])
                annual = [sums_up and number == 13 for number in numbers]
        if any(annual) and not all(annual):
            first = annual.index(True)
            table = group.table.take([i for i, drop in enumerate(annual) if not drop]).noting(
                f"Left out {counted(sum(annual), 'row')} with the figure for a whole year, the "
                f"first on {group.table.places[first]}: {shown(texts[first])} in {column.title}."
            )
            by_position = {each.position: each for each in table.columns}
            columns = [by_position[each.position] for each in group.columns]
            return group._replace(table=table, columns=columns)
    return group


def _sums_up(periods: list[int], column: Column) -> bool:
    """Whether period 13 is the mean or the sum of the others. Some years have 13 real periods."""
    values = np.array([(stamps.numeric([cell]) or [math.nan])[0] for cell in column.cells])
    if sum(stamps.signs(periods)) < 0:
        periods, values = periods[::-1], values[::-1]
    fits = []
    for i in range(12, len(periods)):
        year = values[i - 12 : i]
        if periods[i - 12 : i + 1] == [*range(1, 14)] and np.isfinite(values[i - 12 : i + 1]).all():
            miss = min(abs(values[i] - year.mean()), abs(values[i] - year.sum()) / 12)
            fits.append(miss <= 0.1 * year.std())
    return bool(fits) and sum(fits) > 0.75 * len(fits)


def _doubts(column: Column, values: list[float]) -> list[str]:
    """Without dates, a header or a total can pass for a value."""
    notes = []
    whole = [cell for cell in column.cells if re.fullmatch(r"-?\d+", str(cell))]
    if not column.names and whole == column.cells[:1]:  # such as a year, or the 0 of pandas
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
