"""Split text into cells, and find the delimiter if the user names none.

A regular table comes first: the same number of fields in every row, with quotes honoured. If no
delimiter gives one, or several do, ``_best`` narrows them down. If two remain, both are shown.
"""

import csv
import io
import itertools
import re
from statistics import mode
from typing import NamedTuple

import numpy as np

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading.numbers import Cell, is_number, is_sheet_error, shown, tidy
from simstudy.unitroot.series.reading.request import DELIMITER_NAMES, SPACE, SPACES, Request
from simstudy.unitroot.series.reading.table import Grid, all_numbers, has_data, kind_of, listed
from simstudy.unitroot.series.reading.time_columns import looks_like_time

_SPACED = {
    SPACES: re.compile(r"[^ \t\n]+(?: [^ \t\n]+)*"),
    SPACE: re.compile(r'(?:"[^"]*")+|[^ \t\n]+(?: \d\d?:\d\d\S*)?'),  # a date keeps its time
}
_RULE = re.compile(r"\s*(```.*|~~~.*|[-=|:+ \t]*[-=]{3}[-=|:+ \t]*)\s*")  # as in Markdown


class _Reading(NamedTuple):
    """A sample of the file, as one delimiter splits it."""

    delimiter: str
    width: int  # the usual number of fields
    regular: bool
    stray_quotes: int
    above: list[Cell]  # the row above the data, if there is one
    data: list[list[Cell]]  # the rows with a number or a date that have the usual length

    @property
    def spaced(self) -> bool:
        return self.delimiter in _SPACED

    @property
    def has_header(self) -> bool:
        return len(self.above) == self.width

    def has_text(self, pattern: str = "") -> bool:
        """Whether most rows have a cell of text, in which the pattern is found."""
        texts = ([str(cell) for cell in row[:30] if kind_of(cell) == "text"] for row in self.data)
        return 2 * sum(any(re.search(pattern, t) for t in row) for row in texts) >= len(self.data)


def split_text(text: str, request: Request) -> tuple[Grid, list[str]]:
    """The cells of a text file without its comments, and a note if those look like data."""
    if text.lstrip()[:1] in ("{", "<") and text.rstrip()[-1:] in ("}", ">"):
        raise InputError("it looks like JSON, HTML or XML, not a table. Save it as CSV or xlsx.")
    lines = io.StringIO(text.replace("\r\r\n", "\n"), newline=None).readlines()
    declared = re.fullmatch(r'"?sep=(.)"?\s*', "".join(lines[:1]), re.IGNORECASE)  # by Excel
    above = min(max(request.lines_above, bool(declared)), len(lines))
    lines[:above] = ["\n"] * above  # lines are blanked and not removed, to keep their numbers
    if any(rule in text for rule in ("---", "===", "```", "~~~")):
        lines = ["\n" if _RULE.fullmatch(line) else line for line in lines]
    comments = _comments(lines) if "#" in text or "%" in text else {}
    for i in comments:
        lines[i] = "\n"
    delimiter = request.delimiter or (declared and declared[1]) or _find_delimiter(lines, request)
    notes = _restore_comments(lines, comments, delimiter) if comments else []
    return _split(lines, delimiter), notes


def _comments(lines: list[str]) -> dict[int, str]:
    found = {i: line.lstrip() for i, line in enumerate(lines) if line.lstrip()[:1] in ("#", "%")}
    percent = sum(line[0] == "%" for line in found.values()) > 1  # one may be "% change"
    found = {i: s for i, s in found.items() if (percent or s[0] == "#") and not is_sheet_error(s)}
    return found if sum(map(bool, map(str.strip, lines))) > len(found) + 1 else {}


def _restore_comments(lines: list[str], comments: dict[int, str], mark: str | None) -> list[str]:
    """Put back the comments that are a header (``# year x``) or a labelled row (``#1 seed,6``)."""

    def cells(line: str) -> list[Cell]:
        return _split([line], mark).cells[:-1].tolist()

    first = next((i for i, line in enumerate(lines) if line != "\n" and has_data(cells(line))), 0)
    model = cells(lines[first])
    alike = [i for i, s in comments.items() if len(c := cells(s)) == len(model) and has_data(c[1:])]
    for i in alike:
        if kind_of(model[0]) == "text" and comments[i][1:2] != " ":
            lines[i] = comments.pop(i)
    for i in (i for i in reversed(range(first)) if i in comments or lines[i] != "\n"):
        bare = comments.get(i, "").lstrip("#% ")
        bare = bare.replace(", ", "  ") if mark in _SPACED else bare
        if len(cells(bare)) != len(model) or has_data(cells(bare)):
            break
        lines[i] = comments[i] if bare[:1] == mark else bare
    inside = [str(i + 1) for i in alike if i > first and i in comments]
    return [f"Skipped rows that are marked as comments: line {listed(inside)}."] if inside else []


def _split(lines: list[str], delimiter: str | None) -> Grid:
    if delimiter not in _SPACED:
        return _split_csv(lines, delimiter)
    rows = [*map(_SPACED[delimiter].findall, lines)]
    cells = [c[1:-1].replace('""', '"') if c[0] == c[-1] == '"' else c for r in rows for c in r]
    grid = Grid.of(_tidied(cells), [*map(len, rows)], None, delimiter)
    if delimiter == SPACE and (not grid.is_regular or '"' in lines[0]):
        exact = _split_csv(lines, SPACE)  # as pandas writes it: two spaces enclose an empty cell
        return exact if exact.is_regular and "" not in exact.row(0)[1:] else grid
    return grid


def _split_csv(lines: list[str], delimiter: str | None) -> Grid:
    """Parse the lines as CSV. With no delimiter, each line is one cell."""
    if delimiter is None:  # a quoted empty cell is a missing value, unlike a blank line
        lines = ["NA\n" if line.strip() == '""' else line for line in lines]
    mark, padded = delimiter or "\x1f", delimiter != SPACE
    if '"' not in (text := "".join(lines)):  # then plain splitting gives the same, faster
        cells = text.removesuffix("\n").replace("\n", mark).split(mark)
        counts = np.fromiter(map(str.count, lines, itertools.repeat(mark)), np.intp)
        is_tidy = text.isascii() and " " not in text and (mark == "\t" or "\t" not in text)
        return Grid.of(cells if is_tidy else _tidied(cells), counts + 1, None, delimiter)
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=padded, strict=True)
    cells, lengths, ends = [], [], [0]
    try:
        for row in reader:
            cells += row
            lengths.append(len(row))
            ends.append(reader.line_num)
    except csv.Error:  # parse each line alone, so that a stray quote swallows no other line
        rows = [_split_line(line, mark) for line in lines]
        return Grid.of(_tidied([c for r in rows for c in r]), [*map(len, rows)], None, delimiter)
    return Grid.of(_tidied(cells), lengths, np.add(ends[:-1], 1), delimiter)


def _split_line(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a field beyond the parser's limit
        return [line]


def _tidied(cells: list[str]) -> list[str]:
    text = "".join(cells)
    if not text.isascii() or "\n" in text:
        return [c.strip() if c.isascii() and "\n" not in c else tidy(c) for c in cells]
    return [*map(str.strip, cells)]


def _find_delimiter(lines: list[str], request: Request) -> str | None:
    """The delimiter, or None for a single column. It is judged from the first and last lines."""
    lines = [line for line in lines if line != "\n"]
    count = min(150, max(15, 50_000 // (1 + max(map(len, lines[-5:]), default=0))))
    sample = lines[:count] + lines[count:][-count:]
    marks = [m for m in ("\t", ";", "|", ",", SPACES, SPACE) if any(m in line for line in sample)]
    if not (readings := _best([_reading(sample, mark) for mark in marks])):
        return None
    best = readings[0]
    divided = [line for line in sample if best.delimiter in line.strip()]
    if sum(is_number(tidy(line)) for line in divided) > 0.8 * len(best.data) > 0:
        return None if _is_one_number(best, request) else best.delimiter
    for other in (each for each in readings[1:] if each.data and best.data):
        # Space and spaces are one reading if they differ only in how they part the labels.
        start = -1 if {best.delimiter, other.delimiter} == set(_SPACED) else 0
        rows = [each.data[len(each.data) // 2] for each in (best, other)]
        ours, *theirs = ([c for c in r if has_data([c])][start:] for r in (rows[0], *other.data))
        if ours not in theirs:
            names = (DELIMITER_NAMES.get(r.delimiter, repr(r.delimiter)) for r in (best, other))
            both = (f"{listed([*map(shown, row)])} with --delimiter {next(names)}" for row in rows)
            raise InputError(f"the delimiter is ambiguous. A row is {', or '.join(both)}.")
    return best.delimiter


def _reading(sample: list[str], delimiter: str) -> _Reading:
    grid = _split(sample, delimiter)
    rows = [*map(grid.row, range(len(grid.lines)))]
    filled = [row for row in rows if has_data(row)]
    usual = mode(map(len, filled or rows or [[]]))
    data = [row for row in filled if len(row) == usual]
    above = [[], *rows][rows.index(data[0])] if data else []
    quoted = rf'(?<=[{delimiter}\n]) *(?:"[^"]*")+(?= *[{delimiter}\n])'  # as a whole field
    stray = re.sub(quoted, "", f"\n{''.join(sample)}\n").count('"')
    return _Reading(delimiter, usual, grid.is_regular and not stray, stray, above, data)


def _best(readings: list[_Reading]) -> list[_Reading]:
    """Keep the readings that pass each test in turn. A test that none passes decides nothing."""
    most = max((len(each.data) for each in readings), default=0)
    readings = [r for r in readings if r.width > 1 and (r.regular or 3 * len(r.data) > most)]
    tabs = [r for r in readings if r.delimiter == "\t" and r.data]
    marks = {each.delimiter for each in readings if each.data}
    headed = any(each.has_header for each in readings)
    for test in (
        lambda r: len(r.data) > 1,
        lambda r: not (r.spaced and any(_explains(tab, r) for tab in tabs)),
        lambda r: r.regular or not (r.spaced or r.has_text()),
        lambda r: r.stray_quotes < len(r.data),
        lambda r: not (r.spaced and _hides(r, marks)),
        lambda r: r.regular or r.has_header,
        lambda r: not _hides(r, marks),
        lambda r: not (r.spaced and marks & set(",;|") & set("".join(map(str, r.above)))),
        lambda r: headed or not r.has_text(),
        lambda r: not (r.spaced and tabs),
    ):
        if len(readings) > 1:
            readings = [*filter(test, readings)] or readings
    return readings


def _explains(tab: _Reading, spaced: _Reading) -> bool:
    """Whether tabs, which are white space too, account for the table as well as spaces do."""
    return (tab.has_header and tab.regular >= spaced.regular) or tab.data[-1] in spaced.data


def _hides(reading: _Reading, marks: set[str]) -> bool:
    """Whether the reading leaves another of the possible delimiters inside its text."""
    # A label may hold spaces and whole numbers, but seldom a number with a fraction.
    spaced = [r"(^| )-?\d+\.\d+( |$)"] if SPACE in marks else []
    others = [*map(re.escape, marks - {reading.delimiter, *_SPACED}), *spaced]
    return any(map(reading.has_text, others))


def _is_one_number(reading: _Reading, request: Request) -> bool:
    """Decide whether lines such as ``12,5`` or ``1 234`` hold one number each, or two."""
    commas, rows = reading.delimiter == ",", reading.data
    if reading.has_header or looks_like_time(all_numbers([row[0] for row in rows[:100]])):
        return commas and request.decimal == ","
    padded = any(row[0] == "-0" or re.match(r"0\d", str(row[1])) for row in rows)  # as in -0,05
    if reading.above or padded or (commas and request.decimal):
        return True
    if request.column or not commas:
        return False
    raise InputError(
        f"{shown(','.join(map(str, rows[0])))} is ambiguous, one number or several columns. Name "
        "the decimal mark with --decimal , or --decimal . or else say --delimiter ,"
    )
