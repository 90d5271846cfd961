"""Dates as people write them, as fractional years: enough to order rows and label an axis."""

import calendar
import re
from datetime import UTC, datetime
from typing import NamedTuple

from simstudy.series.reading.numbers import Cell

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
_PERIOD = re.compile(r"(?P<year>\d{4})[-/ :.]?(?P<unit>[QMWHSK])(?P<number>\d\d?)", re.IGNORECASE)
_PERIOD_FIRST = re.compile(r"(?P<unit>[QMWHSK])(?P<number>\d\d?)[-/ .](?P<year>\d{4})", re.I)
_PER_YEAR = {"Q": 4, "K": 4, "M": 12, "W": 53, "H": 2, "S": 2}
_THREE_PARTS = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})")
_YEAR_FIRST = re.compile(r"(\d{4})[-/](\d\d?|\d{4})")
_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d{4})")
_CJK = re.compile(r"(\d{4})年(\d\d?)月(?:(\d\d?)日)?")
DAY = 1 / 365.25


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
    """The date as a fractional year, or None. A time of day alone counts from year 0.

    >>> parse("1990Q3", Style()), parse("1 Jan 2024", Style()), parse("13/13/2024", Style())
    (1990.5, 2024.0, None)
    """
    seconds = 0.0
    if clock := _CLOCK.search(text):
        hours = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        seconds = 3600 * hours + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
        if clock[5]:
            seconds -= int(f"{clock[5]}1") * (3600 * int(clock[6]) + 60 * int(clock[7] or 0))
        text = text[: clock.start()]
        if not text:
            return seconds / 86400 * DAY
    if period := _PERIOD.fullmatch(text) or _PERIOD_FIRST.fullmatch(text):
        share = (int(period["number"]) - 1) / _PER_YEAR[period["unit"].upper()]
        return int(period["year"]) + share if 0 <= share < 1 else None
    parts = _year_month_day(_WEEKDAY.sub("", text), style)
    return fractional_year(*parts, seconds) if parts else None


def fractional_year(year: int, month: int, day: int, seconds: float = 0.0) -> float | None:
    try:
        days = datetime(year, month, day, tzinfo=UTC).timetuple().tm_yday - 1
    except ValueError:
        return None
    return year + (days + seconds / 86400) / (365 + calendar.isleap(year))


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
