"""Split text into cells, and find the delimiter if the user names none.

Each possible delimiter is tried on a sample of the lines, and the one that shows the most signs of
a table is taken (``_reading``). If two show as many but give different numbers, the user is asked.
"""

import csv
import io
import re
from statistics import mode
from typing import NamedTuple

import numpy as np

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading.numbers import SHEET_ERROR, is_number, shown, tidy
from simstudy.unitroot.series.reading.request import DELIMITER_NAMES, SPACE, SPACES, Request
from simstudy.unitroot.series.reading.table import Grid, all_numbers, has_data, kind_of, listed
from simstudy.unitroot.series.reading.time_columns import looks_like_time

_SPACED = {
    SPACES: re.compile(r"[^ \t]+(?: [^ \t]+)*"),
    SPACE: re.compile(r'(?:"[^"]*")+|[^ \t]+(?: \d\d?:\d\d\S*)?'),  # a date keeps its time
}
_RULE = re.compile(r"^ *(```.*|~~~.*|[-=|:+ \t]*[-=]{3}[-=|:+ \t]*)$", re.M)  # as in Markdown


class _Reading(NamedTuple):
    """A sample of the file, as one delimiter splits it."""

    delimiter: str
    signs: int  # how many signs of a table it shows
    quotes_fit: bool
    above: list[str]  # the row above the data, if there is one
    data: list[list[str]]  # the rows with a number or a date that have the usual length

    @property
    def has_header(self) -> bool:
        return len(self.above) == len(self.data[0])


def split_text(text: str, request: Request) -> tuple[Grid, list[str]]:
    """The cells of a text file without its comments, and a note if those look like data."""
    if re.match(r"\s*[{<]", text) and text.rstrip()[-1] in "}>":
        raise InputError("it looks like JSON, HTML or XML, not a table. Save it as CSV or xlsx.")
    if "\r" in text:
        text = io.StringIO(text.replace("\r\r\n", "\n"), newline=None).read()
    declared = re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE)  # by Excel
    *skipped, text = text.split("\n", min(max(request.lines_above, bool(declared)), len(text)))
    text = "\n" * len(skipped) + text  # lines are blanked and not removed, to keep their numbers
    if any(mark in text and mark * 3 in text for mark in "-=`~"):
        text = _RULE.sub("", text)
    delimiter = request.delimiter or (declared and declared[1])
    # A lone line that begins with a percent sign may be a header, such as "% change".
    marks = "#%" if "%" in text and len(re.findall(r"(?m)^ *%", text)) > 1 else "#"
    comment = re.compile(rf"^[ \t]*(?!{SHEET_ERROR.pattern})[{marks}].*", re.M)
    bare = comment.sub("", text) if "#" in text or "%" in marks else text
    if bare == text or "\n" not in bare.strip():
        return _split(text, delimiter or _find_delimiter(text, request)), []
    delimiter = delimiter or _find_delimiter(bare, request)
    return _split_with_comments(text.split("\n"), bare.split("\n"), delimiter)


def _split_with_comments(
    lines: list[str], kept: list[str], delimiter: str | None
) -> tuple[Grid, list[str]]:
    """Keep the comments that are a header (``# year x``) or a labelled row (``#1 seed,6``)."""

    def cells(line: str) -> list[str]:
        return _split(line, delimiter).cells[:-1].tolist()

    first = next((i for i, line in enumerate(kept) if line and has_data(cells(line)[:2])), 0)
    model, dropped = cells(kept[first]), []
    for i in (i for i, line in enumerate(lines) if line != kept[i]):
        if len(row := cells(lines[i])) == len(model) and has_data(row[1:]):
            if kind_of(model[0]) == "text" and lines[i].lstrip()[1] != " ":
                kept[i] = lines[i]
            elif i > first:
                dropped.append(str(i + 1))
    plain: set[str] = set()  # the names in rows below that are no comments, which may be units
    for i in reversed(range(first)):
        if lines[i] == kept[i]:
            plain |= {*cells(lines[i])} - {""}
            continue
        bare = lines[i].lstrip("#% ")
        bare = bare.replace(", ", "  ") if delimiter in _SPACED else bare
        if len(names := cells(bare)) != len(model) or has_data(names) or len(plain) >= len(names):
            break
        kept[i] = lines[i] if bare[:1] == delimiter else bare
    note = f"Skipped rows that are marked as comments: line {listed(dropped)}."
    return _split("\n".join(kept), delimiter), [note] if dropped else []


def _split(text: str, delimiter: str | None) -> Grid:
    """The cells of the text. With no delimiter, each line is one cell."""
    if delimiter is None:  # a quoted empty cell is a missing value, unlike a blank line
        return _split_csv(re.sub(r'(?m)^ *"" *$', "NA", text), "\x1f")._replace(delimiter=None)
    if delimiter not in _SPACED:
        return _split_csv(text, delimiter)
    rows = [*map(_SPACED[delimiter].findall, text.split("\n"))]
    cells = [c[1:-1].replace('""', '"') if c[0] == c[-1] == '"' else c for r in rows for c in r]
    grid = Grid.of(_tidied(cells), [*map(len, rows)], delimiter)
    if delimiter == SPACE and (not grid.is_regular or '"' in text):
        exact = _split_csv(text, SPACE)  # as pandas writes it: two spaces enclose an empty cell
        return exact if exact.is_regular and "" not in exact.row(0)[1:] else grid
    return grid


def _split_csv(text: str, mark: str) -> Grid:
    if '"' not in text and mark.isascii():  # then plain splitting gives the same, much faster
        codes = np.frombuffer(f"\n{text}\n".encode(), np.uint8)
        is_end = codes[np.flatnonzero((codes == 10) | (codes == ord(mark)))] == 10
        cells = text.replace("\n", mark).split(mark)
        is_tidy = text.isascii() and " " not in text and (mark == "\t" or "\t" not in text)
        return Grid.of(cells if is_tidy else _tidied(cells), np.diff(np.flatnonzero(is_end)), mark)
    dialect = csv.reader([], delimiter=mark, skipinitialspace=mark != SPACE).dialect
    reader, cells, lengths, ends = csv.reader(io.StringIO(text), dialect, strict=True), [], [], [0]
    try:
        for row in reader:
            cells += row
            lengths.append(len(row))
            ends.append(reader.line_num)  # a quoted cell may span lines
    except csv.Error:  # parse each line alone, so that a stray quote swallows no other line
        lines = text.split("\n")
        if max(map(len, lines)) > csv.field_size_limit():
            raise InputError("its quotes are unbalanced, or a cell is too long.") from None
        rows = [next(csv.reader([line], dialect)) for line in lines]
        return Grid.of(_tidied([cell for row in rows for cell in row]), [*map(len, rows)], mark)
    return Grid.of(_tidied(cells), lengths, mark, ends[:-1])


def _tidied(cells: list[str]) -> list[str]:
    return [c.strip() if c.isascii() and "\n" not in c else tidy(c) for c in cells]


def _find_delimiter(text: str, request: Request) -> str | None:
    """The delimiter, or None for a single column. It is judged from the first and last lines."""
    count = min(150, max(15, text[-50_000:].count("\n")))  # fewer if the lines are long
    *first, rest = text.strip("\n").split("\n", count)
    lines = [*first, *rest.rsplit("\n", count)[-count:]]
    sample = "\n".join(lines)
    grids = {m: _split(sample, m) for m in ("\t", ";", "|", ",", SPACES, SPACE) if m in sample}
    rows = {mark: [*map(grid.row, range(len(grid.lines)))] for mark, grid in grids.items()}
    data = {mark: [row for row in rows[mark] if has_data(row)] for mark in rows}
    most = max(map(len, data.values()), default=0)
    marks = [m for m in data if 3 * sum(len(row) > 1 for row in data[m]) > most]
    readings = [_reading(sample, mark, rows[mark], data[mark], marks) for mark in marks]
    if "\t" in marks:  # spaces split at tabs too, so they count only where tabs fall short
        tabs = readings[0]
        suffice = tabs.has_header and tabs.quotes_fit
        rivals = (each for each in readings[1:] if not (suffice and each.delimiter in _SPACED))
        readings[1:] = [each for each in rivals if each.data[-1] != tabs.data[-1]]
    if not readings:
        return next((m for m in grids if grids[m].is_regular and len(rows[m][0]) > 1), None)
    best = max(readings, key=lambda each: each.signs)
    divided = [tidy(line) for line in lines if best.delimiter in line.strip()]
    if sum(map(is_number, divided)) > 0.8 * len(best.data):
        return None if _is_one_number(best, request) else best.delimiter
    row = best.data[len(best.data) // 2]
    for other in readings:  # white space yields to any other delimiter
        if other.signs == best.signs and other.delimiter not in _SPACED and row not in other.data:
            names = (DELIMITER_NAMES.get(r.delimiter, repr(r.delimiter)) for r in (best, other))
            two = (listed([*map(shown, r.data[len(r.data) // 2])]) for r in (best, other))
            both = ", or ".join(map("{} with --delimiter {}".format, two, names))
            raise InputError(f"the delimiter is ambiguous. A row is {both}.")
    return best.delimiter


def _reading(
    sample: str, mark: str, rows: list[list[str]], data: list[list[str]], marks: list[str]
) -> _Reading:
    """Count the signs that ``mark``, of all the possible ``marks``, is the delimiter."""
    width = mode(len(row) for row in data if len(row) > 1)
    data = [row for row in data if len(row) == width]
    j = max((j for j, cell in enumerate(data[-1]) if is_number(cell)), default=0)
    start = next(row for row in data if kind_of(row[j]) in (kind_of(data[-1][j]), "empty"))
    above = [[], *rows][rows.index(start)]
    texts = ["\n".join(cell for cell in row[:30] if kind_of(cell) == "text") for row in data]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, text, re.M)) for text in texts) >= len(texts)

    # A label may hold spaces and whole numbers, but seldom a number with a fraction.
    others = [r"(^| )-?\d+\.\d+( |$)" if m == SPACE else re.escape(m) for m in marks if m != mark]
    edge = re.escape(mark)
    quoted = rf'(?:(?<=\n)|(?<={edge})) *(?:"[^"]*")+(?= *(?:{edge}|\n))'
    quotes_fit = '"' not in sample or '"' not in re.sub(quoted, "", f"\n{sample}\n")
    signs = (
        len({*map(len, rows)}) == 1,  # every row has the same number of fields
        2 * quotes_fit,  # quotes enclose whole fields, which seldom happens by chance
        len(above) == width,  # a header names each field
        2 * (not mostly(".")),  # the rows hold only numbers and dates
        not any(map(mostly, others)),  # no field holds another delimiter
    )
    return _Reading(mark, sum(signs), quotes_fit, above, data)


def _is_one_number(reading: _Reading, request: Request) -> bool:
    """Decide whether lines such as ``12,5`` or ``1 234`` hold one number each, or two."""
    commas, rows = reading.delimiter == ",", reading.data
    if reading.has_header or looks_like_time(all_numbers([row[0] for row in rows[:100]])):
        return commas and request.decimal == ","
    padded = any(row[0] == "-0" or re.match(r"0\d", row[1]) for row in rows)  # as in -0,05
    if reading.above or padded or (commas and request.decimal):
        return True
    if request.column or not commas:
        return False
    raise InputError(
        f"{shown(','.join(rows[0]))} is ambiguous, one number or several columns. Name "
        "the decimal mark with --decimal , or --decimal . or else say --delimiter ,"
    )
