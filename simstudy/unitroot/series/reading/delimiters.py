"""Lines of text as rows of cells. The delimiter is the one that makes sense of the most digits."""

import csv
import re

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading.dates import is_date
from simstudy.unitroot.series.reading.numbers import (
    Cell,
    is_missing,
    is_number,
    is_sheet_error,
    shown,
    tidy,
)
from simstudy.unitroot.series.reading.source import Row
from simstudy.unitroot.series.reading.stamps import looks_like_time

WIDE_GAP, SPACE = "  ", " "
_CANDIDATES = ("\t", ";", "|", ",", WIDE_GAP, SPACE)
_GAPS = {
    WIDE_GAP: re.compile(r"[^ \t]+(?: [^ \t]+)*"),
    SPACE: re.compile(r'"[^"]*"|[^ \t]+(?: \d\d?:\d\d[^ \t]*)?'),  # a date keeps its time of day
}
_DECORATION = re.compile(r"\s*(```.*|~~~.*|[-=|:+ \t]*[-=]{3}[-=|:+ \t]*)")
_DECLARED = re.compile(r'"?sep=(.)"?', re.IGNORECASE)

Line = tuple[int, str]


def split_text(text: str, decimal: str | None, column: str | None) -> tuple[list[Row], str | None]:
    """The rows, and their delimiter (None for a single column)."""
    if text.lstrip()[:1] in ("{", "<") and text.rstrip()[-1:] in ("}", ">"):
        raise InputError("it looks like JSON, HTML or XML, not a table. Save it as CSV or xlsx.")
    lines = list(enumerate(re.split(r"\r\r\n|\r\n|\r|\n", text), 1))
    lines = [line for line in lines if not _DECORATION.fullmatch(line[1])]
    if lines and (declared := _DECLARED.fullmatch(lines[0][1])):
        return _split(lines[1:], declared[1]), declared[1]
    sample = lines if len(lines) <= 300 else lines[:150] + lines[-150:]
    scores = {each: _understood(_split(sample, each)) for each in (*_CANDIDATES, None)}
    best = [each for each in _CANDIDATES if scores[each] == max(scores.values())]
    if best and best[0] in _GAPS and scores["\t"] > 0.9 * scores[best[0]]:
        best.insert(0, "\t")  # spaces find a few more digits in labels such as "Region 3"
    delimiter = next((each for each in best if _divides(_split(sample, each))), None)
    in_doubt = delimiter in (",", SPACE) and scores[None] == scores[delimiter]
    if in_doubt and _is_one_column(_split(sample, delimiter), delimiter, decimal, column):
        delimiter = None
    return _split(lines, delimiter), delimiter


def _split(lines: list[Line], delimiter: str | None) -> list[Row]:
    rows, i = [], 0
    # A lone line that begins with a percent sign may be a header, such as "% change".
    marks = "#%" if sum(line.lstrip().startswith("%") for _, line in lines) > 1 else "#"
    while i < len(lines):
        number, line = lines[i]
        i += 1
        comment = line.lstrip().startswith(tuple(marks)) and not is_sheet_error(line.lstrip())
        if comment and not line.lstrip(f"{marks} ").startswith(delimiter or "\n"):
            line = line.lstrip(f"{marks} ")
            line = line.replace(", ", "  ") if delimiter in _GAPS else line
        if line.count('"') % 2 and not comment:  # a quoted cell may go on over a few lines
            ends = [j for j in range(i, min(i + 5, len(lines))) if lines[j][1].count('"') % 2]
            if ends and re.search(r'(^|[,;\t|])"[^"]*$', line):
                line = " ".join([line, *(text for _, text in lines[i : ends[0] + 1])])
                i = ends[0] + 1
        rows.append(Row(number, [tidy(cell) for cell in _cells(line, delimiter)], comment))
    return rows


def _cells(line: str, delimiter: str | None) -> list[str]:
    if not line.strip():
        return []
    if delimiter is None:
        # A quoted empty cell is how a missing value is told from a blank line.
        return ["NA" if line.strip() == '""' else _unquoted(line.strip())]
    if delimiter in _GAPS:
        return [_unquoted(cell) for cell in _GAPS[delimiter].findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError):
        return [line]


def _unquoted(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _understood(rows: list[Row]) -> int:
    """How many digits lie in numbers and dates. Titles and footnotes have no say."""
    counts = [
        sum(sum(map(str.isdigit, str(cell))) for cell in row.cells if _is_datum(cell))
        for row in rows
        if not row.comment
    ]
    texts = [any(map(_is_text, row.cells)) for row in rows if not row.comment]
    plain = [count for count, text in zip(counts, texts, strict=True) if count and not text]
    return sum(plain if 2 * len(plain) > sum(map(bool, counts)) else counts)


def _is_datum(cell: Cell) -> bool:
    return is_number(cell) or is_date(cell)


def _is_text(cell: Cell) -> bool:
    return not (is_missing(cell) or _is_datum(cell))


def _divides(rows: list[Row]) -> bool:
    data = [row for row in rows if any(map(_is_datum, row.cells)) and not row.comment]
    return 2 * sum(len(row.cells) > 1 for row in data) > len(data)


def _is_one_column(
    rows: list[Row], delimiter: str | None, decimal: str | None, column: str | None
) -> bool:
    """Whether lines such as ``12,5`` or ``1 234`` hold one number each, rather than two."""
    data = [row for row in rows if len(row.cells) > 1 and all(map(is_number, row.cells))]
    if not data:
        return False
    above = [row for row in rows if row.line < data[0].line and any(row.cells)]
    if decimal and delimiter == ",":
        return decimal == "," or not (_has_header(above, data) or _has_time(data))
    if _has_header(above, data) or _has_time(data):
        return False
    # No whole number is written -0 or 05.
    if above or any(r.cells[0] == "-0" or re.match(r"0\d", str(r.cells[1])) for r in data):
        return True
    if column is not None or delimiter != ",":
        return False
    raise InputError(
        f"line {data[0].line}: {shown(','.join(map(str, data[0].cells)))} is ambiguous, one number "
        "or several columns. Name the decimal mark with --decimal , or --decimal . if it is one "
        "number, or choose with --column 1 or --column 2."
    )


def _has_header(above: list[Row], data: list[Row]) -> bool:
    return bool(above) and len(above[-1].cells) == len(data[0].cells)


def _has_time(data: list[Row]) -> bool:
    return looks_like_time([row.cells[0] for row in data[:100]])
