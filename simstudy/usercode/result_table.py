"""In the host: collect what a user's method returns for a batch of replications."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from simstudy.core import records
from simstudy.core.records import Axes, Columns, Records
from simstudy.usercode import returns, stacks
from simstudy.usercode.returns import FAILED, ReplicationError

_PLAIN = {float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_}

# What results with the same names share: a dict's keys, a tuple's length, or a bare number's type.
Layout = tuple[str, ...] | int | type


class ResultTable:
    """Most methods return the same few numbers each time, and checking each result is slow.

    So only the first result of each layout is checked in full. The numbers of the others are kept
    as they come, and checked all at once by `finish`.
    """

    def __init__(self, name: str, count: int) -> None:
        self._name, self._table = name, records.blank(count)
        self._unchecked: dict[Layout, list[Any]] = {}  # a row, its numbers, the next row, ...
        self._parts: list[tuple[Any, dict[str, Any], Axes]] = []
        self.failures: dict[int, str] = {}  # the message for each row that failed
        self.answers: set[str] = set()  # see `returns`

    def add_each(self, results: Iterable[Any], first: int = 0) -> None:
        """Add the results of consecutive rows."""
        unchecked, are_plain = self._unchecked, _PLAIN.issuperset
        layout: Layout
        for row, returned in enumerate(results, first):
            kind = type(returned)
            if kind is dict:
                layout, values = tuple(returned), returned.values()
            elif kind is tuple:
                layout, values = len(returned), returned
            else:
                layout, values = kind, (returned,)
            if layout in unchecked and are_plain(map(type, values)):
                kept = unchecked[layout]
                kept.append(row)
                kept += values
            elif returned is not FAILED and self._add_checked(row, returned):
                unchecked.setdefault(layout, [])

    def add_stack(self, stack: Any) -> None:
        """Add what a batched method returned for all the rows."""
        count = len(self._table)
        parts = list(stack.values()) if isinstance(stack, dict) else []
        if parts and all(_is_plain(part) and part.shape == (count,) for part in parts):
            numbers = [part.tolist() for part in parts]
            if self._add_checked(0, _rebuilt(tuple(stack), [each[0] for each in numbers])):
                self._add_unchecked(tuple(stack), range(1, count), [each[1:] for each in numbers])
                return
        self.add_each(self.rows_of(stack, count))

    def rows_of(self, stack: Any, count: int) -> list[Any]:
        """Split what a batched method returned into what a plain one would have, for each row."""
        named = dict(stack.items()) if returns.is_frame(stack) else stack
        return stacks.unstacked(self._name, named, count, "its results", f"({count},)")

    def finish(self) -> tuple[Records, Columns, Axes]:
        for layout, kept in self._unchecked.items():
            step = 1 + _width(layout)
            self._add_unchecked(layout, kept[::step], [kept[i::step] for i in range(1, step)])
        self._parts.sort(key=lambda part: np.min(part[0]) if type(part[0]) is not int else part[0])
        return self._table, *records.gathered(len(self._table), self._parts)

    def _add_checked(self, row: int, returned: Any) -> bool:
        try:
            result = returns.result(self._name, returned)
        except ReplicationError as error:
            self.failures[row] = str(error)
            return False
        self._keep(row, result)
        return True

    def _add_unchecked(self, layout: Layout, rows: Sequence[int], numbers: list[list[Any]]) -> None:
        """Any row that may fail, or whose p-value may be a decision, is checked in full."""
        if not rows:
            return
        named = returns.by_name(_rebuilt(layout, [each[0] for each in numbers])) or {}
        given = dict(zip(named, numbers, strict=True))
        columns = {key: np.fromiter(each, float, len(rows)) for key, each in given.items()}
        is_doubtful = np.zeros(len(rows), bool)
        for key in columns:
            is_doubtful |= returns.is_invalid(key, columns, key in returns.FIELDS)
        answer = returns.PVALUE if "pvalue" in columns else returns.NO_TEST
        answer = returns.DECISION if "reject" in columns else answer
        if "pvalue" in columns:
            has_truths = not {bool, np.bool_}.isdisjoint(map(type, given["pvalue"]))
            if has_truths or not isinstance(layout, tuple):
                is_doubtful |= (columns["pvalue"] == 0) | (columns["pvalue"] == 1)
        for at in np.flatnonzero(is_doubtful).tolist():
            self._add_checked(rows[at], _rebuilt(layout, [each[at] for each in numbers]))
        if not is_doubtful.all():
            columns = {key: values[~is_doubtful] for key, values in columns.items()}
            fields: dict[str, Any] = {
                key: columns.pop(key) for key in returns.FIELDS if key in columns
            }
            sound = np.fromiter(rows, int, len(rows))[~is_doubtful]
            self._keep(sound, returns.Result(fields, columns, {}, answer))

    def _keep(self, rows: Any, result: returns.Result) -> None:
        self.answers.add(result.answer)
        for name, values in result.fields.items():
            self._table[name][rows] = values
        if result.columns:
            self._parts.append((rows, result.columns, result.axes))


def _is_plain(part: Any) -> bool:
    return type(part) is np.ndarray and part.dtype.type in _PLAIN


def _width(layout: Layout) -> int:
    return 1 if isinstance(layout, type) else layout if isinstance(layout, int) else len(layout)


def _rebuilt(layout: Layout, values: list[Any]) -> Any:
    """The result that had this layout and these numbers."""
    if isinstance(layout, tuple):
        return dict(zip(layout, values, strict=True))
    return tuple(values) if isinstance(layout, int) else values[0]
