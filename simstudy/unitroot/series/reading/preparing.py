"""Prepare series for testing: the range, missing values, alignment, and then the transforms."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.wording import counted
from simstudy.unitroot.series.reading import dates
from simstudy.unitroot.series.reading.numbers import as_text, parse, shown
from simstudy.unitroot.series.reading.observed import Observed
from simstudy.unitroot.series.reading.request import Request
from simstudy.unitroot.series.reading.table import listed

_INSTANT = 1e-8  # days: under a millisecond, and above the rounding of a day's number
_NINES = [float(f"{'9' * a}.{'9' * b}") for a in range(2, 10) for b in range(4)]
_HUGE = [1e20, 9.999e20, 1e30, 1e33, 9.99e33, 1e34, 1e35, 1e36, 9.96921e36, 1e37, 3.4028235e38]
_SIGNED = np.outer([1, -1], [*_NINES, *_HUGE, 32767, 2147483647]).ravel()
# The usual codes for a missing value, in single precision, as many data sets store them.
_CODES = np.sort([*_SIGNED, -9.9, -9.99, -9.999, -32768, -8888, -7777, 65535]).astype(np.float32)


def unbroken(series: Observed, request: Request) -> Observed:
    """The part of the series in the range, with finite values only."""
    if series.positions is None:
        series = replace(series, positions=np.arange(len(series.values)))
    if request.start is not None or request.end is not None:
        series = _in_range(series, request.start, request.end)
    return _without_missing(series.noting(*_gap_notes(series)), request)


def transformed(series: Observed, steps: tuple[str, ...]) -> Observed:
    for step in steps:
        if step == "log" and len(bad := np.flatnonzero(series.values <= 0)):
            found = f"{series.name or 'the series'} is {series.values[bad[0]]:g}"
            raise InputError(f"{series.place(bad[0])}: {found}, which has no logarithm.")
        new = replace(series, values=np.log(series.values)) if step == "log" else difference(series)
        series = replace(new, name=f"{step}({series.name or 'series'})")
    return series


def difference(series: Observed) -> Observed:
    """First differences. Each has the date of the later of its two values."""
    if len(series.values) < 2:
        raise InfeasibleTestError("the series is too short for so many differences.")
    return replace(series.take(slice(1, None)), values=np.diff(series.values))


def _gap_notes(series: Observed) -> list[str]:
    times = series.times if series.days is None else series.days
    present = np.flatnonzero(~np.isnan(series.values))
    if times is None or not series.labels or not len(present):
        return []
    found = dates.gaps(times, series.days is not None)
    if not len(found := found[(present[0] <= found) & (found < present[-1])]):
        return []
    first = f"{shown(series.labels[found[0]])} and {shown(series.labels[found[0] + 1])}"
    first += f" ({series.places.at(found[0] + 1)})" if series.places else ""
    note = f"The dates have {counted(len(found), 'gap')}, the first between {first}."
    return [f"{note} The tests treat the values as evenly spaced."]


def _in_range(series: Observed, start: str | None, end: str | None) -> Observed:
    times, labels = series.times if series.days is None else series.days, series.labels
    if times is None or not labels:
        raise InputError("--from and --to need dates, and none are read in this series.")
    if series.days is not None and ":" in labels[0]:  # a bound means the local date, not UTC
        times = times + np.nan_to_num(dates.parse(labels, local=True) - dates.parse(labels))[0]
    low = -math.inf if start is None else _span(start, series, times)[0]
    high = math.inf if end is None else _span(end, series, times)[1]
    rows = np.flatnonzero((times > low - _INSTANT) & (times < high - _INSTANT))
    if not len(rows):
        asked = " ".join(f"{word} {d}" for word, d in (("from", start), ("to", end)) if d)
        raise InputError(
            f"no date lies in the range {asked}: they run from {labels[0]} to {labels[-1]}."
        )
    return series.take(rows)


def _span(text: str, series: Observed, times: np.ndarray) -> tuple[float, float]:
    """The half-open interval of time that a bound covers: ``2020`` is the whole year."""
    text, number = text.strip(), parse(text.strip(), ".")
    written = [i for i, label in enumerate(series.labels or ()) if label == text]
    if series.days is None:
        if not math.isnan(time := times[written[0]] if written else number):
            return time, time + 2 * _INSTANT
        raise InputError(f"{text!r} is not a number, and the series counts time without dates.")
    if written and not re.fullmatch(r"\d{4}", text):
        return times[written[0]], times[written[-1]] + 2 * _INSTANT
    iso = re.sub(r"^(\d{4})(\d\d)$", r"\1-\2", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    count = dates.per_year(iso)
    readings = dates.parse([f"{iso}-01" if count == 1 else iso], local=True)[:, 0]
    readings = readings[:: 3 if len(readings) == 9 else 1][: 2 if count is None else 1]
    days = set(readings[readings > 2].tolist())  # with the day first, and with the month first
    if len(days) != 1 or re.fullmatch(r"\d{4}:\d", iso):
        problem = "could be two dates" if days else "is not a date"
        raise InputError(f"{text!r} {problem}. Write it like 2020, 2020Q1, 2020-03 or 2020-03-31.")
    day = days.pop()
    if count in (None, 53):
        return day, day + (7 if count else 2 * _INSTANT if ":" in iso else 1)
    return day, round(float(dates.from_year(dates.to_year(day) + 1 / count)))


def _without_missing(series: Observed, request: Request) -> Observed:
    """Trim the missing ends, and drop or fill the rest if the user says which."""
    named, guessed = _codes(series.values, request)
    coded = named | guessed
    absent = np.isnan(series.values) | coded
    present = np.flatnonzero(~absent)
    if not len(present):
        raise InputError("the series has no values.")
    if len(infinite := np.flatnonzero(np.isinf(series.values) & ~absent)):
        raise InputError(f"{series.place(infinite[0])}: the value is infinite. Correct it.")
    if not absent.any():
        return series
    inside = np.arange(present[0], present[-1] + 1)
    holes = inside[absent[inside]]
    if len(holes) and request.missing is None:
        i, found, keep = holes[0], "the value is missing", ""
        if guessed[i]:
            written = as_text((series.values if series.written is None else series.written)[i])
            found = f"{written} looks like a code for a missing value"
            keep = " If it is a real value, say --na none."
        raise InputError(
            f"{series.place(i)}: {found} ({len(holes)} in all). The tests need an unbroken series: "
            f"use --missing drop or --missing interpolate, or cut it with --from or --to.{keep}"
        )
    notes = [
        f"The value {code:.10g} is taken as a code for a missing value."
        for code in np.unique(series.values[coded])
    ]
    for count, end in ((present[0], "start"), (len(absent) - 1 - present[-1], "end")):
        if count:
            notes.append(f"Dropped {counted(count, 'missing value')} at the {end}.")
    if not len(holes):
        return series.take(inside).noting(*notes)
    which = (
        f"{counted(len(holes), 'missing value')} inside the series "
        f"({len(holes) / len(inside):.1%}), the first at {series.place(holes[0])}"
    )
    if request.missing == "drop":
        note = f"Dropped {which}. The tests treat the rest as evenly spaced."
        return series.take(present).noting(*notes, note)
    values = series.values.copy()
    values[holes] = np.interp(holes, present, values[present])
    note = f"Interpolated {which}. Straight lines make a series look smoother than it is."
    return replace(series, values=values).take(inside).noting(*notes, note)


def _codes(values: NDArray[np.float64], request: Request) -> tuple[NDArray[np.bool_], ...]:
    """Mark the codes that the user named, and the usual codes if they are far from the data."""
    named = np.zeros(len(values), bool)
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
        for word in request.na:
            readings = (parse(word, mark) for mark in request.decimal or ".,")
            code = next((each for each in readings if not math.isnan(each)), math.nan)
            named |= (values == code) | (values == np.float32(code))  # as it may have been stored
    suspect = (_CODES[np.searchsorted(_CODES[:-1], single)] == single) & ~named
    rest = np.flatnonzero(np.isfinite(values) & ~suspect & ~named)
    if len(rest) < 3 or not suspect.any() or "none" in map(str.lower, request.na):
        return named, np.zeros_like(named)
    low, high = values[rest].min(), values[rest].max()
    at = np.flatnonzero(suspect)
    value = values[at]
    margin = np.where(np.isin(value, (99, 999)), 2, 0.5) * (high - low)  # counts have spikes
    outside = (value < low - margin) | (value > high + margin) | ((value < 0) & (low >= 0))
    jump = np.abs(value - np.interp(at, rest, values[rest]))
    between = (rest[0] < at) & (at < rest[-1])
    suspect[at] = outside | (between & (jump > 5 * np.abs(np.diff(values[rest])).max()))
    return named, suspect


def aligned(series: Sequence[Observed], same_rows: bool) -> list[Observed]:
    """Cut the series to the dates that they share, or to the rows if they have the same rows."""
    keys: list[Any] = [each.positions for each in series]
    if not same_rows and all(each.labels for each in series):
        in_days = all(each.days is not None for each in series)
        keys = [_numbered(np.asarray(s.days).round(8) if in_days else s.labels) for s in series]
    elif not same_rows:
        if len(set(map(tuple, keys))) > 1:
            raise InputError("the series differ in length and have no dates to align them by.")
        return [each.noting("Without dates, the series are matched row by row.") for each in series]
    if not (common := set(keys[0]).intersection(*keys[1:])):
        spans = listed([f"{each.name}{_from_to(each)}" for each in series])
        raise InputError(f"the series cannot be aligned, as no date is in all of {spans}.")
    rows = [np.flatnonzero([key in common for key in own]) for own in keys]
    cut = [each.take(kept) for each, kept in zip(series, rows, strict=True)]
    losses = [f"{n:,} of {s.name}" for s in series if (n := len(s.values) - len(common))]
    note = f"The series share {counted(len(common), 'date')}{_from_to(cut[0])}. "
    note += f"Aligning them drops values: {listed(losses)}."
    if any((np.diff(kept) > 1).any() for kept in rows):
        note += " Some lie inside the series; the tests treat the rest as evenly spaced."
    return [each.noting(note) for each in cut] if losses else cut


def calendar(series: Sequence[Observed]) -> tuple[Observed, list[NDArray[np.intp]]]:
    """Return a blank series on all the dates that any of these has, and their places in it."""
    clock = next(
        name
        for name in ("days", "times", "positions")
        if all(getattr(each, name) is not None for each in series)
    )
    keys = [_numbered(getattr(each, clock).round(8).tolist()) for each in series]
    place = {key: i for i, key in enumerate(sorted(set().union(*keys)))}
    places = [np.array([place[key] for key in own]) for own in keys]

    def merged(name: str, kind: type) -> Any:
        if any(getattr(each, name) is None for each in series):
            return None
        whole: NDArray[Any] = np.empty(len(place), kind)
        for each, own in zip(series, places, strict=True):
            whole[own] = getattr(each, name)
        return whole.tolist() if kind is object else whole

    labels, times, days = merged("labels", object), merged("times", float), merged("days", float)
    notes = ("Without dates, the series are matched row by row.",) * (clock == "positions")
    return Observed(np.zeros(len(place)), None, labels, times, notes, days), places


def _from_to(series: Observed) -> str:
    return f" ({series.labels[0]} to {series.labels[-1]})" if series.labels else ""


def _numbered(keys: Any) -> list[tuple[Any, int]]:
    """Number the repeats of each date, since an hour comes twice when the clocks go back."""
    counters: dict[Any, Iterator[int]] = defaultdict(itertools.count)
    return [(key, next(counters[key])) for key in keys]
