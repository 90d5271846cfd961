"""Read a table's time columns as one index, and check that it runs in one direction."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.core.terminal import quoted
from simstudy.core.wording import counted
from simstudy.unitroot.series.reading import dates
from simstudy.unitroot.series.reading.numbers import is_number, parse_all, shown
from simstudy.unitroot.series.reading.observed import Places
from simstudy.unitroot.series.reading.table import Column, Table, joined
from simstudy.unitroot.series.reading.time_columns import DATED, Unit, Units, direction

_ANNUAL = re.compile(r"(?im)^((?:\d{4}\W?)?M13|Q0?5|S0?3|annual|year)$")


class Times(NamedTuple):
    values: Floats
    in_days: bool = False  # days of the calendar, and not a bare count


class TimeIndex(NamedTuple):
    """The dates of a table's rows, in the order of the rows. The fields are as in ``Observed``."""

    labels: list[str] | None
    notes: Sequence[str] = ()
    times: Floats | None = None
    days: Floats | None = None
    newest_first: bool = False


Known = dict[tuple[str, ...], TimeIndex]  # by the text of the time columns


def time_index(table: Table, units: Units, chosen: set[int], known: Known) -> TimeIndex:
    """The index from the time columns, given the positions of the columns ``chosen`` as series.

    The series of a panel often have the same dates, so an index that is ``known`` is used again.
    """
    others = [c for c in table.columns if c.position not in chosen and c.kind != "empty"]
    timed = sorted((c for c in others if c.position in units), key=lambda c: units[c.position])
    if all(units[c.position] == Unit.ROW or (c.kind == "number" and not c.names) for c in timed):
        _check_unknown_dates(others)
    if not timed or table.length < 2:
        if index := [column for column in others if column.is_index]:
            return TimeIndex(joined(index))
        note = "No column is read as dates; the rows are taken as oldest first."
        return TimeIndex(None, [note] if others else [])
    timed = [column for column in timed if units[column.position] < Unit.STEP] or timed[:1]
    if units[timed[0].position] == Unit.ROW:  # sorting a table leaves its row numbers in any order
        way = 0 if (values := timed[0].values) is None else direction(values)
        note = f"The row numbers in {timed[0].title} run backwards. "
        notes = [f"{note}The rows are taken as oldest first."] if way < 0 else []
        return TimeIndex(timed[0].texts, notes, values if way > 0 else None)
    if (key := tuple(column.text for column in timed)) not in known:
        known[key] = _ordered(table, timed, [units[column.position] for column in timed], others)
    return known[key]


def _ordered(table: Table, timed: list[Column], units: list[Unit], rest: list[Column]) -> TimeIndex:
    """Try each column of whole dates, then all the columns together, then each of the rest."""
    labels, title = joined(timed), timed[0].title
    parts = [_times(c, unit, table.places) for c, unit in zip(timed, units, strict=True)]
    alone = [(part, column.texts) for part, column in zip(parts, timed, strict=True)]
    whole = [each for each, u in zip(alone, units, strict=True) if u in DATED and each[0].in_days]
    together = [(Times(_combined(timed, units, parts), True), labels)] if len(timed) > 1 else []
    for (times, in_days), texts in [*whole, *together, *([] if whole else alone)]:
        if np.isfinite(times).all() and (way := _direction(times, in_days)):
            back = [shown(texts[i + 1]) for i in np.flatnonzero(way * np.diff(times) <= 0)[:1]]
            note = "The hour from {} comes twice, as when the clocks go back. Both are kept."
            years, days = (dates.to_year(times), times) if in_days else (times, None)
            return TimeIndex(texts, [*map(note.format, back)], years, days, way < 0)
    # Each row comes after (1) or before (-1) the one above, by the coarsest part that changes.
    signs = np.sign(np.diff([part.values for part in parts]))
    signs = signs[np.argmax(signs != 0, axis=0), np.arange(table.length - 1)]
    if not len(wrong := np.flatnonzero(signs != (1 if signs.sum() >= 0 else -1))):
        return TimeIndex(labels, newest_first=bool(signs[0] < 0))
    cycles = 2 * len(set(labels)) <= len(labels) + 12 and (signs > 0).sum() > 0.7 * len(labels)
    if cycles and not whole and units[0] not in (*DATED, Unit.STEP):  # months without years
        note = f"{title.capitalize()} does not order the rows; they are taken as they stand."
        return TimeIndex(labels, [note])
    *before, label = labels[: wrong[0] + 2]
    problem = "comes twice" if label in before else f"is out of order, after {shown(before[-1])}"
    advice = _advice([column for column in rest if column not in timed], labels)
    raise InputError(
        f"{table.places.at(len(before))}: {shown(label)} {problem} in {title}. {advice}"
    )


def _times(column: Column, unit: Unit, places: Places) -> Times:
    """The column as days or a count. Of several ways to read its dates, the most regular."""
    texts = column.texts
    if (days := _year_and_period(texts)) is not None:
        return Times(days, True)
    if column.values is not None:
        days = _numbers_as_days(column.values, unit) if unit < Unit.STEP else None
        return Times(column.values) if days is None else Times(days, True)
    _check_one_frequency(column, places)
    if dates.period_of_year(texts[0])[0]:
        found = np.array([[dates.period_of_year(text)[0] or np.nan for text in texts]])
    elif is_number(texts[0]):
        found = np.array([parse_all(column.cells, mark) for mark in ".,"])
    else:
        found = dates.parse(texts)
    known = np.abs(found) < 1e20
    if not len(found := found[known.all(axis=1)]):
        i = known.argmin(axis=1).max()
        raise InputError(
            f"{places.at(i)}: {shown(texts[i])} is not a date like the others in {column.title}. "
            "Correct it, or remove the row."
        )
    rises, falls = (np.diff(found) > 0).sum(axis=1), (np.diff(found) < 0).sum(axis=1)
    if rises.max() and falls.max() and not rises.min() and not falls.min():
        span = f"{shown(texts[0])} to {shown(texts[-1])} in {column.title}"
        raise InputError(f"the dates {span} could run either way. Write them as YYYY-MM-DD.")
    disorder = np.minimum(rises, falls)
    best = min(found[disorder == disorder.min()], key=lambda t: len(dates.gaps(np.unique(t), True)))
    return Times(best, dates.looks_like_date(texts[0]) and best.min() > 2)


def _year_and_period(texts: list[str]) -> Floats | None:
    """``1990:4`` and ``1990.4`` are quarters if no number passes 4; ``1990.01`` is a month."""
    if not all(re.fullmatch(r"[12]\d{3}([-:/]\d|[.,]\d\d?)", text) for text in texts):
        return None
    years, parts = np.array([text[:4] for text in texts], float), [text[5:] for text in texts]
    if set(parts) == set("1234"):
        return dates.period_start(years, np.array(parts, float), 4)
    months = np.array([part.ljust(2, "0") for part in parts], float)
    return dates.day_number(years, months, 1) if set(months) == set(range(1, 13)) else None


def _numbers_as_days(values: Floats, unit: Unit) -> Floats | None:
    """Read years, decimal years, YYYYMM, YYYYMMDD, spreadsheet serials or seconds since 1970."""
    low, high = values.min(), values.max()
    if unit in DATED and 1000 <= low <= high <= 2400:
        months = np.round(12 * values)  # 1990.08 is February, rounded
        years = months / 12 if (np.abs(12 * values - months) < 0.06).all() else values
        return dates.from_year(years).round(6)
    if Unit.YEAR < unit <= Unit.DATE and 10_000 <= low <= high <= 80_000:
        return values + dates.SPREADSHEET_ORIGIN
    if unit in (Unit.DATE, Unit.HOUR) and 1e8 <= low <= high <= 5e9:
        return values / 86400 + dates.UNIX_ORIGIN
    return dates.compact(values)


def _combined(columns: list[Column], units: list[Unit], parts: Sequence[Times]) -> Floats:
    """Days from a date, or from a year with its period and day, plus a time of day. Else NaN."""
    dated = {unit: part.values for unit, part in zip(units, parts, strict=True) if part.in_days}
    count = {u: part.values for u, part in zip(units, parts, strict=True) if not part.in_days}
    years, days = np.floor(dates.to_year(dated.get(Unit.YEAR, np.nan))), np.array(np.nan)
    if Unit.DATE in count:  # a column called "period"
        unit = {4: Unit.QUARTER, 12: Unit.MONTH}.get(int(count[Unit.DATE].max()))
        count = count | {unit: count[Unit.DATE]} if unit else {}
    if (day := count.get(Unit.DAY)) is None:
        for unit, per_year in ((Unit.QUARTER, 4), (Unit.MONTH, 12), (Unit.WEEK, 53)):
            days = dates.period_start(years, count[unit], per_year) if unit in count else days
    elif day.max() <= 31 and Unit.MONTH in count:
        days = dates.day_number(years, count[Unit.MONTH], day)
    elif day.max() < 367 and Unit.WEEK not in count:
        days = dates.day_number(years, 1, 1) + day - 1
    days = dated.get(Unit.DATE, days)
    for column, unit, part in zip(columns, units, parts, strict=True):
        if unit in (Unit.HOUR, Unit.MINUTE):
            per_day = 1 if ":" in column.texts[0] else 24 if unit == Unit.HOUR else 1440
            days = days + (part.values / per_day if part.values.max() <= 60 else np.nan)
    return days


def _direction(times: Floats, in_days: bool) -> int:
    """As ``direction``, but once a year an hour may repeat, when summer time ends on a Sunday."""
    if (way := direction(times)) or not in_days:
        return way
    way = 1 if times[-1] > times[0] else -1
    minutes = np.round(np.diff(times[::way]) * 1440, 3)
    usual, back = np.median(minutes), minutes <= 0
    nights = times[::way][1:][back] + 1 / 24 + 1e-7  # some repeat the hour before midnight
    years, share = np.divmod(dates.to_year(nights), 1)
    in_season = np.isin(np.floor(12 * share) + 1, (2, 3, 4, 9, 10, 11))
    fits = in_season & (nights % 7 < 4.5 / 24) & (minutes[back] == usual - 60)  # day 7 is a Sunday
    return way if 0 < usual <= 60 and fits.all() and len(set(years)) == len(years) else 0


def _check_one_frequency(column: Column, places: Places) -> None:
    shapes = dates.shapes(column.texts)  # dates of one shape have one frequency
    first: dict[str, int] = {}
    for i in map(shapes.index, [*dict.fromkeys(shapes)][:500]):
        if not re.fullmatch(r"0000[-/:]0000", shapes[i]):  # a season, as 1999/2000 after 1998/99
            first.setdefault(dates.frequency(column.texts[i]), i)
    first.pop("", None)
    if len(first) > 1:
        each = [f"{name} ({shown(column.texts[i])}, {places.at(i)})" for name, i in first.items()]
        raise InputError(
            f"{column.title} mixes {len(first)} frequencies: {', '.join(each)}. "
            f"Choose one, such as --where frequency={list(first)[-1]}."
        )


def _check_unknown_dates(columns: list[Column]) -> None:
    """Dates in an unknown form still show their years, which must not fall or form a panel."""
    labels = [column for column in columns if column.kind == "text"]
    for column in labels:
        found = [*itertools.takewhile(bool, map(dates.YEAR.search, column.texts))]
        steps = np.diff([int(year[0]) for year in found if year])
        if len(found) < len(column.texts) or 2 * (abs(steps) == 1).sum() <= (steps != 0).sum():
            continue
        has_groups = any(len(set(other.texts)) > 1 for other in labels if other is not column)
        if steps.min() < 0 or (has_groups and 2 * len(set(column.texts)) <= len(column.texts)):
            raise InputError(
                f"{column.title} seems to hold dates that repeat or run backwards, but "
                f"{shown(column.texts[0])} is not a known form. Write them as YYYY-MM-DD."
            )


def _advice(others: list[Column], labels: list[str]) -> str:
    """What to do about dates out of order. It names the column that tells the series apart."""
    if len(set(labels)) == len(labels):
        return "Keep one series, sorted by date."
    where, by = "COLUMN=VALUE", "COLUMN"
    for column in sorted(others[::-1], key=lambda c: c.kind == "text"):
        separates = len(set(zip(column.texts, labels, strict=True))) == len(labels)
        pair = f"{column.name}={column.texts[0]}"
        if separates and 2 * len(set(column.texts)) <= len(labels) and pair.isprintable():
            where, by = quoted(pair), quoted(column.name)
    return f"For several series, choose one with --where {where}, or test each with --by {by}."


def without_annual_rows(table: Table, units: Units, series: Column) -> Table:
    """Leave out the year's mean or total, which offices put among the months as period 13."""
    for column in table.columns:
        unit = units.get(column.position)
        if unit not in (Unit.QUARTER, Unit.MONTH, Unit.DATE) or len(column.texts[0]) > 8:
            continue
        annual = np.zeros(table.length, bool)
        if column.kind != "number" or (values := column.values) is None:
            if column.text.lower() != column.text.upper():  # it has letters
                annual = np.isin(column.cells, [*{*_ANNUAL.findall(column.text)}])
        elif (values % 100).max() == 13:
            is_compact = len(column.texts[0]) == 6 and values.min() > 1e5
            is_period = values.max() == 13 and Unit.YEAR in units.values()
            if is_compact or (is_period and (unit == Unit.MONTH or _sums_up(values, series))):
                annual = values % 100 == 13
        if annual.any() and not annual.all():
            i = annual.argmax()
            return table.take(np.flatnonzero(~annual)).noting(
                f"Left out {counted(annual.sum(), 'row')} with the figure for a whole year, the "
                f"first on {table.places.at(i)}: {shown(column.texts[i])} in {column.title}."
            )
    return table


def _sums_up(periods: Floats, series: Column) -> bool:
    """Whether period 13 is the mean or the sum of the others. Some years have 13 real periods."""
    way = -1 if np.sign(np.diff(periods)).sum() < 0 else 1
    point, comma = (parse_all(series.cells[::way], mark) for mark in ".,")
    periods, values = periods[::way], np.where(np.isnan(point), comma, point)
    starts = np.flatnonzero(periods[12:] - periods[:-12] == 12)
    years = values[starts[:, None] + np.arange(13)]
    months, total = np.split(years[np.isfinite(years).all(axis=1)], [12], axis=1)
    miss = np.abs(total * [1, 1 / 12] - months.mean(axis=1, keepdims=True)).min(axis=1)
    return bool(np.sum(miss <= 0.1 * months.std(axis=1)) > 0.75 * len(months))
