"""Whether the rows run forwards. Rows in no order at all are an error."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from statistics import median
from typing import NamedTuple

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading import dates, stamps
from simstudy.unitroot.series.reading.numbers import as_text, shown
from simstudy.unitroot.series.reading.stamps import DATE, ROW, STEP, YEAR, Clock, Keys, Reading


class RepeatedDateError(InputError):
    """A date comes twice, as in a panel. The caller knows which column tells the series apart."""


class Order(NamedTuple):
    newest_first: bool
    times: Reading | None
    labels: list[str]
    notes: list[str]


def find_order(clocks: list[Clock], places: Sequence[str]) -> Order:
    """Read the time columns, alone or together."""
    clocks = sorted(clocks, key=lambda clock: clock.unit)
    clocks = [clock for clock in clocks if clock.unit < STEP] or clocks[:1]
    if clocks[0].unit == ROW:
        return _by_row_numbers(clocks[0])
    for clock in clocks:
        _check_one_frequency(clock, places)
    readings = [stamps.readings(clock, places) for clock in clocks]
    alone = [
        (_labels([clock]), clock, options) for clock, options in zip(clocks, readings, strict=True)
    ]
    labels = _labels(clocks)
    choices = list(itertools.islice(itertools.product(*readings), 100))
    joined = [stamps.composed(clocks, parts) for parts in choices] if len(clocks) > 1 else []
    together = (labels, clocks[0], [Reading(days, True) for days in joined if days])
    whole = [each for each in alone if each[1].unit in (YEAR, DATE) and each[2][0].in_days]
    for names, clock, options in [*whole, together, *([] if whole else alone)]:
        if order := _one_way(options, names, clock):
            return order
    keys = [list(zip(*(part.values for part in parts), strict=True)) for parts in choices]
    if directions := {stamps.direction(key) for key in keys} - {0}:
        return Order(directions == {-1}, None, labels, [])
    if not whole and clocks[0].unit not in (YEAR, DATE, STEP) and _cycles(keys[0]):
        note = (
            f"{clocks[0].name.capitalize()} does not order the rows; they are taken as they stand."
        )
        return Order(False, None, labels, [note])
    i = max(map(_first_out_of_order, keys))
    if labels[i] in labels[:i]:
        raise RepeatedDateError(f"{places[i]}: {shown(labels[i])} comes twice in {clocks[0].name}.")
    twice = next((label for label, count in Counter(labels).items() if count > 1), None)
    found = (
        f"{places[i]}: {shown(labels[i])} is out of order, after {shown(labels[i - 1])} "
        f"in {clocks[0].name}"
    )
    if twice is not None:
        raise RepeatedDateError(f"{found}, and {shown(twice)} comes twice.")
    raise InputError(f"{found}. Keep one series, with one row for each date, sorted by date.")


def _labels(clocks: list[Clock]) -> list[str]:
    return [" ".join(map(as_text, row)) for row in zip(*(c.cells for c in clocks), strict=True)]


def _by_row_numbers(clock: Clock) -> Order:
    """Sorting a table by date leaves its row numbers in any order, so they decide nothing."""
    values = stamps.numeric(clock.cells) or []
    way = stamps.direction(values)
    note = f"The row numbers in {clock.name} run backwards. The rows are taken as oldest first."
    times = Reading(values) if way > 0 else None
    return Order(False, times, _labels([clock]), [note] if way < 0 else [])


def _one_way(options: list[Reading], labels: list[str], clock: Clock) -> Order | None:
    ordered = [(way, option) for option in options if (way := _direction(option))]
    if len({way for way, _ in ordered}) > 1:
        raise InputError(
            f"the dates in {clock.name} are ambiguous: {shown(labels[0])} to "
            f"{shown(labels[-1])} could run either way. Write them as YYYY-MM-DD."
        )
    if not ordered:
        return None
    way, times = min(ordered, key=lambda pair: len(stamps.gaps(*pair[1])))
    repeats = [labels[i + 1] for i, sign in enumerate(stamps.signs(times.values)) if sign != way]
    notes = [
        f"The hour from {shown(label)} comes twice, as when the clocks go back. Both are kept."
        for label in repeats[:1]
    ]
    return Order(way < 0, times, labels, notes)


def _direction(times: Reading) -> int:
    if (way := stamps.direction(times.values)) or not times.in_days:
        return way
    way = 1 if times.values[-1] > times.values[0] else -1
    return way if _only_clocks_go_back(times.values[::way]) else 0


def _only_clocks_go_back(days: list[float]) -> bool:
    """Whether time only ever steps back by an hour, on a weekend night in autumn, once a year."""
    minutes = [round(step * 1440, 3) for step in stamps.steps(days)]
    usual, years = median(minutes), set()
    for day, step in zip(days[1:], minutes, strict=True):
        if step > 0:
            continue
        night = day + 1 / 24 + 1e-7  # some countries repeat the hour before midnight
        when = date.fromordinal(int(night))
        in_season = when.month in (2, 3, 4, 9, 10, 11) and when.weekday() == 6
        if not (in_season and night % 1 < 4.5 / 24 and 0 < usual <= 60 and step == usual - 60):
            return False
        if when.year in years:
            return False
        years.add(when.year)
    return True


def frequency_of(text: str) -> str:
    count = dates.per_year(text) or stamps.part_frequency(text)
    return dates.FREQUENCIES[count] if count else "daily" if dates.is_date(text) else ""


def _check_one_frequency(clock: Clock, places: Sequence[str]) -> None:
    # Dates with the same shape have the same frequency, so one of each is enough to look at.
    shapes: dict[str, int] = {}
    zeros = str.maketrans("123456789", "0" * 9)
    for i, cell in enumerate(clock.cells):
        shapes.setdefault(as_text(cell).translate(zeros), i)
    first: dict[str, int] = {}
    for i in shapes.values():
        text = as_text(clock.cells[i])
        if not re.fullmatch(r"\d{4}[-/:]\d{4}", text):
            first.setdefault(frequency_of(text), i)
    first.pop("", None)
    if len(first) > 1:
        each = [f"{name} ({shown(clock.cells[i])}, {places[i]})" for name, i in first.items()]
        raise InputError(
            f"{clock.name} mixes {len(first)} frequencies: {', '.join(each)}. "
            f"Choose one, such as --where frequency={list(first)[-1]}."
        )


def _first_out_of_order(keys: Keys) -> int:
    signs = stamps.signs(keys)
    usual = 1 if sum(signs) >= 0 else -1
    return 1 + next(i for i, sign in enumerate(signs) if sign != usual)


def _cycles(keys: Keys) -> bool:
    """Months or hours without their year or day: they rise, and start again."""
    return 2 * len(set(keys)) <= len(keys) + 12 and stamps.signs(keys).count(1) > 0.7 * len(keys)
