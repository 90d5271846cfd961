"""From a file or a Python object, and the user's request, to series that are ready to test."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading import frames, source
from simstudy.unitroot.series.reading.alignment import aligned
from simstudy.unitroot.series.reading.dating import in_time_order
from simstudy.unitroot.series.reading.delimiters import split_text
from simstudy.unitroot.series.reading.layout import find_layout
from simstudy.unitroot.series.reading.numbers import Cell, is_number, tidy
from simstudy.unitroot.series.reading.observed import Observed, Unread
from simstudy.unitroot.series.reading.preparing import transformed, unbroken
from simstudy.unitroot.series.reading.request import Request
from simstudy.unitroot.series.reading.selection import Group, Selection, select
from simstudy.unitroot.series.reading.table import Table, usual_kind


class _Found(NamedTuple):
    series: list[Observed | Unread]
    many: bool
    same_rows: bool


def read(data: Any, request: Request) -> Observed | list[Observed | Unread]:
    """One series, or a list if the request or a data frame has several.

    Raises
    ------
    InputError
        If the data cannot be read, or can be read in more than one way. In a list, a series with a
        fault of its own is ``Unread`` instead.
    """
    if isinstance(data, Observed) and request == Request():
        return data
    with _naming(data):
        found = _find(data, request, every_column=not _is_path(data))
        series = [_prepared(each, request) for each in found.series]
        if found.many and any(isinstance(each, Observed) for each in series):
            return series
        return _required(series[0], found.many)


def read_aligned(data: Any, request: Request) -> list[Observed]:
    """Every chosen series, on the dates that all of them have. By default, every column.

    They are aligned before the transforms, so that their differences span the same dates.
    """
    with _naming(data):
        found = _find(data, request, every_column=True)
        plain = replace(request, transform=())
        series = [_required(_prepared(each, plain), found.many) for each in found.series]
        return [transformed(each, request.transform) for each in aligned(series, found.same_rows)]


def read_series(path: str | Path, column: str | None = None, **options: Any) -> Observed:
    """One series from a file, or from standard input for ``-``. The options are a ``Request``'s."""
    return _one(read(path, Request.of(column=column, **options)))


def from_values(data: Any, **options: Any) -> Observed:
    """One series from a sequence, an array, or an object of pandas or xarray."""
    data = frames.as_pandas(data)
    if not isinstance(data, Observed) and not hasattr(data, "iloc"):
        data = frames.as_floats(data)
    return _one(read(data, Request.of(**options)))


def _one(found: Observed | list[Observed | Unread]) -> Observed:
    if isinstance(found, list):
        raise InputError(f"pass one column; there are {[each.name for each in found]}.")
    return found


def _is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


@contextlib.contextmanager
def _naming(data: Any) -> Iterator[None]:
    """Begin a refusal with the file's name."""
    try:
        yield
    except InputError as error:
        if not _is_path(data):
            raise
        raise InputError(f"{'standard input' if str(data) == '-' else data}: {error}") from None


def _prepared(series: Observed | Unread, request: Request) -> Observed | Unread:
    if isinstance(series, Unread):
        return series
    try:
        return transformed(unbroken(series, request), request.transform)
    except InputError as error:
        return Unread(series.name, error)


def _required(series: Observed | Unread, named: bool) -> Observed:
    if isinstance(series, Observed):
        return series
    raise InputError(f"{series.name}: {series.error}") if named else series.error


def _find(data: Any, request: Request, every_column: bool) -> _Found:
    if not _is_path(data) and request.sheet is not None:
        raise InputError("sheet is for a workbook, and this is not a file.")
    data = frames.as_pandas(data)
    if hasattr(data, "iloc") and data.ndim == 2 and data.shape[1] == 1:
        data = data.iloc[:, 0]
    chooses = request.column or request.row or request.by or request.where
    if isinstance(data, Observed):
        return _Found([data], many=False, same_rows=True)
    if _is_path(data):
        selection = select(_file_table(data, request), request, every_column)
    elif hasattr(data, "iloc") and data.ndim == 2:
        selection = select(_blanked(frames.frame_table(data), request), request, every_column)
    elif hasattr(data, "iloc") and (chooses or not frames.has_plain_index(data)):
        one = replace(request, column=request.column or ("1",))
        selection = select(frames.series_table(data), one, every_column)
    else:
        values = frames.as_floats(data, most_dimensions=2)
        if values.ndim == 1 and not chooses:
            name = data.name if hasattr(data, "iloc") else None
            return _Found([Observed(values, None if name is None else str(name))], False, True)
        selection = _array_columns(frames.array_table(values.reshape(len(values), -1)), request)
    series = [each for group in selection.groups for each in in_time_order(group, request.decimal)]
    return _Found(series, selection.many, len(selection.groups) == 1)


def _array_columns(table: Table, request: Request) -> Selection:
    """Every column of an array is a series, even one that looks like years."""
    if request.column not in ((), ("all",)) or request.by or request.where or request.row:
        return select(table, request, every_column=True)
    return Selection([Group(table, {}, table.columns, [c.name for c in table.columns])], True)


def _file_table(path: Any, request: Request) -> Table:
    data, delimiter = source.read_bytes(path), None
    if data.startswith(source.ZIP):
        rows, notes = source.workbook_rows(data, request.sheet)
    elif request.sheet is not None:
        raise InputError("it is not an xlsx workbook, so it has no sheets.")
    elif (frame := source.data_frame(data)) is not None:
        return _blanked(frames.frame_table(frame, "row 1"), request)
    else:
        text, notes = source.decode(data)
        rows, delimiter = split_text(text, request.decimal, next(iter(request.column), None))
    if words := _missing_words(request):
        rows = [row._replace(cells=_blank(row.cells, words)) for row in rows]
    table = find_layout(rows, delimiter)
    return table._replace(notes=notes + table.notes)


def _missing_words(request: Request) -> set[str]:
    """The words of ``--na``. Its numbers are compared as numbers, later."""
    return {tidy(word) for word in request.na if not is_number(word)} - {"none"}


def _blank(cells: list[Cell], words: set[str]) -> list[Cell]:
    return ["NA" if cell in words else cell for cell in cells]


def _blanked(table: Table, request: Request) -> Table:
    if not (words := _missing_words(request)):
        return table
    columns = [column._replace(cells=_blank(column.cells, words)) for column in table.columns]
    return table._replace(columns=[c._replace(kind=usual_kind(c.cells)) for c in columns])
