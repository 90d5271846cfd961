"""Which columns tell the time, by their names and their cells."""

import re

from simstudy.unitroot.series.reading import stamps
from simstudy.unitroot.series.reading import table as kinds
from simstudy.unitroot.series.reading.numbers import as_text
from simstudy.unitroot.series.reading.stamps import (
    DATE,
    DAY,
    HOUR,
    MINUTE,
    MONTH,
    QUARTER,
    ROW,
    STEP,
    WEEK,
    YEAR,
)
from simstudy.unitroot.series.reading.table import Column, Table

_NAMES = {
    YEAR: "year|years|yr|yyyy|jahr|année|annee|año|ano|anno|jaar|år|rok|год|年",
    QUARTER: "quarter|qtr|quartal|trimestre",
    MONTH: "month|mon|mo|monat|mois|mes|mese|maand|月",
    WEEK: "week|woche|semaine",
    DATE: r"(?:\w+[ _])?date|dates|datum|fecha|дата|日付|日期|period|periode|time_period|yearmon",
    DAY: "day|tag|jour|doy|yday|jday|day[ _]?of[ _]?(?:the )?year|julian[ _]?day",
    HOUR: "time|zeit|datetime|timestamp|hour",
    MINUTE: "minute",
    STEP: "t",
    ROW: "index|obs|id|row|rownames|no|nr|#|unnamed: 0",
}
# These could be anything, so they count only beside a year that repeats: each with its last value.
_LETTERS = {
    QUARTER: ("q|qq", 4),
    MONTH: ("m|mm|mn|mth", 13),
    DAY: ("d|dd|dy|da", 366),
    HOUR: ("h|hh|hr", 24),
}


def named_unit(name: str) -> int | None:
    name = re.sub(r"\s*[(\[].*", "", name).casefold()
    return next((unit for unit, names in _NAMES.items() if re.fullmatch(names, name)), None)


def time_units(table: Table) -> dict[int, int]:
    """The unit of each column that tells the time or counts the rows, by the column's position."""
    units = {c.position: u for c in table.columns if (u := _declared(c)) is not None}
    if sum(c.kind == kinds.NUMBER or c.is_index for c in table.columns) == 1:
        return units
    units |= _date_in_parts(table, units)
    free = [c for c in table.columns if c.position not in units and c.kind == kinds.NUMBER]
    for may_be_rows in (
        False,
        True,
    ):  # what may be row numbers tells the time only as a last resort
        dated = bool({YEAR, DATE} & set(units.values()))
        for column in free:
            if (_is_blank(column, table) or _name_unit(column) == ROW) == may_be_rows:
                unit = _guessed(column, table, dated)
                units |= {} if unit is None else {column.position: unit}
    return units


def _is_blank(column: Column, table: Table) -> bool:
    """Whether the column is where pandas and R put an index without a name."""
    if column.is_index or column.position != 1:
        return column.is_index and not column.names
    if _name_unit(column) is not None:
        return column.name.lower() == "unnamed: 0"
    header_rows = min((len(c.names) for c in table.columns[1:] if c.names), default=0)
    return len(column.names) < header_rows


def _name_unit(column: Column) -> int | None:
    return next((u for name in column.names if (u := named_unit(name)) is not None), None)


def _declared(column: Column) -> int | None:
    """The unit of a column that holds dates, or that is named after a unit of time."""
    named = _name_unit(column)
    first = as_text(column.cells[0])
    if column.kind == kinds.DATE:
        return HOUR if re.match(r"\d\d?:\d\d", first) and len(first) < 13 else DATE
    if column.kind == kinds.TEXT:
        frequency = stamps.part_frequency(first)
        if frequency is None:
            return None
        distinct = {as_text(cell) for cell in column.cells}
        is_cycle = {*range(1, frequency + 1)} == {*map(stamps.part_number, distinct)}
        if named in (None, STEP, ROW) and not (is_cycle and frequency > 2):
            return None
        return {4: QUARTER, 12: MONTH}.get(frequency, DATE)
    if column.kind == kinds.EMPTY or named in (None, STEP, ROW):
        return None
    values = stamps.numeric(column.cells)
    if values and _is_measurement(values):
        return None
    if values and named != YEAR and stamps.compact_dates(values):
        return DATE
    if values and named in (QUARTER, MONTH, DATE, HOUR) and _in_years(values):
        return YEAR if _whole(values) else DATE
    return named


def _date_in_parts(table: Table, units: dict[int, int]) -> dict[int, int]:
    """A year that repeats, with the months and days that have one letter or nothing for a name."""
    numbers = {
        c.position: values
        for c in table.columns
        if (units.get(c.position) == YEAR or "".join(c.names).lower() in ("", "y", "yy"))
        and (values := stamps.numeric(c.cells))
    }
    repeating = (p for p, v in numbers.items() if _in_years(v) and 0 in stamps.steps(v))
    year = next((p for p in repeating if _whole(numbers[p])), None)
    if year is None or DATE in units.values():
        return {}
    found: dict[int, int] = {}
    at = next(i for i, column in enumerate(table.columns) if column.position == year)
    for i, column in enumerate(table.columns):
        if column.position in units or column.position == year:
            continue
        if column.names:
            unit = _by_letter(column)
        else:
            unit = _by_cycle(column, set(found.values())) if i == at + len(found) + 1 else None
        if unit is not None and unit not in (*units.values(), *found.values()):
            found[column.position] = unit
    has_parts = found or {QUARTER, MONTH, WEEK, DAY} & set(units.values())
    return found | {year: YEAR} if has_parts else {}


def _by_letter(column: Column) -> int | None:
    for unit, (letters, last) in _LETTERS.items():
        if re.fullmatch(letters, column.name.lower()):
            values = stamps.numeric(column.cells)
            return (
                unit
                if values and _whole(values) and 0 <= min(values) <= max(values) <= last
                else None
            )
    return None


def _by_cycle(column: Column, coarser: set[int]) -> int | None:
    """A nameless part of a date counts one by one through a whole year, month or day."""
    values = stamps.numeric(column.cells)
    if not values or not _whole(values) or min(values) not in (0, 1):
        return None
    moves = [abs(step) for step in stamps.steps(values) if step]
    if moves.count(1) < 0.6 * len(moves) or not moves:
        return None
    last = max(values)
    if not coarser:
        if last in (4, 12, 365, 366):
            return {4: QUARTER, 12: MONTH}.get(int(last), DAY)
        return MONTH if last < 12 and len(values) > 20 * last else None  # days of a few months
    if DAY in coarser:
        return HOUR if last in (23, 24) else None
    return DAY if coarser == {MONTH} and 28 <= last <= 31 else None


def _guessed(column: Column, table: Table, dated: bool) -> int | None:
    """The unit of numbers that are not named after one. Row numbers never outrank dates."""
    values, named = stamps.numeric(column.cells), _name_unit(column)
    if not values:
        return None
    blank = _is_blank(column, table)
    if not stamps.looks_like_time(column.cells):
        if len(set(values)) == len(values):
            return ROW if blank and _whole(values) else None
        return None if dated else _repeating(column, values, table)
    if not _whole(values):
        return DATE
    by_ones = min(map(abs, stamps.steps(values))) == 1
    if stamps.compact_dates(values) and not (dated and by_ones):
        return DATE
    if dated and (by_ones or blank or named == ROW):
        return ROW
    if _in_years(values):
        return YEAR
    headed = any(other.names for other in table.columns)
    if (blank or named == ROW) and min(values) < 1e8:  # beyond this, seconds since 1970
        return ROW
    if not headed and max(values) < 10_000:
        return ROW
    return DATE if min(values) >= 10_000 else STEP


def _repeating(column: Column, values: list[float], table: Table) -> int | None:
    """The time of a panel: it starts again for each series, or stands still while they change."""
    distinct = list(dict.fromkeys(values))
    ones = sum(abs(step) == 1 for step in stamps.steps(values))
    restarts = min(ones, abs(sum(stamps.signs(values)))) > 0.6 * len(values)
    labelled = any(other.kind == kinds.TEXT for other in table.columns)
    shared = labelled and len(values) > 1.5 * len(distinct) and stamps.looks_like_time(distinct)
    if restarts or shared or (_is_blank(column, table) and _whole(values)):
        if stamps.compact_dates(values):
            return DATE
        if _in_years(values):
            return YEAR if _whole(values) else DATE
    is_level = column.is_index and sum(other.is_index for other in table.columns) > 1
    return STEP if (restarts or shared) and (is_level or _name_unit(column) == STEP) else None


def _whole(values: list[float]) -> bool:
    return all(value.is_integer() for value in values)


def _in_years(values: list[float]) -> bool:
    return 1500 <= min(values) <= max(values) <= 2300


def _is_measurement(values: list[float]) -> bool:
    """Whether numbers named like a time, such as lap times, have fractions and go up and down."""
    signs = stamps.signs(values)
    return not _whole(values) and min(signs.count(1), signs.count(-1)) > len(values) / 4
