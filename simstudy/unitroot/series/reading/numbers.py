"""Numbers as people write them. The decimal mark is decided once for a whole column."""

import contextlib
import functools
import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.core.wording import counted
from simstudy.unitroot.series.reading.observed import Places

Cell = str | float  # the numbers of a workbook or a data frame arrive as numbers
Cells = NDArray[np.object_]

_MISSING = {"", ".", "..", "...", "-", "--", ":", "?", "na", "n/a", "n.a.", "nan", "nd", "null"}
_MISSING |= {"none", "missing", "<na>", "#n/a", "#na", "#nv", "***", "****", "—"}
SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/?[AV]")  # such as #DIV/0!
# Statistical offices mark a value as provisional, estimated, revised, after a break and so on.
_FLAG = re.compile(r"(?<=[\d:])(?: ([bcdefprsuz]{1,3}|[EPR])| ?[(\[]([A-Za-z])[)\]])$")
_CURRENCY = re.compile(r"^([+-]?)[$€£¥₹] ?| ?[$€£¥₹%]$")

# Not Unicode's NFKC, which would turn a footnote mark, as in 12.5², into a digit.
_PLAIN: dict[int, int | None] = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN |= {ord(space): ord(" ") for space in "\n\u00a0\u2007\u2009\u202f\u3000"}
_PLAIN |= {0x2212: ord("-"), 0x2013: ord("-"), 0x2019: ord("'")}
_PLAIN |= dict.fromkeys((0, 0xFEFF, 0x200B, 0x200E, 0x200F))


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*"
    fraction = r"\.\d*" if mark == "." else r",\d+"
    digits = rf"(?:(?:{grouped}|\d+)(?:{fraction})?|[{mark}]\d+)"
    return re.compile(rf"[+-]?{digits}(?:[eEdD][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_SIMPLE = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_ONE_WAY = "Write the whole column one way."
_ONES = str.maketrans("23456789", "11111111")


def tidy(text: str) -> str:
    """The text without its padding, and with plain digits, signs, spaces and accents."""
    return unicodedata.normalize("NFC", text).translate(_PLAIN).strip()


def is_missing(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return math.isnan(cell)
    return cell.lower() in _MISSING or (cell[0] == ":" and _FLAG.sub("", cell) == ":")


def is_number(cell: Cell) -> bool:
    return not (math.isnan(parse(cell, ".")) and math.isnan(parse(cell, ",")))


def na_words(na: Sequence[str]) -> set[str]:
    """The words among the values of ``--na``. Its numbers are compared later, as numbers."""
    return {tidy(word) for word in na if not is_number(word)} - {"none"}


def parse(cell: Cell, mark: str) -> float:
    """The cell's value if ``mark`` is the decimal mark, or NaN if it is not a number.

    >>> parse("1.234,5", ","), parse("1.234,5", "."), parse("($1,200)", ".")
    (1234.5, nan, -1200.0)
    """
    if not isinstance(cell, str):
        return cell
    if mark == "." and _SIMPLE.fullmatch(cell):
        return float(cell)
    if cell.lstrip("+-").lower() in ("inf", "infinity", "∞"):
        return math.inf
    cell = cell if cell[-1:].isdigit() else _FLAG.sub("", cell)
    in_brackets = cell.startswith("(") and cell.endswith(")")
    text = _CURRENCY.sub(r"\1", cell[1:-1] if in_brackets else cell)
    text = f"-{text.removesuffix('-')}" if in_brackets or text.endswith("-") else text
    if not (found := _PATTERNS[mark].fullmatch(text)):
        return math.nan
    text = text.replace(found[1], "") if found[1] else text
    return float(text.replace(mark, ".").lower().replace("d", "e"))


def parse_all(cells: Cells, mark: str, text: str = "") -> Floats:
    """``parse`` for many cells, whose joined ``text`` may be known. NumPy reads the plain ones."""
    with contextlib.suppress(TypeError, ValueError):
        text = text or "\n".join(cells.tolist())
        if "_" not in text and (mark == "." or "." not in text):  # float() takes 1_0 for 10
            plain = cells if mark == "." else np.array(text.replace(",", ".").split("\n"), object)
            with contextlib.suppress(ValueError):
                return plain.astype(float)
            absent = [cell.lower() in _MISSING for cell in text.split("\n")]
            return np.where(absent, math.nan, plain).astype(float)
    return np.array([parse(cell, mark) for cell in cells.tolist()], float)


def parse_column(
    cells: Cells, text: str, places: Places, decimal: str | None, delimiter: str | None
) -> tuple[Floats, list[str]]:
    """The values of a column, NaN where they are missing, and notes on how they were read."""

    def cited(i: int | np.integer) -> str:
        return f"{places.at(i)} has {shown(cells[i])}"

    plain = "," not in text and (delimiter == "," or "." not in text)
    evident = filter(None, (_only_mark(c.translate(_ONES)) for c in cells if isinstance(c, str)))
    mark = decimal or ("." if plain else next(evident, None))
    values = parse_all(cells, mark or ".", text)
    if failed := [i for i in np.flatnonzero(np.isnan(values)).tolist() if not is_missing(cells[i])]:
        i = next((j for j in failed if not is_number(cells[j])), failed[0])
        if decimal or not is_number(cells[i]):
            advice = f" with the decimal mark '{mark}'" if is_number(cells[i]) else ". Correct it"
            raise InputError(f"{places.at(i)}: {shown(cells[i])} is not a number{advice}.")
        other = next(j for j, cell in enumerate(cells) if _only_mark(str(cell)) == mark)
        raise InputError(f"the decimal marks are mixed: {cited(i)} and {cited(other)}. {_ONE_WAY}")
    present = np.flatnonzero(~np.isnan(values))
    if "%" in text and len(first := {"%" in str(cells[i]): i for i in present[::-1]}) == 2:
        share = f"{places.at(first[True])} has a percentage"
        raise InputError(f"{share}, but {cited(first[False])}. {_ONE_WAY}")
    notes = ["Commas are read as decimal marks."] if mark == "," and not decimal else []
    if mark is None:
        values, notes = _with_unclear_mark(cells, values, places, delimiter)
    may_have_flags = " " in text or "(" in text or "[" in text
    if may_have_flags and (flagged := [i for i in present if _FLAG.search(str(cells[i]))]):
        where = f"the first on {places.at(flagged[0])}: {shown(cells[flagged[0]])}"
        notes.append(f"Dropped the flags of {counted(len(flagged), 'value')}, {where}.")
    return values, notes


@functools.lru_cache(4096)
def _only_mark(text: str) -> str | None:
    """The decimal mark, if the text is a number with one of the two marks only."""
    marks = [mark for mark in ".," if not math.isnan(parse(text, mark))]
    return marks[0] if len(marks) == 1 else None


def _with_unclear_mark(
    cells: Cells, point: Floats, places: Places, delimiter: str | None
) -> tuple[Floats, list[str]]:
    """Read a column such as ``1.234``, ``987``, in which each mark could separate thousands."""
    marked = [isinstance(cell, str) and ("." in cell or "," in cell) for cell in cells.tolist()]
    if not len(unclear := np.flatnonzero(marked & ~np.isnan(point))):
        return point, []
    cell = cells[unclear[0]]
    marks = [mark for mark in ".," if mark in "".join(cells[unclear].tolist())]
    if len(marks) == 1 and len(unclear) == np.count_nonzero(np.nan_to_num(point)):
        # The two readings differ by a factor of 1,000 throughout, which changes no test.
        mark = "." if delimiter == "," else marks[0]
        notes = [f"{shown(cell)} is read as {parse(cell, mark):g}."] if "," in cell else []
        return (point if mark == "." else parse_all(cells, mark)), notes
    raise InputError(
        f"{places.at(unclear[0])}: {shown(cell)} is ambiguous, {parse(cell, '.'):g} or "
        f"{parse(cell, ','):g}. Name the decimal mark with --decimal . or --decimal ,"
    )


def shown(cell: Cell) -> str:
    """A cell for a message: quoted, short, and with control characters escaped."""
    text = as_text(cell)
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
