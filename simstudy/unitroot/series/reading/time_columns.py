"""Decide which columns hold the time, and in which unit, from their names and their cells."""

import re
from enum import IntEnum

import numpy as np

from simstudy.core.protocols import Floats
from simstudy.unitroot.series.reading import dates
from simstudy.unitroot.series.reading.table import Column, Table, all_numbers

# From the coarsest. STEP is a count of time without a calendar, such as t. ROW is a row number.
Unit = IntEnum("Unit", "YEAR QUARTER MONTH WEEK DATE DAY HOUR MINUTE STEP ROW")
Units = dict[int, Unit]  # by the column's position
DATED = (Unit.YEAR, Unit.DATE)  # the units that are a date by themselves

_NAMES = {
    Unit.YEAR: "year|years|yr|yyyy|jahr|année|annee|año|ano|anno|jaar|år|rok|год|年",
    Unit.QUARTER: "quarter|qtr|quartal|trimestre",
    Unit.MONTH: "month|mon|mo|monat|mois|mes|mese|maand|月",
    Unit.WEEK: "week|woche|semaine",
    Unit.DATE: r"(\w+[ _])?date|dates|datum|fecha|дата|日付|日期|periode?|time_period|yearmon",
    Unit.DAY: "day|tag|jour|doy|yday|jday|day[ _]?of[ _]?(the )?year|julian[ _]?day",
    Unit.HOUR: "time|zeit|datetime|timestamp|hour",
    Unit.MINUTE: "minute",
    Unit.STEP: "t",
    Unit.ROW: "index|obs|id|row|rownames|no|nr|#|unnamed: 0",
}
_NAME = re.compile("|".join(f"(?P<{unit.name}>{names})" for unit, names in _NAMES.items()))
# These names could mean anything, so they count only beside a year, and up to a largest value.
_LETTERS = {Unit.QUARTER: "qq?", Unit.MONTH: "mm?|mn|mth", Unit.DAY: "d[dya]?", Unit.HOUR: "h[hr]?"}
_LARGEST = {Unit.QUARTER: 4, Unit.MONTH: 13, Unit.DAY: 366, Unit.HOUR: 24}
_USUAL_STEPS = {1, 5, 7, 10, 30, 31, 91, 92, 365, 3600, 86400}


def named_unit(*names: str) -> Unit | None:
    """The unit of time after which a column is named, as in ``Year`` or ``time (UTC)``."""
    matches = (_NAME.fullmatch(re.sub(r"\s*[(\[].*", "", name).casefold()) for name in names)
    return next((Unit[str(found.lastgroup)] for found in matches if found), None)


def direction(values: Floats) -> int:
    """1 if the values rise throughout, -1 if they fall throughout, else 0."""
    steps = np.diff(values)
    return int((steps > 0).all()) - int((steps < 0).all())


def calendar_unit(values: Floats) -> Unit | None:
    """YEAR if the numbers could be years, DATE if they could be decimal years or YYYYMM(DD)."""
    if 1500 <= values.min() <= values.max() <= 2300:
        return Unit.YEAR if _whole(values) else Unit.DATE
    return None if dates.compact(values) is None else Unit.DATE


def looks_like_time(values: Floats | None) -> bool:
    """Whether numbers count rows, years, months or days: in one direction, mostly by one step."""
    if values is None or len(values) < 3 or not direction(values):
        return False
    if dates.compact(values) is not None:
        return True
    steps = np.abs(np.diff(values))
    if _whole(values):
        usual = np.median(steps)
        known = round(usual) in _USUAL_STEPS and (usual == 1 or values.min() >= 1000)
        return bool(known and np.mean(np.abs(steps - usual) <= 0.1 * usual) >= 0.7)
    shares = (1 / 2, 1 / 4, 1 / 12, 1 / 52, 0.1, 0.01)  # the last two are for 1990.4 and 1990.12
    steady = max(np.mean(np.abs(steps - share) < 0.011) for share in shares) > 0.7
    return bool(steady and 1000 <= values.min() <= values.max() <= 2300)


def time_units(table: Table) -> Units:
    """The unit of each column that holds the time or numbers the rows."""
    units = {c.position: unit for c in table.columns if (unit := _declared(c))}
    only = sum(c.kind == "number" or c.is_index for c in table.columns) == 1
    if only and not (units and _is_unnamed_index(table.columns[0], table)):
        return units  # the one column of numbers is the series
    units |= _date_in_parts(table, units)
    free = [c for c in table.columns if c.position not in units and c.kind == "number"]
    counters = [c for c in free if _is_unnamed_index(c, table) or named_unit(*c.names) == Unit.ROW]
    # Possible row numbers come last, so that they hold the time only if nothing else does.
    for columns in ([c for c in free if c not in counters], counters):
        dated = any(unit in DATED for unit in units.values())
        units |= {c.position: u for c in columns if (u := _guessed(c, table, dated, c in counters))}
    return units


def _whole(values: Floats) -> bool:
    return bool((values == np.floor(values)).all())


def _is_unnamed_index(column: Column, table: Table) -> bool:
    """Whether the column stands where pandas and R write an index that has no name."""
    if column.is_index or column.position != 1:
        return column.is_index and not column.names
    if named_unit(*column.names):
        return column.name.lower() == "unnamed: 0"
    return len(column.names) < min((len(c.names) for c in table.columns[1:] if c.names), default=0)


def _declared(column: Column) -> Unit | None:
    """The unit of a column that holds dates, or that is named after a unit of time."""
    named, first = named_unit(*column.names), str(column.cells[0])
    named = None if named in (Unit.STEP, Unit.ROW) else named
    if column.kind == "date":
        if not named and len(column.cells) > 2 and all(cell == first for cell in column.cells):
            return None  # a label, such as the date of the release
        return Unit.HOUR if re.match(r"\d\d?:\d\d", first) and len(first) < 13 else Unit.DATE
    if column.kind == "text":
        count = dates.period_of_year(first)[1]
        periods = {dates.period_of_year(text)[0] for text in set(column.texts)} if count else None
        is_time = count and (named or (count > 2 and periods == {*range(1, count + 1)}))
        return {4: Unit.QUARTER, 12: Unit.MONTH}.get(count, Unit.DATE) if is_time else None
    if column.kind == "empty" or not named:
        return None
    if (values := column.values) is None:
        return named
    steps = np.diff(values)
    if not _whole(values) and min((steps > 0).sum(), (steps < 0).sum()) > len(values) / 4:
        return None  # measurements, such as lap times
    if named in (Unit.QUARTER, Unit.MONTH, Unit.DATE, Unit.HOUR):
        return calendar_unit(values) or named
    return Unit.DATE if named != Unit.YEAR and dates.compact(values) is not None else named


def _date_in_parts(table: Table, units: Units) -> Units:
    """A year that repeats, with the months and days that have one letter or nothing for a name."""
    year = next((column for column in table.columns if _repeats_years(column, units)), None)
    if year is None or Unit.DATE in units.values():
        return {}
    found: Units = {}
    for i, column in enumerate(table.columns, -table.columns.index(year)):
        values = None if column.position in units or column is year else column.values
        if values is None or not _whole(values) or values.min() < 0:
            continue
        named = (u for u, names in _LETTERS.items() if re.fullmatch(names, column.name.lower()))
        unit = next((u for u in named if values.max() <= _LARGEST[u]), None)
        if not column.names and i == len(found) + 1:  # directly after the year and its parts
            unit = _by_cycle(values, set(found.values()))
        if unit and unit not in (*units.values(), *found.values()):
            found[column.position] = unit
    has_parts = found or {Unit.QUARTER, Unit.MONTH, Unit.WEEK, Unit.DAY} & set(units.values())
    return found | {year.position: Unit.YEAR} if has_parts else {}


def _repeats_years(column: Column, units: Units) -> bool:
    unnamed = "".join(column.names).lower() in ("", "y", "yy")
    values = column.values if unnamed or units.get(column.position) == Unit.YEAR else None
    return values is not None and calendar_unit(values) == Unit.YEAR and 0 in np.diff(values)


def _by_cycle(values: Floats, coarser: set[Unit]) -> Unit | None:
    """The unit of a nameless part of a date, which counts through a whole year, month or day."""
    steps, last = np.abs(np.diff(values)), int(values.max())
    if values.min() > 1 or not steps.any() or np.mean(steps[steps > 0] == 1) < 0.6:
        return None
    if not coarser:
        few_months = Unit.MONTH if last < 12 and len(values) > 20 * last else None  # of daily data
        return {4: Unit.QUARTER, 12: Unit.MONTH, 365: Unit.DAY, 366: Unit.DAY}.get(last, few_months)
    if Unit.DAY in coarser:
        return Unit.HOUR if last in (23, 24) else None
    return Unit.DAY if coarser == {Unit.MONTH} and 28 <= last <= 31 else None


def _guessed(column: Column, table: Table, dated: bool, is_counter: bool) -> Unit | None:
    """The unit of numbers that are not named after one. Row numbers never outrank dates."""
    head = all_numbers(column.cells[:20])  # most columns show at once that they hold measurements
    if head is None or not (_whole(head) or 1000 <= head.min() <= head.max() <= 2300):
        return None
    if (dated and not is_counter and not direction(head)) or (values := column.values) is None:
        return None
    if not looks_like_time(values):
        unnamed = _is_unnamed_index(column, table) and _whole(values)
        if np.diff(np.sort(values)).all():  # no value comes twice
            return Unit.ROW if unnamed else None
        return None if dated else _panel_time(column, values, table, unnamed)
    by_ones = np.abs(np.diff(values)).min() == 1
    if not _whole(values) or (dates.compact(values) is not None and not (dated and by_ones)):
        return Unit.DATE
    if dated and (by_ones or is_counter):
        return Unit.ROW
    if calendar_unit(values):
        return Unit.YEAR
    if is_counter and values.min() < 1e8:  # beyond this, seconds since 1970
        return Unit.ROW
    if values.max() < 10_000 and not any(other.names for other in table.columns):
        return Unit.ROW
    return Unit.DATE if values.min() >= 10_000 else Unit.STEP


def _panel_time(column: Column, values: Floats, table: Table, unnamed: bool) -> Unit | None:
    """The unit of a time that restarts for each series, or stands still while the series change."""
    distinct = values[np.sort(np.unique(values, return_index=True)[1])]
    steps = np.diff(values)
    restarts = min((np.abs(steps) == 1).sum(), abs(np.sign(steps).sum())) > 0.6 * len(values)
    shared = len(values) > 1.5 * len(distinct) and looks_like_time(distinct)
    repeats = restarts or (shared and any(other.kind == "text" for other in table.columns))
    if (repeats or unnamed) and calendar_unit(values):
        return calendar_unit(values)
    is_level = column.is_index and sum(other.is_index for other in table.columns) > 1
    return Unit.STEP if repeats and (is_level or named_unit(*column.names) == Unit.STEP) else None
