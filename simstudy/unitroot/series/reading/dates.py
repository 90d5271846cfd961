"""Dates as people write them, as days since the year 1. A period counts from its first day.

A column has few shapes, such as ``0000-00-00``. Each shape is matched once against the known
forms, and NumPy then reads the digits of all the dates that have it.
"""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy.core.protocols import Floats

# English, German, French, Spanish, Italian, Portuguese and Dutch. Abbreviations count too.
_MONTH_NAMES = (
    "january jänner janvier enero gennaio janeiro januari, "
    "february février fevrier febrero febbraio fevereiro februari, "
    "march märz maerz mrz mars marzo março maart mrt, april avril abril aprile, "
    "may mai mayo maggio maio mei, june juni juin junio giugno junho, "
    "july juli juillet julio luglio julho, august août aout agosto augustus, "
    "september septembre septiembre setiembre settembre setembro, "
    "october oktober octobre octubre ottobre outubro, november novembre noviembre novembro, "
    "december dezember décembre decembre diciembre dicembre dezembro"
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split(","), 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_PER_YEAR = {"q": 4, "t": 4, "k": 4, "m": 12, "w": 53, "h": 2, "s": 2}
_WORDS = _PER_YEAR | {"i": 1, "ii": 2, "iii": 3, "iv": 4, "am": 0, "pm": 12, "+": 1, "-": -1}
_FREQUENCIES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly", 53: "weekly"}
YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")  # a year inside a label or a name
_PERIOD = re.compile(r"([qtmsh])(\d\d?)", re.IGNORECASE)
FOOTNOTE_MARKS = "*†‡¹²³⁴⁵⁶⁷⁸⁹"
_FOOTNOTE = re.compile(rf"(?<=\d) ?(?:[(\[](?:\d\d?|[a-zA-Z])[)\]]|[{FOOTNOTE_MARKS}])+$")

_ZEROS = str.maketrans("123456789", "000000000")
_YEAR, _ANY_YEAR = r"(?P<year>0000)", r"(?:(?P<year>0000)|(?P<short_year>00))"
_DAY, _NAME, _GAP = r"(?P<day>00?)(?:st|nd|rd|th)?", r"(?P<month>[^\W\d_]+)", r"[-/ .,_']*"
_FORMS = [
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?{form}")
    for form in (
        rf"{_YEAR}([-/.]) ?(?P<month>00?)\2 ?{_DAY}",
        r"(?P<first>00?)([-/.]) ?(?P<middle>00?)\2 ?(?:(?P<year>0000)|(?P<last>00?))",
        rf"{_YEAR}年(?P<month>00?)月(?:{_DAY}日)?",
        rf"{_YEAR}[-/:](?P<month_or_year>00?|0000)",
        rf"(?P<month>00?)[-/]{_YEAR}",
        rf"{_YEAR}[-/ :.]{{0,3}}(?P<per_year>[qtkmwhs])(?P<period>00?)",
        rf"(?P<per_year>[qtkmwhs])(?P<period>00?)[-/ .]{_YEAR}",
        rf"(?P<period>0)(?P<per_year>[qt])[-/ .]?{_YEAR}",
        rf"{_YEAR}[-/ :.](?P<period>ii?i?|iv)",
        rf"(?:{_DAY}{_GAP})?{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/ .,_']+{_ANY_YEAR}",
        rf"{_ANY_YEAR}{_GAP}{_NAME}\.?",
        rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
    )
]
_TIME_OF_DAY = re.compile(
    r"(?:^|[t ,]+)(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0+))?)?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt|(?P<sign>[+-])(?P<zone_hour>00):?(?P<zone_minute>00)?)?$"
)

SPREADSHEET_ORIGIN, UNIX_ORIGIN = 693594, 719163  # the days from which they count
_MONTH_STARTS = np.arange("0001", "10000-02", dtype="M8[M]").astype("M8[D]").astype(float)
_MONTH_STARTS += UNIX_ORIGIN
_MONTH_COUNTS = np.arange(len(_MONTH_STARTS), dtype=float)


def looks_like_date(text: str) -> bool:
    """Whether the text has the shape of a date or a time, even an impossible one."""
    return bool(_form(text.translate(_ZEROS)))


def without_footnote(text: str) -> str:
    """A year or a date without its footnote mark: ``2018 (1)`` gives ``2018``."""
    bare = _FOOTNOTE.sub("", text)
    return bare if bare != text and (per_year(bare) or looks_like_date(bare)) else text


def per_year(text: str) -> int | None:
    """How many such periods a year has; None for a day, or for what is not a date.

    >>> [per_year(text) for text in ("2010", "2010 Q1", "2010 JAN", "2010-01", "2010-01-31")]
    [1, 4, 12, 12, None]
    """
    is_year = re.fullmatch(r"[12]\d{3}", text)
    return 1 if is_year else _form(text.translate(_ZEROS)).get("per_year")


def period_of_year(text: str) -> tuple[int, int]:
    """The number of a period that names no year, and the periods in a year; else zeros.

    >>> period_of_year("March"), period_of_year("Q2"), period_of_year("margin")
    ((3, 12), (2, 4), (0, 0))
    """
    if found := _PERIOD.fullmatch(text):
        return int(found[2]), _PER_YEAR[found[1].lower()]
    month = _MONTHS.get(text.lower().removesuffix("."))
    return (month, 12) if month else (0, 0)


def frequency(text: str) -> str:
    """The frequency of a date in words, or an empty string if the text is not a date."""
    count = per_year(text) or period_of_year(text)[1]
    return _FREQUENCIES[count] if count else "daily" if looks_like_date(text) else ""


def are_dates(texts: Sequence[str]) -> NDArray[np.bool_]:
    return np.isfinite(parse(texts)).sum(axis=0) > 0


def shapes(texts: Sequence[str]) -> list[str]:
    return "\0".join(texts).translate(_ZEROS).split("\0")[: len(texts)]


def parse(texts: Sequence[str], local: bool = False) -> Floats:
    """A row of day numbers for each way to read the texts, with NaN for what is not a date.

    ``01/02/03`` has a reading for each order of day, month and year, and for each century.
    A time alone is a share of day 0. With ``local``, time zones are ignored.

    >>> parse(["1990Q3", "1 Jul 1990", "1990-13-01"])
    array([[726649., 726649.,     nan]])
    """
    groups = [*_fields(texts)]
    names = {name for _, fields in groups for name in fields}
    orders = ["dmy", "mdy", "ymd"] if names & {"first", "month_or_year"} else ["dmy"]
    pivots = [69, 45, 0] if names & {"last", "short_year"} else [69]  # the first year of 19xx
    days = np.full((len(orders) * len(pivots), len(texts)), np.nan)
    for k, (order, pivot) in enumerate(itertools.product(orders, pivots)):
        for rows, fields in groups:
            days[k, rows] = _day(fields, order, pivot) + _minutes(fields, local) / 1440
    return days


def _day(fields: dict[str, Any], order: str, pivot: int) -> Floats | float:
    part: dict[str, Any] = dict(
        zip(order, map(fields.get, ("first", "middle", "last")), strict=True)
    )
    year, short = fields.get("year"), fields.get("short_year", part["y"])
    if year is None and short is None:
        return 0.0  # a time of day alone
    if year is None:
        year = short + np.where(short < pivot, 2000, 1900)
    if "period" in fields:
        return period_start(year, fields["period"], fields["per_year"])
    month, day = (fields.get(name, part[name[0]]) for name in ("month", "day"))
    if (either := fields.get("month_or_year")) is not None:  # 1999/00 and 2000-01 may be seasons
        month = np.where((either % 100 == (year + 1) % 100) & (order == "ymd"), 1, either)
    return np.nan if day is None else day_number(year, month, day)


def _minutes(fields: dict[str, Any], local: bool) -> Floats:
    """The time of day in minutes, either as it is written or in UTC."""
    get = fields.get
    hour = fields["hour"] % 12 + fields["half"] if "half" in fields else get("hour", 0)
    zone = 0 if local else get("sign", 0) * (60 * get("zone_hour", 0) + get("zone_minute", 0))
    return 60 * hour + get("minute", 0) + (get("second", 0) + get("fraction", 0)) / 60 - zone


def _fields(texts: Sequence[str]) -> Iterator[tuple[NDArray[np.intp], dict[str, Any]]]:
    """For each shape of date: the rows that have it, and their years, months and so on."""
    digits = np.frombuffer("\0".join(texts).encode("utf-32-le", "replace"), np.int32) - ord("0")
    starts = np.append(0, np.flatnonzero(digits == -ord("0")) + 1)  # after each separator
    each = np.array(shapes(texts), object)
    for shape in filter(_form, set(each)):
        rows, fields = np.flatnonzero(each == shape), dict(_form(shape))
        for name, span in fields.items():
            if isinstance(span, range):
                units = span[0] - 1 if name == "fraction" else span[-1]
                fields[name] = sum(digits[starts[rows] + i] * 10.0 ** (units - i) for i in span)
        yield rows, fields


@functools.lru_cache(4096)
def _form(shape: str) -> dict[str, Any]:
    """The fields of a date of this shape: where their digits stand, or the value of their word."""
    if len(shape) > 60 or "0" not in shape or len(shape.lower()) != len(shape):
        return {}
    time = _TIME_OF_DAY.search(shape := shape.lower())
    rest = shape[: time.start()] if time else shape
    date = next((found for form in _FORMS if (found := form.fullmatch(rest))), None)
    fields: dict[str, Any] = {
        name: range(*found.span(name)) if "0" in text else words.get(text)
        for found in filter(None, (date, time))
        for name, text in found.groupdict().items()
        if text and (words := _MONTHS if name == "month" else _WORDS)
    }
    if (rest and not date) or None in fields.values():
        return {}
    if date and not {"day", "first"} & set(fields):
        return {"day": 1, "per_year": 4 if "period" in fields else 12} | fields
    return fields


def day_number(year: ArrayLike, month: ArrayLike, day: ArrayLike) -> Floats:
    """The days since the year 1, or NaN where there is no such date."""
    year, month, day = np.floor(year), np.floor(month), np.floor(day)
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, 12 * year + month - 13, 0).astype(np.intp)
    days = _MONTH_STARTS[months] + day - 1
    return np.where(valid & (days < _MONTH_STARTS[months + 1]), days, np.nan)


def period_start(year: Floats, number: Floats, count: Floats | int) -> Floats:
    """The first day of a period of which a year has ``count``. Month 13 is the year's last day."""
    week = day_number(year, 1, 1) + np.where((number >= 1) & (number <= 53), 7 * number - 7, np.nan)
    other = day_number(year, 1 + (number - 1) * 12 // count, 1)
    other = np.where((number == 13) & (count == 12), day_number(year, 12, 31), other)
    return np.where(count == 53, week, other)


def compact(values: Floats) -> Floats | None:
    """The days, if all the numbers read as YYYYMM or all as YYYYMMDD."""
    if 150001 <= values.min() <= values.max() <= 230013:
        days = period_start(values // 100, values % 100, 12)
    elif 15000101 <= values.min() <= values.max() <= 23001231:
        days = day_number(values // 10000, values // 100 % 100, values % 100)
    else:
        return None
    return None if np.isnan(days).any() or (values % 1).any() else days


def from_year(years: ArrayLike) -> Floats:
    """The days of decimal years, in which every month is a twelfth."""
    return np.interp(12 * np.subtract(years, 1), _MONTH_COUNTS, _MONTH_STARTS)


def to_year(days: Floats | float) -> Floats:
    """The inverse of ``from_year``."""
    years, months = np.divmod(np.interp(days, _MONTH_STARTS, _MONTH_COUNTS), 12)
    return years + 1 + months / 12


def gaps(times: Floats, in_days: bool) -> NDArray[np.intp]:
    """The rows after which the step in time is longer than usual."""
    steps = np.abs(np.diff(times))
    if not len(steps) or steps.max() <= 1.5 * steps.min():
        return np.array([], np.intp)
    usual = np.median(steps)
    daily = in_days and abs(usual - 1) < 0.01
    return np.flatnonzero(steps > (5.5 if daily else 1.5) * usual)  # markets close for four days
