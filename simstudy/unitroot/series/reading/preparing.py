"""What happens to a series once it is read: the range, missing values, then transforms."""

import math
import re
from dataclasses import replace

import numpy as np

from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.wording import counted
from simstudy.unitroot.series.reading import dates, stamps
from simstudy.unitroot.series.reading.missing import without_missing
from simstudy.unitroot.series.reading.numbers import parse, shown
from simstudy.unitroot.series.reading.observed import Observed
from simstudy.unitroot.series.reading.request import Request

_INSTANT = 1e-8  # days: under a millisecond, and above the rounding of a day's number


def unbroken(series: Observed, request: Request) -> Observed:
    """The part of the series in the range, with finite values only."""
    if series.positions is None:
        series = replace(series, positions=np.arange(len(series.values)))
    if request.start is not None or request.end is not None:
        series = _in_range(series, request.start, request.end)
    return without_missing(series.noting(*_gap_notes(series)), request)


def transformed(series: Observed, steps: tuple[str, ...]) -> Observed:
    for step in steps:
        name = f"{step}({series.name or 'series'})"
        series = replace(logarithm(series) if step == "log" else difference(series), name=name)
    return series


def logarithm(series: Observed) -> Observed:
    if len(bad := np.flatnonzero(series.values <= 0)):
        raise InputError(
            f"{series.place(bad[0])}: {series.name or 'the series'} is {series.values[bad[0]]:g}, "
            "which has no logarithm."
        )
    return replace(series, values=np.log(series.values))


def difference(series: Observed) -> Observed:
    """Each change has the date on which it ends."""
    if len(series.values) < 2:
        raise InfeasibleTestError("the series is too short for so many differences.")
    return replace(series.take(np.arange(1, len(series.values))), values=np.diff(series.values))


def _gap_notes(series: Observed) -> list[str]:
    times = series.times if series.days is None else series.days
    present = np.flatnonzero(~np.isnan(series.values))
    if times is None or not series.labels or not len(present):
        return []
    found = stamps.gaps(times.tolist(), series.days is not None)
    if not (found := [i for i in found if present[0] <= i < present[-1]]):
        return []
    i = found[0]
    where = f" ({series.places[i + 1]})" if series.places else ""
    return [
        f"The dates have {counted(len(found), 'gap')}, the first between "
        f"{shown(series.labels[i])} and {shown(series.labels[i + 1])}{where}. "
        "The tests treat the values as evenly spaced."
    ]


def _in_range(series: Observed, start: str | None, end: str | None) -> Observed:
    times, labels = series.times if series.days is None else series.days, series.labels
    if times is None or not labels:
        raise InputError("--from and --to need dates, and none are read in this series.")
    if series.days is not None and dates.without_zone(labels[0]) != labels[0]:
        # A bound means the local date that the user sees, not the date in Greenwich.
        local = [dates.parse(dates.without_zone(label), dates.Style()) for label in labels]
        shifts = np.array(local, float) - times
        times = times + np.where(np.abs(shifts) < 1, shifts, 0)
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
    """Where a bound begins, and where what follows it begins: ``2020`` is the whole year."""
    text, number = text.strip(), parse(text.strip(), ".")
    written = [i for i, label in enumerate(series.labels or ()) if label == text]
    if series.days is None:
        if (time := times[written[0]] if written else number) is not None:
            return time, time + 2 * _INSTANT
        raise InputError(f"{text!r} is not a number, and the series counts time without dates.")
    if written and not re.fullmatch(r"\d{4}", text):
        return times[written[0]], times[written[-1]] + 2 * _INSTANT
    iso = re.sub(r"^(\d{4})(\d\d)$", r"\1-\2", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    count = dates.per_year(iso)
    iso = f"{iso}-01" if count == 1 else dates.without_zone(iso)
    styles = [dates.Style("dmy"), dates.Style("mdy")]
    days = {day for style in styles if (day := dates.parse(iso, style)) and day > 2}
    if len(days) != 1 or re.fullmatch(r"\d{4}:\d", iso):
        problem = "could be two dates" if days else "is not a date"
        raise InputError(f"{text!r} {problem}. Write it like 2020, 2020Q1, 2020-03 or 2020-03-31.")
    day = days.pop()
    if count in (None, 53):
        return day, day + (7 if count else 2 * _INSTANT if ":" in iso else 1)
    return day, round(dates.from_year(dates.to_year(day) + 1 / count + 1e-9))
