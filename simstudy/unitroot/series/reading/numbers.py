"""Numbers as people write them. The decimal mark is decided once for a whole column."""

import math
import re
from collections.abc import Sequence

from simstudy.core.errors import InputError
from simstudy.core.wording import counted

Cell = str | float  # a workbook's numbers arrive as numbers

_MISSING = {"", ".", "..", "...", "-", "--", ":", "?", "na", "n/a", "n.a.", "nan", "nd", "null"}
_MISSING |= {"none", "missing", "<na>", "#n/a", "#na", "#nv", "***", "****", "—"}
_SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/?[AV]")
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
# Statistical offices mark a value as provisional, estimated, revised, after a break and so on.
_FLAG = re.compile(r"(?<=[\d:])(?: ([bcdefprsuz]{1,3}|[EPR])| ?[(\[]([A-Za-z])[)\]])$")
_CURRENCY = re.compile(r"^([+-]?)[$€£¥₹] ?| ?[$€£¥₹%]$")

# Not Unicode's NFKC, which would turn a footnote mark, as in 12.5², into a digit.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN |= {ord(space): ord(" ") for space in "\u00a0\u2007\u2009\u202f\u3000"}
_PLAIN |= {0x2212: ord("-"), 0x2013: ord("-"), 0x2019: ord("'")}
_INVISIBLE = dict.fromkeys((0xFEFF, 0x200B, 0x200E, 0x200F))


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*"
    fraction = r"\.\d*" if mark == "." else r",\d+"
    digits = rf"(?:(?:{grouped}|\d+)(?:{fraction})?|[{mark}]\d+)"
    return re.compile(rf"[+-]?{digits}(?:[eEdD][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def tidy(text: str) -> str:
    """Text without its padding, with plain digits, signs and spaces."""
    return text.translate(_PLAIN).translate(_INVISIBLE).strip()


def is_missing(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return math.isnan(cell)
    return cell.lower() in _MISSING or (cell[0] == ":" and _FLAG.sub("", cell) == ":")


def is_sheet_error(cell: Cell) -> bool:
    return isinstance(cell, str) and _SHEET_ERROR.match(cell) is not None


def is_number(cell: Cell) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def parse(cell: Cell, mark: str) -> float | None:
    """The cell's value if ``mark`` is the decimal mark, or None.

    >>> parse("1.234,5", ","), parse("1.234,5", "."), parse("($1,200)", ".")
    (1234.5, None, -1200.0)
    """
    if not isinstance(cell, str):
        return cell
    if _INFINITE.fullmatch(cell):
        return math.inf
    cell = cell if cell[-1:].isdigit() else _FLAG.sub("", cell)
    in_brackets = cell.startswith("(") and cell.endswith(")")
    text = _CURRENCY.sub(r"\1", cell[1:-1] if in_brackets else cell)
    text = f"-{text.removesuffix('-')}" if in_brackets or text.endswith("-") else text
    found = _PATTERNS[mark].fullmatch(text)
    if not found:
        return None
    text = text.replace(found[1], "") if found[1] else text
    return float(text.replace(mark, ".").lower().replace("d", "e"))


def parse_column(
    cells: Sequence[Cell], places: Sequence[str], decimal: str | None, delimiter: str | None
) -> tuple[list[float], list[str]]:
    """The values of a column, NaN where missing, and notes on how they were read."""
    if not any(isinstance(cell, str) for cell in cells):
        return [float(cell) for cell in cells], []
    present = [(c, place) for c, place in zip(cells, places, strict=True) if not is_missing(c)]
    for cell, place in present:
        if not is_number(cell):
            raise InputError(f"{place}: {shown(cell)} is not a number. Correct or remove it.")
    _check_percentages(present)
    readings = {mark: [parse(cell, mark) for cell, _ in present] for mark in ".,"}
    mark, notes = (decimal, []) if decimal else _decimal_mark(present, readings, delimiter)
    if None in readings[mark]:
        cell, place = present[readings[mark].index(None)]
        raise InputError(f"{place}: {shown(cell)} is not a number with the decimal mark '{mark}'.")
    if flagged := [pair for pair in present if _FLAG.search(str(pair[0]))]:
        (cell, place), count = flagged[0], counted(len(flagged), "value")
        notes.append(f"Dropped the flags of {count}, the first on {place}: {shown(cell)}.")
    values = iter(value for value in readings[mark] if value is not None)
    return [math.nan if is_missing(cell) else next(values) for cell in cells], notes


def _check_percentages(present: list[tuple[Cell, str]]) -> None:
    kinds = {str(cell).endswith("%"): (cell, place) for cell, place in reversed(present)}
    if len(kinds) == 2:
        (share, here), (plain, there) = kinds[True], kinds[False]
        raise InputError(
            f"{here} has a percentage, {shown(share)}, but {there} has {shown(plain)}. "
            "Write the whole column one way."
        )


def _decimal_mark(
    present: list[tuple[Cell, str]], readings: dict[str, list[float | None]], delimiter: str | None
) -> tuple[str, list[str]]:
    point, comma = readings["."], readings[","]
    if None in point and None in comma:
        (one, here), (other, there) = present[point.index(None)], present[comma.index(None)]
        raise InputError(
            f"the decimal marks are mixed: {here} has {shown(one)} and {there} has "
            f"{shown(other)}. Write the whole column one way."
        )
    if None in point:
        return ",", ["Commas are read as decimal marks."]
    if None in comma or point == comma:
        return ".", []
    doubtful = [pair for pair, a, b in zip(present, point, comma, strict=True) if a != b]
    cell, place = doubtful[0]
    marks = {mark for text, _ in doubtful for mark in ".," if mark in str(text)}
    if marks == {"."} and delimiter == ",":
        return ".", []
    if len(marks) == 1 and len(doubtful) == sum(value != 0 for value in point):
        # The two readings differ by a factor of 1,000 throughout, which changes no test.
        mark = "." if delimiter == "," else marks.pop()
        return mark, [f"{shown(cell)} is read as {parse(cell, mark):g}."] * ("," in str(cell))
    raise InputError(
        f"{place}: {shown(cell)} is ambiguous, {parse(cell, '.'):g} or {parse(cell, ','):g}. "
        "Name the decimal mark with --decimal . or --decimal ,"
    )


def shown(cell: Cell) -> str:
    """A cell for a message: quoted, short, and with control characters escaped."""
    text = as_text(cell)
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
