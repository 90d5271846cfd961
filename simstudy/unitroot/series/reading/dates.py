"""Dates as people write them, as days since the year 1. A period counts from its first day."""

import calendar
import re
from datetime import date
from typing import NamedTuple

from simstudy.unitroot.series.reading.numbers import Cell

# English, German, French, Spanish, Italian, Portuguese and Dutch, by their first letters.
_MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov",
    "dec|dez|déc|dic",
)  # fmt: skip
_MONTH_NAMES = [re.compile(rf"(?:{start})[^\W\d]{{0,7}}\.?", re.IGNORECASE) for start in _MONTHS]
_CLOCK = re.compile(
    r"(?:^|[T ,]+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?"
    r" ?(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_ZONE = re.compile(r"(:\d\d(?:\.\d+)?) ?[+-]\d\d(?::?\d\d)?$")
_PERIODS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/ :.]{0,3}(?P<unit>[QTKMWHS])(?P<number>\d\d?)",
        r"(?P<unit>[QTKMWHS])(?P<number>\d\d?)[-/ .](?P<year>\d{4})",
        r"(?P<number>[1-4])(?P<unit>[QT])[-/ .]?(?P<year>\d{4})",
        r"(?P<year>\d{4})[-/ :.](?P<unit>)(?P<number>I{1,3}|IV)",
    )
]
_ROMAN = {"I": 1, "II": 2, "III": 3, "IV": 4}
PER_YEAR = {"Q": 4, "T": 4, "K": 4, "M": 12, "W": 53, "H": 2, "S": 2}
FREQUENCIES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly", 53: "weekly"}
_THREE_PARTS = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})")
_YEAR_FIRST = re.compile(r"(\d{4})[-/:](\d\d?|\d{4})")
_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d{4})")
_CJK = re.compile(r"(\d{4})年(\d\d?)月(?:(\d\d?)日)?")


class Style(NamedTuple):
    """One way to read dates that do not speak for themselves."""

    order: str = "dmy"
    pivot: int = 69  # two-digit years from here on are 19xx


STYLES = [Style(order, pivot) for order in ("dmy", "mdy", "ymd") for pivot in (69, 45, 0)]


def is_date(cell: Cell) -> bool:
    return isinstance(cell, str) and any(parse(cell, style) is not None for style in STYLES[::3])


def month_number(text: str) -> int | None:
    return next((i + 1 for i, name in enumerate(_MONTH_NAMES) if name.fullmatch(text)), None)


def parse(text: str, style: Style) -> float | None:
    """The date as a day's number, or None. A time of day alone is a share of day 0.

    >>> parse("1990Q3", Style()) == parse("1 Jul 1990", Style()), parse("13/13/2024", Style())
    (True, None)
    """
    seconds = 0.0
    if clock := _CLOCK.search(text):
        hours = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        seconds = 3600 * hours + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
        if clock[5]:
            seconds -= int(f"{clock[5]}1") * (3600 * int(clock[6]) + 60 * int(clock[7] or 0))
        text = text[: clock.start()]
        if not text:
            return seconds / 86400
    if period := _period(text):
        return period_start(*period)
    parts = _year_month_day(_WEEKDAY.sub("", text), style)
    day = day_number(*parts) if parts else None
    return None if day is None else day + seconds / 86400


def without_zone(text: str) -> str:
    return _ZONE.sub(r"\1", text)


def day_number(year: float, month: float, day: float) -> float | None:
    try:
        return float(date(int(year), int(month), int(day)).toordinal())
    except (ValueError, OverflowError):
        return None


def period_start(year: float, number: float, per_year: int) -> float | None:
    """The first day of a half-year, quarter, month or week. Month 13 is the year's last day."""
    if per_year == 53:
        first = day_number(year, 1, 1)
        return first + 7 * (number - 1) if first and 1 <= number <= 53 else None
    if (number, per_year) == (13, 12):
        return day_number(year, 12, 31)
    return day_number(year, 1 + (number - 1) * 12 // per_year, 1)


def from_year(value: float) -> float:
    """The day of a decimal year, in which every month is a twelfth."""
    year, months = int(value), value % 1 * 12
    length = calendar.monthrange(year, int(months) + 1)[1]
    return date(year, int(months) + 1, 1).toordinal() + months % 1 * length


def to_year(day: float) -> float:
    """The inverse of ``from_year``."""
    when = date.fromordinal(max(int(day), 1))
    length = calendar.monthrange(when.year, when.month)[1]
    return when.year + (when.month - 1 + (when.day - 1 + day % 1) / length) / 12


def per_year(text: str) -> int | None:
    """How many such periods a year has; None for a day, or for what is not a date.

    >>> [per_year(text) for text in ("2010", "2010 Q1", "2010 JAN", "2010-01", "2010-01-31")]
    [1, 4, 12, 12, None]
    """
    if re.fullmatch(r"[12]\d{3}", text):
        return 1
    if period := _period(text):
        return period[2]
    has_day = len(re.findall(r"\d+|[^\W\d年月]+", text)) > 2
    return 12 if not has_day and ":" not in text[:3] and is_date(text) else None


def _period(text: str) -> tuple[int, int, int] | None:
    """The year, the period's number, and the periods in a year."""
    for pattern in _PERIODS:
        if found := pattern.fullmatch(text):
            number = _ROMAN.get(found["number"].upper()) or int(found["number"])
            return int(found["year"]), number, PER_YEAR[found["unit"].upper() or "Q"]
    return None


def _year_month_day(text: str, style: Style) -> tuple[int, int, int] | None:
    def year(digits: str) -> int:
        if len(digits) != 2:
            return int(digits) if len(digits) == 4 else 0
        return int(digits) + (1900 if int(digits) >= style.pivot else 2000)

    if found := _THREE_PARTS.fullmatch(text):
        order = "ymd" if len(found[1]) == 4 else style.order
        part = dict(zip(order, found.group(1, 3, 4), strict=True))
        return year(part["y"]), int(part["m"]), int(part["d"])
    if found := _CJK.fullmatch(text):
        return int(found[1]), int(found[2]), int(found[3] or 1)
    if found := _YEAR_FIRST.fullmatch(text):
        # 1999/00 and 1999-2000 are seasons. 2000-01 is one too if its neighbours are.
        season = style.order == "ymd" and int(found[2]) % 100 == (int(found[1]) + 1) % 100
        return int(found[1]), 1 if season else int(found[2]), 1
    if found := _YEAR_LAST.fullmatch(text):
        return int(found[2]), int(found[1]), 1
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    words, digits = re.findall(r"[^\W\d]+", text), re.findall(r"[0-9]+", text)
    month = month_number(words[0]) if len(words) == 1 else None
    if month is None or len(digits) not in (1, 2) or any(len(part) > 4 for part in digits):
        return None
    if len(digits) == 1:
        return year(digits[0]), month, 1
    first, last = digits
    return (year(first), month, int(last)) if len(first) == 4 else (year(last), month, int(first))
