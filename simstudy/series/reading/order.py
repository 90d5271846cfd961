"""Which columns tell the time, and whether the rows run forwards."""

import itertools
import re
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from simstudy.core.errors import InputError
from simstudy.series.reading import dates, numbers
from simstudy.series.reading.numbers import Cell, as_text, shown

# Names of time columns, from the coarsest unit to the finest.
_UNITS = (
    "year|years|yr|yyyy|jahr|année|annee|año|ano|anno|jaar|år|rok|год|年",
    "quarter|qtr|quartal|trimestre",
    "month|mon|mo|monat|mois|mes|mese|maand|月",
    "week|woche|semaine",
    r"(?:\w+[ _])?date|dates|datum|fecha|дата|日付|日期|period|periode|time_period|yearmon",
    "day|tag|jour",
    "time|zeit|datetime|timestamp|hour",
    "minute",
    "t|index|obs|id|row|rownames|no|nr|#|unnamed: 0",
)
COUNTER = len(_UNITS) - 1
_USUAL_STEPS = {1, 5, 7, 10, 30, 31, 91, 92, 365, 3600, 86400}


class Clock(NamedTuple):
    """A time column. ``unit`` is its place in ``_UNITS``."""

    name: str
    unit: int
    cells: list[Cell]


class Order(NamedTuple):
    newest_first: bool
    times: list[float] | None  # for a figure's axis
    labels: list[str]
    notes: list[str]


def named_unit(name: str) -> int | None:
    name = re.sub(r"\s*[(\[].*", "", name).casefold()
    return next((i for i, names in enumerate(_UNITS) if re.fullmatch(names, name)), None)


def looks_like_time(cells: Sequence[Cell]) -> bool:
    """Whether numbers count rows, years, months or days: one direction, and mostly one step."""
    values = _numeric(cells)
    if values is None or len(values) < 3 or not _direction(values):
        return False
    if _compact_dates(values):
        return True
    steps = [abs(step) for step in _steps(values)]
    usual = median(steps)
    if all(value.is_integer() for value in values):
        steady = sum(abs(step - usual) <= 0.1 * usual for step in steps) >= 0.7 * len(steps)
        return steady and round(usual) in _USUAL_STEPS and (usual == 1 or min(values) >= 1000)
    in_years = min(values) >= 1000 and max(values) <= 2300
    shares = (1 / 2, 1 / 4, 1 / 12, 1 / 52, 0.1, 0.01)  # the last two: 1990.4, 1990.12
    return in_years and any(
        sum(abs(s - p) < 0.011 for s in steps) > 0.7 * len(steps) for p in shares
    )


def is_measurement(cells: Sequence[Cell]) -> bool:
    """Whether numbers named like a time, such as lap times, have fractions and go up and down."""
    values = _numeric(cells)
    if not values or all(value.is_integer() for value in values):
        return False
    return min(_signs(values).count(1), _signs(values).count(-1)) > len(values) / 4


def find_order(clocks: list[Clock], places: Sequence[str]) -> Order:
    """Read the time columns, alone or together. Rows in no order at all are an error."""
    clocks = sorted(clocks, key=lambda clock: clock.unit)
    clocks = [clock for clock in clocks if clock.unit != COUNTER] or clocks[:1]
    readings = [_readings(clock, places) for clock in clocks]
    for clock, options in zip(clocks, readings, strict=True):
        ordered = [times for times in options if _direction(times)]
        if len({_direction(times) for times in ordered}) > 1:
            raise InputError(
                f"the dates in {clock.name} are ambiguous: {shown(clock.cells[0])} to "
                f"{shown(clock.cells[-1])} could run either way. Write them as YYYY-MM-DD."
            )
        if ordered:
            times = min(ordered, key=lambda option: len(_gaps(option)))
            labels = [as_text(cell) for cell in clock.cells]
            return Order(_direction(times) < 0, times, labels, _gap_notes(times, labels, places))
    labels = [" ".join(map(as_text, row)) for row in zip(*(c.cells for c in clocks), strict=True)]
    keys = [list(zip(*choice, strict=True)) for choice in itertools.product(*readings)]
    if directions := {_direction(key) for key in keys} - {0}:
        return Order(directions == {-1}, None, labels, [])
    if all(clock.unit in (1, 2, 3, 5, 6, 7, COUNTER) for clock in clocks) and _cycles(keys[0]):
        note = (
            f"{clocks[0].name.capitalize()} does not order the rows; they are taken as they stand."
        )
        return Order(False, None, labels, [note])
    i = max(map(_first_out_of_order, keys))
    repeats = labels[i] in labels[:i]
    raise InputError(
        f"{places[i]}: {shown(labels[i])} "
        + ("comes twice" if repeats else f"is out of order, after {shown(labels[i - 1])}")
        + f" in {clocks[0].name}. Keep one series, with one row for each date, sorted by date."
    )


def _readings(clock: Clock, places: Sequence[str]) -> list[list[float]]:
    """Every way in which the whole column can be read."""
    if values := _numeric(clock.cells):
        return [_compact_dates(values) or values]
    texts = [as_text(cell) for cell in clock.cells]
    months = [dates.month_number(text) or _period_number(text) for text in texts]
    if all(months):
        return [[float(month or 0) for month in months]]
    iso = all(re.match(r"\d{4}-\d\d-\d\d", text) for text in texts)
    found: list[list[float]] = []
    for style in dates.STYLES[:1] if iso else dates.STYLES:
        parsed = (dates.parse(text, style) for text in texts)
        times = [t for t in itertools.takewhile(lambda t: t is not None, parsed) if t is not None]
        if times not in found:
            found.append(times)
    if complete := [times for times in found if len(times) == len(texts)]:
        return complete
    i = max(map(len, found))
    if numbers.is_number(clock.cells[0]):
        i = next(j for j, cell in enumerate(clock.cells) if _numeric([cell]) is None)
    raise InputError(
        f"{places[i]}: {shown(texts[i])} in {clock.name} is not a date like the others. "
        "Correct it, or remove the row."
    )


def _period_number(text: str) -> int | None:
    found = re.fullmatch(r"[QM](\d\d?)", text, re.IGNORECASE)
    return int(found[1]) if found else None


def _numeric(cells: Sequence[Cell]) -> list[float] | None:
    for mark in ".,":
        parsed = (numbers.parse(cell, mark) for cell in cells)
        values = [v for v in itertools.takewhile(lambda v: v is not None, parsed) if v is not None]
        if len(values) == len(cells) and all(abs(value) < 1e20 for value in values):
            return values
    return None


def _compact_dates(values: list[float]) -> list[float] | None:
    """Fractional years, if all the numbers read as YYYYMM or all as YYYYMMDD."""
    if all(150001 <= value <= 230012 for value in values):
        values = [100 * value + 1 for value in values]
    if not all(value.is_integer() and 15000101 <= value <= 23001231 for value in values):
        return None
    years = [dates.fractional_year(v // 10000, v // 100 % 100, v % 100) for v in map(int, values)]
    return None if None in years else [year for year in years if year is not None]


Keys = Sequence[float] | Sequence[tuple[float, ...]]


def _direction(keys: Keys) -> int:
    signs = set(_signs(keys))
    return signs.pop() if len(signs) == 1 else 0


def _signs(keys: Keys) -> list[int]:
    return [(b > a) - (b < a) for a, b in itertools.pairwise(keys)]  # type: ignore[operator]


def _first_out_of_order(keys: Keys) -> int:
    signs = _signs(keys)
    usual = 1 if sum(signs) >= 0 else -1
    return 1 + next(i for i, sign in enumerate(signs) if sign != usual)


def _cycles(keys: Keys) -> bool:
    """Months or hours without their year or day: they rise, and start again."""
    return 2 * len(set(keys)) <= len(keys) + 12 and _signs(keys).count(1) > 0.7 * len(keys)


def _steps(times: list[float]) -> list[float]:
    return [b - a for a, b in itertools.pairwise(times)]


def _gaps(times: list[float]) -> list[int]:
    steps = [abs(step) for step in _steps(times)]
    usual = median(steps)
    daily = abs(usual / dates.DAY - 1) < 0.01
    limit = 5.5 * usual if daily else 1.5 * usual  # markets close for up to four days
    return [i for i, step in enumerate(steps) if step > limit]


def _gap_notes(times: list[float], labels: list[str], places: Sequence[str]) -> list[str]:
    gaps = _gaps(times)
    # 1990.4 is followed by 1991.1, and 1990.12 by 1991.01.
    if not gaps or (len(gaps) > 2 and all(re.fullmatch(r"\d{4}\.\d\d?", x) for x in labels)):
        return []
    i = gaps[0]
    return [
        f"The dates have {len(gaps)} gap{'s' * (len(gaps) > 1)}, the first between "
        f"{shown(labels[i])} and {shown(labels[i + 1])} ({places[i + 1]}). "
        "The tests treat the values as evenly spaced."
    ]
