"""Where the table lies among titles, headers and footnotes, and what its columns hold."""

import re
from collections import Counter

from simstudy.core.errors import InputError
from simstudy.core.wording import counted
from simstudy.unitroot.series.reading.clocks import named_unit
from simstudy.unitroot.series.reading.dates import per_year
from simstudy.unitroot.series.reading.delimiters import SPACE, WIDE_GAP
from simstudy.unitroot.series.reading.numbers import Cell, as_text, is_number, shown
from simstudy.unitroot.series.reading.source import Row
from simstudy.unitroot.series.reading.stamps import looks_like_time
from simstudy.unitroot.series.reading.table import DATE, EMPTY, NUMBER, TEXT, Column, Table, kind_of
from simstudy.unitroot.series.reading.wide import dated_headers

_SUMMARY = re.compile(
    r"\W*(grand total|totals?|totale|sum|summe|somme|suma|gesamt|mean|average|avg|median|count)\b",
    re.IGNORECASE,
)


def find_layout(rows: list[Row], delimiter: str | None) -> Table:
    filled = [row for row in rows if any(cell != "" for cell in row.cells)]
    if not filled:
        raise InputError("it is empty.")
    top = _header_of_dates(filled)
    kinds = _column_kinds(filled[top:])
    years = _has_years_among_dates(filled, kinds)
    inside = [i for i, row in enumerate(filled) if i >= top and _is_data(row, kinds, years)]
    if not inside:
        raise InputError("it has no rows of numbers.")
    if len(kinds) == 1:  # an empty cell above the header is a blank line, not a missing value
        first = next((i for i in inside if is_number(filled[i].cells[0])), inside[0])
        header = max(set(range(first)) - set(inside), default=-1)
        inside = [i for i in inside if i > header]
    names = next((i for i in range(inside[0], inside[-1])[:20] if _is_names(filled[i], kinds)), 0)
    early = [filled[i] for i in inside if i < names]  # titles with numbers in them, if few or short
    set_apart = len(early) == 1 and filled[names].line - early[0].line > 1
    if set_apart or all(len(row.cells) < len(kinds) for row in early):
        inside = [i for i in inside if i >= names]
    above, below = filled[: inside[0]], filled[inside[-1] + 1 :]
    body = [row for row in filled[inside[0] : inside[-1] + 1] if not row.comment]
    if len(body) > 1 and not above and _is_default_header(body[0], body[1]):
        above.append(body.pop(0))
    if len(body) > 1 and any(_SUMMARY.match(as_text(cell)) for cell in body[-1].cells):
        labelled = any(_SUMMARY.match(as_text(cell)) for cell in body[-2].cells)
        below = below if labelled else [body.pop(), *below]
    if top:
        headers = [filled[top - 1]]
        body = [row for row in above[top:] if len(row.cells) == len(body[0].cells)] + body
        above = [row for row in above if row.line < body[0].line]
    else:
        _check_edges(above, below, kinds)
        headers = _header_rows(above, body, kinds, delimiter)
    _check_one_table(body, kinds)
    _check_widths(headers, body, len(kinds), delimiter)
    columns = [
        Column(
            j + 1,
            [as_text(name) for row in headers if (name := _at(row, j)) != ""],
            kind,
            [_at(row, j) for row in body],
        )
        for j, kind in enumerate(kinds)
    ]
    places = [f"line {row.line}" for row in body]
    return Table(columns, places, _notes(above, headers, body, below, kinds), delimiter)


def _header_of_dates(rows: list[Row]) -> int:
    """How many rows end with a header of dates, which would pass for data; 0 if there is none."""
    for i, row in enumerate(rows[:-1][:100]):
        if sum(kind_of(cell) in (NUMBER, DATE) for cell in row.cells) >= 3 and not row.comment:
            names = [as_text(cell) for cell in row.cells]
            dated = dated_headers(names)
            return i + 1 if dated and all(kind_of(n) != DATE for n in names[: min(dated)]) else 0
    return 0


def _has_years_among_dates(rows: list[Row], kinds: list[str]) -> bool:
    """Whether a bare year in the column of dates marks a row of data, in a mix of frequencies."""
    if DATE not in kinds:
        return False
    keys = [as_text(_at(row, kinds.index(DATE))) for row in rows[:: 1 + len(rows) // 2000]]
    if sum(len(key) == 4 and per_year(key) == 1 for key in keys) < 3:
        return False
    return TEXT in kinds or len(set(map(per_year, keys)) - {None, 1}) > 1


def _at(row: Row, j: int) -> Cell:
    return row.cells[j] if j < len(row.cells) else ""


def _width(row: Row) -> int:
    return max((j + 1 for j, cell in enumerate(row.cells) if cell != ""), default=0)


def _column_kinds(rows: list[Row]) -> list[str]:
    """What most cells of each column hold, among the rows with a number or a date."""
    sample = [row for row in rows[:: 1 + len(rows) // 2000] if not row.comment]
    data = [kinds for row in sample if {NUMBER, DATE} & set(kinds := [*map(kind_of, row.cells)])]
    widths = Counter(map(len, data))
    width = max((w for w, count in widths.items() if 4 * count >= len(data)), default=0)
    counts = [Counter(r[j] for r in data if j < len(r) and r[j] != EMPTY) for j in range(width)]
    return [max(count, key=count.__getitem__, default=EMPTY) for count in counts]


def _is_data(row: Row, kinds: list[str], years: bool) -> bool:
    if row.comment:
        return False
    if DATE in kinds:
        key = as_text(_at(row, kinds.index(DATE)))
        return kind_of(key) == DATE or (years and per_year(key) == 1)
    numeric = [kind_of(_at(row, j)) for j, kind in enumerate(kinds) if kind == NUMBER]
    if NUMBER in numeric:
        return numeric[0] in (NUMBER, EMPTY)
    return len(numeric) == 1 and all(kind_of(cell) == EMPTY for cell in row.cells)


def _is_default_header(first: Row, second: Row) -> bool:
    """pandas heads an unnamed index and series with an empty cell and 0."""
    counting = [str(i) for i in range(len(first.cells) - 1)]
    return [*map(as_text, first.cells)] == ["", *counting] and _at(second, 0) != ""


def _check_edges(above: list[Row], below: list[Row], kinds: list[str]) -> None:
    """A damaged first or last row of data must not pass for a header or a footnote."""
    alone = len(above) < 2 or above[-1].line - above[-2].line > 1
    for row, on_top in [(row, True) for row in above[-1:]] + [(row, False) for row in below]:
        texts = [as_text(cell) for cell in row.cells]
        if row.comment or any(map(_SUMMARY.match, texts)):
            continue
        if on_top and any(named_unit(text) is not None for text in texts):
            continue
        key = kinds.index(DATE if DATE in kinds else NUMBER)
        label = as_text(_at(row, key))
        has_values = any(is_number(_at(row, j)) for j, kind in enumerate(kinds) if kind == NUMBER)
        if has_values:
            damaged = bool(re.search(r"\d", label)) or not (on_top or label)
        else:
            damaged = len(kinds) == 1 and _is_nearly_a_number(label, on_top and alone)
        if damaged and not is_number(label):
            expected = "a date" if DATE in kinds else "a number"
            raise InputError(
                f"line {row.line}: {shown(label)} is not {expected}. Correct it, or remove the row."
            )


def _is_names(row: Row, kinds: list[str]) -> bool:
    """Whether a row has words in the place of the numbers, as a header does."""
    if len(kinds) == 1 or NUMBER not in kinds or row.comment:
        return False
    last = len(kinds) - 1 - kinds[::-1].index(NUMBER)
    return kind_of(_at(row, last)) == TEXT and not {NUMBER, DATE} & set(map(kind_of, row.cells))


def _check_one_table(body: list[Row], kinds: list[str]) -> None:
    for i, row in enumerate(body):
        if _is_names(row, kinds):
            titled = i > 0 and _width(body[i - 1]) == 1 and kind_of(body[i - 1].cells[0]) == TEXT
            first = body[i - 1] if titled else row
            words = " ".join(as_text(cell) for cell in first.cells if cell != "")
            raise InputError(
                f"a second table begins on line {first.line}: {shown(words)}. "
                "Keep one table in the file."
            )


def _is_nearly_a_number(text: str, only_header: bool) -> bool:
    """Such as ``<0.1``, ``1O`` or ``about 15``. A lone header may be ``10Y`` or ``PM 2.5``."""
    words = re.findall(r"[^\W\d]+", text)
    if not words or re.match(r"\W?\d+[.,]\d", text):
        return bool(re.search(r"\d", text))
    return not only_header and len(words) == 1 and bool(re.search(r"(?<!\w)\d", text))


def _header_rows(
    above: list[Row], body: list[Row], kinds: list[str], delimiter: str | None
) -> list[Row]:
    """Up to three rows that name the columns (groups, names, units), the main one first."""
    used = [j for j, kind in enumerate(kinds) if kind != EMPTY]
    headers: list[Row] = []
    key: list[Row] = []
    if len(used) > 1 and len(above) > 1 and _names_only_the_index(above[-1], above[-2], len(used)):
        above, key = above[:-1], above[-1:]
    for row in reversed(above[-3:]):
        if headers and (row.line != headers[0].line - 1 or len(used) == 1):
            break
        if delimiter in (SPACE, WIDE_GAP) and len(row.cells) > len(kinds):
            break
        if row.comment and not _fits(row, body, delimiter):
            break
        if (
            len(row.cells) == len(kinds) - 1
            and not row.comment
            and _has_row_names(body, kinds, delimiter)
        ):
            row = row._replace(cells=["", *row.cells])
        if len(used) > 1 and _width(row) <= used[0] + 1:
            break
        headers.insert(0, row)

    def merit(row: Row) -> tuple[int, bool]:
        names = [as_text(_at(row, j)) for j in used]
        return len(set(names) - {""}), any(named_unit(name) is not None for name in names)

    return sorted(headers, key=merit, reverse=True) + key


def _names_only_the_index(row: Row, before: Row, width: int) -> bool:
    """Under several header rows, pandas gives the index's name a row of its own."""
    return _width(row) == 1 and len(row.cells) == len(before.cells) and _width(before) >= width


def _fits(comment: Row, body: list[Row], delimiter: str | None) -> bool:
    """Whether a comment has a name for each column, and so is a header."""
    most = max(len(row.cells) for row in body)
    if delimiter in (SPACE, WIDE_GAP):
        return len(comment.cells) == most
    return max(map(_width, body)) <= len(comment.cells) and _width(comment) <= most


def _has_row_names(body: list[Row], kinds: list[str], delimiter: str | None) -> bool:
    """R's ``write.table`` leaves the column of row names out of the header."""
    first = [row.cells[0] for row in body]
    return delimiter != "," and (kinds[0] == DATE or looks_like_time(first))


def _check_widths(headers: list[Row], body: list[Row], width: int, delimiter: str | None) -> None:
    """A stray delimiter moves cells into the wrong columns."""
    if delimiter is None:
        return
    if headers:
        expected = max(len(row.cells) for row in headers)
    else:
        expected = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    for row in body:
        shifted = delimiter in (SPACE, WIDE_GAP) and 1 < len(row.cells) < width
        if shifted or any(re.search(r"\d", as_text(cell)) for cell in row.cells[expected:]):
            hint = " Numbers that contain commas need quotes." * (delimiter == ",")
            raise InputError(
                f"line {row.line} has {_width(row)} cells where the table has {expected} "
                f"columns.{hint}"
            )


def _notes(
    above: list[Row], headers: list[Row], body: list[Row], below: list[Row], kinds: list[str]
) -> list[str]:
    notes = []
    titles = [row for row in above if row.line not in {header.line for header in headers}]
    for rows, where in ((titles, "above"), (below, "below")):
        if rows := [row for row in rows if not row.comment]:
            first = " ".join(as_text(cell) for cell in rows[0].cells if cell != "")
            count = f"{len(rows)} lines" if len(rows) > 1 else "1 line"
            notes.append(
                f"Skipped {count} {where} the table, from line {rows[0].line}: {shown(first)}."
            )
    if len(kinds) - kinds.count(EMPTY) == 1:
        skipped = sorted(set(range(body[0].line, body[-1].line)) - {row.line for row in body})
        if skipped:
            notes.append(
                f"Skipped {counted(len(skipped), 'blank line')} among the values, "
                f"from line {skipped[0]}. If a value is missing there, the series has a gap."
            )
    return notes
