"""Whole columns as moments in time: dates, numbers that stand for dates, and dates in parts."""

import itertools
import re
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading import dates, numbers
from simstudy.unitroot.series.reading.numbers import Cell, as_text, shown

# What a time column counts, from the coarsest. STEP is a count of time such as t; ROW, of rows.
YEAR, QUARTER, MONTH, WEEK, DATE, DAY, HOUR, MINUTE, STEP, ROW = range(10)
_USUAL_STEPS = {1, 5, 7, 10, 30, 31, 91, 92, 365, 3600, 86400}
_SPREADSHEET_ORIGIN, _UNIX_ORIGIN = 693594, 719163
_PART = re.compile(r"([QTMSH])(\d\d?)", re.IGNORECASE)

Keys = Sequence[float] | Sequence[tuple[float, ...]]


class Clock(NamedTuple):
    """A column that tells the time, or a part of it."""

    name: str
    unit: int
    cells: list[Cell]


class Reading(NamedTuple):
    values: list[float]
    in_days: bool = False  # days of the calendar, and not a bare count


def readings(clock: Clock, places: Sequence[str]) -> list[Reading]:
    """Every way in which the whole column can be read."""
    texts = [as_text(cell) for cell in clock.cells]
    if days := _year_and_period(texts):
        return [Reading(days, True)]
    if values := numeric(clock.cells):
        days = _numbers_as_days(values, clock.unit)
        return [Reading(days, True) if days else Reading(values)]
    if all(map(part_number, texts)):
        return [Reading([float(part_number(text) or 0) for text in texts])]
    iso = all(re.match(r"\d{4}-\d\d-\d\d", text) for text in texts)
    found: list[list[float]] = []
    for style in dates.STYLES[:1] if iso else dates.STYLES:
        parsed = (dates.parse(text, style) for text in texts)
        times = [t for t in itertools.takewhile(lambda t: t is not None, parsed) if t is not None]
        if times not in found:
            found.append(times)
    if complete := [times for times in found if len(times) == len(texts)]:
        return [Reading(times, min(times) > 2) for times in complete]
    i = max(map(len, found))
    if numbers.is_number(clock.cells[0]):
        i = next((j for j, cell in enumerate(clock.cells) if numeric([cell]) is None), i)
    elif part_number(texts[0]):
        i = next(j for j, text in enumerate(texts) if not part_number(text))
    raise InputError(
        f"{places[i]}: {shown(texts[i])} in {clock.name} is not a date like the others. "
        "Correct it, or remove the row."
    )


def part_number(text: str) -> int | None:
    """The number of a month's name, or of a period such as ``M03`` or ``Q2``."""
    found = _PART.fullmatch(text)
    return int(found[2]) if found else dates.month_number(text)


def part_frequency(text: str) -> int | None:
    found = _PART.fullmatch(text)
    return dates.PER_YEAR[found[1].upper()] if found else 12 if dates.month_number(text) else None


def _year_and_period(texts: list[str]) -> list[float] | None:
    """``1990:4`` and ``1990.4`` are quarters if no number passes 4; ``1990.01`` is a month."""
    matches = (re.fullmatch(r"([12]\d{3})([-:.,/])(\d\d?)", text) for text in texts)
    found = [match for match in itertools.takewhile(bool, matches) if match]
    if len(found) < len(texts):
        return None
    parts = [match[3].ljust(2, "0") if match[2] in ".," else match[3] for match in found]
    if {match[3] for match in found} == set("1234"):
        days = [dates.period_start(int(match[1]), int(match[3]), 4) for match in found]
    elif found[0][2] in ".," and set(map(int, parts)) == set(range(1, 13)):
        days = [dates.day_number(int(m[1]), int(p), 1) for m, p in zip(found, parts, strict=True)]
    else:
        return None
    return _all(days)


def _numbers_as_days(values: list[float], unit: int) -> list[float] | None:
    if unit >= STEP:
        return None
    low, high = min(values), max(values)
    if unit in (YEAR, DATE) and 1000 <= low <= high <= 2400:
        if all(abs(12 * value - round(12 * value)) < 0.06 for value in values):  # 1990.08
            values = [round(12 * value) / 12 + 1e-12 for value in values]
        return [round(dates.from_year(value), 6) for value in values]
    if unit == DATE and 10_000 <= low <= high <= 80_000 and not compact_dates(values):
        return [value + _SPREADSHEET_ORIGIN for value in values]
    if unit in (DATE, HOUR) and 1e8 <= low <= high <= 5e9 and not compact_dates(values):
        return [value / 86400 + _UNIX_ORIGIN for value in values]
    return compact_dates(values)


def compact_dates(values: list[float]) -> list[float] | None:
    """Days, if all the numbers read as YYYYMM or all as YYYYMMDD."""
    if not all(value.is_integer() for value in values):
        return None
    if all(150001 <= value <= 230013 for value in values):
        return _all([dates.period_start(v // 100, v % 100, 12) for v in values])
    if all(15000101 <= value <= 23001231 for value in values):
        return _all([dates.day_number(v // 10000, v // 100 % 100, v % 100) for v in values])
    return None


def composed(clocks: Sequence[Clock], parts: Sequence[Reading]) -> list[float] | None:
    """Days from several columns: a date or a year, with a period, a day and a time of day."""
    by_unit = {clock.unit: part for clock, part in zip(clocks, parts, strict=True)}
    if DATE in by_unit and by_unit[DATE].in_days:
        days: list[float] | None = by_unit[DATE].values
    elif YEAR in by_unit and by_unit[YEAR].in_days:
        days = _within_years(by_unit)
    else:
        return None
    for unit, per_day in ((HOUR, 24), (MINUTE, 1440)):
        if days and unit in by_unit:
            values = by_unit[unit].values
            is_share = any(":" in str(c.cells[0]) for c in clocks if c.unit == unit)
            if by_unit[unit].in_days or max(values) > 60:
                return None
            days = [d + v / (1 if is_share else per_day) for d, v in zip(days, values, strict=True)]
    return days


def _within_years(by_unit: dict[int, Reading]) -> list[float] | None:
    years = [int(dates.to_year(day)) for day in by_unit[YEAR].values]
    parts = {unit: part.values for unit, part in by_unit.items() if not part.in_days}
    if DATE in parts:  # a column called "period"
        unit = {4: QUARTER, 12: MONTH}.get(int(max(parts[DATE])))
        if unit is None:
            return None
        parts[unit] = parts[DATE]
    if DAY in parts and max(parts[DAY]) <= 31 and MONTH in parts:
        return _all(list(map(dates.day_number, years, parts[MONTH], parts[DAY])))
    if DAY in parts and WEEK not in parts and max(parts[DAY]) < 367:
        return [dates.from_year(y) + day - 1 for y, day in zip(years, parts[DAY], strict=True)]
    for unit, count in ((WEEK, 53), (MONTH, 12), (QUARTER, 4)):
        if unit in parts and DAY not in parts:
            pairs = zip(years, parts[unit], strict=True)
            return _all([dates.period_start(year, number, count) for year, number in pairs])
    return None


def _all(days: Sequence[float | None]) -> list[float] | None:
    return None if None in days else [day for day in days if day is not None]


def numeric(cells: Sequence[Cell]) -> list[float] | None:
    for mark in ".,":
        parsed = (numbers.parse(cell, mark) for cell in cells)
        values = [v for v in itertools.takewhile(lambda v: v is not None, parsed) if v is not None]
        if len(values) == len(cells) and all(abs(value) < 1e20 for value in values):
            return values
    return None


def looks_like_time(cells: Sequence[Cell]) -> bool:
    """Whether numbers count rows, years, months or days: one direction, and mostly one step."""
    values = numeric(cells)
    if values is None or len(values) < 3 or not direction(values):
        return False
    if compact_dates(values):
        return True
    sizes = [abs(step) for step in steps(values)]
    usual = median(sizes)
    if all(value.is_integer() for value in values):
        steady = sum(abs(size - usual) <= 0.1 * usual for size in sizes) >= 0.7 * len(sizes)
        return steady and round(usual) in _USUAL_STEPS and (usual == 1 or min(values) >= 1000)
    in_years = min(values) >= 1000 and max(values) <= 2300
    shares = (1 / 2, 1 / 4, 1 / 12, 1 / 52, 0.1, 0.01)  # the last two: 1990.4, 1990.12
    return in_years and any(
        sum(abs(s - p) < 0.011 for s in sizes) > 0.7 * len(sizes) for p in shares
    )


def direction(keys: Keys) -> int:
    """1 if the keys rise throughout, -1 if they fall, else 0."""
    found = set(signs(keys))
    return found.pop() if len(found) == 1 else 0


def signs(keys: Keys) -> list[int]:
    return [(b > a) - (b < a) for a, b in itertools.pairwise(keys)]  # type: ignore[operator]


def steps(times: Sequence[float]) -> list[float]:
    return [b - a for a, b in itertools.pairwise(times)]


def gaps(times: Sequence[float], in_days: bool) -> list[int]:
    """After which rows the step is longer than usual."""
    sizes = [abs(step) for step in steps(times)]
    usual = median(sizes) if sizes else 0
    daily = in_days and abs(usual - 1) < 0.01
    limit = 5.5 * usual if daily else 1.5 * usual  # markets close for up to four days
    return [i for i, size in enumerate(sizes) if size > limit]
