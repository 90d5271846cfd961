"""The functions that read a file or a Python object, and return series ready to test."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading import files, frames
from simstudy.unitroot.series.reading.observed import Observed, Unread
from simstudy.unitroot.series.reading.preparing import aligned, transformed, unbroken
from simstudy.unitroot.series.reading.request import Request
from simstudy.unitroot.series.reading.selection import Selection, select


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


def read_each(data: Any, request: Request) -> list[Observed | Unread]:
    """Every chosen series (by default, every column) on its own dates, for unbalanced panels."""
    with _naming(data):
        return [_prepared(each, request) for each in _find(data, request, every_column=True).series]


def read_aligned(data: Any, request: Request) -> list[Observed]:
    """Every chosen series, on the dates that all of them have. By default, every column.

    They are aligned before the transforms, so that their differences span the same dates.
    """
    with _naming(data):
        found = _find(data, request, every_column=True)
        plain = replace(request, transform=())
        series = [_required(_prepared(each, plain), found.many) for each in found.series]
        return [transformed(each, request.transform) for each in aligned(series, not request.by)]


def _is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


@contextlib.contextmanager
def _naming(data: Any) -> Iterator[None]:
    """Put the file's name at the start of an error's message."""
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


def _find(data: Any, request: Request, every_column: bool) -> Selection:
    if _is_path(data):
        return select(files.read_table(data, request), request, every_column)
    request.refuse("data that are not in a file", "sheet", "delimiter", "header", "skip")
    if isinstance(data, Observed):
        return Selection([data], many=False)
    return frames.select_from(data, request)
